/** A batch that is hashed, so that the rows of another can find those that they are compatible with. */
import { ABSENT, BATCH_ROWS, IdList, newIds, RowIndex } from '../../../../common/src/index.js'
import type { Variable } from '../../algebra/operations.js'
import { alwaysBinds, numberRows, sliceRows, type Batch } from '../../execution/batch.js'

/** Row numbers: those of the hashed batch, and those of the other. An empty pair only lets the caller pause. */
export type Pairs = readonly [ours: Uint32Array, theirs: Uint32Array]

/** A linked list of rows for each key. A link is a row number plus one, and 0 ends a list. */
interface Table {
  keys: RowIndex
  firsts: Uint32Array
  nexts: Uint32Array
}

/** A larger table grows as it is filled, since its keys may be far fewer than its rows. */
const PRESIZED_ROWS = 2 ** 17

const NO_PAIRS: Pairs = [new Uint32Array(), new Uint32Array()]

/** Walks each row of the other batch along its list. */
class Probe {
  #row = 0

  /**
   * @param links For each row of the other batch, the next row to pair it with.
   * @param loose The columns, ours and theirs, of the variables that some rows leave unbound.
   */
  constructor(
    readonly links: Uint32Array,
    readonly nexts: Uint32Array,
    readonly loose: readonly (readonly [Uint32Array, Uint32Array])[],
  ) {}

  /** Goes on through the rows, with at most `most` candidates for each. Undefined once it has passed the last row. */
  next(most: number, settled: Uint8Array | undefined): Pairs | undefined {
    const { links, nexts, loose } = this
    if (this.#row >= links.length) return undefined
    const [ours, theirs] = [new IdList(), new IdList()]
    let row = this.#row
    for (let tried = 0; row < links.length && tried < BATCH_ROWS;) {
      let link = settled?.[row] === 1 ? 0 : links[row]
      let taken = 0
      for (; link !== 0 && taken < most && tried < BATCH_ROWS; link = nexts[link - 1], taken++, tried++) {
        if (loose.length > 0 && !this.#isCompatible(link - 1, row)) continue
        ours.push(link - 1)
        theirs.push(row)
      }
      links[row] = link
      if (link === 0 || taken === most) row++
    }
    this.#row = row
    return [ours.view(), theirs.view()]
  }

  /** Starts again from the first row, and tells whether any has candidates left. */
  rewind(): boolean {
    this.#row = 0
    return this.links.some((link) => link !== 0)
  }

  #isCompatible(ours: number, theirs: number): boolean {
    for (const [a, b] of this.loose) if (a[ours] !== b[theirs] && a[ours] !== 0 && b[theirs] !== 0) return false
    return true
  }
}

export class HashedBatch {
  /** By the variables that they are keyed on. */
  readonly #tables = new Map<string, Table>()
  readonly #bound: Variable[]

  /** @param variables Those that it may have in common with another batch. */
  constructor(
    readonly batch: Batch,
    readonly variables: readonly Variable[],
  ) {
    this.#bound = variables.filter((variable) => alwaysBinds(batch, variable))
  }

  /**
   * Yields the compatible pairs, in the order of the other batch's rows.
   * @param settled For a caller that needs only one good pair for each of the other's rows: it marks here the rows that
   * have had one. Each row is then given a few candidates at a time, and more only while it is not marked.
   */
  *pairs(other: Batch, settled?: Uint8Array): Generator<Pairs> {
    const keyed = this.#bound.filter((variable) => alwaysBinds(other, variable))
    // A variable that is unbound in some rows cannot be hashed, so it is compared pair by pair.
    const loose: [Uint32Array, Uint32Array][] = []
    for (const variable of this.variables) {
      const [ours, theirs] = [this.batch.columns.get(variable), other.columns.get(variable)]
      if (ours && theirs && !keyed.includes(variable)) loose.push([ours, theirs])
    }
    const name = keyed.join()
    const table = this.#tables.get(name) ?? (yield* this.#hash(keyed))
    this.#tables.set(name, table)

    const probe = new Probe(firstLinks(numberRows(table.keys, other, keyed, 'find'), table.firsts), table.nexts, loose)
    for (let most = settled ? 1 : Infinity; ; most *= 2) {
      for (let pairs; (pairs = probe.next(most, settled)) !== undefined;) yield pairs
      if (most === Infinity || !probe.rewind()) return
    }
  }

  *#hash(variables: Variable[]): Generator<Pairs, Table> {
    const { size } = this.batch
    const table = {
      keys: new RowIndex(variables.length, Math.min(size, PRESIZED_ROWS)),
      firsts: newIds(size),
      nexts: newIds(size),
    }
    // From the last row back, so that each list is in order.
    for (let to = size; to > 0; to -= BATCH_ROWS) {
      const from = Math.max(0, to - BATCH_ROWS)
      link(numberRows(table.keys, sliceRows(this.batch, from, to), variables, 'add'), from, table)
      if (from > 0) yield NO_PAIRS
    }
    return table
  }
}

function link(keys: Uint32Array, start: number, { firsts, nexts }: Table): void {
  for (let at = keys.length - 1; at >= 0; at--) {
    nexts[start + at] = firsts[keys[at]]
    firsts[keys[at]] = start + at + 1
  }
}

function firstLinks(keys: Uint32Array, firsts: Uint32Array): Uint32Array {
  for (let row = 0; row < keys.length; row++) keys[row] = keys[row] === ABSENT ? 0 : firsts[keys[row]]
  return keys
}
