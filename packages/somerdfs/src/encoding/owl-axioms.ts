/** Reads a graph's OWL axioms. Each becomes one triple, with a list or the rest of a restriction as one term. */
import {
  CHARACTERISTICS,
  CLASS_OPERATORS,
  COMPLEMENT_OF,
  DISJOINT_WITH,
  EXISTENTIALS,
  INVERSE_OF,
  isResource,
  MEMBERS,
  NO_TERM,
  ON_PROPERTY,
  OWL,
  PROPERTY_DISJOINT_WITH,
  RDF,
  TYPE,
  type TermKey,
} from '../../../common/src/index.js'
import type { View } from '../../../store/src/index.js'
import { existentialOf, listKey, type Axiom } from './encoding.js'

const [FIRST, REST, NIL] = [`${RDF}first`, `${RDF}rest`, `${RDF}nil`]
export const COUNTED = [`${OWL}onClass`, `${OWL}onDataRange`]
const PAIRINGS = [COMPLEMENT_OF, DISJOINT_WITH, INVERSE_OF, PROPERTY_DISJOINT_WITH]
/** The predicate that replaces owl:members in the axiom, by the type of its subject. */
const ALL_DISJOINT = new Map([
  [`${OWL}AllDisjointClasses`, MEMBERS],
  [`${OWL}AllDisjointProperties`, PROPERTY_DISJOINT_WITH],
])

/**
 * Each triple with one of these predicates is an axiom, or the head of one. Property characteristics are axioms too.
 */
export const OPERATORS = [...new Set([...CLASS_OPERATORS, ...PAIRINGS, MEMBERS, ...EXISTENTIALS])]

/** Whether a change to triples with these predicates, or of these types, may change what `operatorAxioms` gives. */
export function shapesOperators({ terms }: View, predicates: ReadonlySet<number>, types: ReadonlySet<number>): boolean {
  const isIn = (ids: ReadonlySet<number>, keys: TermKey[]): boolean =>
    keys.some((key) => ids.has(terms.lookup(key) ?? NO_TERM))
  return (
    isIn(predicates, [...OPERATORS, ON_PROPERTY, ...COUNTED, FIRST, REST]) ||
    isIn(types, [...ALL_DISJOINT.keys(), ...CHARACTERISTICS])
  )
}

/** Looks up triples and RDF lists in the default graph, by term keys and not by ids. */
export class TripleReader {
  constructor(readonly view: View) {}

  find(subject: TermKey | undefined, predicate: TermKey, object?: TermKey): Axiom[] {
    const { terms } = this.view
    const [subjects, predicates, objects] = [subject, predicate, object].map((key) =>
      key === undefined ? key : Uint32Array.from([terms.lookup(key) ?? []].flat()),
    )
    if (predicates?.length === 0) return []
    return [...this.view.scan(NO_TERM, { subjects, predicates, objects })].flatMap(([ss, , os]) =>
      Array.from(ss, (each, at): Axiom => [terms.key(each), predicate, terms.key(os[at])]),
    )
  }

  /** The object, if there is just one. */
  one(subject: TermKey, ...predicates: TermKey[]): TermKey | undefined {
    const found = predicates.flatMap((predicate) => this.find(subject, predicate))
    return found.length === 1 ? found[0][2] : undefined
  }

  /** Undefined if the list is broken, or has a member that is no class or property. */
  list(head: TermKey): TermKey[] | undefined {
    const members = new Map<TermKey, TermKey>()
    for (let cell = head; cell !== NIL;) {
      const [first, rest] = [this.one(cell, FIRST), this.one(cell, REST)]
      if (members.has(cell) || first === undefined || rest === undefined) return undefined
      if (!isResource(this.view.terms.lookup(first) ?? NO_TERM)) return undefined
      members.set(cell, first)
      cell = rest
    }
    return [...members.values()]
  }

  /** The axiom that a triple with one of the operators heads. Undefined if it is malformed. */
  axiomOf(triple: Axiom): Axiom | undefined {
    const [subject, predicate, object] = triple
    if (PAIRINGS.includes(predicate)) return triple
    if (EXISTENTIALS.includes(predicate)) {
      const [property, counted] = [this.one(subject, ON_PROPERTY), this.one(subject, ...COUNTED)]
      return property ? [subject, predicate, listKey([property, object, ...(counted ? [counted] : [])])] : undefined
    }
    const operator =
      predicate === MEMBERS
        ? this.find(subject, TYPE)
            .flatMap(([, , type]) => ALL_DISJOINT.get(type) ?? [])
            .at(0)
        : predicate
    const members = operator === undefined ? operator : this.list(object)
    return operator && members ? [subject, operator, listKey(members)] : undefined
  }
}

export function operatorAxioms(view: View): Axiom[] {
  const reader = new TripleReader(view)
  return [
    ...OPERATORS.flatMap((predicate) => reader.find(undefined, predicate))
      .map((triple) => reader.axiomOf(triple))
      .filter((axiom) => axiom !== undefined)
      .filter((axiom) => !EXISTENTIALS.includes(axiom[1]) || existentialOf(axiom) !== undefined),
    ...CHARACTERISTICS.flatMap((type) => reader.find(undefined, TYPE, type)),
  ]
}
