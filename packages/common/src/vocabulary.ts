export const RDF = 'http://www.w3.org/1999/02/22-rdf-syntax-ns#'
export const RDFS = 'http://www.w3.org/2000/01/rdf-schema#'
export const OWL = 'http://www.w3.org/2002/07/owl#'
export const XSD = 'http://www.w3.org/2001/XMLSchema#'

export const TYPE = `${RDF}type`
export const SUB_CLASS_OF = `${RDFS}subClassOf`
export const SUB_PROPERTY_OF = `${RDFS}subPropertyOf`
export const DOMAIN = `${RDFS}domain`
export const RANGE = `${RDFS}range`
export const EQUIVALENT_CLASS = `${OWL}equivalentClass`
export const EQUIVALENT_PROPERTY = `${OWL}equivalentProperty`

export const XSD_STRING = `${XSD}string`

/** The predicates whose statements are axioms. */
export const AXIOM_PREDICATES: readonly string[] = [
  SUB_CLASS_OF,
  SUB_PROPERTY_OF,
  DOMAIN,
  RANGE,
  EQUIVALENT_CLASS,
  EQUIVALENT_PROPERTY,
]

export const STANDARD_PREFIXES: Readonly<Record<string, string>> = { rdf: RDF, rdfs: RDFS, owl: OWL, xsd: XSD }

/** Links an annotation to the triple that it is about (RDF 1.2). */
export const REIFIES = `${RDF}reifies`
export const CONFIDENCE = 'urn:somerdfs:confidence'
