/** How queries share the event loop: in slices, one slice to each turn of the loop, however many queries run. */
import { Pace } from '../../../common/src/index.js'

const SLICE_MS = 10
/** Work is counted in characters read, or steps as small. The clock is read after this many. */
const UNTIMED_WORK = 2 ** 15
/** What to count for one operation on a short value. */
export const STEP = 64

const waiting: (() => void)[] = []

function resumeOne(): void {
  waiting.shift()?.()
  if (waiting.length > 0) setImmediate(resumeOne)
}

export class QueryPace extends Pace {
  /** The first slice is taken without waiting, so it is short: many queries may arrive in one turn. */
  #sliceEnd = performance.now() + SLICE_MS / (1 + waiting.length)
  #untimed = 0

  /** Counts work, and tells whether it is time to yield with `breathe`. It is cheap enough to call for each value. */
  spend(work: number): boolean {
    if ((this.#untimed += work) < UNTIMED_WORK) return false
    this.#untimed = 0
    return performance.now() > this.#sliceEnd
  }

  override get isDue(): boolean {
    return performance.now() > this.#sliceEnd || this.signal?.aborted === true
  }

  override async breathe(): Promise<void> {
    if (performance.now() > this.#sliceEnd) {
      await new Promise<void>((resume) => {
        if (waiting.push(resume) === 1) setImmediate(resumeOne)
      })
      this.#sliceEnd = performance.now() + SLICE_MS
    }
    this.signal?.throwIfAborted()
  }

  /**
   * Calls `step` with each number below `count`, yielding when the slice is over. `step` returns the work that it did.
   */
  async repeat(count: number, step: (at: number) => number): Promise<void> {
    for (let at = 0; at < count; at++) if (this.spend(step(at))) await this.breathe()
  }
}
