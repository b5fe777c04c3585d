/** Evaluates conditions a column at a time. Where term ids settle the result, no term is decoded. */
import {
  firstRows,
  gather,
  isResource,
  Kind,
  kindOf,
  kindOfKey,
  newIds,
  RowIndex,
  rowsWith,
  type Work,
} from '../../../common/src/index.js'
import { operandsOf, variableOf, type Expression } from '../algebra/operations.js'
import { variablesIn } from '../algebra/variables.js'
import { columnOf, numberRows, takeRows } from '../execution/batch.js'
import { COMPARISONS, truthOf, type Comparison, type Value } from '../values/values.js'
import { fillColumn, LONG, valueColumn, type Cells } from './columns.js'
import type { Frame } from './expression.js'
import { isMovable } from './inspect.js'
import { textSearchOf, type TextSearch } from './text-search.js'

/** The three results of a condition, and a mark for a row whose result is still to be found. */
export const [FALSE, TRUE, ERROR, OPEN] = [0, 1, 2, 3]

const fromTruth = (truth: boolean | undefined): number => (truth === undefined ? ERROR : Number(truth))
const TRUTHS: Cells<number> = { of: (value) => fromTruth(truthOf(value)), bytes: () => 0 }

type Call = Extract<Expression<unknown>, { type: 'call' }>

/** FALSE, TRUE or ERROR for each row of the frame's batch. */
export function* truthColumn(condition: Expression<unknown>, frame: Frame): Work<Uint32Array> {
  const { batch } = frame
  const variables = batch.size > FEW_ROWS && isMovable(condition) ? variablesIn(condition) : []
  if (variables.length !== 1) return yield* byColumns(condition, frame)
  const numbers = numberRows(new RowIndex(1, batch.size), batch, variables, 'add')
  const distinct = takeRows(batch, firstRows(numbers, 0), variables)
  return gather(yield* byColumns(condition, { ...frame, batch: distinct }), numbers)
}

/** With more rows than this, a condition on one variable is evaluated on its distinct terms. */
const FEW_ROWS = 256

function* byColumns(condition: Expression<unknown>, frame: Frame): Work<Uint32Array> {
  if (condition.type !== 'call') return yield* byRows(condition, frame)
  const { name, args } = condition
  if (name === '&&' || name === '||') return yield* connected(name, condition, frame)
  if (name === '!') return negate(yield* byColumns(args[0], frame))
  const tested = KIND_TESTS.has(name) ? variableOf(args[0]) : undefined
  if (tested !== undefined) return testKinds(columnOf(frame.batch, tested), KIND_TESTS.get(name))
  if (name === '=' || name === '!=' || name === 'sameterm') return yield* equalities(condition, frame)
  const search = frame.batch.size > 1 ? textSearchOf(condition, frame.pace) : undefined
  if (search !== undefined) return yield* settle(yield* searched(search, frame), condition, frame, byRows)
  return yield* COMPARISONS.has(name) ? comparisons(condition, frame) : byRows(condition, frame)
}

function* byRows(condition: Expression<unknown>, frame: Frame): Work<Uint32Array> {
  const truths = newIds(frame.batch.size)
  yield* fillColumn(condition, frame, TRUTHS, truths)
  return truths
}

function* searched({ variable, work, test }: TextSearch, { batch, environment, pace }: Frame): Work<Uint32Array> {
  const [ids, truths] = [columnOf(batch, variable), newIds(batch.size)]
  for (let row = 0; row < ids.length; row++) {
    const key = ids[row] === 0 ? undefined : environment.terms.key(ids[row])
    const found = key === undefined ? undefined : test(key)
    truths[row] = found === undefined ? OPEN : Number(found)
    if (pace.spend(work + (key?.length ?? 0))) yield
  }
  return truths
}

function negate(truths: Uint32Array): Uint32Array {
  for (let row = 0; row < truths.length; row++) if (truths[row] <= TRUE) truths[row] ^= 1
  return truths
}

/** The frame with only some of its rows, and only the columns that an expression reads. */
function narrowed(frame: Frame, rows: Uint32Array, expression: Expression<unknown>): Frame {
  if (rows.length === frame.batch.size) return frame
  const truths = new Map(Array.from(frame.truths, ([test, column]) => [test, gather(column, rows)]))
  return { ...frame, batch: takeRows(frame.batch, rows, variablesIn(expression)), truths }
}

/** Each operand is evaluated only in the rows that those before it have not settled. */
function* connected(operator: '&&' | '||', condition: Call, frame: Frame): Work<Uint32Array> {
  const decisive = operator === '&&' ? FALSE : TRUE
  const [first, ...others] = operandsOf(operator, condition)
  const truths = yield* truthColumn(first, frame)
  for (const operand of others) {
    const rows = rowsWith(truths, decisive, false)
    if (rows.length === 0) break
    combine(truths, rows, yield* truthColumn(operand, narrowed(frame, rows, operand)), decisive)
    if (frame.pace.spend(16 * truths.length)) yield
  }
  return truths
}

function combine(truths: Uint32Array, rows: Uint32Array, next: Uint32Array, decisive: number): void {
  for (let at = 0; at < rows.length; at++) if (next[at] === decisive || next[at] === ERROR) truths[rows[at]] = next[at]
}

/** BOUND has no kind. */
const KIND_TESTS = new Map<string, Kind | undefined>([
  ['bound', undefined],
  ['isiri', Kind.iri],
  ['isuri', Kind.iri],
  ['isblank', Kind.blank],
  ['isliteral', Kind.literal],
  ['istriple', Kind.triple],
])

function testKinds(ids: Uint32Array, kind: Kind | undefined): Uint32Array {
  const truths = newIds(ids.length)
  for (let row = 0; row < ids.length; row++) {
    const id = ids[row]
    truths[row] = kind === undefined ? Number(id !== 0) : id === 0 ? ERROR : Number(kindOf(id) === kind)
  }
  return truths
}

/** Evaluates the rows that are still OPEN in another way. */
function* settle(truths: Uint32Array, condition: Call, frame: Frame, way: typeof comparisons): Work<Uint32Array> {
  const rows = rowsWith(truths, OPEN)
  if (rows.length === 0) return truths
  const found = yield* way(condition, narrowed(frame, rows, condition))
  for (let at = 0; at < rows.length; at++) truths[rows[at]] = found[at]
  return truths
}

function* equalities(condition: Call, frame: Frame): Work<Uint32Array> {
  const isOfTerms = condition.name === 'sameterm'
  const [left, right] = condition.args.map((argument) => {
    if (argument.type !== 'term') return undefined
    const variable = variableOf(argument)
    if (variable !== undefined) return columnOf(frame.batch, variable)
    if (!isOfTerms && kindOfKey(argument.node) !== Kind.iri) return undefined
    return newIds(frame.batch.size).fill(frame.environment.terms.id(argument.node))
  })
  if (left === undefined || right === undefined) return yield* (isOfTerms ? byRows : comparisons)(condition, frame)
  const truths = compareIds(left, right, isOfTerms)
  return yield* settle(condition.name === '!=' ? negate(truths) : truths, condition, frame, comparisons)
}

/** An IRI or a blank node is equal to itself, and to nothing else. */
function compareIds(left: Uint32Array, right: Uint32Array, isOfTerms: boolean): Uint32Array {
  const truths = newIds(left.length)
  for (let row = 0; row < left.length; row++) {
    const a = left[row]
    const b = right[row]
    truths[row] = a === 0 || b === 0 ? ERROR : isOfTerms || isResource(a) || isResource(b) ? Number(a === b) : OPEN
  }
  return truths
}

/** The two sides are evaluated apart, since each may read one variable where the whole reads two. */
function* comparisons(condition: Call, frame: Frame): Work<Uint32Array> {
  const holds = COMPARISONS.get(condition.name)
  if (holds === undefined || !isMovable(condition)) return yield* byRows(condition, frame)
  const left = yield* valueColumn(condition.args[0], frame)
  const right = yield* valueColumn(condition.args[1], frame)
  return yield* settle(compareValues(left, right, holds), condition, frame, byRows)
}

type ValueColumn = readonly (Value | null | typeof LONG)[]

function compareValues(left: ValueColumn, right: ValueColumn, holds: Comparison): Uint32Array {
  const truths = newIds(left.length)
  for (let row = 0; row < left.length; row++) {
    const a = left[row]
    const b = right[row]
    truths[row] = a === null || b === null ? ERROR : a === LONG || b === LONG ? OPEN : fromTruth(holds(a, b))
  }
  return truths
}
