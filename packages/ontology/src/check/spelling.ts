/** Finds the terms in a peer's namespace that the peer does not know, and suggests what was meant. */
import type { TermKey } from '../../../common/src/index.js'
import type { PeerName } from '../../../deca/src/index.js'
import { MOST_WITH_TYPOS, OBJECT, PREDICATE, SUBJECT, TermIndex, type Facts } from '../../../somerdfs/src/index.js'
import { idsOf, terminologyOf, termsAt } from '../terms/terminology.js'

/**
 * Those of the terms that are in none of the owner's shared triples, each with the nearest of its classes and
 * properties.
 */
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
  // If the owner did not answer in full, it may know the terms.
  if (unknown.length === 0 || facts.shortfall.list().some(({ id, kind }) => id === owner.id || kind === 'limit'))
    return new Map()

  const candidates = [
    ...new Set([...(await terminologyOf(facts, owner, 'class')), ...(await terminologyOf(facts, owner, 'property'))]),
  ]
  const index = new TermIndex()
  for (const candidate of candidates) index.add(candidate)
  const suggestions = new Map<TermKey, TermKey[]>()
  for (const [at, term] of unknown.entries()) {
    suggestions.set(
      term,
      index.nearest(term, false, at < MOST_WITH_TYPOS, () => true),
    )
    await facts.pace.breathe()
  }
  return suggestions
}
