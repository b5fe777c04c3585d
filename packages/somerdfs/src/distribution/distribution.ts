/** The network as the engine sees it when it sends parts of a query to the data. */
import { entry, newIds, TYPE, type IdSet } from '../../../common/src/index.js'
import type { PeerName } from '../../../deca/src/index.js'
import {
  isVariable,
  type Batch,
  type Distribution,
  type FilteredPattern,
  type Graph,
  type Pattern,
  type Share,
  type Star,
  type Subplan,
} from '../../../sparql/src/index.js'
import type { EntailedGraph } from '../graph/entailed-graph.js'
import type { Facts } from '../rewriting/facts.js'
import type { Subplans, WireSubplan } from '../rewriting/network.js'
import type { Rewriting } from '../rewriting/rewriter.js'
import { describersOf, divideAll, divideGiven, isWorthSending, mayMatch, type Division } from './division.js'
import { HolderGraph } from './holder-graph.js'
import { hasOpenClass, locate, type Location } from './holdings.js'
import { LinkedThings } from './linked-things.js'
import { meet } from './overlap.js'
import { prefetched, scanned, type LocatedStar } from './share-graphs.js'

/** Whether two patterns are at the same peers is not looked into for more pairs of peers than this. */
const MOST_COMPARED = 4_096

/** Patterns with the same name have the same location. */
function nameOf(filtered: FilteredPattern): string {
  const [, predicate, object] = filtered.pattern
  if (hasOpenClass(filtered)) return JSON.stringify([filtered.pattern, filtered.filters])
  return predicate === TYPE ? `a ${object}` : predicate
}

export class NetworkDistribution implements Distribution {
  readonly #facts: Facts
  readonly #locating = new Map<string, Promise<void>>()
  readonly #locations = new Map<string, Location | undefined>()
  readonly #colocated = new Map<Location, Map<Location, boolean>>()
  #linked: Promise<LinkedThings | undefined> | undefined

  constructor(
    readonly graph: EntailedGraph,
    readonly subplans: Subplans,
  ) {
    this.#facts = graph.instances.facts
  }

  async locate(patterns: readonly FilteredPattern[], withClasses: boolean): Promise<void> {
    const waits: Promise<void>[] = []
    for (const each of patterns) {
      const name = nameOf(each)
      if (this.#locations.has(name) || (hasOpenClass(each) && !(withClasses && isVariable(each.pattern[0])))) continue
      waits.push(entry(this.#locating, name, async () => void this.#locations.set(name, await this.#locate(each))))
    }
    if (waits.length > 0) await Promise.all(waits)
  }

  async #locate(pattern: FilteredPattern): Promise<Location | undefined> {
    const { identities } = this.graph
    const linked = identities && (await (this.#linked ??= LinkedThings.of(identities)))
    if (identities && (!linked || hasOpenClass(pattern))) return undefined
    const location = await locate(this.graph, pattern)
    return location && linked?.leaveAlone(pattern, location) !== false ? location : undefined
  }

  sizeOf(pattern: FilteredPattern): number | undefined {
    const holdings = this.#locations.get(nameOf(pattern))?.holdings
    return holdings && [...holdings.values()].reduce((total, { facts }) => total + facts, 0)
  }

  isColocated(link: FilteredPattern, next: FilteredPattern): boolean {
    const [from, to] = [link, next].map((each) => this.#locations.get(nameOf(each)))
    if (from === undefined || to === undefined || link.pattern[1] === TYPE) return false
    const isApart = (): boolean =>
      [...from.holdings.values()].every(({ peer, objects }) =>
        [...to.holdings.values()].every(
          (other) => other.peer.id === peer.id || !objects.some((a) => other.subjects.some((b) => meet(a, b))),
        ),
      )
    const isSmall = from.holdings.size * to.holdings.size <= MOST_COMPARED
    return (
      isSmall &&
      entry(
        entry(this.#colocated, from, () => new Map<Location, boolean>()),
        to,
        isApart,
      )
    )
  }

  holdersOf(given: Star): string[] | undefined {
    const star = this.#located(given)
    // A computed IRI may be a linked name too.
    if (star === undefined || (star.computes && this.graph.identities)) return undefined
    const { self } = this.#facts.network
    const all = describersOf(star)
    const { things } = star
    const describers = things
      ? all.filter((each) => each.things.some((summary) => this.#facts.mayHave(summary, things)))
      : all
    if (describers.every(({ peer }) => peer.id === self.id)) return undefined
    if (!things && !isWorthSending(star, describers)) return undefined
    const likely = describers.filter(({ peer }) => mayMatch(star.patterns, [peer.id], this.#facts))
    // If no other peer can match it alone, there is nothing to send.
    if (!things && likely.every(({ peer }) => peer.id === self.id)) return undefined
    return (likely.length > 0 ? likely : describers).map(({ peer }) => peer.name)
  }

  async divide(given: Star): Promise<Share[] | undefined> {
    await this.locate(given.patterns, true)
    const star = this.#located(given)
    if (star === undefined) return undefined
    const [{ graph }, facts] = [this, this.#facts]
    for (const { pattern, location } of star.patterns) {
      facts.shortfall.add(location.missing)
      graph.instances.trace?.rewritings(pattern, location.rewritings)
    }
    const linked = await this.#linked
    const division = await (linked?.divide(star) ??
      (star.things ? divideGiven(star, star.things, facts) : divideAll(star, facts)))
    const { holders, shared, scanned: peers } = division
    const shares = holders.map((holder) => this.#shareOf(star, holder))
    if (shared.length > 0)
      shares.push(
        linked?.shareOf(graph, star, shared) ?? { only: shared, graph: () => prefetched(graph, star, shared) },
      )
    if (peers.size > 0) shares.push({ except: shared, graph: () => Promise.resolve(scanned(graph, star, peers)) })
    return shares
  }

  #located(star: Star): LocatedStar | undefined {
    const patterns: LocatedStar['patterns'] = []
    for (const each of star.patterns) {
      const location = this.#locations.get(nameOf(each))
      if (location === undefined) return undefined
      const { pattern, filters, isRequired, objects, isHinted } = each
      patterns.push({ pattern, filters, isRequired, objects, isHinted, location })
    }
    return { ...star, patterns, central: patterns.filter(({ pattern }) => pattern[0] === star.centre) }
  }

  #shareOf(star: LocatedStar, holder: Division['holders'][number]): Share {
    const { graph } = this
    const { peer, only, except } = holder
    if (peer.id === this.#facts.network.self.id) {
      const sources = new Map(
        star.patterns.map(({ pattern, location }) => [pattern, location.holdings.get(peer.id)?.sources]),
      )
      const own = new HolderGraph(
        graph.instances,
        (pattern) => sources.get(pattern)?.map(({ rewriting }) => rewriting) ?? [],
      )
      return { only, except, graph: () => Promise.resolve(own) }
    }
    const instead = (): Promise<Graph> =>
      only ? prefetched(graph, star, only) : Promise.resolve(scanned(graph, star, new Set([peer.id])))
    return { only, except, send: (subplan) => this.#send(star, holder, subplan), graph: instead }
  }

  async *#send(star: LocatedStar, holder: Division['holders'][number], subplan: Subplan): AsyncGenerator<Batch> {
    const { terms, pace, shortfall } = this.#facts
    const { trace } = this.graph.instances
    const { peer } = holder
    const sources: { pattern: Pattern; rewriting: Rewriting }[] = []
    const sent: WireSubplan['sources'] = []
    for (const [at, located] of star.patterns.entries()) {
      for (const { rewriting, revision } of located.location.holdings.get(peer.id)?.sources ?? []) {
        const { reading, term, target } = rewriting
        sources.push({ pattern: located.pattern, rewriting })
        sent.push({ pattern: at, reading, term, target: hasOpenClass(located) ? target : '', revision })
      }
    }
    const keysOf = (ids: IdSet | undefined): string[] =>
      isVariable(star.centre) && ids ? Array.from(ids, (id) => terms.key(id)) : []
    const { operation, centre, variables, first } = subplan
    const request: WireSubplan = {
      operation,
      centre,
      variables: [...variables],
      only: keysOf(holder.only),
      except: keysOf(holder.except),
      hints: this.#hintsFor(star, peer),
      sources: sent,
      firstRows: first ?? 0,
      counted: trace !== undefined,
    }
    for await (const { terms: keys, size, cells, reads } of this.subplans.run(peer, request, shortfall)) {
      if (pace.isDue) await pace.breathe()
      for (const [at, { pattern, rewriting }] of sources.entries())
        if (reads[at] > 0) trace?.row(pattern, rewriting.reading, rewriting.term, peer, reads[at])
      const ids = [0, ...keys.map((key) => terms.id(key))]
      const columns = variables.map((variable, at): [string, Uint32Array] => {
        const column = newIds(size)
        for (let row = 0; row < size; row++) column[row] = ids[cells[at * size + row]]
        return [variable, column]
      })
      if (size > 0) yield { size, columns: new Map(columns) }
    }
  }

  /** For each hinted object, the values that the peer may have, unless they are more than its facts. */
  #hintsFor({ patterns, centre }: LocatedStar, peer: PeerName): WireSubplan['hints'] {
    const hints = new Map<string, readonly string[]>()
    for (const { pattern, objects, isHinted, location } of patterns) {
      const [variable, holding] = [pattern[2], location.holdings.get(peer.id)]
      if (!isHinted || !objects || !holding || variable === centre || hints.has(variable)) continue
      const filter = this.#facts.prefixFilterOf(objects)
      const values = pattern[1] === TYPE ? filter.keys : filter.within(holding.objects)
      if (values.length <= 2 * holding.facts) hints.set(variable, values)
    }
    return Array.from(hints, ([variable, values]) => ({ variable, values: [...values] }))
  }
}
