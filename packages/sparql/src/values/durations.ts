/**
 * xsd:duration and its two subtypes (XML Schema 1.1, part 2, section 3.3.6; XPath Functions and Operators, section 8).
 */
import {
  compareDecimals,
  compareIntegers,
  formatDecimal,
  magnitude,
  minus,
  opposite,
  parseDecimal,
  plus,
  truncate,
  whole,
  type Decimal,
} from './decimals.js'
import { later, parseMoment } from './moments.js'

export const DURATION_KINDS = ['duration', 'yearMonthDuration', 'dayTimeDuration'] as const
export type DurationKind = (typeof DURATION_KINDS)[number]

/** The months and the seconds never have opposite signs. */
export interface Duration {
  kind: DurationKind
  months: bigint
  seconds: Decimal
}

/** Keeps the parts that the type has. */
export const durationOf = (kind: DurationKind, months: bigint, seconds: Decimal): Duration => ({
  kind,
  months: kind === 'dayTimeDuration' ? 0n : months,
  seconds: kind === 'yearMonthDuration' ? whole(0) : seconds,
})

export const dayTime = (seconds: Decimal): Duration => durationOf('dayTimeDuration', 0n, seconds)
export const reversed = ({ kind, months, seconds }: Duration): Duration => durationOf(kind, -months, opposite(seconds))

const FORM = /^-?P(?=.)(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)D)?(?:T(?=.)(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d*)?|\.\d+)S)?)?$/

/** Undefined if the text is not in the type's lexical space. */
export function parseDuration(text: string, kind: DurationKind): Duration | undefined {
  const parts: (string | undefined)[] | undefined = FORM.exec(text)?.slice(1)
  if (parts === undefined) return undefined
  const foreign = kind === 'dayTimeDuration' ? parts.slice(0, 2) : kind === 'yearMonthDuration' ? parts.slice(2) : []
  if (foreign.some((part) => part !== undefined)) return undefined
  const [years, months, days, hours, minutes] = parts.slice(0, 5).map((part) => BigInt(part ?? 0))
  const seconds = plus(whole(((days * 24n + hours) * 60n + minutes) * 60n), parseDecimal(parts[5] ?? '0'))
  const duration = durationOf(kind, years * 12n + months, seconds)
  return text.startsWith('-') ? reversed(duration) : duration
}

/** The parts of the canonical form, each with the duration's sign. */
export function componentsOf({
  months,
  seconds,
}: Duration): Record<'year' | 'month' | 'day' | 'hours' | 'minutes', bigint> & { seconds: Decimal } {
  const minutes = truncate(seconds) / 60n
  return {
    year: months / 12n,
    month: months % 12n,
    day: minutes / 1440n,
    hours: (minutes / 60n) % 24n,
    minutes: minutes % 60n,
    seconds: minus(seconds, whole(minutes * 60n)),
  }
}

/** The canonical lexical form. */
export function formatDuration(duration: Duration): string {
  const { year, month, day, hours, minutes, seconds } = componentsOf(duration)
  const part = ({ units, scale }: Decimal, unit: string): string =>
    units === 0n ? '' : formatDecimal({ units: magnitude(units), scale }) + unit
  const date = part(whole(year), 'Y') + part(whole(month), 'M') + part(whole(day), 'D')
  const time = part(whole(hours), 'H') + part(whole(minutes), 'M') + part(seconds, 'S')
  if (date + time === '') return duration.kind === 'yearMonthDuration' ? 'P0M' : 'PT0S'
  return `${duration.months < 0n || duration.seconds.units < 0n ? '-' : ''}P${date}${time && `T${time}`}`
}

/** Undefined if the months and the seconds would have opposite signs, which no duration can express. */
export function addDurations(a: Duration, b: Duration): Duration | undefined {
  const [months, seconds] = [a.months + b.months, plus(a.seconds, b.seconds)]
  if (compareIntegers(months, 0n) * compareIntegers(seconds.units, 0n) < 0) return undefined
  return durationOf(a.kind === b.kind ? a.kind : 'duration', months, seconds)
}

export const equalDurations = (a: Duration, b: Duration): boolean =>
  a.months === b.months && compareDecimals(a.seconds, b.seconds) === 0

/** XML Schema compares durations by adding them to these, after which months are at their longest and shortest. */
const STARTS = ['1696-09', '1697-02', '1903-03', '1903-07'].flatMap(
  (month) => parseMoment(`${month}-01T00:00:00Z`, 'dateTime') ?? [],
)

function compareFrom(start: number, a: Duration, b: Duration): number {
  if (a.months === b.months) return compareDecimals(a.seconds, b.seconds)
  const end = ({ months, seconds }: Duration): Decimal => later(STARTS[start], months, seconds).instant
  return compareDecimals(end(a), end(b))
}

/** Undefined where it depends on the month, as for P1M and P30D. */
export function compareDurations(a: Duration, b: Duration): number | undefined {
  const [first, ...others] = STARTS.map((_, start) => compareFrom(start, a, b))
  return others.every((order) => order === first) ? first : undefined
}

/** A total order that agrees with `compareDurations`. */
export const orderDurations = (a: Duration, b: Duration): number =>
  compareFrom(0, a, b) || compareIntegers(a.months, b.months)
