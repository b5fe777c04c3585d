/** The options that restrict an answer, as a query or `GRAPH <urn:somerdfs:where?…>` gives them. */
import { expandName, InputError, printable, type PrefixTable, type TermKey } from '../../common/src/index.js'
import { FIRST_DAY, LAST_DAY, readDate } from './days.js'
import { readConfidence, SR } from './reading.js'

export const WHERE = `${SR}where`

export interface RestrictionOptions {
  /** Only statements of this confidence or more count. */
  minConfidence?: number | string
  /** Only those that hold on this day, such as `2004-05-31`. A year or a month means its first day. */
  at?: string
  /** Each matched triple must hold on every day of a period, such as `2004/2005-06`. */
  during?: string
  /** With `during`: on this many of its days. */
  atLeast?: number | string
  /** Only those at this level of trust or above: an IRI or a prefixed name. */
  trust?: string
}

export interface Restriction {
  confidence?: number
  level?: TermKey
  /** Each matched triple must hold on `days` of the period. */
  time?: { period: [number, number]; days: number }
}

function dateIn(option: string, text: string): readonly [number, number] {
  const period = readDate(text)
  if (period !== undefined) return period
  throw new InputError(`${option}: "${printable(text)}" is not a date, such as 2004-05-31, 2004-05 or 2004`)
}

function timeOf({ at, during, atLeast }: RestrictionOptions): Restriction['time'] {
  if (at !== undefined && during !== undefined) throw new InputError('give at or during, and not both')
  if (atLeast !== undefined && during === undefined) throw new InputError('at-least needs during')
  if (during === undefined)
    return at === undefined ? at : { period: [dateIn('at', at)[0], dateIn('at', at)[0]], days: 1 }
  const [, first, last = first]: string[] = /^([^/]*)(?:\/(.*))?$/s.exec(during) ?? []
  const isOpen = (end: string): boolean => during.includes('/') && (end === '' || end === '..')
  const [from, until] = [
    isOpen(first) ? FIRST_DAY : dateIn('during', first)[0],
    isOpen(last) ? LAST_DAY : dateIn('during', last)[1],
  ]
  if (until < from) throw new InputError('during: the period ends before it starts')
  const days = Number(atLeast ?? until - from + 1)
  if (!Number.isInteger(days) || days < 1) throw new InputError('at-least must be a whole number of days, 1 or more')
  return { period: [from, until], days }
}

/** Undefined if the options restrict nothing. */
export function restrictionOf(options: RestrictionOptions, prefixes: () => PrefixTable): Restriction | undefined {
  const { minConfidence, trust } = options
  const confidence = minConfidence === undefined ? minConfidence : readConfidence(String(minConfidence))
  if (minConfidence !== undefined && confidence === undefined)
    throw new InputError('min-confidence must be a number from 0 to 1')
  const time = timeOf(options)
  if (confidence === undefined && trust === undefined && time === undefined) return undefined
  return {
    ...(confidence !== undefined && { confidence }),
    ...(trust !== undefined && { level: expandName('trust', trust, prefixes()) }),
    ...(time && { time }),
  }
}

const NAMES = new Map(
  Object.entries({
    'min-confidence': 'minConfidence',
    at: 'at',
    during: 'during',
    'at-least': 'atLeast',
    trust: 'trust',
  }),
)

/** The restriction inside a `GRAPH <urn:somerdfs:where?…>`. The IRI's options override the outer ones of their kind. */
export function narrow(
  outer: Restriction | undefined,
  iri: string,
  prefixes: () => PrefixTable,
): Restriction | undefined {
  try {
    const given = iri
      .slice(WHERE.length + 1)
      .split('&')
      .filter(Boolean)
    const options = given.map((pair): [string, string] => {
      const [name, ...value] = pair.split('=')
      const option = NAMES.get(name)
      if (option === undefined)
        throw new InputError(`there is no option "${name}": use ${[...NAMES.keys()].join(', ')}`)
      return [option, decodeURIComponent(value.join('='))]
    })
    const inner = restrictionOf(Object.fromEntries(options), prefixes)
    return inner ? { ...outer, ...inner } : outer
  } catch (error) {
    if (!(error instanceof InputError || error instanceof URIError)) throw error
    throw new InputError(`in GRAPH <${printable(iri)}>, ${error.message}`)
  }
}
