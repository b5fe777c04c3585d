/**
 * Evaluates expressions a column at a time. One that reads a single variable is evaluated once for each distinct term
 * in the whole query. The rest go row by row, through expression.ts.
 */
import { IdList, newIds, type Work } from '../../../common/src/index.js'
import { variableOf, type Expression, type Variable } from '../algebra/operations.js'
import { variablesIn } from '../algebra/variables.js'
import { columnOf } from '../execution/batch.js'
import { bytesOf, lengthOf, type Outcome } from '../values/values.js'
import { evaluateRows, LONG_KEY, type Frame } from './expression.js'
import { isMovable } from './inspect.js'

/** What a kept result takes, beside a value that it holds. */
const ENTRY_BYTES = 32

/** How an expression's value is turned into a cell, and how much memory the cell keeps. */
export interface Cells<Cell> {
  of(value: Outcome, frame: Frame): Cell
  bytes(cell: Cell): number
}

/** Writes an expression's cell for each row of the frame's batch. No cell is undefined. */
export function* fillColumn<Cell>(
  expression: Expression<unknown>,
  frame: Frame,
  cells: Cells<Cell>,
  column: Record<number, Cell>,
): Work<void> {
  const variables = frame.batch.size > 1 && isMovable(expression) ? variablesIn(expression) : undefined
  if (variables === undefined || variables.length > 1)
    yield* evaluateRows(expression, frame, (value, row) => (column[row] = cells.of(value, frame)))
  else yield* fillByTerm(expression, variables.at(0) ?? '', frame, cells, column)
}

function* fillByTerm<Cell>(
  expression: Expression<unknown>,
  variable: Variable,
  frame: Frame,
  cells: Cells<Cell>,
  column: Record<number, Cell>,
): Work<void> {
  const { environment } = frame
  const known = environment.resultsOf<Cell>(cells, expression)
  const { fresh, waiting } = fillKnown(columnOf(frame.batch, variable), known, column)
  if (fresh.length === 0) return
  const found: Cell[] = []
  const batch = { size: fresh.length, columns: new Map([[variable, fresh]]) }
  yield* evaluateRows(expression, { ...frame, batch }, (value, at) => {
    const cell = (found[at] = cells.of(value, frame))
    if (environment.makeRoom(ENTRY_BYTES + cells.bytes(cell))) known.set(fresh[at], cell)
  })
  for (let at = 0; at < waiting.length; at += 2) column[waiting[at]] = found[waiting[at + 1]]
}

/** Returns the terms that have no result yet, and for each row that has one of them, the row and the term's place. */
function fillKnown<Cell>(
  ids: Uint32Array,
  known: ReadonlyMap<number, Cell>,
  column: Record<number, Cell>,
): { fresh: Uint32Array; waiting: Uint32Array } {
  const [fresh, waiting, places] = [new IdList(), new IdList(), new Map<number, number>()]
  for (let row = 0; row < ids.length; row++) {
    const id = ids[row]
    const cell = known.get(id)
    if (cell !== undefined) {
      column[row] = cell
      continue
    }
    let place = places.get(id)
    if (place === undefined) {
      places.set(id, (place = fresh.length))
      fresh.push(id)
    }
    waiting.push(row)
    waiting.push(place)
  }
  return { fresh: fresh.view(), waiting: waiting.view() }
}

const IDS: Cells<number> = {
  of: (value, { environment }) => (value === undefined ? 0 : environment.terms.id(value.key)),
  bytes: () => 0,
}

/** An expression's term in each row, with 0 where it is an error. */
export function* idColumn(expression: Expression<unknown>, frame: Frame): Work<Uint32Array> {
  const variable = variableOf(expression)
  if (variable !== undefined) return columnOf(frame.batch, variable)
  const column = newIds(frame.batch.size)
  yield* fillColumn(expression, frame, IDS, column)
  return column
}

/** A value, `null` for an error, or `LONG` for one that is too long to hold a column of. */
export type ValueCell = NonNullable<Outcome> | null | typeof LONG
export const LONG = 0

const VALUES: Cells<ValueCell> = {
  of: (value) => (value === undefined ? null : lengthOf(value) < LONG_KEY ? value : LONG),
  bytes: (cell) => (cell ? bytesOf(cell) : 0),
}

/** How many terms are decoded between two looks at the clock. */
const STRIDE = 64

/** An expression's value in each row. It gives no term an id, which would cost a lookup in the dictionary. */
export function* valueColumn(expression: Expression<unknown>, frame: Frame): Work<ValueCell[]> {
  const { batch, pace } = frame
  const column = new Array<ValueCell>(batch.size).fill(null)
  const variable = variableOf(expression)
  if (variable === undefined) yield* fillColumn(expression, frame, VALUES, column)
  else {
    const ids = columnOf(batch, variable)
    for (let from = 0; from < ids.length; from += STRIDE)
      if (pace.spend(decode(ids, from, Math.min(ids.length, from + STRIDE), frame, column))) yield
  }
  return column
}

/** Returns the work that it did. */
function decode(ids: Uint32Array, from: number, to: number, frame: Frame, column: ValueCell[]): number {
  let work = 0
  for (let row = from; row < to; row++) {
    const value = frame.environment.value(ids[row])
    work += lengthOf(value)
    column[row] = VALUES.of(value, frame)
  }
  return work
}
