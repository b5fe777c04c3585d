/** Caches reformulations, the census and routes between queries. */

import { LRUCache } from 'lru-cache'
import { Deadline } from '../../../common/src/index.js'
import type { Literal } from '../../../deca/src/index.js'
import type { Search } from '../../../somerdfs/src/index.js'
import { CACHED_MS, MAX_CACHED_LITERALS, MAX_ROUTES, MAX_SHARED_LITERALS } from '../limits.js'
import type { Report } from '../messages/echo.js'
import type { MirrorUse } from '../types.js'
import type { Census } from './census.js'
import type { Invalidations } from './invalidations.js'

export interface CachedSearch {
  search: Search
  /** The mirrors that stood in for peers. */
  mirrored: readonly MirrorUse[]
  until: Deadline
  keys: string[]
  /** The ids of the waves of requests that it was computed from. */
  basis: readonly string[]
}

/**
 * Bounds the cached reformulations of all the peers in one process, since they slow garbage collection of the shared
 * heap. The cache that was added to longest ago is cleared first. The one that was added to last is never cleared.
 */
export class SharedCacheLimit {
  readonly #caches: LRUCache<object, () => void>

  constructor(readonly literals = MAX_SHARED_LITERALS) {
    this.#caches = new LRUCache({ maxSize: literals, noDisposeOnSet: true, dispose: (forget) => forget() })
  }

  take(cache: object, literals: number, forget: () => void): void {
    this.#caches.set(cache, forget, { size: Math.min(literals, this.literals) })
  }
}

/** What a peer caches between its queries: reformulations, the census and routes. It never caches facts. */
export class SearchCache {
  readonly #byInput = new Map<string, CachedSearch>()
  readonly #searches = new LRUCache<Search, CachedSearch>({
    maxSize: MAX_CACHED_LITERALS,
    sizeCalculation: ({ search }) => search.consequences.size + 1,
    dispose: (kept) => {
      for (const key of kept.keys) if (this.#byInput.get(key) === kept) this.#byInput.delete(key)
    },
  })
  readonly #routes = new LRUCache<string, readonly string[]>({ maxSize: MAX_ROUTES, sizeCalculation: () => 1 })
  #census: Census | undefined

  constructor(
    readonly invalidations: Invalidations,
    readonly cacheLimit?: SharedCacheLimit,
  ) {}

  recall(logic: string, input: Literal): CachedSearch | undefined {
    const kept = this.#byInput.get(`${logic} ${input}`)
    if (kept === undefined) return undefined
    if (kept.until.left === 0 || !kept.basis.every(this.invalidations.isCurrent)) this.#searches.delete(kept.search)
    return this.#searches.get(kept.search)
  }

  /** Keeps a complete search for as long as none of the waves that it rests on is invalidated. */
  keep(logic: string, inputs: readonly Literal[], made: Pick<CachedSearch, 'search' | 'basis' | 'mirrored'>): void {
    const { search } = made
    if (search.gaps.size > 0) return
    const kept = { ...made, until: new Deadline(CACHED_MS), keys: inputs.map((input) => `${logic} ${input}`) }
    if (!this.#searches.set(search, kept).has(search)) return
    for (const key of kept.keys) this.#byInput.set(key, kept)
    this.cacheLimit?.take(this, this.#searches.calculatedSize, () => this.#searches.clear())
  }

  get census(): Census | undefined {
    const census = this.#census
    return census && census.until.left > 0 && this.invalidations.isCurrent(census.search) ? census : undefined
  }

  set census(census: Census | undefined) {
    this.#census = census
  }

  routeTo(id: string): readonly string[] | undefined {
    return this.#routes.get(id)
  }

  learnRoutes(reports: readonly Omit<Report<unknown>, 'content'>[]): void {
    for (const { peer, route } of reports) {
      if (route.length > 0 && route.length <= (this.#routes.get(peer.id)?.length ?? Infinity))
        this.#routes.set(peer.id, route)
    }
  }

  forgetRoute(id: string): void {
    this.#routes.delete(id)
  }
}
