/** The classes and properties that one peer's shared triples have, and what it calls them. */
import {
  entry,
  idSet,
  Kind,
  kindOfKey,
  literalParts,
  RDFS,
  TYPE,
  type IdSet,
  type TermKey,
} from '../../../common/src/index.js'
import type { PeerName } from '../../../deca/src/index.js'
import {
  isBuiltIn,
  isDatatype,
  OBJECT,
  PREDICATE,
  SORTS,
  SUBJECT,
  WHOLE,
  type Facts,
  type Scan,
  type Sort,
} from '../../../somerdfs/src/index.js'

const SKOS = 'http://www.w3.org/2004/02/skos/core#'
const LABELS = [`${RDFS}label`, `${SKOS}prefLabel`, `${SKOS}altLabel`]

export const idsOf = ({ terms }: Facts, keys: readonly TermKey[]): IdSet => idSet(keys.map((key) => terms.id(key)))

/** The terms in the kept position of each scan. */
export async function termsAt(facts: Facts, peer: PeerName, scans: Scan[]): Promise<Set<TermKey>> {
  const found = new Set<TermKey>()
  const orders = scans.map((scan) => ({ scan, tag: Math.log2(scan.keep), size: Infinity }))
  for await (const { tag, triples } of facts.read([[peer, orders]])) {
    for (const id of triples[tag]) found.add(facts.terms.key(id))
  }
  return found
}

/** Sorted, and without those of RDF, RDFS, OWL and XML Schema. */
export async function terminologyOf(facts: Facts, peer: PeerName, sort: Sort): Promise<TermKey[]> {
  const { subjectOf, objectOf, declarations } = SORTS[sort]
  const terms = await termsAt(facts, peer, [
    { predicates: idsOf(facts, subjectOf), keep: SUBJECT },
    { predicates: idsOf(facts, objectOf), keep: OBJECT },
    { predicates: idsOf(facts, [TYPE]), objects: idsOf(facts, declarations), keep: SUBJECT },
    ...(sort === 'property' ? [{ keep: PREDICATE }] : []),
  ])
  return [...terms].filter((term) => kindOfKey(term) === Kind.iri && !isBuiltIn(term) && !isDatatype(term)).sort()
}

export async function labelsOf(facts: Facts, peer: PeerName, terms: TermKey[]): Promise<Map<TermKey, string[]>> {
  const labels = new Map<TermKey, string[]>()
  if (terms.length === 0) return labels
  const scan = { subjects: idsOf(facts, terms), predicates: idsOf(facts, LABELS), keep: WHOLE }
  for await (const { triples } of facts.read([[peer, [{ scan, tag: 0, size: Infinity }]]])) {
    triples[0].forEach((subject, row) => {
      const label = facts.terms.key(triples[2][row])
      if (kindOfKey(label) === Kind.literal)
        entry(labels, facts.terms.key(subject), () => []).push(literalParts(label).value)
    })
  }
  return labels
}
