/** The axioms of a graph that `owl` does not use, or uses only in part, so that none is ignored silently. */
import {
  CHARACTERISTICS,
  COMPLEMENT_OF,
  DISJOINT_UNION_OF,
  DISJOINT_WITH,
  DOMAIN,
  EQUIVALENT_CLASS,
  EQUIVALENT_PROPERTY,
  EXISTENTIALS,
  HAS_VALUE,
  INTERSECTION_OF,
  INVERSE_OF,
  Kind,
  kindOfKey,
  literalParts,
  MEMBERS,
  NO_TERM,
  OWL,
  RANGE,
  RDFS,
  SOME_VALUES_FROM,
  SUB_CLASS_OF,
  SUB_PROPERTY_OF,
  TYPE,
  UNION_OF,
  type TermKey,
} from '../../../common/src/index.js'
import type { View } from '../../../store/src/index.js'
import { existentialOf, isDatatype, isStructural, makesSchema, membersOf, termsOf, type Axiom } from './encoding.js'
import { isMisspelt } from './misspelt.js'
import { OPERATORS, TripleReader } from './owl-axioms.js'

export interface Unused {
  kind: string
  /** The stated triple that heads it. */
  triple: Axiom
}

const owl = (...names: string[]): TermKey[] => names.map((name) => OWL + name)

/** What is outside OWL 2 QL altogether, by the predicates that head it. */
const OUTSIDE: Record<string, TermKey[]> = {
  'universal restriction': owl('allValuesFrom'),
  'maximum cardinality': owl('maxCardinality', 'maxQualifiedCardinality'),
  'self restriction': owl('hasSelf'),
  enumeration: owl('oneOf'),
  'property chain': owl('propertyChainAxiom'),
  key: owl('hasKey'),
  'negative assertion': owl('sourceIndividual'),
  'different individuals': owl('differentFrom', 'distinctMembers'),
  'data range': owl('withRestrictions', 'datatypeComplementOf'),
  rule: ['http://www.w3.org/2003/11/swrl#head'],
}

const [TOPS, BOTTOMS] = ['top', 'bottom'].map((end) => owl(`${end}ObjectProperty`, `${end}DataProperty`))

const MAKES_SCHEMA = 'would turn facts into types or schema'

/** The predicates of the triples that head OWL's axioms, but for a property's characteristics. */
export const OWL_PREDICATES = [...OPERATORS, ...Object.values(OUTSIDE).flat()]

/**
 * The anonymous classes from which something is to follow (on the left of an inclusion), and those that are to follow
 * (on the right). A class with a name is on both sides.
 */
function sidesIn(reader: TripleReader, definitions: readonly Axiom[]): ((term: TermKey) => boolean)[] {
  const ends = (at: 0 | 2, ...predicates: TermKey[]): TermKey[] =>
    predicates.flatMap((predicate) => reader.find(undefined, predicate).map((triple) => triple[at]))
  const { terms } = reader.view
  const either = [...ends(0, EQUIVALENT_CLASS), ...ends(2, EQUIVALENT_CLASS)]
  const parts = new Map(definitions.map((axiom) => [axiom[0], axiom]))
  const named = [...parts.keys()].filter((term) => kindOfKey(term) === Kind.iri)
  const type = terms.lookup(TYPE)
  const types = [...(type === undefined ? [] : reader.view.objects(NO_TERM, type))].map((id) => terms.key(id))
  const apart = definitions
    .filter(([, predicate]) => predicate === MEMBERS || predicate === DISJOINT_WITH)
    .flatMap(termsOf)
  const sides = [
    new Set([...named, ...either, ...ends(0, SUB_CLASS_OF), ...apart]),
    new Set([...named, ...either, ...ends(2, SUB_CLASS_OF, DOMAIN, RANGE), ...types]),
  ]
  for (let size = 0; size < sides[0].size + sides[1].size;) {
    size = sides[0].size + sides[1].size
    for (const [at, side] of sides.entries()) {
      for (const term of side) {
        const axiom = parts.get(term)
        const into = axiom?.[1] === COMPLEMENT_OF ? sides[1 - at] : side
        if (axiom !== undefined && axiom[1] !== DISJOINT_WITH)
          for (const part of termsOf(axiom).slice(1)) into.add(part)
      }
    }
  }
  return sides.map((side) => (term) => side.has(term))
}

/** Why a well-formed expression is not used in full, if it is not. */
function shortcoming(axiom: Axiom, isLeft: boolean, isRight: boolean): string | undefined {
  const [, predicate, object] = axiom
  if (predicate === INTERSECTION_OF) return isLeft ? 'intersection on the left (used under clu)' : undefined
  if (predicate === COMPLEMENT_OF) return isLeft ? 'complement on the left (used under clu)' : undefined
  if (predicate === UNION_OF || predicate === DISJOINT_UNION_OF)
    return isRight ? 'union on the right (used under clu)' : undefined
  if (!EXISTENTIALS.includes(predicate)) return undefined
  const existential = existentialOf(axiom)
  const value = membersOf(object)?.at(1) ?? ''
  const count = kindOfKey(value) === Kind.literal ? Number(literalParts(value).value) : NaN
  const isMinimum = predicate.startsWith(`${OWL}min`)
  if (existential === undefined)
    return count !== 0 ? 'malformed' : isMinimum ? 'minimum cardinality of zero' : 'maximum cardinality'
  if (isStructural(existential.property)) return MAKES_SCHEMA
  if (predicate === HAS_VALUE) return 'fixed value (used only as "some value")'
  if (predicate !== SOME_VALUES_FROM && !(isMinimum && count === 1)) return 'cardinality (used only as "some value")'
  return isLeft && !existential.isDefinition ? 'qualified existential on the left' : undefined
}

export function unusedIn(view: View): Unused[] {
  const reader = new TripleReader(view)
  const all = (...predicates: TermKey[]): Axiom[] =>
    predicates.flatMap((predicate) => reader.find(undefined, predicate))
  const unused: Unused[] = []
  const list = (kind: string | undefined, triple: Axiom): unknown => kind && unused.push({ kind, triple })

  for (const triple of all(SUB_PROPERTY_OF, EQUIVALENT_PROPERTY, INVERSE_OF))
    if (makesSchema(triple)) list(MAKES_SCHEMA, triple)
  for (const type of CHARACTERISTICS.slice(0, 3)) {
    for (const triple of reader.find(undefined, TYPE, type)) if (isStructural(triple[0])) list(MAKES_SCHEMA, triple)
  }
  for (const [kind, predicates] of Object.entries(OUTSIDE)) for (const triple of all(...predicates)) list(kind, triple)

  for (const triple of all(RANGE))
    if (isDatatype(triple[2]) && triple[2] !== `${RDFS}Literal`)
      list('datatype as a range (values are not checked)', triple)
  for (const triple of all(SUB_PROPERTY_OF, EQUIVALENT_PROPERTY, INVERSE_OF, DOMAIN, RANGE)) {
    const [subject, predicate, object] = triple
    const isEvident = predicate === SUB_PROPERTY_OF && (TOPS.includes(object) || BOTTOMS.includes(subject))
    if (!isEvident && [...TOPS, ...BOTTOMS].some((term) => triple.includes(term)))
      list('top or bottom property (used as any other)', triple)
  }

  const misspelt = Array.from(view.predicates(NO_TERM), (id) => view.terms.key(id)).filter(isMisspelt)
  for (const triple of all(...misspelt)) list('no such property in RDFS or OWL', triple)

  const expressions = all(...OPERATORS).map((triple) => ({ triple, axiom: reader.axiomOf(triple) }))
  const [isLeft, isRight] = sidesIn(
    reader,
    expressions.flatMap(({ axiom }) => (axiom ? [axiom] : [])),
  )
  for (const { triple, axiom } of expressions) {
    const [subject] = triple
    if (axiom !== undefined) list(shortcoming(axiom, isLeft(subject), isRight(subject)), triple)
    else
      list(reader.find(subject, TYPE, `${OWL}AllDifferent`).length > 0 ? 'different individuals' : 'malformed', triple)
  }
  return unused
}
