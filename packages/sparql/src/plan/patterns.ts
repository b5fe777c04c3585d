/** Plans the reading of one triple pattern, and gives its source the filters that it takes. */
import { TYPE } from '../../../common/src/index.js'
import {
  allOf,
  isVariable,
  nodesOf,
  type Expression,
  type Pattern,
  type Shape,
  type Variable,
} from '../algebra/operations.js'
import { uniqueVariables } from '../algebra/variables.js'
import type { PatternFacts } from '../reformulate/index.js'
import { COST, filtered, selectivityOf, type HintCounts, type Planned } from './estimates.js'
import type { Plan } from './plan.js'

/** A filter of a basic graph pattern, which has no EXISTS. */
type Filter = Expression<never>

/** Where no index tells: how many triples one subject and one object are taken to have. */
const FAN_OUTS = { subject: 2, object: 8 }
/** The same where the property is a variable, or the class is. */
const OPEN_FAN_OUTS = { subject: 16, object: 32 }
const PROPERTIES = 100

/** One pattern with its own filters, as a side of a join. */
export class PatternSide {
  readonly variables: Variable[]
  /** Whether a join can look its rows up. */
  readonly isIndexed: boolean
  readonly #shapes: readonly Shape[] | undefined
  /** The share of its triples that are in the spans that its filters allow, if its index has counted them. */
  readonly #inSpans: number

  constructor(
    readonly pattern: Pattern,
    tripleTerms: ReadonlyMap<Variable, Shape>,
    readonly facts: PatternFacts,
    readonly filters: readonly Filter[],
  ) {
    const shapes = tripleTerms.size === 0 ? pattern : pattern.map((node) => tripleTerms.get(node) ?? node)
    const hasTripleTerm = shapes !== pattern && shapes.some((shape) => typeof shape !== 'string')
    this.variables = uniqueVariables(hasTripleTerm ? shapes.flatMap(nodesOf) : pattern)
    const isPlain = !hasTripleTerm && this.variables.length === pattern.filter(isVariable).length
    this.#shapes = isPlain ? undefined : shapes
    const { index } = facts
    this.isIndexed = isPlain && index !== undefined
    this.#inSpans = index?.inSpans === undefined ? 1 : index.inSpans / Math.max(1, index.rows)
  }

  /** How many terms the pattern's property has at a variable's end, whatever the constant at the other. */
  domainOf(variable: Variable): number | undefined {
    const ends = this.facts.index ?? this.facts.ends
    return this.pattern[0] === variable ? ends?.subjects : this.pattern[2] === variable ? ends?.objects : undefined
  }

  /**
   * With a constant at one end, the terms at the other are some of the property's, and another pattern's terms need not be
   * among them. This is how many the property has. A class is left out, since its members are what a query is about.
   */
  populationOf(variable: Variable): number | undefined {
    const { pattern, variables } = this
    return variables.length === 1 && pattern[1] !== TYPE ? this.domainOf(variable) : undefined
  }

  /** The scan alone, with no filter, as a lookup reads it. */
  bare(hints: HintCounts): Planned {
    return this.#scan(hints, [], 1)
  }

  /** The share of its triples that its filters keep. */
  selectivity(scan: Planned): number {
    return this.#inSpans * this.#selectivityBeyondSpans(scan)
  }

  /** The scan, and above it the filters that its source does not apply exactly. */
  plan(hints: HintCounts): Planned {
    const { filters, facts } = this
    if (filters.length === 0) return this.bare(hints)
    const taken = filters.filter((filter) => (facts.support.get(filter) ?? 'none') !== 'none')
    const scan = this.#scan(hints, taken, this.#inSpans)
    const condition = allOf(filters.filter((filter) => facts.support.get(filter) !== 'exact'))
    return condition === undefined ? scan : filtered(scan, condition, this.#selectivityBeyondSpans(scan))
  }

  #selectivityBeyondSpans(scan: Planned): number {
    let share = 1
    for (const filter of this.filters)
      if (this.facts.index?.counted.includes(filter) !== true) share *= selectivityOf(filter, scan)
    return share
  }

  /** The distinct terms of a variable, among all the pattern's triples. */
  #countDistinct(variable: Variable): number {
    const { pattern, facts } = this
    const at = pattern.indexOf(variable)
    if (at === 1) return Math.min(facts.rows, PROPERTIES)
    if (at < 0 || !isVariable(pattern[2 - at])) return facts.rows
    const fanOuts = facts.isOpen ? OPEN_FAN_OUTS : FAN_OUTS
    return this.domainOf(variable) ?? facts.rows / (at === 0 ? fanOuts.subject : fanOuts.object)
  }

  /** @param inSpans The share of the triples that the source will give under `filters`. */
  #scan(hints: HintCounts, filters: Filter[], inSpans: number): Planned {
    const { pattern, facts, variables } = this
    const distinct = new Map<Variable, number>()
    let [rows, sent, reformulated] = [facts.rows, Infinity, 0]
    for (const variable of variables) {
      const all = Math.max(1, this.#countDistinct(variable))
      const count = facts.withholdsHints || !pattern.includes(variable) ? Infinity : (hints.get(variable) ?? Infinity)
      rows *= Math.min(1, count / all)
      sent = Math.min(sent, count)
      const isTerm = variable === pattern[1] || (variable === pattern[2] && pattern[1] === TYPE)
      if (isTerm && facts.isOpen && count < Infinity) reformulated += count
      distinct.set(variable, Math.min(all, count))
    }
    const rates = facts.isRemote ? COST.remote : facts.index ? COST.indexed : COST.entailed
    // A guess that is far too low costs much more than one that is too high.
    const feared = Math.sqrt(facts.rows * (facts.mostRows ?? facts.rows))
    const cost =
      rates.request +
      reformulated * COST.reformulation +
      Math.min(feared * inSpans * rates.row, sent * rates.hint + rows * rates.row)
    rows *= inSpans
    for (const variable of variables) distinct.set(variable, Math.max(1, Math.min(distinct.get(variable) ?? 1, rows)))
    const plan: Plan = { type: 'scan', pattern, filters, rows }
    if (this.#shapes) plan.shapes = this.#shapes
    if (facts.isRemote) plan.isRemote = true
    if (facts.peers) plan.peers = facts.peers
    return { plan, rows, cost, startup: rates.request, distinct }
  }
}
