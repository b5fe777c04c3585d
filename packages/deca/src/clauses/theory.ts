/** Clauses, a peer's theory indexed by literal, and resolution with one literal. */
import { entry } from '../../../common/src/index.js'
import { negate, type Literal, type PeerName } from './literal.js'

export interface Clause<Why> {
  /** Distinct, and at least one. */
  literals: readonly Literal[]
  why: Why
  /** The peer that stated it. A mapping is kept by both peers that it concerns, and has one author. */
  author: PeerName
}

/** One resolution: a literal and a two-literal clause that holds its complement give the clause's other literal. */
export interface Step<Why> {
  implicate: Literal
  why: Why
  author: PeerName
}

/** A peer's own clauses and its mappings: T(P) ∪ M(P) in the thesis. */
export class Theory<Why> {
  readonly #clauses = new Set<Clause<Why>>()
  readonly #containing = new Map<Literal, Set<Clause<Why>>>()

  add(clause: Clause<Why>): void {
    this.#clauses.add(clause)
    for (const literal of clause.literals) entry(this.#containing, literal, () => new Set()).add(clause)
  }

  /** Takes the very object that was added. */
  delete(clause: Clause<Why>): void {
    this.#clauses.delete(clause)
    for (const literal of clause.literals) {
      const others = this.#containing.get(literal)
      others?.delete(clause)
      if (others?.size === 0) this.#containing.delete(literal)
    }
  }

  clauses(): Iterable<Clause<Why>> {
    return this.#clauses
  }

  /** The clauses that `literal` resolves with: those that hold its complement. */
  against(literal: Literal): Clause<Why>[] {
    return [...(this.#containing.get(negate(literal)) ?? [])]
  }
}

/** What is left of a clause once `literal` has been resolved with it. */
export function remainder({ literals }: Pick<Clause<unknown>, 'literals'>, literal: Literal): Literal[] {
  const complement = negate(literal)
  return literals.filter((each) => each !== complement)
}

export function isTautology(literals: readonly Literal[]): boolean {
  const all = new Set(literals)
  return literals.some((literal) => all.has(negate(literal)))
}

/** Sorts the clauses that a literal resolves with into those that give one literal, and the rest. */
export function resolve<Why>(
  literal: Literal,
  clauses: readonly Clause<Why>[],
): { steps: Step<Why>[]; splits: Clause<Why>[] } {
  const [steps, splits]: [Step<Why>[], Clause<Why>[]] = [[], []]
  for (const clause of clauses) {
    const { literals, why, author } = clause
    if (literals.length === 2) steps.push({ implicate: remainder(clause, literal)[0], why, author })
    else splits.push(clause)
  }
  return { steps, splits }
}
