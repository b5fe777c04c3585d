/**
 * Merges the peers' results of a check, without duplicates. Two peers may state the same constraint, and two
 * constraints may make the same term unsatisfiable.
 */
import { entry } from '../../../common/src/index.js'
import { MAX_FAULTS } from '../limits.js'
import { byCount, bySimplicity, variableOfFault, type Fault, type PeerCheck } from './peer-check.js'

export type Findings = Pick<PeerCheck, 'faults' | 'unlisted' | 'causes' | 'unlistedEmpty'>

export interface Combined extends Pick<PeerCheck, 'faults' | 'unlisted' | 'causes'> {
  /** For each term that is unsatisfiable because another is, the root cause. */
  rootOf: Map<string, Fault>
  /** How many such terms each root has. */
  sizes: Map<Fault, number>
}

const sum = (counts: readonly number[]): number => counts.reduce((total, count) => total + count, 0)

/** The faults that are about the same terms, in an order that does not depend on that of replies. */
function alike(faults: readonly Fault[]): Fault[][] {
  const groups = new Map<string, Fault[]>()
  for (const fault of faults) entry(groups, [fault.kind, ...fault.terms.toSorted()].join(' '), () => []).push(fault)
  return [...groups].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, same]) => same.sort(bySimplicity))
}

function contradictionsIn(all: readonly Findings[]): { listed: Fault[]; total: number; causes: Fault[] } {
  const named = new Map<string | undefined, Fault>()
  for (const cause of all.flatMap(({ causes }) => causes).sort(byCount)) entry(named, cause.cause, () => cause)
  const distinct = alike(all.flatMap(({ faults }) => faults.contradictions))
  // A clash of annotations is its own cause. So is whatever a peer lists without its cause.
  const single = distinct.filter((same) => !same.some(({ cause }) => cause && named.has(cause))).map(([first]) => first)
  const uncounted = all.map(({ faults, unlisted, causes }) => {
    const keys = new Set(causes.map(({ cause }) => cause))
    const listed = faults.contradictions.filter(({ cause }) => keys.has(cause)).length
    return Math.max(0, unlisted.contradictions + listed - sum(causes.map(({ count = 1 }) => count)))
  })
  const causes = [...named.values(), ...single.map((fault) => ({ ...fault, count: 1 }))]
  return {
    listed: distinct.slice(0, MAX_FAULTS).map(([first]) => first),
    total: sum(causes.map(({ count = 1 }) => count)) + sum(uncounted),
    causes: causes.slice(0, MAX_FAULTS),
  }
}

function unsatisfiableIn(
  all: readonly Findings[],
): Pick<Combined, 'rootOf' | 'sizes'> & { listed: Fault[]; total: number } {
  const groups = alike(all.flatMap(({ faults }) => faults.unsatisfiable)).sort(([a], [b]) => bySimplicity(a, b))
  const under = new Map(groups.map((same) => [variableOfFault(same[0]), same.flatMap((each) => each.under ?? [])]))
  const isUnder = new Set([...under.values()].flat())
  const distinct = groups.map(([first]) => first)
  const [rootOf, sizes] = [new Map<string, Fault>(), new Map<Fault, number>()]
  const placed = new Set<string>()
  // Two peers may each report the other's root as derived from their own. The simpler one is then the root.
  for (const root of [...distinct.filter((each) => !isUnder.has(variableOfFault(each))), ...distinct]) {
    const family = [variableOfFault(root)]
    if (placed.has(family[0])) continue
    placed.add(family[0])
    for (const member of family) {
      for (const each of under.get(member) ?? []) {
        if (placed.has(each)) continue
        placed.add(each)
        family.push(each)
        rootOf.set(each, root)
      }
    }
    sizes.set(root, family.length - 1)
  }
  for (const { unlistedEmpty = [] } of all) for (const each of unlistedEmpty) placed.add(each)
  const roots = [...sizes].sort(([, a], [, b]) => b - a).map(([root]) => root)
  return {
    ...{ rootOf, sizes },
    listed: [...roots, ...distinct.filter((each) => !sizes.has(each))].slice(0, MAX_FAULTS),
    total: placed.size + sum(all.map(({ unlisted, unlistedEmpty }) => (unlistedEmpty ? 0 : unlisted.unsatisfiable))),
  }
}

/** The simplest account of each fault is kept. */
export function combine(all: readonly Findings[]): Combined {
  const [contradictions, unsatisfiable] = [contradictionsIn(all), unsatisfiableIn(all)]
  const unknown = alike(all.flatMap(({ faults }) => faults.unknown)).map((same) => ({
    ...same[0],
    mappings: same.flatMap(({ mappings }) => mappings),
  }))
  return {
    faults: {
      contradictions: contradictions.listed,
      unsatisfiable: unsatisfiable.listed,
      unknown: unknown.slice(0, MAX_FAULTS),
    },
    unlisted: {
      contradictions: Math.max(0, contradictions.total - contradictions.listed.length),
      unsatisfiable: unsatisfiable.total - unsatisfiable.listed.length,
      unknown: Math.max(0, unknown.length - MAX_FAULTS) + sum(all.map(({ unlisted }) => unlisted.unknown)),
    },
    causes: contradictions.causes,
    rootOf: unsatisfiable.rootOf,
    sizes: unsatisfiable.sizes,
  }
}
