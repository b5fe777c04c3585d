/** Numbers and dates as positions on two lines, which is the order that the store keeps them in. */
import {
  CYCLE_DAYS,
  daysIntoCycle,
  DECIMAL_FORM,
  FIELD_FORMS,
  FLOATING_FORM,
  INTEGER_FORM,
  INTEGER_RANGES,
  MAX_DIGITS,
  offsetOf,
  ZONE_FORM,
} from './lexical-forms.js'
import type { TermKey } from './terms.js'
import { XSD } from './vocabulary.js'

export type Line = 'number' | 'time'

/** A stretch of a line. Both ends belong to it, and either may be infinite. */
export interface Span {
  line: Line
  least: number
  most: number
}

/** Gives NaN for a text that is not in its datatype's lexical space. */
type Measure = (text: string) => number

const floating: Measure = (text) => (FLOATING_FORM.test(text) ? Number(text.replace('INF', 'Infinity')) : NaN)

const integerBetween =
  (least: bigint | number, most: bigint | number): Measure =>
  (text) => {
    if (!INTEGER_FORM.test(text)) return NaN
    const nearest = Number(text)
    const exact = Number.isSafeInteger(nearest) || !Number.isFinite(nearest) ? nearest : BigInt(text)
    return exact >= least && exact <= most ? nearest : NaN
  }

function instantBy(fields: string): Measure {
  const form = new RegExp(`^${fields}${ZONE_FORM}$`)
  return (text) => {
    const parts: Partial<Record<string, string>> | undefined = form.exec(text)?.groups
    if (parts === undefined) return NaN
    const { year = '', month = '1', day = '1', hours = '0', minutes = '0', seconds = '0', zone = '' } = parts
    if (hours === '24' && /[1-9]/.test(minutes + seconds)) return NaN
    // A year may have more digits than a double holds, but its last four say where it lies in its cycle.
    const inCycle = (10_000 + (year.startsWith('-') ? -1 : 1) * Number(year.slice(-4))) % 400
    const daysIn = daysIntoCycle(inCycle, Number(month)) + Number(day) - 1
    if (daysIn >= daysIntoCycle(inCycle, Number(month) + 1)) return NaN

    const days = ((Number(year) - inCycle) / 400) * CYCLE_DAYS + daysIn
    const ofDay = (Number(hours) * 60 + Number(minutes) - offsetOf(zone)) * 60 + Number(seconds.slice(0, 2))
    const [whole, fraction] = [days * 86_400 + ofDay, seconds.slice(3)]
    if (fraction === '' || !Number.isSafeInteger(whole)) return whole
    if (whole >= 0) return Number(`${whole}.${fraction}`)
    return Number(`${BigInt(whole) * 10n ** BigInt(fraction.length) + BigInt(fraction)}e-${fraction.length}`)
  }
}

const { y, m, d, t } = FIELD_FORMS

/** By the local names of the datatypes. */
const MEASURES = new Map<string, readonly [Line, Measure]>([
  ...Array.from(INTEGER_RANGES, ([name, range]) => [name, ['number', integerBetween(...range)]] as const),
  ['decimal', ['number', (text) => (DECIMAL_FORM.test(text) ? Number(text) : NaN)]],
  ['double', ['number', floating]],
  ['float', ['number', (text) => Math.fround(floating(text))]],
  ['gYear', ['time', instantBy(y)]],
  ['gYearMonth', ['time', instantBy(`${y}-${m}`)]],
  ['date', ['time', instantBy(`${y}-${m}-${d}`)]],
  ['dateTime', ['time', instantBy(`${y}-${m}-${d}T${t}`)]],
  ['dateTimeStamp', ['time', instantBy(`${y}-${m}-${d}T${t}`)]],
])

const TYPED = `"^^${XSD}`

/**
 * Where a term lies. A number lies at its nearest double. A year, month, date or dateTime lies at its start, in seconds
 * since 0000-01-01T00:00:00Z, and is read as UTC if it has no zone. Other terms, NaN and ill-formed literals lie nowhere.
 */
export function placeOf(key: TermKey): { line: Line; position: number } | undefined {
  const end = key.startsWith('"') ? key.lastIndexOf('"') : -1
  if (end < 1 || end - 1 > MAX_DIGITS || !key.startsWith(TYPED, end)) return undefined
  const measure = MEASURES.get(key.slice(end + TYPED.length))
  if (measure === undefined) return undefined
  const position = measure[1](key.slice(1, end))
  // Adding zero turns -0 into 0.
  return Number.isNaN(position) ? undefined : { line: measure[0], position: position + 0 }
}
