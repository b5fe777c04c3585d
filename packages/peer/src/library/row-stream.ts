import { Readable } from 'node:stream'
import type { Row } from '../../../sparql/src/index.js'
import type { QueryRun } from '../queries/query-run.js'

/** A run's rows as a Node stream. Destroying it stops the run. */
export class RowStream<T extends object> extends Readable {
  #rows: Row[] = []
  #next = 0
  #isStreaming = false
  #reading: Promise<unknown> | undefined

  constructor(
    readonly run: QueryRun,
    readonly convert: (row: Row) => T,
  ) {
    // A stream that fails drops what it has buffered. With no buffer, every row is read before the error is raised.
    super({ objectMode: true, highWaterMark: 0 })
  }

  override _read(): void {
    this.#isStreaming = true
    if (this.#next < this.#rows.length) this.push(this.convert(this.#rows[this.#next++]))
    else {
      this.#refill().then(
        (more) => this.push(more ? this.convert(this.#rows[this.#next++]) : null),
        (error: unknown) => this.destroy(error as Error),
      )
    }
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.run.cancel()
    const finish = (): void => done(error)
    this.run.batches.return(undefined).then(finish, finish)
  }

  /** A loop takes the rows directly, at a fraction of what the stream's own machinery costs for each. */
  override [Symbol.asyncIterator](): ReturnType<Readable[typeof Symbol.asyncIterator]> {
    if (this.#isStreaming || this.listenerCount('end') + this.listenerCount('error') > 0)
      return super[Symbol.asyncIterator]()
    const end = (): Promise<IteratorReturnResult<undefined>> => {
      this.destroy()
      return Promise.resolve({ done: true, value: undefined })
    }
    const next = (): Promise<IteratorResult<T, undefined>> => {
      if (this.destroyed) return end()
      if (this.#reading !== undefined) return this.#reading.then(next, next)
      if (this.#next < this.#rows.length)
        return Promise.resolve({ done: false, value: this.convert(this.#rows[this.#next++]) })
      const reading = this.#refill().finally(() => (this.#reading = undefined))
      this.#reading = reading
      return reading.then(
        (more) => (more ? next() : end()),
        (error: unknown) => (this.destroyed ? end() : end().then(() => Promise.reject(error as Error))),
      )
    }
    const iterator = { next, return: end, [Symbol.asyncIterator]: () => iterator }
    return iterator as ReturnType<Readable[typeof Symbol.asyncIterator]>
  }

  /** False at the end of a complete answer. */
  async #refill(): Promise<boolean> {
    const batch = await this.run.batches.next()
    if (batch.done !== true) [this.#rows, this.#next] = [batch.value, 0]
    else if (this.run.incomplete !== undefined) throw this.run.incomplete
    return batch.done !== true
  }
}
