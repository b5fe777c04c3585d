/** Plans the operators that bring rows in, other than scans: VALUES, UNION, SERVICE, subplans and property paths. */
import { isVariable, type OperationOf, type Variable } from '../algebra/operations.js'
import { uniqueVariables, variablesOf } from '../algebra/variables.js'
import { writeOperation } from '../place/portable.js'
import {
  COST,
  distinctAmong,
  MOST_ROWS,
  NO_COUNTS,
  UNREADABLE,
  type Context,
  type HintCounts,
  type Planned,
} from './estimates.js'
import type { Plan } from './plan.js'

export const UNIT_PLAN: Planned = { plan: { type: 'unit', rows: 1 }, rows: 1, cost: 0, startup: 0, distinct: NO_COUNTS }

export function planValues({ variables, rows: table }: OperationOf<'values'>): Planned {
  const [rows, cost] = [table.length, table.length * variables.length * COST.decode]
  const distinct = new Map(variables.map((variable) => [variable, Math.max(1, rows)]))
  return { plan: { type: 'values', variables, table, rows }, rows, cost, startup: cost, distinct }
}

/** Whether the first thing that a plan does is to ask another peer. */
function startsWithRequest(plan: Plan): boolean {
  if (plan.type === 'scan' || plan.type === 'subplan') return plan.type === 'subplan' || plan.isRemote === true
  return 'inputs' in plan ? plan.inputs.some(startsWithRequest) : 'input' in plan && startsWithRequest(plan.input)
}

/** @param wanted How many of its rows will be read. */
export function unionOf(inputs: readonly Planned[], wanted = Infinity): Planned {
  const distinct = new Map<Variable, number>()
  let [rows, cost] = [0, 0]
  for (const input of inputs) {
    rows += input.rows
    cost += input.cost
    // The branches mostly speak of the same things.
    for (const [variable, count] of input.distinct) distinct.set(variable, Math.max(count, distinct.get(variable) ?? 0))
  }
  const plan: Plan = { type: 'union', inputs: inputs.map((input) => input.plan), rows }
  // A reader that the first branch will satisfy needs no other.
  const areAllRead = inputs.length > 1 && wanted > inputs[0].rows
  if (areAllRead && inputs.filter((input) => startsWithRequest(input.plan)).length > 1) plan.atOnce = true
  return { plan, rows, cost, startup: inputs.at(0)?.startup ?? 0, distinct }
}

/** Nothing is known of an endpoint's data. It is taken to be large, and to have a few rows for each value. */
const ENDPOINT = { rows: 1e6, fanOut: 2, request: 100_000 }

/** Values are sent to an endpoint wherever there are any, and it comes last if its name is still to be found. */
export function planService(service: OperationOf<'service'>, hints: HintCounts, hasPrivateValues: boolean): Planned {
  const { endpoint, certain, variables } = service
  const sent = Math.min(...certain.map((variable) => (hasPrivateValues ? Infinity : (hints.get(variable) ?? Infinity))))
  const rows = sent < Infinity ? sent * ENDPOINT.fanOut : ENDPOINT.rows
  const isNameless = isVariable(endpoint) && !hints.has(endpoint)
  const cost = isNameless ? UNREADABLE ** 2 : sent < Infinity ? ENDPOINT.request + rows * COST.remote.row : UNREADABLE
  const counts = new Map(uniqueVariables(variables, [endpoint]).map((each) => [each, hints.get(each) ?? rows]))
  return { plan: { ...service, rows }, rows, cost, startup: cost, distinct: distinctAmong(rows, counts) }
}

/** What each further holder adds to a request, and each further column to a row. */
const [PER_HOLDER, PER_COLUMN] = [0.25, 0.5]

/** @param planInput Plans its input as a holder would. */
export function planSubplan(
  operation: OperationOf<'subplan'>,
  context: Context,
  hasPrivateValues: boolean,
  planInput: (context: Context) => Planned,
): Planned {
  const { centre, peers } = operation
  const [variables, hints] = [variablesOf(operation), hasPrivateValues ? NO_COUNTS : context.hints]
  const input = planInput({ ...context, hints })
  const sent = variables.reduce((total, variable) => total + (hints.get(variable) ?? 0), 0)
  const asked = Math.min(peers.length, hints.get(centre) ?? Infinity)
  const request = COST.remote.request * (1 + PER_HOLDER * asked) + sent * COST.remote.hint
  const { rows } = input
  const plan: Plan = {
    type: 'subplan',
    input: input.plan,
    operation: writeOperation(operation.input),
    centre,
    variables,
    peers,
    rows,
  }
  if (context.wanted < Infinity) plan.first = Math.max(1, context.wanted)
  const cost = request + input.cost + rows * COST.remote.row * (1 + PER_COLUMN * (variables.length - 1))
  return { plan, rows, cost, startup: request + input.startup, distinct: input.distinct }
}

/** With this many steps from each node, a path is taken to reach half of all nodes. With fewer, it ends after some. */
const BRANCHING = 1.5
const DEPTH = 4

/** @param stepUnder Plans one step of the path. */
export function planPath(
  closure: OperationOf<'closure'>,
  { hints, wanted }: Context,
  stepUnder: (hints: HintCounts) => Planned,
): Planned {
  const { from, to, zero, many } = closure
  const [froms, tos] = [from, to].map((end) => (isVariable(end) ? (hints.get(end) ?? Infinity) : 1))
  // A path of no steps holds of a constant whether or not the graph has it, so the search starts from one.
  const forwards = isVariable(from) === isVariable(to) ? froms <= tos : isVariable(to)
  const [near, far] = forwards ? closure.ends : closure.ends.toReversed()
  const whole = stepUnder(NO_COUNTS)
  const [nears, fars] = [near, far].map((end) => whole.distinct.get(end) ?? 1)
  const [given, ends] = forwards ? [froms, tos] : [tos, froms]
  const step = given < Infinity ? stepUnder(new Map([[near, given]])) : whole

  const [starts, fanOut] = [given < Infinity ? given : nears, whole.rows / nears]
  const reach = Number(zero) + (many ? Math.min(fars, fanOut >= BRANCHING ? fars / 2 : DEPTH * fanOut) : fanOut)
  const pairs = Math.min(MOST_ROWS, starts * reach)
  const rows = pairs * Math.min(1, ends / fars)
  const read = given < Infinity && many ? Math.min(1, pairs / nears) * (whole.cost + nears * COST.seek) : 0
  const [start, end] = forwards ? [from, to] : [to, from]
  const counts = new Map([
    [start, starts],
    [end, Math.min(ends, Math.max(fars, starts))],
  ])
  for (const node of [start, end]) if (!isVariable(node)) counts.delete(node)
  return {
    plan: { ...closure, type: 'path', step: step.plan, forwards, isLimited: wanted < Infinity, rows },
    rows,
    cost: step.cost + read + pairs * COST.seek,
    startup: step.cost,
    distinct: distinctAmong(rows, counts),
  }
}
