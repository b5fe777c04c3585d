/** Solutions travel between operators in batches, a column of term ids for each variable. */
import {
  BATCH_ROWS,
  firstRows,
  gather,
  IdList,
  newIds,
  NO_TERM,
  RowIndex,
  type IdSet,
  type Pace,
  type Span,
} from '../../../common/src/index.js'
import type { Variable } from '../algebra/operations.js'

/** A variable is unbound where its cell is 0, and throughout if it has no column. Batches are never changed. */
export interface Batch {
  size: number
  columns: ReadonlyMap<Variable, Uint32Array>
}

export type Batches = AsyncIterable<Batch>

/**
 * Sideways information passing: for some variables, the only values that the caller can use. An operation must give
 * exactly its own rows among those that bind no hinted variable to another value. It may give or omit any other row, so
 * it is always correct to ignore hints.
 */
export type Hints = ReadonlyMap<Variable, Hint>

/** Some terms, or the numbers and dates in some spans. */
export type Hint = IdSet | readonly Span[]

export function idsIn(hints: Hints, variable: Variable): IdSet | undefined {
  const hint = hints.get(variable)
  return hint instanceof Uint32Array ? hint : undefined
}

export function spansIn(hints: Hints, variable: Variable): readonly Span[] | undefined {
  const hint = hints.get(variable)
  return hint instanceof Uint32Array ? undefined : hint
}

export const sizesOf = (hints: Hints): Map<Variable, number> =>
  new Map(Array.from(hints, ([variable, { length }]) => [variable, length]))

export const NO_HINTS: Hints = new Map()

/** The one solution that binds nothing. */
export const UNIT: Batch = { size: 1, columns: new Map() }

/** Inside EXISTS, a hidden column of the rows being tested, which holds each row's number plus one. */
export const SEED_ROW = '?#row'

export function only<T>(map: ReadonlyMap<Variable, T>, variables: readonly Variable[]): Map<Variable, T> {
  const kept = new Map<Variable, T>()
  for (const variable of variables) {
    const value = map.get(variable)
    if (value !== undefined) kept.set(variable, value)
  }
  return kept
}

export const columnOf = (batch: Batch, variable: Variable): Uint32Array =>
  batch.columns.get(variable) ?? newIds(batch.size)

export const alwaysBinds = (batch: Batch, variable: Variable): boolean =>
  batch.columns.get(variable)?.includes(NO_TERM) === false

export const withColumn = ({ size, columns }: Batch, variable: Variable, column: Uint32Array): Batch => ({
  size,
  columns: new Map(columns).set(variable, column),
})

function mapColumns(
  { columns }: Batch,
  size: number,
  change: (column: Uint32Array) => Uint32Array,
  variables?: readonly Variable[],
): Batch {
  const changed = new Map<Variable, Uint32Array>()
  for (const variable of variables ?? columns.keys()) {
    const column = columns.get(variable)
    if (column !== undefined) changed.set(variable, change(column))
  }
  return { size, columns: changed }
}

/** @param variables The columns to keep, if not all. */
export const takeRows = (batch: Batch, rows: Uint32Array, variables?: readonly Variable[]): Batch =>
  mapColumns(batch, rows.length, (column) => gather(column, rows), variables)

/** As `takeRows`, for rows in ascending order. */
export const someRows = (batch: Batch, rows: Uint32Array): Batch =>
  rows.length === batch.size ? batch : takeRows(batch, rows)

export const sliceRows = (batch: Batch, from: number, to: number): Batch =>
  from === 0 && to >= batch.size
    ? batch
    : mapColumns(batch, Math.max(0, Math.min(to, batch.size) - from), (column) => column.subarray(from, to))

export function keepRows(batch: Batch, keep: (row: number) => boolean): Batch {
  const rows = new IdList()
  for (let row = 0; row < batch.size; row++) if (keep(row)) rows.push(row)
  return someRows(batch, rows.view())
}

export function concat(batches: readonly Batch[]): Batch {
  if (batches.length === 1) return batches[0]
  const size = batches.reduce((total, batch) => total + batch.size, 0)
  const columns = new Map<Variable, Uint32Array>()
  let at = 0
  for (const batch of batches) {
    for (const [variable, column] of batch.columns) {
      const whole = columns.get(variable) ?? newIds(size)
      whole.set(column, at)
      columns.set(variable, whole)
    }
    at += batch.size
  }
  return { size, columns }
}

export async function collect(batches: Batches, { allowance }: Pace): Promise<Batch> {
  const all: Batch[] = []
  for await (const batch of batches) {
    allowance.hold(batch.size, batch.columns.size)
    all.push(batch)
  }
  return concat(all)
}

/** Each batch of `coalesce` may be this many times as large as the one before. */
const GROWTH = 8

/**
 * Joins small batches up, so that a request is made for thousands of rows and not for a few.
 * @param first For a reader that may stop early: about how many rows to begin with.
 */
export async function* coalesce(batches: Batches, first = BATCH_ROWS): AsyncGenerator<Batch> {
  let [held, size, enough] = [[] as Batch[], 0, first]
  for await (const batch of batches) {
    for (let from = 0; from < batch.size;) {
      const part =
        enough < BATCH_ROWS ? sliceRows(batch, from, from + GROWTH * enough) : sliceRows(batch, from, Infinity)
      from += part.size
      held.push(part)
      if ((size += part.size) < enough) continue
      yield concat(held)
      ;[held, size, enough] = [[], 0, Math.min(BATCH_ROWS, GROWTH * enough)]
    }
  }
  if (size > 0) yield concat(held)
}

/** The number in `index` of each row's values of some variables. */
export const numberRows = (
  index: RowIndex,
  batch: Batch,
  variables: readonly Variable[],
  action: 'add' | 'find',
): Uint32Array =>
  index.numbersOf(
    variables.map((variable) => columnOf(batch, variable)),
    batch.size,
    action,
  )

/** A filter that lets each combination of values through once, over all the batches given to it. */
export function firstSeen(variables: readonly Variable[], { allowance }: Pace): (batch: Batch) => Batch {
  const seen = new RowIndex(variables.length)
  return (batch) => {
    const before = seen.size
    const fresh = someRows(batch, firstRows(numberRows(seen, batch, variables, 'add'), before))
    allowance.hold(fresh.size, variables.length)
    return fresh
  }
}

export async function* transform(
  batches: Batches,
  change: (batch: Batch) => Batch | Promise<Batch>,
): AsyncGenerator<Batch> {
  for await (const batch of batches) {
    const result = change(batch)
    const changed = result instanceof Promise ? await result : result
    if (changed.size > 0) yield changed
  }
}

// eslint-disable-next-line @typescript-eslint/require-await -- operators take asynchronous input
export async function* just(batch: Batch): AsyncGenerator<Batch> {
  for (let from = 0; from < batch.size; from += BATCH_ROWS) yield sliceRows(batch, from, from + BATCH_ROWS)
}
