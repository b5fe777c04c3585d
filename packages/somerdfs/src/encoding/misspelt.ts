/**
 * Detects unknown predicates in the RDFS, OWL and `sr:` namespaces. Such a typo would otherwise be loaded as a fact.
 */
import { closest } from 'fastest-levenshtein'
import { PROPERTIES, SR } from '../../../annotations/src/index.js'
import { OWL, RDFS, type TermKey } from '../../../common/src/index.js'

const words = (text: string): string[] => text.trim().split(/\s+/)

const KNOWN = new Map<string, readonly string[]>([
  [SR, [...PROPERTIES, ...words('above clause construct entailment shared')]],
  [RDFS, words('comment domain isDefinedBy label member range seeAlso subClassOf subPropertyOf')],
  [
    OWL,
    words(`
      allValuesFrom annotatedProperty annotatedSource annotatedTarget assertionProperty backwardCompatibleWith
      bottomDataProperty bottomObjectProperty cardinality complementOf datatypeComplementOf deprecated differentFrom
      disjointUnionOf disjointWith distinctMembers equivalentClass equivalentProperty hasKey hasSelf hasValue imports
      incompatibleWith intersectionOf inverseOf maxCardinality maxQualifiedCardinality members minCardinality
      minQualifiedCardinality onClass onDataRange onDatatype oneOf onProperties onProperty priorVersion
      propertyChainAxiom propertyDisjointWith qualifiedCardinality sameAs someValuesFrom sourceIndividual
      targetIndividual targetValue topDataProperty topObjectProperty unionOf versionInfo versionIRI withRestrictions
    `),
  ],
])

/** Whether a predicate is in the namespace of RDFS or OWL, which has no such property. */
export const isMisspelt = (predicate: TermKey): boolean =>
  [RDFS, OWL].some(
    (namespace) =>
      predicate.startsWith(namespace) && KNOWN.get(namespace)?.includes(predicate.slice(namespace.length)) === false,
  )

/**
 * The error for an unknown `sr:` predicate. It is refused, since a misspelt `sr:until` would make a statement hold for
 * ever.
 */
export function faultInOurs(predicate: TermKey): string | undefined {
  if (!predicate.startsWith(SR)) return undefined
  const [name, known] = [predicate.slice(SR.length), KNOWN.get(SR) ?? []]
  if (known.includes(name)) return undefined
  return `there is no property sr:${name.slice(0, 100)}. The nearest is sr:${closest(name, known)}, and an annotation takes ${PROPERTIES.join(', ')}`
}
