/** Decodes DECA's implicates as rewritings of an atom (thesis, section 5.1.2.2), and as what a fact implies. */
import { confidenceOf } from '../../../annotations/src/index.js'
import { entry, REFLEXIVE, THING, type Missing, type TermKey } from '../../../common/src/index.js'
import type { Derivation, Holder, Literal, Step } from '../../../deca/src/index.js'
import {
  above,
  below,
  decode,
  isOfProperty,
  isStructural,
  type Axiom,
  type Role,
  type Stated,
} from '../encoding/encoding.js'
import type { Logic } from '../logics/logic.js'
import type { Network, Search } from './network.js'

/** The two kinds of atom: `x a C` and `x P y`. */
export type Sort = 'class' | 'property'

/** How stated triples of a term T give an atom: `x a T`, `x T []`, `[] T x`, `x T y`, or `y T x`. */
export type Reading = 'class' | 'subject' | 'object' | 'property' | 'inverse'

/** Under `owl`, each reading of a term has a variable of its own. */
const ROLES: Record<Reading, Role> = { class: 'd', subject: 's', object: 'o', property: 'p', inverse: 'i' }
export const READINGS = new Map(Object.entries(ROLES).map(([reading, role]) => [role as Role | '', reading as Reading]))

/** Stated triples of `term`, read this way, are instances of `target`. */
export interface Rewriting {
  reading: Reading
  term: TermKey
  target: TermKey
  derivation: Derivation<Axiom>
  /** Who holds such triples. Known only for rewritings found downwards. */
  holders: Holder[]
}

export type Reached = Derivation<Axiom> & ReturnType<typeof decode>

/** An axiom other than an inclusion (see ql-encoding.ts), and the basic concept or role at which a walk met it. */
export interface Remark extends Stated {
  at: Reached
}

export interface Reformulation {
  rewritings: Rewriting[]
  remarks: Remark[]
  /** Set if the class contains everything, or the property relates everything to itself. It gives the reason. */
  everything?: Pick<Remark, 'at'> & Partial<Stated>
  missing: Missing[]
}

/** The terms that one literal implies in a search's results, and the gaps that may hide others. */
export interface Walk {
  reached: Reached[]
  missing: Missing[]
  search: Search
}

/** Nothing below such a property is followed, which leaves unused the axioms that would turn facts into schema. */
export function isStructuralProperty(literal: Literal): boolean {
  const { term, role } = decode(literal)
  return isOfProperty(role) && isStructural(term)
}

export function remarksOn({ reached, search }: Walk): Remark[] {
  return reached.flatMap((at) => {
    const splits = search.consequences.splits(at.literal)
    return splits.length === 0 || isStructuralProperty(at.literal)
      ? []
      : splits.map(({ why, author }) => ({ why, author, at }))
  })
}

/** The reformulations that were decoded from a search, which are kept for as long as the search itself is. */
interface Decoded {
  /** By what was asked for, and by its first input. */
  known: Map<string, Map<Literal, { searches: Search[]; reformulation: Reformulation }>>
  rewritings: number
}

const DECODED = new WeakMap<Search, Decoded>()
/** Many targets may share most of their rewritings, which would multiply the size of the search. This is the most. */
const DECODED_PER_LITERAL = 16

function decodedFrom(searches: Search[], asked: string, input: Literal, decode: () => Reformulation): Reformulation {
  let decoded = DECODED.get(searches[0])
  if (decoded === undefined) DECODED.set(searches[0], (decoded = { known: new Map(), rewritings: 0 }))
  const byInput = entry(
    decoded.known,
    asked,
    () => new Map<Literal, { searches: Search[]; reformulation: Reformulation }>(),
  )
  const known = byInput.get(input)
  if (known?.searches.every((search, at) => search === searches[at])) return known.reformulation
  const reformulation = decode()
  decoded.rewritings += 1 + reformulation.rewritings.length
  if (decoded.rewritings <= DECODED_PER_LITERAL * (1 + searches[0].consequences.size))
    byInput.set(input, { searches, reformulation })
  return reformulation
}

/** One query's reformulations. */
export class Rewriter {
  readonly #searches = new Map<Literal, Search>()
  readonly #known = { class: new Map<TermKey, Reformulation>(), property: new Map<TermKey, Reformulation>() }
  readonly #knownAbove = new Map<string, Reformulation>()
  readonly #unions = new Map<TermKey, readonly TermKey[]>()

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
    const reached = search.consequences
      .implicates(input, allows, (why) => confidenceOf(why[3]))
      .map(({ literal, last }) => {
        const { term, role } = decode(literal)
        return { literal, last, term, role }
      })
    return { reached, missing: reached.flatMap(({ literal }) => search.gaps.get(literal) ?? []), search }
  }

  /** Names, for this query, the union of some classes. No query or file can have such a name. */
  unite(classes: readonly TermKey[]): TermKey {
    const name = `_:union${this.#unions.size}`
    this.#unions.set(name, classes)
    return name
  }

  isUnion(term: TermKey): boolean {
    return this.#unions.has(term)
  }

  /** The inputs of the DECA calls that reformulate an atom. */
  inputsFor(sort: Sort, target: TermKey): Literal[] {
    const roles: readonly Role[] = sort === 'property' ? ['p'] : this.logic.classRoles
    return this.#unions.get(target)?.map((each) => below(each, 'd')) ?? roles.map((role) => below(target, role))
  }

  /** For each target, the rewritings whose union gives its instances. */
  async downwards(sort: Sort, targets: readonly TermKey[]): Promise<Reformulation[]> {
    await this.prepare(targets.flatMap((target) => this.inputsFor(sort, target)))
    return targets.map((target) => this.below(sort, target))
  }

  /** As `downwards`, for a target whose inputs have been prepared. */
  below(sort: Sort, target: TermKey): Reformulation {
    return entry(this.#known[sort], target, () => {
      const inputs = this.inputsFor(sort, target)
      if (this.#unions.has(target)) return this.#decode(sort, target, inputs)
      const searches = inputs.map((input) => this.#searchFrom(input))
      return decodedFrom(searches, sort, inputs[0], () => this.#decode(sort, target, inputs))
    })
  }

  #decode(sort: Sort, target: TermKey, inputs: Literal[]): Reformulation {
    const { hasRoleVariables, hasQlAxioms } = this.logic
    const seen = new Set<Literal>()
    const walks = inputs.flatMap((input) => {
      if (seen.has(input)) return []
      const walk = this.walk(input, (from, { implicate }) => !isStructuralProperty(from) && !seen.has(implicate))
      if (hasRoleVariables) for (const { literal } of walk.reached) seen.add(literal)
      return walk
    })
    const rewritings = walks.flatMap(({ reached, search }, index) =>
      reached.flatMap((derivation): Rewriting[] => {
        const { term, role, literal } = derivation
        // In the thesis's encoding, the walk over the r variables meets the same classes as the first.
        const reading = sort === 'class' && role === 'p' ? (index === 0 ? 'subject' : 'object') : READINGS.get(role)
        return reading ? [{ reading, term, target, derivation, holders: search.consequences.holders(literal) }] : []
      }),
    )
    const remarks = hasQlAxioms ? walks.flatMap(remarksOn) : []
    const top = hasQlAxioms
      ? walks.flatMap(({ reached }) => reached).find(({ term, role, last }) => term === THING && role === 'd' && last)
      : undefined
    const everything = remarks.find(({ why }) => why[2] === REFLEXIVE) ?? (top && { at: top })
    return { rewritings, remarks, everything, missing: walks.flatMap(({ missing }) => missing) }
  }

  #searchFrom(input: Literal): Search {
    const search = this.#searches.get(input)
    if (search === undefined) throw new TypeError(`${input} was not searched from`)
    return search
  }

  /** For each term, every target of which its stated triples, read this way, are instances. */
  async upwards(reading: Reading, terms: readonly TermKey[]): Promise<Reformulation[]> {
    const { hasRoleVariables } = this.logic
    const inputFor = (term: TermKey): Literal =>
      above(term, hasRoleVariables || reading === 'class' ? ROLES[reading] : 'p')
    const isOfPairs = reading === 'property' || reading === 'inverse'
    const wanted: Role = isOfPairs ? 'p' : reading === 'object' && !hasRoleVariables ? 'r' : 'd'
    const allows = (_: Literal, { implicate }: Step<Axiom>): boolean =>
      !isStructuralProperty(implicate) && (hasRoleVariables || ['p', wanted].includes(decode(implicate).role))
    await this.prepare(terms.map(inputFor))
    return terms.map((term) =>
      entry(this.#knownAbove, `${reading} ${term}`, () =>
        decodedFrom([this.#searchFrom(inputFor(term))], `above ${reading}`, inputFor(term), () => {
          const { reached, missing } = this.walk(inputFor(term), allows)
          const rewritings = reached
            .filter(({ role }) => role === wanted)
            .map((derivation) => ({ reading, term, target: derivation.term, derivation, holders: [] }))
          return { rewritings, remarks: [], missing }
        }),
      ),
    )
  }
}
