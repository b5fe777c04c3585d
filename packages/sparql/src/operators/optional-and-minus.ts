/** OPTIONAL (a left outer join) and MINUS (an anti-join). Both keep the left rows that match no right row. */
import type { Expression, Variable } from '../algebra/operations.js'
import { coalesce, columnOf, keepRows, NO_HINTS, type Batch, type Batches } from '../execution/batch.js'
import { computeTruths } from './filter-and-bind.js'
import { BindJoin, type JoinSide } from './join.js'
import { SEED_ROW, type Scope } from './scope.js'

/**
 * The right side gets no outer hints: if one hid a matching right row, the left row would wrongly count as unmatched.
 */
const bindJoinOn = (right: JoinSide, { pace }: Scope): BindJoin => new BindJoin(right, NO_HINTS, pace)

export async function* optional(
  left: Batches,
  right: JoinSide,
  condition: Expression | undefined,
  scope: Scope,
): AsyncGenerator<Batch> {
  const bindJoin = bindJoinOn(right, scope)
  for await (const batch of coalesce(left)) {
    const matched = new Uint8Array(batch.size)
    for await (const { left: rows, joined } of bindJoin.of(batch)) {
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

/** @param shared The variables that both sides may bind. A right row removes a left row only if both bind one. */
export async function* minus(
  left: Batches,
  right: JoinSide,
  shared: readonly Variable[],
  scope: Scope,
): AsyncGenerator<Batch> {
  if (shared.length === 0) {
    yield* left
    return
  }
  const bindJoin = bindJoinOn(right, scope)
  for await (const batch of coalesce(left)) {
    const removed = new Uint8Array(batch.size)
    const seedRows = columnOf(batch, SEED_ROW)
    for await (const joinedPairs of bindJoin.of(batch)) {
      for (const variable of shared) {
        const [ours, theirs] = [columnOf(batch, variable), columnOf(joinedPairs.other, variable)]
        // What EXISTS has substituted is a constant, and no longer a variable that the two sides share.
        const substituted = scope.seed?.columns.get(variable)
        joinedPairs.left.forEach((row, pair) => {
          if (ours[row] && theirs[joinedPairs.right[pair]] && !substituted?.[seedRows[row] - 1]) removed[row] = 1
        })
      }
    }
    const kept = keepRows(batch, (row) => removed[row] === 0)
    if (kept.size > 0) yield kept
  }
}
