/**
 * Axioms as clauses. RDFS has the d/r/p encoding (thesis, section 5.1.2.2), in two-literal clauses. SomeOWL's
 * operators are clauses over the same variables, and an anonymous class has a variable like any other.
 * OWL 2 QL has an encoding of its own, in ql-encoding.ts.
 */
import {
  AXIOM_PREDICATES,
  CLASS_OPERATORS,
  CLAUSE,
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
  isAbsoluteIri,
  isKey,
  Kind,
  kindOfKey,
  literalKey,
  literalParts,
  MEMBERS,
  ON_PROPERTY,
  OWL,
  PROPERTY_DISJOINT_WITH,
  RANGE,
  RDF,
  RDFS,
  SOME_VALUES_FROM,
  SUB_CLASS_OF,
  SUB_PROPERTY_OF,
  THING,
  TYPE,
  UNION_OF,
  XSD,
  type Abbreviator,
  type TermKey,
} from '../../../common/src/index.js'
import {
  isNegative,
  isTautology,
  negative,
  positive,
  variableOf,
  type Clause,
  type Literal,
} from '../../../deca/src/index.js'

/** A statement. If it is annotated, its notes come with it, as annotations/notes.ts writes them. */
export type Axiom = readonly [subject: TermKey, predicate: TermKey, object: TermKey, notes?: string]

/** An axiom, and the peer that stated it. */
export type Stated = Omit<Clause<Axiom>, 'literals'>

/**
 * A class that may type a property's domain (d) or range (r), or a property (p). OWL 2 QL adds a property's inverse
 * (i), the class of its subjects (s), and that of its objects (o).
 */
export const ROLES = ['d', 'r', 'p', 'i', 's', 'o'] as const
export type Role = (typeof ROLES)[number]

export const isOfProperty = (role: Role | ''): boolean => role === 'p' || role === 'i' || role === 's' || role === 'o'

/** DECA on this literal finds what implies the term. */
export const below = (term: TermKey, role: Role): Literal => negative(`${term}^${role}`)
/** DECA on this literal finds what the term implies. */
export const above = (term: TermKey, role: Role): Literal => positive(`${term}^${role}`)

export const isBuiltIn = (term: TermKey): boolean => [RDF, RDFS, OWL].some((namespace) => term.startsWith(namespace))

/** A variable of a stated clause may have no role. */
export function decode(literal: Literal): { term: TermKey; role: Role | '' } {
  const variable = variableOf(literal)
  return variable.at(-2) === '^'
    ? { term: variable.slice(0, -2), role: variable.slice(-1) as Role }
    : { term: variable, role: '' }
}

/** The kind of reasoning that an axiom belongs to: RDFS, class operators, the rest of OWL 2 QL, or stated clauses. */
export type Level = 'rdfs' | 'classes' | 'owl' | 'clauses'

export function levelOf([, predicate]: Axiom): Level {
  if (ENCODINGS.has(predicate)) return 'rdfs'
  if (predicate === CLAUSE) return 'clauses'
  return predicate === MEMBERS || CLASS_OPERATORS.includes(predicate) ? 'classes' : 'owl'
}

const LIST = 'urn:somerdfs:list'

/** An RDF list as one term, so that an axiom with a list is one triple too. */
export const listKey = (members: readonly TermKey[]): TermKey => literalKey(JSON.stringify(members), LIST)

/** The members of a `listKey`. Undefined if the term is not one, or is malformed, as another peer's may be. */
export function membersOf(key: TermKey): TermKey[] | undefined {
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
  if (level === 'owl') return []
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

/** An existential restriction: every member of a class is the subject of some triple of a property. */
export interface Existential {
  restriction: TermKey
  property: TermKey
  /** The class of the object, if it says one. */
  filler?: TermKey
  /** Whether the object is a literal. */
  isValue: boolean
  /** Whether every subject of the property is in the class, too. */
  isDefinition: boolean
}

const ANYTHING = [THING, `${RDFS}Literal`, `${RDFS}Resource`]

export const isDatatype = (term: TermKey): boolean =>
  term.startsWith(XSD) ||
  [`${RDFS}Literal`, `${OWL}real`, `${OWL}rational`].includes(term) ||
  ['PlainLiteral', 'XMLLiteral', 'langString', 'HTML', 'JSON'].some((name) => term === RDF + name)

/**
 * Reads an existential restriction, if the axiom is one. A restriction is kept as one triple: its class, a predicate
 * such as owl:someValuesFrom, and a list of the property, the value and any class that is counted.
 */
export function existentialOf([restriction, predicate, object]: Axiom): Existential | undefined {
  const members = EXISTENTIALS.includes(predicate) ? membersOf(object) : undefined
  if (members === undefined || members.length < 2 || kindOfKey(members[0]) > Kind.blank) return undefined
  const [property, value, counted = THING] = members
  if (predicate === HAS_VALUE)
    return { restriction, property, isValue: kindOfKey(value) > Kind.blank, isDefinition: false }
  const isCount = predicate !== SOME_VALUES_FROM
  const least = !isCount ? 1 : kindOfKey(value) === Kind.literal ? Number(literalParts(value).value) : 0
  const range = isCount ? counted : value
  if (!(least >= 1) || kindOfKey(range) > Kind.blank) return undefined
  const [isValue, isPlain] = [isDatatype(range), ANYTHING.includes(range)]
  const isDefinition = isPlain && least === 1 && (!isCount || predicate.startsWith(`${OWL}min`))
  return { restriction, property, filler: isValue || isPlain ? undefined : range, isValue, isDefinition }
}

/** The classes, properties or variables that an axiom relates. */
export function termsOf(axiom: Axiom): TermKey[] {
  const [subject, predicate, object] = axiom
  if (predicate === CLAUSE) return encodeClause(axiom).flatMap((clause) => clause.map((each) => decode(each).term))
  if (predicate === TYPE) return [subject]
  if (!EXISTENTIALS.includes(predicate)) return [subject, ...(membersOf(object) ?? [object])]
  const { property, filler } = existentialOf(axiom) ?? {}
  return [subject, property, filler].filter((term) => term !== undefined)
}

/** What an axiom says of its subject, as Turtle has it: each predicate, with a term or a list. */
export function predicationsOf([, predicate, object]: Axiom): [TermKey, TermKey | TermKey[]][] {
  const members = membersOf(object)
  if (members === undefined) return [[predicate, object]]
  if (predicate === MEMBERS || predicate === PROPERTY_DISJOINT_WITH) {
    return [
      [TYPE, `${OWL}AllDisjoint${predicate === MEMBERS ? 'Classes' : 'Properties'}`],
      [MEMBERS, members],
    ]
  }
  if (!EXISTENTIALS.includes(predicate)) return [[predicate, members]]
  const predicates = [ON_PROPERTY, predicate, OWL + (isDatatype(members.at(2) ?? '') ? 'onDataRange' : 'onClass')]
  return members.slice(0, 3).map((member, at) => [predicates[at], member])
}

/** A predicate and its object, with `write` for the terms of the object. */
export function writePredication(
  [predicate, object]: [TermKey, TermKey | TermKey[]],
  abbreviator: Abbreviator,
  write = abbreviator.term,
): string {
  const written = typeof object === 'string' ? write(object) : `(${object.map((each) => write(each)).join(' ')})`
  return `${predicate === TYPE ? 'a' : abbreviator.term(predicate)} ${written}`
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
  const said = predicationsOf(axiom).map((predication) => writePredication(predication, abbreviator))
  return `${abbreviator.term(axiom[0])} ${said.join(' ; ')}`
}

const STRUCTURAL = new Set([TYPE, ...AXIOM_PREDICATES])

/** The properties that give a graph its types and schema. Nearly every peer uses them, so none announces that. */
export const isStructural = (term: TermKey): boolean => STRUCTURAL.has(term)

/** Whether the axiom, or one half of an equivalence, would turn facts into types or schema. That is not followed. */
export function makesSchema([subject, predicate, object]: Axiom): boolean {
  if (subject === object) return false
  if (predicate === SUB_PROPERTY_OF) return isStructural(object)
  return (
    (predicate === EQUIVALENT_PROPERTY || predicate === INVERSE_OF) && (isStructural(subject) || isStructural(object))
  )
}
