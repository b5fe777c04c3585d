/**
 * Keeping a stored view current (Udrea, section 4.2). Only solutions that use a changed triple can have come or gone.
 * What those gave before is a candidate for removal, and stays if it has another derivation now.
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
import {
  existsIn,
  isVariable,
  isWhere,
  type Operation,
  type Pattern,
  type Query,
  type Variable,
} from '../algebra/operations.js'
import type { Hints } from '../execution/batch.js'
import type { Graph } from '../execution/dataset.js'
import { expressionsOf, isRepeatable, operationsIn } from '../expressions/inspect.js'
import { existentialsOf } from '../operators/tree-witnesses.js'
import type { ViewGraph } from './view-graph.js'

const INCREMENTAL: readonly Operation['type'][] = ['bgp', 'join', 'union', 'filter', 'extend', 'values', 'graph']
const ANY: Pattern = ['?s', '?p', '?o']

/** Whether it has no solution in a graph that has none of the triples which its patterns fit. */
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

/** Whether it tells that a graph is there, which any triple may change. */
const seesGraph = (operation: Operation): boolean => operation.type === 'graph' && !needsTriple(operation.input)

export const isIncremental = ({ where, views, graphs }: Query): boolean =>
  !views?.size &&
  graphs === undefined &&
  isRepeatable(where) &&
  operationsIn(where).every(
    (each) =>
      INCREMENTAL.includes(each.type) &&
      !(each.type === 'graph' && isWhere(each.name)) &&
      !seesGraph(each) &&
      expressionsOf(each).flatMap(existsIn).length === 0,
  )

export const patternsIn = ({ where }: Query): Pattern[] =>
  operationsIn(where).flatMap((each) => (each.type === 'bgp' ? each.patterns : []))

/** Whether it asks for the instances of one class or property, and so has rewritings that say what it reads. */
export const isAtomic = ([, property, object]: Pattern): boolean =>
  !isVariable(property === TYPE ? object : property) && property !== SUB_CLASS_OF && property !== SUB_PROPERTY_OF

/** Whether the graph's axioms let some of its blank nodes match unnamed things, which no pattern's rewritings show. */
export async function reachesUnnamed({ where }: Query, graph: Graph): Promise<boolean> {
  for (const each of operationsIn(where))
    if (each.type === 'bgp' && (await graph.treeWitnesses?.(each.patterns, existentialsOf(each)))?.length) return true
  return false
}

/** The properties whose triples can change its result. Undefined if any can. */
export function propertiesReadBy(query: Query): TermKey[] | undefined {
  const { where, views, narrows } = query
  const operations = operationsIn(where)
  const own = patternsIn(query).map(([, predicate]) => predicate)
  const used = Array.from(views?.values() ?? [], propertiesReadBy)
  // A path of no steps matches every node.
  const isOpen =
    narrows ||
    own.some(isVariable) ||
    operations.some((each) => (each.type === 'closure' && each.zero) || seesGraph(each))
  return isOpen || used.includes(undefined) ? undefined : [...own, ...used.flatMap((each) => each ?? [])]
}

/** Without the branches of unions that do not lead to `part`. */
function focused(operation: Operation, part: Operation): Operation {
  const leads = (each: Operation): boolean => operationsIn(each).includes(part)
  if (operation === part || !leads(operation)) return operation
  if (operation.type === 'union') return focused(operation.inputs.find(leads) ?? part, part)
  if (operation.type === 'join') return { ...operation, inputs: operation.inputs.map((input) => focused(input, part)) }
  return 'input' in operation ? { ...operation, input: focused(operation.input, part) } : operation
}

/** For each pattern that a changed triple fits, the WHERE and the hints that give the solutions which use one there. */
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
 * @param before The view on the data as it was. It shares its terms and its births with `after`.
 * @param changed The triples that came or went, in any graph.
 * @returns Triples that the view has now, and some that it has not.
 */
export async function changesTo(
  before: ViewGraph,
  after: ViewGraph,
  changed: Triples,
): Promise<{ held: Triples; gone: Triples }> {
  const [known, held, gone] = [new RowIndex(3), new TripleBuffer(), new TripleBuffer()]
  const sift = ([s, p, o]: Triples, take: (s: number, p: number, o: number) => void): void =>
    s.forEach((subject, row) => known.admit(Uint32Array.of(subject, p[row], o[row])) && take(subject, p[row], o[row]))
  const parts = affected(after, changed)
  for (const [where, hints] of parts)
    for await (const triples of after.derive(where, hints)) sift(triples, (s, p, o) => held.push(s, p, o))

  const doubtful = new Map<number, [subject: number, object: number][]>()
  for (const [where, hints] of parts)
    for await (const triples of before.derive(where, hints))
      sift(triples, (s, p, o) => entry(doubtful, p, () => []).push([s, o]))
  for (const [predicate, all] of doubtful) {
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
