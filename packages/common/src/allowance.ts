import type { Missing } from './errors.js'

/** Ends a query that has passed one of its limits. The rows so far are an incomplete answer. */
export class LimitReached extends Error {
  constructor(readonly limit: Missing) {
    super(limit.reason)
  }
}

/** The memory that one query may take for what it keeps: the rows of joins, sorts, groups and DISTINCT, and new terms. */
export class Allowance {
  #bytes = 0

  constructor(readonly megabytes: number) {}

  take(bytes: number): void {
    this.#bytes += bytes
    if (this.#bytes <= this.megabytes * 2 ** 20) return
    throw new LimitReached({
      kind: 'limit',
      name: 'max-memory',
      reason: `the query needs more than its ${this.megabytes} MB (--max-memory)`,
    })
  }

  /** For rows of ids that are kept, with room for the copies and the hash table that go with them. */
  hold(rows: number, columns: number): void {
    this.take(rows * (8 * columns + 16))
  }
}
