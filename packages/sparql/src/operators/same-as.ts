/**
 * Under owl:sameAs, graphs return each thing's canonical name. This file gives that name to the terms that come from
 * elsewhere too: the query's constants, computed values and SERVICE results.
 */
import { Kind, kindOfKey, TYPE } from '../../../common/src/index.js'
import {
  isVariable,
  type Expression,
  type Node,
  type Operation,
  type Query,
  type Shape,
  type Variable,
} from '../algebra/operations.js'
import { mapExpressions, mapInputs, mapParts } from '../algebra/traversal.js'
import { coalesce, transform, type Batch, type Batches, type Hint, type Hints } from '../execution/batch.js'
import type { Identity, Terms } from '../execution/dataset.js'

type Rename = (node: Node) => Node

const inShape = (shape: Shape, rename: Rename): Shape =>
  typeof shape === 'string' ? rename(shape) : [inShape(shape[0], rename), shape[1], inShape(shape[2], rename)]

/** The classes and properties of patterns, the names of graphs and endpoints stay as they are written. */
function inOperation(given: Operation, rename: Rename): Operation {
  const inPart = (part: Expression): Expression =>
    part.type === 'term'
      ? { ...part, node: rename(part.node) }
      : part.type === 'exists'
        ? { ...part, pattern: inOperation(part.pattern, rename) }
        : part
  const inside = given.type === 'closure' ? given : mapInputs(given, (inner) => inOperation(inner, rename))
  const operation = mapExpressions(inside, (expression) => mapParts(expression, inPart))
  switch (operation.type) {
    case 'bgp':
      return {
        ...operation,
        patterns: operation.patterns.map(([s, p, o]) => [rename(s), p, p === TYPE ? o : rename(o)]),
        tripleTerms: new Map(Array.from(operation.tripleTerms, ([name, shape]) => [name, inShape(shape, rename)])),
      }
    case 'closure':
      return { ...operation, from: rename(operation.from), to: rename(operation.to) }
    case 'values':
      return { ...operation, rows: operation.rows.map((row) => row.map(rename)) }
    default:
      return operation
  }
}

export async function identifyConstants(query: Query, terms: Terms, identity: Identity): Promise<Query> {
  const withEach = (change: (id: number) => number): Query => {
    const rename: Rename = (node) =>
      node === '' || isVariable(node) || kindOfKey(node) === Kind.literal ? node : terms.key(change(terms.id(node)))
    const renamed = ({ where, described, views, ...rest }: Query): Query => ({
      ...{ ...rest, where: inOperation(where, rename), described: described.map(rename) },
      views: views && new Map(Array.from(views, ([name, view]) => [name, renamed(view)])),
    })
    return renamed(query)
  }
  const constants: number[] = []
  withEach((id) => constants[constants.push(id) - 1])
  await identity.resolve(constants)
  return withEach(identity.canonical)
}

/** Replaces the values of some variables by their canonical names. They were computed, or came from an endpoint. */
export function identifyRows(batches: Batches, variables: readonly Variable[], identity: Identity): Batches {
  return transform(coalesce(batches), async ({ size, columns: given }): Promise<Batch> => {
    const columns = new Map(given)
    for (const [variable, column] of given) {
      if (!variables.includes(variable)) continue
      await identity.resolve(column.filter((id) => id !== 0))
      columns.set(variable, column.map(identity.canonical))
    }
    return { size, columns }
  })
}

/** Widens hints to every name of each thing, since an endpoint may know it by any of them. */
export async function withAliases(hints: Hints, variables: readonly Variable[], identity: Identity): Promise<Hints> {
  const widened = new Map<Variable, Hint>()
  for (const [variable, ids] of hints) {
    const names = variables.includes(variable) && ids instanceof Uint32Array ? await identity.aliases(ids) : ids
    if (names !== undefined) widened.set(variable, names)
  }
  return widened
}
