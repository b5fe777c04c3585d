/** Orders of a query's patterns that are likely to be fast: the most selective first, and each joined to those before. */
import type { Block, Order, Pattern } from './blocks.js'

export const isVariable = (term: string): boolean => /^[?$]/.test(term)

interface Strategy {
  /** Begins with the most selective pattern (0), or the next (1). */
  start: number
  /** Whether a pattern that binds nothing new comes as early as it can, as late, or by its count like any other. */
  checks: 'early' | 'late' | 'counted'
  /** Takes the variables of earlier blocks as bound, as they are in an OPTIONAL or EXISTS that is run for each row. */
  correlated: boolean
}

const STRATEGIES: readonly Strategy[] = [
  { start: 0, checks: 'early', correlated: false },
  { start: 0, checks: 'late', correlated: false },
  { start: 1, checks: 'early', correlated: false },
  { start: 0, checks: 'counted', correlated: true },
]

function orderOf(blocks: readonly Block[], count: (pattern: Pattern) => number, strategy: Strategy): Order {
  const bound = new Set<string>()
  const rank = (pattern: Pattern): number => {
    const variables = pattern.filter(isVariable)
    // A pattern that shares no variable with those before it would make a product.
    if (!variables.some((variable) => bound.has(variable))) return 3
    return variables.every((variable) => bound.has(variable)) ? { early: 0, counted: 1, late: 2 }[strategy.checks] : 1
  }
  return blocks.map(({ patterns }) => {
    if (!strategy.correlated) bound.clear()
    // A pattern that matches once multiplies nothing, so it may come before those that are joined.
    const place = (at: number): number => Math.min(rank(patterns[at]), count(patterns[at]) <= 1 ? 1 : Infinity)
    const [left, order]: number[][] = [[...patterns.keys()], []]
    while (left.length > 0) {
      left.sort((a, b) => place(a) - place(b) || count(patterns[a]) - count(patterns[b]) || a - b)
      const [next] = left.splice(order.length === 0 ? Math.min(strategy.start, left.length - 1) : 0, 1)
      order.push(next)
      for (const variable of patterns[next].filter(isVariable)) bound.add(variable)
    }
    return order
  })
}

/**
 * A few orders, each unlike the others and unlike the written one.
 * @param count How many triples match a pattern.
 */
export function likelyOrders(blocks: readonly Block[], count: (pattern: Pattern) => number): Order[] {
  const orders = STRATEGIES.map((strategy) => orderOf(blocks, count, strategy))
  const distinct = new Map(orders.map((order) => [JSON.stringify(order), order]))
  distinct.delete(JSON.stringify(blocks.map(({ patterns }) => [...patterns.keys()])))
  return [...distinct.values()]
}
