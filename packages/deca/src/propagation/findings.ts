/**
 * The asker's side of a wave: it merges the findings of all peers into one implication graph.
 *
 * Completeness is checked here, and is not assumed from the absence of errors. Every finding names the other peers that
 * must answer for its literal. So a reply that is lost anywhere leaves a peer that was named and did not answer.
 */
import { entry } from '../../../common/src/index.js'
import { negate, type Literal, type PeerName } from '../clauses/literal.js'
import type { Resolution } from '../clauses/proof.js'
import type { Clause, Step } from '../clauses/theory.js'
import type { Finding } from './wave.js'

/** How an implicate was reached from the input literal, by the fewest steps. The input's own has no `last`. */
export interface Derivation<Why> {
  literal: Literal
  last?: { step: Step<Why>; from: Derivation<Why> }
}

export interface Holder extends Pick<Finding<unknown>, 'facts' | 'summary' | 'views' | 'isPresumed'> {
  peer: PeerName
}

interface LiteralState<Why> {
  findings: Map<string, { peer: PeerName; finding: Finding<Why> }>
  /** The peers that must answer for the literal and have not. Undefined if there are none, as is usual in the end. */
  unheard: Map<string, PeerName> | undefined
}

export class Consequences<Why> {
  readonly #states = new Map<Literal, LiteralState<Why>>()

  get size(): number {
    return this.#states.size
  }

  /** Every literal that has come up. */
  literals(): Iterable<Literal> {
    return this.#states.keys()
  }

  /** Records that the search is incomplete until `peer` has answered for `literal`. */
  expect(literal: Literal, peer: PeerName): void {
    const state = this.#stateOf(literal)
    if (!state.findings.has(peer.id)) (state.unheard ??= new Map()).set(peer.id, peer)
  }

  record(peer: PeerName, finding: Finding<Why>): void {
    const state = this.#stateOf(finding.literal)
    state.findings.set(peer.id, { peer, finding })
    if (state.unheard?.delete(peer.id) && state.unheard.size === 0) state.unheard = undefined
    for (const referral of finding.referrals) this.expect(finding.literal, referral)
    for (const { implicate } of finding.steps) this.expect(implicate, peer)
  }

  /** Takes in all that another search found. */
  absorb(other: Consequences<Why>): void {
    for (const [literal, { findings }] of other.#states) {
      const own = this.#stateOf(literal).findings
      for (const [id, heard] of findings) own.set(id, heard)
    }
  }

  hasHeard(literal: Literal, { id }: PeerName): boolean {
    return this.#stateOf(literal).findings.has(id)
  }

  unheard(literal: Literal): PeerName[] {
    const { findings, unheard } = this.#stateOf(literal)
    return [...(unheard?.values() ?? [])].filter(({ id }) => !findings.has(id))
  }

  isOwned(literal: Literal): boolean {
    return [...this.#stateOf(literal).findings.values()].some(({ finding }) => finding.owned)
  }

  isDoubted(literal: Literal): boolean {
    for (const { finding } of this.#stateOf(literal).findings.values()) if (finding.doubted) return true
    return false
  }

  holders(literal: Literal): Holder[] {
    return [...this.#stateOf(literal).findings.values()]
      .filter(({ finding }) => finding.facts > 0)
      .map(({ peer, finding: { facts, summary, views, isPresumed } }) => ({ peer, facts, summary, views, isPresumed }))
  }

  /** The steps from `literal`. If a mapping's author has answered, the other peer's copy of the mapping is ignored. */
  steps(literal: Literal): Step<Why>[] {
    return this.#reported(literal, ({ steps }) => steps)
  }

  /** The clauses at which the wave stopped. Copies of mappings are ignored as in `steps`. */
  splits(literal: Literal): Clause<Why>[] {
    return this.#reported(literal, ({ splits }) => splits)
  }

  /** Every clause that `literal` resolves with, and the peer that reported it. Copies are ignored as in `steps`. */
  resolutions(literal: Literal): Resolution<Why>[] {
    const { findings } = this.#stateOf(literal)
    return [...findings.values()].flatMap(({ peer, finding: { steps, splits } }) =>
      [
        ...steps.map(({ implicate, why, author }) => ({ literals: [negate(literal), implicate], why, author })),
        ...splits,
      ]
        .filter(({ author }) => author.id === peer.id || !findings.has(author.id))
        .map((clause) => ({ clause, peer })),
    )
  }

  /**
   * DECA(input) over two-literal clauses: its implicates, itself first, through the steps that `allows` lets pass. A
   * weak step is taken only when no stronger one is left, so each derivation's weakest step is as strong as can be.
   */
  implicates(
    input: Literal,
    allows: (from: Literal, step: Step<Why>) => boolean = () => true,
    strengthOf: (why: Why) => number = () => 1,
  ): Derivation<Why>[] {
    const reached = new Map<Literal, Derivation<Why>>([[input, { literal: input }]])
    let waiting: { from: Derivation<Why>; step: Step<Why>; strength: number }[] = []
    let [level, done] = [1, 0]
    const take = (from: Derivation<Why>, step: Step<Why>): void => {
      if (reached.has(step.implicate) || !allows(from.literal, step)) return
      const strength = strengthOf(step.why)
      if (strength >= level) reached.set(step.implicate, { literal: step.implicate, last: { step, from } })
      else waiting.push({ from, step, strength })
    }
    for (const from of reached.values()) {
      for (const step of this.steps(from.literal)) take(from, step)
      for (done++; done === reached.size && waiting.length > 0;) {
        const due = waiting
        waiting = []
        level = due.reduce((most, { strength }) => Math.max(most, strength), -Infinity)
        for (const each of due) take(each.from, each.step)
      }
    }
    return [...reached.values()]
  }

  #reported<T extends { author: PeerName }>(literal: Literal, part: (finding: Finding<Why>) => T[]): T[] {
    const { findings } = this.#stateOf(literal)
    const reported: T[] = []
    for (const { peer, finding } of findings.values()) {
      for (const each of part(finding))
        if (each.author.id === peer.id || !findings.has(each.author.id)) reported.push(each)
    }
    return reported
  }

  #stateOf(literal: Literal): LiteralState<Why> {
    return entry(this.#states, literal, () => ({ findings: new Map(), unheard: undefined }))
  }
}

/** A derivation's steps, the last one first. */
export function stepsOf<Why>(derivation: Derivation<Why>): Step<Why>[] {
  const steps: Step<Why>[] = []
  for (let last = derivation.last; last !== undefined; last = last.from.last) steps.push(last.step)
  return steps
}
