/** Whether a literal's text is in the lexical space of its datatype, as XML Schema 1.1 part 2 has it. */
import { RDF, XSD, type TermKey } from '../../../common/src/index.js'

type Test = (text: string) => boolean

function matching(source: string, flags = ''): Test {
  const pattern = new RegExp(`^(?:${source})$`, flags)
  return (text) => pattern.test(text)
}

const isInteger = matching(String.raw`[+-]?\d+`)

/** No bound has over 20 digits, so a longer number need not be read whole. */
const between =
  (least?: bigint, most?: bigint): Test =>
  (text) => {
    if (!isInteger(text)) return false
    const value = BigInt(text.length < 24 ? text : text.replace(/(?<=^[+-]?)0+/, '0').slice(0, 24))
    return value >= (least ?? value) && value <= (most ?? value)
  }
const signed = (bits: bigint): Test => between(-(2n ** (bits - 1n)), 2n ** (bits - 1n) - 1n)
const unsigned = (bits: bigint): Test => between(0n, 2n ** bits - 1n)

const DECIMAL = String.raw`[+-]?(?:\d+(?:\.\d*)?|\.\d+)`
const isFloating = matching(String.raw`${DECIMAL}(?:[eE][+-]?\d+)?|[+-]?INF|NaN`)

const YEAR = String.raw`-?(?:[1-9]\d\d\d+|0\d\d\d)`
const MONTH = '(?:0[1-9]|1[0-2])'
const DAY = String.raw`(?:0[1-9]|[12]\d|3[01])`
const TIME = String.raw`(?:(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d+)?|24:00:00(?:\.0+)?)`
const ZONE = String.raw`(?:Z|[+-](?:(?:0\d|1[0-3]):[0-5]\d|14:00))`

/** For a pattern whose groups are a year, which may be empty, a month and a day. The day must be in the month. */
function dated(source: string): Test {
  const pattern = new RegExp(`^${source}$`)
  return (text) => {
    const match = pattern.exec(text)
    if (match === null) return false
    // Leap years repeat every 400, so the last four digits decide. No year at all counts as year 0, which is one.
    const [year, month, day] = [Number(match[1].slice(-4)), Number(match[2]), Number(match[3])]
    return day <= 28 || new Date(Date.UTC(2000 + (year % 400), month - 1, day)).getUTCDate() === day
  }
}
const DATE = `(${YEAR})-(${MONTH})-(${DAY})`

const YEARS_AND_MONTHS = String.raw`(?:\d+Y)?(?:\d+M)?`
const DAYS_AND_TIME = String.raw`(?:\d+D)?(?:T(?!$)(?:\d+H)?(?:\d+M)?(?:\d+(?:\.\d+)?S)?)?`

const isBase64Text = matching('[A-Za-z0-9+/]*(?:[AEIMQUYcgkosw048]=|[AQgw]==)?')
const isLine: Test = (text) => !/[\t\n\r]/.test(text)
const isToken: Test = (text) => isLine(text) && !/^ | $| {2}/.test(text)

function isBase64(text: string): boolean {
  const digits = text.replaceAll(' ', '')
  return isToken(text) && digits.length % 4 === 0 && isBase64Text(digits)
}

const NAME_START = String.raw`A-Z_a-z\xc0-\xd6\xd8-\xf6\xf8-\u02ff\u0370-\u037d\u037f-\u1fff\u200c-\u200d\u2070-\u218f\u2c00-\u2fef\u3001-\udb7f\udc00-\udfff\uf900-\ufdcf\ufdf0-\ufffd`
const NAME_REST = String.raw`\u0300-\u036f${NAME_START}.\d\xb7\u203f\u2040\-`

const XSD_TESTS: Record<string, Test> = {
  boolean: matching('true|false|1|0'),
  decimal: matching(DECIMAL),
  double: isFloating,
  float: isFloating,
  integer: isInteger,
  nonNegativeInteger: between(0n),
  positiveInteger: between(1n),
  nonPositiveInteger: between(undefined, 0n),
  negativeInteger: between(undefined, -1n),
  long: signed(64n),
  int: signed(32n),
  short: signed(16n),
  byte: signed(8n),
  unsignedLong: unsigned(64n),
  unsignedInt: unsigned(32n),
  unsignedShort: unsigned(16n),
  unsignedByte: unsigned(8n),
  date: dated(`${DATE}${ZONE}?`),
  dateTime: dated(`${DATE}T${TIME}${ZONE}?`),
  dateTimeStamp: dated(`${DATE}T${TIME}${ZONE}`),
  time: matching(`${TIME}${ZONE}?`),
  gYear: matching(`${YEAR}${ZONE}?`),
  gYearMonth: matching(`${YEAR}-${MONTH}${ZONE}?`),
  gMonth: matching(`--${MONTH}${ZONE}?`),
  gMonthDay: dated(`()--(${MONTH})-(${DAY})${ZONE}?`),
  gDay: matching(`---${DAY}${ZONE}?`),
  duration: matching(`-?P(?!$)${YEARS_AND_MONTHS}${DAYS_AND_TIME}`),
  yearMonthDuration: matching(`-?P(?!$)${YEARS_AND_MONTHS}`),
  dayTimeDuration: matching(`-?P(?!$)${DAYS_AND_TIME}`),
  hexBinary: (text) => text.length % 2 === 0 && !/[^\da-f]/i.test(text),
  base64Binary: isBase64,
  language: (text) => /^[a-z]+(?:-|$)/i.test(text) && !/[^a-z\d-]|[a-z\d]{9}|-(?:-|$)/i.test(text),
  normalizedString: isLine,
  token: isToken,
  NMTOKEN: matching(`[:${NAME_REST}]+`),
  Name: matching(`[:${NAME_START}][:${NAME_REST}]*`),
  NCName: matching(`[${NAME_START}][${NAME_REST}]*`),
}

const TESTS = new Map<string, Test>([
  ...Object.entries(XSD_TESTS).map(([name, test]) => [XSD + name, test] as const),
  // A literal of these has a language tag in place of a datatype.
  [`${RDF}langString`, () => false],
  [`${RDF}dirLangString`, () => false],
])

/** False for any term but a literal of a datatype that is known here. */
export function isIllTyped(key: TermKey): boolean {
  const end = key.startsWith('"') ? key.lastIndexOf('"') : -1
  return end > 0 && key[end + 1] === '^' && TESTS.get(key.slice(end + 3))?.(key.slice(1, end)) === false
}
