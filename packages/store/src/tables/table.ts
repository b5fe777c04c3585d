/** An immutable sorted set of rows, cut into blocks. A change makes a new table that shares the untouched blocks. */
import { IdList, type Work } from '../../../common/src/index.js'
import type { Kept } from './scratch.js'
import { compareRows, copyCells, joinRows, lowerBound } from './sorting.js'

/** LevelDB reads this many rows as one value nearly as fast as it reads one. */
export const BLOCK_ROWS = 1024

export interface Block {
  /** Names the block on disk; 0 until it is about to be written. */
  serial: number
  /** Of the block as it is stored; 0 until it is written. */
  checksum: number
  size: number
  first: Uint32Array
  /** Held here until the block is committed. */
  rows?: Uint32Array
  /** In place of `rows`, if they wait in a scratch file. */
  spilled?: Kept<Uint32Array>
}

export type ReadBlock = (block: Block) => Uint32Array

export interface Edit {
  table: Table
  /** The rows that the edit really added or removed, sorted. */
  changed: Uint32Array
  dropped: Block[]
}

export class Table {
  constructor(
    readonly width: number,
    readonly blocks: readonly Block[],
  ) {}

  /** The last block that starts before `prefix`, or with it if `inclusive`; failing that, the first. */
  blockFor(prefix: Uint32Array, at: number, length: number, inclusive: boolean): number {
    let low = 0
    let high = this.blocks.length - 1
    while (low < high) {
      const middle = (low + high + 1) >>> 1
      const order = compareRows(this.blocks[middle].first, 0, prefix, at, length)
      if (order < 0 || (inclusive && order === 0)) low = middle
      else high = middle - 1
    }
    return low
  }

  /**
   * Adds or removes `rows`, which are sorted and distinct.
   * @param onBlock Is given each new block as it is made.
   */
  *edit(action: 'add' | 'remove', rows: Uint32Array, read: ReadBlock, onBlock?: (block: Block) => void): Work<Edit> {
    const { width, blocks } = this
    const result: Block[] = []
    const append = (merged: Uint32Array): void => {
      for (const block of cut(merged, width)) {
        onBlock?.(block)
        result.push(block)
      }
    }
    if (blocks.length === 0) {
      const changed = action === 'add' ? rows : new Uint32Array()
      append(changed)
      return { table: new Table(width, result), changed, dropped: [] }
    }
    const dropped: Block[] = []
    const changed: Uint32Array[] = []
    let [copied, merges] = [0, 0]
    for (let start = 0, end; start < rows.length; start = end) {
      const index = this.blockFor(rows, start, width, true)
      const next = blocks.at(index + 1)
      end = next === undefined ? rows.length : lowerBound(next.first, 0, rows, start, width)

      if (++merges % 32 === 0) yield
      const merge = mergeRows(action, read(blocks[index]), rows.subarray(start, end), width)
      if (merge.changed.length === 0) continue
      changed.push(merge.changed)
      while (copied < index) result.push(blocks[copied++])
      dropped.push(blocks[copied++])
      append(merge.merged)
    }
    return { table: new Table(width, result.concat(blocks.slice(copied))), changed: joinRows(changed), dropped }
  }
}

function mergeRows(
  action: 'add' | 'remove',
  old: Uint32Array,
  rows: Uint32Array,
  width: number,
): { merged: Uint32Array; changed: Uint32Array } {
  const adding = action === 'add'
  const merged = new Uint32Array(old.length + (adding ? rows.length : 0))
  const changed = new IdList()
  let [i, j, end] = [0, 0, 0]
  for (; j < rows.length && i < old.length; j += width) {
    const stop = lowerBound(rows, j, old, i, width)
    end = copyCells(old, i, stop, merged, end)
    i = stop
    const isThere = i < old.length && compareRows(old, i, rows, j, width) === 0
    if (isThere === adding) continue
    for (let cell = 0; cell < width; cell++) changed.push(rows[j + cell])
    if (adding) end = copyCells(rows, j, j + width, merged, end)
    else i += width
  }
  // One of the two has been used up.
  const appended = rows.subarray(adding ? j : rows.length)
  end = copyCells(appended, 0, appended.length, merged, copyCells(old, i, old.length, merged, end))
  return { merged: merged.subarray(0, end), changed: joinRows([changed.view(), appended]) }
}

/** Cuts rows into blocks of even size, so that each has room to grow before it splits again. */
function cut(rows: Uint32Array, width: number): Block[] {
  const size = rows.length / width
  const count = Math.ceil(size / BLOCK_ROWS)
  return Array.from({ length: count }, (_, index) => {
    const [from, to] = [index, index + 1].map((edge) => Math.floor((edge * size) / count) * width)
    const part = rows.subarray(from, to)
    return { serial: 0, checksum: 0, size: part.length / width, first: part.slice(0, width), rows: part }
  })
}

/** Most prefixes have no more rows than this. */
const SHORT_RUN = 3
const NO_ROWS: Uint32Array = new Uint32Array()

/** Reads the rows that start with a prefix, as runs within blocks. */
export class Cursor {
  /** The current run is `rows` from cell `from` up to cell `to`. */
  rows = NO_ROWS
  from = 0
  to = 0
  readonly #prefix: Uint32Array
  #length = 0
  #loaded = -1
  #next = 0
  #last = -1

  constructor(
    readonly table: Table,
    readonly read: ReadBlock,
  ) {
    this.#prefix = new Uint32Array(table.width)
  }

  seek(prefix: ArrayLike<number>): this {
    this.#length = prefix.length
    for (let column = 0; column < prefix.length; column++) this.#prefix[column] = prefix[column]
    const { table } = this
    // Seeks mostly come in order, so the block in hand is often the one.
    const loaded = this.#loaded
    const isPast = loaded >= 0 && this.#order(loaded) < 0
    this.#next = isPast && this.#order(loaded + 1) >= 0 ? loaded : table.blockFor(this.#prefix, 0, this.#length, false)
    this.#last =
      table.blocks.length === 0
        ? -1
        : this.#order(this.#next + 1) > 0
          ? this.#next
          : table.blockFor(this.#prefix, 0, this.#length, true)
    return this
  }

  /** Moves to the next run, which may be empty. False when there is none. */
  advance(): boolean {
    if (this.#next > this.#last) return false
    this.#load(this.#next++)
    const { width } = this.table
    this.from = this.#bound(false, 0)
    const isShort =
      this.from + SHORT_RUN * width < this.rows.length &&
      compareRows(this.rows, this.from + SHORT_RUN * width, this.#prefix, 0, this.#length) > 0
    this.to = this.#bound(true, this.from / width, isShort ? this.from / width + SHORT_RUN : undefined)
    return true
  }

  /** How many rows match. Reads only the first and last of their blocks. */
  count(): number {
    const { blocks, width } = this.table
    if (!this.advance()) return 0
    let total = (this.to - this.from) / width
    while (this.#next < this.#last) total += blocks[this.#next++].size
    return this.advance() ? total + (this.to - this.from) / width : total
  }

  /** The distinct values of the column after `prefix`, found by skipping from each to the next. */
  *values(prefix: readonly number[]): Generator<number> {
    const { blocks } = this.table
    for (let least = 0; this.seek([...prefix, least]).advance();) {
      const inBlock = this.from < this.rows.length
      const [rows, at] = inBlock ? [this.rows, this.from] : [blocks.at(this.#loaded + 1)?.first, 0]
      if (rows === undefined || compareRows(rows, at, this.#prefix, 0, prefix.length) !== 0) return
      least = rows[at + prefix.length] + 1
      yield least - 1
    }
  }

  /** How a block's first row compares with the prefix. Past the last block, it is after it. */
  #order(index: number): number {
    const { blocks } = this.table
    return index < blocks.length ? compareRows(blocks[index].first, 0, this.#prefix, 0, this.#length) : 1
  }

  #load(index: number): void {
    if (index !== this.#loaded) this.rows = this.read(this.table.blocks[index])
    this.#loaded = index
  }

  /** The first cell of the first row that is not before the prefix, or, if `past`, that is after it. */
  #bound(past: boolean, low: number, high = this.rows.length / this.table.width): number {
    const { width } = this.table
    while (low < high) {
      const middle = (low + high) >>> 1
      const order = compareRows(this.rows, middle * width, this.#prefix, 0, this.#length)
      if (order < 0 || (past && order === 0)) low = middle + 1
      else high = middle
    }
    return low * width
  }
}
