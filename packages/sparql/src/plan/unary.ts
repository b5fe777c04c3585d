/** Plans the operators that have one input and no expression. There is only one way to do each. */
import { isVariable, term, type OperationOf } from '../algebra/operations.js'
import { variablesOf } from '../algebra/variables.js'
import { only } from '../execution/batch.js'
import { above, blocking, combinations, COST, costOf, NO_COUNTS, type Context, type Planned } from './estimates.js'
import type { Plan } from './plan.js'

type Unary = OperationOf<'graph' | 'project' | 'distinct' | 'slice' | 'extremes' | 'shared' | 'grade'>

/** @param planInput Plans the operation's input. */
export function planUnary(operation: Unary, context: Context, planInput: (context: Context) => Planned): Planned {
  const { hints, wanted } = context
  switch (operation.type) {
    case 'graph': {
      const [input, { name }] = [planInput(context), operation]
      const distinct = isVariable(name) ? new Map(input.distinct).set(name, 1 + Math.sqrt(input.rows)) : undefined
      return above(input, { type: 'graph', input: input.plan, name, rows: input.rows }, 0, distinct)
    }
    case 'project': {
      const { variables } = operation
      const input = planInput({ ...context, hints: only(hints, variables) })
      const distinct = new Map(variables.map((variable) => [variable, input.distinct.get(variable) ?? 1]))
      return above(input, { type: 'project', input: input.plan, variables, rows: input.rows }, 0, distinct)
    }
    case 'distinct': {
      const [input, variables] = [planInput(context), variablesOf(operation)]
      const rows = Math.min(input.rows, combinations(input, variables))
      return above(input, { type: 'distinct', input: input.plan, variables, rows }, input.rows * COST.hash)
    }
    case 'slice': {
      const { offset, limit } = operation
      const input = planInput({ hints: NO_COUNTS, wanted: offset + Math.min(limit, wanted) })
      const plan: Plan = {
        type: 'slice',
        input: input.plan,
        offset,
        rows: Math.min(limit, Math.max(0, input.rows - offset)),
      }
      if (limit < Infinity) plan.limit = limit
      return above(input, plan, 0)
    }
    case 'extremes': {
      const input = planInput({ hints: only(hints, operation.keys), wanted: Infinity })
      const rows = Math.min(input.rows, combinations(input, operation.keys))
      const [cost, distinct] = [costOf(term(operation.variable), input), only(input.distinct, variablesOf(operation))]
      return blocking(above(input, { ...operation, input: input.plan, rows }, cost, distinct))
    }
    case 'shared': {
      const [input, variables] = [planInput(context), variablesOf(operation)]
      // Rows that were found under hints would not serve the other places.
      if (variables.some((variable) => hints.has(variable))) return input
      const plan: Plan = { type: 'shared', input: input.plan, name: operation.name, variables, rows: input.rows }
      return { ...input, plan, cost: input.cost / 2, startup: input.startup / 2 }
    }
    case 'grade': {
      const input = planInput(context)
      const cost = input.rows * operation.patterns.length * COST.remote.row
      const distinct = new Map(input.distinct).set(operation.variable, input.rows)
      return above(input, { ...operation, input: input.plan, rows: input.rows }, cost, distinct)
    }
  }
}
