/**
 * Subplans under `same-as`. A holder knows nothing of the links. So every linked thing counts as shared, and a pattern
 * is sent only if nothing else in its triples can have another name.
 */
import { admits, idSet, type IdSet } from '../../../common/src/index.js'
import { isVariable, type FilteredPattern, type Share } from '../../../sparql/src/index.js'
import type { EntailedGraph } from '../graph/entailed-graph.js'
import type { Identities } from '../ql/same-as.js'
import { describersOf, divideAll, divideGiven, type Division } from './division.js'
import type { Location } from './holdings.js'
import { prefetched, type LocatedStar } from './share-graphs.js'

/** With more links than this, fetching them all would cost more than most subplans save. */
const MOST_LINKS = 2_048
/** A triple term has another name if a thing inside it has. */
const ANY_TRIPLE_TERM = '[]'

export class LinkedThings {
  private constructor(
    readonly identities: Identities,
    /** Every name that a link has. */
    readonly names: IdSet,
  ) {}

  /** Undefined if there are too many. */
  static async of(identities: Identities): Promise<LinkedThings | undefined> {
    const names = await identities.allNames(MOST_LINKS)
    return names && new LinkedThings(identities, names)
  }

  /** Whether only the subjects of a pattern's triples may be linked. */
  leaveAlone(filtered: FilteredPattern, { holdings }: Location): boolean {
    const { facts } = this.identities.instances
    if (this.names.length === 0) return true
    const isLinked = (node: string): boolean => !isVariable(node) && admits(this.names, facts.terms.id(node))
    const objects = [...holdings.values()].flatMap((holding) => holding.objects)
    return !(
      filtered.pattern.slice(1).some(isLinked) ||
      objects.some((summary) => summary.covers(ANY_TRIPLE_TERM) || facts.mayHave(summary, this.names))
    )
  }

  /** The share of the shared things, each under its canonical name. */
  shareOf(graph: EntailedGraph, star: LocatedStar, shared: IdSet): Share {
    const { identities } = this
    // A filter must see the canonical names, so none goes with the scans.
    const unfiltered = { ...star, central: star.central.map((each) => ({ ...each, filters: [] })) }
    return {
      only: idSet(shared.map(identities.canonical)),
      graph: async () => identities.over(await prefetched(graph, unfiltered, shared)),
    }
  }

  /** The division of a star in which the linked things are shared. They are there under all of their names. */
  async divide(star: LocatedStar): Promise<Division> {
    const { identities, names } = this
    const { facts } = identities.instances
    const withShared = async (division: Division, linked: IdSet): Promise<Division> => ({
      ...division,
      shared: idSet([...division.shared, ...((await identities.aliases(linked)) ?? [])]),
    })
    const { things } = star
    if (things) {
      const [linked, others] = [true, false].map((wanted) => things.filter((id) => admits(names, id) === wanted))
      return withShared(divideGiven(star, others, facts), linked)
    }
    const described = new Map(describersOf(star).map(({ peer, things }) => [peer.id, facts.covered(names, things)]))
    const division = divideAll(star, facts)
    for (const holder of division.holders)
      holder.except = idSet([...(holder.except ?? []), ...(described.get(holder.peer.id) ?? [])])
    return withShared(division, idSet([...described.values()].flatMap((ids) => [...ids])))
  }
}
