/** The d/r/p encoding of RDFS statements as two-literal clauses (thesis, section 5.1.2.2). */
import {
  AXIOM_PREDICATES,
  DOMAIN,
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
import { isNegative, negative, positive, variableOf, type Literal } from '../../deca/src/index.js'

export type Axiom = TripleKeys

/** A class that may type a property's domain (d) or range (r), or a property (p). */
export type Role = 'd' | 'r' | 'p'

/** DECA on this literal finds what implies the term. */
export const below = (term: TermKey, role: Role): Literal => negative(`${term}^${role}`)
/** DECA on this literal finds what the term implies. */
export const above = (term: TermKey, role: Role): Literal => positive(`${term}^${role}`)

export function decode(literal: Literal): { term: TermKey; role: Role } {
  const variable = variableOf(literal)
  return { term: variable.slice(0, -2), role: variable.slice(-1) as Role }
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

export function encode([subject, predicate, object]: Axiom): [Literal, Literal][] {
  const { inclusions = [], bothWays = false } = ENCODINGS.get(predicate) ?? {}
  const clauses = (lower: TermKey, upper: TermKey): [Literal, Literal][] =>
    inclusions.map(([from, to]) => [below(lower, from), above(upper, to)])
  // The converse would make the object a subject, which a literal cannot be.
  const converse = bothWays && kindOfKey(object) <= Kind.blank
  return [...clauses(subject, object), ...(converse ? clauses(object, subject) : [])]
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
