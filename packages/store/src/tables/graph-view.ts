import { NO_TERM } from '../../../common/src/index.js'
import { Cursor, type ReadBlock, type Table } from './table.js'
import { View, type Tables } from './view.js'

/** Every table but `terms` has the graph as its first column. */
class GraphCursor extends Cursor {
  constructor(
    table: Table,
    read: ReadBlock,
    readonly graph: number,
  ) {
    super(table, read)
  }

  override seek(prefix: ArrayLike<number>): this {
    return super.seek(prefix[0] === NO_TERM ? Array.from(prefix).with(0, this.graph) : prefix)
  }
}

/** A state in which a named graph stands in the place of the default graph, for whatever reads only that. */
export class GraphView extends View {
  constructor(
    view: View,
    readonly graph: number,
  ) {
    super(view.terms, view.tables, view.read)
  }

  override isUnfiltered(): boolean {
    return false
  }

  override cursor(table: keyof Tables): Cursor {
    return new GraphCursor(this.tables[table], this.read, this.graph)
  }
}
