/** Looks a column of terms up under one predicate, as a join does. It is the hottest loop of most queries. */
import { admits, BATCH_ROWS, IdList, type IdSet } from '../../../common/src/index.js'
import type { Block } from './table.js'
import type { View } from './view.js'

/** What is given of each triple, as columns of equal length. At least one end is. */
export interface Wanted {
  subjects?: Uint32Array
  objects?: Uint32Array
  /** With subjects alone: the objects must be among these, and only the first that is found is given. */
  firstAmong?: IdSet
}

const NO_ROWS: Uint32Array = new Uint32Array()

const STARTS = new WeakMap<readonly Block[], Uint32Array>()

/** The blocks' first rows side by side, which are quicker to search. They are copied only for enough keys to pay for it. */
function startsOf(blocks: readonly Block[], keys: number): Uint32Array | undefined {
  let starts = STARTS.get(blocks)
  if (starts !== undefined || 4 * keys < blocks.length) return starts
  STARTS.set(blocks, (starts = new Uint32Array(4 * blocks.length)))
  for (let at = 0; at < blocks.length; at++) starts.set(blocks[at].first, 4 * at)
  return starts
}

export class Lookup {
  readonly #blocks: readonly Block[]
  readonly #starts: Uint32Array | undefined
  readonly #isBySubject: boolean
  readonly #keys: Uint32Array
  /** The block in hand, and the cell in it at which to go on. -1 if the next row has to be sought. */
  #block = -1
  #rows = NO_ROWS
  #at = -1
  #row = 0

  constructor(
    readonly view: View,
    readonly graph: number,
    readonly predicate: number,
    readonly wanted: Wanted,
  ) {
    this.#isBySubject = wanted.subjects !== undefined
    this.#keys = wanted.subjects ?? wanted.objects ?? NO_ROWS
    this.#blocks = view.tables[this.#isBySubject ? 'spo' : 'pos'].blocks
    this.#starts = startsOf(this.#blocks, this.#keys.length)
  }

  /** Some more matches: the row that each is for, and its term at the other end. Undefined when there are no more. */
  next(): [rows: Uint32Array, found: Uint32Array] | undefined {
    const keys = this.#keys
    if (this.#row >= keys.length || this.#blocks.length === 0) return undefined
    const { graph, predicate } = this
    const isBySubject = this.#isBySubject
    const { firstAmong } = this.wanted
    const objects = isBySubject ? this.wanted.objects : undefined
    const [rows, found] = [new IdList(), new IdList()]
    let row = this.#row
    for (const last = Math.min(keys.length, row + 4 * BATCH_ROWS); row < last && rows.length < BATCH_ROWS;) {
      const first = isBySubject ? keys[row] : predicate
      const second = isBySubject ? predicate : keys[row]
      const third = objects === undefined ? 0 : objects[row]
      let at = this.#at >= 0 ? this.#at : this.#seek(first, second, third)
      const cells = this.#rows
      let isDone = false
      for (; at < cells.length && !isDone; at += 4) {
        if (cells[at + 2] !== second || cells[at + 1] !== first || cells[at] !== graph) break
        const term = cells[at + 3]
        const isMatch = objects === undefined ? admits(firstAmong, term) : term === third
        isDone = objects !== undefined || (isMatch && firstAmong !== undefined)
        if (!isMatch) continue
        rows.push(row)
        found.push(term)
      }
      // The matches may go on in the next block.
      const next = at >= cells.length && !isDone ? this.#blocks.at(this.#block + 1)?.first : undefined
      if (next?.[2] === second && next[1] === first && next[0] === graph) {
        this.#load(this.#block + 1)
        this.#at = 0
      } else {
        this.#at = -1
        row++
      }
    }
    this.#row = row
    return [rows.view(), found.view()]
  }

  /** Loads the block in which a row would be, and returns the first cell that is not before it. */
  #seek(first: number, second: number, third: number): number {
    const blocks = this.#blocks
    const { graph } = this
    const held = this.#block
    // Keys often come in order, so the block in hand is often the one.
    const isHeld =
      held >= 0 &&
      order(blocks[held].first, 0, graph, first, second, third) <= 0 &&
      (held + 1 === blocks.length || order(blocks[held + 1].first, 0, graph, first, second, third) > 0)
    if (!isHeld) this.#load(this.#blockFor(first, second, third))
    const cells = this.#rows
    const count = cells.length >>> 2
    // Ids are given out in turn, so they are spread evenly enough to guess a row's place. The search widens from there.
    const column = this.#isBySubject ? 1 : 2
    const least = cells[column]
    const share = ((this.#isBySubject ? first : second) - least) / (cells[cells.length - 4 + column] - least)
    const guess = share > 0 ? Math.min(count - 1, Math.floor(share * count)) : 0
    let low = guess
    let high = guess
    for (let step = 4; low > 0 && order(cells, 4 * low, graph, first, second, third) >= 0; step *= 4) {
      high = low
      low = Math.max(0, low - step)
    }
    for (let step = 4; high < count && order(cells, 4 * high, graph, first, second, third) < 0; step *= 4) {
      low = high + 1
      high = Math.min(count, high + step)
    }
    while (low < high) {
      const middle = (low + high) >>> 1
      if (order(cells, 4 * middle, graph, first, second, third) < 0) low = middle + 1
      else high = middle
    }
    return 4 * low
  }

  /** The last block that does not start after a row; failing that, the first. */
  #blockFor(first: number, second: number, third: number): number {
    const blocks = this.#blocks
    const starts = this.#starts
    let low = 0
    for (let high = blocks.length - 1; low < high;) {
      const middle = (low + high + 1) >>> 1
      const cells = starts ?? blocks[middle].first
      if (order(cells, starts ? 4 * middle : 0, this.graph, first, second, third) <= 0) low = middle
      else high = middle - 1
    }
    return low
  }

  #load(block: number): void {
    if (block !== this.#block) this.#rows = this.view.read(this.#blocks[block])
    this.#block = block
  }
}

/** How the row that starts at `at` compares with the given one. */
const order = (cells: Uint32Array, at: number, a: number, b: number, c: number, d: number): number =>
  cells[at] - a || cells[at + 1] - b || cells[at + 2] - c || cells[at + 3] - d
