/** Evaluates operations bottom-up, as SPARQL 1.1 Query section 18.6 defines them. Hints only save work. */
import { admits } from '../../../common/src/index.js'
import { isVariable, isWhere, variablesOf, type Operation, type OperationOf } from '../algebra/operations.js'
import {
  firstSeen,
  just,
  NO_HINTS,
  only,
  sliceRows,
  transform,
  UNIT,
  withColumn,
  type Batch,
  type Batches,
  type Hints,
} from '../execution/batch.js'
import { STEP } from '../execution/pace.js'
import { hintVariables, joinOrder } from '../plan/join-order.js'
import { evaluateBgp } from './bgp.js'
import { extend, filter } from './filter-and-bind.js'
import { narrowed } from './graphs.js'
import { group } from './group.js'
import { fixed, join, type JoinSide } from './join.js'
import { minus, optional } from './optional-and-minus.js'
import { orderBy } from './order.js'
import { closure } from './path-closure.js'
import { identifyRows, withAliases } from './same-as.js'
import type { Scope } from './scope.js'
import { service } from './service/index.js'

/** Inside EXISTS, these operations are evaluated without the rows being tested, and are joined with them afterwards. */
const UNCORRELATED: readonly Operation['type'][] = ['closure', 'values', 'service', 'project', 'distinct', 'slice']

export function evaluate(operation: Operation, scope: Scope, hints: Hints): Batches {
  if (scope.seed !== undefined && UNCORRELATED.includes(operation.type)) {
    return join(just(scope.seed), sideOf(operation, { ...scope, seed: undefined }), hints, scope.pace)
  }
  switch (operation.type) {
    case 'bgp':
      return evaluateBgp(operation, scope, hints)
    case 'closure':
      return closure(operation, scope, hints)
    case 'values':
      return values(operation, scope)
    case 'service':
      return remote(operation, scope, hints)
    case 'join': {
      const [first, ...rest] = joinOrder(operation.inputs, hints)
      return rest.reduce(
        (left, right) => join(left, sideOf(right, scope), hints, scope.pace),
        evaluate(first, scope, hints),
      )
    }
    case 'union':
      return union(operation.inputs, scope, hints)
    case 'optional':
      return optional(
        evaluate(operation.input, scope, hints),
        sideOf(operation.right, scope),
        operation.condition,
        scope,
      )
    case 'minus': {
      const shared = variablesOf(operation.right).filter((variable) => variablesOf(operation.input).includes(variable))
      return minus(evaluate(operation.input, scope, hints), sideOf(operation.right, scope), shared, scope)
    }
    case 'filter':
      return filter(evaluate(operation.input, scope, hints), operation.condition, scope)
    case 'extend': {
      const rows = extend(evaluate(operation.input, scope, hints), operation.bindings, scope)
      const { identity } = scope.dataset
      const computed = operation.bindings.flatMap(([variable, { type }]) => (type === 'call' ? variable : []))
      return identity && computed.length > 0 ? identifyRows(rows, computed, identity) : rows
    }
    case 'graph': {
      const { input, name } = operation
      const graphName = isVariable(name) || isWhere(name) ? undefined : scope.dataset.terms.id(name)
      const graph = graphName && scope.dataset.namedGraph(graphName)
      return graph ? evaluate(input, { ...scope, graph, graphName }, hints) : inGraphs(operation, scope, hints)
    }
    case 'group':
      return group(evaluate(operation.input, scope, only(hints, operation.keys)), operation, scope)
    case 'order':
      return orderBy(evaluate(operation.input, scope, hints), operation, scope)
    case 'project': {
      const rows = evaluate(operation.input, scope, only(hints, operation.variables))
      return transform(rows, ({ size, columns }) => ({ size, columns: only(columns, operation.variables) }))
    }
    case 'distinct':
      return transform(evaluate(operation.input, scope, hints), firstSeen(variablesOf(operation), scope.pace))
    case 'slice':
      return slice(evaluate(operation.input, scope, NO_HINTS), operation.offset, operation.limit)
  }
}

function sideOf(operation: Operation, scope: Scope): JoinSide {
  const withholdsHints = scope.hasPrivateValues && scope.graph.remote
  return {
    hintVariables: hintVariables(operation, withholdsHints),
    size: Infinity,
    evaluate: (hints) => evaluate(operation, scope, hints),
  }
}

async function* values({ variables, rows }: OperationOf<'values'>, { dataset, pace }: Scope): AsyncGenerator<Batch> {
  const columns = variables.map(() => new Uint32Array(rows.length))
  await pace.repeat(rows.length, (row) => {
    for (const [at, column] of columns.entries()) column[row] = dataset.terms.id(rows[row][at])
    // A term may have to be read from the disk.
    return STEP * columns.length
  })
  yield* just({ size: rows.length, columns: new Map(variables.map((variable, at) => [variable, columns[at]])) })
}

async function* remote(operation: OperationOf<'service'>, scope: Scope, hints: Hints): AsyncGenerator<Batch> {
  const { identity } = scope.dataset
  const things = operation.variables.filter((variable) => variable !== operation.endpoint)
  yield* identity === undefined
    ? service(operation, scope, hints)
    : identifyRows(service(operation, scope, await withAliases(hints, things, identity)), things, identity)
}

async function* union(inputs: readonly Operation[], scope: Scope, hints: Hints): AsyncGenerator<Batch> {
  for (const input of inputs) {
    yield* evaluate(input, scope, hints)
    await scope.pace.breathe()
  }
}

async function* inGraphs({ input, name }: OperationOf<'graph'>, scope: Scope, hints: Hints): AsyncGenerator<Batch> {
  const { dataset, pace } = scope
  if (isWhere(name)) {
    yield* evaluate(input, await narrowed(scope, name), hints)
    return
  }
  for (const id of isVariable(name) ? dataset.graphNames() : [dataset.terms.id(name)]) {
    const graph = admits(hints.get(name), id) ? dataset.namedGraph(id) : undefined
    if (graph === undefined) continue
    const rows = evaluate(input, { ...scope, graph, graphName: id }, hints)
    yield* isVariable(name) ? join(rows, fixed(withColumn(UNIT, name, Uint32Array.of(id))), hints, pace) : rows
    await pace.breathe()
  }
}

export async function* slice(batches: Batches, offset: number, limit: number): AsyncGenerator<Batch> {
  if (limit === 0) return
  let seen = 0
  for await (const batch of batches) {
    const part = sliceRows(batch, Math.max(0, offset - seen), Math.min(batch.size, offset + limit - seen))
    seen += batch.size
    if (part.size > 0) yield part
    if (seen >= offset + limit) return
  }
}
