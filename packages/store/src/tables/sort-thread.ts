/** Sorts the runs of a large write in a worker thread, while the write makes the next ones. */
import { Worker } from 'node:worker_threads'
import { deferred, messageOf, OperationError, type Deferred } from '../../../common/src/index.js'

type Rows = Uint32Array<ArrayBuffer>

/** The arguments of `sortRows`. */
export interface SortJob {
  rows: Rows
  width: number
  unsorted: number
}

const IDLE_MS = 2_000

/** One for the process. It ends when it has had no job for a while. */
let current: SortThread | undefined

class SortThread {
  readonly #worker = new Worker(new URL('./sort-thread-main.js', import.meta.url), { execArgv: [] })
  /** The thread answers in the order in which it was asked. */
  readonly #waiting: Deferred<Rows>[] = []
  #idle: NodeJS.Timeout | undefined

  constructor() {
    this.#worker.on('error', (error) => this.#end(messageOf(error))).on('exit', () => this.#end('it has stopped'))
    this.#worker.on('message', (rows: Rows) => {
      this.#waiting.shift()?.resolve(rows)
      if (this.#waiting.length > 0) return
      this.#worker.unref()
      this.#idle = setTimeout(() => this.#end('it was idle'), IDLE_MS).unref()
    })
  }

  sort(job: SortJob): Promise<Rows> {
    this.#worker.postMessage(job, [job.rows.buffer])
    clearTimeout(this.#idle)
    this.#worker.ref()
    const result = deferred<Rows>()
    this.#waiting.push(result)
    return result.promise
  }

  #end(cause: string): void {
    if (current === this) current = undefined
    for (const { reject } of this.#waiting.splice(0))
      reject(new OperationError(`the thread that sorts has failed (${cause}). Nothing was changed`))
    void this.#worker.terminate()
  }
}

/** As `sortRows`. The rows' buffer moves to the thread, so it must hold nothing else. */
export const sortInThread = (job: SortJob): Promise<Rows> => (current ??= new SortThread()).sort(job)
