/** Terms as expressions see them, and how they compare (SPARQL 1.1 Query, sections 15.1 and 17.2 to 17.4.1). */
import {
  Kind,
  kindOfKey,
  literalKey,
  literalParts,
  tripleParts,
  XSD,
  XSD_STRING,
  type TermKey,
} from '../../common/src/index.js'
import { compareMoments, orderMoments, parseMoment, type Moment } from './moments.js'
import { compareNumbers, formatNumber, integer, isNumericType, parseNumber, toDouble, type Numeric } from './numbers.js'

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
      | { type: 'dateTime' | 'date'; moment: Moment }
    ))

/** What an expression gives: a value, or undefined for an error. */
export type Outcome = Value | undefined

const BOOLEAN = `${XSD}boolean`
const TRUE: Value = { type: 'boolean', key: literalKey('true', BOOLEAN), truth: true }
const FALSE: Value = { type: 'boolean', key: literalKey('false', BOOLEAN), truth: false }

export const fromBoolean = (truth: boolean | undefined): Outcome => (truth === undefined ? truth : truth ? TRUE : FALSE)

export const fromNumber = (number: Numeric | undefined): Outcome =>
  number && { type: 'number', key: literalKey(formatNumber(number), XSD + number.kind), number }

export const fromText = (text: string, { language, direction } = { language: '', direction: '' }): Text => ({
  type: 'string',
  key: literalKey(text, XSD_STRING, language, direction),
  text,
  language: language.toLowerCase(),
  direction,
})

export function valueOf(key: TermKey): Value {
  const kind = kindOfKey(key)
  if (kind !== Kind.literal) return { type: kind === Kind.iri ? 'iri' : kind === Kind.blank ? 'blank' : 'triple', key }
  const { value: text, datatype, language, direction } = literalParts(key)
  if (datatype === XSD_STRING || language !== '') return { type: 'string', key, text, language, direction }
  if (datatype === BOOLEAN && /^(?:true|false|1|0)$/.test(text)) {
    return { type: 'boolean', key, truth: text === 'true' || text === '1' }
  }
  if (datatype === `${XSD}dateTime` || datatype === `${XSD}dateTimeStamp` || datatype === `${XSD}date`) {
    const type = datatype === `${XSD}date` ? 'date' : 'dateTime'
    const moment = parseMoment(text, type)
    return moment === undefined ? { type: 'other', key } : { type, key, moment }
  }
  const number = parseNumber(text, datatype)
  return number === undefined ? { type: 'other', key } : { type: 'number', key, number }
}

export const isLiteral = (value: Value): boolean => kindOfKey(value.key) === Kind.literal
export const isSimple = (value: Value): value is Text => value.type === 'string' && value.language === ''

/** What STR gives. */
export const lexicalForm = (value: Value): string | undefined =>
  value.type === 'iri' ? value.key : isLiteral(value) ? literalParts(value.key).value : undefined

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

/** By code point. JavaScript's own order, by UTF-16 unit, puts astral characters before U+E000 to U+FFFF. */
function compareText(a: string, b: string): number {
  let at = 0
  while (at < a.length && a.charCodeAt(at) === b.charCodeAt(at)) at++
  return (a.codePointAt(at) ?? -1) - (b.codePointAt(at) ?? -1)
}

/** For `<` and its kin: negative, zero, positive, NaN if unordered, or undefined if they cannot be compared. */
export function compare(a: Value, b: Value): number | undefined {
  if (a.type === 'number' && b.type === 'number') return compareNumbers(a.number, b.number)
  if (isSimple(a) && isSimple(b)) return compareText(a.text, b.text)
  if (a.type === 'boolean' && b.type === 'boolean') return Number(a.truth) - Number(b.truth)
  if (a.type === 'dateTime' && b.type === 'dateTime') return orderMoments(a.moment, b.moment)
  return a.type === 'date' && b.type === 'date' ? compareMoments(a.moment, b.moment) : undefined
}

/** For `=`. It is an error only where two literals might have the same value without our knowing. */
export function equal(a: Value, b: Value): boolean | undefined {
  if (a.type === 'triple' && b.type === 'triple') {
    const theirs = tripleParts(b.key)
    const parts = tripleParts(a.key).map((key, at) => equal(valueOf(key), valueOf(theirs[at])))
    return parts.includes(false) ? false : parts.includes(undefined) ? undefined : true
  }
  if (a.type === b.type && (a.type === 'number' || a.type === 'boolean' || 'moment' in a)) {
    const order = compare(a, b)
    return order === undefined ? undefined : order === 0
  }
  if (a.key === b.key) return true
  const opaque = (x: Value, y: Value): boolean =>
    x.type === 'other' && isLiteral(y) && (y.type !== 'string' || isSimple(y))
  return opaque(a, b) || opaque(b, a) ? undefined : false
}

const RANKS = { blank: 1, iri: 2, number: 3, boolean: 4, dateTime: 5, date: 6, string: 7, other: 8, triple: 9 }

/** For ORDER BY, MIN and MAX: a total order that agrees with `<` wherever that is defined. */
export function order(a: Outcome, b: Outcome): number {
  if (a === undefined || b === undefined) return Number(a !== undefined) - Number(b !== undefined)
  if (a.type !== b.type) return RANKS[a.type] - RANKS[b.type]
  if (a.type === 'number' && b.type === 'number') {
    const difference = compareNumbers(a.number, b.number)
    const isNumber = ({ number }: typeof a): number => Number(!Number.isNaN(toDouble(number)))
    return Number.isNaN(difference) ? isNumber(a) - isNumber(b) : difference
  }
  if ('moment' in a && 'moment' in b) return orderMoments(a.moment, b.moment)
  if (a.type === 'string' && b.type === 'string') return compareText(a.text, b.text) || compareText(a.key, b.key)
  if (a.type !== 'triple') return compare(a, b) ?? compareText(a.key, b.key)
  const theirs = tripleParts(b.key)
  return tripleParts(a.key).reduce((found, key, at) => found || order(valueOf(key), valueOf(theirs[at])), 0)
}
