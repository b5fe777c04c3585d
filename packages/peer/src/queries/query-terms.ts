/** The IRIs that a query must find in the data, for telling why its answer is empty. */
import { Kind, kindOfKey } from '../../../common/src/index.js'
import { isVariable, isWhere, operationsIn, type Query } from '../../../sparql/src/index.js'

type Operation = Query['where']
type Expression = Extract<Operation, { type: 'filter' }>['condition']
type Node = string

export interface Constant {
  iri: string
  /** `value` is an IRI in VALUES, or one that a filter compares with. */
  place: 'subject' | 'predicate' | 'object' | 'value' | 'graph'
  /** The predicate of the triple pattern that it is in. */
  predicate?: Node
  /** Whether it is looked for in a named graph or a view. */
  isInGraph: boolean
}

const COMPARISONS = ['=', 'in', 'sameterm']

const conditionsOf = (operation: Operation): Expression[] =>
  operation.type === 'bgp'
    ? operation.filters
    : 'condition' in operation && operation.condition
      ? [operation.condition]
      : []

function comparedIn(expression: Expression): Node[] {
  if (expression.type !== 'call') return []
  const nodes = expression.args.flatMap((each) => (each.type === 'term' ? each.node : []))
  const isComparison = COMPARISONS.includes(expression.name) && nodes.length === expression.args.length
  return isComparison ? nodes : expression.args.flatMap(comparedIn)
}

function* nodesIn(operation: Operation): Generator<[Node, Constant['place'], predicate?: Node]> {
  if (operation.type === 'bgp') {
    for (const [subject, predicate, object] of operation.patterns) {
      yield [predicate, 'predicate']
      yield [object, 'object', predicate]
      yield [subject, 'subject', predicate]
    }
  } else if (operation.type === 'closure') {
    const step = operationsIn(operation.step).find((each) => each.type === 'bgp')
    for (const end of [operation.from, operation.to]) yield [end, 'subject', step?.patterns.at(0)?.[1]]
  } else if (operation.type === 'values') {
    for (const row of operation.rows) for (const node of row) yield [node, 'value']
  } else if (operation.type === 'graph' && !isWhere(operation.name)) yield [operation.name, 'graph']
  for (const node of conditionsOf(operation).flatMap(comparedIn)) yield [node, 'value']
}

const isIri = (node: Node): boolean => node !== '' && !isVariable(node) && kindOfKey(node) === Kind.iri

/** Those of VALUES come last, since there may be very many. */
export function* constantsIn({ where, graphs, described }: Query): Generator<Constant> {
  const operations = operationsIn(where)
  const inGraphs = new Set(
    operations.flatMap((each) => (each.type === 'graph' && !isWhere(each.name) ? operationsIn(each) : [])),
  )
  for (const iri of graphs?.default ?? []) yield { iri, place: 'graph', isInGraph: true }
  for (const iri of described.filter(isIri)) yield { iri, place: 'subject', isInGraph: graphs !== undefined }
  for (const operation of operations.toSorted((a, b) => Number(a.type === 'values') - Number(b.type === 'values'))) {
    const isInGraph = graphs !== undefined || inGraphs.has(operation)
    for (const [iri, place, predicate] of nodesIn(operation)) if (isIri(iri)) yield { iri, place, predicate, isInGraph }
  }
}

/**
 * The terms in a query's patterns. To name them to a peer tells it nothing of the data. Those of VALUES are left out,
 * since the data may decide which of them are asked about.
 */
export const termsIn = ({ where, described }: Query): Node[] => [
  ...described,
  ...operationsIn(where).flatMap((operation) =>
    [...nodesIn(operation)].flatMap(([node, place]) => (place === 'value' ? [] : node)),
  ),
]

/** The GRAPH names that encode a restriction on annotations, and name no real graph. */
export const optionGraphsIn = ({ where }: Query): string[] =>
  operationsIn(where).flatMap((each) => (each.type === 'graph' && isWhere(each.name) ? each.name : []))

/** Whether it aggregates all of its solutions into one row, which it gives even if there are none. */
export const aggregatesAll = ({ where }: Query): boolean =>
  operationsIn(where).some((each) => each.type === 'group' && each.keys.length === 0)
