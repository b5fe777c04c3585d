/**
 * Memory accounting. The process has one budget, a share of the heap. Each query, update, search and parse has an
 * allowance, which draws from that budget before the work allocates, and gives it all back when the work ends.
 */
import { getHeapStatistics } from 'node:v8'
import type { Missing } from './errors.js'

/** Ends work that has passed one of its limits. A query's rows so far are an incomplete answer. */
export class LimitReached extends Error {
  constructor(readonly limit: Missing) {
    super(limit.reason)
  }
}

export const limitReached = (name: string, reason: string): LimitReached =>
  new LimitReached({ kind: 'limit', name, reason })

const MEGABYTE = 2 ** 20
/** The rest of the heap is for caches, for what a peer knows of its network, and for garbage. */
const BUDGET_SHARE = 0.5
/** Work that keeps this little may go a tenth of the heap over the budget, so one large query does not shut out the rest. */
const SMALL_BYTES = MEGABYTE
const SMALL_SHARE = 0.6
/** What is drawn is an estimate. So each time that work draws this much more, the heap itself is looked at. */
const CHECKED_BYTES = 8 * MEGABYTE
const FULL_SHARE = 0.85

export class MemoryBudget {
  /** Bytes that allowances hold now. */
  drawn = 0

  constructor(readonly heapBytes: number) {}

  get bytes(): number {
    return this.heapBytes * BUDGET_SHARE
  }

  /** @param held What the allowance will hold in all. */
  draw(bytes: number, held: number): void {
    const fits = this.drawn + bytes <= (held <= SMALL_BYTES ? this.heapBytes * SMALL_SHARE : this.bytes)
    const isDue = Math.floor(held / CHECKED_BYTES) > Math.floor((held - bytes) / CHECKED_BYTES)
    if (!fits || (isDue && isHeapFull())) {
      throw new LimitReached({
        kind: 'limit',
        name: 'memory',
        reason:
          `the memory budget of ${Math.round(this.bytes / MEGABYTE)} MB, which all the work of this process shares, ` +
          "is used up (it is half of Node's heap, which NODE_OPTIONS=--max-old-space-size sets)",
      })
    }
    this.drawn += bytes
  }
}

function isHeapFull(): boolean {
  const { used_heap_size: used, heap_size_limit: limit } = getHeapStatistics()
  return used > limit * FULL_SHARE
}

export const MEMORY = new MemoryBudget(getHeapStatistics().heap_size_limit)

/** The memory that one piece of work may keep, such as a query's rows for joins, sorts and groups, and its new terms. */
export class Allowance {
  #bytes = 0
  #budget: MemoryBudget | null

  /**
   * @param megabytes Its own limit, beside the budget's.
   * @param budget Null for work that nobody will release.
   */
  constructor(
    readonly megabytes = Infinity,
    budget: MemoryBudget | null = MEMORY,
  ) {
    this.#budget = budget
  }

  /** About how much more it could take. */
  get room(): number {
    return Math.min(
      this.megabytes * MEGABYTE - this.#bytes,
      (this.#budget?.bytes ?? Infinity) - (this.#budget?.drawn ?? 0),
    )
  }

  /** Call this before allocating. If it throws, nothing was taken. */
  take(bytes: number): void {
    const held = this.#bytes + bytes
    if (held > this.megabytes * MEGABYTE) {
      throw new LimitReached({
        kind: 'limit',
        name: 'max-memory',
        reason: `the query needs more than its ${this.megabytes} MB (--max-memory)`,
      })
    }
    this.#budget?.draw(bytes, held)
    this.#bytes = held
  }

  /** For rows of ids that are kept, with room for the copies and the hash table that go with them. */
  hold(rows: number, columns: number): void {
    this.take(rows * (8 * columns + 16))
  }

  /** For what was taken and is no longer kept. */
  give(bytes: number): void {
    const given = Math.min(bytes, this.#bytes)
    this.#bytes -= given
    if (this.#budget !== null) this.#budget.drawn -= given
  }

  /** Gives everything back. What cancelled work takes while it winds down is not drawn from the budget. */
  release(): void {
    this.give(this.#bytes)
    this.#budget = null
  }
}

/** Runs `work` with an allowance, which is released however the work ends. */
export async function withAllowance<T>(work: (allowance: Allowance) => Promise<T>, megabytes?: number): Promise<T> {
  const allowance = new Allowance(megabytes)
  try {
    return await work(allowance)
  } finally {
    allowance.release()
  }
}
