/**
 * Compiles expressions to functions of a row. The functional forms, which need more than their arguments' values, are
 * here too. The other functions are in functions.ts.
 */
import { createHash, randomUUID } from 'node:crypto'
import { resolve } from 'relative-to-absolute-iri'
import { entry, isAbsoluteIri, type Work } from '../../../common/src/index.js'
import { isVariable, type Expression } from '../algebra/operations.js'
import type { Batch } from '../execution/batch.js'
import { checkLength } from '../execution/limits.js'
import { STEP, type QueryPace } from '../execution/pace.js'
import { floating } from '../values/numbers.js'
import {
  equal,
  fromBoolean,
  fromNumber,
  fromText,
  isSimple,
  lengthOf,
  truthOf,
  valueOf,
  type Outcome,
  type Value,
} from '../values/values.js'
import type { Environment } from './environment.js'
import { FUNCTIONS } from './functions.js'
import { constantListOf } from './lists.js'

/** An evaluator throws `PAUSE` when the query's time slice is over. Called again for that row, it resumes. */
type Evaluator = (row: number) => Outcome

const PAUSE = new Error('the evaluation is paused')

/** One batch under evaluation. BNODE(label) gives the same node for the same label within a row. */
export interface Frame {
  batch: Batch
  environment: Environment
  pace: QueryPace
  blanks: Map<string, Value>
  /** For each EXISTS, which rows it holds for. */
  truths: ReadonlyMap<Expression<unknown>, Uint32Array>
}

type Form = (args: Evaluator[], frame: Frame) => Evaluator

/** `||` if `decisive` is true, `&&` if false: an error counts only when no operand settles the result. */
function logical(decisive: boolean, truths: Iterable<boolean | undefined>): boolean | undefined {
  let failed = false
  for (const truth of truths) {
    if (truth === decisive) return decisive
    failed ||= truth === undefined
  }
  return failed ? undefined : !decisive
}

const connective =
  (decisive: boolean): Form =>
  ([left, right]) =>
  (row) => {
    const first = truthOf(left(row))
    return fromBoolean(first === decisive ? first : logical(decisive, [first, truthOf(right(row))]))
  }

const membership =
  (wanted: boolean): Form =>
  ([subject, ...members], { pace }) => {
    // Kept over a pause, since the list may be long.
    let [next, failed] = [0, false]
    return (row) => {
      const value = subject(row)
      let found = false
      while (!found && next < members.length) {
        const other = members[next](row)
        const same = value && other && equal(value, other)
        found = same === true
        failed ||= same === undefined
        next++
        if (!found && pace.spend(STEP + lengthOf(value))) throw PAUSE
      }
      const truth = found ? wanted : failed ? undefined : !wanted
      ;[next, failed] = [0, false]
      return fromBoolean(truth)
    }
  }

const iri: Form =
  ([argument], { environment }) =>
  (row) => {
    const value = argument(row)
    if (value === undefined || !isSimple(value)) return value?.type === 'iri' ? value : undefined
    const { baseIRI } = environment
    const resolved = baseIRI === undefined || isAbsoluteIri(value.text) ? value.text : attempt(value.text, baseIRI)
    checkLength(resolved.length)
    return isAbsoluteIri(resolved) ? valueOf(resolved) : undefined
  }

/** Labels are kept for a whole batch, so a long one is kept as its digest. */
const shortened = (label: string): string =>
  label.length < 64 ? label : createHash('sha256').update(label).digest('hex')

function attempt(relative: string, base: string): string {
  try {
    return resolve(relative, base)
  } catch {
    return ''
  }
}

const gradeColumn =
  (column: number): Form =>
  ([grade], { environment }) =>
  (row) =>
    environment.grades.column(grade(row), column)

const FORMS = new Map<string, Form>(
  Object.entries<Form>({
    '||': connective(true),
    '&&': connective(false),
    in: membership(true),
    notin: membership(false),
    bound:
      ([variable]) =>
      (row) =>
        fromBoolean(variable(row) !== undefined),
    if:
      ([test, yes, no]) =>
      (row) => {
        const truth = truthOf(test(row))
        return truth === undefined ? truth : (truth ? yes : no)(row)
      },
    coalesce: (args) => (row) => args.reduce<Outcome>((found, argument) => found ?? argument(row), undefined),
    // These five are for `annotate` and `sources`, and no query can call them.
    grade_meet:
      (args, { environment }) =>
      (row) =>
        environment.grades.meet(args.map((argument) => argument(row))),
    grade_confidence: gradeColumn(0),
    grade_periods: gradeColumn(1),
    grade_trust: gradeColumn(2),
    grade_sources: gradeColumn(3),
    iri,
    uri: iri,
    now:
      (_, { environment }) =>
      () =>
        environment.now,
    rand: () => () => fromNumber(floating('double', Math.random())),
    uuid: () => () => valueOf(`urn:uuid:${randomUUID()}`),
    struuid: () => () => fromText(randomUUID()),
    bnode:
      (args, { environment, blanks }) =>
      (row) => {
        if (args.length === 0) return environment.freshBlank()
        const label = args[0](row)
        return label && isSimple(label)
          ? entry(blanks, `${row} ${shortened(label.text)}`, () => environment.freshBlank())
          : undefined
      },
  }),
)

export const isKnownFunction = (name: string): boolean => FORMS.has(name) || FUNCTIONS.has(name)

const VOLATILE = new Set(['rand', 'uuid', 'struuid', 'bnode'])

/** Whether two evaluations on the same row may differ. */
export function isVolatile(expression: Expression<unknown>): boolean {
  if (expression.type !== 'call') return false
  return VOLATILE.has(expression.name) || expression.args.some(isVolatile)
}

/** A value whose key is this long counts against the memory allowance while a subexpression holds it. */
export const LONG_KEY = 1024

/** A subexpression. It keeps its value until its parent has one, so that no work is repeated after a pause. */
class Subexpression {
  #row = -1
  #value: Outcome
  #bytes = 0

  /** @param work What to count for each row, beside the length of the value. */
  constructor(
    readonly compute: Evaluator,
    readonly pace: QueryPace,
    readonly parts: readonly Subexpression[] = [],
    readonly work = STEP,
  ) {}

  readonly evaluate: Evaluator = (row) => {
    if (this.#row === row) return this.#value
    const value = this.compute(row)
    const length = lengthOf(value)
    let work = this.work + length
    for (const part of this.parts) work += part.forget()
    this.forget()
    if (length >= LONG_KEY) this.pace.allowance.take((this.#bytes = 2 * length))
    this.#row = row
    this.#value = value
    if (this.pace.spend(work)) throw PAUSE
    return value
  }

  /** Drops the kept value, and returns the bytes that this gives back to the allowance. */
  forget(): number {
    const bytes = this.#bytes
    if (bytes > 0) this.pace.allowance.give(bytes)
    this.#bytes = 0
    this.#row = -1
    this.#value = undefined
    return bytes
  }
}

/** A regular expression may take milliseconds on a short value, so the clock is read every few values. */
export const REGEX_WORK = 2 ** 13

function compile(expression: Expression<unknown>, frame: Frame): Subexpression {
  const { pace } = frame
  if (expression.type === 'exists') {
    const truths = frame.truths.get(expression)
    return new Subexpression((row) => fromBoolean(truths?.[row] === 1), pace)
  }
  if (expression.type === 'term') {
    const constant = isVariable(expression.node) ? undefined : valueOf(expression.node)
    const column = frame.batch.columns.get(expression.node)
    return new Subexpression(column ? (row) => frame.environment.value(column[row]) : () => constant, pace)
  }
  const { name } = expression
  const list = name === 'in' || name === 'notin' ? constantListOf(expression.args) : undefined
  if (list !== undefined) {
    const subject = compile(expression.args[0], frame)
    const test: Evaluator = (row) => {
      const found = list.has(subject.evaluate(row))
      return fromBoolean(found === undefined ? found : found === (name === 'in'))
    }
    return new Subexpression(test, pace, [subject], STEP * list.mostCompared)
  }
  const parts = expression.args.map((argument) => compile(argument, frame))
  const args = parts.map(({ evaluate }) => evaluate)
  const form = FORMS.get(name)
  if (form !== undefined) return new Subexpression(form(args, frame), pace, parts)

  const apply = FUNCTIONS.get(name)
  let unfinished: Work<Outcome> | undefined
  const call: Evaluator = (row) => {
    if (unfinished === undefined) {
      const values: Value[] = []
      for (const argument of args) {
        const value = argument(row)
        if (value === undefined) return undefined
        values.push(value)
      }
      const result = apply?.(values, pace)
      if (result === undefined || 'type' in result) return result
      unfinished = result
    }
    const step = unfinished.next()
    if (step.done !== true) throw PAUSE
    unfinished = undefined
    return step.value
  }
  return new Subexpression(call, pace, parts, name === 'regex' || name === 'replace' ? REGEX_WORK : STEP)
}

/** Gives `use` the expression's value in each row of the batch, in order. */
export function* evaluateRows(
  expression: Expression<unknown>,
  frame: Frame,
  use: (value: Outcome, row: number) => void,
): Work<void> {
  const root = compile(expression, frame)
  for (let row = 0; (row = evaluateFrom(row, root, frame.batch.size, use)) < frame.batch.size;) yield
  root.forget()
}

/** Returns the row at which it paused, or the number of rows. */
function evaluateFrom(
  start: number,
  root: Subexpression,
  size: number,
  use: (value: Outcome, row: number) => void,
): number {
  let row = start
  try {
    for (; row < size; row++) use(root.evaluate(row), row)
  } catch (error) {
    if (error !== PAUSE) throw error
  }
  return row
}
