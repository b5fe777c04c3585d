/**
 * Operators and functions on dates, times and durations (SEP-0002; XPath Functions and Operators, sections 8 and 9).
 */
import { offsetOf } from '../../../common/src/index.js'
import { compareDecimals, divided, floor, minus, round, times, whole, type Decimal } from './decimals.js'
import { addDurations, componentsOf, dayTime, durationOf, reversed, type Duration } from './durations.js'
import { adjusted, hasField, later, shareTimeLine, WIDEST_OFFSET, type Moment } from './moments.js'
import { integer, toDecimal, type Arithmetic, type Numeric } from './numbers.js'
import { fromDuration, fromMoment, fromNumber, fromText, isSimple, type Outcome, type Value } from './values.js'

/** A time takes no months, and a year or a year-month takes only months. */
function shifted(moment: Moment, { kind, months, seconds }: Duration): Outcome {
  const fits =
    moment.kind === 'time'
      ? kind !== 'yearMonthDuration'
      : hasField(moment.kind, 'y') && (hasField(moment.kind, 'd') || seconds.units === 0n)
  return fits ? fromMoment(later(moment, months, seconds)) : undefined
}

function scaled({ kind, months, seconds }: Duration, operator: '*' | '/', by: Numeric): Outcome {
  const factor = toDecimal(by)
  if (factor === undefined) return undefined
  const [newMonths, newSeconds] = [whole(months), seconds].map((part) =>
    operator === '*' ? times(part, factor) : divided(part, factor),
  )
  return newMonths && newSeconds && fromDuration(durationOf(kind, round(newMonths), newSeconds))
}

function ratio(a: Duration, b: Duration): Decimal | undefined {
  if (a.months === 0n && b.months === 0n) return divided(a.seconds, b.seconds)
  return a.seconds.units === 0n && b.seconds.units === 0n ? divided(whole(a.months), whole(b.months)) : undefined
}

const fromDecimal = (value: Decimal | undefined): Outcome => value && fromNumber({ kind: 'decimal', value })

/** `+`, `-`, `*` and `/`, where the operands are not both numbers. */
export function calculateTemporal(operator: Arithmetic, a: Value, b: Value): Outcome {
  if (operator === '+' || operator === '-') {
    if (b.type === 'duration') {
      const added = operator === '+' ? b.duration : reversed(b.duration)
      if (a.type === 'moment') return shifted(a.moment, added)
      return a.type === 'duration' ? fromDuration(addDurations(a.duration, added)) : undefined
    }
    if (b.type !== 'moment') return undefined
    if (operator === '+') return a.type === 'duration' ? shifted(b.moment, a.duration) : undefined
    return a.type === 'moment' && shareTimeLine(a.moment, b.moment)
      ? fromDuration(dayTime(minus(a.moment.instant, b.moment.instant)))
      : undefined
  }
  if (a.type === 'duration' && b.type === 'number') return scaled(a.duration, operator, b.number)
  if (b.type !== 'duration') return undefined
  if (operator === '*') return a.type === 'number' ? scaled(b.duration, operator, a.number) : undefined
  return a.type === 'duration' ? fromDecimal(ratio(a.duration, b.duration)) : undefined
}

const FIELDS = { year: 'y', month: 'm', day: 'd', hours: 't', minutes: 't', seconds: 't' } as const

const component =
  (name: keyof typeof FIELDS) =>
  (value: Value): Outcome => {
    const part =
      value.type === 'duration'
        ? componentsOf(value.duration)[name]
        : value.type === 'moment' && hasField(value.moment.kind, FIELDS[name])
          ? value.moment[name]
          : undefined
    return typeof part === 'object' || part === undefined ? fromDecimal(part) : fromNumber(integer(part))
  }

/** The zone is a duration of whole minutes, up to 14 hours either way, or the empty string for none. */
function adjust(value: Value, zone: Value): Outcome {
  if (value.type !== 'moment') return undefined
  if (isSimple(zone) && zone.text === '') return fromMoment(adjusted(value.moment, undefined))
  if (zone.type !== 'duration' || zone.duration.months !== 0n) return undefined
  const offset = Number(floor(zone.duration.seconds) / 60n)
  const isZone = Math.abs(offset) <= WIDEST_OFFSET && compareDecimals(whole(offset * 60), zone.duration.seconds) === 0
  return isZone ? fromMoment(adjusted(value.moment, offset)) : undefined
}

export const TEMPORAL_FUNCTIONS: Record<string, (...args: Value[]) => Outcome> = {
  year: component('year'),
  month: component('month'),
  day: component('day'),
  hours: component('hours'),
  minutes: component('minutes'),
  seconds: component('seconds'),
  timezone: (value) =>
    value.type === 'moment' && value.moment.zone !== ''
      ? fromDuration(dayTime(whole(offsetOf(value.moment.zone) * 60)))
      : undefined,
  tz: (value) => (value.type === 'moment' ? fromText(value.moment.zone) : undefined),
  adjust,
}
