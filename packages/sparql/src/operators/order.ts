/** ORDER BY. Each key's distinct values are ranked once, so that sorting the rows compares integers. */
import { BATCH_ROWS, newIds, RowIndex, type Pace, type Work } from '../../../common/src/index.js'
import { term, type SortKey, type Variable } from '../algebra/operations.js'
import {
  collect,
  columnOf,
  sliceRows,
  takeRows,
  transform,
  withColumn,
  type Batch,
  type Batches,
} from '../execution/batch.js'
import { STEP, type QueryPace } from '../execution/pace.js'
import { LONG, type ValueCell } from '../expressions/columns.js'
import { isMovable } from '../expressions/inspect.js'
import type { Plan } from '../plan/plan.js'
import { bytesOf, lengthOf, order, type Outcome } from '../values/values.js'
import { batchedFor, computeColumn, computeValues } from './filter-and-bind.js'
import type { Scope } from './scope.js'

export interface Sorting {
  keys: readonly SortKey<Plan>[]
  /** Rows that tie on all the keys are put in the order of these variables' ids. Those that still tie keep their order. */
  ties: readonly Variable[]
}

/** This many rows are sorted by comparing their values, without ranking them first. */
const FEW_ROWS = 512

const STRIDE = 2 ** 16

/** The built-in sort cannot pause, so it is only given short runs. Reading a run's values once takes this much work. */
const RUN_WORK = 2 ** 17

const workOf = (value: Outcome): number => STEP + lengthOf(value)

/** The indexes of the values, in ascending order of value, by a merge sort that can pause. */
function* sortedPlaces(values: readonly Outcome[], pace: QueryPace): Work<Uint32Array> {
  const compare = (a: number, b: number): number => order(values[a], values[b])
  let runs: Uint32Array[] = []
  for (let next = 0; next < values.length;) {
    const run: number[] = []
    for (let work = 0; work < RUN_WORK && next < values.length; work += workOf(values[next++])) run.push(next)
    runs.push(Uint32Array.from(run.sort(compare)))
    if (pace.spend(RUN_WORK)) yield
  }
  while (runs.length > 1) {
    const longer: Uint32Array[] = []
    for (let at = 0; at < runs.length; at += 2) {
      const [left, right] = [runs[at], runs.at(at + 1) ?? new Uint32Array()]
      const merged = new Uint32Array(left.length + right.length)
      let [l, r] = [0, 0]
      const overlap = right.length > 0 && compare(left[left.length - 1], right[0]) > 0
      while (overlap && l < left.length && r < right.length) {
        if (pace.spend(workOf(values[left[l]]) + workOf(values[right[r]]))) yield
        merged[l + r] = compare(left[l], right[r]) <= 0 ? left[l++] : right[r++]
      }
      merged.set(left.subarray(l), l + r)
      merged.set(right.subarray(r), left.length + r)
      longer.push(merged)
      if (pace.spend(RUN_WORK)) yield
    }
    runs = longer
  }
  return runs.at(0) ?? new Uint32Array()
}

async function ranksOf(column: Uint32Array, { environment, pace }: Scope): Promise<Uint32Array> {
  const [distinct, places, cell] = [new RowIndex(1), new Uint32Array(column.length), new Uint32Array(1)]
  const values: Outcome[] = []
  let bytes = 0
  await pace.repeat(column.length, (row) => {
    cell[0] = column[row]
    places[row] = distinct.add(cell)
    if (places[row] < values.length) return 1
    const value = environment.value(column[row])
    pace.allowance.take(bytesOf(value))
    bytes += bytesOf(value)
    values.push(value)
    return workOf(value)
  })
  const sorted = await pace.finish(sortedPlaces(values, pace))
  const ranks = new Uint32Array(values.length)
  // Terms of equal value, such as 1 and 1.0, tie, and leave it to the next key.
  await pace.repeat(sorted.length - 1, (at) => {
    const [place, next] = [sorted[at], sorted[at + 1]]
    ranks[next] = ranks[place] + Number(order(values[place], values[next]) !== 0)
    return workOf(values[next])
  })
  pace.allowance.give(bytes)
  await inStrides(column.length, pace, (row) => (places[row] = ranks[places[row]]))
  return places
}

async function inStrides(count: number, pace: Pace, step: (at: number) => unknown): Promise<void> {
  for (let from = 0; from < count; from += STRIDE) {
    for (let at = from, to = Math.min(count, from + STRIDE); at < to; at++) step(at)
    await pace.breathe()
  }
}

/** Makes a column of each key that could change when it is evaluated again, or that reads data. */
export function withFixedKeys(batches: Batches, keys: Sorting['keys'], scope: Scope): [Batches, Sorting['keys']] {
  const unfixed = keys.map(({ expression }) => expression).filter((expression) => !isMovable(expression))
  if (unfixed.length === 0) return [batches, keys]
  const nameOf = (at: number): Variable => `?#key${at}`
  const keyed = transform(batchedFor(batches, unfixed), async (given) => {
    let batch = given
    for (const [at, expression] of unfixed.entries())
      batch = withColumn(batch, nameOf(at), await computeColumn(expression, given, scope))
    return batch
  })
  const fixed = keys.map((key) =>
    unfixed.includes(key.expression) ? { ...key, expression: term(nameOf(unfixed.indexOf(key.expression))) } : key,
  )
  return [keyed, fixed]
}

export async function* orderBy(given: Batches, sorting: Sorting, scope: Scope): AsyncGenerator<Batch> {
  const [batches, keys] = withFixedKeys(given, sorting.keys, scope)
  const all = await collect(batches, scope.pace)
  const rows = await sortedRows(all, { ...sorting, keys }, scope)
  for (let from = 0; from < rows.length; from += BATCH_ROWS) yield takeRows(all, rows.subarray(from, from + BATCH_ROWS))
}

/** The numbers of a batch's rows, in order. */
export async function sortedRows(batch: Batch, { keys, ties }: Sorting, scope: Scope): Promise<Uint32Array> {
  const { size } = batch
  if (size <= 1) return newIds(size)
  const tied = ties.map((variable) => columnOf(batch, variable))
  const columns: ValueCell[][] = []
  for (const { expression } of size <= FEW_ROWS ? keys : []) columns.push(await computeValues(expression, batch, scope))
  if (size <= FEW_ROWS && !columns.some((column) => column.includes(LONG))) return byValues(columns, keys, tied)

  // A stable sort by each column in turn, the last first.
  const { pace } = scope
  let rows: Uint32Array = new Uint32Array(size)
  await inStrides(size, pace, (row) => (rows[row] = row))
  // Each pass costs as much for a digit's value as for a row.
  const bits = size < 2 ** 16 ? 8 : 16
  for (const ids of tied.toReversed())
    for (let shift = 0; shift < 32; shift += bits)
      rows = await sortByRank(rows, 2 ** bits, (row) => (ids[row] >>> shift) & (2 ** bits - 1), pace)
  for (const { expression, descending } of keys.toReversed()) {
    const column = new Uint32Array(size)
    for (let from = 0; from < size; from += BATCH_ROWS)
      column.set(await computeColumn(expression, sliceRows(batch, from, from + BATCH_ROWS), scope), from)
    const ranks = await ranksOf(column, scope)
    rows = await sortByRank(rows, size, (row) => (descending ? size - 1 - ranks[row] : ranks[row]), pace)
  }
  return rows
}

/** @param columns The values of each key, none of them long. */
function byValues(columns: readonly ValueCell[][], keys: Sorting['keys'], tied: readonly Uint32Array[]): Uint32Array {
  const compare = (a: number, b: number): number => {
    for (let at = 0; at < columns.length; at++) {
      const difference = order(columns[at][a] || undefined, columns[at][b] || undefined)
      if (difference !== 0) return keys[at].descending ? -difference : difference
    }
    for (const ids of tied) if (ids[a] !== ids[b]) return ids[a] - ids[b]
    return 0
  }
  const rows = newIds(columns[0].length)
  rows.set([...columns[0].keys()].sort(compare))
  return rows
}

/** A counting sort, which unlike the built-in one can pause for other work, and for its deadline. */
async function sortByRank(
  rows: Uint32Array,
  ranks: number,
  rankOf: (row: number) => number,
  pace: Pace,
): Promise<Uint32Array> {
  const [starts, sorted] = [new Uint32Array(ranks + 1), new Uint32Array(rows.length)]
  await inStrides(rows.length, pace, (at) => starts[rankOf(at) + 1]++)
  await inStrides(ranks, pace, (at) => (starts[at + 1] += starts[at]))
  await inStrides(rows.length, pace, (at) => (sorted[starts[rankOf(rows[at])]++] = rows[at]))
  return sorted
}
