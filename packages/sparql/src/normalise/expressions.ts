/**
 * Works out arithmetic and casts on constants, so that `?n < 5 + 2` is a range. Writes `?x = a || ?x = b` as
 * `?x IN (a, b)`, which is how SPARQL defines IN.
 */
import { entry } from '../../../common/src/index.js'
import {
  argumentsOf,
  call,
  chained,
  constantOf,
  operandsOf,
  term,
  variableOf,
  type Expression,
  type Operation,
  type Variable,
} from '../algebra/operations.js'
import { bottomUp, mapExpressions } from '../algebra/traversal.js'
import { QueryPace } from '../execution/pace.js'
import { FUNCTIONS } from '../expressions/functions.js'
import { readingsOf } from '../expressions/restrictions.js'
import { CASTS } from '../values/casts.js'
import { valueOf } from '../values/values.js'

const ARITHMETIC = new Set(['+', '-', '*', '/', 'uminus', 'uplus'])
/** On keys up to this long, those functions are quick and reach no limit. */
const SHORT_KEY = 256

function folded(expression: Extract<Expression, { type: 'call' }>): Expression {
  const { name, args } = expression
  if (!ARITHMETIC.has(name) && !CASTS.has(name)) return expression
  const keys = args.map(constantOf)
  if (!keys.every((key): key is string => key !== undefined && key.length <= SHORT_KEY)) return expression
  const result = FUNCTIONS.get(name)?.(keys.map(valueOf), new QueryPace())
  return result !== undefined && 'type' in result ? term(result.key) : expression
}

/** The variable and the constants of `?x = c` or of `?x IN (c, d)`. */
export function membershipOf(condition: Expression): [Variable, Expression[]] | undefined {
  const [subject, ...members] = argumentsOf(condition, 'in') ?? []
  const choices = argumentsOf(condition, '=')
    ? readingsOf(condition).map(({ left, right }) => [left, [right]] as const)
    : members.length > 0
      ? [[subject, members] as const]
      : []
  for (const [left, right] of choices) {
    const variable = variableOf(left)
    if (variable !== undefined && right.every((each) => constantOf(each) !== undefined)) return [variable, [...right]]
  }
  return undefined
}

function listed(operands: Expression[]): Expression {
  const [lists, others] = [new Map<Variable, Expression[]>(), [] as Expression[]]
  for (const operand of operands) {
    const membership = membershipOf(operand)
    if (membership === undefined) others.push(operand)
    else for (const member of membership[1]) entry(lists, membership[0], () => []).push(member)
  }
  const tests = Array.from(lists, ([variable, members]) => ({ ...call('in'), args: [term(variable), ...members] }))
  return chained('||', [...(tests as Expression[]), ...others])
}

function simplified(expression: Expression): Expression {
  if (expression.type !== 'call') return expression
  if (expression.name === '||') return listed(operandsOf('||', expression).map(simplified))
  const args = expression.args.map(simplified)
  return folded(args.every((each, at) => each === expression.args[at]) ? expression : { ...expression, args })
}

export const simplifyExpressions = (operation: Operation): Operation =>
  bottomUp(operation, (each) => mapExpressions(each, simplified))
