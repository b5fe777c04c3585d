/**
 * Gives one form to EXISTS, NOT EXISTS, MINUS, and OPTIONAL with !BOUND: the semijoin, or its negation the anti-join.
 * The planner can then place it among the joins, and stop at the first match of each row.
 */
import {
  allOf,
  argumentsOf,
  filterOf,
  variableOf,
  type Expression,
  type Operation,
  type OperationOf,
  type Variable,
} from '../algebra/operations.js'
import { bottomUp } from '../algebra/traversal.js'
import { certainOf, isSettledIn, variablesIn, variablesOf } from '../algebra/variables.js'
import { isVolatile } from '../expressions/expression.js'

/** The operation under a chain of filters, and their conditions, the innermost first. */
export function unfiltered(operation: Operation): [Operation, Expression[]] {
  const conditions: Expression[] = []
  let inner = operation
  for (; inner.type === 'filter'; inner = inner.input) conditions.push(inner.condition)
  return [inner, conditions.reverse()]
}

/** Whether putting values in for some variables of a pattern is the same as joining it with them afterwards. */
export function isUncorrelated(pattern: Operation, outer: readonly Variable[]): boolean {
  switch (pattern.type) {
    case 'join':
    case 'union':
      return pattern.inputs.every((input) => isUncorrelated(input, outer))
    case 'filter':
      return isSettledIn(pattern.input, variablesIn(pattern.condition), outer) && isUncorrelated(pattern.input, outer)
    case 'graph':
      return isUncorrelated(pattern.input, outer)
    default:
      return ['bgp', 'closure', 'values', 'project', 'distinct', 'slice'].includes(pattern.type)
  }
}

function fromExists({ input, condition }: OperationOf<'filter'>): Operation | undefined {
  const negation = argumentsOf(condition, '!')?.[0]
  const test = negation ?? condition
  if (test.type !== 'exists') return undefined
  const [pattern, conditions] = unfiltered(test.pattern)
  if (!isUncorrelated(pattern, variablesOf(input)) || conditions.some(isVolatile)) return undefined
  const isOwn = (each: Expression): boolean => isSettledIn(pattern, variablesIn(each), variablesOf(input))
  return {
    type: 'semijoin',
    input,
    right: toSemijoins(filterOf(pattern, conditions.filter(isOwn))),
    condition: allOf(conditions.filter((each) => !isOwn(each))),
    negated: negation !== undefined,
  }
}

function fromUnbound({ input, condition }: OperationOf<'filter'>): Operation | undefined {
  const tested = argumentsOf(argumentsOf(condition, '!')?.[0] ?? condition, 'bound')?.[0]
  const variable = argumentsOf(condition, '!') && tested && variableOf(tested)
  if (variable === undefined) return undefined
  const [optional, between] = unfiltered(input)
  if (optional.type !== 'optional') return undefined
  const showsMatch = certainOf(optional.right).includes(variable) && !variablesOf(optional.input).includes(variable)
  return showsMatch ? filterOf({ ...optional, type: 'semijoin', negated: true }, between) : undefined
}

/** MINUS differs from an anti-join only for two rows that bind no variable in common. */
function fromMinus({ input, right }: OperationOf<'minus'>): Operation | undefined {
  if (!variablesOf(right).some((variable) => variablesOf(input).includes(variable))) return input
  const alwaysShare = certainOf(right).some((variable) => certainOf(input).includes(variable))
  return alwaysShare ? { type: 'semijoin', input, right, negated: true } : undefined
}

export function toSemijoins(operation: Operation): Operation {
  return bottomUp(
    operation,
    (each) =>
      (each.type === 'filter'
        ? (fromExists(each) ?? fromUnbound(each))
        : each.type === 'minus'
          ? fromMinus(each)
          : undefined) ?? each,
  )
}
