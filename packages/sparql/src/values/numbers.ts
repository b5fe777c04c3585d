/** XSD numbers: their lexical forms, and arithmetic with type promotion (XPath Functions and Operators, section 4). */
import { DECIMAL_FORM, FLOATING_FORM, INTEGER_FORM, INTEGER_RANGES, XSD } from '../../../common/src/index.js'
import * as decimals from './decimals.js'
import type { Decimal } from './decimals.js'

/** Integers and decimals are exact. */
export type Numeric =
  { kind: 'integer'; value: bigint } | { kind: 'decimal'; value: Decimal } | { kind: 'float' | 'double'; value: number }

const localName = (datatype: string): string => (datatype.startsWith(XSD) ? datatype.slice(XSD.length) : '')

export function isNumericType(datatype: string): boolean {
  const name = localName(datatype)
  return name === 'decimal' || name === 'double' || name === 'float' || INTEGER_RANGES.has(name)
}

/** Undefined if the text is not in the datatype's lexical space. */
export const parseNumber = (text: string, datatype: string): Numeric | undefined =>
  parseNumberAs(text, localName(datatype))

/** @param name The datatype's local name. */
export function parseNumberAs(text: string, name: string): Numeric | undefined {
  if (name === 'decimal')
    return DECIMAL_FORM.test(text) ? { kind: name, value: decimals.parseDecimal(text) } : undefined
  if (name === 'double' || name === 'float') {
    return FLOATING_FORM.test(text)
      ? floating(name, Number(text.endsWith('F') ? text.replace('INF', 'Infinity') : text))
      : undefined
  }
  const range = INTEGER_RANGES.get(name)
  if (range === undefined || !INTEGER_FORM.test(text)) return undefined
  const value = BigInt(text)
  return value >= range[0] && value <= range[1] ? { kind: 'integer', value } : undefined
}

export const integer = (value: number | bigint): Numeric => ({ kind: 'integer', value: BigInt(value) })

export const floating = (kind: 'float' | 'double', value: number): Numeric => ({
  kind,
  value: kind === 'float' ? Math.fround(value) : value,
})

/** The shortest number that reads back as the same float, so that 0.1f is not written 0.10000000149. */
export function shortest({ kind, value }: { kind: 'float' | 'double'; value: number }): number {
  for (let digits = 1; kind === 'float' && digits < 9; digits++) {
    const rounded = Number(value.toPrecision(digits))
    if (Math.fround(rounded) === value) return rounded
  }
  return value
}

/** The canonical lexical form. */
export function formatNumber(number: Numeric): string {
  if (number.kind === 'integer') return number.value.toString()
  if (number.kind === 'decimal') return decimals.formatDecimal(number.value)
  const { value } = number
  if (!Number.isFinite(value)) return String(value).replace('Infinity', 'INF')
  const [mantissa, exponent] = shortest(number).toExponential().split('e')
  return `${Object.is(value, -0) ? '-' : ''}${mantissa.includes('.') ? mantissa : `${mantissa}.0`}E${Number(exponent)}`
}

const SAFE = BigInt(Number.MAX_SAFE_INTEGER)
const EXACT_POWERS = Array.from({ length: 23 }, (_, exponent) => Number(`1e${exponent}`))

export function toDouble({ value }: Numeric): number {
  if (typeof value !== 'object') return Number(value)
  const { units, scale } = value
  // A quotient of two exact doubles is rounded correctly.
  return scale < EXACT_POWERS.length && units <= SAFE && units >= -SAFE
    ? Number(units) / EXACT_POWERS[scale]
    : Number(`${units}e-${scale}`)
}

const SHORT = 10n ** 60n

/** Whether a number's text is surely far within the limit on digits. */
export function isShort({ value }: Numeric): boolean {
  if (typeof value === 'number') return true
  const units = typeof value === 'object' ? value.units : value
  return units < SHORT && units > -SHORT && (typeof value !== 'object' || value.scale < 60)
}

const exact = (number: Numeric): Decimal =>
  number.kind === 'decimal'
    ? number.value
    : number.kind === 'integer'
      ? decimals.whole(number.value)
      : decimals.decimalOf(shortest(number))

/** Undefined for NaN and the infinities. */
export const toDecimal = (number: Numeric): Decimal | undefined =>
  typeof number.value === 'number' && !Number.isFinite(number.value) ? undefined : exact(number)

function widest({ kind: a }: Numeric, { kind: b }: Numeric): Numeric['kind'] {
  if (a === b) return a
  return a === 'double' || b === 'double' ? 'double' : a === 'float' || b === 'float' ? 'float' : 'decimal'
}

const promoted = (kind: 'float' | 'double', number: Numeric): number =>
  kind === 'float' ? Math.fround(toDouble(number)) : toDouble(number)

/** Negative, zero or positive; NaN if either is NaN. */
export function compareNumbers(a: Numeric, b: Numeric): number {
  if (a.kind === 'integer' && b.kind === 'integer') return decimals.compareIntegers(a.value, b.value)
  const kind = widest(a, b)
  if (kind === 'integer' || kind === 'decimal') return decimals.compareDecimals(exact(a), exact(b))
  const x = promoted(kind, a)
  const y = promoted(kind, b)
  return x === y ? 0 : x - y
}

const DECIMAL_OPERATIONS = { '+': decimals.plus, '-': decimals.minus, '*': decimals.times, '/': decimals.divided }
export type Arithmetic = keyof typeof DECIMAL_OPERATIONS

/** Undefined for an exact division by zero. */
export function calculate(operator: Arithmetic, a: Numeric, b: Numeric): Numeric | undefined {
  if (a.kind === 'integer' && b.kind === 'integer' && operator !== '/') {
    return integer(operator === '+' ? a.value + b.value : operator === '-' ? a.value - b.value : a.value * b.value)
  }
  const kind = widest(a, b)
  if (kind === 'integer' || kind === 'decimal') {
    const value = DECIMAL_OPERATIONS[operator](exact(a), exact(b))
    return value && { kind: 'decimal', value }
  }
  const x = promoted(kind, a)
  const y = promoted(kind, b)
  return floating(kind, operator === '+' ? x + y : operator === '-' ? x - y : operator === '*' ? x * y : x / y)
}

export function negated(number: Numeric): Numeric {
  if (number.kind === 'integer') return integer(-number.value)
  return number.kind === 'decimal'
    ? { ...number, value: decimals.opposite(number.value) }
    : { ...number, value: -number.value }
}

export const absolute = (number: Numeric): Numeric =>
  compareNumbers(number, integer(0)) < 0 ? negated(number) : number

/** To a whole number of the same type. `round` takes a half upwards. */
export function rounded(way: 'floor' | 'ceil' | 'round', number: Numeric): Numeric {
  if (number.kind === 'integer') return number
  if (number.kind !== 'decimal') return floating(number.kind, Math[way](number.value))
  return { kind: 'decimal', value: decimals.whole(decimals[way](number.value)) }
}
