/** Turns expressions into functions of a row. The forms here are those that need more than their arguments' values. */
import { randomUUID } from 'node:crypto'
import { resolve } from 'relative-to-absolute-iri'
import { entry, isAbsoluteIri, literalKey, NO_TERM, XSD } from '../../common/src/index.js'
import type { Batch } from './batch.js'
import type { Terms } from './dataset.js'
import { FUNCTIONS } from './functions.js'
import { floating } from './numbers.js'
import { isVariable, type Expression } from './operations.js'
import {
  equal,
  fromBoolean,
  fromNumber,
  fromText,
  isSimple,
  truthOf,
  valueOf,
  type Outcome,
  type Value,
} from './values.js'

const CACHED_VALUES = 100_000

/** What the expressions of one query share. */
export class Environment {
  readonly #started = Date.now()
  #now: Value | undefined
  readonly #values = new Map<number, Value>()
  readonly #blankScope = randomUUID().slice(0, 8)
  #blanks = 0

  constructor(
    readonly terms: Terms,
    readonly baseIRI: string | undefined,
  ) {}

  get now(): Value {
    return (this.#now ??= valueOf(literalKey(new Date(this.#started).toISOString(), `${XSD}dateTime`)))
  }

  value(id: number): Outcome {
    if (id === NO_TERM) return undefined
    let value = this.#values.get(id)
    if (value === undefined) {
      if (this.#values.size >= CACHED_VALUES) this.#values.clear()
      this.#values.set(id, (value = valueOf(this.terms.key(id))))
    }
    return value
  }

  freshBlank(): Value {
    return valueOf(`_:q${this.#blankScope}n${this.#blanks++}`)
  }
}

export type Evaluator = (row: number) => Outcome

/** One batch under evaluation. BNODE(label) gives the same node for the same label within a row. */
export interface Frame {
  batch: Batch
  environment: Environment
  blanks: Map<string, Value>
  /** For each EXISTS, which rows it holds for. */
  truths: ReadonlyMap<Expression, Uint8Array>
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
  ([subject, ...members]) =>
  (row) => {
    const value = subject(row)
    const found = logical(
      true,
      members.map((member) => {
        const other = member(row)
        return value && other && equal(value, other)
      }),
    )
    return fromBoolean(found === undefined ? found : found === wanted)
  }

const iri: Form =
  ([argument], { environment }) =>
  (row) => {
    const value = argument(row)
    if (value === undefined || !isSimple(value)) return value?.type === 'iri' ? value : undefined
    const { baseIRI } = environment
    const resolved = baseIRI === undefined || isAbsoluteIri(value.text) ? value.text : attempt(value.text, baseIRI)
    return isAbsoluteIri(resolved) ? valueOf(resolved) : undefined
  }

function attempt(relative: string, base: string): string {
  try {
    return resolve(relative, base)
  } catch {
    return ''
  }
}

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
          ? entry(blanks, `${row} ${label.text}`, () => environment.freshBlank())
          : undefined
      },
  }),
)

export const isKnownFunction = (name: string): boolean => FORMS.has(name) || FUNCTIONS.has(name)

/** Whether two evaluations on the same row may differ. */
export function isVolatile(expression: Expression): boolean {
  if (expression.type !== 'call') return false
  return ['rand', 'uuid', 'struuid', 'bnode'].includes(expression.name) || expression.args.some(isVolatile)
}

export function evaluator(expression: Expression, frame: Frame): Evaluator {
  if (expression.type === 'exists') {
    const truths = frame.truths.get(expression)
    return (row) => fromBoolean(truths?.[row] === 1)
  }
  if (expression.type === 'term') {
    if (!isVariable(expression.node)) {
      const constant = valueOf(expression.node)
      return () => constant
    }
    const column = frame.batch.columns.get(expression.node)
    return (row) => column && frame.environment.value(column[row])
  }
  const args = expression.args.map((argument) => evaluator(argument, frame))
  const form = FORMS.get(expression.name)
  if (form !== undefined) return form(args, frame)
  const apply = FUNCTIONS.get(expression.name)
  return (row) => {
    const values = args.map((argument) => argument(row))
    return values.every((value) => value !== undefined) ? apply?.(...values) : undefined
  }
}
