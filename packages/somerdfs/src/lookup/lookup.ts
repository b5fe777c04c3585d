/** Whether one peer's triples name some terms, and if not, which of its terms may have been meant. */
import { SR, TRUST_ABOVE } from '../../../annotations/src/index.js'
import {
  AXIOM_PREDICATES,
  Kind,
  kindOf,
  NO_TERM,
  ON_PROPERTY,
  OWL,
  RDF,
  TYPE,
  type Pace,
  type Selection,
  type TermKey,
} from '../../../common/src/index.js'
import type { View } from '../../../store/src/index.js'
import { OPERATORS } from '../encoding/owl-axioms.js'
import { namespaceOf } from '../encoding/vocabularies.js'
import { SORTS } from '../rdfs/hierarchy.js'
import { MOST_WITH_TYPOS, nearestTo, TermIndex, variantsOf } from './nearest-terms.js'

/** What a term stands as: a class or a property, anything else in a triple, or a level of trust. */
export const USES = ['vocabulary', 'thing', 'level'] as const
export type Use = (typeof USES)[number]

export interface Wanted {
  term: TermKey
  use: Use
}

export interface Knowledge {
  known: boolean
  /** If it is not known: the nearest terms that are. */
  near: TermKey[]
  /** Whether other terms of its namespace are declared as classes or properties. */
  declared: boolean
}

/** Up to this many triples, an unknown term is compared with every IRI, and not only with classes and properties. */
const SMALL_GRAPH = 5_000
/** The most classes and properties, or levels, that are compared. */
const MOST_INDEXED = 100_000

interface Catalogue {
  index: TermIndex
  /** The namespaces in which a class or a property is declared. */
  declared: Set<string>
}

/** Caches the catalogue of the default graph, for each snapshot of the store. */
const CATALOGUES = new WeakMap<View['tables'], Catalogue>()

const one = (id: number): Uint32Array => Uint32Array.of(id)

const IN_AXIOMS = [...AXIOM_PREDICATES, ...OPERATORS, ON_PROPERTY, `${OWL}onClass`, `${RDF}first`]

export class Lookup {
  #axiomatic: Set<number> | undefined

  /** @param graphs The graphs to look in. Pass private ones only if whoever gets the result may read them. */
  constructor(
    readonly view: View,
    readonly pace: Pace,
    readonly graphs: readonly number[] = [NO_TERM],
  ) {}

  /** @param disregarded Terms that are to count as unknown, whatever names them here. */
  async of(wanted: readonly Wanted[], disregarded: ReadonlySet<TermKey> = new Set()): Promise<Knowledge[]> {
    const found: Knowledge[] = []
    let catalogue: Catalogue | undefined
    let compared = 0
    for (const { term, use } of wanted) {
      await this.pace.breathe()
      if (!disregarded.has(term) && this.knows({ term, use })) found.push({ known: true, near: [], declared: false })
      else if (use === 'level')
        found.push({ known: false, near: nearestTo(term, await this.#levels()), declared: false })
      else {
        const { index, declared } = (catalogue ??= await this.#catalogue())
        const withTypos = index.hasKinOf(term) && compared++ < MOST_WITH_TYPOS
        const indexed = index.nearest(term, use === 'thing', withTypos, (each) => !disregarded.has(each))
        const variants = use === 'thing' ? variantsOf(term).filter((each) => this.knows({ term: each, use })) : []
        const near = nearestTo(term, [...indexed, ...variants], use === 'thing')
        found.push({ known: false, near, declared: declared.has(namespaceOf(term)) })
      }
    }
    return found
  }

  knows({ term, use }: Wanted): boolean {
    const id = this.view.terms.lookup(term)
    if (id === undefined) return false
    const [subjects, predicates, objects] = [{ subjects: one(id) }, { predicates: one(id) }, { objects: one(id) }]
    const places =
      use === 'level'
        ? this.#placesOfLevel(id)
        : use === 'thing'
          ? [subjects, objects, predicates]
          : [predicates, objects, subjects]
    return this.graphs.some((graph) => places.some((place) => this.view.count(graph, place) > 0))
  }

  #placesOfLevel(id: number): Selection[] {
    const [trust, above] = [this.#ids([`${SR}trust`]), this.#ids([TRUST_ABOVE])]
    return [
      ...[...trust, ...above].map((predicate) => ({ predicates: one(predicate), objects: one(id) })),
      ...above.map((predicate) => ({ subjects: one(id), predicates: one(predicate) })),
    ]
  }

  /** Whether a shared triple that is no part of an axiom names the term: a fact, a declaration or a label. */
  knowsBesideAxioms(term: TermKey): boolean {
    const id = this.view.terms.lookup(term)
    if (id === undefined) return false
    if (this.view.count(NO_TERM, { predicates: one(id) }) > 0) return true
    const axiomatic = (this.#axiomatic ??= new Set(this.#ids(IN_AXIOMS)))
    for (const place of [{ subjects: one(id) }, { objects: one(id) }])
      for (const [, predicates] of this.view.scan(NO_TERM, place))
        if (predicates.some((predicate) => !axiomatic.has(predicate))) return true
    return false
  }

  async #levels(): Promise<Set<TermKey>> {
    const ids = new Set<number>()
    for (const graph of this.graphs) {
      for (const predicate of this.#ids([`${SR}trust`, TRUST_ABOVE]))
        await this.#collect(ids, this.view.cursor('pos').values([graph, predicate]))
      for (const predicate of this.#ids([TRUST_ABOVE])) await this.#collect(ids, this.#subjects(graph, predicate))
    }
    return new Set(Array.from(ids, (id) => this.view.terms.key(id)))
  }

  async #catalogue(): Promise<Catalogue> {
    const { view, graphs } = this
    const isShared = graphs.length === 1 && graphs[0] === NO_TERM
    const kept = isShared ? CATALOGUES.get(view.tables) : undefined
    if (kept !== undefined) return kept

    const [ids, declarations] = [new Set<number>(), new Set<number>()]
    const sorts = Object.values(SORTS)
    for (const graph of graphs) {
      await this.#collect(ids, view.cursor('pos').values([graph]))
      for (const predicate of this.#ids(sorts.flatMap(({ objectOf }) => objectOf)))
        await this.#collect(ids, view.cursor('pos').values([graph, predicate]))
      for (const predicate of this.#ids(sorts.flatMap(({ subjectOf }) => subjectOf)))
        await this.#collect(ids, this.#subjects(graph, predicate))
      for (const predicate of this.#ids([TYPE]))
        for (const type of this.#ids(sorts.flatMap((sort) => sort.declarations)))
          await this.#collect(declarations, this.#subjects(graph, predicate, type))
      if (view.count(graph) <= SMALL_GRAPH)
        for (const order of ['spo', 'osp'] as const) await this.#collect(ids, view.cursor(order).values([graph]))
    }
    const catalogue: Catalogue = { index: new TermIndex(), declared: new Set() }
    // The dictionary is read fastest in order.
    for (const [at, id] of Uint32Array.from(new Set([...ids, ...declarations]))
      .sort()
      .entries()) {
      const term = view.terms.key(id)
      catalogue.index.add(term)
      if (declarations.has(id)) catalogue.declared.add(namespaceOf(term))
      if (at % 256 === 0) await this.pace.breathe()
    }
    if (isShared) CATALOGUES.set(view.tables, catalogue)
    return catalogue
  }

  /** Adds the IRIs among some terms. */
  async #collect(into: Set<number>, ids: Iterable<number>): Promise<void> {
    let seen = 0
    for (const id of ids) {
      if (into.size >= MOST_INDEXED) return
      if (kindOf(id) === Kind.iri) into.add(id)
      if (++seen % 1024 === 0) await this.pace.breathe()
    }
  }

  *#subjects(graph: number, predicate: number, object?: number): Generator<number> {
    const selection = { predicates: one(predicate), objects: object === undefined ? object : one(object) }
    for (const [subjects] of this.view.scan(graph, selection)) yield* subjects
  }

  #ids(keys: readonly TermKey[]): number[] {
    return [...new Set(keys)].flatMap((key) => this.view.terms.lookup(key) ?? [])
  }
}
