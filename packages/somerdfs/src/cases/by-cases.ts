/**
 * SomeOWL (thesis, section 5.1.2): answers class patterns by cases, on top of the OWL 2 QL graph `lower`.
 *
 * An implicate ¬A ∨ ¬B of ¬C says that whatever is an A and a B is a C. `lower` finds the As and the Bs, so domains and
 * ranges count. Its own answers for C are always kept, since a shorter implicate may have subsumed their rewritings.
 */
import {
  admits,
  CLASS_OPERATORS,
  DistinctTriples,
  entry,
  idSet,
  Kind,
  kindOf,
  RDF,
  THING,
  TYPE,
  type Deadline,
  type IdSet,
  type Missing,
  type Selection,
  type TermKey,
  type Triples,
} from '../../../common/src/index.js'
import { ANY_CLAUSE, deca, DEFAULT_BUDGET, linesOf, type Asker } from '../../../deca/src/index.js'
import type { Graph, Pattern, Statistics } from '../../../sparql/src/index.js'
import { below, decode, type Axiom } from '../encoding/encoding.js'
import type { EntailedGraph } from '../graph/entailed-graph.js'
import { CASES_LOGIC } from '../logics/cases.js'
import { withThingsMerged } from '../ql/same-as.js'
import { Hierarchy } from '../rdfs/hierarchy.js'
import { estimateRows } from '../rewriting/estimates.js'
import { thingsAmong } from '../rewriting/things.js'
import { CONJUNCT } from '../rewriting/trace.js'
import { OBJECT, SUBJECT, type Scan } from '../schema/scan.js'

/** Whatever is in all of `classes`, of which the first has the fewest members, is in `target`. */
interface Conjunction {
  classes: number[]
  target: number
  size: number
}

const UNNAMEABLE: Missing = {
  kind: 'limit',
  name: 'shared-classes',
  reason:
    'reasoning by cases would show other peers the classes of a graph that is shared with this one: name the class, or use another entailment than clu',
}

export class ByCases implements Graph {
  readonly remote: boolean
  readonly treeWitnesses: Graph['treeWitnesses']
  readonly #asker: Asker<Axiom>
  readonly #type: number
  readonly #conjunctions = new Map<number, Promise<Conjunction[]>>()
  #classes: Promise<IdSet> | undefined

  constructor(
    readonly lower: EntailedGraph,
    readonly deadline: () => Deadline,
    readonly signal: AbortSignal,
  ) {
    const { network, terms } = lower.instances.facts
    this.remote = lower.remote
    this.treeWitnesses = lower.treeWitnesses
    this.#asker = network.asker(CASES_LOGIC)
    this.#type = terms.id(TYPE)
  }

  async estimate(selections: readonly Selection[], patterns: readonly Pattern[]): Promise<Statistics[]> {
    const sizes = await this.lower.estimate(selections, patterns)
    for (const [at, { predicates, objects }] of selections.entries()) {
      if (objects === undefined || !admits(predicates, this.#type)) continue
      for (const { size } of await this.#rewrite(objects, patterns[at])) sizes[at].rows += size
    }
    return sizes
  }

  async *match(selection: Selection, pattern: Pattern): AsyncGenerator<Triples> {
    const { subjects, predicates, objects } = selection
    const isTyping = admits(predicates, this.#type)
    const conjunctions = isTyping
      ? await this.#rewrite(objects ?? (await (this.#classes ??= this.#allClasses())), pattern)
      : []
    if (conjunctions.length === 0) {
      yield* this.lower.match(selection, pattern)
      return
    }
    const found = new DistinctTriples()
    for await (const triples of this.lower.match(selection, pattern)) {
      triples[0].forEach((subject, row) => found.push(subject, triples[1][row], triples[2][row]))
      yield found.take()
    }

    // Two rounds of requests, however many conjunctions there are: the smallest class of each, and then the others.
    const firsts = await this.#members(
      conjunctions.flatMap(({ classes }) => classes.slice(0, 1)),
      subjects,
      pattern,
    )
    const candidates = idSet([...firsts.values()].flatMap((members) => [...members]))
    const others = await this.#members(
      conjunctions.flatMap(({ classes }) => classes.slice(1)),
      candidates,
      pattern,
    )
    const things = conjunctions.some(({ classes }) => classes.length === 0)
      ? await thingsAmong(this.lower.instances.facts, subjects)
      : []
    for (const { classes, target } of conjunctions) {
      const rest = classes.slice(1).map((each) => others.get(each))
      for (const member of classes.length === 0 ? things : (firsts.get(classes[0]) ?? [])) {
        if (rest.every((members) => members?.has(member))) found.push(member, this.#type, target)
      }
      await this.lower.instances.facts.pace.breathe()
      if (found.size > 0) yield found.take()
    }
  }

  /** The conjunctive rewritings of some classes, beyond the rewritings that `lower` has. */
  async #rewrite(classes: IdSet, pattern: Pattern): Promise<Conjunction[]> {
    const { terms, network, shortfall } = this.lower.instances.facts
    const iris = classes.filter((id) => kindOf(id) === Kind.iri && terms.key(id) !== THING)
    // A search by cases is sent to other peers as it is.
    const named = iris.filter((id) => network.mayName?.()?.(terms.key(id)) ?? true)
    if (named.length < iris.length) shortfall.add([UNNAMEABLE])
    await this.#asker.survey.extend(Array.from(named, (id) => below(terms.key(id), 'd')))
    await this.lower.instances.reformulate('class', named)
    const all: Conjunction[][] = []
    for (const id of named) all.push(await entry(this.#conjunctions, id, () => this.#search(id, pattern)))
    return all.flat()
  }

  async #search(target: number, pattern: Pattern): Promise<Conjunction[]> {
    const { instances } = this.lower
    const { facts, trace } = instances
    const { terms } = facts
    const { implicates, missing, unsatisfiable } = await deca([below(terms.key(target), 'd')], this.#asker, {
      ...{ field: { ...ANY_CLAUSE, negative: true }, budget: DEFAULT_BUDGET, explain: trace !== undefined },
      ...{ deadline: this.deadline(), signal: this.signal },
    })
    facts.shortfall.add(missing)
    if (unsatisfiable) return []

    const [{ rewritings }] = await instances.reformulate('class', Uint32Array.of(target))
    const subclasses = new Set(rewritings.flatMap(({ reading, term }) => (reading === 'class' ? term : [])))
    const fresh = implicates
      .map(({ literals, proofs }) => ({ keys: literals.map((literal) => decode(literal).term), proofs }))
      .filter(({ keys }) => !keys.some((key) => subclasses.has(key)))
    const conjuncts = idSet(fresh.flatMap(({ keys }) => keys.map((key) => terms.id(key))))
    const reformulations = await instances.reformulate('class', conjuncts)
    const sizes = new Map(reformulations.map((each, at) => [conjuncts[at], estimateRows(instances.facts, each, {})]))
    const sizeOf = (id: number | undefined): number => (id === undefined ? 1e9 : (sizes.get(id) ?? 0))

    return fresh.map(({ keys, proofs }) => {
      const used = new Map(
        linesOf(proofs).flatMap(({ by }) => (by ? [[by.clause.why.join(' '), by.clause] as const] : [])),
      )
      trace?.conjunction(pattern, keys, terms.key(target), [...used.values()].reverse())
      const classes = keys.map((key) => terms.id(key)).sort((a, b) => sizeOf(a) - sizeOf(b))
      return { classes, target, size: sizeOf(classes.at(0)) }
    })
  }

  async #members(classes: number[], among: IdSet | undefined, [subject]: Pattern): Promise<Map<number, Set<number>>> {
    const members = new Map<number, Set<number>>()
    if (classes.length === 0) return members
    const selection = { subjects: among, predicates: Uint32Array.of(this.#type), objects: idSet(classes) }
    const match = (widened: Selection): AsyncIterable<Triples> => this.lower.match(widened, [subject, TYPE, CONJUNCT])
    for await (const [subjects, , objects] of withThingsMerged(this.lower.identities, selection, match, SUBJECT)) {
      subjects.forEach((member, row) => entry(members, objects[row], () => new Set()).add(member))
    }
    return members
  }

  /**
   * Every term that may be a class, even one named only by a class operator or its list. Any extra term has no
   * rewritings.
   */
  async #allClasses(): Promise<IdSet> {
    const { instances } = this.lower
    const { facts } = instances
    const ids = (keys: readonly TermKey[]): IdSet => idSet(keys.map((key) => facts.terms.id(key)))
    const scans: [position: number, Scan][] = [
      [0, { predicates: ids(CLASS_OPERATORS), keep: SUBJECT }],
      [2, { predicates: ids([...CLASS_OPERATORS, `${RDF}first`]), keep: OBJECT }],
    ]
    const classes = new Set(await new Hierarchy(instances).members('class', undefined))
    for await (const { tag, triples } of facts.read(await facts.everywhere(scans, true))) {
      for (const id of triples[tag]) classes.add(id)
    }
    return idSet(classes)
  }
}
