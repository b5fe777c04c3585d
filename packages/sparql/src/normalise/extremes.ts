/**
 * "The latest" is often asked as "there is none later". Some value is greater than a given one just if the greatest is.
 * So the right side of such a semijoin is cut down to its greatest values, and no longer meets each left row with all of
 * its own.
 */
import { operandsOf, variableOf, type Operation, type OperationOf } from '../algebra/operations.js'
import { bottomUp } from '../algebra/traversal.js'
import { variablesIn, variablesOf } from '../algebra/variables.js'
import { isMovable } from '../expressions/inspect.js'
import { readingsOf } from '../expressions/restrictions.js'

function withExtremes(semijoin: OperationOf<'semijoin'>): Operation {
  const { input, right, condition } = semijoin
  const keys = variablesOf(right).filter((variable) => variablesOf(input).includes(variable))
  const isRights = (variable: string): boolean => variablesOf(right).includes(variable) && !keys.includes(variable)
  const tests = operandsOf('&&', condition).filter((each) => variablesIn(each).some(isRights))
  if (tests.length !== 1 || !isMovable(tests[0])) return semijoin
  for (const { left, operator, right: bound } of readingsOf(tests[0])) {
    const variable = variableOf(left)
    if (variable === undefined || !/^[<>]/.test(operator) || variablesIn(bound).some(isRights)) continue
    return { ...semijoin, right: { type: 'extremes', input: right, keys, variable, greatest: operator[0] === '>' } }
  }
  return semijoin
}

export const compareWithExtremes = (operation: Operation): Operation =>
  bottomUp(operation, (each) => (each.type === 'semijoin' ? withExtremes(each) : each))
