/** xsd:dateTime and xsd:date (XML Schema 1.1, part 2, sections 3.3.7 and 3.3.9). */

export interface Moment {
  year: number
  month: number
  day: number
  hours: number
  minutes: number
  /** As written, so that no digit is lost. */
  seconds: string
  /** `Z`, `+hh:mm`, `-hh:mm`, or empty. */
  zone: string
  /** Minutes ahead of UTC; 0 if there is no zone. */
  offset: number
  /** Whole seconds since 1970, and the fraction beyond them. */
  instant: number
  fraction: number
}

const DAY = String.raw`(-?(?:[1-9]\d{4,}|\d{4}))-(\d\d)-(\d\d)`
const ZONE = String.raw`(Z|[+-](?:(?:0\d|1[0-3]):[0-5]\d|14:00)|)`
const FORMS = {
  dateTime: new RegExp(String.raw`^${DAY}T(\d\d):([0-5]\d):([0-5]\d(?:\.\d+)?)${ZONE}$`),
  date: new RegExp(`^${DAY}()()()${ZONE}$`),
}

/** Undefined if the text is not in the type's lexical space, or its year is beyond about ±270,000. */
export function parseMoment(text: string, type: keyof typeof FORMS): Moment | undefined {
  const parts = FORMS[type].exec(text)
  if (parts === null) return undefined
  const [year, month, day, hours, minutes, exactSeconds] = parts.slice(1, 7).map(Number)
  const zone = parts[7]

  const local = new Date(0)
  local.setUTCFullYear(year, month - 1, day)
  if (local.getUTCMonth() !== month - 1 || hours > 24 || (hours === 24 && minutes + exactSeconds > 0)) return undefined
  local.setUTCHours(hours, minutes, Math.floor(exactSeconds))

  const offset = zone.length > 1 ? Number(`${zone[0]}1`) * (Number(zone.slice(1, 3)) * 60 + Number(zone.slice(4))) : 0
  return {
    year: local.getUTCFullYear(),
    month: local.getUTCMonth() + 1,
    day: local.getUTCDate(),
    hours: local.getUTCHours(),
    minutes,
    seconds: parts[6] || '0',
    zone,
    offset,
    instant: local.getTime() / 1000 - offset * 60,
    fraction: Number(`0${parts[6].slice(2)}`),
  }
}

const WIDEST_ZONE_SECONDS = 14 * 3600

/** A total order, which reads a moment without a zone as UTC. */
export const orderMoments = (a: Moment, b: Moment): number => a.instant - b.instant || a.fraction - b.fraction

/** Undefined when only one has a zone and the order depends on the other's. */
export function compareMoments(a: Moment, b: Moment): number | undefined {
  const uncertain = (a.zone === '') !== (b.zone === '') && Math.abs(a.instant - b.instant) <= WIDEST_ZONE_SECONDS
  return uncertain ? undefined : orderMoments(a, b)
}

/** A zone's offset as an xsd:dayTimeDuration. */
export function formatOffset(offset: number): string {
  const [hours, minutes] = [Math.floor(Math.abs(offset) / 60), Math.abs(offset) % 60]
  if (offset === 0) return 'PT0S'
  return `${offset < 0 ? '-' : ''}PT${hours > 0 ? `${hours}H` : ''}${minutes > 0 ? `${minutes}M` : ''}`
}
