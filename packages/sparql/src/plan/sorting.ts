/** Plans ORDER BY and aggregates. Where the store has the order that is wanted, only its end is read. */
import {
  isHidden,
  variableOf,
  type Expression,
  type Operation,
  type OperationOf,
  type Pattern,
  type Variable,
} from '../algebra/operations.js'
import { variablesOf } from '../algebra/variables.js'
import { only } from '../execution/batch.js'
import { joinedOrderOf, type JoinedOrder } from '../place/partials.js'
import type { PatternFacts } from '../reformulate/index.js'
import {
  above,
  blocking,
  combinations,
  COST,
  costOf,
  NO_COUNTS,
  type Context,
  type Estimate,
  type Planned,
} from './estimates.js'
import { unionOf } from './leaves.js'
import type { Condition, Plan } from './plan.js'

/** What these need of the planner, for their inputs. */
export interface Subplanner {
  again(operation: Operation, context: Context): Planned
  expression(expression: Expression, rows: Estimate): Condition
  factsOf(pattern: Pattern): PatternFacts
}

/** The patterns of the active graph that every row matches, with `variable` as their object. */
function patternsGiving(variable: Variable, operation: Operation): Pattern[] {
  switch (operation.type) {
    case 'bgp':
      return operation.patterns.filter(([, , object]) => object === variable)
    case 'join':
      return operation.inputs.flatMap((input) => patternsGiving(variable, input))
    case 'project':
      return operation.variables.includes(variable) ? patternsGiving(variable, operation.input) : []
    case 'filter':
    case 'extend':
    case 'optional':
    case 'minus':
    case 'semijoin':
    case 'distinct':
      return patternsGiving(variable, operation.input)
    default:
      return []
  }
}

/** The first try reads this many times as far as the rows are expected to reach, and must cost that much less. */
const MARGIN = 2

/** The input of a top-k, planned to start from the end of the store's order, if that costs less than reading it all. */
function fromThreshold(
  { input, keys, limit }: OperationOf<'order'>,
  all: Planned,
  planner: Subplanner,
): { input: Planned; threshold: { pattern: Pattern; rank: number } } | undefined {
  const variable = variableOf(keys[0].expression)
  if (variable === undefined || limit === undefined) return undefined
  for (const pattern of patternsGiving(variable, input)) {
    const { index } = planner.factsOf(pattern)
    if (index?.line === undefined) continue
    const rank = Math.ceil(MARGIN * Math.max(1, limit) * Math.max(1, index.rows / Math.max(1, all.rows)))
    if (MARGIN * rank > index.rows) continue
    const hints = new Map([[variable, Math.ceil((rank * index.objects) / index.rows)]])
    const some = planner.again(input, { hints, wanted: Infinity })
    const costs = [some, all].map((each) => each.cost + costOf(keys[0].expression, each))
    if (MARGIN * costs[0] < costs[1]) return { input: some, threshold: { pattern, rank } }
  }
  return undefined
}

/** Each further attempt takes this many times as many of a star's rows. */
const DEEPENING = 32

/** The inputs of a top-k over a join that start from a star's first rows, where that costs far less than the whole. */
function attemptsFor(joined: JoinedOrder, limit: number, all: Planned, planner: Subplanner): Planned[] {
  const context = { hints: NO_COUNTS, wanted: Infinity }
  const { rows } = planner.again(joined.star, context)
  const first = Math.ceil(2 * MARGIN * Math.max(1, limit) * Math.max(1, rows / Math.max(1, all.rows)))
  return [first, DEEPENING * first]
    .filter((count) => DEEPENING * count < MARGIN * rows)
    .map((count) => planner.again(joined.inputFrom(count), context))
    .filter(({ cost }) => cost < all.cost)
}

export function planOrder(order: OperationOf<'order'>, { hints }: Context, planner: Subplanner): Planned {
  const { limit } = order
  const all = planner.again(order.input, { hints: limit === undefined ? hints : NO_COUNTS, wanted: Infinity })
  const { input = all, threshold } = fromThreshold(order, all, planner) ?? {}
  const joined = limit === undefined || threshold ? undefined : joinedOrderOf(order)
  const attempts = joined && limit !== undefined ? attemptsFor(joined, limit, all, planner) : []
  const keys = (joined && attempts.length > 0 ? joined : order).keys.map((key) => ({
    ...key,
    expression: planner.expression(key.expression, input),
  }))
  const rows = Math.min(all.rows, limit ?? Infinity)
  const plan: Plan = {
    type: 'order',
    input: input.plan,
    keys,
    ties: limit === undefined ? [] : variablesOf(order),
    rows,
  }
  if (limit !== undefined) plan.limit = limit
  if (threshold) plan.threshold = threshold
  if (attempts.length > 0) plan.attempts = attempts.map((each) => each.plan)
  const read = attempts.at(0) ?? input
  return blocking(above(read, plan, costOf(keys[0].expression, read) + rows * Math.log2(rows + 2) * COST.hash))
}

/** For MIN and MAX alone: just the rows at the ends of the store's order, if it has one for each. */
function ends({ input, keys, aggregates }: OperationOf<'group'>, planner: Subplanner): Planned | undefined {
  const parts: Planned[] = []
  for (const { name, argument } of keys.some((key) => variablesOf(input).includes(key)) ? [] : aggregates) {
    if ((name !== 'min' && name !== 'max') || argument === undefined) return undefined
    const sortKeys = [{ expression: argument, descending: name === 'max' }]
    const part = planOrder({ type: 'order', input, keys: sortKeys, limit: 1 }, { hints: NO_COUNTS, wanted: 1 }, planner)
    if (part.plan.type !== 'order' || part.plan.threshold === undefined) return undefined
    parts.push(part)
  }
  return parts.length <= 1 ? parts.at(0) : unionOf(parts)
}

export function planGroup(group: OperationOf<'group'>, { hints }: Context, planner: Subplanner): Planned {
  const { keys } = group
  const input = ends(group, planner) ?? planner.again(group.input, { hints: only(hints, keys), wanted: Infinity })
  const aggregates = group.aggregates.map(({ argument, ...rest }) =>
    argument ? { ...rest, argument: planner.expression(argument, input) } : rest,
  )
  const comparesRows = group.aggregates.some(({ distinct, argument }) => distinct && argument === undefined)
  const visible = comparesRows ? variablesOf(group.input).filter((variable) => !isHidden(variable)) : []
  const rows = keys.length === 0 ? 1 : Math.min(input.rows, combinations(input, keys))
  let cost = input.rows * COST.hash + rows * aggregates.length * COST.decode
  const distinct = new Map(keys.map((key) => [key, input.distinct.get(key) ?? 1]))
  for (const { name, argument, variable } of group.aggregates) {
    if (argument && name !== 'count') cost += costOf(argument, input)
    distinct.set(variable, 1 + (name === 'count' ? Math.sqrt(rows) : rows))
  }
  return blocking(above(input, { type: 'group', input: input.plan, keys, aggregates, visible, rows }, cost, distinct))
}
