/** ORDER BY under a LIMIT. Only the rows that may still be among the first are kept, and sorted. */
import { BATCH_ROWS, IdList, placeOf, type Span } from '../../../common/src/index.js'
import { variableOf } from '../algebra/operations.js'
import { columnOf, concat, just, NO_HINTS, someRows, takeRows, type Batch, type Batches } from '../execution/batch.js'
import { LONG, type ValueCell } from '../expressions/columns.js'
import type { PlanOf } from '../plan/plan.js'
import { order, type Outcome } from '../values/values.js'
import { computeValues } from './filter-and-bind.js'
import { sortedRows, withFixedKeys, type Sorting } from './order.js'
import type { Scope } from './scope.js'

/** The first `size` values seen so far, in a heap whose root is the last of them. */
class Leaders {
  readonly #heap: Outcome[] = []

  /** @param sign 1 for an ascending order, and -1 for a descending one. */
  constructor(
    readonly size: number,
    readonly sign: number,
  ) {}

  /** Adds some values, and returns the places of those that may be among the first. */
  select(values: readonly ValueCell[]): Uint32Array {
    for (const value of values) if (value !== LONG) this.#add(value ?? undefined)
    const places = new IdList()
    const isFull = this.#heap.length === this.size
    for (let at = 0; at < values.length; at++) {
      const value = values[at]
      if (!isFull || value === LONG || this.sign * order(value ?? undefined, this.#heap[0]) <= 0) places.push(at)
    }
    return places.view()
  }

  #add(value: Outcome): void {
    const [heap, { sign }] = [this.#heap, this]
    let at = heap.length
    if (at < this.size) {
      for (; at > 0 && sign * order(value, heap[(at - 1) >> 1]) > 0; at = (at - 1) >> 1) heap[at] = heap[(at - 1) >> 1]
    } else {
      if (sign * order(value, heap[0]) >= 0) return
      at = 0
      for (let child = 1; child < heap.length; at = child, child = 2 * at + 1) {
        if (child + 1 < heap.length && sign * order(heap[child + 1], heap[child]) > 0) child++
        if (sign * order(heap[child], value) <= 0) break
        heap[at] = heap[child]
      }
    }
    heap[at] = value
  }
}

/** With a greater limit, no heap is kept: most rows would pass it, and its values are not drawn from the allowance. */
const MOST_LEADERS = BATCH_ROWS

async function firstOf(batches: Batches, sorting: Sorting, limit: number, scope: Scope): Promise<Batch> {
  const { keys } = sorting
  const { allowance } = scope.pace
  const leaders = limit <= MOST_LEADERS ? new Leaders(limit, keys[0].descending ? -1 : 1) : undefined
  let [held, size, bytes] = [[] as Batch[], 0, 0]
  const hold = (batch: Batch): void => {
    const more = batch.size * (8 * batch.columns.size + 16)
    allowance.take(more)
    ;[size, bytes] = [size + batch.size, bytes + more]
    held.push(batch)
  }
  const best = async (): Promise<Batch> => {
    const all = concat(held)
    return takeRows(all, (await sortedRows(all, sorting, scope)).subarray(0, limit))
  }
  for await (const batch of batches) {
    const isSifted = leaders !== undefined && size + batch.size > limit
    hold(isSifted ? someRows(batch, leaders.select(await computeValues(keys[0].expression, batch, scope))) : batch)
    if (size < 2 * limit + BATCH_ROWS) continue
    const kept = await best()
    allowance.give(bytes)
    ;[held, size, bytes] = [[], 0, 0]
    hold(kept)
  }
  const first = await best()
  allowance.give(bytes)
  return first
}

/** A span's end is moved out by this share, since numbers of different types are compared at the coarser precision. */
const TOLERANCE = 2 ** -21
/** Each try reads this many times as far from the end. */
const WIDENING = 8

/** Tries the rows whose first key is near the end of the store's order, and then more. Undefined if those never suffice. */
async function nearTheEnd(plan: PlanOf<'order'>, limit: number, scope: Scope): Promise<Batch | undefined> {
  const { input, keys, threshold } = plan
  const [variable, { descending }] = [variableOf(keys[0].expression), keys[0]]
  const index = threshold && scope.graph.indexFor?.(threshold.pattern)
  const line = index?.line()
  if (threshold === undefined || variable === undefined || index === undefined || line === undefined) return undefined
  for (let { rank } = threshold; ; rank *= WIDENING) {
    const edge = index.positionAt(line, rank, descending)
    if (edge === undefined || Math.abs(edge) > 1e38) return undefined
    const margin = line === 'number' ? Math.abs(edge) * TOLERANCE + 1e-44 : 1
    const span: Span = descending
      ? { line, least: edge - margin, most: Infinity }
      : { line, least: -Infinity, most: edge + margin }
    const first = await firstOf(scope.run(input, scope, new Map([[variable, [span]]])), plan, limit, scope)
    // Rows outside the span may be given or not, and may be wrong. None is among the first if the last is well inside.
    const last = first.size < limit ? undefined : placeOf(scope.dataset.terms.key(columnOf(first, variable)[limit - 1]))
    if (last && (descending ? last.position >= edge - margin / 2 : last.position <= edge + margin / 2)) return first
  }
}

/** Undefined if no attempt has enough rows. */
async function attempted(plan: PlanOf<'order'>, limit: number, scope: Scope): Promise<Batch | undefined> {
  for (const attempt of plan.attempts ?? []) {
    const first = await firstOf(scope.run(attempt, scope, NO_HINTS), plan, limit, scope)
    if (first.size === limit) return first
  }
  return undefined
}

export async function* topRows(plan: PlanOf<'order'>, limit: number, scope: Scope): AsyncGenerator<Batch> {
  if (limit === 0) return
  const near = await (plan.attempts ? attempted : nearTheEnd)(plan, limit, scope)
  if (near !== undefined) {
    yield* just(near)
    return
  }
  const [batches, keys] = withFixedKeys(scope.run(plan.input, scope, NO_HINTS), plan.keys, scope)
  yield* just(await firstOf(batches, { keys, ties: plan.ties }, limit, scope))
}
