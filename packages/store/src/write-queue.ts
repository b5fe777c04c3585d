/** Runs writes one at a time. Small ones that are waiting together share a commit, and so a flush of the disk. */
import { Deadline, deferred, Mutex } from '../../common/src/index.js'
import { Transaction, type Basis } from './tables/transaction.js'

/** A commit takes no further write once it has this many, or once its first has been running for this long. */
const GROUP_WRITES = 64
const GROUP_MS = 100

/** Makes transactions durable and visible. Each follows the one before it, and `whole` follows them all. */
export type Committer = (whole: Transaction, transactions: readonly Transaction[]) => Promise<void>

/** Runs the work for one commit, on the committed state. Unless `isShared`, that is one transaction. */
export type Begin = (isShared: boolean, work: (basis: Basis, commit: Committer) => Promise<void>) => Promise<void>

interface Write {
  signal: AbortSignal | undefined
  run(transaction: Transaction): Promise<void>
  resolve(): void
  reject: (error: unknown) => void
}

export class WriteQueue {
  readonly #mutex = new Mutex()
  /** The small writes that came last, if nothing has been queued behind them. */
  #open: Write[] | undefined

  constructor(private readonly begin: Begin) {}

  /** Runs `work` while no write does. */
  alone<T>(work: () => Promise<T>): Promise<T> {
    this.#open = undefined
    return this.#mutex.run(work)
  }

  write<T>(
    job: (transaction: Transaction) => Promise<T>,
    signal: AbortSignal | undefined,
    isSmall: boolean,
  ): Promise<T> {
    const { promise, resolve, reject } = deferred<T>()
    let result: T
    const run = async (transaction: Transaction): Promise<void> => void (result = await job(transaction))
    const write: Write = { signal, run, resolve: () => resolve(result), reject }
    if (isSmall && this.#open !== undefined) this.#open.push(write)
    else {
      const waiting = [write]
      void this.alone(async () => {
        while (waiting.length > 0) await this.#commitSome(waiting, isSmall)
        if (this.#open === waiting) this.#open = undefined
      })
      if (isSmall) this.#open = waiting
    }
    return promise
  }

  /** Takes one write or more from the front, and settles them. */
  async #commitSome(waiting: Write[], isShared: boolean): Promise<void> {
    const writes = waiting.splice(0, 1)
    try {
      await this.begin(isShared, async (basis, commit) => {
        const [transactions, deadline] = [[] as Transaction[], new Deadline(GROUP_MS)]
        // The loop also visits the writes that it appends.
        for (const write of writes) {
          const transaction = new Transaction(basis, transactions.at(-1), write.signal)
          // One that fails is left out, and the next follows the one before it.
          await write.run(transaction).then(() => transactions.push(transaction), write.reject)
          if (writes.length < GROUP_WRITES && deadline.left > 0) writes.push(...waiting.splice(0, 1))
        }
        if (transactions.length === 0) return
        // A write can still be cancelled only if no other depends on its commit.
        const signal = writes.length === 1 ? writes[0].signal : undefined
        await commit(new Transaction(basis, transactions.at(-1), signal), transactions)
      })
      for (const write of writes) write.resolve()
    } catch (error) {
      for (const write of writes) write.reject(error)
    }
  }
}
