/** The XSD constructor functions (SPARQL 1.1 Query, section 17.5). */
import { literalKey, literalParts, XSD } from '../../common/src/index.js'
import { Decimal, floating, formatNumber, integer, parseNumber, toDecimal, toDouble, type Numeric } from './numbers.js'
import {
  fromBoolean,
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
  if (typeof number.value === 'number' && !Number.isFinite(number.value)) return undefined
  const value = toDecimal(number)
  return kind === 'decimal' ? { kind, value } : integer(BigInt(value.round(0, Decimal.roundDown).toFixed()))
}

const toNumber =
  (kind: Numeric['kind']) =>
  (value: Value): Outcome => {
    if (isSimple(value)) return fromNumber(parseNumber(value.text.trim(), XSD + kind))
    if (value.type === 'boolean') return fromNumber(convert(integer(Number(value.truth)), kind))
    return value.type === 'number' ? fromNumber(convert(value.number, kind)) : undefined
  }

/** XPath writes a floating-point number without an exponent between a millionth and a million. */
function numberAsText(number: Numeric): string {
  const size = Math.abs(toDouble(number))
  return size === 0 || (size >= 1e-6 && size < 1e6) ? toDecimal(number).toFixed() : formatNumber(number)
}

function toText(value: Value): Outcome {
  if (value.type === 'number') return fromText(numberAsText(value.number))
  const text = value.type === 'boolean' ? String(value.truth) : lexicalForm(value)
  return text === undefined ? undefined : fromText(text)
}

function reread(text: string, type: 'boolean' | 'dateTime' | 'date'): Outcome {
  const value = valueOf(literalKey(text.trim(), XSD + type))
  return value.type === type ? value : undefined
}

function toBoolean(value: Value): Outcome {
  if (isSimple(value)) return fromBoolean(truthOf(reread(value.text, 'boolean')))
  return value.type === 'boolean' || value.type === 'number' ? fromBoolean(truthOf(value)) : undefined
}

const toMoment =
  (type: 'dateTime' | 'date') =>
  (value: Value): Outcome => {
    if (isSimple(value)) return reread(value.text, type)
    if (!('moment' in value)) return undefined
    if (value.type === type) return value
    const { year, month, day, zone } = value.moment
    const digits = [Math.abs(year), month, day].map((part, at) => String(part).padStart(at === 0 ? 4 : 2, '0'))
    return reread(`${year < 0 ? '-' : ''}${digits.join('-')}${type === 'date' ? '' : 'T00:00:00'}${zone}`, type)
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
  ...(['dateTime', 'date'] as const).map((type) => [XSD + type, toMoment(type)] as const),
  ...BOUNDED_INTEGERS.map((name) => [XSD + name, toBoundedInteger(name)] as const),
])
