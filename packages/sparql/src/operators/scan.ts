/** Reads the triples of one pattern from the active graph. */
import { Kind, kindOf, newIds, tripleParts, type Selection, type Triples } from '../../../common/src/index.js'
import { isVariable, nodesOf, type Pattern, type Shape } from '../algebra/operations.js'
import { uniqueVariables } from '../algebra/variables.js'
import { idsIn, keepRows, NO_HINTS, spansIn, type Batch, type Hints } from '../execution/batch.js'
import type { Terms } from '../execution/dataset.js'
import { restricted } from '../expressions/restrictions.js'
import type { PlanOf } from '../plan/plan.js'
import { hasPrivateValues, type Scope } from './scope.js'

function selectionFor([subject, predicate, object]: Pattern, terms: Terms, hints: Hints): Selection {
  const setOf = (node: string): Uint32Array | undefined =>
    isVariable(node) ? idsIn(hints, node) : newIds(1).fill(terms.id(node))
  return {
    subjects: setOf(subject),
    predicates: setOf(predicate),
    objects: setOf(object),
    spans: spansIn(hints, object),
  }
}

export async function* scan(plan: PlanOf<'scan'>, scope: Scope, hints: Hints): AsyncGenerator<Batch> {
  const { pattern, filters } = plan
  const { graph, dataset, pace } = scope
  const index = graph.indexFor?.(pattern)
  if (index !== undefined) {
    for (const triples of index.scan(restricted(selectionFor(pattern, dataset.terms, hints), pattern, filters))) {
      if (pace.isDue) await pace.breathe()
      const batch = batchOf(plan, triples, dataset.terms)
      if (batch.size > 0) yield batch
    }
    return
  }
  const selection = selectionFor(pattern, dataset.terms, hasPrivateValues(scope) && graph.remote ? NO_HINTS : hints)
  for await (const triples of graph.match(selection, pattern, filters)) {
    if (pace.isDue) await pace.breathe()
    const batch = batchOf(plan, triples, dataset.terms)
    if (batch.size > 0) yield batch
  }
}

function batchOf({ pattern, shapes }: PlanOf<'scan'>, triples: Triples, terms: Terms): Batch {
  if (shapes !== undefined) return unify(shapes, triples, terms)
  const columns = new Map<string, Uint32Array>()
  for (let at = 0; at < 3; at++) if (isVariable(pattern[at])) columns.set(pattern[at], triples[at])
  return { size: triples[0].length, columns }
}

/** Matches triples against a pattern that repeats a variable, or has variables inside triple terms. */
function unify(shapes: readonly Shape[], triples: readonly Uint32Array[], terms: Terms): Batch {
  const size = triples[0].length
  const columns = new Map(uniqueVariables(shapes.flatMap(nodesOf)).map((variable) => [variable, new Uint32Array(size)]))
  const fits = (shape: Shape, id: number, row: number): boolean => {
    if (typeof shape !== 'string') {
      return (
        kindOf(id) === Kind.triple && tripleParts(terms.key(id)).every((key, at) => fits(shape[at], terms.id(key), row))
      )
    }
    const column = columns.get(shape)
    return column === undefined ? terms.id(shape) === id : (column[row] ||= id) === id
  }
  // The graph has already matched the constants, and under owl:sameAs it may return another name for one.
  const open = [0, 1, 2].filter((at) => nodesOf(shapes[at]).some(isVariable))
  return keepRows({ size, columns }, (row) => open.every((at) => fits(shapes[at], triples[at][row], row)))
}
