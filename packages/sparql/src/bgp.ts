/** Basic graph patterns: a chain of bind joins, in an order chosen from the graph's estimates. */
import type { IdSet, Selection } from '../../common/src/index.js'
import { just, keepRows, NO_HINTS, transform, UNIT, type Batch, type Batches, type Hints } from './batch.js'
import { condition } from './expression.js'
import { join, type Side } from './join.js'
import { isVariable, variablesIn, type OperationOf, type Pattern, type Variable } from './operations.js'
import type { Scope } from './scope.js'

export async function* evaluateBgp(
  { patterns, filters }: OperationOf<'bgp'>,
  scope: Scope,
  hints: Hints,
): AsyncGenerator<Batch> {
  const constants = patterns.map((pattern) => selectionOf(pattern, scope, NO_HINTS))
  const sizes = await scope.graph.estimate(constants, patterns)

  const bound = new Set<Variable>()
  let waiting = filters
  const applyFilters = (input: Batches): Batches => {
    const ready = waiting.filter((filter) => variablesIn(filter).every((variable) => bound.has(variable)))
    waiting = waiting.filter((filter) => !ready.includes(filter))
    return ready.reduce((rows, filter) => transform(rows, condition(filter, scope.environment)), input)
  }

  let rows: Batches | undefined
  for (const index of joinOrder(patterns, sizes, hints)) {
    const side = patternSide(patterns[index], sizes[index], scope)
    for (const node of patterns[index]) bound.add(node)
    rows = applyFilters(rows === undefined ? side.evaluate(hints) : join(rows, side, hints, scope.pace))
  }
  yield* rows ?? applyFilters(just(UNIT))
}

/** Guesses at how many triples a pattern has for each row, by which of its ends the row binds. */
const FAN_OUT = { both: 0.5, subject: 2, object: 8 }

/** Greedy: next comes the pattern that is expected to leave the fewest rows. Cross products come last. */
export function joinOrder(patterns: readonly Pattern[], sizes: readonly number[], hints: Hints): number[] {
  const bound = new Set<Variable>()
  const left = new Set(patterns.keys())
  const order: number[] = []
  let rows = 1

  const rowsAfter = (index: number): number => {
    const [subject, , object] = patterns[index]
    const hinted = (variable: Variable, fanOut: number): number => (hints.get(variable)?.length ?? Infinity) * fanOut
    const size = Math.min(sizes[index], hinted(subject, FAN_OUT.subject), hinted(object, FAN_OUT.object))
    if (!patterns[index].some((node) => bound.has(node))) return rows * size
    const [from, to] = [subject, object].map((node) => !isVariable(node) || bound.has(node))
    const fanOut = from && to ? FAN_OUT.both : from ? FAN_OUT.subject : to ? FAN_OUT.object : size
    return Math.min(rows * fanOut, Math.max(rows, size) * Math.min(1, size))
  }

  while (left.size > 0) {
    const connected = [...left].filter((index) => sizes[index] <= 1 || patterns[index].some((node) => bound.has(node)))
    const [best] = (connected.length > 0 ? connected : [...left]).sort(
      (a, b) => rowsAfter(a) - rowsAfter(b) || sizes[a] - sizes[b],
    )
    rows = Math.max(1, rowsAfter(best))
    order.push(best)
    left.delete(best)
    for (const node of patterns[best]) if (isVariable(node)) bound.add(node)
  }
  return order
}

function selectionOf(pattern: Pattern, { dataset }: Scope, hints: Hints): Selection {
  const [subjects, predicates, objects] = pattern.map((node): IdSet | undefined =>
    isVariable(node) ? hints.get(node) : Uint32Array.of(dataset.terms.id(node)),
  )
  return { subjects, predicates, objects }
}

function patternSide(pattern: Pattern, size: number, scope: Scope): Side {
  const deaf = scope.discreet && scope.graph.remote
  return {
    listensTo: deaf ? [] : pattern.filter(isVariable),
    size,
    async *evaluate(hints) {
      for await (const triples of scope.graph.match(selectionOf(pattern, scope, deaf ? NO_HINTS : hints), pattern)) {
        await scope.pace.breathe()
        let batch: Batch = {
          size: triples[0].length,
          columns: new Map(pattern.flatMap((node, at) => (isVariable(node) ? [[node, triples[at]] as const] : []))),
        }
        if (batch.columns.size < pattern.filter(isVariable).length) {
          const twins = pattern.map((node, at) => (isVariable(node) ? pattern.indexOf(node) : at))
          batch = keepRows(batch, (row) => twins.every((twin, at) => triples[twin][row] === triples[at][row]))
        }
        if (batch.size > 0) yield batch
      }
    },
  }
}
