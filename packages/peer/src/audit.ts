/**
 * One peer's part in a check. It holds the whole network to the constraints that it stated itself, and looks over its
 * own mappings, so neither the network's axioms nor its facts are brought together anywhere.
 */
import { Grades, TrustOrder } from '../../annotations/src/index.js'
import { entry, Kind, kindOfKey, NOTHING, type TermKey } from '../../common/src/index.js'
import type { Literal, PeerName } from '../../deca/src/index.js'
import {
  below,
  Blame,
  Checker,
  clashesIn,
  constraintOf,
  Grader,
  trustOrderOf,
  decode,
  emptinessOf,
  emptyTerms,
  levelOf,
  NOTHING_EXISTS,
  PROPOSER,
  termsOf,
  unknownTo,
  type Axiom,
  type Constraint,
  type EntailedGraph,
  type Stated,
} from '../../somerdfs/src/index.js'
import type { Inquiry } from './inquiry.js'
import { MAX_FAULTS } from './limits.js'
import { withoutTwins } from './tally.js'

/** See Fault in reason.proto. */
export interface Fault {
  kind: string
  terms: TermKey[]
  facts: Stated[]
  axioms: Stated[]
  mappings: Stated[]
}

export const FAULTS = ['contradictions', 'unsatisfiable', 'unknown'] as const

export class Audit {
  readonly faults: Record<(typeof FAULTS)[number], Fault[]> = { contradictions: [], unsatisfiable: [], unknown: [] }
  /** How many more of each were found than are listed. */
  readonly unlisted = { contradictions: 0, unsatisfiable: 0, unknown: 0 }

  /** @param supposed Given at the peer that began the check, which also sees to them, and to owl:Nothing. */
  async run(graph: EntailedGraph, inquiry: Inquiry, supposed?: readonly Axiom[]): Promise<void> {
    const { instances } = graph
    const { self } = inquiry
    const constraints: [Constraint, Stated | undefined][] = supposed ? [[NOTHING_EXISTS, undefined]] : []
    const own = Array.from(inquiry.solicitations.directory.schema.axioms(), (why) => ({ why, author: self }))
    for (const statement of [...own, ...(supposed ?? []).map((why) => ({ why, author: PROPOSER }))]) {
      const constraint = constraintOf(statement.why)
      if (constraint !== undefined) constraints.push([constraint, statement])
    }
    await instances.rewriter.prepare(
      constraints.flatMap(([{ sides }]) => sides.map(({ term, role }) => below(term, role))),
    )
    await this.#spelling(graph, inquiry)

    const isAnnotated = instances.facts.view.tables.notes.blocks.length > 0
    const grader = new Grader(graph, new Grades(isAnnotated ? await trustOrderOf(graph) : new TrustOrder()))
    for await (const explain of clashesIn(grader)) {
      if (this.faults.contradictions.length < MAX_FAULTS)
        this.faults.contradictions.push({ ...(await explain()), mappings: [] })
      else this.unlisted.contradictions++
    }
    const checker = new Checker(grader)
    const emptied = new Map<Literal, { constraint: Constraint; statement?: Stated; proof: Stated[] }[]>()
    for (const [constraint, statement] of constraints) {
      const emptiness = await emptinessOf(instances, constraint)
      const room = MAX_FAULTS - this.faults.contradictions.length
      const { contradictions, count } = await checker.check(constraint, statement, emptiness, room)
      this.faults.contradictions.push(...contradictions.map((each) => ({ ...each, mappings: [] })))
      this.unlisted.contradictions += count - contradictions.length
      for (const literal of emptyTerms(emptiness)) {
        const { term } = decode(literal)
        if (kindOfKey(term) !== Kind.iri || term === NOTHING) continue
        entry(emptied, literal, () => []).push({ constraint, statement, proof: emptiness.empty.get(literal)?.() ?? [] })
      }
    }
    if (emptied.size === 0) return

    const census = await inquiry.census()
    const isMapping = ({ why, author }: Stated): boolean =>
      termsOf(why).some((term) => census.ownersOf(term).some(({ id }) => id !== author.id))
    const blames = new Map<Constraint, Blame>()
    const lengthOf = (literal: Literal): number =>
      Math.min(...(emptied.get(literal) ?? []).map(({ proof }) => proof.length))
    for (const literal of [...emptied.keys()].sort((a, b) => lengthOf(a) - lengthOf(b)).slice(0, MAX_FAULTS)) {
      const { term, role } = decode(literal)
      const faults: Fault[] = []
      for (const { constraint, statement, proof } of emptied.get(literal) ?? []) {
        const least = await entry(blames, constraint, () => new Blame(instances, constraint, isMapping)).least(
          literal,
          () => proof,
        )
        const axioms = [...least, ...(statement ? [statement] : [])]
        faults.push({
          kind: role === 'd' ? 'class' : 'property',
          terms: [term],
          facts: [],
          axioms,
          mappings: axioms.filter(isMapping),
        })
      }
      this.faults.unsatisfiable.push(faults.sort(bySimplicity)[0])
    }
    this.unlisted.unsatisfiable = Math.max(0, emptied.size - MAX_FAULTS)
  }

  async #spelling({ instances: { facts } }: EntailedGraph, inquiry: Inquiry): Promise<void> {
    const { directory } = inquiry.solicitations
    const foreign = new Map<string, { owner: PeerName; mappings: Map<TermKey, Stated[]> }>()
    for (const why of withoutTwins([...directory.schema.axioms()])) {
      for (const term of levelOf(why) === 'clauses' ? [] : termsOf(why)) {
        const owner = directory.owns(term) ? undefined : directory.ownerOf(term)
        if (owner === undefined || inquiry.isBlocked(owner)) continue
        const { mappings } = entry(foreign, owner.id, () => ({ owner, mappings: new Map<TermKey, Stated[]>() }))
        entry(mappings, term, () => []).push({ why, author: inquiry.self })
      }
    }
    for (const { owner, mappings } of foreign.values()) {
      for (const [term, meant] of await unknownTo(facts, owner, [...mappings.keys()])) {
        const fault = {
          kind: owner.name,
          terms: [term, ...meant],
          facts: [],
          axioms: [],
          mappings: mappings.get(term) ?? [],
        }
        if (this.faults.unknown.length < MAX_FAULTS) this.faults.unknown.push(fault)
        else this.unlisted.unknown++
      }
    }
  }
}

export const bySimplicity = (a: Fault, b: Fault): number =>
  a.mappings.length - b.mappings.length || a.axioms.length - b.axioms.length
