/** ORDER BY. Each key's distinct values are ranked once, so that sorting the rows compares integers. */
import { idSet } from '../../common/src/index.js'
import { collect, just, takeRows, transform, withColumn, type Batch, type Batches } from './batch.js'
import { batchedFor, computeColumn } from './compute.js'
import type { OperationOf } from './operations.js'
import type { Scope } from './scope.js'
import { order } from './values.js'

function ranksOf(column: Uint32Array, { environment }: Scope): Uint32Array {
  const sorted = Array.from(idSet(column), (id) => ({ id, value: environment.value(id) }))
  sorted.sort((a, b) => order(a.value, b.value))
  const ranks = new Map<number, number>()
  let rank = 0
  // Terms of equal value, such as 1 and 1.0, tie, and leave it to the next key.
  sorted.forEach(({ id, value }, at) =>
    ranks.set(id, at > 0 && order(sorted[at - 1].value, value) !== 0 ? ++rank : rank),
  )
  return column.map((id) => ranks.get(id) ?? 0)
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
  )
  const columns = new Map(all.columns)
  const ranks: Uint32Array[] = []
  for (const at of keys.keys()) {
    ranks.push(ranksOf(columns.get(`?#key${at}`) ?? new Uint32Array(), scope))
    columns.delete(`?#key${at}`)
    await scope.pace.breathe()
  }
  const rows = new Uint32Array(all.size).map((_, row) => row)
  rows.sort((a, b) => {
    for (let at = 0; at < ranks.length; at++) {
      const difference = ranks[at][a] - ranks[at][b]
      if (difference !== 0) return keys[at].descending ? -difference : difference
    }
    return a - b
  })
  yield* just(takeRows({ size: all.size, columns }, rows))
}
