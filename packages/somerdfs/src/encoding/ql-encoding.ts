/**
 * SomeDL-Lite (thesis, sections 2.2 and 5.1.2): OWL 2 QL as clauses. There is a variable for each basic concept and
 * role, so every positive inclusion is a two-literal clause, and one wave finds all that is below or above a term.
 *
 * Any other axiom, such as that a property is transitive, is encoded as a *remark*: a unit clause, which a wave
 * reports with that literal's complement and does not follow. The asker then interprets the axiom.
 */
import {
  ASYMMETRIC,
  COMPLEMENT_OF,
  DISJOINT_UNION_OF,
  DISJOINT_WITH,
  DOMAIN,
  EQUIVALENT_CLASS,
  EQUIVALENT_PROPERTY,
  FUNCTIONAL,
  INTERSECTION_OF,
  INVERSE_FUNCTIONAL,
  INVERSE_OF,
  IRREFLEXIVE,
  Kind,
  kindOfKey,
  MEMBERS,
  NOTHING,
  PROPERTY_DISJOINT_WITH,
  RANGE,
  REFLEXIVE,
  SUB_CLASS_OF,
  SUB_PROPERTY_OF,
  SYMMETRIC,
  THING,
  TRANSITIVE,
  TYPE,
  UNION_OF,
  type TermKey,
} from '../../../common/src/index.js'
import { isNegative, negate, type Literal } from '../../../deca/src/index.js'
import { above, below, decode, existentialOf, isOfProperty, membersOf, type Axiom, type Role } from './encoding.js'

export const PROPERTY_ROLES = ['p', 'i', 's', 'o'] as const

/** A basic concept or role. */
export interface Basic {
  term: TermKey
  role: Role
}

export const inverseOf = ({ term, role }: Basic): Basic => ({
  term,
  role: ({ p: 'i', i: 'p', s: 'o', o: 's', d: 'd', r: 'r' } as const)[role],
})

/** The literal by which a peer announces that it holds something for this one. A property has one for all its roles. */
export function announcedAs(literal: Literal): Literal {
  const { term, role } = decode(literal)
  return role !== 'p' && isOfProperty(role) ? (isNegative(literal) ? below : above)(term, 'p') : literal
}

/**
 * An integrity constraint. It forbids that anything is in two of the `sides`, is its own object, or has two objects.
 */
export interface Constraint {
  kind: 'disjoint classes' | 'disjoint properties' | 'asymmetric' | 'irreflexive' | 'functional' | 'inverse functional'
  sides: Basic[]
}

const CHARACTERISTICS = new Map<TermKey, [Constraint['kind'], ...Role[]]>([
  [ASYMMETRIC, ['asymmetric', 'p', 'i']],
  [IRREFLEXIVE, ['irreflexive', 'p']],
  [FUNCTIONAL, ['functional', 'p']],
  [INVERSE_FUNCTIONAL, ['inverse functional', 'i']],
])

/** The built-in constraint that owl:Nothing has no instance. */
export const NOTHING_EXISTS: Constraint = {
  kind: 'disjoint classes',
  sides: [0, 1].map(() => ({ term: NOTHING, role: 'd' })),
}

export function constraintOf([subject, predicate, object]: Axiom): Constraint | undefined {
  const [kind, ...roles] = (predicate === TYPE && CHARACTERISTICS.get(object)) || []
  if (kind !== undefined) return { kind, sides: roles.map((role) => ({ term: subject, role })) }
  const isOfProperties = predicate === PROPERTY_DISJOINT_WITH
  if (!isOfProperties && ![DISJOINT_WITH, COMPLEMENT_OF, MEMBERS, DISJOINT_UNION_OF].includes(predicate))
    return undefined
  const given = membersOf(object) ?? (kindOfKey(object) <= Kind.blank ? [subject, object] : [])
  // To be disjoint with everything is to be disjoint with oneself.
  const terms = given.includes(THING) ? given.flatMap((term) => (term === THING ? [] : [term, term])) : given
  if (terms.length < 2) return undefined
  return {
    kind: isOfProperties ? 'disjoint properties' : 'disjoint classes',
    sides: terms.map((term) => ({ term, role: isOfProperties ? 'p' : 'd' })),
  }
}

const includes = (lower: Basic, upper: Basic): Literal[][] =>
  lower.term === upper.term && lower.role === upper.role
    ? []
    : [[below(lower.term, lower.role), above(upper.term, upper.role)]]

const named = (term: TermKey): Basic => ({ term, role: 'd' })
const subclass = (lower: TermKey, upper: TermKey): Literal[][] => includes(named(lower), named(upper))

const subproperty = (lower: TermKey, upper: TermKey, turn = (basic: Basic): Basic => basic): Literal[][] =>
  PROPERTY_ROLES.flatMap((role) => includes({ term: lower, role }, turn({ term: upper, role })))

/**
 * `encodeLite` for one who wants only the clauses that have a variable of some role. It may give others too. A search
 * meets mostly inclusions of properties, and needs one of the four clauses of each.
 */
export function encodeLiteFor(wanted: Role | '', axiom: Axiom): Literal[][] {
  const [lower, predicate, upper] = axiom
  if (predicate === SUB_CLASS_OF) return subclass(lower, upper)
  if (predicate !== SUB_PROPERTY_OF) return encodeLite(axiom)
  const role = PROPERTY_ROLES.find((each) => each === wanted)
  return role === undefined ? [] : includes({ term: lower, role }, { term: upper, role })
}

const remarks = (literals: Literal[]): Literal[][] => [...new Set(literals)].map((literal) => [negate(literal)])

function positivePart(axiom: Axiom): Literal[][] {
  const [subject, predicate, object] = axiom
  // The converse would make the object a subject, which a literal cannot be.
  const bothWays = (one: (lower: TermKey, upper: TermKey) => Literal[][]): Literal[][] => [
    ...one(subject, object),
    ...(kindOfKey(object) <= Kind.blank ? one(object, subject) : []),
  ]
  switch (predicate) {
    case SUB_CLASS_OF:
      return subclass(subject, object)
    case EQUIVALENT_CLASS:
      return bothWays(subclass)
    case SUB_PROPERTY_OF:
      return subproperty(subject, object)
    case EQUIVALENT_PROPERTY:
      return bothWays(subproperty)
    case INVERSE_OF:
      return bothWays((lower, upper) => subproperty(lower, upper, inverseOf))
    case DOMAIN:
    case RANGE:
      return includes({ term: subject, role: predicate === DOMAIN ? 's' : 'o' }, named(object))
    case UNION_OF:
    case DISJOINT_UNION_OF:
      return (membersOf(object) ?? []).flatMap((member) => subclass(member, subject))
    case INTERSECTION_OF:
      return (membersOf(object) ?? []).flatMap((member) => subclass(subject, member))
    case TYPE: {
      if (object === SYMMETRIC) return subproperty(subject, subject, inverseOf)
      const roles = object === REFLEXIVE ? PROPERTY_ROLES : object === TRANSITIVE ? (['p', 'i'] as const) : []
      return remarks(roles.map((role) => below(subject, role)))
    }
    default:
      return existentialPart(axiom)
  }
}

/**
 * Encodes an existential restriction. It has a remark on each class and role that its unnamed thing, or the edge to
 * that thing, is an instance of.
 */
function existentialPart(axiom: Axiom): Literal[][] {
  const existential = existentialOf(axiom)
  if (existential === undefined) return []
  const { restriction, property, filler, isValue, isDefinition } = existential
  const [own, subjects] = [named(restriction), { term: property, role: 's' } as const]
  return [
    ...includes(own, subjects),
    ...(isDefinition ? includes(subjects, own) : []),
    ...remarks([above(restriction, 'd'), below(property, 'p')]),
    ...remarks(isValue ? [] : [below(property, 'i'), below(property, 'o'), ...(filler ? [below(filler, 'd')] : [])]),
  ]
}

/**
 * The clauses for the part of an axiom that OWL 2 QL can use. Only upward searches meet the remarks of a constraint, so
 * they cost a query nothing.
 */
export function encodeLite(axiom: Axiom): Literal[][] {
  const sides = constraintOf(axiom)?.sides ?? []
  const constrained = [...sides, ...sides.map(inverseOf)].map(({ term, role }) => above(term, role))
  return [...positivePart(axiom), ...remarks(constrained)]
}
