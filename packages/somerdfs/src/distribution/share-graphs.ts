/**
 * The graphs on which the asker itself finds the rows of some of a star's things. Each has only those things' triples
 * for the patterns of the centre. Any other pattern is matched in the whole network.
 */
import {
  admits,
  idSet,
  Kind,
  kindOf,
  selects,
  TripleBuffer,
  type IdSet,
  type Selection,
  type Summary,
  type Triples,
} from '../../../common/src/index.js'
import {
  isVariable,
  restricted,
  writeFilters,
  type Expression,
  type Graph,
  type Pattern,
  type Star,
  type StarPattern,
  type Statistics,
} from '../../../sparql/src/index.js'
import type { EntailedGraph } from '../graph/entailed-graph.js'
import { estimateRows } from '../rewriting/estimates.js'
import { readRewritings } from './holder-graph.js'
import type { Holding, Location } from './holdings.js'

export type LocatedPattern = StarPattern & { location: Location }

export interface LocatedStar extends Omit<Star, 'patterns'> {
  patterns: LocatedPattern[]
  /** Those whose subject is the centre. */
  central: LocatedPattern[]
}

interface Source {
  estimate(selection: Selection): Statistics
  match(selection: Selection, filters?: readonly Expression<never>[]): AsyncIterable<Triples>
}

function overlay(graph: EntailedGraph, sources: ReadonlyMap<Pattern, Source>): Graph {
  return {
    remote: graph.remote,
    async estimate(selections, patterns) {
      const statistics = await graph.estimate(selections, patterns)
      return patterns.map((pattern, at) => sources.get(pattern)?.estimate(selections[at]) ?? statistics[at])
    },
    match: (selection, pattern, filters) =>
      sources.get(pattern)?.match(selection, filters) ?? graph.match(selection, pattern, filters),
    supports: (filter, pattern) => graph.supports(filter, pattern),
    indexFor: (pattern) => (sources.has(pattern) ? undefined : graph.indexFor(pattern)),
  }
}

function read(
  { instances }: EntailedGraph,
  { pattern, location }: LocatedPattern,
  selection: Selection,
  filters: readonly Expression<never>[] = [],
  isRead: (peerId: string) => boolean = () => true,
): AsyncIterable<Triples> {
  const narrowed = { ...restricted(selection, pattern, filters), filter: writeFilters(filters, pattern) }
  return readRewritings(instances, location.rewritings, narrowed, pattern, isRead)
}

function kept([subjects, predicates, objects]: Triples, isKept: (s: number, p: number, o: number) => boolean): Triples {
  const found = new TripleBuffer()
  for (let row = 0; row < subjects.length; row++)
    if (isKept(subjects[row], predicates[row], objects[row])) found.push(subjects[row], predicates[row], objects[row])
  return found.take()
}

/** For a few things: fetches their triples for all the patterns at once, so that the rows take one round trip. */
export async function prefetched(graph: EntailedGraph, { central }: LocatedStar, things: IdSet): Promise<Graph> {
  const { pace, terms } = graph.instances.facts
  const sourceOf = async (located: LocatedPattern): Promise<[Pattern, Source]> => {
    const { pattern, filters } = located
    const objects = isVariable(pattern[2]) ? located.objects : Uint32Array.of(terms.id(pattern[2]))
    const [held, size] = [[] as Triples[], { rows: 0 }]
    for await (const triples of read(graph, located, { subjects: things, objects }, filters)) {
      pace.allowance.hold(triples[0].length, 3)
      size.rows += triples[0].length
      held.push(triples)
    }
    // eslint-disable-next-line @typescript-eslint/require-await -- a graph gives its triples asynchronously
    async function* match(selection: Selection): AsyncGenerator<Triples> {
      for (const triples of held) yield kept(triples, (s, p, o) => selects(selection, s, p, o))
    }
    return [pattern, { estimate: () => size, match }]
  }
  return overlay(graph, new Map(await Promise.all(central.map(sourceOf))))
}

/**
 * For the things of some peers that run no subplan: scans those peers alone. A thing that their summaries did not cover
 * is left out, since it may be in another peer's share.
 */
export function scanned(graph: EntailedGraph, { central }: LocatedStar, peers: ReadonlySet<string>): Graph {
  const { instances } = graph
  const { facts } = instances
  const holdingsOf = ({ location }: LocatedPattern): Holding[] =>
    [...location.holdings.values()].filter(({ peer }) => peers.has(peer.id))
  const summaries: Summary[] = central.flatMap(holdingsOf).flatMap(({ subjects }) => subjects)
  const sourceOf = (located: LocatedPattern): [Pattern, Source] => {
    const rewritings = located.location.rewritings.map((each) => ({
      ...each,
      holders: each.holders.filter(({ peer }) => peers.has(peer.id)),
    }))
    const estimate = (selection: Selection): Statistics => ({
      rows: estimateRows(facts, { rewritings }, selection),
      isRemote: true,
    })
    async function* match(selection: Selection, filters?: readonly Expression<never>[]): AsyncGenerator<Triples> {
      for await (const triples of read(graph, located, selection, filters, (id) => peers.has(id))) {
        const covered = facts.covered(idSet(triples[0]), summaries)
        yield kept(triples, (subject) => kindOf(subject) === Kind.blank || admits(covered, subject))
      }
    }
    return [located.pattern, { estimate, match }]
  }
  return overlay(graph, new Map(central.map(sourceOf)))
}
