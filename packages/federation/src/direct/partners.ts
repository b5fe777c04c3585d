/** Decides when a direct connection would pay, from what has lately been relayed to each peer. */
import { LRUCache } from 'lru-cache'
import {
  DIRECT_AFTER_BYTES,
  DIRECT_AFTER_JOBS,
  DIRECT_AFTER_REQUESTS,
  DIRECT_IDLE_TICKS,
  FIRST_BACKOFF_TICKS,
  LAST_BACKOFF_TICKS,
  MAX_DIRECT,
  MAX_PARTNERS,
} from '../limits.js'

interface Demand {
  /** At 1, a handshake is taken to cost less than relaying has. */
  score: number
  /** The number of the job that last asked, and the tick at which it did. */
  job: number
  at: number
}

interface Dialling {
  /** Where it was last reached. */
  addresses: readonly string[]
  backoff: number
  /** The tick before which it is not dialled again. */
  notBefore: number
}

export class Partners {
  readonly #demand = new Map<string, Demand>()
  readonly #dialling = new LRUCache<string, Dialling>({ maxSize: MAX_PARTNERS, sizeCalculation: () => 1 })
  /** The requests of one job, such as a query, share its signal. */
  readonly #jobs = new WeakMap<AbortSignal, number>()
  #lastJob = 0
  #now = 0

  /** Counts a relayed request and its reply. Returns whether the peer is now worth dialling. */
  noteRelayed(id: string, bytes: number, signal: AbortSignal | undefined): boolean {
    let demand = this.#demand.get(id)
    if (demand === undefined) {
      if (this.#demand.size >= MAX_PARTNERS) return false
      this.#demand.set(id, (demand = { score: 0, job: 0, at: 0 }))
    }
    const job = signal === undefined ? demand.job : this.#numberOf(signal)
    demand.score += 1 / (job > demand.job ? DIRECT_AFTER_JOBS : DIRECT_AFTER_REQUESTS) + bytes / DIRECT_AFTER_BYTES
    demand.job = Math.max(job, demand.job)
    demand.at = this.#now
    // The more partners there are for each place in the pool, the less one connection saves of a query's time.
    const threshold = Math.ceil(this.#demand.size / MAX_DIRECT)
    return demand.score >= threshold && this.#now >= (this.#dialling.get(id)?.notBefore ?? 0)
  }

  addressesOf(id: string): readonly string[] {
    return this.#dialling.get(id)?.addresses ?? []
  }

  /**
   * Notes that a connection has ended, or could not be made. It must earn the next one afresh.
   * @param addresses Where the peer was reached, if it was.
   */
  noteEnd(id: string, addresses: readonly string[], hasFailed: boolean): void {
    const last = this.#dialling.get(id)?.backoff ?? 0
    const backoff = hasFailed ? Math.min(LAST_BACKOFF_TICKS, Math.max(FIRST_BACKOFF_TICKS, 2 * last)) : 0
    this.#dialling.set(id, { addresses, backoff, notBefore: this.#now + backoff })
    this.#demand.delete(id)
  }

  tick(): void {
    this.#now++
    for (const [id, { at }] of this.#demand) if (this.#now - at > DIRECT_IDLE_TICKS) this.#demand.delete(id)
  }

  #numberOf(signal: AbortSignal): number {
    const known = this.#jobs.get(signal)
    if (known === undefined) this.#jobs.set(signal, ++this.#lastJob)
    return known ?? this.#lastJob
  }
}
