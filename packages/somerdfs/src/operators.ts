/** Reads a graph's unions, intersections, complements and disjointness as axioms, each with its list made one term. */
import {
  CLASS_OPERATORS,
  COMPLEMENT_OF,
  DISJOINT_WITH,
  isResource,
  MEMBERS,
  NO_TERM,
  OWL,
  RDF,
  TYPE,
  type TermKey,
} from '../../common/src/index.js'
import type { View } from '../../store/src/index.js'
import { listKey, type Axiom } from './encoding.js'

const [FIRST, REST, NIL] = [`${RDF}first`, `${RDF}rest`, `${RDF}nil`]
const ALL_DISJOINT = `${OWL}AllDisjointClasses`

/** Whether a change to triples with these predicates, or of these types, may change what `operatorAxioms` gives. */
export function shapesOperators({ terms }: View, predicates: ReadonlySet<number>, types: ReadonlySet<number>): boolean {
  const isIn = (ids: ReadonlySet<number>, key: TermKey): boolean => ids.has(terms.lookup(key) ?? NO_TERM)
  return [...CLASS_OPERATORS, MEMBERS, FIRST, REST].some((key) => isIn(predicates, key)) || isIn(types, ALL_DISJOINT)
}

/** An axiom whose list is broken, or has a member that is no class, is left out. */
export function operatorAxioms(view: View): Axiom[] {
  const { terms } = view
  const pairs = (predicate: TermKey, subject?: number): [subject: number, object: number][] => {
    const id = terms.lookup(predicate)
    if (id === undefined) return []
    const selection = {
      subjects: subject === undefined ? subject : Uint32Array.of(subject),
      predicates: Uint32Array.of(id),
    }
    return [...view.scan(NO_TERM, selection)].flatMap(([subjects, , objects]) =>
      Array.from(subjects, (each, at): [number, number] => [each, objects[at]]),
    )
  }
  const list = (head: number): TermKey | undefined => {
    const members = new Map<number, TermKey>()
    for (let cell = head; terms.key(cell) !== NIL;) {
      const [first, rest] = [pairs(FIRST, cell), pairs(REST, cell)]
      if (members.has(cell) || first.length !== 1 || rest.length !== 1 || !isResource(first[0][1])) return undefined
      members.set(cell, terms.key(first[0][1]))
      cell = rest[0][1]
    }
    return listKey([...members.values()])
  }

  return [...CLASS_OPERATORS, MEMBERS].flatMap((predicate) =>
    pairs(predicate).flatMap(([subject, object]): Axiom[] => {
      if (predicate === MEMBERS && !pairs(TYPE, subject).some(([, type]) => terms.key(type) === ALL_DISJOINT)) return []
      const operand = predicate === COMPLEMENT_OF || predicate === DISJOINT_WITH ? terms.key(object) : list(object)
      return operand === undefined ? [] : [[terms.key(subject), predicate, operand]]
    }),
  )
}
