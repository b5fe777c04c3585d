/**
 * Normalising: rewrites that keep an operation's rows, whatever the data, so that the way in which a question is worded
 * does not decide what it costs. Each is a function from an operation to an operation, in a file of its own.
 */
import type { Operation } from '../algebra/operations.js'
import { bottomUp, expressionsOf, mapExists, operationsIn } from '../algebra/traversal.js'
import { existsIn } from '../algebra/variables.js'
import { bindConstants } from './constants.js'
import { simplifyExpressions } from './expressions.js'
import { compareWithExtremes } from './extremes.js'
import { pushFilters } from './filters.js'
import { joinsFirst, requireOptionals } from './optionals.js'
import { shareRepeats } from './repeats.js'
import { toSemijoins } from './semijoins.js'
import { limitOrders } from './top-k.js'

export interface Rewrite {
  name: string
  apply(operation: Operation): Operation
  /** It can change nothing unless the query, as it was parsed, has one of these. */
  needs: readonly Operation['type'][]
  /** Whether it holds inside an EXISTS too, where a variable may have a value from the row being tested. */
  holdsInExists: boolean
}

const FILTERED = ['filter', 'optional'] as const

/** In the order in which they are applied. */
export const REWRITES: readonly Rewrite[] = [
  { name: 'simplify expressions', apply: simplifyExpressions, needs: FILTERED, holdsInExists: true },
  { name: 'push filters down', apply: pushFilters, needs: FILTERED, holdsInExists: true },
  { name: 'negation as semijoins', apply: toSemijoins, needs: ['filter', 'minus'], holdsInExists: false },
  { name: 'require optionals', apply: requireOptionals, needs: ['optional'], holdsInExists: false },
  { name: 'push filters further', apply: pushFilters, needs: FILTERED, holdsInExists: true },
  { name: 'bind constants', apply: bindConstants, needs: FILTERED, holdsInExists: true },
  { name: 'compare with extremes', apply: compareWithExtremes, needs: ['filter'], holdsInExists: false },
  { name: 'joins first', apply: joinsFirst, needs: ['join'], holdsInExists: false },
  { name: 'limit orders', apply: limitOrders, needs: ['order'], holdsInExists: false },
  { name: 'share repeats', apply: shareRepeats, needs: ['join', 'union', 'optional', 'minus'], holdsInExists: false },
]

export function normalise(operation: Operation, rewrites = REWRITES): Operation {
  const types = new Set<Operation['type']>()
  let hasExists = false
  for (const each of operationsIn(operation)) {
    types.add(each.type === 'bgp' && each.filters.length > 0 ? 'filter' : each.type)
    hasExists ||= expressionsOf(each).some((expression) => existsIn(expression).length > 0)
  }
  let normal = operation
  for (const rewrite of rewrites) if (rewrite.needs.some((type) => types.has(type))) normal = rewrite.apply(normal)
  if (!hasExists) return normal
  const inner = rewrites.filter(({ holdsInExists }) => holdsInExists)
  return bottomUp(normal, (each) => mapExists(each, (pattern) => normalise(pattern, inner)))
}
