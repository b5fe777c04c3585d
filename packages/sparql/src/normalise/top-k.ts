/** Tells an ORDER BY how many of its rows a LIMIT will use, so that it keeps only those. */
import type { Operation, OperationOf } from '../algebra/operations.js'
import { bottomUp } from '../algebra/traversal.js'
import { isSettledIn, variablesIn, variablesOf } from '../algebra/variables.js'
import { isMovable } from '../expressions/inspect.js'

type Order = OperationOf<'order'>

const variablesRead = ({ keys }: Order): string[] => keys.flatMap(({ expression }) => variablesIn(expression))
const isFixed = ({ keys }: Order): boolean => keys.every(({ expression }) => isMovable(expression))

/** An OPTIONAL keeps every row. So if the order does not read what it adds, it need extend only the first rows. */
function limited(order: Order, limit: number): Operation {
  const optionals: OperationOf<'optional'>[] = []
  let { input } = order
  for (; input.type === 'optional' && isFixed(order); input = input.input) {
    if (!isSettledIn(input.input, variablesRead(order), variablesOf(input.right))) break
    optionals.push(input)
  }
  const first: Operation = { ...order, input, limit }
  if (optionals.length === 0) return first
  return { ...order, limit, input: optionals.reduceRight<Operation>((left, each) => ({ ...each, input: left }), first) }
}

/** An operation with the same first `count` rows. */
function firstOf(operation: Operation, count: number): Operation {
  if (operation.type === 'order') return operation.limit === undefined ? limited(operation, count) : operation
  if (operation.type === 'project') return { ...operation, input: firstOf(operation.input, count) }
  if (operation.type !== 'distinct' || operation.input.type !== 'project') return operation
  const project = operation.input
  const order = project.input
  // DISTINCT may come before an order that reads only what is selected.
  if (order.type !== 'order' || order.limit !== undefined || !isFixed(order)) return operation
  if (!variablesRead(order).every((variable) => project.variables.includes(variable))) return operation
  return { ...order, limit: count, input: { type: 'distinct', input: { ...project, input: order.input } } }
}

export const limitOrders = (operation: Operation): Operation =>
  bottomUp(operation, (each) =>
    each.type === 'slice' && each.limit < Infinity
      ? { ...each, input: firstOf(each.input, each.offset + each.limit) }
      : each,
  )
