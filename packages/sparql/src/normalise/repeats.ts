/** Marks the subqueries that are written more than once, so that they can be evaluated once. */
import { createHash } from 'node:crypto'
import { entry } from '../../../common/src/index.js'
import { isVariable, type Operation } from '../algebra/operations.js'
import { expressionsOf, mapInputs, operationsIn } from '../algebra/traversal.js'
import { isVolatile } from '../expressions/expression.js'

/** Comparing subqueries takes time for each level at which they nest. */
const MOST_SUBQUERIES = 64

/** A text that is the same for two subqueries that differ only in the names of their variables. */
export function signatureOf(subquery: Operation): string {
  const names = new Map<string, string>()
  // A blank node, and a variable of our own, stays one.
  const renamed = (name: string): string =>
    entry(names, name, () => `${/^\?(?:_:|#)?/.exec(name)?.[0] ?? ''}${names.size}`)
  return JSON.stringify(subquery, function (this: { patterns?: string[][] }, key, value: unknown) {
    if (value instanceof Map) return [...value]
    if (value instanceof Set) return this.patterns?.flat().map((node) => value.has(node))
    return typeof value === 'string' && key !== 'separator' && isVariable(value) ? renamed(value) : value
  })
}

export const isRepeatable = (subquery: Operation): boolean =>
  operationsIn(subquery).every((each) => each.type !== 'service' && !expressionsOf(each).some(isVolatile))

export const sharedName = (signature: string): string => createHash('sha256').update(signature).digest('base64url')

export function shareRepeats(operation: Operation): Operation {
  const subqueries = operationsIn(operation).filter((each) => each.type === 'project')
  if (subqueries.length < 3 || subqueries.length > MOST_SUBQUERIES) return operation
  const alike = new Map<string, Operation[]>()
  for (const subquery of subqueries) entry(alike, signatureOf(subquery), () => []).push(subquery)
  const names = new Map<Operation, string>()
  for (const [signature, repeats] of alike) {
    if (repeats.length < 2 || !isRepeatable(repeats[0])) continue
    const name = sharedName(signature)
    for (const repeat of repeats) names.set(repeat, name)
  }
  const marked = (each: Operation): Operation => {
    const name = names.get(each)
    return name === undefined ? mapInputs(each, marked) : { type: 'shared', input: each, name }
  }
  return marked(operation)
}
