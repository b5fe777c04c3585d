/** Records what each operator of a plan really did, for `--explain`. */
import { entry } from '../../../common/src/index.js'
import type { Batch, Batches } from '../execution/batch.js'
import type { Plan } from '../plan/plan.js'

/** Over all the times that an operator was run. Its time includes that of the operators below it. */
export interface Measured {
  runs: number
  rows: number
  milliseconds: number
  /** What it received itself from other peers. Where several read at once, it may have some of another's. */
  bytes: number
}

const READS_PEERS = new Set<Plan['type']>(['scan', 'subplan', 'grade'])

export class Profile {
  /** The query's plan, once it has one. */
  plan: Plan | undefined
  readonly measured = new Map<Plan, Measured>()
  /** Replies come ahead of their reader, so they are put down to the operator that asked for rows last. */
  #reader: Measured | undefined
  #counted = 0

  /** @param received Tells how many bytes the query has had from other peers so far. */
  constructor(readonly received: () => number) {}

  of(plan: Plan): Measured {
    this.#countBytes()
    return entry(this.measured, plan, () => ({ runs: 0, rows: 0, milliseconds: 0, bytes: 0 }))
  }

  async *measure(plan: Plan, batches: Batches): AsyncGenerator<Batch> {
    const measured = this.of(plan)
    measured.runs++
    let since: number | undefined
    const start = (): void => {
      since = performance.now()
      this.#countBytes()
      if (READS_PEERS.has(plan.type)) this.#reader = measured
    }
    const stop = (): void => {
      if (since !== undefined) measured.milliseconds += performance.now() - since
      since = undefined
    }
    try {
      start()
      for await (const batch of batches) {
        stop()
        measured.rows += batch.size
        yield batch
        start()
      }
    } finally {
      stop()
    }
  }

  #countBytes(): void {
    const received = this.received()
    if (this.#reader !== undefined) this.#reader.bytes += received - this.#counted
    this.#counted = received
  }
}
