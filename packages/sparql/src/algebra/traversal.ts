/** Walks over operations and expressions. Whatever a change leaves alone stays the same object. */
import type { Expression, Operation, Variable } from './operations.js'
import { existsIn } from './variables.js'

type Change<T> = (item: T) => T

function mapped<T>(items: T[], change: Change<T>): T[] {
  const changed = items.map((item) => change(item))
  return changed.every((item, at) => item === items[at]) ? items : changed
}

const having = <Whole, Key extends keyof Whole>(whole: Whole, key: Key, value: Whole[Key]): Whole =>
  whole[key] === value ? whole : { ...whole, [key]: value }

/** Changes the operations directly inside one, but not those of an EXISTS. */
export function mapInputs(operation: Operation, change: Change<Operation>): Operation {
  if ('inputs' in operation) return having(operation, 'inputs', mapped(operation.inputs, change))
  if ('step' in operation) return having(operation, 'step', change(operation.step))
  if (!('input' in operation)) return operation
  const changed = having(operation, 'input', change(operation.input))
  return 'right' in changed ? having(changed, 'right', change(changed.right)) : changed
}

/** Changes an operation's own expressions. */
export function mapExpressions(operation: Operation, change: Change<Expression>): Operation {
  switch (operation.type) {
    case 'bgp':
      return having(operation, 'filters', mapped(operation.filters, change))
    case 'filter':
    case 'optional':
    case 'semijoin':
      return operation.condition ? having(operation, 'condition', change(operation.condition)) : operation
    case 'extend':
      return having(
        operation,
        'bindings',
        mapped(operation.bindings, (binding): [Variable, Expression] => {
          const expression = change(binding[1])
          return expression === binding[1] ? binding : [binding[0], expression]
        }),
      )
    case 'group':
      return having(
        operation,
        'aggregates',
        mapped(operation.aggregates, (each) => having(each, 'argument', each.argument && change(each.argument))),
      )
    case 'order':
      return having(
        operation,
        'keys',
        mapped(operation.keys, (key) => having(key, 'expression', change(key.expression))),
      )
    default:
      return operation
  }
}

/** Changes each part of an expression, from the inside out. */
export function mapParts(expression: Expression, change: Change<Expression>): Expression {
  if (expression.type !== 'call') return change(expression)
  const args = mapped(expression.args, (argument) => mapParts(argument, change))
  return change(having(expression, 'args', args))
}

/** Changes the patterns of the EXISTS in an operation's own expressions. */
export const mapExists = (operation: Operation, change: Change<Operation>): Operation =>
  mapExpressions(operation, (expression) =>
    mapParts(expression, (part) => (part.type === 'exists' ? having(part, 'pattern', change(part.pattern)) : part)),
  )

/** Changes each operation, from the inside out, but not those of an EXISTS. */
export function bottomUp(operation: Operation, change: Change<Operation>): Operation {
  const visit = (each: Operation): Operation => change(mapInputs(each, visit))
  return visit(operation)
}

export function expressionsOf(operation: Operation): Expression[] {
  const found: Expression[] = []
  mapExpressions(operation, (expression) => found[found.push(expression) - 1])
  return found
}

/** The operation and all those inside it, including the patterns of EXISTS. */
export function operationsIn(operation: Operation, found: Operation[] = []): Operation[] {
  found.push(operation)
  if ('inputs' in operation) for (const input of operation.inputs) operationsIn(input, found)
  else if ('step' in operation) operationsIn(operation.step, found)
  else if ('input' in operation) operationsIn(operation.input, found)
  if ('right' in operation) operationsIn(operation.right, found)
  for (const expression of expressionsOf(operation))
    for (const { pattern } of existsIn(expression)) operationsIn(pattern, found)
  return found
}
