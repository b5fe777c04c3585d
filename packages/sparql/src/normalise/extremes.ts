/**
 * "The latest" is often asked as "there is none later". Some value is greater than a given one just if the greatest is.
 * So the right side of such a semijoin is cut down to its greatest values, and no longer meets each left row with all of
 * its own.
 *
 * Usually both sides are the same pattern. The left side is then cut down in the same way, and one evaluation serves both.
 */
import {
  isVariable,
  operandsOf,
  variableOf,
  type Operation,
  type OperationOf,
  type Pattern,
  type Variable,
} from '../algebra/operations.js'
import { bottomUp } from '../algebra/traversal.js'
import { certainOf, variablesIn, variablesOf } from '../algebra/variables.js'
import { isMovable } from '../expressions/inspect.js'
import { readingsOf } from '../expressions/restrictions.js'
import { isRepeatable, sharedName, signatureOf } from './repeats.js'

const constantsOf = (pattern: Pattern): string => pattern.map((node) => (isVariable(node) ? '' : node)).join(' ')

/** The same operation, with its patterns in an order that does not depend on how they were written. */
const withPatternsSorted = (operation: Operation): Operation =>
  bottomUp(operation, (each) =>
    each.type === 'bgp'
      ? { ...each, patterns: each.patterns.toSorted((a, b) => constantsOf(a).localeCompare(constantsOf(b))) }
      : each,
  )

/**
 * For "no row has a value beyond `own`". Undefined unless the right side is the left side again, with the same keys, and
 * with the variable of its extremes in the place of `own`.
 */
function comparedWithItself(
  semijoin: OperationOf<'semijoin'>,
  extremes: OperationOf<'extremes'>,
  own: Variable,
): Operation | undefined {
  const cutDown = (side: Operation, variable: Variable): Operation => ({
    ...{ ...extremes, variable, keepsRows: true },
    input: withPatternsSorted(side),
  })
  const [left, right] = [cutDown(semijoin.input, own), cutDown(extremes.input, extremes.variable)]
  const signature = signatureOf(left)
  const bindsKeys = extremes.keys.every((key) => certainOf(left).includes(key))
  if (!bindsKeys || signature !== signatureOf(right) || !isRepeatable(left)) return undefined
  const name = sharedName(signature)
  return { ...semijoin, input: { type: 'shared', input: left, name }, right: { type: 'shared', input: right, name } }
}

function withExtremes(semijoin: OperationOf<'semijoin'>): Operation {
  const { input, right, condition } = semijoin
  const keys = variablesOf(right).filter((variable) => variablesOf(input).includes(variable))
  const isRights = (variable: string): boolean => variablesOf(right).includes(variable) && !keys.includes(variable)
  const tests = operandsOf('&&', condition).filter((each) => variablesIn(each).some(isRights))
  if (tests.length !== 1 || !isMovable(tests[0])) return semijoin
  for (const { left, operator, right: bound } of readingsOf(tests[0])) {
    const variable = variableOf(left)
    if (variable === undefined || !/^[<>]/.test(operator) || variablesIn(bound).some(isRights)) continue
    const extremes = { type: 'extremes', input: right, keys, variable, greatest: operator[0] === '>' } as const
    const own = semijoin.negated && tests[0] === condition && !operator.includes('=') ? variableOf(bound) : undefined
    return (own && comparedWithItself(semijoin, extremes, own)) || { ...semijoin, right: extremes }
  }
  return semijoin
}

export const compareWithExtremes = (operation: Operation): Operation =>
  bottomUp(operation, (each) => (each.type === 'semijoin' ? withExtremes(each) : each))
