/**
 * The asker's side of DECA. One wave is usually all: the asker solicits itself, and the peers do the rest.
 * It then checks that everyone who matters was heard, and goes after any who were not by another route.
 */
import type { Cut } from '../../../annotations/src/index.js'
import { entry, Pace, type Missing } from '../../../common/src/index.js'
import {
  Consequences,
  Survey,
  type Asker,
  type Detour,
  type Finding,
  type Literal,
  type PeerName,
} from '../../../deca/src/index.js'
import type { Axiom, Logic, Search } from '../../../somerdfs/src/index.js'
import { addressOf, nameOf } from '../directory/namespaces.js'
import { SEARCH_SHARE } from '../limits.js'
import { unfold } from '../messages/echo.js'
import { readFindings } from '../messages/findings.js'
import { writeLogic } from '../messages/logics.js'
import type { Census } from './census.js'
import type { NetworkContext } from './network-context.js'
import type { WaveHeader } from './search-server.js'

/** How often one peer is sent for directly before it counts as missing. */
const ATTEMPTS = 2
/** How many literals are seen to between chances for other work to run. */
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

/** The means to reason with clauses of any length. What its waves find is not kept for another query. */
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
  readonly #placed = new Set<Literal>()
  readonly #sought = new Set<Literal>()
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
    // Peers do not repeat themselves within a search, so what was lost can be had only in a new one.
    if (echoes.failures.length > 0) this.#waveHeader = undefined
    const pace = new Pace(context.signal)
    for (const { peer, content } of echoes.reports) {
      for (const [at, finding] of content.entries()) {
        this.consequences.record(peer, this.#sifted(peer, finding))
        if (at % STRIDE === STRIDE - 1) await pace.breathe()
      }
    }
  }

  /** Without what a blocked peer stated. Such a peer may still say who else has something for one of its terms. */
  #sifted(reporter: PeerName, finding: Finding<Axiom>): Finding<Axiom> {
    const { context } = this
    if (context.searchServer.directory.links.blocked.size === 0 && !context.behalf) return finding
    const counts = ({ author }: { author: PeerName }): boolean => !context.isBlocked(author)
    const [steps, splits] = [finding.steps.filter(counts), finding.splits.filter(counts)]
    if (!context.isBlocked(reporter)) return { ...finding, steps, splits }
    const referrals = [...finding.referrals, ...[...steps, ...splits].map(({ author }) => author)]
    return { ...finding, steps: [], splits: [], facts: 0, referrals }
  }

  /** Who is still to be heard on what, and the way there. Those who cannot be are entered as gaps. */
  async #outstanding(): Promise<Detour[]> {
    const { context } = this
    const unheard = new Map<string, { peer: PeerName; literals: Literal[] }>()
    const pace = new Pace(context.signal)
    let seen = 0
    for (const literal of this.consequences.literals()) {
      if (++seen % STRIDE === 0) await pace.breathe()
      await this.#place(literal)
      if (this.consequences.isDoubted(literal) && !this.consequences.isOwned(literal)) await this.#seek(literal)
      for (const peer of this.consequences.unheard(literal)) {
        const known = this.gaps.get(literal)?.some(({ id }) => id === peer.id) ?? false
        if (!known) entry(unheard, peer.id, () => ({ peer, literals: [] })).literals.push(literal)
      }
    }

    const detours: Detour[] = []
    for (const { peer, literals: all } of unheard.values()) {
      const literals = context.isSpent ? all : await this.#owed(peer, all)
      if (literals.length === 0) continue
      const attempts = literals.map((literal) => `${peer.id} ${literal}`)
      const spent =
        context.isSpent ||
        context.avoids(peer.id) ||
        attempts.every((key) => (this.#attempts.get(key) ?? 0) >= ATTEMPTS)
      for (const key of attempts) this.#attempts.set(key, (this.#attempts.get(key) ?? 0) + 1)
      // It may have been asked, and its reply dropped by a peer on the way that did not say so.
      if (attempts.some((key) => this.#attempts.get(key) === ATTEMPTS)) this.#waveHeader = undefined
      const census = spent ? undefined : await context.census()
      const route = census?.present.get(peer.id)?.route
      if (route !== undefined) {
        detours.push({ route, literals })
        continue
      }
      for (const literal of literals)
        this.#gap(literal, census ? context.unreachable(peer, census) : [context.missing(peer)])
      if (!context.isSpent) detours.push(...this.#around(peer, literals, await context.census()))
    }
    return detours
  }

  /** An absent owner cannot say which of its neighbours have mappings or facts in its terms, so all of them are asked. */
  #around(peer: PeerName, all: Literal[], census: Census): Detour[] {
    const literals = all.filter((literal) => census.ownersOf(addressOf(literal)).some(({ id }) => id === peer.id))
    return (literals.length > 0 ? (census.absent.get(peer.id)?.neighbours ?? []) : []).flatMap((id) => {
      const route = census.present.get(id)?.route ?? []
      return route.length > 0 ? { route, literals } : []
    })
  }

  /** Those of the literals that a peer need be heard on. One that has left owes none, and a blocked one only its own. */
  async #owed(peer: PeerName, literals: Literal[]): Promise<Literal[]> {
    const { context } = this
    if (context.avoids(peer.id) && !context.isBlocked(peer)) return literals
    const census = await context.census()
    const mayOwn = (literal: Literal): boolean =>
      !census.knows(peer.id) || census.ownersOf(addressOf(literal)).some(({ id }) => id === peer.id)
    const owed = census.hasLeft(peer.id) ? [] : context.isBlocked(peer) ? literals.filter(mayOwn) : literals
    if (owed.length < literals.length) this.basis.add(census.search)
    return owed
  }

  /** Brings in those whom the findings alone would not name: ourselves, peers with cards, a crowd, and a far owner. */
  async #place(literal: Literal): Promise<void> {
    if (this.#placed.has(literal)) return
    this.#placed.add(literal)
    const { context } = this
    const { directory } = context.searchServer
    const expect = (peer: PeerName): void => this.consequences.expect(literal, nameOf(peer))

    // Our own word costs nothing to take, and replaces any copy of our mappings that is out of date.
    this.consequences.record(context.self, directory.site(this.logic, this.cut).find(literal))
    directory.carded(literal, this.logic).forEach(expect)
    const isKnown = this.consequences.isOwned(literal) || directory.isCarded(literal)
    if (!isKnown || directory.cards.isCrowded(addressOf(literal))) await this.#seek(literal)
  }

  /** Finds a literal's owner, and its crowd, by the census. */
  async #seek(literal: Literal): Promise<void> {
    if (this.#sought.size === this.#sought.add(literal).size) return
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
      this.#gap(
        literal,
        census.screens().map((screen) => context.missing(screen)),
      )
  }

  #gap(literal: Literal, causes: Missing[]): void {
    if (causes.length > 0) entry(this.gaps, literal, () => []).push(...causes)
  }
}
