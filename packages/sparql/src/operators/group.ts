/** GROUP BY. Groups come in the order in which they were first met. */
import { firstRows, gather, newIds, RowIndex } from '../../../common/src/index.js'
import type { Aggregate } from '../algebra/operations.js'
import { columnOf, just, numberRows, type Batch, type Batches } from '../execution/batch.js'
import { STEP } from '../execution/pace.js'
import type { Plan, PlanOf } from '../plan/plan.js'
import { accumulatorFor, type Accumulator } from './aggregates.js'
import { batchedFor, computeColumn, computeValues } from './filter-and-bind.js'
import type { Scope } from './scope.js'

interface State {
  aggregate: Aggregate<Plan>
  accumulator: Accumulator
  /** For DISTINCT, what each group has had. */
  seen?: RowIndex
}

/** @param numbers Each row's group. */
async function accumulate(
  state: State,
  batch: Batch,
  numbers: Uint32Array,
  plan: PlanOf<'group'>,
  scope: Scope,
): Promise<void> {
  const { accumulator, seen } = state
  const { argument } = state.aggregate
  if (argument && !seen && accumulator.addValues?.(numbers, await computeValues(argument, batch, scope))) return
  const ids = argument ? await computeColumn(argument, batch, scope) : newIds(batch.size).fill(1)
  if (seen === undefined) return accumulator.addTerms(numbers, ids)
  const compared = argument ? [ids] : plan.visible.map((variable) => columnOf(batch, variable))
  const known = seen.size
  const fresh = firstRows(seen.numbersOf([numbers, ...compared], batch.size, 'add'), known)
  scope.pace.allowance.hold(fresh.length, seen.width)
  return accumulator.addTerms(gather(numbers, fresh), gather(ids, fresh))
}

export async function* group(batches: Batches, plan: PlanOf<'group'>, scope: Scope): AsyncGenerator<Batch> {
  const { keys, aggregates, visible } = plan
  const { pace, dataset } = scope
  const groups = new RowIndex(keys.length)
  // With no GROUP BY there is one group, even of no rows.
  if (keys.length === 0) groups.add(new Uint32Array())
  const states = aggregates.map((aggregate): State => {
    const seen = aggregate.distinct ? new RowIndex(1 + (aggregate.argument ? 1 : visible.length)) : undefined
    return { aggregate, accumulator: accumulatorFor(aggregate, scope), seen }
  })

  for await (const batch of batchedFor(
    batches,
    aggregates.flatMap(({ argument }) => argument ?? []),
  )) {
    const before = groups.size
    const numbers = numberRows(groups, batch, keys, 'add')
    pace.allowance.hold(groups.size - before, keys.length + states.length)
    for (const state of states) {
      pace.allowance.take((groups.size - before) * state.accumulator.stateBytes)
      await accumulate(state, batch, numbers, plan, scope)
      if (pace.isDue) await pace.breathe()
    }
  }

  const { size } = groups
  const columns = new Map<string, Uint32Array>()
  for (const [at, key] of keys.entries()) {
    const column = newIds(size)
    await pace.repeat(size, (row) => {
      column[row] = groups.cell(row, at)
      return 1
    })
    columns.set(key, column)
  }
  for (const { aggregate, accumulator } of states) {
    const column = newIds(size)
    // Many groups have the same count, and finding a term's id takes a search of the dictionary.
    const counts = new Map<bigint, number>()
    await pace.repeat(size, (row) => {
      const value = accumulator.result(row)
      const count = aggregate.name === 'count' && value?.type === 'number' ? (value.number.value as bigint) : undefined
      const known = count === undefined ? undefined : counts.get(count)
      if (known !== undefined) return (column[row] = known) && 1
      const key = value?.key ?? ''
      column[row] = dataset.terms.id(key)
      if (count !== undefined) counts.set(count, column[row])
      return STEP + key.length
    })
    columns.set(aggregate.variable, column)
  }
  yield* just({ size, columns })
}
