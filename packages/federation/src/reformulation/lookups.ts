/** Asks other peers whether they know some terms. The likeliest peers are asked first, up to a limit. */
import { deferred, entry, isAbsoluteIri, Pace, type TermKey } from '../../../common/src/index.js'
import type { PeerName } from '../../../deca/src/index.js'
import { Malformed, wire } from '../../../proto/src/index.js'
import {
  areKin,
  Lookup,
  MOST_SUGGESTED,
  nearestTo,
  USES,
  type Knowledge,
  type Wanted,
} from '../../../somerdfs/src/index.js'
import type { Store } from '../../../store/src/index.js'
import { Failure } from '../../../transport/src/index.js'
import { FETCH_SHARE, SEARCH_SHARE } from '../limits.js'
import type { Messenger } from '../messages/messenger.js'
import type { Census } from './census.js'
import type { NetworkContext } from './network-context.js'

/** The most peers that one lookup asks, and the most of them before the census is consulted. */
export const MAX_ASKED = 64
const MAX_ASKED_FIRST = 8
const TERMS_PER_REQUEST = 1_024
/** A longer IRI is not looked up. */
export const MAX_LOOKED_UP_LENGTH = 1_024

export function serveLookups(messenger: Messenger, store: Store): void {
  messenger.serve('lookup', async ({ terms }, { signal }) => {
    if (terms.length > TERMS_PER_REQUEST || terms.some(({ term }) => term.length > MAX_LOOKED_UP_LENGTH))
      throw new Malformed('a lookup is too long')
    const wanted = terms.map(({ term, use }) => ({ term, use: USES.find((each) => each === use) ?? 'thing' }))
    const snapshot = store.snapshot()
    try {
      return { terms: await new Lookup(snapshot, new Pace(signal)).of(wanted) }
    } finally {
      snapshot.release()
    }
  })
}

export type Unknown = Wanted & Omit<Knowledge, 'known'>

/** Terms that no peer asked so far knows. */
export class UnknownTermSearch {
  /** How many peers have been heard, this one included, and whether that is all that could know. */
  heard = 1
  hasAskedEveryone = false
  /** Whether some peer that was to be asked could not be. */
  hasFailed = false
  #left: Unknown[]
  readonly #asked = new Set<string>()

  /** @param own What this peer knows of each. */
  constructor(wanted: readonly Wanted[], own: readonly Knowledge[]) {
    this.#left = wanted.flatMap((each, at) => (own[at].known ? [] : { ...each, ...own[at] }))
  }

  list(): readonly Unknown[] {
    return this.#left
  }

  /** @param likely Peers to ask before any others, beside the terms' owners and the neighbours. */
  async ask(context: NetworkContext, likely: readonly PeerName[] = []): Promise<void> {
    const { directory } = context.searchServer
    const owners = this.#left.flatMap(({ term }) => directory.ownerOf(term) ?? [])
    const first = new Map<string, readonly string[]>()
    for (const peer of [...owners, ...likely, ...directory.links.all()]) {
      const route = directory.links.get(peer.id)?.channel ? [peer.id] : context.searchCache.routeTo(peer.id)
      if (route !== undefined && first.size < MAX_ASKED_FIRST && !context.isBlocked(peer)) first.set(peer.id, route)
    }
    await this.#askAll(context, [...first], SEARCH_SHARE / 2)
    if (this.#left.length === 0) return

    const census = await context.census()
    const rest = this.#ranked(census).filter((peer) => !this.#asked.has(peer.id) && !context.isBlocked(peer))
    const chosen = rest.slice(0, MAX_ASKED - this.#asked.size)
    const routes = chosen.map(({ id }): [string, readonly string[]] => [id, census.present.get(id)?.route ?? []])
    this.hasFailed = !(await this.#askAll(context, routes, FETCH_SHARE))
    this.hasFailed ||= [...census.absent.values()].some(
      (peer) => peer.hidesPeers || !(peer.empty || context.isBlocked(peer)),
    )
    this.hasAskedEveryone = !this.hasFailed && chosen.length === rest.length
  }

  /** The peers that share any triples. Owners, then users, of a namespace like a term's come first, each by size. */
  #ranked(census: Census): PeerName[] {
    const terms = this.#left.slice(0, MAX_ASKED).map(({ term }) => term)
    const holders = census.holders()
    if (holders.length <= MAX_ASKED) return holders.map(({ peer }) => peer)
    const verdicts = new Map<string, boolean>()
    const isLike = (prefix: string): boolean =>
      entry(verdicts, prefix, () => terms.some((term) => term.startsWith(prefix) || areKin(term, prefix)))
    const rankOf = ({ id }: PeerName): number => {
      const { namespaces = [], usage } = census.present.get(id) ?? {}
      return namespaces.some(isLike) ? 0 : usage?.uses.some(isLike) ? 1 : 2
    }
    return holders
      .map(({ peer, facts }) => ({ peer, facts, rank: rankOf(peer) }))
      .sort((a, b) => a.rank - b.rank || b.facts - a.facts)
      .map(({ peer }) => peer)
  }

  /** Tells whether all of them answered. It waits for none once every term is known. */
  async #askAll(
    context: NetworkContext,
    routes: readonly [string, readonly string[]][],
    share: number,
  ): Promise<boolean> {
    const wanted = this.#left
    if (wanted.length === 0) return true
    const { messenger } = context.searchServer
    const callOptions = context.callOptions(share)
    const allKnown = deferred<boolean>()
    const askOne = async ([id, route]: (typeof routes)[number]): Promise<boolean> => {
      try {
        for (let from = 0; from < wanted.length && this.#left.length > 0; from += TERMS_PER_REQUEST) {
          const terms = wanted.slice(from, from + TERMS_PER_REQUEST)
          this.#record(
            terms,
            wire.lookedUp.decode(await messenger.request(route, 'lookup', { terms }, callOptions)).terms,
          )
        }
      } catch (error) {
        if (error instanceof Failure || error instanceof Malformed) return false
        throw error
      }
      this.#asked.add(id)
      this.heard++
      if (this.#left.length === 0) allKnown.resolve(true)
      return true
    }
    return Promise.race([allKnown.promise, Promise.all(routes.map(askOne)).then((all) => all.every(Boolean))])
  }

  #record(asked: readonly Unknown[], replies: readonly Knowledge[]): void {
    if (replies.length !== asked.length) throw new Malformed('its reply was malformed')
    const isTerm = (term: TermKey): boolean => term.length <= MAX_LOOKED_UP_LENGTH && isAbsoluteIri(term)
    for (const [at, unknown] of asked.entries()) {
      const near = replies[at].near.slice(0, MOST_SUGGESTED).filter(isTerm)
      if (near.length > 0) unknown.near = nearestTo(unknown.term, [...unknown.near, ...near], unknown.use === 'thing')
      unknown.declared ||= replies[at].declared
    }
    const known = new Set(asked.filter((_, at) => replies[at].known))
    this.#left = this.#left.filter((each) => !known.has(each))
  }
}
