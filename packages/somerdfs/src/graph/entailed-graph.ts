/** A virtual graph: the saturated merge of every peer's default graph. Patterns on it are answered by rewriting. */
import {
  admits,
  DistinctTriples,
  idSet,
  INVERSE_OF,
  isResource,
  Kind,
  kindOf,
  REFLEXIVE,
  selects,
  SYMMETRIC,
  TRANSITIVE,
  type IdSet,
  type Selection,
  type Triples,
} from '../../../common/src/index.js'
import type { Graph, Pattern } from '../../../sparql/src/index.js'
import { isStructural } from '../encoding/encoding.js'
import type { Identities } from '../ql/same-as.js'
import { Chains, transitivesIn } from '../ql/transitive.js'
import { treeWitnesses } from '../ql/tree-witnesses.js'
import { Unnamed } from '../ql/unnamed.js'
import { Hierarchy } from '../rdfs/hierarchy.js'
import { Reflection } from '../rdfs/reflection.js'
import { DERIVED, reflects, type Instances } from '../rewriting/instances.js'
import type { Sort } from '../rewriting/rewriter.js'
import { WHOLE } from '../schema/scan.js'

/** Guesses at the size of a pattern that goes to every peer, by which of its ends is a constant. */
const UNKNOWN_SIZE = { subject: 1e2, object: 1e4, neither: 1e12 }

/** A guess at how many times larger a transitive property's closure is than the property itself. */
const CHAINED = 64

/** A part of a selection whose classes or properties are given. */
interface Atoms {
  sort: Sort
  targets: IdSet
}

export class EntailedGraph implements Graph {
  readonly treeWitnesses: Graph['treeWitnesses']
  readonly chains: Chains
  readonly #hierarchy: Hierarchy
  readonly #reflection: Reflection
  readonly #derived: number[]
  readonly #reasons: boolean

  constructor(
    readonly instances: Instances,
    readonly remote: boolean,
    readonly identities: Identities | undefined,
  ) {
    const unnamed = instances.rewriter.logic.hasQlAxioms ? new Unnamed(instances) : undefined
    this.treeWitnesses = unnamed && ((patterns, blanks) => treeWitnesses(unnamed, patterns, blanks))
    this.chains = new Chains(instances, identities, remote)
    this.#hierarchy = new Hierarchy(instances)
    this.#reflection = new Reflection(instances, (id) => this.#match({ predicates: Uint32Array.of(id) }, undefined))
    this.#derived = DERIVED.map((predicate) => instances.facts.terms.id(predicate))
    this.#reasons = instances.rewriter.logic.infers
  }

  async estimate(selections: readonly Selection[], patterns: readonly Pattern[]): Promise<number[]> {
    const { rewriter, facts, trace } = this.instances
    const parts = selections.map((selection) => this.#split(selection))
    await rewriter.prepare(
      parts
        .flatMap(({ atoms }) => atoms)
        .flatMap(({ sort, targets }) =>
          Array.from(targets, (id) => rewriter.inputsFor(sort, facts.terms.key(id))).flat(),
        ),
    )
    const sizes: number[] = []
    for (const [at, selection] of selections.entries()) {
      let size = 0
      let known = !parts[at].open
      trace?.rewritings(patterns[at], [])
      for (const { sort, targets } of parts[at].atoms) {
        for (const reformulation of await this.instances.reformulate(sort, targets)) {
          trace?.rewritings(patterns[at], reformulation.rewritings)
          size +=
            this.instances.estimate(reformulation, selection) * (transitivesIn(reformulation).length > 0 ? CHAINED : 1)
          known &&= reformulation.everything === undefined
          known &&= !reformulation.rewritings.some(({ reading, term }) => reading !== 'class' && isStructural(term))
        }
      }
      const guess = UNKNOWN_SIZE[selection.subjects ? 'subject' : selection.objects ? 'object' : 'neither']
      sizes.push(known ? size : guess)
    }
    return sizes
  }

  async *match(given: Selection, pattern: Pattern): AsyncGenerator<Triples> {
    const selection = {
      subjects: given.subjects?.filter(isResource),
      predicates: given.predicates?.filter((id) => kindOf(id) === Kind.iri),
      objects: given.objects,
    }
    if (selection.subjects?.length === 0 || selection.predicates?.length === 0) return
    if (!(await this.#isReflected(selection))) {
      yield* this.#match(selection, pattern)
      return
    }
    const found = new DistinctTriples()
    const take = ([subjects, predicates, objects]: Triples): Triples => {
      subjects.forEach((s, row) => {
        if (selects(selection, s, predicates[row], objects[row])) found.push(s, predicates[row], objects[row])
      })
      return found.take()
    }
    for await (const triples of this.#match(selection, pattern)) yield take(triples)
    yield take(await this.#reflection.triples())
  }

  /** The parts that DECA can reformulate, and whether the selection has any other. */
  #split({ predicates, objects }: Selection): { atoms: Atoms[]; open: boolean } {
    if (predicates === undefined) return { atoms: [], open: true }
    const [type] = this.#derived
    const atoms: Atoms[] = []
    const typed = objects !== undefined && admits(predicates, type)
    if (typed) atoms.push({ sort: 'class', targets: objects })
    const plain = predicates.filter((id) =>
      id === type && typed ? false : !(this.#reasons && this.#derived.includes(id)),
    )
    if (plain.length > 0) atoms.push({ sort: 'property', targets: plain })
    return { atoms, open: plain.length + Number(typed) < predicates.length }
  }

  async #isReflected(selection: Selection): Promise<boolean> {
    if (!this.#reasons) return false
    const { atoms, open } = this.#split(selection)
    if (open) return this.#reflection.applies()
    for (const { sort, targets } of atoms) {
      const reformulations = await this.instances.reformulate(sort, targets)
      if (reformulations.some(({ rewritings }) => rewritings.some(reflects))) return true
    }
    return false
  }

  /** Each part below gives triples of different predicates, so none is given twice. */
  async *#match(selection: Selection, pattern: Pattern | undefined): AsyncGenerator<Triples> {
    const { subjects, predicates, objects } = selection
    const { instances } = this
    for (const { sort, targets } of this.#split(selection).atoms)
      yield* sort === 'class'
        ? instances.of(sort, targets, selection, pattern)
        : this.chains.of(targets, selection, pattern)
    if (!this.#reasons) {
      if (predicates === undefined) yield* this.#stated(selection)
      return
    }

    const [type, subClassOf, subPropertyOf] = this.#derived
    const anyPredicate = predicates === undefined
    if (anyPredicate) yield* this.#ofAny('property', selection, pattern)
    if (anyPredicate && subjects === undefined && objects !== undefined) {
      yield* instances.of('class', await this.#hierarchy.members('class', objects), selection, pattern)
    } else if (anyPredicate || (objects === undefined && admits(predicates, type))) {
      yield* this.#ofAny('class', selection, pattern)
    }
    if (admits(predicates, subClassOf)) yield* this.#hierarchy.match('class', selection, pattern, anyPredicate)
    if (admits(predicates, subPropertyOf)) yield* this.#hierarchy.match('property', selection, pattern, anyPredicate)
  }

  /**
   * Matches a pattern whose class or property is a variable. Most instances are found upwards from stated triples.
   * Terms whose instances need an inverse, a chain or owl:Thing are rewritten downwards instead.
   */
  async *#ofAny(sort: Sort, selection: Selection, pattern: Pattern | undefined): AsyncGenerator<Triples> {
    const { instances } = this
    const keys = !instances.rewriter.logic.hasQlAxioms
      ? []
      : await (sort === 'class' ? instances.universals() : this.#specialProperties())
    const special = idSet(keys.map((key) => instances.facts.terms.id(key)))
    yield* instances.ofAny(sort, selection, pattern, special)
    if (sort === 'class')
      yield* instances.of(
        sort,
        special.filter((id) => admits(selection.objects, id)),
        selection,
        pattern,
      )
    else
      yield* this.chains.of(
        special.filter((id) => kindOf(id) === Kind.iri),
        selection,
        pattern,
      )
  }

  /** The properties that have an inverse, or a symmetric, transitive or reflexive property, at or below them. */
  async #specialProperties(): Promise<string[]> {
    const { instances } = this
    const [inverses, ...characterised] = await Promise.all([
      instances.pairsOf(INVERSE_OF),
      ...[SYMMETRIC, TRANSITIVE, REFLEXIVE].map((type) => instances.membersOf(type)),
    ])
    const all = await instances.above('property', [...inverses.flat(), ...characterised.flat()])
    return all.filter((property) => !isStructural(property))
  }

  async *#stated(selection: Selection): AsyncGenerator<Triples> {
    const { facts } = this.instances
    const found = new DistinctTriples()
    for await (const { triples } of facts.read(await facts.everywhere([[0, { ...selection, keep: WHOLE }]]))) {
      triples[0].forEach((subject, row) => found.push(subject, triples[1][row], triples[2][row]))
      yield found.take()
    }
  }
}
