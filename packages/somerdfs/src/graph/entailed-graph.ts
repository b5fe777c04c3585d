/** A virtual graph: the saturated merge of every peer's default graph. Patterns on it are answered by rewriting. */
import {
  admits,
  DistinctTriples,
  entry,
  idSet,
  INVERSE_OF,
  isResource,
  Kind,
  kindOf,
  merge,
  NO_TERM,
  REFLEXIVE,
  selects,
  SYMMETRIC,
  TRANSITIVE,
  type IdSet,
  type Selection,
  type Triples,
} from '../../../common/src/index.js'
import type { Literal } from '../../../deca/src/index.js'
import {
  canBeSent,
  PortableFilter,
  restricted,
  restrictsObjects,
  writeFilters,
  type Expression,
  type FilterSupport,
  type Graph,
  type Index,
  type Pattern,
  type Statistics,
} from '../../../sparql/src/index.js'
import { shapeOf, type View } from '../../../store/src/index.js'
import { isStructural } from '../encoding/encoding.js'
import type { Identities } from '../ql/same-as.js'
import { Chains, transitivesIn } from '../ql/transitive.js'
import { treeWitnesses } from '../ql/tree-witnesses.js'
import { Unnamed } from '../ql/unnamed.js'
import { Hierarchy } from '../rdfs/hierarchy.js'
import { Reflection } from '../rdfs/reflection.js'
import { statesAxioms } from '../rewriting/axiom-scans.js'
import { DERIVED, reflects, type Instances } from '../rewriting/instances.js'
import type { Sort } from '../rewriting/rewriter.js'
import { WHOLE } from '../schema/scan.js'
import { localIndex } from './local-patterns.js'

/** Guesses at the size of a pattern that goes to every peer, by which of its ends is a constant. */
const UNKNOWN_SIZE = { subject: 1e2, object: 1e4, neither: 1e12 }

/** A guess at how many times larger a transitive property's closure is than the property itself. */
const CHAINED = 64

/** A guess at how many triples follow from each stated one, itself included. */
const ENTAILED = 2

const OF_SCHEMAS = new WeakMap<View, Map<string, unknown>>()

/** A part of a selection whose classes or properties are given. */
interface Atoms {
  sort: Sort
  targets: IdSet
}

/** The parts of a selection that DECA can reformulate, and whether it has any other. */
interface Split {
  atoms: Atoms[]
  open: boolean
}

export class EntailedGraph implements Graph {
  readonly treeWitnesses: Graph['treeWitnesses']
  readonly chains: Chains
  /** Set by whoever wants parts of queries sent to the data. */
  distribution: Graph['distribution']
  readonly #hierarchy: Hierarchy
  readonly #reflection: Reflection
  readonly #derived: number[]
  readonly #reasons: boolean
  readonly #indexes = new Map<Pattern, Index>()
  readonly #found = new Map<string, Promise<unknown>>()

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

  async estimate(selections: readonly Selection[], patterns: readonly Pattern[]): Promise<Statistics[]> {
    const { rewriter, facts } = this.instances
    const parts = selections.map((selection) => this.#split(selection))
    const inputs: Literal[] = []
    for (const { atoms } of parts)
      for (const { sort, targets } of atoms)
        for (const id of targets) inputs.push(...rewriter.inputsFor(sort, facts.terms.key(id)))
    await rewriter.prepare(inputs)
    return selections.map((selection, at) => this.#statisticsOf(selection, parts[at], patterns[at]))
  }

  /** The searches for its atoms must have been made. */
  #statisticsOf(selection: Selection, { atoms, open }: Split, pattern: Pattern): Statistics {
    const { instances } = this
    const { rewriter, facts, trace } = instances
    const peers = new Map<string, string>()
    let [rows, held, isKnown] = [0, 0, !open]
    let ends: Statistics['ends']
    trace?.rewritings(pattern, [])
    for (const { sort, targets } of atoms) {
      for (const target of targets) {
        const reformulation = rewriter.below(sort, facts.terms.key(target))
        const { rewritings, everything } = reformulation
        trace?.rewritings(pattern, rewritings)
        const isAtom = !open && atoms.length === 1 && targets.length === 1
        const index = isAtom ? localIndex(instances, sort, reformulation, pattern) : undefined
        if (index !== undefined) {
          this.#indexes.set(pattern, index)
          return { rows: index.count(selection), peers: [facts.network.self.name], isRemote: false }
        }
        rows += instances.estimate(reformulation, selection) * (transitivesIn(reformulation).length > 0 ? CHAINED : 1)
        isKnown &&= everything === undefined
        if (isAtom && sort === 'property') ends = instances.endsOf(reformulation)
        for (const { reading, term, holders } of rewritings) {
          isKnown &&= reading === 'class' || !isStructural(term)
          for (const holder of holders) {
            if (!facts.network.counts(holder.peer) && !statesAxioms(term)) continue
            peers.set(holder.peer.id, holder.peer.name)
            held += holder.facts
          }
        }
      }
    }
    if (isKnown) {
      const isRemote = peers.size > Number(peers.has(facts.network.self.id))
      // Another peer says how many triples a property has, and not how many have a given object.
      const isGuess = isRemote && selection.subjects === undefined && selection.objects !== undefined
      return { rows, mostRows: isGuess ? Math.max(rows, held) : undefined, peers: [...peers.values()], isRemote, ends }
    }
    const guess = UNKNOWN_SIZE[selection.subjects ? 'subject' : selection.objects ? 'object' : 'neither']
    if (!facts.network.isAlone) return { rows: guess, isRemote: true, isOpen: open }
    const shape = selection.predicates?.length === 1 ? shapeOf(facts.view, NO_TERM, selection.predicates[0]) : undefined
    rows += ENTAILED * (1 + facts.countLocally(selection))
    return {
      rows,
      peers: [facts.network.self.name],
      isRemote: false,
      isOpen: open,
      ends: shape?.rows ? shape : undefined,
    }
  }

  supports(filter: Expression<never>, pattern: Pattern): FilterSupport {
    const isSent = !this.#indexes.has(pattern) && canBeSent(filter, pattern)
    return isSent || restrictsObjects(filter, pattern) ? 'rough' : 'none'
  }

  indexFor(pattern: Pattern): Index | undefined {
    return this.#indexes.get(pattern)
  }

  async *match(given: Selection, pattern: Pattern, filters?: readonly Expression<never>[]): AsyncGenerator<Triples> {
    const selection = {
      ...restricted(given, pattern, filters),
      filter: filters && writeFilters(filters, pattern),
      subjects: given.subjects?.filter(isResource),
      predicates: given.predicates?.filter((id) => kindOf(id) === Kind.iri),
    }
    if (selection.subjects?.length === 0 || selection.predicates?.length === 0) return
    const onObjects = filters && writeFilters(filters, ['', '', pattern[2]])
    if (!(await this.#isReflected(selection))) {
      yield* this.#match(selection, pattern, onObjects)
      return
    }
    const found = new DistinctTriples()
    const take = ([subjects, predicates, objects]: Triples): Triples => {
      subjects.forEach((s, row) => {
        if (selects(selection, s, predicates[row], objects[row])) found.push(s, predicates[row], objects[row])
      })
      return found.take()
    }
    for await (const triples of this.#match(selection, pattern, onObjects)) yield take(triples)
    yield take(await this.#reflection.triples())
  }

  /** Whether a thing is in a class only by a fact about it: no class holds everything, and no axiom is about rdf:type. */
  async isPlainlyTyped(): Promise<boolean> {
    const { instances } = this
    const [isReflected, universals] = await Promise.all([
      this.#isReflected({}),
      instances.rewriter.logic.hasQlAxioms ? this.#ofSchema('class', () => instances.universals()) : [],
    ])
    return !isReflected && universals.length === 0
  }

  #split({ predicates, objects }: Selection): Split {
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
    if (open) {
      // A variable property will need the census next, so it is taken meanwhile.
      const census = selection.predicates === undefined ? this.instances.facts.network.everyone() : undefined
      return (await Promise.all([this.#ofSchema('reflection', () => this.#reflection.applies()), census]))[0]
    }
    for (const { sort, targets } of atoms) {
      const reformulations = await this.instances.reformulate(sort, targets)
      if (reformulations.some(({ rewritings }) => rewritings.some(reflects))) return true
    }
    return false
  }

  /**
   * Each part below gives triples of different predicates, so none is given twice.
   * @param onObjects The filters that read only the object, written as for sending.
   */
  async *#match(selection: Selection, pattern: Pattern | undefined, onObjects?: string): AsyncGenerator<Triples> {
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

    if (predicates !== undefined) yield* this.#ofTerms(selection, pattern)
    else if (subjects !== undefined || objects !== undefined)
      yield* this.#together(selection, [this.#ofAny('property', selection, pattern), this.#ofTerms(selection, pattern)])
    else {
      yield* this.#ofAny('property', selection, pattern)
      // The rest have a class or a property as their object. Those are few, so a filter is tried on them first.
      const passing = onObjects === undefined ? undefined : await this.#termsPassing(onObjects)
      if (passing?.length !== 0) yield* this.#ofTerms({ ...selection, objects: passing }, pattern)
    }
  }

  /**
   * Reads independent parts of a selection. With a known subject or object they are small, and wait mostly for other
   * peers, so they are read at once. Otherwise a LIMIT may well be filled by the first.
   */
  async *#together({ subjects, objects }: Selection, parts: AsyncIterable<Triples>[]): AsyncGenerator<Triples> {
    if (parts.length > 1 && (subjects ?? objects) !== undefined && !this.instances.facts.network.isAlone)
      yield* merge(parts, parts.length)
    else for (const part of parts) yield* part
  }

  /** The triples of rdf:type, rdfs:subClassOf and rdfs:subPropertyOf that no atom of the selection has given. */
  async *#ofTerms(selection: Selection, pattern: Pattern | undefined): AsyncGenerator<Triples> {
    const { subjects, predicates, objects } = selection
    const [hierarchy, anyPredicate] = [this.#hierarchy, predicates === undefined]
    const parts = [this.#ofHierarchy(selection, pattern)]
    if (anyPredicate && subjects === undefined && objects !== undefined) {
      if ((await hierarchy.candidates(objects)).length === 0) return
      parts.unshift(this.instances.of('class', await hierarchy.members('class', objects), selection, pattern))
    } else if (anyPredicate || (objects === undefined && admits(predicates, this.#derived[0]))) {
      parts.unshift(this.#ofAny('class', selection, pattern))
    }
    yield* this.#together(selection, parts)
  }

  async *#ofHierarchy(selection: Selection, pattern: Pattern | undefined): AsyncGenerator<Triples> {
    const { subjects, predicates, objects } = selection
    const [, subClassOf, subPropertyOf] = this.#derived
    const [hierarchy, anyPredicate] = [this.#hierarchy, predicates === undefined]
    // Most things that a record's page is asked for are neither a class nor a property.
    const isUpwards = subjects !== undefined && objects === undefined
    if (anyPredicate && isUpwards && (await hierarchy.candidates(subjects)).length === 0) return
    const sorts = (['class', 'property'] as const).filter((sort) =>
      admits(predicates, sort === 'class' ? subClassOf : subPropertyOf),
    )
    yield* this.#together(
      selection,
      sorts.map((sort) => hierarchy.match(sort, selection, pattern, anyPredicate)),
    )
  }

  /** Those of the network's classes and properties that may pass a filter on objects. Undefined if all may. */
  async #termsPassing(filter: string): Promise<IdSet | undefined> {
    const { terms, pace } = this.instances.facts
    const all = await this.#hierarchy.candidates()
    const rows = await pace.finish(new PortableFilter(filter).select([all, all, all], () => terms))
    return rows?.map((row) => all[row])
  }

  /**
   * Matches a pattern whose class or property is a variable. Most instances are found upwards from stated triples.
   * Terms whose instances need an inverse, a chain or owl:Thing are rewritten downwards instead.
   */
  async *#ofAny(sort: Sort, selection: Selection, pattern: Pattern | undefined): AsyncGenerator<Triples> {
    const { instances } = this
    const keys = instances.rewriter.logic.hasQlAxioms
      ? this.#ofSchema(sort, () => (sort === 'class' ? instances.universals() : this.#specialProperties()))
      : Promise.resolve([])
    const special = keys.then((found) => idSet(found.map((key) => instances.facts.terms.id(key))))
    // A reader that stops early awaits it in neither part.
    special.catch(() => undefined)
    yield* this.#together(selection, [
      instances.ofAny(sort, selection, pattern, special),
      this.#ofSpecial(sort, special, selection, pattern),
    ])
  }

  async *#ofSpecial(
    sort: Sort,
    terms: Promise<IdSet>,
    selection: Selection,
    pattern: Pattern | undefined,
  ): AsyncGenerator<Triples> {
    const [{ instances }, special] = [this, await terms]
    if (special.length === 0) return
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

  /**
   * Something that the axioms alone decide, found once for the query. At a peer with no links they are all in its store, so
   * it is kept for as long as that state is.
   */
  #ofSchema<Found>(name: string, find: () => Promise<Found>): Promise<Found> {
    const { facts, rewriter } = this.instances
    const { view, network } = facts
    if (!network.isAlone || network.cut !== undefined || !network.counts(network.self))
      return entry(this.#found, name, find) as Promise<Found>
    const [kept, key] = [entry(OF_SCHEMAS, view, () => new Map<string, unknown>()), `${rewriter.logic.name} ${name}`]
    if (kept.has(key)) return Promise.resolve(kept.get(key) as Found)
    return find().then((found) => {
      if (facts.shortfall.list().length === 0) kept.set(key, found)
      return found
    })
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
