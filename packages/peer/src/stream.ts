import { Readable } from 'node:stream'
import type { Row } from '../../sparql/src/index.js'
import type { Run } from './answering.js'

/** A run's rows as a Node stream. Destroying it stops the run. */
export function resultStream(run: Run, convert: (row: Row) => object): Readable {
  let rows: Row[] = []
  let next = 0
  // A stream that fails drops what it has buffered. With no buffer, every row is read before the error is raised.
  return new Readable({
    objectMode: true,
    highWaterMark: 0,
    read() {
      if (next < rows.length) {
        this.push(convert(rows[next++]))
        return
      }
      run.batches.next().then(
        (batch) => {
          if (batch.done !== true) {
            ;[rows, next] = [batch.value, 1]
            this.push(convert(rows[0]))
          } else if (run.incomplete === undefined) this.push(null)
          else this.destroy(run.incomplete)
        },
        (error: unknown) => this.destroy(error as Error),
      )
    },
    destroy(error, done) {
      run.cancel()
      run.batches.return(undefined).then(
        () => done(error),
        () => done(error),
      )
    },
  })
}
