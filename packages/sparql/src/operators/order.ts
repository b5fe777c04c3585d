/** ORDER BY. Each key's distinct values are ranked once, so that sorting the rows compares integers. */
import { BATCH_ROWS, RowIndex, type Pace, type Work } from '../../../common/src/index.js'
import type { OperationOf } from '../algebra/operations.js'
import { collect, takeRows, transform, withColumn, type Batch, type Batches } from '../execution/batch.js'
import { STEP, type QueryPace } from '../execution/pace.js'
import { bytesOf, order, type Outcome } from '../values/values.js'
import { batchedFor, computeColumn } from './filter-and-bind.js'
import type { Scope } from './scope.js'

const STRIDE = 2 ** 16

/** The built-in sort cannot pause, so it is only given short runs. Reading a run's values once takes this much work. */
const RUN_WORK = 2 ** 17

const workOf = (value: Outcome): number => STEP + (value?.key.length ?? 0)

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

export async function* orderBy(batches: Batches, { keys }: OperationOf<'order'>, scope: Scope): AsyncGenerator<Batch> {
  const expressions = keys.map(({ expression }) => expression)
  const all = await collect(
    transform(batchedFor(batches, expressions), async (batch) => {
      let keyed = batch
      for (const [at, expression] of expressions.entries())
        keyed = withColumn(keyed, `?#key${at}`, await computeColumn(expression, batch, scope))
      return keyed
    }),
    scope.pace,
  )
  const columns = new Map(all.columns)
  // A stable sort by each key in turn, the last first.
  let rows: Uint32Array = new Uint32Array(all.size)
  await inStrides(all.size, scope.pace, (row) => (rows[row] = row))
  for (const [at, { descending }] of [...keys.entries()].reverse()) {
    rows = await sortByRank(
      rows,
      await ranksOf(columns.get(`?#key${at}`) ?? new Uint32Array(), scope),
      descending,
      scope.pace,
    )
    columns.delete(`?#key${at}`)
  }
  for (let from = 0; from < rows.length; from += BATCH_ROWS)
    yield takeRows({ size: all.size, columns }, rows.subarray(from, from + BATCH_ROWS))
}

/** A counting sort, which unlike the built-in one can pause for other work, and for its deadline. */
async function sortByRank(
  rows: Uint32Array,
  ranks: Uint32Array,
  descending: boolean,
  pace: Pace,
): Promise<Uint32Array> {
  const [starts, sorted] = [new Uint32Array(rows.length + 1), new Uint32Array(rows.length)]
  const rankOf = (row: number): number => (descending ? rows.length - 1 - ranks[row] : ranks[row])
  await inStrides(rows.length, pace, (at) => starts[rankOf(at) + 1]++)
  await inStrides(rows.length, pace, (at) => (starts[at + 1] += starts[at]))
  await inStrides(rows.length, pace, (at) => (sorted[starts[rankOf(rows[at])]++] = rows[at]))
  return sorted
}
