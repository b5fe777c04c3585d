/**
 * What differs between the ways of reasoning. A query's logic is chosen once, from its `entailment`, and the rest of
 * the code asks the logic and never its name.
 */
import type { Clause, Literal } from '../../../deca/src/index.js'
import type { Axiom, Role } from '../encoding/encoding.js'

/** The names by which peers tell each other which clauses a search resolves with. */
export type LogicName = 'none' | 'rdfs' | 'owl' | 'clu' | 'all'

/** A peer's clauses that resolve with one literal, by the kind of axiom that they encode. */
export interface Theories {
  /** RDFS axioms, in one of the two encodings. */
  inclusions(literal: Literal, encoding: (axiom: Axiom) => Literal[][]): Clause<Axiom>[]
  /** The axioms of OWL 2 QL that RDFS lacks. */
  ql(literal: Literal): Clause<Axiom>[]
  /** Unions, intersections and complements, and what holds of owl:Thing and owl:Nothing. */
  classOperators(literal: Literal): Clause<Axiom>[]
  /** Clauses that were stated as such. */
  stated(literal: Literal): Clause<Axiom>[]
  /** The same clauses, with equal anonymous classes taken as one. */
  withoutRepeats(literal: Literal, clauses: Clause<Axiom>[]): Clause<Axiom>[]
}

export interface Logic {
  readonly name: LogicName
  /** Whether the logic uses any axiom. If not, a search learns only which peers hold facts. */
  readonly infers: boolean
  /** Whether it has the axioms of OWL 2 QL: inverses, restrictions, and the unnamed things that restrictions make. */
  readonly hasQlAxioms: boolean
  /** Whether it has clauses of more than two literals. Peers announce those apart, since few queries need them. */
  readonly hasDisjunctions: boolean
  /**
   * Whether a property's subjects, its objects and its inverse each have a variable. If not, one variable stands for
   * all of them, and which is meant depends on whether a search began from `C^d` or from `C^r`.
   */
  readonly hasRoleVariables: boolean
  /** The variables of a class from which its rewritings are searched for. */
  readonly classRoles: readonly Role[]
  /** The clauses that a literal resolves with. */
  clausesAgainst(literal: Literal, theories: Theories): Clause<Axiom>[]
  /** Whether another logic follows this clause later, so that a search by cases need not list all that it leads to. */
  readonly isCovered: (clause: Clause<Axiom>) => boolean
}
