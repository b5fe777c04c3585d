/**
 * Consequence finding is exponential. These budgets and time slices keep it from exhausting a peer's memory or blocking
 * its event loop.
 */
import { setImmediate as nextTurn } from 'node:timers/promises'
import { Allowance, LimitReached, Mutex, type Deadline, type Missing } from '../../../common/src/index.js'

/** What one search may use at each peer. */
export interface Budget {
  /** Clauses derived and kept, and literals held in histories. */
  clauses: number
  messages: number
}

export const DEFAULT_BUDGET: Budget = { clauses: 200_000, messages: 100_000 }

/** Estimates of what a search keeps, in bytes. */
export const BYTES = { clause: 256, table: 2_048, proofStep: 96, surveyedLiteral: 1_536 }

export const outOfTime = ({ milliseconds }: Deadline): Missing => ({
  kind: 'limit',
  name: 'timeout',
  reason: `the timeout of ${milliseconds / 1000} s was reached`,
})

/** What one search has used at one peer. Its memory is drawn from the process's budget until it is closed. */
export class Usage {
  /** The first limit that the search has exceeded, if any. */
  exceeded: Missing | undefined
  #clauses = 0
  #messages = 0
  readonly #allowance = new Allowance()

  constructor(
    readonly budget: Budget,
    readonly peer: string,
  ) {}

  keep(clauses = 1): void {
    this.#clauses += clauses
    if (this.#clauses > this.budget.clauses) this.#exceed('max-clauses', `its budget of ${this.budget.clauses} clauses`)
    else this.hold(clauses * BYTES.clause)
  }

  hold(bytes: number): void {
    try {
      this.#allowance.take(bytes)
    } catch (error) {
      if (!(error instanceof LimitReached)) throw error
      this.exceeded ??= { ...error.limit, reason: `at ${this.peer}, ${error.limit.reason}` }
    }
  }

  send(): void {
    const { messages } = this.budget
    if (++this.#messages > messages) this.#exceed('max-messages', `its budget of ${messages} messages`)
  }

  close(): void {
    this.#allowance.release()
  }

  #exceed(name: string, what: string): void {
    this.exceeded ??= { kind: 'limit', name, reason: `the search at ${this.peer} used up ${what}` }
  }
}

/** How long all searches together may hold the event loop. */
const SLICE_MS = 4

const turns = new Mutex()
let spent = 0

/**
 * Advances `work` for one slice, when its turn comes, and returns its last result. Searches share one queue, so a
 * process is no slower to answer others when it runs a hundred of them.
 */
export function advance<T>(work: Iterator<void, T>): Promise<IteratorResult<void, T>> {
  return turns.run(async () => {
    if (spent >= SLICE_MS) {
      await nextTurn()
      spent = 0
    }
    const started = performance.now()
    let result = work.next()
    while (result.done !== true && performance.now() - started < SLICE_MS) result = work.next()
    spent += performance.now() - started
    return result
  })
}
