import { entry } from '../../common/src/index.js'
import { negate, type Literal, type PeerName } from './literal.js'

export interface Clause<Why> {
  literals: readonly [Literal, Literal]
  why: Why
  /** The peer that stated it. A mapping is kept by both peers that it concerns, and has one author. */
  author: PeerName
}

/** One resolution: a literal and a clause that holds its complement give the clause's other literal. */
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

  /** Every implicate that one resolution gives from `literal`. */
  resolve(literal: Literal): Step<Why>[] {
    const complement = negate(literal)
    return Array.from(this.#containing.get(complement) ?? [], ({ literals: [first, second], why, author }) => ({
      implicate: first === complement ? second : first,
      why,
      author,
    }))
  }
}
