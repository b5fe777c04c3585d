/** Numbers and dates as positions on two lines, which is the order that the store keeps them in. */
import {
  CYCLE_DAYS,
  daysIntoCycle,
  DECIMAL_FORM,
  FIELD_FORMS,
  FLOATING_FORM,
  INTEGER_FORM,
  INTEGER_RANGES,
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

/** Further digits of a second cannot move a position past another. */
const FRACTION_DIGITS = 400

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
    const [whole, fraction] = [days * 86_400 + ofDay, seconds.slice(3, 3 + FRACTION_DIGITS)]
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
  if (end < 1 || !key.startsWith(TYPED, end)) return undefined
  const measure = MEASURES.get(key.slice(end + TYPED.length))
  if (measure === undefined) return undefined
  const position = measure[1](key.slice(1, end))
  // Adding zero turns -0 into 0.
  return Number.isNaN(position) ? undefined : { line: measure[0], position: position + 0 }
}

/** The store rounds positions, so spans that are nearer than this share of their size could give one triple twice. */
const TOUCHING = 2 ** -48

/** Spans that are sorted and lie apart, and that cover the given ones. */
export function uniteSpans(spans: readonly Span[]): Span[] {
  const united: Span[] = []
  const sorted = spans
    .filter(({ least, most }) => least <= most)
    .sort((a, b) => (a.line === b.line ? Math.sign(a.least - b.least) || 0 : a.line < b.line ? -1 : 1))
  for (const span of sorted) {
    const last = united.at(-1)
    const isApart =
      last?.line !== span.line ||
      span.least - last.most > Math.min(Number.MAX_VALUE, Math.abs(span.least) * TOUCHING + 1e-300)
    if (isApart) united.push({ ...span })
    else last.most = Math.max(last.most, span.most)
  }
  return united
}

/** Both are as `uniteSpans` gives them. Undefined stands for every term, on a line or not. */
export function intersectSpans(
  ours: readonly Span[] | undefined,
  theirs: readonly Span[] | undefined,
): readonly Span[] | undefined {
  if (ours === undefined || theirs === undefined) return ours ?? theirs
  const both: Span[] = []
  for (let [i, j] = [0, 0]; i < ours.length && j < theirs.length;) {
    const [a, b] = [ours[i], theirs[j]]
    const [least, most] = [Math.max(a.least, b.least), Math.min(a.most, b.most)]
    if (a.line === b.line && least <= most) both.push({ line: a.line, least, most })
    if (a.line === b.line ? a.most < b.most : a.line < b.line) i++
    else j++
  }
  return both
}
