/** How XSD numbers, dates and times are written (XML Schema 1.1, part 2, sections 3.3 and 3.4). */

/** Arithmetic on numbers of this length, and writing them out, takes some milliseconds. */
export const MAX_DIGITS = 100_000

export const INTEGER_FORM = /^[+-]?\d+$/
export const DECIMAL_FORM = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)$/
export const FLOATING_FORM = /^(?:[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?|[+-]?INF|NaN)$/

type Range = readonly [least: bigint | number, most: bigint | number]

const signed = (bits: bigint): Range => [-(2n ** (bits - 1n)), 2n ** (bits - 1n) - 1n]
const unsigned = (bits: bigint): Range => [0n, 2n ** bits - 1n]

/** xsd:integer and the types derived from it, by their local names. */
export const INTEGER_RANGES: ReadonlyMap<string, Range> = new Map([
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

/** Patterns for the year, month, day and time of day. They admit 30 February and 24:30:00. */
export const FIELD_FORMS = {
  y: String.raw`(?<year>-?(?:[1-9]\d{4,}|\d{4}))`,
  m: '(?<month>0[1-9]|1[0-2])',
  d: String.raw`(?<day>0[1-9]|[12]\d|3[01])`,
  t: String.raw`(?<hours>[01]\d|2[0-4]):(?<minutes>[0-5]\d):(?<seconds>[0-5]\d(?:\.\d+)?)`,
}
export const ZONE_FORM = String.raw`(?<zone>Z|[+-](?:(?:0\d|1[0-3]):[0-5]\d|14:00))?`

/** Minutes ahead of UTC; 0 if there is no zone. */
export const offsetOf = (zone: string): number =>
  zone.length > 1 ? (zone.startsWith('-') ? -1 : 1) * (Number(zone.slice(1, 3)) * 60 + Number(zone.slice(4))) : 0

/** The calendar repeats in cycles of 400 years, which have this many days. */
export const CYCLE_DAYS = 146_097
const DAYS_BEFORE_MONTH = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365]

const isLeap = (year: number): boolean => year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0)

/** Days from the start of a cycle to the start of a month in it. The month may be 13. */
export function daysIntoCycle(year: number, month: number): number {
  const leapDays = Math.ceil(year / 4) - Math.ceil(year / 100) + Math.ceil(year / 400)
  return 365 * year + leapDays + DAYS_BEFORE_MONTH[month - 1] + Number(month > 2 && isLeap(year))
}
