/**
 * A prefix that is on cards, and that no card owns, is taken to have no owner. That is safe only once every peer has
 * had the chance to claim it. So each peer keeps, for each link, the new prefixes that the other end has not yet
 * acknowledged.
 */
import { entry } from '../../../common/src/index.js'

export class UnconfirmedPrefixes {
  /** By the link's id. */
  readonly #unanswered = new Map<string, Set<string>>()

  constructor(stored: Record<string, string[]> = {}) {
    for (const [link, prefixes] of Object.entries(stored)) this.raise(link, prefixes)
  }

  toJSON(): Record<string, string[]> {
    return Object.fromEntries(Array.from(this.#unanswered, ([link, prefixes]) => [link, [...prefixes]]))
  }

  at(link: string): string[] {
    return [...(this.#unanswered.get(link) ?? [])]
  }

  raise(link: string, prefixes: readonly string[]): void {
    for (const prefix of prefixes) entry(this.#unanswered, link, () => new Set()).add(prefix)
  }

  /** Returns true if this call confirmed the last of the link's prefixes. */
  settle(link: string, prefixes: readonly string[]): boolean {
    const left = this.#unanswered.get(link)
    for (const prefix of prefixes) left?.delete(prefix)
    return left?.size === 0 && this.#unanswered.delete(link)
  }

  covers(address: string): boolean {
    for (const prefixes of this.#unanswered.values())
      for (const prefix of prefixes) if (address.startsWith(prefix)) return true
    return false
  }
}
