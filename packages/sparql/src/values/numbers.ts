/** XSD numbers: their lexical forms, and arithmetic with type promotion (XPath Functions and Operators, section 4). */
import * as decimals from './decimals.js'
import { XSD } from '../../../common/src/index.js'
import type { Decimal } from './decimals.js'

/** Integers and decimals are exact. */
export type Numeric =
  { kind: 'integer'; value: bigint } | { kind: 'decimal'; value: Decimal } | { kind: 'float' | 'double'; value: number }

const INTEGER = /^[+-]?\d+$/
const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)$/
const FLOATING = /^(?:[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?|[+-]?INF|NaN)$/

const signed = (bits: bigint): [bigint, bigint] => [-(2n ** (bits - 1n)), 2n ** (bits - 1n) - 1n]
const unsigned = (bits: bigint): [bigint, bigint] => [0n, 2n ** bits - 1n]
const INTEGER_RANGES = new Map<string, [least: bigint | number, most: bigint | number]>([
  ['integer', [-Infinity, Infinity]],
  ['nonPositiveInteger', [-Infinity, 0]],
  ['negativeInteger', [-Infinity, -1]],
  ['nonNegativeInteger', [0, Infinity]],
  ['positiveInteger', [1, Infinity]],
  ['long', signed(64n)],
  ['int', signed(32n)],
  ['short', signed(16n)],
  ['byte', signed(8n)],
  ['unsignedLong', unsigned(64n)],
  ['unsignedInt', unsigned(32n)],
  ['unsignedShort', unsigned(16n)],
  ['unsignedByte', unsigned(8n)],
])

const localName = (datatype: string): string => (datatype.startsWith(XSD) ? datatype.slice(XSD.length) : '')

export function isNumericType(datatype: string): boolean {
  const name = localName(datatype)
  return name === 'decimal' || name === 'double' || name === 'float' || INTEGER_RANGES.has(name)
}

/** Undefined if the text is not in the datatype's lexical space. */
export function parseNumber(text: string, datatype: string): Numeric | undefined {
  const name = localName(datatype)
  if (name === 'decimal') return DECIMAL.test(text) ? { kind: name, value: decimals.parseDecimal(text) } : undefined
  if (name === 'double' || name === 'float') {
    return FLOATING.test(text) ? floating(name, Number(text.replace('INF', 'Infinity'))) : undefined
  }
  const range = INTEGER_RANGES.get(name)
  if (range === undefined || !INTEGER.test(text)) return undefined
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

export const toDouble = ({ value }: Numeric): number =>
  Number(typeof value === 'object' ? `${value.units}e-${value.scale}` : value)

const exact = (number: Numeric): Decimal =>
  number.kind === 'decimal'
    ? number.value
    : number.kind === 'integer'
      ? decimals.whole(number.value)
      : decimals.decimalOf(shortest(number))

/** Undefined for NaN and the infinities. */
export const toDecimal = (number: Numeric): Decimal | undefined =>
  typeof number.value === 'number' && !Number.isFinite(number.value) ? undefined : exact(number)

function widest(a: Numeric, b: Numeric): Numeric['kind'] {
  const either = (kind: Numeric['kind']): boolean => a.kind === kind || b.kind === kind
  return either('double') ? 'double' : either('float') ? 'float' : either('decimal') ? 'decimal' : 'integer'
}

const promoted = (kind: 'float' | 'double', number: Numeric): number =>
  kind === 'float' ? Math.fround(toDouble(number)) : toDouble(number)

/** Negative, zero or positive; NaN if either is NaN. */
export function compareNumbers(a: Numeric, b: Numeric): number {
  if (a.kind === 'integer' && b.kind === 'integer') return decimals.compareIntegers(a.value, b.value)
  const kind = widest(a, b)
  if (kind === 'integer' || kind === 'decimal') return decimals.compareDecimals(exact(a), exact(b))
  const [x, y] = [promoted(kind, a), promoted(kind, b)]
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
  const [x, y] = [promoted(kind, a), promoted(kind, b)]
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
