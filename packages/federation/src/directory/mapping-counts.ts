/** Counts mappings as people do: one for each line of a mapping file. */
import {
  entry,
  EQUIVALENT_CLASS,
  EQUIVALENT_PROPERTY,
  SUB_CLASS_OF,
  SUB_PROPERTY_OF,
} from '../../../common/src/index.js'
import type { Axiom } from '../../../somerdfs/src/index.js'
import type { Directory } from './directory.js'
import type { Link } from './links.js'

const CLASS_FORMS = new Map([
  [SUB_PROPERTY_OF, SUB_CLASS_OF],
  [EQUIVALENT_PROPERTY, EQUIVALENT_CLASS],
])

/** One line of a mapping file may be stored as a class axiom and again as a property axiom. People count it once. */
export const distinctMappings = (axioms: readonly Axiom[]): Axiom[] => groupByMapping(axioms).map(([first]) => first)

const COUNTS = new WeakMap<readonly Axiom[], number>()

/** The count is cached, so the list must not change afterwards. */
export function countDistinctMappings(axioms: readonly Axiom[]): number {
  if (axioms.length < 2) return axioms.length
  const count = COUNTS.get(axioms) ?? groupByMapping(axioms).length
  COUNTS.set(axioms, count)
  return count
}

/** How many of a peer's own axioms are mappings. */
export const countMappings = (directory: Directory): number =>
  countDistinctMappings([...directory.schema.axioms()].filter(directory.mappingTest()))

export function groupByMapping(axioms: readonly Axiom[]): Axiom[][] {
  const numbers = new Map<string, number>()
  const numberOf = (term: string): number => entry(numbers, term, () => numbers.size)
  // By predicate, and then by a number for the pair of terms, which takes far less than their text would.
  const filed = new Map<string, Map<number, Axiom[]>>()
  const groups: Axiom[][] = []
  for (const axiom of axioms) {
    const pairs = entry(filed, CLASS_FORMS.get(axiom[1]) ?? axiom[1], () => new Map<number, Axiom[]>())
    const pair = numberOf(axiom[0]) * 2 * axioms.length + numberOf(axiom[2])
    const group = pairs.get(pair)
    if (group !== undefined) group.push(axiom)
    else pairs.set(pair, groups[groups.push([axiom]) - 1])
  }
  return groups
}

/** How many of this peer's mappings bear on a neighbour that keeps no copy of them. */
export function countUncopied(directory: Directory, link: Link): number {
  const { byLink, general } = directory.uncopiedMappings()
  return countDistinctMappings(general) + countDistinctMappings(byLink.get(link) ?? [])
}

/** For each link, how many mappings there are between its two ends, by who stated them. */
export function mappingsOnLinks(
  directory: Directory,
  links: readonly Link[],
): { link: Link; ours: number; theirs: number }[] {
  const { byLink } = directory.holdings()
  return links.map((link) => ({
    link,
    ours: countDistinctMappings(byLink.get(link)?.mappings ?? []) + countUncopied(directory, link),
    theirs: countDistinctMappings(link.profile.mappings) + (directory.uncopiedAt.get(link) ?? 0),
  }))
}
