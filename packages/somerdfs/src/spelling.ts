/** Whether a peer knows the terms of its namespace that another has named, and which may have been meant. */
import { distance } from 'fastest-levenshtein'
import { AXIOM_PREDICATES, idSet, TYPE, type IdSet, type TermKey } from '../../common/src/index.js'
import type { PeerName } from '../../deca/src/index.js'
import type { Facts } from './facts.js'
import { SORTS } from './hierarchy.js'
import { OBJECT, PREDICATE, SUBJECT, type Scan } from './scan.js'

const MOST_SUGGESTED = 3

const localName = (term: TermKey): string =>
  term
    .replace(/^.*[#/:]/, '')
    .replace(/[-_]/g, '')
    .toLowerCase()

/** The terms in the kept position of each scan. */
async function termsAt(facts: Facts, peer: PeerName, scans: Scan[]): Promise<Set<TermKey>> {
  const found = new Set<TermKey>()
  const orders = scans.map((scan) => ({ scan, tag: Math.log2(scan.keep), size: Infinity }))
  for await (const { tag, triples } of facts.read([[peer, orders]])) {
    for (const id of triples[tag]) found.add(facts.terms.key(id))
  }
  return found
}

/** Those of the terms that are in none of the owner's shared triples, each with the nearest of its classes and properties. */
export async function unknownTo(
  facts: Facts,
  owner: PeerName,
  terms: readonly TermKey[],
): Promise<Map<TermKey, TermKey[]>> {
  const ids = (keys: readonly TermKey[]): IdSet => idSet(keys.map((key) => facts.terms.id(key)))
  const named = ids(terms)
  const known = await termsAt(facts, owner, [
    { subjects: named, keep: SUBJECT },
    { predicates: named, keep: PREDICATE },
    { objects: named, keep: OBJECT },
  ])
  const unknown = terms.filter((term) => !known.has(term))
  // Silence is not ignorance.
  if (unknown.length === 0 || facts.shortfall.list().some(({ id, kind }) => id === owner.id || kind === 'limit'))
    return new Map()

  const declarations = ids(Object.values(SORTS).flatMap((sort) => sort.declarations))
  const vocabulary = await termsAt(facts, owner, [
    { predicates: ids(AXIOM_PREDICATES), keep: SUBJECT },
    { predicates: ids([...AXIOM_PREDICATES, TYPE]), keep: OBJECT },
    { predicates: ids([TYPE]), objects: declarations, keep: SUBJECT },
    { keep: PREDICATE },
  ])
  const candidates = [...vocabulary].filter((term) => /^\w+:/.test(term) && !term.startsWith('_:'))
  const names = candidates.map(localName)
  const suggestions = new Map<TermKey, TermKey[]>()
  for (const term of unknown) {
    const name = localName(term)
    const distances = names.map((other) => distance(name, other))
    const least = distances.reduce((a, b) => Math.min(a, b), Math.max(1, Math.round(name.length / 3)))
    suggestions.set(
      term,
      candidates
        .filter((_, at) => distances[at] === least)
        .sort()
        .slice(0, MOST_SUGGESTED),
    )
    await facts.pace.breathe()
  }
  return suggestions
}
