/** Static analysis of operations: whether they are deterministic, and invalid regular expressions. */
import { printable } from '../../../common/src/index.js'
import { isVariable, type Expression, type Operation, type Query } from '../algebra/operations.js'
import { expressionsOf, operationsIn } from '../algebra/traversal.js'
import { existsIn } from '../algebra/variables.js'
import { faultOf } from '../regex/index.js'
import { isSimple, valueOf } from '../values/values.js'
import { isVolatile } from './expression.js'

/** Whether an expression may be moved and evaluated again freely: it depends on its row alone, and reads no data. */
export const isMovable = (expression: Expression<unknown>): boolean =>
  !isVolatile(expression) && existsIn(expression).length === 0

const callsNow = (expression: Expression): boolean =>
  expression.type === 'call' && (expression.name === 'now' || expression.args.some(callsNow))

/** Whether evaluating it twice on the same data surely gives the same rows. */
export const isRepeatable = (operation: Operation): boolean =>
  operationsIn(operation).every(
    (each) =>
      !['slice', 'group', 'service'].includes(each.type) &&
      !expressionsOf(each).some((expression) => isVolatile(expression) || callsNow(expression)),
  )

function constantText(expression: Expression | undefined): string | undefined {
  const value = expression?.type === 'term' && !isVariable(expression.node) ? valueOf(expression.node) : undefined
  return value && isSimple(value) ? value.text : undefined
}

function faultsIn(expression: Expression): string[] {
  if (expression.type !== 'call') return []
  const { name, args } = expression
  const inner = args.flatMap(faultsIn)
  if (name !== 'regex' && name !== 'replace') return inner
  const given = args.at(name === 'regex' ? 2 : 3)
  const [pattern, flags] = [constantText(args[1]), given ? constantText(given) : '']
  if (pattern === undefined || flags === undefined) return inner
  const fault = faultOf(pattern, flags)
  if (fault === undefined) return inner
  return [
    ...inner,
    printable(`the regular expression "${pattern.slice(0, 100).toWellFormed()}" is not valid: ${fault}`),
  ]
}

/** A message for each invalid constant regex. It would be an error in every row, which a FILTER takes as false. */
export const invalidPatterns = ({ where }: Query): string[] =>
  operationsIn(where).flatMap(expressionsOf).flatMap(faultsIn)
