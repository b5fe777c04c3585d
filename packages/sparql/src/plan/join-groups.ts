/** Gathers the patterns, subqueries, filters and semijoins that may be joined in any order. */
import { operandsOf, type Expression, type Operation, type OperationOf, type Variable } from '../algebra/operations.js'
import { isSettledIn, variablesIn, variablesOf } from '../algebra/variables.js'
import { isMovable } from '../expressions/inspect.js'

export interface Parts {
  bgps: OperationOf<'bgp'>[]
  semijoins: OperationOf<'semijoin'>[]
  conditions: Expression[]
  /** The inputs that are planned by themselves. */
  others: Operation[]
}

/** Whether `partsOf` takes an operation apart. */
export const isJoinGroup = (operation: Operation): boolean =>
  operation.type === 'filter'
    ? isMovable(operation.condition)
    : operation.type === 'bgp' || operation.type === 'join' || operation.type === 'semijoin'

export const variablesReadBy = ({ right, condition }: OperationOf<'semijoin'>): Variable[] =>
  variablesIn(condition, variablesOf(right))

export function partsOf(whole: Operation): Parts {
  const parts: Parts = { bgps: [], semijoins: [], conditions: [], others: [] }
  /** @param outside What the rest of the group may bind. A filter must not come to see more than it did. */
  const add = (operation: Operation, outside: readonly Variable[]): void => {
    if (operation.type === 'bgp') parts.bgps.push(operation)
    else if (operation.type === 'join') {
      for (const input of operation.inputs) {
        const isWrapped = input.type !== 'bgp' && isJoinGroup(input)
        const siblings = isWrapped ? operation.inputs.flatMap((each) => (each === input ? [] : variablesOf(each))) : []
        add(input, [...outside, ...siblings])
      }
    } else if (operation.type === 'semijoin' && isSettledIn(operation.input, variablesReadBy(operation), outside)) {
      add(operation.input, outside)
      parts.semijoins.push(operation)
    } else if (
      operation.type === 'filter' &&
      isMovable(operation.condition) &&
      isSettledIn(operation.input, variablesIn(operation.condition), outside)
    ) {
      add(operation.input, outside)
      operandsOf('&&', operation.condition, parts.conditions)
    } else parts.others.push(operation)
  }
  add(whole, [])
  return parts
}
