/**
 * The batched bind join: the left side's values go to the right side as hints, thousands at a time. It turns into a
 * hash join once reading the whole right side is cheaper.
 */
import { BATCH_ROWS, IdList, idSet, newIds, RowIndex, type Pace } from '../../../common/src/index.js'
import type { Variable } from '../algebra/operations.js'
import {
  alwaysBinds,
  coalesce,
  collect,
  gather,
  just,
  rowReader,
  type Batch,
  type Batches,
  type Hints,
} from '../execution/batch.js'

/** The right side of a join. */
export interface JoinSide {
  /** The variables on which a hint saves this side work. */
  hintVariables: readonly Variable[]
  /** Roughly how many rows it has without hints. */
  size: number
  evaluate(hints: Hints): Batches
}

/** Compatible pairs of rows: the row of each in the left batch and in `other`, and the pairs merged. */
export interface JoinedPairs {
  left: Uint32Array
  other: Batch
  right: Uint32Array
  joined: Batch
}

type Pairs = [ours: Uint32Array, theirs: Uint32Array]

interface HashTable {
  keys: RowIndex
  firsts: Uint32Array
  nexts: Uint32Array
}

/** A batch, hashed on whichever variables it turns out to share with those that it is matched against. */
class HashedBatch {
  readonly #tables = new Map<string, HashTable>()
  readonly #bound: Variable[]

  constructor(readonly batch: Batch) {
    this.#bound = [...batch.columns.keys()].filter((variable) => alwaysBinds(batch, variable))
  }

  /** Yields the row numbers of compatible pairs, this batch's first. An empty result only lets the caller pause. */
  *pairs(other: Batch): Generator<Pairs> {
    const keyed = this.#bound.filter((variable) => alwaysBinds(other, variable))
    // A variable that is unbound in some rows cannot be hashed, so it is compared pair by pair.
    const loose = [...this.batch.columns].flatMap(([variable, ours]) => {
      const theirs = other.columns.get(variable)
      return theirs === undefined || keyed.includes(variable) ? [] : [{ ours, theirs }]
    })
    const table = this.#tables.get(keyed.join()) ?? (yield* this.#hash(keyed))
    this.#tables.set(keyed.join(), table)
    const { keys, firsts, nexts } = table
    const read = rowReader(other, keyed)

    let [ours, theirs] = [new IdList(), new IdList()]
    let tried = 0
    for (let row = 0; row < other.size; row++) {
      const key = keys.find(read(row))
      for (let link = key < 0 ? 0 : firsts[key]; link !== 0; link = nexts[link - 1]) {
        if (loose.length === 0 || loose.every((pair) => compatible(pair.ours[link - 1], pair.theirs[row]))) {
          ours.push(link - 1)
          theirs.push(row)
        }
        if (++tried % BATCH_ROWS !== 0) continue
        yield [ours.view(), theirs.view()]
        ;[ours, theirs] = [new IdList(), new IdList()]
      }
    }
    if (ours.length > 0) yield [ours.view(), theirs.view()]
  }

  /**
   * Builds a hash table with a linked list of rows for each key. A link is a row number plus one, and 0 ends a list.
   */
  *#hash(variables: Variable[]): Generator<Pairs, HashTable> {
    const { size } = this.batch
    const [keys, firsts, nexts] = [new RowIndex(variables.length), newIds(size), newIds(size)]
    const read = rowReader(this.batch, variables)
    for (let row = size - 1; row >= 0; row--) {
      const key = keys.add(read(row))
      nexts[row] = firsts[key]
      firsts[key] = row + 1
      if (row > 0 && row % BATCH_ROWS === 0) yield [newIds(0), newIds(0)]
    }
    return { keys, firsts, nexts }
  }
}

const compatible = (a: number, b: number): boolean => a === b || a === 0 || b === 0

function joinedPairs(left: Batch, leftRows: Uint32Array, right: Batch, rightRows: Uint32Array): JoinedPairs {
  const columns = new Map(Array.from(left.columns, ([variable, column]) => [variable, gather(column, leftRows)]))
  for (const [variable, column] of right.columns) {
    const merged = columns.get(variable)
    if (merged === undefined) columns.set(variable, gather(column, rightRows))
    else for (let row = 0; row < merged.length; row++) merged[row] ||= column[rightRows[row]]
  }
  return { left: leftRows, other: right, right: rightRows, joined: { size: leftRows.length, columns } }
}

/** Finds the compatible right rows for each left batch in turn. Joins, OPTIONAL and MINUS share it. */
export class BindJoin {
  #whole: HashedBatch | undefined
  #hinted = 0

  /** @param outer Hints that hold for the right side whatever the left side binds. */
  constructor(
    readonly side: JoinSide,
    readonly outer: Hints,
    readonly pace: Pace,
  ) {}

  /**
   * The left batch counts against the memory allowance, since every join of a long chain holds one at the same time.
   */
  async *of(left: Batch): AsyncGenerator<JoinedPairs> {
    const { allowance } = this.pace
    const bytes = 8 * left.size * left.columns.size
    allowance.take(bytes)
    try {
      yield* this.#probe(left)
    } finally {
      allowance.give(bytes)
    }
  }

  async *#probe(left: Batch): AsyncGenerator<JoinedPairs> {
    const hints = this.#whole === undefined ? this.#hintsFrom(left) : undefined
    if (hints === undefined) {
      const whole = (this.#whole ??= new HashedBatch(await collect(this.side.evaluate(this.outer), this.pace)))
      for (const [rightRows, leftRows] of whole.pairs(left)) {
        await this.pace.breathe()
        if (leftRows.length > 0) yield joinedPairs(left, leftRows, whole.batch, rightRows)
      }
      return
    }
    const hashed = new HashedBatch(left)
    for await (const right of this.side.evaluate(hints)) {
      for (const [leftRows, rightRows] of hashed.pairs(right)) {
        await this.pace.breathe()
        if (leftRows.length > 0) yield joinedPairs(left, leftRows, right, rightRows)
      }
    }
  }

  /** The left batch's values as hints. Undefined once it is cheaper to read the whole right side and keep it. */
  #hintsFrom(left: Batch): Hints | undefined {
    const hints = new Map(this.outer)
    let fewest = Infinity
    for (const [variable, column] of left.columns) {
      if (!this.side.hintVariables.includes(variable) || !alwaysBinds(left, variable)) continue
      const values = idSet(column)
      hints.set(variable, values)
      fewest = Math.min(fewest, values.length)
    }
    // More batches probably follow a full one, and each may repeat the same work if a few values match many rows. So a
    // full batch counts by its rows, and not only by its distinct values.
    this.#hinted += left.size >= BATCH_ROWS ? Math.max(fewest, 2 * left.size) : fewest
    return this.#hinted < this.side.size ? hints : undefined
  }
}

/** A right side whose rows are already in memory. */
export const fixed = (batch: Batch): JoinSide => ({ hintVariables: [], size: batch.size, evaluate: () => just(batch) })

export async function* join(left: Batches, side: JoinSide, hints: Hints, pace: Pace): AsyncGenerator<Batch> {
  const bindJoin = new BindJoin(side, hints, pace)
  for await (const batch of coalesce(left)) {
    for await (const { joined } of bindJoin.of(batch)) yield joined
  }
}
