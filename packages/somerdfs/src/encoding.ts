/**
 * Axioms as clauses. RDFS has the d/r/p encoding (thesis, section 5.1.2.2), in two-literal clauses. SomeOWL's
 * operators are clauses over the same variables, and an anonymous class has a variable like any other.
 */
import {
  AXIOM_PREDICATES,
  CLAUSE,
  COMPLEMENT_OF,
  DISJOINT_UNION_OF,
  DISJOINT_WITH,
  DOMAIN,
  INTERSECTION_OF,
  isAbsoluteIri,
  isKey,
  literalKey,
  literalParts,
  MEMBERS,
  UNION_OF,
  type Abbreviator,
  EQUIVALENT_CLASS,
  EQUIVALENT_PROPERTY,
  Kind,
  kindOfKey,
  RANGE,
  SUB_CLASS_OF,
  SUB_PROPERTY_OF,
  TYPE,
  type TermKey,
  type TripleKeys,
} from '../../common/src/index.js'
import { isNegative, isTautology, negative, positive, variableOf, type Literal } from '../../deca/src/index.js'

export type Axiom = TripleKeys

/** A class that may type a property's domain (d) or range (r), or a property (p). */
export type Role = 'd' | 'r' | 'p'

/** DECA on this literal finds what implies the term. */
export const below = (term: TermKey, role: Role): Literal => negative(`${term}^${role}`)
/** DECA on this literal finds what the term implies. */
export const above = (term: TermKey, role: Role): Literal => positive(`${term}^${role}`)

/** A variable of a stated clause may have no role. */
export function decode(literal: Literal): { term: TermKey; role: Role | '' } {
  const variable = variableOf(literal)
  return variable.at(-2) === '^'
    ? { term: variable.slice(0, -2), role: variable.slice(-1) as Role }
    : { term: variable, role: '' }
}

/** Which reasoning an axiom is for: that of RDFS, that over class operators, or only that on clauses as such. */
export type Level = 'rdfs' | 'classes' | 'clauses'

export const levelOf = ([, predicate]: Axiom): Level =>
  ENCODINGS.has(predicate) ? 'rdfs' : predicate === CLAUSE ? 'clauses' : 'classes'

const LIST = 'urn:somerdfs:list'

/** An RDF list as one term, so that an axiom with a list is one triple too. */
export const listKey = (members: readonly TermKey[]): TermKey => literalKey(JSON.stringify(members), LIST)

/** Undefined if the term is no such list, as another peer's may not be. */
function membersOf(key: TermKey): TermKey[] | undefined {
  if (!key.endsWith(LIST)) return undefined
  try {
    const members: unknown = JSON.parse(literalParts(key).value)
    const isMember = (each: unknown): each is TermKey => typeof each === 'string' && isKey(each)
    return Array.isArray(members) && members.every(isMember) ? members : undefined
  } catch {
    return undefined
  }
}

/** Whether the literal asks for instances, which facts can give. */
export const concernsFacts = isNegative

type Inclusion = readonly [from: Role, to: Role]
const CLASSES: Inclusion[] = [
  ['d', 'd'],
  ['r', 'r'],
]
const ENCODINGS = new Map<TermKey, { inclusions: Inclusion[]; bothWays?: true }>([
  [SUB_CLASS_OF, { inclusions: CLASSES }],
  [SUB_PROPERTY_OF, { inclusions: [['p', 'p']] }],
  [DOMAIN, { inclusions: [['p', 'd']] }],
  [RANGE, { inclusions: [['p', 'r']] }],
  [EQUIVALENT_CLASS, { inclusions: CLASSES, bothWays: true }],
  [EQUIVALENT_PROPERTY, { inclusions: [['p', 'p']], bothWays: true }],
])

/** Each clause has distinct literals. An axiom that is malformed has no clauses. */
export function encode(axiom: Axiom): Literal[][] {
  const level = levelOf(axiom)
  if (level === 'rdfs') return encodeInclusion(axiom)
  const clauses = level === 'clauses' ? encodeClause(axiom) : CLASSES.flatMap(([role]) => encodeOperator(axiom, role))
  return clauses.map((literals) => [...new Set(literals)]).filter((literals) => !isTautology(literals))
}

function encodeInclusion([subject, predicate, object]: Axiom): Literal[][] {
  const { inclusions = [], bothWays = false } = ENCODINGS.get(predicate) ?? {}
  const clauses = (lower: TermKey, upper: TermKey): Literal[][] =>
    inclusions.map(([from, to]) => [below(lower, from), above(upper, to)])
  // The converse would make the object a subject, which a literal cannot be.
  const converse = bothWays && kindOfKey(object) <= Kind.blank
  return [...clauses(subject, object), ...(converse ? clauses(object, subject) : [])]
}

function encodeOperator([subject, predicate, object]: Axiom, role: Role): Literal[][] {
  const [is, not] = [above, below].map((sign) => (term: TermKey) => sign(term, role))
  if (kindOfKey(object) <= Kind.blank) {
    const apart = [not(subject), not(object)]
    return predicate === DISJOINT_WITH ? [apart] : predicate === COMPLEMENT_OF ? [apart, [is(subject), is(object)]] : []
  }
  const members = membersOf(object)
  if (members === undefined) return []
  const union = (): Literal[][] => [
    [not(subject), ...members.map(is)],
    ...members.map((each) => [not(each), is(subject)]),
  ]
  const disjoint = (): Literal[][] => members.flatMap((a, at) => members.slice(at + 1).map((b) => [not(a), not(b)]))
  switch (predicate) {
    case UNION_OF:
      return union()
    case INTERSECTION_OF:
      return [[...members.map(not), is(subject)], ...members.map((each) => [not(subject), is(each)])]
    case DISJOINT_UNION_OF:
      return [...union(), ...disjoint()]
    default:
      return predicate === MEMBERS ? disjoint() : []
  }
}

function encodeClause([, , object]: Axiom): Literal[][] {
  if (kindOfKey(object) !== Kind.literal) return []
  const literals = literalParts(object).value.split(' ') as Literal[]
  return literals.every((literal) => isAbsoluteIri(variableOf(literal).replace(/\^[drp]$/, ''))) ? [literals] : []
}

/** The classes, properties or variables that an axiom relates. */
export function termsOf(axiom: Axiom): TermKey[] {
  const [subject, , object] = axiom
  if (levelOf(axiom) === 'clauses')
    return encodeClause(axiom).flatMap((clause) => clause.map((each) => decode(each).term))
  return [subject, ...(membersOf(object) ?? [object])]
}

/** As in a .clauses file. */
export function writeClause(literals: readonly Literal[], abbreviator: Abbreviator): string {
  const write = (literal: Literal): string => {
    const { term, role } = decode(literal)
    return `${isNegative(literal) ? '-' : ''}${abbreviator.term(term)}${role && `^${role}`}`
  }
  return literals.length > 0 ? literals.map(write).join(' ') : '□'
}

/** As in Turtle, or in a .clauses file if it is a clause. */
export function writeAxiom(axiom: Axiom, abbreviator: Abbreviator): string {
  if (levelOf(axiom) === 'clauses') return writeClause(encodeClause(axiom).flat(), abbreviator)
  const [subject, predicate, object] = axiom
  const members = membersOf(object)?.map(abbreviator.term).join(' ')
  return members === undefined
    ? abbreviator.triple(axiom)
    : `${abbreviator.term(subject)} ${abbreviator.term(predicate)} (${members})`
}

const STRUCTURAL = new Set([TYPE, ...AXIOM_PREDICATES])

/** The properties that give a graph its types and schema. Nearly every peer uses them, so none announces that. */
export const isStructural = (term: TermKey): boolean => STRUCTURAL.has(term)

/** Whether the axiom, or one half of an equivalence, would turn facts into types or schema. That is not followed. */
export function isUnused([subject, predicate, object]: Axiom): boolean {
  if (subject === object) return false
  if (predicate === SUB_PROPERTY_OF) return isStructural(object)
  return predicate === EQUIVALENT_PROPERTY && (isStructural(subject) || isStructural(object))
}
