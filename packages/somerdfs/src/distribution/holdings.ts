/** Which peers hold the facts that give one pattern's triples, and what their summaries say of those. */
import {
  admits,
  entry,
  idSet,
  Kind,
  kindOfKey,
  NO_SUMMARY,
  NO_TERM,
  TYPE,
  type FactSummary,
  type Missing,
  type Summary,
  type TermKey,
} from '../../../common/src/index.js'
import type { PeerName } from '../../../deca/src/index.js'
import { isVariable, PortableFilter, writeFilters, type FilteredPattern } from '../../../sparql/src/index.js'
import { isStructural } from '../encoding/encoding.js'
import type { EntailedGraph } from '../graph/entailed-graph.js'
import { transitivesIn } from '../ql/transitive.js'
import { statesAxioms } from '../rewriting/axiom-scans.js'
import type { Facts } from '../rewriting/facts.js'
import { DERIVED, reflects } from '../rewriting/instances.js'
import type { Reformulation, Rewriting } from '../rewriting/rewriter.js'
import { OBJECT, PREDICATE, type Scan } from '../schema/scan.js'

/** With more classes than this, a pattern whose class is a variable is not worth reformulating for each. */
const MOST_CLASSES = 512

/** One peer's part of a pattern. */
export interface Holding {
  peer: PeerName
  /** The rewritings for which it has facts, each with the revision of their summary. */
  sources: { rewriting: Rewriting; revision: number }[]
  facts: number
  /** Between them, these cover the pattern's subjects at the peer, and its objects. A class pattern has no objects. */
  subjects: Summary[]
  objects: Summary[]
}

export interface Location {
  rewritings: Rewriting[]
  /** By peer id. */
  holdings: ReadonlyMap<string, Holding>
  /** Why there may be further rewritings. */
  missing: Missing[]
}

function hold(
  holdings: Map<string, Holding>,
  peer: PeerName,
  rewriting: Rewriting,
  facts: number,
  summary: FactSummary,
): void {
  const { reading } = rewriting
  const holding = entry(holdings, peer.id, (): Holding => ({ peer, sources: [], facts: 0, subjects: [], objects: [] }))
  const isReversed = reading === 'object' || reading === 'inverse'
  const [near, far] = isReversed ? [summary.objects, summary.subjects] : [summary.subjects, summary.objects]
  holding.sources.push({ rewriting, revision: summary.revision })
  holding.facts += facts
  if (!holding.subjects.includes(near)) holding.subjects.push(near)
  if ((reading === 'property' || reading === 'inverse') && !holding.objects.includes(far)) holding.objects.push(far)
}

/** Whether its instances are just the union of what each peer's own facts give. */
const isPlain = (reformulation: Reformulation): boolean =>
  reformulation.everything === undefined &&
  transitivesIn(reformulation).length === 0 &&
  reformulation.rewritings.every((each) => each.reading === 'class' || !(isStructural(each.term) || reflects(each)))

/** Other peers' holdings. Undefined unless every reformulation is plain. */
function locationOf(reformulations: readonly Reformulation[], self: PeerName): Location | undefined {
  if (!reformulations.every(isPlain)) return undefined
  const [rewritings, holdings] = [reformulations.flatMap((each) => each.rewritings), new Map<string, Holding>()]
  for (const rewriting of rewritings)
    for (const { peer, facts, summary = NO_SUMMARY } of rewriting.holders)
      if (peer.id !== self.id) hold(holdings, peer, rewriting, facts, summary)
  return { rewritings, holdings, missing: reformulations.flatMap((each) => each.missing) }
}

/** A reformulation is kept between queries, and this with it. */
const LOCATIONS = new WeakMap<Reformulation, { location: Location | undefined }>()

/** How many facts a store has for a rewriting. */
export function countStated({ view, terms }: Pick<Facts, 'view' | 'terms'>, { reading, term }: Rewriting): number {
  const id = Uint32Array.of(terms.id(term))
  return view.count(
    NO_TERM,
    reading === 'class' ? { predicates: Uint32Array.of(terms.id(TYPE)), objects: id } : { predicates: id },
  )
}

/** Adds this peer's own holding. The store is asked, and not the search: the query's snapshot may be the older. */
async function withOwn(location: Location, facts: Facts): Promise<Location> {
  const { network, view, terms } = facts
  const holdings = new Map(location.holdings)
  for (const rewriting of location.rewritings) {
    const { reading, term } = rewriting
    const count = facts.isStored(terms.id(term)) ? countStated(facts, rewriting) : 0
    if (count === 0) continue
    const summary = await network.subplans?.ownSummary({ isClass: reading === 'class', term }, view)
    hold(holdings, network.self, rewriting, count, summary ?? NO_SUMMARY)
  }
  return { ...location, holdings }
}

/** Leaves out the peers whose facts do not count. Undefined if one has axioms for the pattern, which scans must read. */
function amongChosen(location: Location, { network }: Facts): Location | undefined {
  const leftOut = [...location.holdings.values()].filter(({ peer }) => !network.counts(peer))
  if (leftOut.length === 0) return location
  if (leftOut.some(({ sources }) => sources.some(({ rewriting }) => statesAxioms(rewriting.term)))) return undefined
  return { ...location, holdings: new Map([...location.holdings].filter(([, { peer }]) => network.counts(peer))) }
}

/** The classes that may have members and pass a pattern's filters. It asks every peer for the terms that it uses. */
async function classesFor(graph: EntailedGraph, { pattern, filters }: FilteredPattern): Promise<TermKey[] | undefined> {
  const { instances } = graph
  const { facts } = instances
  const { terms } = facts
  const scans: [position: number, Scan][] = [
    [2, { predicates: Uint32Array.of(terms.id(TYPE)), keep: OBJECT }],
    [1, { keep: PREDICATE }],
  ]
  async function termsInUse(): Promise<TermKey[][]> {
    const used = [new Set<number>(), new Set<number>()]
    for await (const { tag, triples } of facts.read(await facts.everywhere(scans)))
      for (const id of triples[tag]) used[2 - tag].add(id)
    return used.map((ids) => Array.from(ids, (id) => terms.key(id)))
  }
  const [[classes, properties], isPlainlyTyped] = await Promise.all([termsInUse(), graph.isPlainlyTyped()])
  if (!isPlainlyTyped) return undefined
  const above = await Promise.all([
    instances.above('class', classes),
    instances.above(
      'subject',
      properties.filter((each) => !DERIVED.includes(each)),
    ),
    instances.above(
      'object',
      properties.filter((each) => !DERIVED.includes(each)),
    ),
  ])
  const all = idSet(above.flat().map((key) => terms.id(key)))
  const filter = writeFilters(filters, ['', '', pattern[2]])
  const rows = filter && (await facts.pace.finish(new PortableFilter(filter).select([all, all, all], () => terms)))
  const passing = rows ? all.filter((_, row) => admits(rows, row)) : all
  return passing.length > MOST_CLASSES ? undefined : Array.from(passing, (id) => terms.key(id)).sort()
}

export const hasOpenClass = ({ pattern: [, predicate, object] }: FilteredPattern): boolean =>
  predicate === TYPE && isVariable(object)

/** Undefined if the pattern's triples take more than each peer's own facts, as a transitive property's do. */
export async function locate(graph: EntailedGraph, filtered: FilteredPattern): Promise<Location | undefined> {
  const { facts, rewriter } = graph.instances
  const [, predicate, object] = filtered.pattern
  const { self } = facts.network
  let location: Location | undefined
  if (hasOpenClass(filtered)) {
    const classes = rewriter.logic.infers ? await classesFor(graph, filtered) : undefined
    location = classes && locationOf(await rewriter.downwards('class', classes), self)
  } else if (kindOfKey(predicate) === Kind.iri && !isVariable(predicate)) {
    const [reformulation] = await (predicate === TYPE
      ? rewriter.downwards('class', [object])
      : rewriter.downwards('property', [predicate]))
    ;({ location } = entry(LOCATIONS, reformulation, () => ({ location: locationOf([reformulation], self) })))
  }
  return location && amongChosen(await withOwn(location, facts), facts)
}
