/** OPTIONAL and MINUS: joins that keep the left rows which found no partner. */
import type { Expression, Variable } from '../algebra/operations.js'
import { coalesce, columnOf, keepRows, NO_HINTS, type Batch, type Batches } from '../execution/batch.js'
import { computeTruths } from './filter-and-bind.js'
import { Partners, type Side } from './join.js'
import { SEED_ROW, type Scope } from './scope.js'

/** No hint from outside reaches the right side: a partner that it hid would turn a row into an unmatched one. */
const partnersOn = (right: Side, { pace }: Scope): Partners => new Partners(right, NO_HINTS, pace)

export async function* optional(
  left: Batches,
  right: Side,
  condition: Expression | undefined,
  scope: Scope,
): AsyncGenerator<Batch> {
  const partners = partnersOn(right, scope)
  for await (const batch of coalesce(left)) {
    const matched = new Uint8Array(batch.size)
    for await (const { left: rows, joined } of partners.of(batch)) {
      const truths = condition && (await computeTruths(condition, joined, scope))
      const kept = keepRows(joined, (row) => {
        const holds = truths === undefined || truths[row] === 1
        if (holds) matched[rows[row]] = 1
        return holds
      })
      if (kept.size > 0) yield kept
    }
    const alone = keepRows(batch, (row) => matched[row] === 0)
    if (alone.size > 0) yield alone
  }
}

/** @param shared The variables that both sides may bind. A partner counts only if it binds one that the row does. */
export async function* minus(
  left: Batches,
  right: Side,
  shared: readonly Variable[],
  scope: Scope,
): AsyncGenerator<Batch> {
  if (shared.length === 0) {
    yield* left
    return
  }
  const partners = partnersOn(right, scope)
  for await (const batch of coalesce(left)) {
    const removed = new Uint8Array(batch.size)
    const seedRows = columnOf(batch, SEED_ROW)
    for await (const meeting of partners.of(batch)) {
      for (const variable of shared) {
        const [ours, theirs] = [columnOf(batch, variable), columnOf(meeting.other, variable)]
        // What EXISTS has substituted is a constant, and no longer a variable that the two sides share.
        const substituted = scope.seed?.columns.get(variable)
        meeting.left.forEach((row, pair) => {
          if (ours[row] && theirs[meeting.right[pair]] && !substituted?.[seedRows[row] - 1]) removed[row] = 1
        })
      }
    }
    const kept = keepRows(batch, (row) => removed[row] === 0)
    if (kept.size > 0) yield kept
  }
}
