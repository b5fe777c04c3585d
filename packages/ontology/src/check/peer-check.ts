/**
 * One peer's part in a check. The peer checks its own constraints against the whole network, and its own mappings for
 * unknown terms. So no peer has to collect all of the network's axioms or facts.
 */
import { createHash } from 'node:crypto'
import { Grades, TrustOrder } from '../../../annotations/src/index.js'
import { entry, Kind, kindOfKey, NOTHING, Pace, type TermKey } from '../../../common/src/index.js'
import { variableOf, type Literal, type PeerName } from '../../../deca/src/index.js'
import {
  distinctMappings,
  MAX_LOOKED_UP_LENGTH,
  UnknownTermSearch,
  type Census,
  type NetworkContext,
  type Unknown,
} from '../../../federation/src/index.js'
import {
  below,
  Blame,
  constraintOf,
  decode,
  emptinessOf,
  emptyTerms,
  Grader,
  isDefinition,
  isNamesake,
  isVocabularyTerm,
  levelOf,
  Lookup,
  namedTermsUnder,
  nameOfStatement,
  NOTHING_EXISTS,
  PROPOSER,
  rootsAmong,
  spanVocabularies,
  termsOf,
  trustOrderOf,
  type Axiom,
  type Constraint,
  type EntailedGraph,
  type Stated,
  type Wanted,
} from '../../../somerdfs/src/index.js'
import type { View } from '../../../store/src/index.js'
import { MAX_FAULTS } from '../limits.js'
import { clashesIn } from './annotation-clashes.js'
import { Checker, type Contradiction } from './contradictions.js'
import { unknownTo } from './spelling.js'

/** See Fault in reason.proto. */
export interface Fault {
  kind: string
  terms: TermKey[]
  facts: Stated[]
  axioms: Stated[]
  mappings: Stated[]
  cause?: string
  count?: number
  under?: string[]
}

export const FAULTS = ['contradictions', 'unsatisfiable', 'unknown'] as const

/** What stands for the owner of a term that has none. */
const NETWORK = 'the network'

/** Names an unsatisfiable term among those that are not listed. */
export const variableOfFault = ({ kind, terms: [term] }: Fault): string => `${term}^${kind === 'class' ? 'd' : 'p'}`

const digest = (parts: unknown): string => createHash('sha256').update(JSON.stringify(parts)).digest('base64url')

/** Equal for two constraints that say the same, as a disjointness and its converse do. */
const nameOfConstraint = ({ kind, sides }: Constraint, statement: Stated | undefined): string =>
  digest([kind, sides.map(({ term, role }) => `${term}^${role}`).sort(), statement?.why[3]])

interface EmptinessCause {
  constraint: Constraint
  statement?: Stated
  proof: Stated[]
}

export class PeerCheck {
  readonly faults: Record<(typeof FAULTS)[number], Fault[]> = { contradictions: [], unsatisfiable: [], unknown: [] }
  /** How many more of each were found than are listed. */
  readonly unlisted = { contradictions: 0, unsatisfiable: 0, unknown: 0 }
  /** One contradiction of each cause, with its count. */
  readonly causes: Fault[] = []
  /**
   * The unsatisfiable terms that are not listed. Undefined if they are only counted, as an earlier release has them.
   */
  unlistedEmpty: string[] | undefined = []

  /** @param supposed Given only at the peer that began the check, which also checks these axioms and owl:Nothing. */
  async run(graph: EntailedGraph, context: NetworkContext, supposed?: readonly Axiom[]): Promise<void> {
    const { instances } = graph
    const { self } = context
    const constraints: [Constraint, Stated | undefined][] = supposed ? [[NOTHING_EXISTS, undefined]] : []
    const own = Array.from(context.searchServer.directory.schema.axioms(), (why) => ({ why, author: self }))
    for (const statement of [...own, ...(supposed ?? []).map((why) => ({ why, author: PROPOSER }))]) {
      const constraint = constraintOf(statement.why)
      if (constraint !== undefined) constraints.push([constraint, statement])
    }
    await instances.rewriter.prepare(
      constraints.flatMap(([{ sides }]) => sides.map(({ term, role }) => below(term, role))),
    )
    await this.#spelling(graph, context)

    const isAnnotated = instances.facts.view.tables.notes.blocks.length > 0
    const grader = new Grader(graph, new Grades(isAnnotated ? await trustOrderOf(graph) : new TrustOrder()))
    for await (const explain of clashesIn(grader)) {
      if (this.faults.contradictions.length < MAX_FAULTS)
        this.faults.contradictions.push({ ...(await explain()), mappings: [] })
      else this.unlisted.contradictions++
    }
    const checker = new Checker(grader)
    const emptied = new Map<Literal, EmptinessCause[]>()
    const checked = new Set<string>()
    for (const [constraint, statement] of constraints) {
      const emptiness = await emptinessOf(instances, constraint)
      const name = nameOfConstraint(constraint, statement)
      // What is proposed is reported on even if it is stated already.
      if (!checked.has(name) || statement?.author === PROPOSER) {
        const found: [Contradiction, TermKey[]][] = []
        const untraced = await checker.check(constraint, statement, emptiness, (...each) => found.push(each))
        if (found.length > 0) await this.#group(found, untraced, name, statement, context)
      }
      checked.add(name)
      for (const literal of emptyTerms(emptiness)) {
        const { term } = decode(literal)
        if (kindOfKey(term) !== Kind.iri || term === NOTHING) continue
        entry(emptied, literal, () => []).push({ constraint, statement, proof: emptiness.empty.get(literal)?.() ?? [] })
        await instances.facts.pace.breathe()
      }
    }
    if (emptied.size > 0) await this.#unsatisfiable(emptied, graph, context)
  }

  /** Contradictions have one cause if they break a constraint on the same terms, through the same mappings. */
  async #group(
    found: readonly [Contradiction, TermKey[]][],
    untraced: number,
    constraint: string,
    statement: Stated | undefined,
    context: NetworkContext,
  ): Promise<void> {
    const pace = new Pace(context.signal)
    const isMapping = mappingTest(await context.census())
    const causes = new Map<string, Fault & { count: number }>()
    for (const [contradiction, sides] of found) {
      const mappings = contradiction.axioms.filter(isMapping)
      const through = mappings.filter(({ why }) => why !== statement?.why).map(({ why }) => why.join(' '))
      const terms = sides.length > 0 ? sides.toSorted() : constraint
      const cause = digest([contradiction.kind, terms, statement?.why[3], through.sort()])
      const fault = { ...contradiction, mappings, cause }
      entry(causes, cause, () => ({ ...fault, count: 0 })).count++
      if (this.faults.contradictions.length < MAX_FAULTS) this.faults.contradictions.push(fault)
      else this.unlisted.contradictions++
      await pace.breathe()
    }
    this.unlisted.contradictions += untraced
    this.causes.push(...[...causes.values()].sort(byCount).slice(0, MAX_FAULTS))
    this.causes.sort(byCount).splice(MAX_FAULTS)
  }

  async #unsatisfiable(
    emptied: Map<Literal, EmptinessCause[]>,
    graph: EntailedGraph,
    context: NetworkContext,
  ): Promise<void> {
    const { instances } = graph
    const isMapping = mappingTest(await context.census())
    const roots = await rootsAmong(
      new Map(Array.from(emptied, ([literal, all]) => [literal, all.map(({ proof }) => proof)])),
      instances,
    )
    const inOrder = [...roots.keys(), ...[...roots.values()].flat()]
    const blames = new Map<Constraint, Blame>()
    this.unlistedEmpty = inOrder.slice(MAX_FAULTS).map(variableOf)
    this.unlisted.unsatisfiable = this.unlistedEmpty.length
    for (const literal of inOrder.slice(0, MAX_FAULTS)) {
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
          under: roots.get(literal)?.map(variableOf),
        })
      }
      this.faults.unsatisfiable.push(faults.sort(bySimplicity)[0])
    }
  }

  async #spelling({ instances: { facts } }: EntailedGraph, context: NetworkContext): Promise<void> {
    const { directory } = context.searchServer
    const foreign = new Map<string, { owner: PeerName; mappings: Map<TermKey, Stated[]> }>()
    const [unowned, inOtherAxioms] = [new Map<TermKey, Stated[]>(), new Set<TermKey>()]
    const [isMapping, namedTermsOf] = [directory.mappingTest(), namedTermsUnder(directory.schema.axioms())]
    for (const why of distinctMappings([...directory.schema.axioms()])) {
      await facts.pace.breathe()
      if (levelOf(why) === 'clauses') continue
      for (const term of termsOf(why)) {
        const owner = directory.owns(term) ? undefined : directory.ownerOf(term)
        if (owner === undefined || context.isBlocked(owner)) continue
        const { mappings } = entry(foreign, owner.id, () => ({ owner, mappings: new Map<TermKey, Stated[]>() }))
        entry(mappings, term, () => []).push({ why, author: context.self })
      }
      if (isDefinition(why)) continue
      const terms = namedTermsOf(why).filter((term) => !directory.owns(term) && !directory.ownerOf(term))
      if (terms.length > 0 && isMapping(why))
        for (const term of terms) entry(unowned, term, () => []).push({ why, author: context.self })
      else for (const term of terms) inOtherAxioms.add(term)
    }
    const note = (owner: string, term: TermKey, meant: readonly TermKey[], mappings: Stated[] = []): void => {
      const fault = { kind: owner, terms: [term, ...meant], facts: [], axioms: [], mappings }
      if (this.faults.unknown.length < MAX_FAULTS) this.faults.unknown.push(fault)
      else this.unlisted.unknown++
    }
    for (const { owner, mappings } of foreign.values()) {
      for (const [term, meant] of await unknownTo(facts, owner, [...mappings.keys()]))
        note(owner.name, term, meant, mappings.get(term))
    }
    const suspects = [...unowned.keys()].filter((term) => !inOtherAxioms.has(term))
    for (const { term, near } of await misspeltAmong(suspects, facts.view, context))
      note(NETWORK, term, near, unowned.get(term))
  }
}

/** An axiom is a mapping if it names the term of another peer than its author, or joins two vocabularies. */
function mappingTest(census: Census): (statement: Stated) => boolean {
  const verdicts = new Map<string, boolean>()
  const test = ({ why, author }: Stated): boolean =>
    termsOf(why).some((term) => census.ownersOf(term).some(({ id }) => id !== author.id)) ||
    spanVocabularies(termsOf(why).filter(isVocabularyTerm), (term) => census.ownersOf(term).at(0)?.id)
  return (statement) => entry(verdicts, nameOfStatement(statement), () => test(statement))
}

/**
 * The likely misspellings among the unowned terms that this peer uses only in mappings. A mapping may lead to a
 * vocabulary that nobody has loaded. So an unknown term counts only if a similar one is known, or if its vocabulary is
 * declared.
 */
async function misspeltAmong(terms: readonly TermKey[], view: View, context: NetworkContext): Promise<Unknown[]> {
  const pace = new Pace(context.signal)
  const lookup = new Lookup(view, pace)
  const wanted: Wanted[] = []
  for (const term of terms) {
    if (term.length <= MAX_LOOKED_UP_LENGTH && !lookup.knowsBesideAxioms(term)) wanted.push({ term, use: 'vocabulary' })
    await pace.breathe()
  }
  if (wanted.length === 0) return []
  const unknowns = new UnknownTermSearch(wanted, await lookup.of(wanted, new Set(wanted.map(({ term }) => term))))
  await unknowns.ask(context)
  // A peer that did not answer may know the term. The same local name in another vocabulary is no misspelling, since
  // mappings usually join such terms.
  return (unknowns.hasFailed ? [] : unknowns.list())
    .map((unknown) => ({ ...unknown, near: unknown.near.filter((each) => !isNamesake(unknown.term, each)) }))
    .filter(({ near, declared }) => near.length > 0 || (declared && unknowns.hasAskedEveryone))
}

export const byCount = (a: Fault, b: Fault): number => (b.count ?? 1) - (a.count ?? 1)

export const bySimplicity = (a: Fault, b: Fault): number =>
  a.mappings.length - b.mappings.length || a.axioms.length - b.axioms.length
