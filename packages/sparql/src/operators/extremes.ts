/** Keeps, for each value of some keys, only the greatest or the least values of one variable. */
import { entry, IdList, RowIndex } from '../../../common/src/index.js'
import { columnOf, concat, just, keepRows, numberRows, only, type Batch, type Batches } from '../execution/batch.js'
import { STEP } from '../execution/pace.js'
import type { PlanOf } from '../plan/plan.js'
import { chainOf, compare, lengthOf } from '../values/values.js'
import type { Scope } from './scope.js'

/** How a row's value stands to those of the rows that have been seen. */
const [BEATEN, UNBEATEN, UNORDERED] = [0, 1, 2]

class BestValues {
  readonly groups: RowIndex
  /** For each set of values that can be compared, the best so far in each group. */
  readonly byChain = new Map<string, Map<number, number>>()

  constructor(
    readonly plan: PlanOf<'extremes'>,
    readonly scope: Scope,
  ) {
    this.groups = new RowIndex(plan.keys.length)
  }

  /** Takes in a batch, and returns the standing of each of its rows. */
  async see(batch: Batch): Promise<Uint8Array> {
    const [{ keys, variable, greatest }, { environment, pace }] = [this.plan, this.scope]
    const before = this.groups.size
    const [numbers, ids] = [numberRows(this.groups, batch, keys, 'add'), columnOf(batch, variable)]
    pace.allowance.hold(this.groups.size - before, keys.length + 8)
    const standings = new Uint8Array(batch.size)
    await pace.repeat(batch.size, (row) => {
      const value = environment.value(ids[row])
      const chain = value && chainOf(value)
      if (value === undefined || chain === undefined) return (standings[row] = UNORDERED)
      const ofChain = entry(this.byChain, chain, () => new Map<number, number>())
      const best = environment.value(ofChain.get(numbers[row]) ?? 0)
      const lead = best === undefined ? 1 : (compare(value, best) ?? 0) * (greatest ? 1 : -1)
      if (lead > 0) ofChain.set(numbers[row], ids[row])
      standings[row] = lead < 0 ? BEATEN : UNBEATEN
      return STEP + lengthOf(value)
    })
    return standings
  }
}

export async function* extremes(batches: Batches, plan: PlanOf<'extremes'>, scope: Scope): AsyncGenerator<Batch> {
  const [{ keys, variable }, { pace }] = [plan, scope]
  const bests = new BestValues(plan, scope)
  for await (const batch of batches) {
    const standings = await bests.see(batch)
    const narrow = { size: batch.size, columns: only(batch.columns, [...keys, variable]) }
    yield* just(keepRows(narrow, (row) => standings[row] === UNORDERED))
  }

  const columns = [...keys, variable].map(() => new IdList())
  for (const ofChain of bests.byChain.values()) {
    for (const [group, id] of ofChain) {
      for (let at = 0; at < keys.length; at++) columns[at].push(bests.groups.cell(group, at))
      columns[keys.length].push(id)
      if (pace.spend(STEP)) await pace.breathe()
    }
  }
  const named = new Map([...keys, variable].map((name, at) => [name, columns[at].view()]))
  yield* just({ size: columns[0].length, columns: named })
}

/** Keeps whole rows, and all of those that tie. */
export async function* extremeRows(batches: Batches, plan: PlanOf<'extremes'>, scope: Scope): AsyncGenerator<Batch> {
  const bests = new BestValues(plan, scope)
  const unbeaten = async (batch: Batch): Promise<Batch> => {
    const standings = await bests.see(batch)
    return keepRows(batch, (row) => standings[row] !== BEATEN)
  }
  const candidates: Batch[] = []
  for await (const batch of batches) {
    const kept = await unbeaten(batch)
    scope.pace.allowance.hold(kept.size, kept.columns.size)
    candidates.push(kept)
  }
  // A row that came later may have beaten a candidate.
  yield* just(await unbeaten(concat(candidates)))
}
