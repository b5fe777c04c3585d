/** Terms as expressions see them, and how they compare (SPARQL 1.1 Query, sections 15.1 and 17.2 to 17.4.1). */
import {
  Kind,
  kindOfKey,
  literalKey,
  literalParts,
  MAX_DIGITS,
  tripleParts,
  XSD,
  XSD_STRING,
  type TermKey,
} from '../../../common/src/index.js'
import { checkDigits, checkLength } from '../execution/limits.js'
import { formatDecimal } from './decimals.js'
import {
  compareDurations,
  DURATION_KINDS,
  equalDurations,
  formatDuration,
  orderDurations,
  parseDuration,
  type Duration,
} from './durations.js'
import {
  compareMoments,
  formatMoment,
  MOMENT_KINDS,
  orderMoments,
  parseMoment,
  type Moment,
  type MomentKind,
} from './moments.js'
import {
  compareNumbers,
  formatNumber,
  integer,
  isNumericType,
  isShort,
  parseNumber,
  toDouble,
  type Numeric,
} from './numbers.js'
import { compareText } from './strings.js'

export interface Text {
  type: 'string'
  key: TermKey
  text: string
  language: string
  direction: string
}

/** `key` is the term itself, as it was spelled. `other` is a literal that is ill-formed or of an unknown type. */
export type Value =
  | Text
  | ({ key: TermKey } & (
      | { type: 'iri' | 'blank' | 'triple' | 'other' }
      | { type: 'boolean'; truth: boolean }
      | { type: 'number'; number: Numeric }
      | { type: 'moment'; moment: Moment }
      | { type: 'duration'; duration: Duration }
    ))

/** What an expression gives: a value, or undefined for an error. */
export type Outcome = Value | undefined

const BOOLEAN = `${XSD}boolean`
const TRUE: Value = { type: 'boolean', key: literalKey('true', BOOLEAN), truth: true }
const FALSE: Value = { type: 'boolean', key: literalKey('false', BOOLEAN), truth: false }

export const fromBoolean = (truth: boolean | undefined): Outcome => (truth === undefined ? truth : truth ? TRUE : FALSE)

/** The operands were within the limit, so the text of the result was cheap to make. */
function computedKey(text: string, kind: string): TermKey {
  checkDigits(text.length)
  return literalKey(text, XSD + kind)
}

/** Writing a number out costs more than computing it, and most results are only compared or added up. */
class ShortNumber {
  readonly type = 'number'
  #key: TermKey | undefined

  constructor(readonly number: Numeric) {}

  get key(): TermKey {
    return (this.#key ??= computedKey(formatNumber(this.number), this.number.kind))
  }
}

export function fromNumber(number: Numeric | undefined): Outcome {
  if (number === undefined) return undefined
  if (isShort(number)) return new ShortNumber(number)
  return { type: 'number', key: computedKey(formatNumber(number), number.kind), number }
}

/** About how long a value's key is. */
export const lengthOf = (value: Outcome): number =>
  value === undefined ? 0 : value instanceof ShortNumber ? 64 : value.key.length

export const fromMoment = (moment: Moment | undefined): Outcome =>
  moment && { type: 'moment', key: computedKey(formatMoment(moment), moment.kind), moment }

export const fromDuration = (duration: Duration | undefined): Outcome =>
  duration && { type: 'duration', key: computedKey(formatDuration(duration), duration.kind), duration }

export function fromText(text: string, { language, direction } = { language: '', direction: '' }): Text {
  const key = literalKey(text, XSD_STRING, language, direction)
  checkLength(key.length)
  return { type: 'string', key, text, language: language.toLowerCase(), direction }
}

const MOMENT_TYPES = new Map<string, MomentKind>([
  ...MOMENT_KINDS.map((kind) => [XSD + kind, kind] as const),
  [`${XSD}dateTimeStamp`, 'dateTime'],
])
const DURATION_TYPES = new Map(DURATION_KINDS.map((kind) => [XSD + kind, kind]))

/** A literal with too many digits to compute with. It is still a term, and only asking for its value ends the query. */
function oversized(key: TermKey, type: 'number' | 'moment' | 'duration'): Value {
  return Object.defineProperty({ type, key }, type, { get: () => checkDigits(key.length) }) as Value
}

export function valueOf(key: TermKey): Value {
  const kind = kindOfKey(key)
  if (kind !== Kind.literal) return { type: kind === Kind.iri ? 'iri' : kind === Kind.blank ? 'blank' : 'triple', key }
  const { value: text, datatype, language, direction } = literalParts(key)
  if (datatype === XSD_STRING || language !== '') return { type: 'string', key, text, language, direction }
  if (!datatype.startsWith(XSD)) return { type: 'other', key }
  if (datatype === BOOLEAN && /^(?:true|false|1|0)$/.test(text)) {
    return { type: 'boolean', key, truth: text === 'true' || text === '1' }
  }
  const [momentKind, durationKind] = [MOMENT_TYPES.get(datatype), DURATION_TYPES.get(datatype)]
  if (text.length > MAX_DIGITS && (momentKind ?? durationKind ?? isNumericType(datatype)))
    return oversized(key, momentKind ? 'moment' : durationKind ? 'duration' : 'number')
  const moment = momentKind && parseMoment(text, momentKind)
  if (moment) return { type: 'moment', key, moment }
  const duration = durationKind && parseDuration(text, durationKind)
  if (duration) return { type: 'duration', key, duration }
  const number = parseNumber(text, datatype)
  return number === undefined ? { type: 'other', key } : { type: 'number', key, number }
}

/** Roughly what a value keeps in memory. */
export const bytesOf = (value: Outcome): number => 2 * lengthOf(value) + (value?.type === 'moment' ? 320 : 112)

export const isLiteral = (value: Value): boolean => kindOfKey(value.key) === Kind.literal
export const isSimple = (value: Value): value is Text => value.type === 'string' && value.language === ''

/** What STR gives. */
export const lexicalForm = (value: Value): string | undefined =>
  value.type === 'iri' ? value.key : isLiteral(value) ? value.key.slice(1, value.key.lastIndexOf('"')) : undefined

/** The effective boolean value. */
export function truthOf(value: Outcome): boolean | undefined {
  switch (value?.type) {
    case 'boolean':
      return value.truth
    case 'string':
      return value.text !== ''
    case 'number':
      return Math.abs(compareNumbers(value.number, integer(0))) > 0
    case 'other': {
      const { datatype } = literalParts(value.key)
      return datatype === BOOLEAN || isNumericType(datatype) ? false : undefined
    }
    default:
      return undefined
  }
}

/** For `<`, `>`, `<=` and `>=`: negative, zero, positive, NaN if unordered, or undefined if they cannot be compared. */
export function compare(a: Value, b: Value): number | undefined {
  if (a.type === 'number' && b.type === 'number') return compareNumbers(a.number, b.number)
  if (isSimple(a) && isSimple(b)) return compareText(a.text, b.text)
  if (a.type === 'boolean' && b.type === 'boolean') return Number(a.truth) - Number(b.truth)
  if (a.type === 'moment' && b.type === 'moment') return compareMoments(a.moment, b.moment)
  return a.type === 'duration' && b.type === 'duration' ? compareDurations(a.duration, b.duration) : undefined
}

/** For `=`. It is an error only where two literals might have the same value without our knowing. */
export function equal(a: Value, b: Value): boolean | undefined {
  if (a.type === 'triple' && b.type === 'triple') {
    const theirs = tripleParts(b.key)
    const parts = tripleParts(a.key).map((key, at) => equal(valueOf(key), valueOf(theirs[at])))
    return parts.includes(false) ? false : parts.includes(undefined) ? undefined : true
  }
  if (a.type === 'duration' && b.type === 'duration') return equalDurations(a.duration, b.duration)
  if (a.type === 'moment' && b.type === 'moment' && a.moment.kind !== b.moment.kind) return false
  if (a.type === b.type && (a.type === 'number' || a.type === 'boolean' || a.type === 'moment')) {
    const order = compare(a, b)
    return order === undefined ? undefined : order === 0
  }
  if (a.key === b.key) return true
  const opaque = (x: Value, y: Value): boolean =>
    x.type === 'other' && isLiteral(y) && (y.type !== 'string' || isSimple(y))
  return opaque(a, b) || opaque(b, a) ? undefined : false
}

/** Whether a value is equal only to the very same term. Others have several spellings, or several types. */
export const hasOneSpelling = ({ type }: Value): boolean =>
  type === 'iri' || type === 'blank' || type === 'string' || type === 'other'

/**
 * For a value with several spellings, keys that every equal value shares. A float is compared with other numbers at its
 * own precision, so it has no `exact` key, and `near` is at that precision.
 */
export function bucketsOf(value: Value): { exact?: number | string; near: number | string } {
  if (value.type === 'number') {
    const exact = toDouble(value.number)
    return { exact: value.number.kind === 'float' ? undefined : exact, near: Math.fround(exact) }
  }
  const key =
    value.type === 'moment'
      ? formatDecimal(value.moment.instant)
      : value.type === 'duration'
        ? `${value.duration.months} ${formatDecimal(value.duration.seconds)}`
        : value.type === 'boolean'
          ? String(value.truth)
          : tripleParts(value.key).slice(0, 2).join(' ')
  return { exact: key, near: key }
}

/**
 * Names a set of values that `<` orders totally, and that all compare with any other value in the same way. Undefined
 * for a value in no such set.
 */
export function chainOf(value: Value): string | undefined {
  switch (value.type) {
    case 'number':
      return isNaNumber(value.number) ? undefined : value.number.kind
    case 'moment':
      return value.moment.zone === '' ? value.moment.kind : `${value.moment.kind} in a zone`
    case 'string':
      return value.language === '' ? value.type : undefined
    default:
      return value.type === 'boolean' ? value.type : undefined
  }
}

const isNaNumber = ({ value }: Numeric): boolean => Number.isNaN(value)

const RANKS = { blank: 1, iri: 2, number: 3, boolean: 4, moment: 5, duration: 6, string: 7, other: 8, triple: 9 }

/** For ORDER BY, MIN and MAX: a total order that agrees with `<` wherever that is defined. */
export function order(a: Outcome, b: Outcome): number {
  if (a === undefined || b === undefined) return Number(a !== undefined) - Number(b !== undefined)
  if (a.type !== b.type) return RANKS[a.type] - RANKS[b.type]
  if (a.type === 'number' && b.type === 'number') {
    const difference = compareNumbers(a.number, b.number)
    return Number.isNaN(difference) ? Number(isNaNumber(b.number)) - Number(isNaNumber(a.number)) : difference
  }
  if (a.type === 'moment' && b.type === 'moment') return orderMoments(a.moment, b.moment)
  if (a.type === 'duration' && b.type === 'duration') return orderDurations(a.duration, b.duration)
  if (a.type === 'string' && b.type === 'string') return compareText(a.text, b.text) || compareText(a.key, b.key)
  if (a.type !== 'triple') return compare(a, b) ?? compareText(a.key, b.key)
  const theirs = tripleParts(b.key)
  return tripleParts(a.key).reduce((found, key, at) => found || order(valueOf(key), valueOf(theirs[at])), 0)
}

/** Undefined if the values cannot be compared. */
export type Comparison = (a: Value, b: Value) => boolean | undefined

const ordering =
  (sign: number, orEqual: boolean): Comparison =>
  (a, b) => {
    const order = compare(a, b)
    return order === undefined ? order : sign * order > 0 || (orEqual && order === 0)
  }

export const COMPARISONS = new Map<string, Comparison>([
  ['=', equal],
  [
    '!=',
    (a, b) => {
      const same = equal(a, b)
      return same === undefined ? same : !same
    },
  ],
  ['<', ordering(-1, false)],
  ['<=', ordering(-1, true)],
  ['>', ordering(1, false)],
  ['>=', ordering(1, true)],
])
