/** Rows of ids, one after another in a flat array. */
import { withoutPause, type Work } from '../../../common/src/index.js'

/** Work on fewer cells than this is not worth a pause. */
export const PAUSE_CELLS = 2 ** 18

/** Compares the first `length` cells of the rows that start at `i` in `a` and at `j` in `b`. */
export function compareRows(a: Uint32Array, i: number, b: Uint32Array, j: number, length: number): number {
  for (let column = 0; column < length; column++) {
    const difference = a[i + column] - b[j + column]
    if (difference !== 0) return difference
  }
  return 0
}

/** Where the row that starts at `at` belongs among `sorted`, at cell `from` or later. The nearer, the sooner it is found. */
export function lowerBound(rows: Uint32Array, at: number, sorted: Uint32Array, from: number, width: number): number {
  let low = from
  let high = from
  for (let step = width; high < sorted.length && compareRows(sorted, high, rows, at, width) < 0; step *= 2) {
    low = high + width
    high = Math.min(high + step, sorted.length)
  }
  while (low < high) {
    const middle = low + (((high - low) / width) >>> 1) * width
    if (compareRows(sorted, middle, rows, at, width) < 0) low = middle + width
    else high = middle
  }
  return low
}

/** Fewer than this are quicker copied one by one. */
const COPIED_CELLS = 64

/** Copies the cells from `start` up to `stop` into `target`, at `at`. Returns where they end there. */
export function copyCells(source: Uint32Array, start: number, stop: number, target: Uint32Array, at: number): number {
  if (stop - start > COPIED_CELLS) target.set(source.subarray(start, stop), at)
  else for (let cell = start; cell < stop; cell++) target[at + cell - start] = source[cell]
  return at + stop - start
}

/** The parts, one after another. If only one has rows, it is returned itself. */
export function joinRows(parts: readonly Uint32Array[]): Uint32Array {
  const length = parts.reduce((total, part) => total + part.length, 0)
  const only = parts.find((part) => part.length === length)
  if (only !== undefined) return only
  const rows = new Uint32Array(length)
  parts.reduce((end, part) => copyCells(part, 0, part.length, rows, end), 0)
  return rows
}

/** The given columns of each row, four or more, as a new table. */
export function pickColumns(rows: Uint32Array, width: number, columns: readonly number[]): Uint32Array {
  const picked = new Uint32Array((rows.length / width) * columns.length)
  const [step, [a, b, c, d]] = [columns.length, columns]
  for (let at = 0, to = 0; at < rows.length; at += width, to += step) {
    picked[to] = rows[at + a]
    picked[to + 1] = rows[at + b]
    picked[to + 2] = rows[at + c]
    picked[to + 3] = rows[at + d]
    for (let place = 4; place < step; place++) picked[to + place] = rows[at + columns[place]]
  }
  return picked
}

const DIGIT_BITS = 11
const DIGIT_MASK = (1 << DIGIT_BITS) - 1

/**
 * Sorts rows and drops repeats, by least-significant-digit radix sort. It takes over `rows` as scratch space.
 * Rows that agree in their first `unsorted` columns must be in order already.
 * @param spare Further scratch space, as long as `rows`. The result lies in one or the other.
 */
export function* sorting(rows: Uint32Array, width: number, unsorted = width, spare?: Uint32Array): Work<Uint32Array> {
  if (rows.length <= width) return rows
  let from = rows
  let to: Uint32Array = spare ?? new Uint32Array(unsorted > 0 ? rows.length : 0)
  const starts = new Uint32Array(DIGIT_MASK + 2)
  for (let column = unsorted - 1; column >= 0; column--) {
    const varying = varyingBits(from, width, column)
    for (let shift = 0; shift < 32 && varying >>> shift !== 0; shift += DIGIT_BITS) {
      countDigits(from, starts, width, column, shift)
      distribute(from, to, starts, width, column, shift)
      ;[from, to] = [to, from]
      if (from.length > PAUSE_CELLS) yield
    }
  }
  return dropRepeats(from, width)
}

function varyingBits(rows: Uint32Array, width: number, column: number): number {
  let varying = 0
  for (let at = column; at < rows.length; at += width) varying |= rows[at] ^ rows[column]
  return varying
}

/** Finds the cell at which the rows with each digit are to start. */
function countDigits(rows: Uint32Array, starts: Uint32Array, width: number, column: number, shift: number): void {
  starts.fill(0)
  for (let at = column; at < rows.length; at += width) starts[((rows[at] >>> shift) & DIGIT_MASK) + 1] += width
  for (let digit = 1; digit < starts.length; digit++) starts[digit] += starts[digit - 1]
}

function dropRepeats(rows: Uint32Array, width: number): Uint32Array {
  let end = width
  for (let at = width; at < rows.length; at += width) {
    if (compareRows(rows, at, rows, end - width, width) === 0) continue
    if (end < at) for (let cell = 0; cell < width; cell++) rows[end + cell] = rows[at + cell]
    end += width
  }
  return rows.subarray(0, end)
}

/** Moves each row to the next place for its digit. */
function distribute(
  from: Uint32Array,
  to: Uint32Array,
  starts: Uint32Array,
  width: number,
  column: number,
  shift: number,
): void {
  for (let at = 0; at < from.length; at += width) {
    const digit = (from[at + column] >>> shift) & DIGIT_MASK
    const place = starts[digit]
    starts[digit] += width
    // Written out for quads, which are most of what a load sorts.
    if (width >= 4) {
      to[place] = from[at]
      to[place + 1] = from[at + 1]
      to[place + 2] = from[at + 2]
      to[place + 3] = from[at + 3]
      for (let cell = 4; cell < width; cell++) to[place + cell] = from[at + cell]
    } else for (let cell = 0; cell < width; cell++) to[place + cell] = from[at + cell]
  }
}

export const sortRows = (...given: Parameters<typeof sorting>): Uint32Array => withoutPause(sorting(...given))
