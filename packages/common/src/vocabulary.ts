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

export const UNION_OF = `${OWL}unionOf`
export const INTERSECTION_OF = `${OWL}intersectionOf`
export const COMPLEMENT_OF = `${OWL}complementOf`
export const DISJOINT_WITH = `${OWL}disjointWith`
export const DISJOINT_UNION_OF = `${OWL}disjointUnionOf`
export const MEMBERS = `${OWL}members`
export const THING = `${OWL}Thing`
export const NOTHING = `${OWL}Nothing`

/** The predicates that combine classes. With the lists that they point to, they are the axioms of SomeOWL. */
export const CLASS_OPERATORS: readonly string[] = [
  UNION_OF,
  INTERSECTION_OF,
  COMPLEMENT_OF,
  DISJOINT_WITH,
  DISJOINT_UNION_OF,
]

/** A peer's stated clauses are kept as triples (CLAUSES, CLAUSE, "literals") in the graph CLAUSES. */
export const CLAUSES = 'urn:somerdfs:clauses'
export const CLAUSE = 'urn:somerdfs:clause'

export const SAME_AS = `${OWL}sameAs`
export const INVERSE_OF = `${OWL}inverseOf`
export const PROPERTY_DISJOINT_WITH = `${OWL}propertyDisjointWith`
export const ON_PROPERTY = `${OWL}onProperty`
export const SOME_VALUES_FROM = `${OWL}someValuesFrom`
export const HAS_VALUE = `${OWL}hasValue`

/** The predicates by which a restriction may say that something exists. */
export const EXISTENTIALS: readonly string[] = [
  SOME_VALUES_FROM,
  HAS_VALUE,
  ...['minCardinality', 'cardinality', 'minQualifiedCardinality', 'qualifiedCardinality'].map((name) => OWL + name),
]

/** The types whose statements are axioms about a property. */
export const CHARACTERISTICS: readonly string[] = [
  ...['Symmetric', 'Transitive', 'Reflexive'],
  ...['Asymmetric', 'Irreflexive', 'Functional', 'InverseFunctional'],
].map((kind) => `${OWL}${kind}Property`)
export const [SYMMETRIC, TRANSITIVE, REFLEXIVE, ASYMMETRIC, IRREFLEXIVE, FUNCTIONAL, INVERSE_FUNCTIONAL] =
  CHARACTERISTICS

/** The private graph that defines a peer's views, and the terms of a definition. */
export const VIEW = {
  graph: 'urn:somerdfs:views',
  type: 'urn:somerdfs:View',
  construct: 'urn:somerdfs:construct',
  shared: 'urn:somerdfs:shared',
  entailment: 'urn:somerdfs:entailment',
}
