/**
 * The querying peer's side of DECA. One wave of requests is usually enough: the peer sends the literals to itself, and
 * each peer forwards them. It then checks that every relevant peer has replied, and asks the rest by other routes.
 */
import type { Cut } from '../../../annotations/src/index.js'
import { entry, Pace, Summary, type Missing } from '../../../common/src/index.js'
import {
  Consequences,
  Survey,
  type Asker,
  type Detour,
  type Finding,
  type Literal,
  type PeerName,
} from '../../../deca/src/index.js'
import { PROPOSITIONAL_LOGIC, type Axiom, type Logic, type Search } from '../../../somerdfs/src/index.js'
import { addressOf, nameOf } from '../directory/namespaces.js'
import { SEARCH_SHARE } from '../limits.js'
import { unfold } from '../messages/echo.js'
import { readFindings } from '../messages/findings.js'
import { writeLogic } from '../messages/logics.js'
import { PRESUMED_FACTS, type Census } from './census.js'
import type { NetworkContext } from './network-context.js'
import type { WaveHeader } from './search-server.js'

/** How many times a peer is asked directly before it counts as missing. */
const ATTEMPTS = 2
/** How many literals are processed between yields to the event loop. */
const STRIDE = 512

export async function search(
  context: NetworkContext,
  inputs: readonly Literal[],
  logic: Logic,
  cut?: Cut,
): Promise<Map<Literal, Search>> {
  const found = new Map<Literal, Search>()
  for (const input of inputs) {
    const kept = context.searchCache.recall(writeLogic(logic, cut), input)
    if (kept !== undefined) found.set(input, kept)
  }
  const fresh = inputs.filter((input) => !found.has(input))
  if (fresh.length > 0) {
    const searcher = new Searcher(context, logic, cut)
    await searcher.send(fresh)
    const made = { consequences: searcher.consequences, gaps: searcher.gaps }
    context.searchCache.keep(writeLogic(logic, cut), fresh, made, [...searcher.basis])
    for (const input of fresh) found.set(input, made)
  }
  return found
}

/** Makes the `Asker` with which DECA reasons on clauses of any length. Its results are not cached for other queries. */
export function askerOf(context: NetworkContext, logic: Logic, cut?: Cut): Asker<Axiom> {
  const without = [...context.searchServer.directory.links.blocked.keys()]
  return {
    logic: writeLogic(logic, cut),
    without,
    survey: new Survey(new Searcher(context, logic, cut)),
    cases: context.caseRouter.cases,
  }
}

class Searcher {
  readonly consequences = new Consequences<Axiom>()
  readonly gaps = new Map<Literal, Missing[]>()
  readonly basis = new Set<string>()
  readonly #expected = new Set<Literal>()
  readonly #foundInCensus = new Set<Literal>()
  readonly #attempts = new Map<string, number>()
  #waveHeader: WaveHeader | undefined

  constructor(
    readonly context: NetworkContext,
    readonly logic: Logic,
    readonly cut: Cut | undefined,
  ) {}

  async send(inputs: Literal[]): Promise<void> {
    for (const input of inputs) this.consequences.expect(input, this.context.self)
    for (
      let detours: Detour[] = [{ route: [], literals: inputs }];
      detours.length > 0;
      detours = await this.#outstanding()
    ) {
      await this.#wave(detours)
    }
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
    const echoes = unfold(context.self, echo, readFindings)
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
        this.consequences.record(peer, this.#withoutBlocked(peer, finding))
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
      const unknown = context.isOutOfTime ? literals : await this.#presume(peer, literals)
      hasPresumed ||= unknown.length < literals.length
      for (const literal of unknown)
        this.#recordGap(literal, census ? context.unreachable(peer, census) : [context.missing(peer)])
      if (!context.isOutOfTime) detours.push(...this.#detoursAround(peer, unknown, await context.census()))
    }
    // The peers that a presumed reply refers to have yet to be asked.
    return hasPresumed && detours.length === 0 ? this.#outstanding() : detours
  }

  /**
   * Replies for a peer that is down, from its last summary, on the literals for which it had no axiom. It is then a holder
   * like any other, and spoils an answer only if facts are to be fetched from it. Returns the other literals.
   */
  async #presume(peer: PeerName, literals: Literal[]): Promise<Literal[]> {
    const census = await this.context.census()
    const { graphs, neighbours = [] } = census.absent.get(peer.id) ?? {}
    // In that logic a peer also reasons with statements that it derives from its neighbours' mappings.
    if (graphs === undefined || this.logic === PROPOSITIONAL_LOGIC) return literals
    this.basis.add(census.search)
    const [subjects, objects] = (['subjects', 'objects'] as const).map((end) =>
      Summary.unionOf(graphs.map(({ ends }) => ends[end])),
    )
    const unknown: Literal[] = []
    for (const literal of literals) {
      if (this.logic.infers && graphs.some((graph) => graph.mayHaveAxiomsFor(literal))) {
        unknown.push(literal)
        continue
      }
      const owned = census.ownersOf(addressOf(literal)).some(({ id }) => id === peer.id)
      const hasFacts = !this.context.isBlocked(peer) && graphs.some((graph) => graph.mayHaveFactsFor(literal, this.cut))
      this.consequences.record(peer, {
        ...{ literal, steps: [], splits: [], owned, isPresumed: true },
        facts: hasFacts ? PRESUMED_FACTS : 0,
        summary: { subjects, objects, revision: 0 },
        // An owner would have named the neighbours that hold something for its term. Any other peer, the owner.
        referrals: owned ? neighbours.flatMap((id) => census.present.get(id) ?? []).map(nameOf) : [],
      })
      if (!owned) await this.#expectFromCensus(literal)
    }
    return unknown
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
