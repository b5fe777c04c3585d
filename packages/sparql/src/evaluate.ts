/** Evaluates operations bottom-up, as SPARQL 1.1 Query section 18.6 defines them. Hints only save work. */
import { admits } from '../../common/src/index.js'
import {
  firstSeen,
  just,
  NO_HINTS,
  only,
  sliceRows,
  transform,
  UNIT,
  type Batch,
  type Batches,
  type Hints,
} from './batch.js'
import { evaluateBgp } from './bgp.js'
import { condition } from './expression.js'
import { join, type Side } from './join.js'
import { isVariable, variablesOf, type Operation, type OperationOf, type Variable } from './operations.js'
import type { Scope } from './scope.js'

export function evaluate(operation: Operation, scope: Scope, hints: Hints): Batches {
  switch (operation.type) {
    case 'bgp':
      return evaluateBgp(operation, scope, hints)
    case 'join':
      return operation.inputs
        .slice(1)
        .reduce(
          (left, right) => join(left, sideOf(right, scope), hints, scope.pace),
          operation.inputs.length > 0 ? evaluate(operation.inputs[0], scope, hints) : just(UNIT),
        )
    case 'filter':
      return transform(evaluate(operation.input, scope, hints), condition(operation.condition, scope.environment))
    case 'graph':
      return inGraphs(operation, scope, hints)
    case 'project': {
      const rows = evaluate(operation.input, scope, only(hints, operation.variables))
      return transform(rows, ({ size, columns }) => ({ size, columns: only(columns, operation.variables) }))
    }
    case 'distinct':
      return transform(evaluate(operation.input, scope, hints), firstSeen(variablesOf(operation)))
    case 'slice':
      return slice(evaluate(operation.input, scope, NO_HINTS), operation.offset, operation.limit)
  }
}

function sideOf(operation: Operation, scope: Scope): Side {
  return { listensTo: listensTo(operation), size: Infinity, evaluate: (hints) => evaluate(operation, scope, hints) }
}

/** The variables whose hints reach a pattern. */
function listensTo(operation: Operation): Variable[] {
  switch (operation.type) {
    case 'bgp':
      return variablesOf(operation)
    case 'join':
      return operation.inputs.flatMap(listensTo)
    case 'graph':
      return [operation.name, ...listensTo(operation.input)]
    case 'project':
      return listensTo(operation.input).filter((variable) => operation.variables.includes(variable))
    case 'slice':
      return []
    default:
      return listensTo(operation.input)
  }
}

async function* inGraphs({ input, name }: OperationOf<'graph'>, scope: Scope, hints: Hints): AsyncGenerator<Batch> {
  const { dataset } = scope
  const names = isVariable(name) ? dataset.graphNames() : [dataset.terms.id(name)]
  for (const id of names) {
    const graph = admits(hints.get(name), id) ? dataset.namedGraph(id) : undefined
    if (graph === undefined) continue
    const rows = evaluate(input, { ...scope, graph }, hints)
    const named: Batch = { size: 1, columns: new Map([[name, Uint32Array.of(id)]]) }
    yield* isVariable(name)
      ? join(rows, { listensTo: [], size: 1, evaluate: () => just(named) }, hints, scope.pace)
      : rows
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
