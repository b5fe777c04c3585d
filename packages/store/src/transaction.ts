import { IdList, Pace, serialOf, type TermId, type TermKey } from '../../common/src/index.js'
import { Extension } from './dictionary.js'
import { compareRows, pickColumns, sortQuads } from './sorting.js'
import { Cursor, type Block } from './table.js'
import { ORDERS, View, type Tables } from './view.js'

/** The source of quads that came from SPARQL Update. Files are numbered from 1. */
export const UPDATE_SOURCE = 0

/**
 * Changes to a store, held in memory until all of them are committed or none.
 * Quads are given as rows of (graph, subject, predicate, object), in ids from `terms`.
 */
export class Transaction {
  readonly terms: Extension
  readonly tables: Tables
  /** Committed blocks that have been replaced. */
  readonly dropped: { table: keyof Tables; block: Block }[] = []
  /** Batches of quads that came or went. One that did both is in two. */
  readonly changes: Uint32Array[] = []
  /** Records to write in the same commit; `undefined` deletes one. */
  readonly records = new Map<string, unknown>()
  /** Called once the commit is durable, before the next transaction starts. */
  onCommit: () => void = () => undefined
  /** The store as it was before. */
  readonly base: View
  readonly pace: Pace

  constructor(base: View, signal?: AbortSignal) {
    this.base = base
    this.pace = new Pace(signal)
    this.terms = new Extension(base.terms)
    this.tables = { ...base.tables }
  }

  /** The store as it would be if committed now. */
  view(): View {
    // Terms that the transaction adds later are hidden, since a reader gives ids of its own from `size` on.
    const { terms } = this
    const { size } = terms
    const lookup = (key: TermKey): TermId | undefined => {
      const id = terms.lookup(key)
      return id !== undefined && serialOf(id) < size ? id : undefined
    }
    return new View({ size, lookup, key: (id) => terms.key(id) }, { ...this.tables }, this.base.read)
  }

  /** Returns those of the quads that were new. It takes over `quads` as scratch space. */
  async add(quads: Uint32Array, source: number): Promise<Uint32Array> {
    const sorted = sortQuads(quads)
    const origins = pickColumns(sorted, 4, [0, 1, 2, 3, 0])
    for (let at = 4; at < origins.length; at += 5) origins[at] = source
    this.edit('origin', 'add', origins)
    return this.#editQuads('add', sorted)
  }

  /** Removes quads, whatever brought them, and returns how many were there. It takes over `quads` too. */
  async remove(quads: Uint32Array): Promise<number> {
    const sorted = sortQuads(quads)
    const origins = new IdList()
    const cursor = new Cursor(this.tables.origin, this.base.read)
    for (let at = 0; at < sorted.length; at += 4) {
      for (cursor.seek(sorted.subarray(at, at + 4)); cursor.advance();) {
        for (let cell = cursor.from; cell < cursor.to; cell++) origins.push(cursor.rows[cell])
      }
    }
    this.edit('origin', 'remove', origins.view())
    return (await this.#editQuads('remove', sorted)).length / 4
  }

  /** Forgets sources, and removes the quads that no other brought. Returns how many those were. */
  async withdraw(sources: ReadonlySet<number>): Promise<number> {
    const origins = new IdList()
    const orphans = new IdList()
    // A quad's origins are adjacent, though they may span blocks.
    const quad = new Uint32Array(4)
    let kept = true
    const close = (): void => {
      if (!kept) for (const id of quad) orphans.push(id)
    }
    for (const block of this.tables.origin.blocks) {
      await this.pace.breathe()
      const rows = this.base.read(block)
      for (let at = 0; at < rows.length; at += 5) {
        if (compareRows(rows, at, quad, 0, 4) !== 0) {
          close()
          for (let cell = 0; cell < 4; cell++) quad[cell] = rows[at + cell]
          kept = false
        }
        if (sources.has(rows[at + 4])) for (let cell = 0; cell < 5; cell++) origins.push(rows[at + cell])
        else kept = true
      }
    }
    close()
    this.edit('origin', 'remove', origins.view())
    return (await this.#editQuads('remove', orphans.view())).length / 4
  }

  async #editQuads(action: 'add' | 'remove', sorted: Uint32Array): Promise<Uint32Array> {
    const changed = this.edit('spo', action, sorted)
    for (const order of ['pos', 'osp'] as const) {
      await this.pace.breathe()
      // Coming from spo, rows with one predicate and object, or with one object, are in order.
      this.edit(order, action, sortQuads(pickColumns(changed, 4, ORDERS[order]), order === 'pos' ? 3 : 2))
    }
    if (changed.length > 0) this.changes.push(changed)
    return changed
  }

  /** The rows must be sorted and distinct. Returns those that came or went. */
  edit(name: keyof Tables, action: 'add' | 'remove', rows: Uint32Array): Uint32Array {
    const { table, changed, dropped } = this.tables[name].edit(action, rows, this.base.read)
    this.tables[name] = table
    for (const block of dropped) if (block.serial !== 0) this.dropped.push({ table: name, block })
    return changed
  }
}
