/** Keeps, for each value of some keys, only the greatest or the least values of one variable. */
import { entry, IdList, RowIndex } from '../../../common/src/index.js'
import { columnOf, just, keepRows, numberRows, only, type Batch, type Batches } from '../execution/batch.js'
import { STEP } from '../execution/pace.js'
import type { PlanOf } from '../plan/plan.js'
import { chainOf, compare, lengthOf } from '../values/values.js'
import type { Scope } from './scope.js'

export async function* extremes(batches: Batches, plan: PlanOf<'extremes'>, scope: Scope): AsyncGenerator<Batch> {
  const { keys, variable, greatest } = plan
  const { environment, pace } = scope
  const groups = new RowIndex(keys.length)
  /** For each set of values that can be compared, the best so far in each group. */
  const bests = new Map<string, Map<number, number>>()

  for await (const batch of batches) {
    const before = groups.size
    const [numbers, ids] = [numberRows(groups, batch, keys, 'add'), columnOf(batch, variable)]
    pace.allowance.hold(groups.size - before, keys.length + 8)
    const unordered = new Uint8Array(batch.size)
    await pace.repeat(batch.size, (row) => {
      const value = environment.value(ids[row])
      const chain = value && chainOf(value)
      if (value === undefined || chain === undefined) return (unordered[row] = 1)
      const ofChain = entry(bests, chain, () => new Map<number, number>())
      const best = environment.value(ofChain.get(numbers[row]) ?? 0)
      if (best === undefined || (compare(value, best) ?? 0) * (greatest ? 1 : -1) > 0)
        ofChain.set(numbers[row], ids[row])
      return STEP + lengthOf(value)
    })
    yield* just(
      keepRows({ size: batch.size, columns: only(batch.columns, [...keys, variable]) }, (row) => unordered[row] === 1),
    )
  }

  const columns = [...keys, variable].map(() => new IdList())
  for (const ofChain of bests.values()) {
    for (const [group, id] of ofChain) {
      for (let at = 0; at < keys.length; at++) columns[at].push(groups.cell(group, at))
      columns[keys.length].push(id)
      if (pace.spend(STEP)) await pace.breathe()
    }
  }
  const named = new Map([...keys, variable].map((name, at) => [name, columns[at].view()]))
  yield* just({ size: columns[0].length, columns: named })
}
