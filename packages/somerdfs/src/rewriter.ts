/** Decodes DECA's implicates as rewritings of an atom (thesis, section 5.1.2.2), and as what a fact implies. */
import { entry, type Missing, type TermKey } from '../../common/src/index.js'
import type { Derivation, Holder, Literal, Step } from '../../deca/src/index.js'
import { above, below, decode, isStructural, type Axiom, type Role } from './encoding.js'
import type { Logic, Network, Search } from './network.js'

/** The two kinds of atom: `x a C` and `x P y`. */
export type Sort = 'class' | 'property'

/** How stated triples of a term T give an atom: `x a T`, `x T []`, `[] T x`, or `x T y`. */
export type Reading = 'class' | 'subject' | 'object' | 'property'

/** Stated triples of `term`, read this way, are instances of `target`. */
export interface Rewriting {
  reading: Reading
  term: TermKey
  target: TermKey
  derivation: Derivation<Axiom>
  /** Who holds such triples. Known only for rewritings found downwards. */
  holders: Holder[]
}

export interface Reformulation {
  rewritings: Rewriting[]
  missing: Missing[]
}

/** The terms that a walk from one literal reached, and what kept it from being sure of them all. */
export interface Walk {
  reached: (Derivation<Axiom> & ReturnType<typeof decode>)[]
  missing: Missing[]
  search: Search
}

const isStructuralProperty = (literal: Literal): boolean => {
  const { term, role } = decode(literal)
  return role === 'p' && isStructural(term)
}

/** What has been read off a search, for as long as the search itself is kept. */
const DECODED = new WeakMap<Search, Map<string, Decoded>>()
const DECODED_PER_SEARCH = 16

interface Decoded {
  searches: Search[]
  reformulation: Reformulation
}

/** One query's reformulations. */
export class Rewriter {
  readonly #searches = new Map<Literal, Search>()
  readonly #known = new Map<string, Reformulation>()

  constructor(
    readonly network: Network,
    readonly logic: Logic,
  ) {}

  /** Runs one search for all the literals that this query has not yet searched from. */
  async prepare(inputs: readonly Literal[]): Promise<void> {
    const fresh = [...new Set(inputs)].filter((input) => !this.#searches.has(input))
    if (fresh.length === 0) return
    for (const [input, search] of await this.network.search(fresh, this.logic)) this.#searches.set(input, search)
  }

  /** The implicates of a prepared literal. */
  walk(input: Literal, allows?: (from: Literal, step: Step<Axiom>) => boolean): Walk {
    const search = this.#searchFrom(input)
    const reached = search.consequences.implicates(input, allows).map((each) => ({ ...each, ...decode(each.literal) }))
    return { reached, missing: reached.flatMap(({ literal }) => search.gaps.get(literal) ?? []), search }
  }

  /** The inputs of the DECA calls that reformulate an atom. */
  inputsFor(sort: Sort, target: TermKey): Literal[] {
    const roles: Role[] = sort === 'property' ? ['p'] : this.logic === 'none' ? ['d'] : ['d', 'r']
    return roles.map((role) => below(target, role))
  }

  /** For each target, the rewritings whose union gives its instances. */
  async downwards(sort: Sort, targets: readonly TermKey[]): Promise<Reformulation[]> {
    await this.prepare(targets.flatMap((target) => this.inputsFor(sort, target)))
    return targets.map((target) =>
      entry(this.#known, `${sort} from ${target}`, () => {
        const inputs = this.inputsFor(sort, target)
        const searches = inputs.map((input) => this.#searchFrom(input))
        const decoded = DECODED.get(searches[0]) ?? new Map<string, Decoded>()
        const known = decoded.get(inputs[0])
        if (known?.searches.every((search, at) => search === searches[at])) return known.reformulation
        const reformulation = this.#decode(sort, target, inputs)
        // Many targets may share most of their rewritings, which would multiply the size of the search.
        if (decoded.size < DECODED_PER_SEARCH)
          DECODED.set(searches[0], decoded.set(inputs[0], { searches, reformulation }))
        return reformulation
      }),
    )
  }

  #decode(sort: Sort, target: TermKey, inputs: Literal[]): Reformulation {
    // Stopping at a structural property is what leaves unused the axioms that would turn facts into schema.
    const walks = inputs.map((input) => this.walk(input, (from) => !isStructuralProperty(from)))
    const rewritings = walks.flatMap(({ reached, search }, index) =>
      reached.flatMap((derivation): Rewriting[] => {
        const { term, role, literal } = derivation
        // The second walk, over the r variables, meets the same classes as the first.
        if (role === 'r') return []
        const reading = role === 'd' ? 'class' : sort === 'property' ? 'property' : index === 0 ? 'subject' : 'object'
        return [{ reading, term, target, derivation, holders: search.consequences.holders(literal) }]
      }),
    )
    return { rewritings, missing: walks.flatMap(({ missing }) => missing) }
  }

  #searchFrom(input: Literal): Search {
    const search = this.#searches.get(input)
    if (search === undefined) throw new TypeError(`${input} was not searched from`)
    return search
  }

  /** For each term, every target of which its stated triples, read this way, are instances. */
  async upwards(reading: Reading, terms: readonly TermKey[]): Promise<Reformulation[]> {
    const inputFor = (term: TermKey): Literal => above(term, reading === 'class' ? 'd' : 'p')
    const wanted: Role = reading === 'property' ? 'p' : reading === 'object' ? 'r' : 'd'
    const allows = (_: Literal, { implicate }: Step<Axiom>): boolean =>
      !isStructuralProperty(implicate) && ['p', wanted].includes(decode(implicate).role)
    await this.prepare(terms.map(inputFor))
    return terms.map((term) =>
      entry(this.#known, `${reading} to ${term}`, () => {
        const { reached, missing } = this.walk(inputFor(term), allows)
        const rewritings = reached
          .filter(({ role }) => role === wanted)
          .map((derivation) => ({ reading, term, target: derivation.term, derivation, holders: [] }))
        return { rewritings, missing }
      }),
    )
  }
}
