/** Runs plans. Each operator gives the rows that SPARQL 1.1 Query, section 18.6, defines. Hints only save work. */
import { admits, merge, newIds } from '../../../common/src/index.js'
import { isVariable, isWhere } from '../algebra/operations.js'
import {
  firstSeen,
  idsIn,
  just,
  keepRows,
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
import { narrowed } from '../execution/graphs.js'
import { STEP } from '../execution/pace.js'
import type { Plan, PlanOf } from '../plan/plan.js'
import { extremeRows, extremes } from './extremes.js'
import { extend, filter } from './filter-and-bind.js'
import { grade } from './grade.js'
import { group } from './group.js'
import { join } from './joins/index.js'
import { orderBy } from './order.js'
import { closure } from './path-closure.js'
import { identifyRows, withAliases } from './same-as.js'
import { scan } from './scan.js'
import { hasPrivateValues, type Scope } from './scope.js'
import { service } from './service/index.js'
import { shared } from './shared.js'
import { subplan } from './subplan.js'
import { topRows } from './top-k.js'

const BRANCHES_AT_ONCE = 8

export function run(plan: Plan, scope: Scope, hints: Hints): Batches {
  const batches = start(plan, scope, hints)
  return scope.profile ? scope.profile.measure(plan, batches) : batches
}

function start(plan: Plan, scope: Scope, hints: Hints): Batches {
  switch (plan.type) {
    case 'unit':
      return just(UNIT)
    case 'seed':
      return just(scope.seed ?? UNIT)
    case 'scan':
      return scan(plan, scope, hints)
    case 'path':
      return closure(plan, scope, hints)
    case 'values':
      return values(plan, scope)
    case 'service':
      return remote(plan, scope, hints)
    case 'subplan':
      return subplan(plan, scope, hints)
    case 'join':
      return join(plan, scope, hints)
    case 'union':
      return plan.atOnce
        ? merge(
            plan.inputs.map((input) => run(input, scope, hints)),
            BRANCHES_AT_ONCE,
          )
        : union(plan.inputs, scope, hints)
    case 'unnamed':
      return withUnnamed(plan, scope, hints)
    case 'filter':
      return filter(run(plan.input, scope, hints), plan.condition, scope)
    case 'extend': {
      const rows = extend(run(plan.input, scope, hints), plan.bindings, scope)
      const { identity } = scope.dataset
      const computed = identity
        ? plan.bindings.flatMap(([variable, { type }]) => (type === 'call' ? variable : []))
        : []
      return identity && computed.length > 0 ? identifyRows(rows, computed, identity) : rows
    }
    case 'graph':
      return inGraphs(plan, scope, hints)
    case 'group':
      return group(run(plan.input, scope, only(hints, plan.keys)), plan, scope)
    case 'extremes':
      return (plan.keepsRows ? extremeRows : extremes)(run(plan.input, scope, only(hints, plan.keys)), plan, scope)
    case 'order':
      return plan.limit === undefined
        ? orderBy(run(plan.input, scope, hints), plan, scope)
        : topRows(plan, plan.limit, scope)
    case 'project': {
      const rows = run(plan.input, scope, only(hints, plan.variables))
      return transform(rows, ({ size, columns }) => ({ size, columns: only(columns, plan.variables) }))
    }
    case 'distinct':
      return transform(run(plan.input, scope, hints), firstSeen(plan.variables, scope.pace))
    case 'slice':
      return slice(run(plan.input, scope, NO_HINTS), plan.offset, plan.limit ?? Infinity)
    case 'shared':
      return shared(plan, scope)
    case 'grade':
      // Grading sends the rows' terms to their holders, so private values must not have chosen the rows.
      return grade(
        run(plan.input, scope, hasPrivateValues(scope) && scope.graph.remote ? NO_HINTS : hints),
        plan,
        scope,
      )
  }
}

async function* values({ variables, table }: PlanOf<'values'>, { dataset, pace }: Scope): AsyncGenerator<Batch> {
  const columns = variables.map(() => newIds(table.length))
  await pace.repeat(table.length, (row) => {
    for (let at = 0; at < columns.length; at++) columns[at][row] = dataset.terms.id(table[row][at])
    // A term may have to be read from the disk.
    return STEP * columns.length
  })
  yield* just({ size: table.length, columns: new Map(variables.map((variable, at) => [variable, columns[at]])) })
}

async function* remote(plan: PlanOf<'service'>, scope: Scope, hints: Hints): AsyncGenerator<Batch> {
  const { identity } = scope.dataset
  const things = plan.variables.filter((variable) => variable !== plan.endpoint)
  yield* identity === undefined
    ? service(plan, scope, hints)
    : identifyRows(service(plan, scope, await withAliases(hints, things, identity)), things, identity)
}

async function* union(inputs: readonly Plan[], scope: Scope, hints: Hints): AsyncGenerator<Batch> {
  for (const input of inputs) {
    yield* run(input, scope, hints)
    if (scope.pace.isDue) await scope.pace.breathe()
  }
}

/** Yields the rows of named things, and then once each further solution that holds only through unnamed things. */
async function* withUnnamed(plan: PlanOf<'unnamed'>, scope: Scope, hints: Hints): AsyncGenerator<Batch> {
  const fresh = firstSeen(plan.variables, scope.pace)
  for await (const batch of run(plan.input, scope, hints)) {
    fresh(batch)
    yield batch
  }
  const further = run(plan.right, scope, hints)
  yield* transform(further, ({ size, columns }) => fresh({ size, columns: only(columns, plan.variables) }))
}

async function* inGraphs({ input, name }: PlanOf<'graph'>, scope: Scope, hints: Hints): AsyncGenerator<Batch> {
  const { dataset, pace } = scope
  if (isWhere(name)) {
    yield* run(input, await narrowed(scope, name), hints)
    return
  }
  for (const id of isVariable(name) ? dataset.graphNames() : [dataset.terms.id(name)]) {
    const graph = admits(idsIn(hints, name), id) ? dataset.namedGraph(id) : undefined
    if (graph === undefined) continue
    const rows = run(input, { ...scope, graph, graphName: id }, hints)
    yield* isVariable(name) ? transform(rows, (batch) => withValue(batch, name, id)) : rows
    await pace.breathe()
  }
}

/** The rows that leave a variable unbound or give it this value, with that value. */
function withValue(batch: Batch, variable: string, id: number): Batch {
  const given = batch.columns.get(variable)
  const kept = given ? keepRows(batch, (row) => given[row] === 0 || given[row] === id) : batch
  return withColumn(kept, variable, newIds(kept.size).fill(id))
}

async function* slice(batches: Batches, offset: number, limit: number): AsyncGenerator<Batch> {
  if (limit === 0) return
  let seen = 0
  for await (const batch of batches) {
    const part = sliceRows(batch, Math.max(0, offset - seen), Math.min(batch.size, offset + limit - seen))
    seen += batch.size
    if (part.size > 0) yield part
    if (seen >= offset + limit) return
  }
}
