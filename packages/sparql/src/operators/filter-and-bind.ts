/** Expressions over batches: FILTER, BIND, and the EXISTS that they may contain. */
import { newIds, RowIndex } from '../../../common/src/index.js'
import { existsIn, isVariable, type Expression, type Variable } from '../algebra/operations.js'
import {
  coalesce,
  columnOf,
  keepRows,
  NO_HINTS,
  rowReader,
  transform,
  withColumn,
  type Batch,
  type Batches,
} from '../execution/batch.js'
import { evaluateRows } from '../expressions/expression.js'
import { truthOf, type Outcome, type Value } from '../values/values.js'
import { SEED_ROW, type Scope } from './scope.js'

/** Which rows an EXISTS holds for. The pattern is evaluated once, for all the distinct rows together. */
async function exists(
  { pattern, mentions }: ReturnType<typeof existsIn>[number],
  batch: Batch,
  scope: Scope,
): Promise<Uint8Array> {
  const variables = mentions.filter((variable) => batch.columns.has(variable))
  const distinct = new RowIndex(variables.length)
  const read = rowReader(batch, variables)
  const numbers = Uint32Array.from({ length: batch.size }, (_, row) => distinct.add(read(row)))
  const column = (cell: (row: number) => number): Uint32Array =>
    Uint32Array.from({ length: distinct.size }, (_, row) => cell(row))
  const columns = new Map(variables.map((variable, at) => [variable, column((row) => distinct.cell(row, at))]))
  const seed = {
    size: distinct.size,
    columns: columns.set(
      SEED_ROW,
      column((row) => row + 1),
    ),
  }

  const found = new Set<number>()
  for await (const rows of scope.evaluate(pattern, { ...scope, seed }, NO_HINTS)) {
    for (const number of columnOf(rows, SEED_ROW)) found.add(number - 1)
    if (found.size === seed.size) break
  }
  return Uint8Array.from(numbers, (number) => Number(found.has(number)))
}

async function computeRows(
  expression: Expression,
  batch: Batch,
  scope: Scope,
  use: (value: Outcome, row: number) => void,
  blanks = new Map<string, Value>(),
): Promise<void> {
  const truths = new Map<Expression, Uint8Array>()
  for (const test of existsIn(expression)) truths.set(test, await exists(test, batch, scope))
  return evaluateRows(expression, { batch, environment: scope.environment, pace: scope.pace, blanks, truths }, use)
}

/** 1 for each row in which the condition holds, and 0 for the others. */
export async function computeTruths(condition: Expression, batch: Batch, scope: Scope): Promise<Uint32Array> {
  const truths = newIds(batch.size)
  await computeRows(condition, batch, scope, (value, row) => (truths[row] = Number(truthOf(value) === true)))
  return truths
}

/** An expression's value in each row, with 0 where it is an error. */
export async function computeColumn(
  expression: Expression,
  batch: Batch,
  scope: Scope,
  blanks?: Map<string, Value>,
): Promise<Uint32Array> {
  if (expression.type === 'term' && isVariable(expression.node)) return columnOf(batch, expression.node)
  const column = newIds(batch.size)
  const store = (value: Outcome, row: number): void => {
    if (value !== undefined) column[row] = scope.dataset.terms.id(value.key)
  }
  await computeRows(expression, batch, scope, store, blanks)
  return column
}

/** Coalesces small batches if an expression has an EXISTS, since each batch would cost its own requests. */
export const batchedFor = (batches: Batches, expressions: readonly Expression[]): Batches =>
  expressions.some((expression) => existsIn(expression).length > 0) ? coalesce(batches) : batches

export function filter(batches: Batches, condition: Expression, scope: Scope): Batches {
  return transform(batchedFor(batches, [condition]), async (batch) => {
    const truths = await computeTruths(condition, batch, scope)
    return keepRows(batch, (row) => truths[row] === 1)
  })
}

export function extend(batches: Batches, bindings: readonly [Variable, Expression][], scope: Scope): Batches {
  const expressions = bindings.map(([, expression]) => expression)
  return transform(batchedFor(batches, expressions), async (batch) => {
    const blanks = new Map<string, Value>()
    let extended = batch
    const bytes = 4 * batch.size * bindings.length
    scope.pace.allowance.take(bytes)
    for (const [variable, expression] of bindings) {
      const column = await computeColumn(expression, extended, scope, blanks)
      // Only inside EXISTS can the variable have a value already, and then the two must agree.
      const given = extended.columns.get(variable)
      extended = withColumn(extended, variable, given ? column.map((id, row) => id || given[row]) : column)
      if (given) extended = keepRows(extended, (row) => !given[row] || !column[row] || given[row] === column[row])
    }
    scope.pace.allowance.give(bytes)
    return extended
  })
}
