/**
 * A subplan's operation as JSON, for sending. The form has no GRAPH, no SERVICE and no view. So whatever another peer
 * writes in it can read only the graph that it is run on.
 */
import * as v from 'valibot'
import { entry, isKey } from '../../../common/src/index.js'
import { isVariable, type Expression, type Operation } from '../algebra/operations.js'
import { bottomUp, operationsIn } from '../algebra/traversal.js'
import { Declined } from '../execution/distribution.js'
import { isPortable } from '../expressions/portable.js'

export const MOST_PATTERNS = 128
const MOST_OPERATIONS = 1_024
const MOST_CHARACTERS = 2 ** 20

const variable = v.pipe(v.string(), v.check(isVariable))
const node = v.pipe(
  v.string(),
  v.check((text) => isVariable(text) || isKey(text)),
)
const cell = v.pipe(
  v.string(),
  v.check((text) => text === '' || isKey(text)),
)
const variables = v.array(variable)
const expression = v.custom<Expression>(isPortable)
const inner = v.lazy((): v.GenericSchema => OPERATION)
const inputs = v.pipe(v.array(inner), v.nonEmpty())
const aggregate = v.strictObject({
  variable,
  name: v.picklist(['count', 'sum', 'avg', 'min', 'max', 'sample', 'group_concat']),
  argument: v.optional(expression),
  distinct: v.boolean(),
  separator: v.string(),
})

/** A field of a later release may change the meaning, so an operation that has one is refused. */
const FIELDS: Record<string, v.ObjectEntries> = {
  bgp: { patterns: v.array(v.strictTuple([node, node, node])), filters: v.array(expression) },
  values: { variables, rows: v.array(v.array(cell)) },
  join: { inputs },
  union: { inputs },
  optional: { input: inner, right: inner, condition: v.optional(expression) },
  minus: { input: inner, right: inner },
  semijoin: { input: inner, right: inner, condition: v.optional(expression), negated: v.boolean() },
  filter: { input: inner, condition: expression },
  extend: { input: inner, bindings: v.array(v.strictTuple([variable, expression])) },
  group: { input: inner, keys: variables, aggregates: v.array(aggregate) },
  order: {
    input: inner,
    keys: v.pipe(v.array(v.strictObject({ expression, descending: v.boolean() })), v.nonEmpty()),
    limit: v.pipe(v.number(), v.integer(), v.minValue(0)),
  },
  extremes: { input: inner, keys: variables, variable, greatest: v.boolean(), keepsRows: v.optional(v.literal(true)) },
  project: { input: inner, variables },
  distinct: { input: inner },
}

const SCHEMAS = new Map<unknown, v.GenericSchema>(
  Object.entries(FIELDS).map(([type, fields]) => [type, v.strictObject({ type: v.string(), ...fields })]),
)
const OPERATION: v.GenericSchema = v.lazy(
  (value) => SCHEMAS.get((value as { type?: unknown } | null)?.type) ?? v.never(),
)

const WRITTEN = new WeakMap<Operation, string>()

export const writeOperation = (operation: Operation): string =>
  entry(WRITTEN, operation, () =>
    JSON.stringify(operation, (name, value: unknown) =>
      name === 'tripleTerms' || name === 'pinned' ? undefined : value,
    ),
  )

const revived = (operation: Operation): Operation =>
  bottomUp(operation, (each) => (each.type === 'bgp' ? { ...each, tripleTerms: new Map(), pinned: new Set() } : each))

/** For a text that this peer wrote. */
export const readOwnOperation = (text: string): Operation => revived(JSON.parse(text) as Operation)

/** For a text from another peer. It throws `Declined` unless that is well formed and within the limits. */
export function readOperation(text: string): Operation {
  try {
    const parsed: unknown = text.length <= MOST_CHARACTERS ? JSON.parse(text) : undefined
    if (v.is(OPERATION, parsed)) {
      const all = operationsIn(parsed as Operation)
      const patterns = all.flatMap((each) => (each.type === 'bgp' ? each.patterns : []))
      const isRagged = (each: Operation): boolean =>
        each.type === 'values' && each.rows.some((row) => row.length !== each.variables.length)
      if (all.length <= MOST_OPERATIONS && patterns.length <= MOST_PATTERNS && !all.some(isRagged))
        return revived(parsed as Operation)
    }
  } catch (error) {
    if (!(error instanceof SyntaxError || error instanceof RangeError)) throw error
  }
  throw new Declined('the subplan is malformed, or too large, or of a later release')
}
