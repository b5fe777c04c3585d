/**
 * Incremental maintenance of a materialised view (Udrea, section 4.2), by deleting and rederiving. Only solutions that
 * use a changed triple can have appeared or disappeared. A triple that they gave before the change is a candidate for
 * removal, and stays if it still has a derivation.
 */
import {
  BATCH_ROWS,
  entry,
  idSet,
  RowIndex,
  SUB_CLASS_OF,
  SUB_PROPERTY_OF,
  TripleBuffer,
  TYPE,
  type IdSet,
  type TermKey,
  type Triples,
} from '../../../common/src/index.js'
import { isVariable, isWhere, type Operation, type Pattern, type Query, type Variable } from '../algebra/operations.js'
import { expressionsOf, operationsIn } from '../algebra/traversal.js'
import { existsIn } from '../algebra/variables.js'
import type { Hints } from '../execution/batch.js'
import type { Graph } from '../execution/dataset.js'
import { isRepeatable } from '../expressions/inspect.js'
import { existentialsOf } from '../reformulate/tree-witnesses.js'
import type { ViewGraph } from './view-graph.js'

const INCREMENTAL: readonly Operation['type'][] = ['bgp', 'join', 'union', 'filter', 'extend', 'values', 'graph']
const ANY: Pattern = ['?s', '?p', '?o']

/** Whether every solution of an operation needs at least one triple that matches one of its patterns. */
function needsTriple(operation: Operation): boolean {
  switch (operation.type) {
    case 'bgp':
      return operation.patterns.length > 0
    case 'closure':
      return !operation.zero && needsTriple(operation.step)
    case 'join':
      return operation.inputs.some(needsTriple)
    case 'union':
      return operation.inputs.every(needsTriple)
    case 'group':
      return operation.keys.length > 0 && needsTriple(operation.input)
    case 'graph':
    case 'values':
    case 'service':
      return false
    default:
      return needsTriple(operation.input)
  }
}

/** Whether a GRAPH can match merely because the graph exists. Any triple that is added or removed may change that. */
const testsGraphExists = (operation: Operation): boolean => operation.type === 'graph' && !needsTriple(operation.input)

export const isIncremental = ({ where, views, graphs }: Query): boolean =>
  !views?.size &&
  graphs === undefined &&
  isRepeatable(where) &&
  operationsIn(where).every(
    (each) =>
      INCREMENTAL.includes(each.type) &&
      !(each.type === 'graph' && isWhere(each.name)) &&
      !testsGraphExists(each) &&
      expressionsOf(each).every((expression) => existsIn(expression).length === 0),
  )

export const patternsIn = ({ where }: Query): Pattern[] =>
  operationsIn(where).flatMap((each) => (each.type === 'bgp' ? each.patterns : []))

/** Whether a pattern asks for the instances of one class or property, so that its rewritings show what it reads. */
export const isAtomic = ([, property, object]: Pattern): boolean =>
  !isVariable(property === TYPE ? object : property) && property !== SUB_CLASS_OF && property !== SUB_PROPERTY_OF

/**
 * Whether some blank nodes of the query can match unnamed things. The rewritings of single patterns do not show that.
 */
export async function reachesUnnamed({ where }: Query, graph: Graph): Promise<boolean> {
  for (const each of operationsIn(where))
    if (each.type === 'bgp' && (await graph.treeWitnesses?.(each.patterns, existentialsOf(each)))?.length) return true
  return false
}

/** The properties whose triples can change the query's result. Undefined if any property can. */
export function propertiesReadBy(query: Query): TermKey[] | undefined {
  const { where, views, narrows } = query
  const operations = operationsIn(where)
  const own = patternsIn(query).map(([, predicate]) => predicate)
  const used = Array.from(views?.values() ?? [], propertiesReadBy)
  // A path of no steps matches every node.
  const isOpen =
    narrows ||
    own.some(isVariable) ||
    operations.some((each) => (each.type === 'closure' && each.zero) || testsGraphExists(each))
  return isOpen || used.includes(undefined) ? undefined : [...own, ...used.flatMap((each) => each ?? [])]
}

/** The operation without the branches of its unions that do not contain `part`. */
function focused(operation: Operation, part: Operation): Operation {
  const leads = (each: Operation): boolean => operationsIn(each).includes(part)
  if (operation === part || !leads(operation)) return operation
  if (operation.type === 'union') return focused(operation.inputs.find(leads) ?? part, part)
  if (operation.type === 'join') return { ...operation, inputs: operation.inputs.map((input) => focused(input, part)) }
  return 'input' in operation ? { ...operation, input: focused(operation.input, part) } : operation
}

/**
 * The delta queries. For each pattern that matches a changed triple, this gives a WHERE and hints that find the
 * solutions in which the pattern matches such a triple.
 */
function affected({ query: { where }, scope }: ViewGraph, changed: Triples): [Operation, Hints][] {
  return operationsIn(where).flatMap((part) =>
    (part.type === 'bgp' ? part.patterns : []).flatMap((pattern): [Operation, Hints][] => {
      const ids = pattern.map((node) => (isVariable(node) ? undefined : scope.dataset.terms.id(node)))
      const rows = [...changed[0].keys()].filter((row) =>
        ids.every((id, at) => id === undefined || changed[at][row] === id),
      )
      const hints = new Map<Variable, IdSet>()
      for (const [at, node] of pattern.entries())
        if (isVariable(node)) hints.set(node, idSet(rows.map((row) => changed[at][row])))
      return rows.length > 0 ? [[focused(where, part), hints]] : []
    }),
  )
}

/**
 * Computes a view's changes.
 *
 * @param before The view over the old data. It shares its terms and its `births` with `after`.
 * @param changed The triples that were added or removed, in any graph.
 * @returns Of the view's triples that may have changed, those that it has now (`held`) and those that it lacks
 * (`gone`).
 */
export async function changesTo(
  before: ViewGraph,
  after: ViewGraph,
  changed: Triples,
): Promise<{ held: Triples; gone: Triples }> {
  const [known, held, gone] = [new RowIndex(3), new TripleBuffer(), new TripleBuffer()]
  const forEachNew = ([s, p, o]: Triples, take: (s: number, p: number, o: number) => void): void =>
    s.forEach((subject, row) => known.admit(Uint32Array.of(subject, p[row], o[row])) && take(subject, p[row], o[row]))
  const parts = affected(after, changed)
  for (const [where, hints] of parts)
    for await (const triples of after.derive(where, hints)) forEachNew(triples, (s, p, o) => held.push(s, p, o))

  const candidates = new Map<number, [subject: number, object: number][]>()
  for (const [where, hints] of parts)
    for await (const triples of before.derive(where, hints))
      forEachNew(triples, (s, p, o) => entry(candidates, p, () => []).push([s, o]))
  for (const [predicate, all] of candidates) {
    for (let from = 0; from < all.length; from += BATCH_ROWS) {
      const pairs = all.slice(from, from + BATCH_ROWS)
      const [subjects, objects] = [0, 1].map((end) => idSet(pairs.map((pair) => pair[end])))
      const kept = new Set<string>()
      for await (const [s, , o] of after.match({ subjects, predicates: Uint32Array.of(predicate), objects }, ANY))
        s.forEach((subject, row) => kept.add(`${subject} ${o[row]}`))
      for (const [s, o] of pairs) if (!kept.has(`${s} ${o}`)) gone.push(s, predicate, o)
    }
  }
  return { held: held.take(), gone: gone.take() }
}
