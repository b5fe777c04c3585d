/** The replies to a search that the asker makes on another peer's behalf: from its outline, its mirror or its last summary. */
import type { Cut } from '../../../annotations/src/index.js'
import { eachAtOnce, Pace, PEERS_AT_ONCE, Summary } from '../../../common/src/index.js'
import type { Consequences, Detour, Finding, Literal, PeerName } from '../../../deca/src/index.js'
import { Malformed } from '../../../proto/src/index.js'
import { PROPOSITIONAL_LOGIC, type Axiom, type Logic } from '../../../somerdfs/src/index.js'
import { Failure } from '../../../transport/src/index.js'
import { addressOf, nameOf } from '../directory/namespaces.js'
import { SEARCH_SHARE } from '../limits.js'
import { malformed } from '../messages/echo.js'
import type { Outline } from '../outlines/outline.js'
import type { MirrorUse } from '../types.js'
import { PRESUMED_FACTS } from './census.js'
import type { NetworkContext } from './network-context.js'

/** What it needs of the search. */
interface OpenSearch {
  consequences: Consequences<Axiom>
  /** The waves that the result rests on. */
  basis: Set<string>
  withoutBlocked(reporter: PeerName, finding: Finding<Axiom>): Finding<Axiom>
  expectFromCensus(literal: Literal): Promise<void>
}

export class RepliesOnBehalf {
  readonly mirrored = new Set<MirrorUse>()

  constructor(
    readonly context: NetworkContext,
    readonly logic: Logic,
    readonly cut: Cut | undefined,
    readonly search: OpenSearch,
  ) {}

  /** Replies for a peer that is down, from its mirror or its last summary. Returns the literals for which neither serves. */
  async forAbsent(peer: PeerName, literals: Literal[]): Promise<Literal[]> {
    const { context, logic, cut } = this
    const census = await context.census()
    const { graphs, neighbours = [], mirrors = [] } = census.absent.get(peer.id) ?? {}
    const mayMatter = (literal: Literal): boolean =>
      graphs?.some((each) => each.mayHaveFactsFor(literal, cut) || (logic.infers && each.mayHaveAxiomsFor(literal))) ??
      true
    const standIn = mirrors.length > 0 && literals.some(mayMatter) ? await context.standIns.of(peer) : undefined
    if (standIn === undefined) return this.#presume(peer, literals)
    const { copy, use } = standIn
    this.search.basis.add(census.search)
    this.mirrored.add(use)
    context.standIns.noteUse(use)
    await this.#recordOutline(copy.outline, literals, {
      summary: copy.summary && {
        subjects: copy.summary.ends.subjects,
        objects: copy.summary.ends.objects,
        revision: 0,
      },
      // A neighbour may have told the peer of something too late for the copy.
      neighbours: neighbours.flatMap((id) => census.present.get(id) ?? []).map(nameOf),
    })
    return []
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
    this.search.basis.add(census.search)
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
      this.search.consequences.record(peer, {
        ...{ literal, steps: [], splits: [], owned, isPresumed: true },
        facts: hasFacts ? PRESUMED_FACTS : 0,
        summary: { subjects, objects, revision: 0 },
        // An owner would have named the neighbours that hold something for its term. Any other peer, the owner.
        referrals: owned ? neighbours.flatMap((id) => census.present.get(id) ?? []).map(nameOf) : [],
      })
      if (!owned) await this.search.expectFromCensus(literal)
    }
    return unknown
  }

  /** Replies for the peers at the ends of some routes, so that they do not see the literals. */
  async fromOutlines(detours: Detour[]): Promise<void> {
    const { context } = this
    await eachAtOnce(detours, PEERS_AT_ONCE, async ({ route, literals }) => {
      const peer = route.length > 0 && (await context.census()).present.get(route[route.length - 1])
      if (!peer) return
      const callOptions = context.callOptions(SEARCH_SHARE)
      try {
        await this.#recordOutline(await context.outlineOf(peer, route, callOptions), literals)
      } catch (error) {
        if (!(error instanceof Failure || error instanceof Malformed)) throw error
        context.noteFailure(error instanceof Failure ? error : malformed(nameOf(peer)), callOptions.deadline)
      }
    })
  }

  /**
   * Replies for a peer from its outline, on some literals and on all that they lead to there.
   * @param besides What is known of the peer beyond that: a summary of its facts, and more neighbours to ask.
   */
  async #recordOutline(
    outline: Outline,
    literals: readonly Literal[],
    besides: { summary?: Finding<Axiom>['summary']; neighbours?: PeerName[] } = {},
  ): Promise<void> {
    const [{ context }, { consequences }] = [this, this.search]
    const [peer, census, agenda] = [nameOf(outline.peer), await context.census(), new Set(literals)]
    const pace = new Pace(context.signal)
    for (const literal of agenda) {
      if (consequences.hasHeard(literal, peer)) continue
      const finding = outline.find(literal, this.logic, this.cut)
      const owned = census.ownersOf(addressOf(literal)).some(({ id }) => id === peer.id)
      const referrals = owned ? [...finding.referrals, ...(besides.neighbours ?? [])] : []
      consequences.record(
        peer,
        this.search.withoutBlocked(peer, { ...finding, owned, referrals, summary: besides.summary }),
      )
      for (const { implicate } of context.isBlocked(peer) ? [] : finding.steps) agenda.add(implicate)
      if (!owned) await this.search.expectFromCensus(literal)
      if (pace.isDue) await pace.breathe()
    }
  }
}
