/** Whether a clause follows from a peer's clauses alone: the "usual centralized refutation" of CECA, by DPLL. */
import { Alphabet, complement, type Code, type Codes } from './codes.js'
import { negate, type Literal } from './literal.js'

export class Refuter {
  readonly #alphabet = new Alphabet()
  readonly #clauses: Codes[] = []
  readonly #containing: (Codes[] | undefined)[] = []
  readonly #holds = new Set<Code>()
  readonly #trail: Code[] = []

  constructor(clauses: readonly (readonly Literal[])[] = []) {
    for (const clause of clauses) this.add(clause)
  }

  add(literals: readonly Literal[]): void {
    const clause = literals.map(this.#alphabet.code)
    this.#clauses.push(clause)
    for (const code of clause) (this.#containing[code] ??= []).push(clause)
  }

  /**
   * Satisfies the clauses one by one. No assignment falsifies a literal of a clause that it leaves unsatisfied, so none
   * need be undone for a later clause.
   */
  *isSatisfiable(): Generator<void, boolean> {
    let satisfiable = true
    for (const clause of this.#clauses) {
      satisfiable &&= yield* this.#satisfy([clause])
      yield
    }
    this.#undo(0)
    return satisfiable
  }

  /**
   * Whether the clauses, which must be satisfiable, imply `clause`. Only those that its negation affects are examined.
   */
  *implies(clause: readonly Literal[]): Generator<void, boolean> {
    const satisfiable = yield* this.#satisfy(clause.map((literal) => [this.#alphabet.code(negate(literal))]))
    this.#undo(0)
    return !satisfiable
  }

  /** Extends the assignment to satisfy `touched`, and every clause in which the extension falsifies a literal. */
  *#satisfy(touched: Codes[]): Generator<void, boolean> {
    const decisions: { code: Code; trail: number; touched: number; settled: number }[] = []
    const assign = (code: Code): void => {
      this.#holds.add(code)
      this.#trail.push(code)
      for (const clause of this.#containing[complement(code)] ?? []) touched.push(clause)
    }
    // The clauses before `settled` are satisfied, and those before `propagated` have been looked at since touched.
    for (let settled = 0, propagated = 0, steps = 1; settled < touched.length; steps++) {
      if (steps % 256 === 0) yield
      const isPropagating = propagated < touched.length
      const clause = touched[isPropagating ? propagated++ : settled]
      if (clause.some((code) => this.#holds.has(code))) {
        if (!isPropagating) settled++
        continue
      }
      const free = clause.filter((code) => !this.#holds.has(complement(code)))
      if (free.length === 1) assign(free[0])
      else if (free.length === 0) {
        const last = decisions.pop()
        if (last === undefined) return false
        this.#undo(last.trail)
        propagated = touched.length = last.touched
        settled = last.settled
        assign(complement(last.code))
      } else if (!isPropagating) {
        decisions.push({ code: free[0], trail: this.#trail.length, touched: touched.length, settled })
        assign(free[0])
      }
    }
    return true
  }

  #undo(length: number): void {
    for (const code of this.#trail.splice(length)) this.#holds.delete(code)
  }
}
