/**
 * The querying peer's side of DECA. One wave of requests is usually enough: the peer sends the literals to itself, and
 * each peer forwards them. It then checks that every relevant peer has replied, and asks the rest by other routes.
 */
import type { Cut } from '../../../annotations/src/index.js'
import { entry, Pace, type Missing } from '../../../common/src/index.js'
import { Consequences, type Detour, type Finding, type Literal, type PeerName } from '../../../deca/src/index.js'
import type { Axiom, Logic, Search } from '../../../somerdfs/src/index.js'
import { addressOf, nameOf } from '../directory/namespaces.js'
import { SEARCH_SHARE } from '../limits.js'
import { readFindings } from '../messages/findings.js'
import { writeLogic } from '../messages/logics.js'
import type { Grant } from '../outlines/grants.js'
import type { Census } from './census.js'
import { CopiedMappings } from './copied-mappings.js'
import type { NetworkContext } from './network-context.js'
import { RepliesOnBehalf } from './replies-on-behalf.js'
import { purposeOf, type WaveHeader } from './search-server.js'

/** How many times a peer is asked directly before it counts as missing. */
const ATTEMPTS = 2
/** How many literals are processed between yields to the event loop. */
const STRIDE = 512

export class Searcher {
  readonly consequences = new Consequences<Axiom>()
  readonly gaps = new Map<Literal, Missing[]>()
  readonly basis = new Set<string>()
  readonly onBehalf: RepliesOnBehalf
  readonly #copies: CopiedMappings
  readonly #expected = new Set<Literal>()
  readonly #foundInCensus = new Set<Literal>()
  readonly #attempts = new Map<string, number>()
  #waveHeader: WaveHeader | undefined

  /** @param grants With these, the search is confidential: it sends no literal, and reads the peers' outlines instead. */
  constructor(
    readonly context: NetworkContext,
    readonly logic: Logic,
    readonly cut: Cut | undefined,
    readonly grants?: readonly Grant[],
  ) {
    this.#copies = new CopiedMappings(context, this.consequences, logic, cut)
    this.onBehalf = new RepliesOnBehalf(context, logic, cut, {
      consequences: this.consequences,
      basis: this.basis,
      withoutBlocked: (reporter, finding) => this.#withoutBlocked(reporter, finding),
      expectFromCensus: (literal) => this.#expectFromCensus(literal),
    })
  }

  /** Starts from what a search without the grants has found. */
  absorb({ consequences, gaps }: Search): void {
    this.consequences.absorb(consequences)
    for (const [literal, causes] of gaps) this.#recordGap(literal, [...causes])
    for (const literal of consequences.literals()) {
      this.#expected.add(literal)
      this.#foundInCensus.add(literal)
      this.#recordGrants(literal)
    }
  }

  async send(inputs: Literal[]): Promise<void> {
    for (const input of inputs) this.consequences.expect(input, this.context.self)
    for (
      let detours: Detour[] = [{ route: [], literals: inputs }];
      detours.length > 0;
      detours = await this.#outstanding()
    ) {
      await (this.grants ? this.onBehalf.fromOutlines(detours) : this.#wave(detours))
    }
  }

  #recordGrants(literal: Literal): void {
    for (const { outline } of this.grants ?? [])
      this.consequences.record(outline.peer, outline.find(literal, this.logic, this.cut))
  }

  async #wave(detours: Detour[]): Promise<void> {
    const { context } = this
    const waveHeader = (this.#waveHeader ??= context.waveHeader())
    this.basis.add(waveHeader.search)
    const callOptions = context.callOptions(SEARCH_SHARE)
    const echo = await context.searchServer.ask(
      waveHeader,
      writeLogic(this.logic, this.cut),
      { literals: [], detours },
      callOptions,
    )
    const echoes = context.unfold(echo, purposeOf(waveHeader, writeLogic(this.logic, this.cut)), readFindings)
    context.noteSearch(echoes)
    for (const { peer, route, content } of echoes.reports) {
      if (this.logic.hasDisjunctions && route.length > 1 && content.some(({ splits }) => splits.length > 0))
        context.caseRouter.routes.set(peer.id, route)
    }
    for (const failure of echoes.failures) context.noteFailure(failure, callOptions.deadline)
    // A peer replies once for each literal of a search, so a lost reply can be had only by starting a new search.
    if (echoes.failures.length > 0) this.#waveHeader = undefined
    const pace = new Pace(context.signal)
    for (const { peer, content } of echoes.reports) {
      for (const [at, finding] of content.entries()) {
        const counted = this.#withoutBlocked(peer, finding)
        this.consequences.record(peer, counted)
        this.#copies.note(peer, counted)
        if (at % STRIDE === STRIDE - 1) await pace.breathe()
      }
    }
  }

  /** Drops what blocked peers stated. A blocked reporter's referrals to other peers are still followed. */
  #withoutBlocked(reporter: PeerName, finding: Finding<Axiom>): Finding<Axiom> {
    const { context } = this
    if (context.searchServer.directory.links.blocked.size === 0 && !context.requester) return finding
    const counts = ({ author }: { author: PeerName }): boolean => !context.isBlocked(author)
    const [steps, splits] = [finding.steps.filter(counts), finding.splits.filter(counts)]
    if (!context.isBlocked(reporter)) return { ...finding, steps, splits }
    const referrals = [...finding.referrals, ...[...steps, ...splits].map(({ author }) => author)]
    return { ...finding, steps: [], splits: [], facts: 0, referrals }
  }

  /** The routes to the peers that have yet to reply, with their literals. Unreachable peers are recorded as gaps. */
  async #outstanding(): Promise<Detour[]> {
    const { context } = this
    const unheard = new Map<string, { peer: PeerName; literals: Literal[] }>()
    const pace = new Pace(context.signal)
    let seen = 0
    await this.#copies.check()
    for (const literal of this.consequences.literals()) {
      if (++seen % STRIDE === 0) await pace.breathe()
      await this.#expectUnreferred(literal)
      if (this.consequences.isDoubted(literal) && !this.consequences.isOwned(literal))
        await this.#expectFromCensus(literal)
      for (const peer of this.consequences.unheard(literal)) {
        const known = this.gaps.get(literal)?.some(({ id }) => id === peer.id) ?? false
        if (!known) entry(unheard, peer.id, () => ({ peer, literals: [] })).literals.push(literal)
      }
    }

    const detours: Detour[] = []
    let hasPresumed = false
    for (const { peer, literals: all } of unheard.values()) {
      const literals = context.isOutOfTime ? all : await this.#literalsNeededFrom(peer, all)
      if (literals.length === 0) continue
      const attempts = literals.map((literal) => `${peer.id} ${literal}`)
      const spent =
        context.isOutOfTime ||
        context.avoids(peer.id) ||
        attempts.every((key) => (this.#attempts.get(key) ?? 0) >= ATTEMPTS)
      for (const key of attempts) this.#attempts.set(key, (this.#attempts.get(key) ?? 0) + 1)
      // A peer on the route may have dropped the reply silently, so the last attempt starts a new search.
      if (attempts.some((key) => this.#attempts.get(key) === ATTEMPTS)) this.#waveHeader = undefined
      const census = spent ? undefined : await context.census()
      const route = census?.present.get(peer.id)?.route
      if (route !== undefined) {
        detours.push({ route, literals })
        continue
      }
      const unknown = context.isOutOfTime ? literals : await this.onBehalf.forAbsent(peer, literals)
      hasPresumed ||= unknown.length < literals.length
      for (const literal of unknown)
        this.#recordGap(literal, census ? context.unreachable(peer, census) : [context.missing(peer)])
      if (!context.isOutOfTime) detours.push(...this.#detoursAround(peer, unknown, await context.census()))
    }
    // The peers that a presumed reply refers to have yet to be asked.
    return hasPresumed && detours.length === 0 ? this.#outstanding() : detours
  }

  /**
   * An absent owner cannot say which of its neighbours have mappings or facts in its terms, so all of them are asked.
   */
  #detoursAround(peer: PeerName, all: Literal[], census: Census): Detour[] {
    const literals = all.filter((literal) => census.ownersOf(addressOf(literal)).some(({ id }) => id === peer.id))
    return (literals.length > 0 ? (census.absent.get(peer.id)?.neighbours ?? []) : []).flatMap((id) => {
      const route = census.present.get(id)?.route ?? []
      return route.length > 0 ? { route, literals } : []
    })
  }

  /** The literals on which a peer's reply is needed: none if it has left, and only those that it may own if blocked. */
  async #literalsNeededFrom(peer: PeerName, literals: Literal[]): Promise<Literal[]> {
    const { context } = this
    if (context.avoids(peer.id) && !context.isBlocked(peer)) return literals
    const census = await context.census()
    const mayOwn = (literal: Literal): boolean =>
      !census.knows(peer.id) || census.ownersOf(addressOf(literal)).some(({ id }) => id === peer.id)
    const owed = census.hasLeft(peer.id) ? [] : context.isBlocked(peer) ? literals.filter(mayOwn) : literals
    if (owed.length < literals.length) this.basis.add(census.search)
    return owed
  }

  /**
   * Expects replies from the peers that no referral would name: this peer, the peers with cards, the users of a crowded
   * prefix, and an owner that is not a neighbour.
   */
  async #expectUnreferred(literal: Literal): Promise<void> {
    if (this.#expected.has(literal)) return
    this.#expected.add(literal)
    const { context } = this
    const { directory } = context.searchServer
    const expect = (peer: PeerName): void => this.consequences.expect(literal, nameOf(peer))

    // Reading our own schema is free, and overrides any stale copy of our mappings that a neighbour reported.
    this.consequences.record(context.self, directory.site(this.logic, this.cut).find(literal))
    this.#recordGrants(literal)
    directory.cardsFor(literal, this.logic).forEach(expect)
    const isKnown = this.consequences.isOwned(literal) || directory.isCoveredByCards(literal)
    if (!isKnown || directory.cards.isCrowded(addressOf(literal))) await this.#expectFromCensus(literal)
  }

  /** Uses the census to find a literal's owner and, if its prefix is crowded, the peers that use it. */
  async #expectFromCensus(literal: Literal): Promise<void> {
    if (this.#foundInCensus.size === this.#foundInCensus.add(literal).size) return
    const { context } = this
    const expect = (peer: PeerName): void => this.consequences.expect(literal, nameOf(peer))
    const address = addressOf(literal)
    const isCrowded = context.searchServer.directory.cards.isCrowded(address)
    const census = await context.census()
    this.basis.add(census.search)
    const owners = census.ownersOf(address)
    owners.forEach(expect)
    if (isCrowded) census.usersOf((prefix) => address.startsWith(prefix), this.logic.hasDisjunctions).forEach(expect)
    if (isCrowded || owners.length === 0)
      this.#recordGap(
        literal,
        census.absentCutPeers().map((cutPeer) => context.missing(cutPeer)),
      )
  }

  #recordGap(literal: Literal, causes: Missing[]): void {
    if (causes.length > 0) entry(this.gaps, literal, () => []).push(...causes)
  }
}
