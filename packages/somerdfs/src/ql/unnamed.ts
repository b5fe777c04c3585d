/**
 * The unnamed part of the canonical model, as far as one query needs it. Each existential restriction is a *generator*:
 * every member of its class has a child by its property. What is true of a child depends only on its generator, so
 * that is all that is kept, whatever the data.
 */
import { entry, Kind, kindOfKey, ON_PROPERTY, REFLEXIVE, THING, type TermKey } from '../../../common/src/index.js'
import { existentialOf, type Existential } from '../encoding/encoding.js'
import type { Instances } from '../rewriting/instances.js'
import type { Reformulation, Remark, Sort } from '../rewriting/rewriter.js'

/** Restrictions that say the same of the child are one generator. */
export interface Generator extends Pick<Existential, 'property' | 'filler' | 'isValue'> {
  name: string
  /** By restriction. */
  axioms: Map<TermKey, Remark>
}

/**
 * The generators whose child is the object (`forwards`) or the subject (`backwards`) of a property. `loops` says
 * whether the property relates everything to itself.
 */
export interface Edges {
  forwards: Set<Generator>
  backwards: Set<Generator>
  loops: boolean
}

export class Unnamed {
  readonly #generators = new Map<string, Generator>()
  readonly #edges = new Map<Reformulation, Edges>()
  readonly #unions = new Map<string, TermKey>()
  readonly #classes = new Map<Generator, Promise<TermKey[]>>()

  constructor(readonly instances: Instances) {}

  /** Searches for many terms at once, which spares a round of messages for each later. */
  prepare(sort: Sort, terms: readonly TermKey[]): Promise<void> {
    const { rewriter } = this.instances
    return rewriter.prepare(terms.flatMap((term) => rewriter.inputsFor(sort, term)))
  }

  edges(property: TermKey): Promise<Edges> {
    return this.#read('property', property)
  }

  /** The generators whose children are in a class, unless it holds everything. */
  async within(type: TermKey): Promise<Set<Generator> | 'all'> {
    const { forwards, loops } = await this.#read('class', type)
    return loops || type === THING ? 'all' : forwards
  }

  async isIn(child: Generator, type: TermKey): Promise<boolean> {
    const members = await this.within(type)
    return !child.isValue && (members === 'all' || members.has(child))
  }

  /** A class, made for this query, of the things that have a child by any of the generators. */
  parents(generators: readonly Generator[]): TermKey {
    const name = JSON.stringify(generators.map((each) => each.name).sort())
    return entry(this.#unions, name, () =>
      this.instances.rewriter.unite(generators.flatMap(({ axioms }) => [...axioms.keys()])),
    )
  }

  /** The generators, and those whose children have a descendant by one of them. */
  async ancestors(generators: readonly Generator[]): Promise<Generator[]> {
    const all = new Set(generators)
    for (let size = 0; size < all.size;) {
      const fresh = [...all].slice(size)
      size = all.size
      // If everything has such a child, then so has any named thing.
      const parents = await this.within(this.parents(fresh))
      if (parents !== 'all') for (const parent of parents) all.add(parent)
    }
    return [...all]
  }

  /** For a variable class or property: every generator of the network, and each property that may hold of a child. */
  async everything(): Promise<{ generators: Generator[]; properties: TermKey[] }> {
    const { instances } = this
    const restricted = (await instances.pairsOf(ON_PROPERTY)).map(([, property]) => property)
    await this.prepare('property', restricted)
    const generators = new Set<Generator>()
    for (const property of restricted) for (const each of (await this.edges(property)).forwards) generators.add(each)
    const lowest = [...Array.from(generators, ({ property }) => property), ...(await instances.membersOf(REFLEXIVE))]
    const properties = [...(await instances.above('property', lowest)), ...(await instances.above('inverse', lowest))]
    return {
      generators: [...generators],
      properties: [...new Set(properties)].filter((property) => kindOfKey(property) === Kind.iri),
    }
  }

  classesOf(child: Generator): Promise<TermKey[]> {
    const { instances } = this
    const { property, filler, isValue } = child
    return entry(this.#classes, child, async () => {
      if (isValue) return []
      const own = [
        ...(await instances.above('object', [property])),
        ...(await instances.above('class', filler ? [filler] : [])),
      ]
      return [...new Set([...own, ...(await instances.universals())])]
    })
  }

  async #read(sort: Sort, term: TermKey): Promise<Edges> {
    const { rewriter, facts } = this.instances
    const [reformulation] = await rewriter.downwards(sort, [term])
    return entry(this.#edges, reformulation, () => {
      facts.shortfall.add(reformulation.missing)
      const edges: Edges = { forwards: new Set(), backwards: new Set(), loops: reformulation.everything !== undefined }
      for (const remark of reformulation.remarks) {
        const existential = existentialOf(remark.why)
        if (existential === undefined) continue
        const { restriction, property, filler, isValue } = existential
        const name = JSON.stringify([property, filler, isValue])
        const generator = entry(this.#generators, name, () => ({ name, property, filler, isValue, axioms: new Map() }))
        generator.axioms.set(restriction, remark)
        edges[remark.at.role === 'i' ? 'backwards' : 'forwards'].add(generator)
      }
      return edges
    })
  }
}
