/** Records what each operator of a plan really did, for `--explain`. */
import { entry } from '../../../common/src/index.js'
import type { Batch, Batches } from '../execution/batch.js'
import type { Plan } from '../plan/plan.js'

/** Over all the times that an operator was run. Its time and its bytes include those of the operators below it. */
export interface Measured {
  runs: number
  rows: number
  milliseconds: number
  /** Received from other peers. */
  bytes: number
}

export class Profile {
  /** The query's plan, once it has one. */
  plan: Plan | undefined
  readonly measured = new Map<Plan, Measured>()

  /** @param received Tells how many bytes the query has had from other peers so far. */
  constructor(readonly received: () => number) {}

  of(plan: Plan): Measured {
    return entry(this.measured, plan, () => ({ runs: 0, rows: 0, milliseconds: 0, bytes: 0 }))
  }

  async *measure(plan: Plan, batches: Batches): AsyncGenerator<Batch> {
    const measured = this.of(plan)
    measured.runs++
    let since: [time: number, bytes: number] | undefined = [performance.now(), this.received()]
    const stop = (): void => {
      if (since === undefined) return
      measured.milliseconds += performance.now() - since[0]
      measured.bytes += this.received() - since[1]
      since = undefined
    }
    try {
      for await (const batch of batches) {
        stop()
        measured.rows += batch.size
        yield batch
        since = [performance.now(), this.received()]
      }
    } finally {
      stop()
    }
  }
}
