/** Solutions travel between operators in batches, a column of term ids for each variable. */
import {
  BATCH_ROWS,
  IdList,
  inBulk,
  newIds,
  NO_TERM,
  RowIndex,
  type IdSet,
  type Pace,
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
export type Hints = ReadonlyMap<Variable, IdSet>

export const NO_HINTS: Hints = new Map()

/** The one solution that binds nothing. */
export const UNIT: Batch = { size: 1, columns: new Map() }

export function only<T>(map: ReadonlyMap<Variable, T>, variables: readonly Variable[]): Map<Variable, T> {
  return new Map([...map].filter(([variable]) => variables.includes(variable)))
}

export const columnOf = (batch: Batch, variable: Variable): Uint32Array =>
  batch.columns.get(variable) ?? new Uint32Array(batch.size)

export const alwaysBinds = (batch: Batch, variable: Variable): boolean =>
  batch.columns.get(variable)?.includes(NO_TERM) === false

export const withColumn = ({ size, columns }: Batch, variable: Variable, column: Uint32Array): Batch => ({
  size,
  columns: new Map(columns).set(variable, column),
})

export function gather(column: Uint32Array, rows: Uint32Array): Uint32Array {
  const picked = newIds(rows.length)
  for (let at = 0; at < rows.length; at++) picked[at] = column[rows[at]]
  return picked
}

export function mapColumns(batch: Batch, size: number, change: (column: Uint32Array) => Uint32Array): Batch {
  return { size, columns: new Map(Array.from(batch.columns, ([variable, column]) => [variable, change(column)])) }
}

export const takeRows = (batch: Batch, rows: Uint32Array): Batch =>
  mapColumns(batch, rows.length, (column) => gather(column, rows))

export const sliceRows = (batch: Batch, from: number, to: number): Batch =>
  mapColumns(batch, Math.max(0, Math.min(to, batch.size) - from), (column) => column.subarray(from, to))

export function keepRows(batch: Batch, keep: (row: number) => boolean): Batch {
  const rows = new IdList()
  for (let row = 0; row < batch.size; row++) if (keep(row)) rows.push(row)
  return rows.length === batch.size ? batch : takeRows(batch, rows.view())
}

export function concat(batches: readonly Batch[]): Batch {
  if (batches.length === 1) return batches[0]
  const size = batches.reduce((total, batch) => total + batch.size, 0)
  const columns = new Map<Variable, Uint32Array>()
  let at = 0
  for (const batch of batches) {
    for (const [variable, column] of batch.columns) {
      const whole = columns.get(variable) ?? new Uint32Array(size)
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

/** Joins small batches up, so that a request is made for thousands of rows and not for a few. */
export async function* coalesce(batches: Batches): AsyncGenerator<Batch> {
  for await (const held of inBulk(batches, ({ size }) => size, BATCH_ROWS)) yield concat(held)
}

/** Returns a function that reads some variables of a row. Each call overwrites the array that the last one returned. */
export function rowReader(batch: Batch, variables: readonly Variable[]): (row: number) => Uint32Array {
  const columns = variables.map((variable) => columnOf(batch, variable))
  const cells = new Uint32Array(columns.length)
  return (row) => {
    for (let column = 0; column < columns.length; column++) cells[column] = columns[column][row]
    return cells
  }
}

/** A filter that lets each combination of values through once, over all the batches given to it. */
export function firstSeen(variables: readonly Variable[], { allowance }: Pace): (batch: Batch) => Batch {
  const seen = new RowIndex(variables.length)
  return (batch) => {
    const read = rowReader(batch, variables)
    const fresh = keepRows(batch, (row) => seen.admit(read(row)))
    allowance.hold(fresh.size, variables.length)
    return fresh
  }
}

export async function* transform(
  batches: Batches,
  change: (batch: Batch) => Batch | Promise<Batch>,
): AsyncGenerator<Batch> {
  for await (const batch of batches) {
    const changed = await change(batch)
    if (changed.size > 0) yield changed
  }
}

// eslint-disable-next-line @typescript-eslint/require-await -- operators take asynchronous input
export async function* just(batch: Batch): AsyncGenerator<Batch> {
  for (let from = 0; from < batch.size; from += BATCH_ROWS) yield sliceRows(batch, from, from + BATCH_ROWS)
}
