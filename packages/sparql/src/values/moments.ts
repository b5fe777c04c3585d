/**
 * The eight XSD types of dates and times (XML Schema 1.1, part 2, sections 3.3.7 to 3.3.14), for any year.
 * The calendar is the proleptic Gregorian one, in which the year 0000 is 1 BCE.
 */
import {
  CYCLE_DAYS as DAYS_IN_CYCLE,
  daysIntoCycle,
  FIELD_FORMS,
  offsetOf,
  ZONE_FORM,
} from '../../../common/src/index.js'
import {
  compareDecimals,
  floor,
  floorDivide,
  formatDecimal,
  magnitude,
  minus,
  parseDecimal,
  plus,
  whole,
  type Decimal,
} from './decimals.js'

/** How each type is written: year, month, day, and `t` for the time of day. */
const LAYOUTS = {
  gYear: 'y',
  gYearMonth: 'y-m',
  date: 'y-m-d',
  dateTime: 'y-m-dTt',
  gMonth: '--m',
  gMonthDay: '--m-d',
  gDay: '---d',
  time: 't',
} as const
export type MomentKind = keyof typeof LAYOUTS
export type Field = 'y' | 'm' | 'd' | 't'

export const MOMENT_KINDS = Object.keys(LAYOUTS) as MomentKind[]
export const hasField = (kind: MomentKind, field: Field): boolean => LAYOUTS[kind].includes(field)

interface Day {
  year: bigint
  month: number
  day: number
}

/** As read on a local clock. A field that the type lacks has its value in `ORIGIN`. */
interface Fields extends Day {
  hours: number
  minutes: number
  seconds: Decimal
}

export interface Moment extends Fields {
  kind: MomentKind
  /** `Z`, `+hh:mm`, `-hh:mm`, or empty. */
  zone: string
  /** When it starts, in seconds since 0000-01-01T00:00:00Z. Without a zone it is read as UTC. */
  instant: Decimal
}

/** In a leap year and a month of 31 days, so that --02-29 and ---31 exist. */
const ORIGIN: Fields = { year: 1972n, month: 1, day: 1, hours: 0, minutes: 0, seconds: whole(0) }

const DAY_SECONDS = 86_400n
const CYCLE_DAYS = BigInt(DAYS_IN_CYCLE)

function daysInMonth(year: bigint, month: number): number {
  const inCycle = Number(((year % 400n) + 400n) % 400n)
  return daysIntoCycle(inCycle, month + 1) - daysIntoCycle(inCycle, month)
}

function dayNumber({ year, month, day }: Day): bigint {
  const cycles = floorDivide(year, 400n)
  return cycles * CYCLE_DAYS + BigInt(daysIntoCycle(Number(year - cycles * 400n), month) + day - 1)
}

function dayAt(number: bigint): Day {
  const cycles = floorDivide(number, CYCLE_DAYS)
  const days = Number(number - cycles * CYCLE_DAYS)
  let [year, month] = [Math.floor(days / 365), 12]
  while (daysIntoCycle(year, 1) > days) year--
  while (daysIntoCycle(year, month) > days) month--
  return { year: cycles * 400n + BigInt(year), month, day: days - daysIntoCycle(year, month) + 1 }
}

const localSeconds = (fields: Fields, offset = 0): Decimal =>
  plus(
    whole(dayNumber(fields) * DAY_SECONDS + BigInt(fields.hours * 3600 + (fields.minutes - offset) * 60)),
    fields.seconds,
  )

function fieldsAt(local: Decimal): Fields {
  const minutes = floorDivide(floor(local), 60n)
  const days = floorDivide(minutes, 1440n)
  const ofDay = Number(minutes - days * 1440n)
  const seconds = minus(local, whole(minutes * 60n))
  return { ...dayAt(days), hours: Math.floor(ofDay / 60), minutes: ofDay % 60, seconds }
}

const padded = (value: number | bigint, digits = 2): string => String(value).padStart(digits, '0')

function zoneAt(offset: number): string {
  const size = Math.abs(offset)
  return offset === 0 ? 'Z' : `${offset < 0 ? '-' : '+'}${padded(Math.floor(size / 60))}:${padded(size % 60)}`
}

/** Keeps those of the fields that the type has. */
export function momentOf(kind: MomentKind, fields: Fields, zone: string): Moment {
  const { year } = hasField(kind, 'y') ? fields : ORIGIN
  const { month } = hasField(kind, 'm') ? fields : ORIGIN
  const { day } = hasField(kind, 'd') ? fields : ORIGIN
  const { hours, minutes, seconds } = hasField(kind, 't') ? fields : ORIGIN
  const instant = localSeconds({ year, month, day, hours, minutes, seconds }, offsetOf(zone))
  return { kind, year, month, day, hours, minutes, seconds, zone, instant }
}

const spelt = (kind: MomentKind, fields: Record<Field, string>): string =>
  LAYOUTS[kind].replace(/[ymdt]/g, (field) => fields[field as Field])

const FORMS = new Map(MOMENT_KINDS.map((kind) => [kind, new RegExp(`^${spelt(kind, FIELD_FORMS)}${ZONE_FORM}$`)]))

/** Undefined if the text is not in the type's lexical space. */
export function parseMoment(text: string, kind: MomentKind): Moment | undefined {
  const parts: Partial<Record<string, string>> | undefined = FORMS.get(kind)?.exec(text)?.groups
  if (parts === undefined) return undefined
  const fields: Fields = {
    year: BigInt(parts.year ?? ORIGIN.year),
    month: Number(parts.month ?? ORIGIN.month),
    day: Number(parts.day ?? ORIGIN.day),
    hours: Number(parts.hours ?? 0),
    minutes: Number(parts.minutes ?? 0),
    seconds: parts.seconds === undefined ? ORIGIN.seconds : parseDecimal(parts.seconds),
  }
  const isEndOfDay = fields.hours === 24
  if (fields.day > daysInMonth(fields.year, fields.month)) return undefined
  if (isEndOfDay && (fields.minutes > 0 || fields.seconds.units > 0n)) return undefined
  return momentOf(kind, isEndOfDay ? fieldsAt(localSeconds(fields)) : fields, parts.zone ?? '')
}

/** The canonical lexical form. */
export function formatMoment({ kind, year, month, day, hours, minutes, seconds, zone }: Moment): string {
  const fields = {
    y: (year < 0n ? '-' : '') + padded(magnitude(year), 4),
    m: padded(month),
    d: padded(day),
    t: `${padded(hours)}:${padded(minutes)}:${floor(seconds) < 10n ? '0' : ''}${formatDecimal(seconds)}`,
  }
  return spelt(kind, fields) + (zone && zoneAt(offsetOf(zone)))
}

export const WIDEST_OFFSET = 14 * 60

/**
 * Undefined for different types, and when only one has a zone and the order depends on the other's.
 * SPARQL has every two dateTimes compare, so there the missing zone is UTC.
 */
export function compareMoments(a: Moment, b: Moment): number | undefined {
  if (a.kind !== b.kind) return undefined
  if (a.kind !== 'dateTime' && (a.zone === '') !== (b.zone === '')) {
    const { units, scale } = minus(a.instant, b.instant)
    if (compareDecimals({ units: magnitude(units), scale }, whole(WIDEST_OFFSET * 60)) <= 0) return undefined
  }
  return compareDecimals(a.instant, b.instant)
}

const familyOf = ({ kind }: Moment): number => (hasField(kind, 'y') ? 0 : MOMENT_KINDS.indexOf(kind))

/** Whether the two lie on one time line: both have a year, or they are of one type. */
export const shareTimeLine = (a: Moment, b: Moment): boolean => a.kind === b.kind || familyOf(a) === familyOf(b)

/** A total order. Years, months, dates and dateTimes are interleaved, by when they start. */
export const orderMoments = (a: Moment, b: Moment): number =>
  shareTimeLine(a, b)
    ? compareDecimals(a.instant, b.instant) || MOMENT_KINDS.indexOf(a.kind) - MOMENT_KINDS.indexOf(b.kind)
    : familyOf(a) - familyOf(b)

/** Adds the months, keeping the day within the month that is reached, and then the seconds (appendix E.3.3). */
export function later(moment: Moment, months: bigint, seconds: Decimal): Moment {
  const count = moment.year * 12n + BigInt(moment.month - 1) + months
  const year = floorDivide(count, 12n)
  const month = Number(count - year * 12n) + 1
  const start = localSeconds({ ...moment, year, month, day: Math.min(moment.day, daysInMonth(year, month)) })
  return momentOf(moment.kind, fieldsAt(plus(start, seconds)), moment.zone)
}

/** fn:adjust-dateTime-to-timezone and its forms for other types. Without an offset, the zone is dropped. */
export function adjusted(moment: Moment, offset: number | undefined): Moment {
  const { kind, zone, instant } = moment
  if (offset === undefined) return momentOf(kind, moment, '')
  // A year or a month is the same one in any zone, though its first instant is not.
  const moves = zone !== '' && (hasField(kind, 'd') || hasField(kind, 't'))
  return momentOf(kind, moves ? fieldsAt(plus(instant, whole(offset * 60))) : moment, zoneAt(offset))
}
