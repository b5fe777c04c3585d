/** Whether a peer knows the terms of its namespace that another has named, and which may have been meant. */
import { distance } from 'fastest-levenshtein'
import type { TermKey } from '../../common/src/index.js'
import type { PeerName } from '../../deca/src/index.js'
import type { Facts } from './facts.js'
import { OBJECT, PREDICATE, SUBJECT } from './scan.js'
import { idsOf, terminologyOf, termsAt } from './terminology.js'

const MOST_SUGGESTED = 3

const localName = (term: TermKey): string =>
  term
    .replace(/^.*[#/:]/, '')
    .replace(/[-_]/g, '')
    .toLowerCase()

/** Those of the terms that are in none of the owner's shared triples, each with the nearest of its classes and properties. */
export async function unknownTo(
  facts: Facts,
  owner: PeerName,
  terms: readonly TermKey[],
): Promise<Map<TermKey, TermKey[]>> {
  const named = idsOf(facts, terms)
  const known = await termsAt(facts, owner, [
    { subjects: named, keep: SUBJECT },
    { predicates: named, keep: PREDICATE },
    { objects: named, keep: OBJECT },
  ])
  const unknown = terms.filter((term) => !known.has(term))
  // Silence is not ignorance.
  if (unknown.length === 0 || facts.shortfall.list().some(({ id, kind }) => id === owner.id || kind === 'limit'))
    return new Map()

  const candidates = [
    ...new Set([...(await terminologyOf(facts, owner, 'class')), ...(await terminologyOf(facts, owner, 'property'))]),
  ]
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
