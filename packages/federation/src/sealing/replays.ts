/**
 * Lets each sealed request be served once. As in Kerberos, a request has a time and a nonce, and the receiver keeps the
 * nonces of recent requests and refuses older ones. The time is by the receiver's clock, which every reply tells, so the
 * peers' clocks need not agree.
 */
import { MAX_NONCES, NONCE_MS } from '../limits.js'

/** Milliseconds since 1970. It does not go back while the process runs. */
export const clock = (): number => performance.timeOrigin + performance.now()

export class ReplayGuard {
  /** The stamp of each nonce, in order of arrival. */
  readonly #seen = new Map<string, number>()
  /** A request with a stamp up to this may have been served and forgotten, or served before this peer started. */
  #floor = clock()

  admits(nonce: Uint8Array, stamp: number): boolean {
    const name = Buffer.from(nonce).toString('latin1')
    // A stamp from the future would be good again after a restart.
    if (!(stamp > this.#floor && stamp <= clock()) || this.#seen.has(name)) return false
    this.#seen.set(name, stamp)
    if (this.#seen.size > MAX_NONCES) this.#forgetWhile(() => this.#seen.size > MAX_NONCES / 2)
    return true
  }

  tick(): void {
    const oldest = clock() - NONCE_MS
    this.#forgetWhile((stamp) => stamp < oldest)
  }

  #forgetWhile(isDue: (stamp: number) => boolean): void {
    for (const [name, stamp] of this.#seen) {
      if (!isDue(stamp)) return
      this.#seen.delete(name)
      this.#floor = Math.max(this.#floor, stamp)
    }
  }
}
