/** A peer whose facts are left out of a query still gives its axioms, which are triples too. */
import { TRUST_ABOVE } from '../../../annotations/src/index.js'
import {
  admits,
  AXIOM_PREDICATES,
  CHARACTERISTICS,
  idSet,
  ON_PROPERTY,
  RDF,
  TYPE,
  type IdSet,
  type TermKey,
} from '../../../common/src/index.js'
import type { Terms } from '../../../sparql/src/index.js'
import { COUNTED } from '../encoding/owl-axioms.js'
import { OWL_PREDICATES } from '../encoding/unused-axioms.js'
import type { Scan } from '../schema/scan.js'

const PREDICATES = [...AXIOM_PREDICATES, ...OWL_PREDICATES, ON_PROPERTY, ...COUNTED, TRUST_ABOVE]

/** Whether the triples of a class or a property are axioms. */
export const statesAxioms = (term: TermKey): boolean => PREDICATES.includes(term) || CHARACTERISTICS.includes(term)

/**
 * The parts of a scan that read axioms.
 * @param withLists Whether to take the members of any list for parts of axioms.
 */
export function axiomScans(scan: Scan, terms: Terms, withLists = false): Scan[] {
  const among = (keys: readonly TermKey[], given: IdSet | undefined): IdSet =>
    idSet(keys.map((key) => terms.id(key)).filter((id) => admits(given, id)))
  const parts = [
    { ...scan, predicates: among(withLists ? [...PREDICATES, `${RDF}first`] : PREDICATES, scan.predicates) },
    { ...scan, predicates: among([TYPE], scan.predicates), objects: among(CHARACTERISTICS, scan.objects) },
  ]
  return parts.filter(({ predicates, objects }) => predicates.length > 0 && objects?.length !== 0)
}
