/** Which vocabulary a term is in, and so which axioms are mappings, whether or not a peer owns their terms. */
import { entry, Kind, kindOfKey, type TermKey } from '../../../common/src/index.js'
import { isDefinition } from './anonymous-classes.js'
import { isBuiltIn, isDatatype, termsOf, type Axiom } from './encoding.js'

/** An IRI up to its last `#`, `/` or `:`. OBO's ontologies share one path, and differ in a prefix such as `HP_`. */
export function namespaceOf(iri: string): string {
  const end = Math.max(iri.lastIndexOf('#'), iri.lastIndexOf('/'), iri.lastIndexOf(':')) + 1
  return iri.slice(0, end + (/^[A-Za-z]+_(?=\d{4,}$)/.exec(iri.slice(end))?.[0].length ?? 0))
}

/** Whether it is an IRI, and none of RDF, RDFS, OWL or XML Schema. */
export const isVocabularyTerm = (term: TermKey): boolean =>
  kindOfKey(term) === Kind.iri && !isBuiltIn(term) && !isDatatype(term)

/**
 * Returns a function that lists an axiom's named terms, including those in the anonymous classes that `axioms` define.
 */
export function namedTermsUnder(axioms: Iterable<Axiom>): (axiom: Axiom) => TermKey[] {
  const parts = new Map<TermKey, TermKey[]>()
  for (const axiom of axioms) if (isDefinition(axiom)) entry(parts, axiom[0], () => []).push(...termsOf(axiom).slice(1))
  return (axiom) => {
    const terms = new Set(termsOf(axiom))
    for (const term of terms) for (const part of parts.get(term) ?? []) terms.add(part)
    return [...terms].filter(isVocabularyTerm)
  }
}

/** @param ownerOf The id of the peer that owns a term. All of one peer's namespaces are one vocabulary. */
export const spanVocabularies = (terms: readonly TermKey[], ownerOf: (term: TermKey) => string | undefined): boolean =>
  new Set(terms.map((term) => ownerOf(term) ?? namespaceOf(term))).size > 1
