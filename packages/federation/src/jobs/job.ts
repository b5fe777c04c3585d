/**
 * The lifecycle of any work on the network: a query, a check, a module, a search for consequences. A job has a
 * deadline, ends when its caller leaves or its peer stops, and keeps account of what its result lacks.
 */
import {
  Allowance,
  follow,
  LimitReached,
  newController,
  OperationError,
  type Deadline,
  type Missing,
} from '../../../common/src/index.js'
import { Shortfall } from '../../../somerdfs/src/index.js'
import type { View } from '../../../store/src/index.js'
import type { Directory } from '../directory/directory.js'
import type { Requester, NetworkContext } from '../reformulation/network-context.js'
import type { Queries } from './queries.js'

/** What any job needs of its peer. */
export interface NetworkAccess {
  readonly directory: Directory
  /** Aborted when the peer stops. */
  readonly stopping: AbortSignal
  createContext(deadline: Deadline, signal: AbortSignal, requester?: Requester): NetworkContext
}

/** What a job that reads facts needs besides. */
export interface JobHost {
  network: NetworkAccess
  queries: Queries
  /** The state of the peer's own store that it is to read. */
  open(): { view: View; release(): void }
}

/** Made once, since an error costs more to make than a small query does to answer. */
const [ENDED, TIMED_OUT] = [new OperationError('the query was stopped'), new Error('timed out')]

const isStackOverflow = (error: unknown): boolean => error instanceof RangeError && error.message.includes('call stack')
const TOO_DEEP: Missing = {
  kind: 'limit',
  name: 'depth',
  reason: 'the query has more operators in a row than the stack allows',
}

export class Job {
  readonly context: NetworkContext
  readonly shortfall = new Shortfall()
  readonly #controller = newController()
  #outcome: 'complete' | 'stopped' | 'failed' = 'stopped'

  constructor(
    private readonly network: NetworkAccess,
    deadline: Deadline,
    private readonly options: { signal?: AbortSignal; requester?: Requester },
  ) {
    this.context = network.createContext(deadline, this.signal, options.requester)
  }

  /** Aborted when the job ends, for whatever reason. */
  get signal(): AbortSignal {
    return this.#controller.signal
  }

  /** Why the result is incomplete so far. A step's timeout is reported as the job's, the only one that the user set. */
  get missing(): Missing[] {
    const { outOfTime } = this.context
    return this.shortfall
      .list()
      .map((cause) => (cause.kind === 'limit' && cause.name === outOfTime.name ? outOfTime : cause))
  }

  /** For work that reads no facts, and stops by itself at the deadline with what it has found. */
  start(): void {
    const unfollows = [follow(this.#controller, this.options.signal), follow(this.#controller, this.network.stopping)]
    this.#atEnd(() => {
      for (const unfollow of unfollows) unfollow()
    })
  }

  /**
   * Starts work that reads facts. The work counts as a query and is stopped at the deadline. It holds a snapshot of the
   * store and a memory allowance until it ends.
   * @param summary Gives what is logged at the end. It may report less as missing than the job has recorded.
   */
  startReading(
    { queries, ...host }: Omit<JobHost, 'network'>,
    summary = (): { missing?: readonly Missing[]; rows?: number } => ({ missing: this.missing }),
  ): { view: View; allowance: Allowance } {
    const report = queries.begin()
    this.start()
    const timer = setTimeout(() => this.#controller.abort(TIMED_OUT), this.context.deadline.left)
    const [state, allowance] = [host.open(), new Allowance(queries.limits.maxMemory)]
    this.#atEnd(() => {
      clearTimeout(timer)
      state.release()
      allowance.release()
      const { missing = [], rows } = summary()
      const names = this.signal.reason === TIMED_OUT ? ['timeout'] : missing.map(({ name }) => name)
      if (names.length > 0) report('incomplete', { rows, missing: names })
      else report(this.#outcome, { rows })
    })
    return { view: state.view, allowance }
  }

  /** Call this when the work has finished. */
  succeed(): void {
    this.#outcome = 'complete'
  }

  /** Call this with what the work threw. A limit only makes the result incomplete. Anything else is thrown again. */
  fail(error: unknown): void {
    this.#outcome = 'failed'
    if (error instanceof LimitReached) this.shortfall.add([error.limit])
    else if (isStackOverflow(error)) this.shortfall.add([TOO_DEEP])
    else if (this.signal.reason === TIMED_OUT) this.shortfall.add([this.context.outOfTime])
    else throw this.signal.aborted ? this.signal.reason : error
  }

  /** Stops the work at every peer, and releases all that the job holds. */
  end(): void {
    this.#controller.abort(ENDED)
  }

  /** Releases on abort. A `finally` would never run in a generator that its reader abandons. */
  #atEnd(release: () => void): void {
    if (this.signal.aborted) release()
    else this.signal.addEventListener('abort', release)
  }
}
