/** Expressions over batches: FILTER, BIND, and the EXISTS that they may contain. */
import { firstRows, gather, newIds, RowIndex, rowsWith } from '../../../common/src/index.js'
import type { Exists, Variable } from '../algebra/operations.js'
import { existsIn } from '../algebra/variables.js'
import {
  coalesce,
  columnOf,
  keepRows,
  NO_HINTS,
  numberRows,
  SEED_ROW,
  someRows,
  takeRows,
  transform,
  withColumn,
  type Batch,
  type Batches,
} from '../execution/batch.js'
import { idColumn, valueColumn, type ValueCell } from '../expressions/columns.js'
import { TRUE, truthColumn } from '../expressions/conditions.js'
import type { Frame } from '../expressions/expression.js'
import type { Condition, Plan } from '../plan/plan.js'
import type { Value } from '../values/values.js'
import type { Scope } from './scope.js'

/** Which rows an EXISTS holds for. The pattern is evaluated once, for all the distinct rows together. */
async function exists({ pattern, mentions }: Exists<Plan>, batch: Batch, scope: Scope): Promise<Uint32Array> {
  const variables = mentions.filter((variable) => batch.columns.has(variable))
  const numbers = numberRows(new RowIndex(variables.length), batch, variables, 'add')
  const distinct = takeRows(batch, firstRows(numbers, 0), variables)
  const places = newIds(distinct.size).map((_, row) => row + 1)
  const seed = withColumn(distinct, SEED_ROW, places)

  const holds = newIds(seed.size)
  let left = seed.size
  for await (const rows of scope.run(pattern, { ...scope, seed }, NO_HINTS)) {
    for (const place of columnOf(rows, SEED_ROW)) {
      left -= 1 - holds[place - 1]
      holds[place - 1] = 1
    }
    if (left === 0) break
  }
  return gather(holds, numbers)
}

const NO_TRUTHS: Frame['truths'] = new Map()

async function withExists(tests: readonly Exists<Plan>[], frame: Frame, scope: Scope): Promise<Frame> {
  const truths = new Map<Condition, Uint32Array>()
  for (const test of tests) truths.set(test, await exists(test, frame.batch, scope))
  return { ...frame, truths }
}

/** Runs one of the column evaluators, after any EXISTS that the expression has. */
async function compute<Result>(
  evaluator: (expression: Condition, frame: Frame) => Generator<void, Result, void>,
  expression: Condition,
  batch: Batch,
  scope: Scope,
  blanks = new Map<string, Value>(),
): Promise<Result> {
  const { environment, pace } = scope
  const [tests, frame] = [existsIn(expression), { batch, environment, pace, blanks, truths: NO_TRUTHS }]
  const work = evaluator(expression, tests.length === 0 ? frame : await withExists(tests, frame, scope))
  for (;;) {
    const step = work.next()
    if (step.done === true) return step.value
    await pace.breathe()
  }
}

/** The numbers of the rows in which a condition holds. */
export const rowsWhere = async (condition: Condition, batch: Batch, scope: Scope): Promise<Uint32Array> =>
  rowsWith(await compute(truthColumn, condition, batch, scope), TRUE)

/** An expression's term in each row, with 0 where it is an error. */
export const computeColumn = (expression: Condition, batch: Batch, scope: Scope): Promise<Uint32Array> =>
  compute(idColumn, expression, batch, scope)

export const computeValues = (expression: Condition, batch: Batch, scope: Scope): Promise<ValueCell[]> =>
  compute(valueColumn, expression, batch, scope)

/** Coalesces small batches if an expression has an EXISTS, since each batch would cost its own requests. */
export const batchedFor = (batches: Batches, expressions: readonly Condition[]): Batches =>
  expressions.some((expression) => existsIn(expression).length > 0) ? coalesce(batches) : batches

export async function* filter(batches: Batches, condition: Condition, scope: Scope): AsyncGenerator<Batch> {
  for await (const batch of batchedFor(batches, [condition])) {
    const rows = await rowsWhere(condition, batch, scope)
    if (rows.length > 0) yield someRows(batch, rows)
  }
}

export function extend(batches: Batches, bindings: readonly [Variable, Condition][], scope: Scope): Batches {
  const expressions = bindings.map(([, expression]) => expression)
  return transform(batchedFor(batches, expressions), async (batch) => {
    const blanks = new Map<string, Value>()
    let extended = batch
    const bytes = 4 * batch.size * bindings.length
    scope.pace.allowance.take(bytes)
    for (const [variable, expression] of bindings) {
      const column = await compute(idColumn, expression, extended, scope, blanks)
      // Only inside EXISTS can the variable have a value already, and then the two must agree.
      const given = extended.columns.get(variable)
      extended = withColumn(extended, variable, given ? column.map((id, row) => id || given[row]) : column)
      if (given) extended = keepRows(extended, (row) => !given[row] || !column[row] || given[row] === column[row])
    }
    scope.pace.allowance.give(bytes)
    return extended
  })
}
