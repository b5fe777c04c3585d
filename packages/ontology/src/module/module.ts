/**
 * Module extraction (thesis, section 3.1). The module of a signature holds the constraints that the network implies in
 * the signature's terms alone. A robust module also holds the axioms by which other terms affect them.
 */
import {
  ASYMMETRIC,
  DISJOINT_WITH,
  DOMAIN,
  entry,
  FUNCTIONAL,
  INVERSE_FUNCTIONAL,
  INVERSE_OF,
  IRREFLEXIVE,
  Kind,
  kindOfKey,
  NOTHING,
  PROPERTY_DISJOINT_WITH,
  RANGE,
  RDFS,
  REFLEXIVE,
  SOME_VALUES_FROM,
  SUB_CLASS_OF,
  SUB_PROPERTY_OF,
  SYMMETRIC,
  THING,
  TRANSITIVE,
  TYPE,
  type TermKey,
} from '../../../common/src/index.js'
import type { Literal } from '../../../deca/src/index.js'
import {
  above,
  below,
  constraintOf,
  emptinessOf,
  existentialOf,
  inverseOf,
  isOfProperty,
  isStructuralProperty,
  listKey,
  NOTHING_EXISTS,
  PROPERTY_ROLES,
  remarksOn,
  Unnamed,
  type Axiom,
  type Basic,
  type Constraint,
  type Instances,
  type Reached,
  type Remark,
  type Walk,
} from '../../../somerdfs/src/index.js'

export const ROBUSTNESS = ['consistency', 'queries'] as const
export type Robustness = (typeof ROBUSTNESS)[number]

export interface Signature {
  classes: TermKey[]
  properties: TermKey[]
}

type Pair = readonly [Basic, Basic]

const nameOf = ({ term, role }: Basic | Reached): string => `${term}^${role}`
const isRole = ({ role }: Basic): boolean => role === 'p' || role === 'i'
const isNamed = ({ term }: Basic): boolean => kindOfKey(term) === Kind.iri
const inverses = ([a, b]: Pair): Pair => [inverseOf(a), inverseOf(b)]

class Extraction {
  readonly axioms: Axiom[] = []
  /** The basic concepts and roles of the signature. A role stands for its inverse too. */
  readonly #own: Basic[]
  readonly #names: Set<TermKey>
  readonly #unnamed: Unnamed
  readonly #expressions = new Map<string, TermKey>()
  readonly #walks = new Map<Literal, Walk>()
  readonly #inclusions = new Map<string, Pair>()

  constructor(
    readonly instances: Instances,
    readonly signature: Signature,
  ) {
    const { classes, properties } = signature
    this.#own = [
      ...classes.map((term): Basic => ({ term, role: 'd' })),
      ...properties.flatMap((term) => (['s', 'o', 'p'] as const).map((role) => ({ term, role }))),
    ]
    this.#names = new Set([...classes, ...properties])
    this.#unnamed = new Unnamed(instances)
  }

  /** What the network implies in the signature, and if `robust`, every constraint that it implies on any term of it. */
  async implied(robust: boolean): Promise<void> {
    await this.#prepare(this.#own, below, above)
    for (const upper of this.#own)
      for (const lower of this.#below(upper)) if (this.#isOwn(lower)) this.#include(lower, upper)
    await this.#existentials()
    await this.#characteristics()
    await this.#constraints(robust)
    await this.#emptiness()
    for (const pair of await this.#reduced()) await this.#writeInclusion(pair)
  }

  /** Every axiom by which a term of the signature gets an instance, as it was stated. */
  async specialisations(): Promise<void> {
    const met = new Set<Literal>()
    const stated = new Map<string, Axiom>()
    for (let agenda = this.#own; agenda.length > 0;) {
      await this.#prepare(agenda, below)
      const walks = agenda.map((basic) => this.#walk(basic, below))
      agenda = []
      for (const walk of walks) {
        const fresh = { ...walk, reached: walk.reached.filter(({ literal }) => met.size < met.add(literal).size) }
        const steps = fresh.reached.flatMap(({ literal }) =>
          isStructuralProperty(literal) ? [] : walk.search.consequences.steps(literal),
        )
        const remarks = remarksOn(fresh)
        for (const { why } of [...steps, ...remarks]) stated.set(why.join(' '), why)
        for (const { why } of remarks) if (existentialOf(why)) agenda.push({ term: why[0], role: 'd' })
      }
    }
    this.axioms.push(...stated.values())
  }

  /** Finds the qualified existentials, A ⊑ ∃P.B, whose three terms are all in the signature. */
  async #existentials(): Promise<void> {
    const unnamed = this.#unnamed
    for (const property of this.signature.properties) {
      const { forwards, backwards } = await unnamed.edges(property)
      for (const [role, generators] of [['s', forwards] as const, ['o', backwards] as const]) {
        for (const filler of this.signature.classes) {
          const fitting = []
          for (const generator of generators) if (await unnamed.isIn(generator, filler)) fitting.push(generator)
          // If the property's range is in the filler, the unqualified existential already implies the qualified one.
          const isRanged = this.#isBelow(inverseOf({ term: property, role }), { term: filler, role: 'd' })
          if (fitting.length === 0 || isRanged) continue
          const restrictions = fitting.flatMap(({ axioms }) =>
            Array.from(axioms.keys(), (term): Basic => ({ term, role: 'd' })),
          )
          await this.#prepare(restrictions, below)
          const upper = await this.#expression({ term: property, role }, filler)
          for (const lower of restrictions.flatMap((restriction) => this.#below(restriction)))
            if (this.#isOwn(lower)) this.#include(lower, { term: upper, role: 'd' })
          if (restrictions.some((restriction) => this.#isReflexive(restriction)))
            this.#include({ term: THING, role: 'd' }, { term: upper, role: 'd' })
          this.#include({ term: upper, role: 'd' }, { term: property, role })
        }
      }
    }
  }

  async #characteristics(): Promise<void> {
    for (const basic of this.#own) {
      const isReflexive = this.#isReflexive(basic)
      if (isReflexive && isRole(basic)) this.axioms.push([basic.term, TYPE, REFLEXIVE])
      else if (isReflexive) this.#include({ term: THING, role: 'd' }, basic)
    }
    for (const term of this.signature.properties) {
      const role: Basic = { term, role: 'p' }
      const uppers = new Set(this.#walk(role, above).reached.map(nameOf))
      const remarks = remarksOn(this.#walk(role, below))
      if (remarks.some(({ why, at }) => why[2] === TRANSITIVE && uppers.has(nameOf(at))))
        this.axioms.push([term, TYPE, TRANSITIVE])
      await this.instances.facts.pace.breathe()
    }
  }

  async #constraints(robust: boolean): Promise<void> {
    const apart = new Map<string, Pair>()
    for (const basic of this.#own) {
      let isConstrained = false
      for (const remark of remarksOn(this.#walk(basic, above))) {
        const constraint = constraintOf(remark.why)
        if (constraint === undefined || isRole(basic) !== isRole(constraint.sides[0])) continue
        isConstrained = true
        if (constraint.sides.length === 1) await this.#inherit(basic, constraint, remark, robust)
        const others = othersOf(constraint, remark)
        await this.#prepare(others, below)
        for (const other of others.flatMap((side) => this.#below(side))) {
          if (!(robust ? isNamed(other) : this.#isOwn(other))) continue
          const pair: Pair = [basic, other]
          const names = [pair, ...(isRole(basic) ? [inverses(pair)] : [])].map((each) =>
            each.map(nameOf).sort().join(' '),
          )
          entry(apart, names.sort()[0], () => pair)
        }
      }
      if (robust && isConstrained)
        for (const lower of this.#below(basic)) if (isNamed(lower)) this.#include(lower, basic)
    }

    // Within the signature, a disjointness that follows from a wider one and the inclusions is left out.
    const pairs = new Set(apart.values())
    const covers = ([a, b]: Pair, [c, d]: Pair): boolean =>
      this.#isOwn(d) && ((this.#isBelow(a, c) && this.#isBelow(b, d)) || (this.#isBelow(a, d) && this.#isBelow(b, c)))
    await this.#prepare(
      [...pairs].flat().filter((basic) => this.#isOwn(basic)),
      below,
    )
    for (const pair of pairs) {
      if (this.#isOwn(pair[1]) && [...pairs].some((other) => other !== pair && covers(pair, other))) pairs.delete(pair)
      await this.instances.facts.pace.breathe()
    }
    for (const [a, b] of pairs) {
      if (a.term === b.term && isRole(a) && a.role !== b.role) this.axioms.push([a.term, TYPE, ASYMMETRIC])
      else if (nameOf(a) === nameOf(b) && !isRole(a)) continue
      else
        this.axioms.push([
          await this.#expression(a),
          isRole(a) ? PROPERTY_DISJOINT_WITH : DISJOINT_WITH,
          await this.#expression(b),
        ])
    }
  }

  /**
   * A subproperty of a functional or irreflexive property is so too. A robust module also needs every subproperty of
   * the functional one, since their facts together can violate it.
   */
  async #inherit(
    role: Basic,
    { kind, sides: [side] }: Constraint,
    { why, at }: Remark,
    robust: boolean,
  ): Promise<void> {
    const type = kind === 'irreflexive' ? IRREFLEXIVE : at.role === side.role ? FUNCTIONAL : INVERSE_FUNCTIONAL
    this.axioms.push([role.term, TYPE, type])
    if (!robust || kind === 'irreflexive') return
    const upper: Basic = { term: side.term, role: 'p' }
    await this.#prepare([upper], below)
    this.axioms.push(why)
    for (const lower of this.#below(upper)) if (isNamed(lower)) this.#include(lower, upper)
  }

  /** Finds the unsatisfiable terms. The cause may be a constraint on a superclass, or on an existential's filler. */
  async #emptiness(): Promise<void> {
    const constraints = new Map<string, Constraint>()
    const met = new Set<string>()
    for (let agenda = this.#own; agenda.length > 0;) {
      await this.#prepare(agenda, above)
      const walks = agenda.map((basic) => this.#walk(basic, above))
      const next: Basic[] = []
      for (const { term, role } of walks.flatMap(({ reached }) => reached)) {
        if (term === NOTHING) constraints.set(NOTHING, NOTHING_EXISTS)
        if (isOfProperty(role)) next.push(...PROPERTY_ROLES.map((each) => ({ term, role: each })))
      }
      for (const { why } of walks.flatMap(remarksOn)) {
        const [constraint, filler] = [constraintOf(why), existentialOf(why)?.filler]
        if (constraint !== undefined) constraints.set(why.join(' '), constraint)
        if (filler !== undefined) next.push({ term: filler, role: 'd' })
      }
      agenda = next.filter((basic) => met.size < met.add(nameOf(basic)).size)
    }
    for (const constraint of constraints.values()) {
      const { empty } = await emptinessOf(this.instances, constraint)
      for (const basic of this.#own) {
        if (['d', 's'].includes(basic.role) && empty.has(below(basic.term, basic.role)))
          this.#include(basic, { term: NOTHING, role: 'd' })
      }
    }
  }

  /** Drops the inclusions that the rest imply. Concept inclusions are tried first, since role inclusions imply more. */
  async #reduced(): Promise<Pair[]> {
    const uppers = new Map<string, Map<Pair, Set<string>>>()
    const edgesOf = (pair: Pair): Pair[] => {
      const ends = pair.map(({ term, role }): Basic => ({ term, role: role === 'p' ? 's' : 'o' }))
      const concepts: Pair = [ends[0], ends[1]]
      return isRole(pair[0]) ? [pair, inverses(pair), concepts, inverses(concepts)] : [pair]
    }
    const kept = new Set([...this.#inclusions.values()].sort(([a], [b]) => Number(isRole(a)) - Number(isRole(b))))
    for (const pair of kept) {
      for (const [lower, upper] of edgesOf(pair)) {
        const from = entry(uppers, nameOf(lower), () => new Map<Pair, Set<string>>())
        entry(from, pair, () => new Set()).add(nameOf(upper))
      }
    }
    // A qualified existential implies the unqualified one by definition, so that inclusion is not written.
    const isGiven = ([lower]: Pair): boolean => [...this.#expressions.values()].includes(lower.term)
    for (const pair of kept) {
      const reached = new Set([nameOf(pair[0])])
      for (const node of reached) {
        for (const [other, names] of uppers.get(node) ?? [])
          if (other !== pair && kept.has(other)) for (const name of names) reached.add(name)
      }
      if (reached.has(nameOf(pair[1])) && !isGiven(pair)) kept.delete(pair)
      await this.instances.facts.pace.breathe()
    }
    return [...kept].filter((pair) => !isGiven(pair))
  }

  async #writeInclusion([lower, upper]: Pair): Promise<void> {
    const { term, role } = lower
    if (role === 'i' && term === upper.term) this.axioms.push([term, TYPE, SYMMETRIC])
    else if (isRole(lower))
      this.axioms.push([term, SUB_PROPERTY_OF, await this.#expression(role === 'i' ? inverseOf(upper) : upper)])
    else
      this.axioms.push([
        term,
        role === 'd' ? SUB_CLASS_OF : role === 's' ? DOMAIN : RANGE,
        await this.#expression(upper),
      ])
  }

  /** A term for a basic concept or role: itself, or a blank node that is defined as it. */
  async #expression(basic: Basic, filler?: TermKey): Promise<TermKey> {
    const { term, role } = basic
    if (role === 'd' || role === 'p') return term
    const known = this.#expressions.get(`${nameOf(basic)} ${filler ?? ''}`)
    if (known !== undefined) return known
    const blank = `_:defined${this.#expressions.size}`
    this.#expressions.set(`${nameOf(basic)} ${filler ?? ''}`, blank)
    if (role === 'i') this.axioms.push([blank, INVERSE_OF, term])
    else {
      const generators = [...(await this.#unnamed.edges(term)).forwards]
      const hasValues = role === 's' && generators.length > 0 && generators.every(({ isValue }) => isValue)
      const property = await this.#expression({ term, role: role === 's' ? 'p' : 'i' })
      this.axioms.push([blank, SOME_VALUES_FROM, listKey([property, filler ?? (hasValues ? `${RDFS}Literal` : THING)])])
    }
    return blank
  }

  #include(lower: Basic, upper: Basic): void {
    if (nameOf(lower) !== nameOf(upper)) this.#inclusions.set(`${nameOf(lower)} ${nameOf(upper)}`, [lower, upper])
  }

  #isOwn({ term }: Basic): boolean {
    return this.#names.has(term) || term === THING
  }

  /** Whether a concept contains everything, because of a reflexive property. */
  #isReflexive(basic: Basic): boolean {
    return remarksOn(this.#walk(basic, below)).some(({ why }) => why[2] === REFLEXIVE)
  }

  #isBelow(lower: Basic, upper: Basic): boolean {
    return this.#below(upper).some(({ term, role }) => term === lower.term && role === lower.role)
  }

  #below(upper: Basic): Basic[] {
    return this.#walk(upper, below).reached.flatMap(({ term, role }) => (role === '' ? [] : { term, role }))
  }

  #prepare(basics: readonly Basic[], ...signs: (typeof below)[]): Promise<void> {
    return this.instances.rewriter.prepare(signs.flatMap((sign) => basics.map(({ term, role }) => sign(term, role))))
  }

  #walk({ term, role }: Basic, sign: typeof below): Walk {
    const { rewriter, facts } = this.instances
    const input = sign(term, role)
    return entry(this.#walks, input, () => {
      const walk = rewriter.walk(
        input,
        (from, { implicate }) => !isStructuralProperty(sign === below ? from : implicate),
      )
      facts.shortfall.add(walk.missing)
      return walk
    })
  }
}

/** The sides of a constraint other than the one that a walk reached. They are inverted if it reached the inverse. */
function othersOf({ sides }: Constraint, { at }: Remark): Basic[] {
  return [sides, sides.map(inverseOf)].flatMap((turned) => {
    const reached = turned.findIndex(({ term, role }) => term === at.term && role === at.role)
    return reached < 0 ? [] : turned.toSpliced(reached, 1)
  })
}

export async function moduleOf(
  instances: Instances,
  signature: Signature,
  robust: readonly Robustness[],
): Promise<Axiom[]> {
  const extraction = new Extraction(instances, signature)
  await extraction.implied(robust.includes('consistency'))
  if (robust.includes('queries')) await extraction.specialisations()
  return extraction.axioms
}
