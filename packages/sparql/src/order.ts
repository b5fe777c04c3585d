/** ORDER BY. Each key's distinct values are ranked once, so that sorting the rows compares integers. */
import { BATCH_ROWS, type Pace } from '../../common/src/index.js'
import { collect, takeRows, transform, withColumn, type Batch, type Batches } from './batch.js'
import { batchedFor, computeColumn } from './compute.js'
import type { OperationOf } from './operations.js'
import type { Scope } from './scope.js'
import { order } from './values.js'

const STRIDE = 2 ** 18

async function ranksOf(column: Uint32Array, { environment, pace }: Scope): Promise<Uint32Array> {
  const distinct = new Set<number>()
  await inStrides(column.length, pace, (at) => distinct.add(column[at]))
  const sorted = Array.from(distinct, (id) => ({ id, value: environment.value(id) }))
  sorted.sort((a, b) => order(a.value, b.value))
  const ranks = new Map<number, number>()
  let rank = 0
  // Terms of equal value, such as 1 and 1.0, tie, and leave it to the next key.
  sorted.forEach(({ id, value }, at) =>
    ranks.set(id, at > 0 && order(sorted[at - 1].value, value) !== 0 ? ++rank : rank),
  )
  const ranked = new Uint32Array(column.length)
  await inStrides(column.length, pace, (at) => (ranked[at] = ranks.get(column[at]) ?? 0))
  return ranked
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
  let rows: Uint32Array = new Uint32Array(all.size).map((_, row) => row)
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
