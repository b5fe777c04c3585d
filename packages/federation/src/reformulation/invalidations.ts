/**
 * Invalidates cached reformulations. A peer remembers which link each search first came by. When anything changes that
 * a search could have seen, the peer sends an invalidation back along that link, and so on to the querying peer.
 */
import { randomBytes } from 'node:crypto'
import { entry, waitAtMost } from '../../../common/src/index.js'
import type { Link } from '../directory/links.js'
import { MAX_SEARCHES } from '../limits.js'
import type { Messenger } from '../messages/messenger.js'

export class Invalidations {
  /** Oldest first. Our own searches came by no link. */
  readonly #searches = new Map<string, Link | undefined>()
  /** Grows whenever anything changes that a search could have seen here. */
  revision = 0
  /** Is called each time that it does. */
  onChange: () => void = () => undefined

  constructor(readonly messenger: Messenger) {
    messenger.serve('invalidate', async ({ searches }, { deadline }) => {
      await waitAtMost(deadline.left, this.#invalidate(searches))
      return {}
    })
  }

  /** Names a search of our own. Nobody can foresee the name, so no report can be had for it beforehand. */
  begin(): string {
    const search = this.messenger.selfId + randomBytes(9).toString('base64url')
    this.#remember(search, undefined)
    return search
  }

  /** Call this before reading anything for the search, so that no later change goes unreported. */
  watch(search: string, link: Link): void {
    if (!this.#searches.has(search) && !search.startsWith(this.messenger.selfId)) this.#remember(search, link)
  }

  /** Whether what one of our own searches found still holds. */
  readonly isCurrent = (search: string): boolean => this.#searches.has(search)

  /** Resolves once the peers that started the searches have been told. */
  invalidateAll(): Promise<void> {
    this.revision++
    this.onChange()
    return this.#invalidate([...this.#searches.keys()])
  }

  /** Marks one of our own searches as never to be relied on again. */
  forget(search: string): void {
    this.#searches.delete(search)
  }

  invalidateOwn(): void {
    for (const [search, link] of this.#searches) if (link === undefined) this.#searches.delete(search)
  }

  #remember(search: string, link: Link | undefined): void {
    // A search that is evicted can no longer be watched, so it is invalidated.
    if (this.#searches.size >= MAX_SEARCHES)
      void this.#invalidate([...this.#searches.keys()].slice(0, MAX_SEARCHES / 8))
    this.#searches.set(search, link)
  }

  async #invalidate(searches: readonly string[]): Promise<void> {
    const byLink = new Map<Link, string[]>()
    for (const search of searches) {
      const link = this.#searches.get(search)
      this.#searches.delete(search)
      // The far end of a link that is down has invalidated everything already.
      if (link?.channel !== undefined) entry(byLink, link, () => []).push(search)
    }
    await Promise.all(
      Array.from(byLink, ([link, theirs]) => this.messenger.push(link, 'invalidate', { searches: theirs })),
    )
  }
}
