/** Questions about the shape of an operation. */
import { isVolatile } from './expression.js'
import { existsIn, type Expression, type Operation } from './operations.js'

export function expressionsOf(operation: Operation): Expression[] {
  switch (operation.type) {
    case 'bgp':
      return operation.filters
    case 'filter':
    case 'optional':
      return operation.condition ? [operation.condition] : []
    case 'extend':
      return operation.bindings.map(([, expression]) => expression)
    case 'group':
      return operation.aggregates.flatMap(({ argument }) => argument ?? [])
    case 'order':
      return operation.keys.map(({ expression }) => expression)
    default:
      return []
  }
}

/** It and all that are inside it, those of EXISTS included. */
export function operationsIn(operation: Operation): Operation[] {
  const parts = [
    ...('input' in operation ? [operation.input] : 'inputs' in operation ? operation.inputs : []),
    ...('right' in operation ? [operation.right] : 'step' in operation ? [operation.step] : []),
    ...expressionsOf(operation)
      .flatMap(existsIn)
      .map(({ pattern }) => pattern),
  ]
  return [operation, ...parts.flatMap(operationsIn)]
}

const callsNow = (expression: Expression): boolean =>
  expression.type === 'call' && (expression.name === 'now' || expression.args.some(callsNow))

/** Whether evaluating it twice on the same data surely gives the same rows. */
export const isRepeatable = (operation: Operation): boolean =>
  operationsIn(operation).every(
    (each) =>
      !['slice', 'group', 'service'].includes(each.type) &&
      !expressionsOf(each).some((expression) => isVolatile(expression) || callsNow(expression)),
  )
