/**
 * The trunk of an input literal is all that unit propagation gives from it. Waves find it, in time linear in the
 * links touched, and with two-literal clauses it is the whole answer. What it leaves open is split into cases.
 */
import { Mutex, type Missing, type Pace } from '../../../common/src/index.js'
import { negate, type Literal } from '../clauses/literal.js'
import { leaf, type Proof, type Resolution } from '../clauses/proof.js'
import { isTautology, remainder } from '../clauses/theory.js'
import type { Consequences } from './findings.js'

/** A series of waves (see wave.ts) within one search. They share their state, so no peer expands a literal twice. */
export interface Waves<Why> {
  consequences: Consequences<Why>
  /** For each literal on which some peer could not be heard, why not. */
  gaps: ReadonlyMap<Literal, readonly Missing[]>
  /** Sends a wave from these literals. Only one runs at a time. */
  send(inputs: Literal[]): Promise<void>
}

/** The clauses that the waves have found, by literal. Any number of trunks can be computed from one survey. */
export class Survey<Why> {
  /** The resolutions of each literal that a wave has covered. They are read from the findings when first needed. */
  readonly #resolutions = new Map<Literal, Resolution<Why>[] | undefined>()
  readonly #sending = new Mutex()
  #wanted: Literal[] = []

  constructor(readonly waves: Waves<Why>) {}

  /** Makes sure that the literals have been surveyed. Calls made together share a wave. */
  extend(literals: Iterable<Literal>): Promise<void> {
    for (const literal of literals) this.#wanted.push(literal)
    return this.#sending.run(async () => {
      const inputs = [...new Set(this.#wanted)].filter((literal) => !this.has(literal))
      this.#wanted = []
      if (inputs.length > 0) await this.waves.send(inputs)
      for (const literal of inputs.length > 0 ? [...inputs, ...this.waves.consequences.literals()] : [])
        if (!this.has(literal)) this.#resolutions.set(literal, undefined)
    })
  }

  /** How many literals have been surveyed. */
  get size(): number {
    return this.#resolutions.size
  }

  has(literal: Literal): boolean {
    return this.#resolutions.has(literal)
  }

  resolutions(literal: Literal): readonly Resolution<Why>[] {
    let found = this.#resolutions.get(literal)
    if (found === undefined && this.has(literal)) {
      found = this.waves.consequences.resolutions(literal).filter(({ clause }) => !isTautology(clause.literals))
      this.#resolutions.set(literal, found)
    }
    return found ?? []
  }
}

/** A clause, and the literal of the trunk that led to it. */
export interface Fork<Why> extends Resolution<Why> {
  from: Literal
}

export class Trunk<Why> {
  /** The implied literals in order of discovery, each with its reason clause. The input has no reason. */
  readonly reasons = new Map<Literal, Fork<Why> | undefined>()
  /** The unsatisfied clauses of which the trunk refutes some literals and leaves at least two. */
  open: Fork<Why>[] = []
  /** A clause of which the trunk refutes every literal. */
  conflict: Fork<Why> | undefined
  readonly #refutations = new Map<Literal, Proof<Why>>()

  private constructor(readonly input: Literal) {}

  static async grow<Why>(input: Literal, survey: Survey<Why>, pace: Pace): Promise<Trunk<Why>> {
    const trunk = new Trunk<Why>(input)
    const { reasons } = trunk
    const open = new Map<string, Fork<Why>>()
    reasons.set(input, undefined)
    for (let agenda = [input]; agenda.length > 0;) {
      if (!agenda.every((literal) => survey.has(literal))) await survey.extend(agenda)
      await pace.breathe()
      const unsurveyed: Literal[] = []
      for (const [at, from] of agenda.entries()) {
        if (at % 1024 === 1023) await pace.breathe()
        for (const { clause, peer } of survey.resolutions(from)) {
          if (clause.literals.some((literal) => reasons.has(literal))) continue
          // A clause comes up again each time that another of its literals is refuted.
          const left = clause.literals.filter((literal) => !reasons.has(negate(literal)))
          const fork = { clause, peer, from }
          if (left.length > 1) open.set(clause.literals.join(' '), fork)
          else if (left.length === 0) return Object.assign(trunk, { conflict: fork })
          else {
            reasons.set(left[0], fork)
            ;(survey.has(left[0]) ? agenda : unsurveyed).push(left[0])
          }
        }
      }
      agenda = unsurveyed
    }
    trunk.open = [...open.values()].filter(({ clause }) => !clause.literals.some((literal) => reasons.has(literal)))
    return trunk
  }

  /** The proof, from the input, that a literal of the trunk holds. */
  proofOfLiteral(literal: Literal): Proof<Why> {
    return this.#leadTo(leaf(literal))
  }

  /** The proof, from the input, of what follows from the cases of a fork. */
  proofOfFork({ clause, peer, from }: Fork<Why>, cases: readonly Proof<Why>[]): Proof<Why> {
    return this.#leadTo({ literal: from, by: { clause, peer }, premises: cases })
  }

  #leadTo(end: Proof<Why>): Proof<Why> {
    let proof = end
    // Only a clause of more than two literals has one that the trunk refutes on the side.
    let needsRefutations = end.by !== undefined
    for (let reason = this.reasons.get(end.literal); reason !== undefined; reason = this.reasons.get(reason.from)) {
      proof = { literal: reason.from, by: reason, premises: [proof] }
      needsRefutations ||= reason.clause.literals.length > 2
    }
    return needsRefutations ? { ...proof, refutations: this.#allRefutations() } : proof
  }

  /** The clause that made a literal hold refutes its complement, back to the complement of the input. */
  #allRefutations(): ReadonlyMap<Literal, Proof<Why>> {
    const refutations = this.#refutations
    if (refutations.size > 0) return refutations
    for (const [literal, by] of this.reasons) {
      const premises = (by ? remainder(by.clause, negate(literal)) : []).flatMap((each) => refutations.get(each) ?? [])
      refutations.set(negate(literal), { literal: negate(literal), by, premises })
    }
    return refutations
  }
}
