/** Tells each join which of its columns are read above it, so that it copies no others. */
import type { Expression, Variable } from '../algebra/operations.js'
import { existsIn, uniqueVariables, variablesIn } from '../algebra/variables.js'
import { SEED_ROW } from '../execution/batch.js'
import type { Condition, Plan } from './plan.js'

function inExists(expression: Condition): Condition {
  if (expression.type === 'exists') return { ...expression, pattern: dropUnusedColumns(expression.pattern, [SEED_ROW]) }
  return expression.type === 'call' && existsIn(expression).length > 0
    ? { ...expression, args: expression.args.map(inExists) }
    : expression
}

const withRead = (used: readonly Variable[], expressions: readonly (Expression<unknown> | undefined)[]): Variable[] =>
  expressions.reduce<Variable[]>((all, expression) => variablesIn(expression, all), [...used])

/** @param used The variables that the plan's reader uses. */
export function dropUnusedColumns(plan: Plan, used: readonly Variable[]): Plan {
  switch (plan.type) {
    case 'join': {
      const { kind, shared, condition } = plan
      const compared = condition ? withRead(shared, [condition]) : shared
      const added = compared.filter((variable) => !used.includes(variable))
      const all = added.length === 0 ? used : [...used, ...added]
      const input = dropUnusedColumns(plan.input, all)
      const right = dropUnusedColumns(plan.right, kind === 'inner' || kind === 'optional' ? all : compared)
      const join = { ...plan, input, right, keep: used }
      if (condition) join.condition = inExists(condition)
      return join
    }
    case 'union':
      return { ...plan, inputs: plan.inputs.map((input) => dropUnusedColumns(input, used)) }
    case 'path':
      return { ...plan, step: dropUnusedColumns(plan.step, plan.ends) }
    case 'filter': {
      const input = dropUnusedColumns(plan.input, withRead(used, [plan.condition]))
      return { ...plan, input, condition: inExists(plan.condition) }
    }
    case 'extend': {
      // Inside EXISTS a variable that is bound here may have a value already, with which it must agree.
      const [bound, values] = [plan.bindings.map(([variable]) => variable), plan.bindings.map(([, value]) => value)]
      const bindings = plan.bindings.map(([variable, value]): [Variable, Condition] => [variable, inExists(value)])
      return { ...plan, input: dropUnusedColumns(plan.input, withRead(uniqueVariables(used, bound), values)), bindings }
    }
    case 'graph':
      return { ...plan, input: dropUnusedColumns(plan.input, uniqueVariables(used, [plan.name])) }
    case 'group': {
      const values = plan.aggregates.map(({ argument }) => argument)
      const input = dropUnusedColumns(plan.input, withRead(uniqueVariables(plan.keys, plan.visible), values))
      const aggregates = plan.aggregates.map((each) =>
        each.argument ? { ...each, argument: inExists(each.argument) } : each,
      )
      return { ...plan, input, aggregates }
    }
    case 'order': {
      const values = plan.keys.map(({ expression }) => expression)
      const keys = plan.keys.map((key) => ({ ...key, expression: inExists(key.expression) }))
      const read = withRead(uniqueVariables(used, plan.ties), values)
      const order = { ...plan, input: dropUnusedColumns(plan.input, read), keys }
      if (plan.attempts) order.attempts = plan.attempts.map((attempt) => dropUnusedColumns(attempt, read))
      return order
    }
    case 'project':
    case 'subplan': {
      const variables = plan.variables.filter((variable) => used.includes(variable))
      return { ...plan, input: dropUnusedColumns(plan.input, variables), variables }
    }
    case 'distinct':
    case 'shared':
      return { ...plan, input: dropUnusedColumns(plan.input, plan.variables) }
    case 'slice':
      return { ...plan, input: dropUnusedColumns(plan.input, used) }
    case 'extremes': {
      const read = uniqueVariables(plan.keepsRows ? used : [], plan.keys, [plan.variable])
      return { ...plan, input: dropUnusedColumns(plan.input, read) }
    }
    case 'unnamed': {
      const input = dropUnusedColumns(plan.input, uniqueVariables(used, plan.variables))
      return { ...plan, input, right: dropUnusedColumns(plan.right, plan.variables) }
    }
    case 'grade':
      return { ...plan, input: dropUnusedColumns(plan.input, uniqueVariables(used, ...plan.patterns)) }
    default:
      // The planner may use one leaf twice, and each place is measured apart.
      return { ...plan }
  }
}
