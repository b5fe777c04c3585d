/** Joins, OPTIONAL, MINUS, and EXISTS as a semijoin. They differ in what they make of the compatible pairs of rows. */
import { BATCH_ROWS, gather, rowsWith } from '../../../../common/src/index.js'
import type { Variable } from '../../algebra/operations.js'
import { variablesIn } from '../../algebra/variables.js'
import { coalesce, columnOf, NO_HINTS, SEED_ROW, takeRows, type Batch, type Hints } from '../../execution/batch.js'
import type { PlanOf } from '../../plan/plan.js'
import { rowsWhere } from '../filter-and-bind.js'
import type { Scope } from '../scope.js'
import { EQUALITY_COLUMNS } from './equality.js'
import { Matcher, type JoinedPairs } from './methods.js'

export async function* join(plan: PlanOf<'join'>, scope: Scope, hints: Hints): AsyncGenerator<Batch> {
  const { kind, method, condition, keep, first } = plan
  const { pace } = scope
  // Only an inner join's right side gets the outer hints. If one hid a matching row, the left row would count as unmatched.
  const matcher = new Matcher(plan, scope, kind === 'inner' ? hints : NO_HINTS)
  const [givesPairs, input] = [kind === 'inner' || kind === 'optional', scope.run(plan.input, scope, hints)]
  const tested = condition ? variablesIn(condition) : []
  const isAsItComes = method !== 'bind' && first === undefined

  for await (const left of isAsItComes ? input : coalesce(input, first ?? BATCH_ROWS)) {
    // The left batch counts against the allowance, since every join of a long chain holds one at the same time.
    const bytes = 8 * left.size * left.columns.size
    pace.allowance.take(bytes)
    try {
      const matched = kind === 'inner' ? undefined : new Uint8Array(left.size)
      const looked = matcher.lookUp(left)?.[Symbol.iterator]()
      const found = looked ? undefined : matcher.match(left, givesPairs ? undefined : matched)
      try {
        // A lookup waits for nothing, and most joins of a small query are lookups.
        for (let next; (next = looked?.next() ?? (await found?.next())) !== undefined && next.done !== true;) {
          if (pace.isDue) await pace.breathe()
          let pairs = next.value
          if (kind === 'minus') pairs = somePairs(pairs, sharingPairs(left, pairs, plan.shared, scope))
          if (condition && pairs.left.length > 0)
            pairs = somePairs(pairs, await rowsWhere(condition, merged(left, pairs, tested), scope))
          if (matched) mark(matched, pairs.left)
          if (givesPairs && pairs.left.length > 0) yield merged(left, pairs, keep)
        }
      } finally {
        if (found) await found.return(undefined)
      }
      const rest = matched && rowsWith(matched, Number(kind === 'semi'))
      if (rest && rest.length > 0) yield rest.length === left.size ? left : takeRows(left, rest, keep)
    } finally {
      pace.allowance.give(bytes)
    }
  }
}

function mark(marks: Uint8Array, rows: Uint32Array): void {
  for (let at = 0; at < rows.length; at++) marks[rows[at]] = 1
}

/** @param places In ascending order. */
const somePairs = (pairs: JoinedPairs, places: Uint32Array): JoinedPairs =>
  places.length === pairs.left.length
    ? pairs
    : {
        left: gather(pairs.left, places),
        other: pairs.other,
        right: pairs.right ? gather(pairs.right, places) : places,
      }

/** Whether some row numbers are just those of a batch, in order. */
function isEveryRow(rows: Uint32Array, size: number): boolean {
  if (rows.length !== size) return false
  for (let row = 0; row < size; row++) if (rows[row] !== row) return false
  return true
}

/** Each pair as one row. @param variables The columns that are wanted, if not all. */
function merged(left: Batch, { left: rows, other, right }: JoinedPairs, variables?: readonly Variable[]): Batch {
  const columns = new Map<Variable, Uint32Array>()
  const isWhole = isEveryRow(rows, left.size)
  for (const variable of variables ?? new Set([...left.columns.keys(), ...other.columns.keys()])) {
    const ours = left.columns.get(variable)
    const theirs = other.columns.get(variable)
    const column = ours && (isWhole ? ours : gather(ours, rows))
    if (theirs === undefined || column?.includes(0) === false) {
      if (column) columns.set(variable, column)
    } else if (!EQUALITY_COLUMNS.includes(variable)) {
      const added = right ? gather(theirs, right) : theirs
      columns.set(variable, column ? column.map((id, row) => id || added[row]) : added)
    }
  }
  return { size: rows.length, columns }
}

/** The places of the pairs in which both rows bind some variable, which are those that count for MINUS. */
function sharingPairs(left: Batch, pairs: JoinedPairs, shared: readonly Variable[], { seed }: Scope): Uint32Array {
  const shares = new Uint8Array(pairs.left.length)
  const seedRows = columnOf(left, SEED_ROW)
  for (const variable of shared) {
    // A lookup has matched a variable that it has no column for.
    const [ours, theirs] = [columnOf(left, variable), pairs.other.columns.get(variable)]
    if (theirs === undefined && pairs.right !== undefined) continue
    // What EXISTS has substituted is a constant, and no longer a variable that the two sides share.
    const substituted = seed?.columns.get(variable)
    pairs.left.forEach((row, at) => {
      if (ours[row] && theirs?.[pairs.right?.[at] ?? at] !== 0 && !substituted?.[seedRows[row] - 1]) shares[at] = 1
    })
  }
  return rowsWith(shares, 1)
}
