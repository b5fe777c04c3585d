/** The cost model: how many rows an operator is expected to give, and how long it should take. */
import { Kind, kindOfKey } from '../../../common/src/index.js'
import { constantOf, type Expression, type Variable } from '../algebra/operations.js'
import { variablesIn } from '../algebra/variables.js'
import type { Condition, Plan } from './plan.js'

/** In microseconds, roughly. Only their ratios matter. */
export const COST = {
  /** Reading a triple in order, or copying a row. */
  row: 0.04,
  /** Finding a prefix in an index. */
  seek: 0.25,
  /** Adding a row to a hash table, or finding it there. */
  hash: 0.06,
  /** Decoding a term, and evaluating an expression on it. */
  decode: 1,
  /** Starting a read, sending it a value, and getting a triple: from an index, through reasoning, from another peer. */
  indexed: { request: 5, hint: 0.25, row: 0.04 },
  entailed: { request: 100, hint: 1, row: 0.3 },
  remote: { request: 1_000, hint: 3, row: 2 },
  /** Reformulating a class or a property that comes as a hint. */
  reformulation: 40,
}

/** Estimates stay finite however many patterns are multiplied. */
export const MOST_ROWS = 1e18
/** The cost of what should be read whole only if there is no other way, such as an endpoint. */
export const UNREADABLE = 1e30

export interface Estimate {
  rows: number
  cost: number
  /** The part of the cost that comes before the first row. */
  startup: number
  /** Every variable that it may bind, with its number of distinct values. */
  distinct: ReadonlyMap<Variable, number>
}

export interface Planned extends Estimate {
  plan: Plan
}

/** For some variables, how many values a caller will give as hints. */
export type HintCounts = ReadonlyMap<Variable, number>

/** What is known of the place in which an operation runs. */
export interface Context {
  hints: HintCounts
  /** How many rows its reader takes before it stops. */
  wanted: number
  /** Inside EXISTS, the rows being tested. */
  seed?: Estimate
}

export const NO_COUNTS: HintCounts = new Map()

/** The distinct values of some rows, none more than `rows`. */
export function distinctAmong(rows: number, ...counts: ReadonlyMap<Variable, number>[]): Map<Variable, number> {
  const distinct = new Map<Variable, number>()
  const most = Math.max(1, rows)
  for (const each of counts)
    each.forEach((count, variable) => distinct.set(variable, Math.min(count, distinct.get(variable) ?? most)))
  return distinct
}

/** How many combinations of values some variables have. */
export function combinations({ rows, distinct }: Estimate, variables: readonly Variable[]): number {
  let product = 1
  for (const variable of variables) product *= distinct.get(variable) ?? 1
  return Math.max(1, Math.min(rows, product))
}

/** The share of rows that a condition is expected to keep. */
export function selectivityOf(condition: Expression<unknown>, estimate: Estimate): number {
  if (condition.type !== 'call') return 0.5
  const { name, args } = condition
  switch (name) {
    case '=':
    case 'sameterm': {
      const one = 1 / Math.max(2, ...args.map((each) => combinations(estimate, variablesIn(each))))
      // A function of a variable, such as its language, may have far fewer values.
      return args.every(({ type }) => type === 'term') ? one : Math.max(0.1, one)
    }
    case 'in':
      return Math.min(0.5, (args.length - 1) / combinations(estimate, variablesIn(args[0])))
    case '!=':
    case 'notin':
      return 0.9
    case '!':
      return 1 - selectivityOf(args[0], estimate)
    case '&&':
      return selectivityOf(args[0], estimate) * selectivityOf(args[1], estimate)
    case '||':
      return 1 - (1 - selectivityOf(args[0], estimate)) * (1 - selectivityOf(args[1], estimate))
    case 'regex':
    case 'contains':
    case 'strstarts':
    case 'strends':
      return 0.1
    default:
      return 0.4
  }
}

/** The cost of an expression over `rows` of some rows. Each term is decoded once. */
export function costOf(expression: Expression<unknown>, estimate: Estimate, rows = estimate.rows): number {
  const comparesIris =
    expression.type === 'call' && expression.args.some((each) => kindOfKey(constantOf(each) ?? '"') === Kind.iri)
  let cost = rows * COST.hash
  if (!comparesIris)
    for (const variable of variablesIn(expression))
      cost += Math.min(rows, estimate.distinct.get(variable) ?? 0) * COST.decode
  return cost
}

/** Puts an operator on top of its one input. */
export function above(input: Planned, plan: Plan, cost: number, distinct?: Estimate['distinct']): Planned {
  const isSame = distinct === undefined && plan.rows >= input.rows
  return {
    plan,
    rows: plan.rows,
    cost: input.cost + cost,
    startup: input.startup,
    distinct: isSame ? input.distinct : distinctAmong(plan.rows, distinct ?? input.distinct),
  }
}

/** For an operator that reads all of its input before it gives a row. */
export const blocking = (planned: Planned): Planned => ({ ...planned, startup: planned.cost })

export function filtered(input: Planned, condition: Condition, share = selectivityOf(condition, input)): Planned {
  const plan: Plan = { type: 'filter', input: input.plan, condition, rows: input.rows * share }
  return above(input, plan, costOf(condition, input))
}

/** What an estimate costs a reader that takes only a share of its rows. */
export const costFor = ({ cost, startup }: Pick<Estimate, 'cost' | 'startup'>, share: number): number =>
  startup + (cost - startup) * share

/** A reader that stops early may still read far more than was expected, so no smaller share is counted on. */
const LEAST_SHARE = 0.02

export const shareWanted = (wanted: number, rows: number): number =>
  Math.max(LEAST_SHARE, Math.min(1, (4 * wanted) / Math.max(1, rows)))
