/** The XSD constructor functions (SPARQL 1.1 Query, section 17.5). */
import { literalKey, literalParts, MAX_DIGITS, XSD } from '../../../common/src/index.js'
import { formatDecimal, truncate } from './decimals.js'
import { DURATION_KINDS, durationOf, type DurationKind } from './durations.js'
import { hasField, MOMENT_KINDS, momentOf, type MomentKind } from './moments.js'
import { floating, formatNumber, integer, parseNumberAs, toDecimal, toDouble, type Numeric } from './numbers.js'
import {
  fromBoolean,
  fromDuration,
  fromMoment,
  fromNumber,
  fromText,
  isSimple,
  lexicalForm,
  truthOf,
  valueOf,
  type Outcome,
  type Value,
} from './values.js'

function convert(number: Numeric, kind: Numeric['kind']): Numeric | undefined {
  if (kind === 'float' || kind === 'double') return floating(kind, toDouble(number))
  const value = toDecimal(number)
  return value && (kind === 'decimal' ? { kind, value } : integer(truncate(value)))
}

/** A string is cast by reading it as a literal of the type. */
const reread = (value: Value, name: string): Value =>
  isSimple(value) ? valueOf(literalKey(value.text.trim(), XSD + name)) : value

const toNumber =
  (kind: Numeric['kind']) =>
  (given: Value): Outcome => {
    if (isSimple(given) && given.text.length <= MAX_DIGITS) return fromNumber(parseNumberAs(given.text.trim(), kind))
    const value = reread(given, kind)
    if (value.type === 'boolean') return fromNumber(convert(integer(Number(value.truth)), kind))
    return value.type === 'number' ? fromNumber(convert(value.number, kind)) : undefined
  }

/** XPath writes a floating-point number without an exponent between a millionth and a million. */
function numberAsText(number: Numeric): string {
  const size = Math.abs(toDouble(number))
  const plain = size === 0 || (size >= 1e-6 && size < 1e6) ? toDecimal(number) : undefined
  return plain ? formatDecimal(plain) : formatNumber(number)
}

function toText(value: Value): Outcome {
  if (value.type === 'number') return fromText(numberAsText(value.number))
  const text = value.type === 'boolean' ? String(value.truth) : lexicalForm(value)
  return text === undefined ? undefined : fromText(text)
}

function toBoolean(given: Value): Outcome {
  const value = reread(given, 'boolean')
  return value.type === 'boolean' || value.type === 'number' ? fromBoolean(truthOf(value)) : undefined
}

/** A cast may drop fields. The only one that it may add is a date's time of day, which is midnight. */
const toMoment =
  (kind: MomentKind) =>
  (given: Value): Outcome => {
    const value = reread(given, kind)
    if (value.type !== 'moment') return undefined
    const { moment } = value
    const isKnown =
      (kind === 'dateTime' && moment.kind === 'date') ||
      (['y', 'm', 'd', 't'] as const).every((field) => !hasField(kind, field) || hasField(moment.kind, field))
    return isKnown ? fromMoment(momentOf(kind, moment, moment.zone)) : undefined
  }

const toDuration =
  (kind: DurationKind) =>
  (given: Value): Outcome => {
    const value = reread(given, kind)
    if (value.type !== 'duration') return undefined
    return fromDuration(durationOf(kind, value.duration.months, value.duration.seconds))
  }

/** A type derived from xsd:integer keeps its name, and refuses a value outside its range. */
const toBoundedInteger =
  (name: string) =>
  (value: Value): Outcome => {
    const whole = toNumber('integer')(value)
    const cast = whole && valueOf(literalKey(literalParts(whole.key).value, XSD + name))
    return cast?.type === 'number' ? cast : undefined
  }

const BOUNDED_INTEGERS = ['long', 'int', 'short', 'byte', 'nonNegativeInteger', 'positiveInteger']

export const CASTS = new Map<string, (value: Value) => Outcome>([
  [`${XSD}string`, toText],
  [`${XSD}boolean`, toBoolean],
  ...(['integer', 'decimal', 'float', 'double'] as const).map((kind) => [XSD + kind, toNumber(kind)] as const),
  ...MOMENT_KINDS.map((kind) => [XSD + kind, toMoment(kind)] as const),
  ...DURATION_KINDS.map((kind) => [XSD + kind, toDuration(kind)] as const),
  ...BOUNDED_INTEGERS.map((name) => [XSD + name, toBoundedInteger(name)] as const),
])
