/** Sorts more rows than memory should hold: sorted runs go to a scratch file, and are then merged. */
import type { Pace } from '../../../common/src/index.js'
import type { Kept, Scratch } from './scratch.js'
import { sortInThread } from './sort-thread.js'
import { compareRows, copyCells, lowerBound, sorting } from './sorting.js'

const RUN_ROWS = 2 ** 17
/** A run is written and read back in pieces of this many rows. A merge holds one piece of each run. */
const PIECE_ROWS = 2 ** 12
/** Work on this many rows takes a few milliseconds. */
export const SLICE_ROWS = 2 ** 15

class RunReader {
  rows: Uint32Array
  at = 0
  #next = 1

  constructor(readonly pieces: readonly Kept<Uint32Array>[]) {
    this.rows = pieces[0]()
  }

  /** Moves on to a cell of the current piece. False if that is the end of the run. */
  moveTo(cell: number): boolean {
    this.at = cell
    if (cell < this.rows.length) return true
    if (this.#next === this.pieces.length) return false
    this.rows = this.pieces[this.#next++]()
    this.at = 0
    return true
  }
}

/** The rows of sorted runs, in order and each once. The readers form a binary heap, by their next rows. */
function* merged(runs: readonly (readonly Kept<Uint32Array>[])[], width: number): Generator<Uint32Array> {
  const order = (a: RunReader, b: RunReader): number => compareRows(a.rows, a.at, b.rows, b.at, width)
  const heap = runs.map((pieces) => new RunReader(pieces)).sort(order)
  const lesserChild = (parent: number): number =>
    2 * parent + (2 * parent + 2 < heap.length && order(heap[2 * parent + 2], heap[2 * parent + 1]) < 0 ? 2 : 1)

  function fill(slice: Uint32Array): number {
    let end = 0
    while (heap.length > 0 && end + PIECE_ROWS * width <= slice.length) {
      let reader = heap[0]
      const { rows, at } = reader
      const rival = heap.length > 1 ? heap[lesserChild(0)] : undefined
      const stop = rival === undefined ? rows.length : lowerBound(rival.rows, rival.at, rows, at, width)
      end = copyCells(rows, at, stop, slice, end)
      // If no row comes before the rival's, the two are equal, and the rival will give it.
      if (!reader.moveTo(stop === at ? at + width : stop)) {
        reader = heap[heap.length - 1]
        if (--heap.length === 0) break
      }
      let place = 0
      for (let child; (child = lesserChild(place)) < heap.length && order(heap[child], reader) < 0; place = child)
        heap[place] = heap[child]
      heap[place] = reader
    }
    return end
  }

  while (heap.length > 0) {
    const slice = new Uint32Array(SLICE_ROWS * width)
    yield slice.subarray(0, fill(slice))
  }
}

export class ExternalSort {
  readonly #runs: Kept<Uint32Array>[][] = []
  /** The rows that are in no run yet. */
  #rows: Uint32Array<ArrayBuffer> = new Uint32Array(0)
  #cells = 0
  /** The last full run, while it is being sorted. Its array then takes the rows of a later one. */
  #sorting: Promise<Uint32Array<ArrayBuffer>> | undefined

  /** @param unsorted Rows that agree in so many first columns must be added in order. */
  constructor(
    private readonly scratch: Scratch,
    private readonly pace: Pace,
    readonly width: number,
    private readonly unsorted = width,
  ) {}

  async add(rows: Uint32Array): Promise<void> {
    const full = RUN_ROWS * this.width
    for (let rest = rows; rest.length > 0;) {
      if (this.#cells === full) await this.#startRun()
      const part = rest.subarray(0, full - this.#cells)
      const end = this.#cells + part.length
      if (end > this.#rows.length) {
        const larger = new Uint32Array(Math.min(full, Math.max(end, 4 * this.#cells)))
        larger.set(this.#rows)
        this.#rows = larger
      }
      this.#rows.set(part, this.#cells)
      this.#cells = end
      rest = rest.subarray(part.length)
    }
  }

  /** All the rows in order, each once, in slices. It can be read once. */
  async *sorted(): AsyncGenerator<Uint32Array> {
    const last = await this.pace.finish(sorting(this.#rows.subarray(0, this.#cells), this.width, this.unsorted))
    await this.#sorting
    this.#sorting = undefined
    this.#rows = new Uint32Array(0)
    // The last run is read at once, so it need not go to the file.
    if (this.#runs.length > 0) this.#runs.push(Array.from(this.#cut(last, PIECE_ROWS), (piece) => () => piece))
    const slices = this.#runs.length > 0 ? merged(this.#runs, this.width) : this.#cut(last, SLICE_ROWS)
    for (const slice of slices) {
      yield slice
      await this.pace.breathe()
    }
  }

  /** Hands a full run to the thread, once that has sorted the one before. A write with no full run starts no thread. */
  async #startRun(): Promise<void> {
    const [{ width, unsorted }, rows] = [this, this.#rows]
    this.#rows = (await this.#sorting) ?? new Uint32Array(rows.length)
    this.#cells = 0
    this.#sorting = sortInThread({ rows, width, unsorted }).then((sorted) => {
      this.#runs.push(Array.from(this.#cut(sorted, PIECE_ROWS), (piece) => this.scratch.keepRows(piece)))
      return new Uint32Array(sorted.buffer)
    })
    // A failure is thrown where this is awaited. If the write is given up, it never is.
    this.#sorting.catch(() => undefined)
  }

  *#cut(rows: Uint32Array, size: number): Generator<Uint32Array> {
    for (let at = 0; at < rows.length; at += size * this.width) yield rows.subarray(at, at + size * this.width)
  }
}
