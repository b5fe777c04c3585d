/** A peer's queries taken together: the limits that they share, and how they have ended. */
import { BusyError, Deadline, InputError, type Logger } from '../../../common/src/index.js'
import { MAX_TIMEOUT_SECONDS } from '../../../transport/src/index.js'
import { DEFAULT_TIMEOUT_SECONDS, QUERY_LIMITS } from '../limits.js'
import type { QueryLimits } from '../types.js'

export class Queries {
  readonly limits: QueryLimits
  /** The default for a query that does not set `sameAs`. */
  readonly sameAs: boolean
  readonly outcomes = { complete: 0, incomplete: 0, stopped: 0, failed: 0 }
  running = 0
  seconds = 0

  constructor(
    given: Partial<QueryLimits> & { sameAs?: boolean },
    readonly log: Logger,
  ) {
    const { timeout = DEFAULT_TIMEOUT_SECONDS, maxRows = QUERY_LIMITS.maxRows } = given
    const { maxMemory = QUERY_LIMITS.maxMemory, maxQueries = QUERY_LIMITS.maxQueries } = given
    this.sameAs = given.sameAs ?? false
    this.limits = { timeout, maxRows, maxMemory, maxQueries }
    for (const [name, value] of Object.entries(this.limits)) {
      if (!(value > 0))
        throw new InputError(
          `${name.replace(/[A-Z]/, (letter) => `-${letter.toLowerCase()}`)} must be a number above 0`,
        )
    }
  }

  /** @param timeout In seconds. 0 means the default, and a value over the maximum is lowered to it. */
  deadlineFor({ timeout = 0 }: { timeout?: number }): Deadline {
    if (!(timeout >= 0)) throw new InputError('the timeout must be a number of seconds, or 0 for the default')
    return new Deadline(Math.min(timeout || this.limits.timeout, MAX_TIMEOUT_SECONDS) * 1000)
  }

  /**
   * Counts a query as running, and returns a function to call once with its outcome. The query's text is not logged,
   * since it may hold private values.
   */
  begin(): (outcome: keyof Queries['outcomes'], details: object) => void {
    const { maxQueries } = this.limits
    if (this.running >= maxQueries)
      throw new BusyError(`the peer is running ${maxQueries} queries already (--max-queries): try again`)
    this.running++
    const started = performance.now()
    return (outcome, details) => {
      const milliseconds = performance.now() - started
      this.running--
      this.outcomes[outcome]++
      this.seconds += milliseconds / 1000
      this.log[outcome === 'incomplete' ? 'info' : 'debug'](
        { outcome, milliseconds: Math.round(milliseconds), ...details },
        'a query ended',
      )
    }
  }
}
