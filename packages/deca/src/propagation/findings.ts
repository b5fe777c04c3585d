/**
 * The asker's side of a search: the findings of all peers, joined up.
 *
 * Completeness is checked here, not assumed from the absence of errors. Every finding names the peers that must
 * also be heard, so a lost reply, wherever it was lost, leaves a peer that was named and not heard.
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

export interface Holder extends Pick<Finding<unknown>, 'facts' | 'subjects' | 'objects' | 'views'> {
  peer: PeerName
}

interface Dossier<Why> {
  findings: Map<string, { peer: PeerName; finding: Finding<Why> }>
  /** Those who must be heard and have not been. Absent if there are none, as is so in the end of nearly every literal. */
  unheard: Map<string, PeerName> | undefined
}

export class Consequences<Why> {
  readonly #dossiers = new Map<Literal, Dossier<Why>>()

  get size(): number {
    return this.#dossiers.size
  }

  /** Every literal that has come up. */
  literals(): Iterable<Literal> {
    return this.#dossiers.keys()
  }

  /** Notes that the search is not complete until `peer` has been heard on `literal`. */
  expect(literal: Literal, peer: PeerName): void {
    const dossier = this.#dossier(literal)
    if (!dossier.findings.has(peer.id)) (dossier.unheard ??= new Map()).set(peer.id, peer)
  }

  record(peer: PeerName, finding: Finding<Why>): void {
    const dossier = this.#dossier(finding.literal)
    dossier.findings.set(peer.id, { peer, finding })
    if (dossier.unheard?.delete(peer.id) && dossier.unheard.size === 0) dossier.unheard = undefined
    for (const referral of finding.referrals) this.expect(finding.literal, referral)
    for (const { implicate } of finding.steps) this.expect(implicate, peer)
  }

  /** Takes in all that another search found. */
  absorb(other: Consequences<Why>): void {
    for (const [literal, { findings }] of other.#dossiers) {
      const own = this.#dossier(literal).findings
      for (const [id, heard] of findings) own.set(id, heard)
    }
  }

  unheard(literal: Literal): PeerName[] {
    const { findings, unheard } = this.#dossier(literal)
    return [...(unheard?.values() ?? [])].filter(({ id }) => !findings.has(id))
  }

  isOwned(literal: Literal): boolean {
    return [...this.#dossier(literal).findings.values()].some(({ finding }) => finding.owned)
  }

  isDoubted(literal: Literal): boolean {
    for (const { finding } of this.#dossier(literal).findings.values()) if (finding.doubted) return true
    return false
  }

  holders(literal: Literal): Holder[] {
    return [...this.#dossier(literal).findings.values()]
      .filter(({ finding }) => finding.facts > 0)
      .map(({ peer, finding: { facts, subjects, objects, views } }) => ({ peer, facts, subjects, objects, views }))
  }

  /** The steps from `literal`. Where a mapping's author has been heard, its word replaces any copy. */
  steps(literal: Literal): Step<Why>[] {
    return this.#said(literal, ({ steps }) => steps)
  }

  /** The clauses at which the wave stopped. Copies give way as in `steps`. */
  splits(literal: Literal): Clause<Why>[] {
    return this.#said(literal, ({ splits }) => splits)
  }

  /** Every clause that `literal` resolves with, and the peer that said so. Copies give way as in `steps`. */
  resolutions(literal: Literal): Resolution<Why>[] {
    const { findings } = this.#dossier(literal)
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

  #said<T extends { author: PeerName }>(literal: Literal, part: (finding: Finding<Why>) => T[]): T[] {
    const { findings } = this.#dossier(literal)
    const said: T[] = []
    for (const { peer, finding } of findings.values()) {
      for (const each of part(finding)) if (each.author.id === peer.id || !findings.has(each.author.id)) said.push(each)
    }
    return said
  }

  #dossier(literal: Literal): Dossier<Why> {
    return entry(this.#dossiers, literal, () => ({ findings: new Map(), unheard: undefined }))
  }
}

/** A derivation's steps, the last one first. */
export function stepsOf<Why>(derivation: Derivation<Why>): Step<Why>[] {
  const steps: Step<Why>[] = []
  for (let last = derivation.last; last !== undefined; last = last.from.last) steps.push(last.step)
  return steps
}
