/** What a condition shows of a variable's values without being evaluated. Sources and rewrites both go by this. */
import {
  intersectSpans,
  placeOf,
  uniteSpans,
  XSD,
  type Selection,
  type Span,
  type TermKey,
} from '../../../common/src/index.js'
import {
  argumentsOf,
  constantOf,
  isVariable,
  operandsOf,
  variableOf,
  type Expression,
  type Pattern,
  type Variable,
} from '../algebra/operations.js'
import { FUNCTIONS } from './functions.js'

type Condition = Expression<unknown>

const MIRRORED = new Map([
  ['<', '>'],
  ['<=', '>='],
  ['>', '<'],
  ['>=', '<='],
  ['=', '='],
  ['sameterm', 'sameterm'],
])

export interface Comparison<Inner> {
  left: Expression<Inner>
  operator: string
  right: Expression<Inner>
}

/** A comparison as it is written and the other way round. Empty for any other condition. */
export function readingsOf<Inner>(condition: Expression<Inner>): Comparison<Inner>[] {
  const mirrored = condition.type === 'call' ? MIRRORED.get(condition.name) : undefined
  if (condition.type !== 'call' || mirrored === undefined) return []
  const [left, right] = condition.args
  return [
    { left, operator: condition.name, right },
    { left: right, operator: mirrored, right: left },
  ]
}

const [FLOAT_STEP, LEAST_FLOAT, GREATEST_FLOAT] = [2 ** -23, 1e-44, 3e38]

/** The positions that a term may be equal to. A float is compared with other numbers at its own precision. */
export function spanAround(key: TermKey): Span | undefined {
  const place = placeOf(key)
  if (place === undefined) return undefined
  const { line, position } = place
  if (line === 'time') return { line, least: position, most: position }
  if (!key.endsWith(`^^${XSD}float`))
    return { line, least: Math.min(position, Math.fround(position)), most: Math.max(position, Math.fround(position)) }
  if (!Number.isFinite(position))
    return { line, least: Math.min(position, GREATEST_FLOAT), most: Math.max(position, -GREATEST_FLOAT) }
  const margin = Math.abs(position) * FLOAT_STEP + LEAST_FLOAT
  return { line, least: position - margin, most: position + margin }
}

function spanOfComparison({ left, operator, right }: Comparison<unknown>, variable: Variable): Span | undefined {
  const span = variableOf(left) === variable ? spanAround(constantOf(right) ?? '') : undefined
  if (span === undefined) return undefined
  return operator[0] === '<' ? { ...span, least: -Infinity } : operator[0] === '>' ? { ...span, most: Infinity } : span
}

/** Spans in which the variable's value lies wherever the condition holds. Undefined if it may be any value. */
function spansOf(condition: Condition, variable: Variable): readonly Span[] | undefined {
  if (condition.type !== 'call') return undefined
  const { name, args } = condition
  if (name === '&&') return spansWithin(args, variable)
  const choices =
    name === '||'
      ? operandsOf(name, condition).map((operand) => spansOf(operand, variable))
      : name === 'in' && variableOf(args[0]) === variable
        ? args.slice(1).map((member) => spanAround(constantOf(member) ?? ''))
        : [
            readingsOf(condition).reduce<Span | undefined>(
              (span, each) => span ?? spanOfComparison(each, variable),
              undefined,
            ),
          ]
  return choices.every((choice) => choice !== undefined) ? uniteSpans(choices.flat()) : undefined
}

export function spansWithin(conditions: readonly Condition[], variable: Variable): readonly Span[] | undefined {
  let spans: readonly Span[] | undefined
  for (const condition of conditions) spans = intersectSpans(spans, spansOf(condition, variable))
  return spans
}

/** The functions that give a result for some term that is no literal. Any other gives an error for one. */
const TAKE_ANY_TERM = new Set([
  ...['=', '!=', 'sameterm', 'str', 'isiri', 'isuri', 'isblank', 'isliteral', 'isnumeric', 'istriple', 'haslang'],
  ...['haslangdir', 'strdt', 'triple', 'subject', 'predicate', 'object', `${XSD}string`],
])

/** Whether an expression is an error wherever the variable is unbound or, with `unlessLiteral`, is no literal. */
function failsWithout(expression: Condition, variable: Variable, unlessLiteral: boolean): boolean {
  if (expression.type !== 'call') return !unlessLiteral && variableOf(expression) === variable
  const { name, args } = expression
  if (!FUNCTIONS.has(name)) return false
  return args.some(
    (argument) =>
      failsWithout(argument, variable, unlessLiteral) ||
      (unlessLiteral && !TAKE_ANY_TERM.has(name) && variableOf(argument) === variable),
  )
}

function requires(condition: Condition, test: (operand: Condition) => boolean): boolean {
  if (argumentsOf(condition, '&&')) return operandsOf('&&', condition).some((each) => requires(each, test))
  if (argumentsOf(condition, '||')) return operandsOf('||', condition).every((each) => requires(each, test))
  return test(condition)
}

const isTestOf = (condition: Condition, name: string, variable: Variable): boolean =>
  argumentsOf(condition, name)?.some((argument, at) => at === 0 && variableOf(argument) === variable) ?? false

/** Whether a condition holds only where the variable is bound. */
export const requiresBound = (condition: Condition, variable: Variable): boolean =>
  requires(
    condition,
    (each) =>
      isTestOf(each, 'bound', variable) || isTestOf(each, 'in', variable) || failsWithout(each, variable, false),
  )

/** Whether a condition is just `isLiteral` of the variable. */
export const isLiteralTest = (condition: Condition, variable: Variable): boolean =>
  isTestOf(condition, 'isliteral', variable)

/** Whether a condition holds only where the variable is a literal. */
export const requiresLiteral = (condition: Condition, variable: Variable): boolean =>
  requires(
    condition,
    (each) =>
      isLiteralTest(each, variable) ||
      isTestOf(each, 'isnumeric', variable) ||
      failsWithout(each, variable, true) ||
      readingsOf(each).some(({ left, right }) => variableOf(left) === variable && constantOf(right)?.[0] === '"'),
  )

/** Whether `restricted` can make anything of a filter. */
export const restrictsObjects = (filter: Condition, [, , object]: Pattern): boolean =>
  isVariable(object) && (requiresLiteral(filter, object) || spansOf(filter, object) !== undefined)

/** A selection with what some filters on its pattern show of its objects. */
export function restricted(selection: Selection, [, , object]: Pattern, filters: readonly Condition[] = []): Selection {
  if (filters.length === 0 || !isVariable(object)) return selection
  const spans = intersectSpans(selection.spans, spansWithin(filters, object))
  const literalsOnly = spans !== undefined || filters.some((filter) => requiresLiteral(filter, object))
  return { ...selection, spans, literalsOnly }
}
