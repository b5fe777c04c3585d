/** The operators and functions that need only their arguments' values (SPARQL 1.1 Query, sections 17.3 and 17.4). */
import { createHash } from 'node:crypto'
import { literalKey, literalParts, RDF, tripleKey, tripleParts, XSD } from '../../common/src/index.js'
import { CASTS } from './casts.js'
import { formatOffset, type Moment } from './moments.js'
import {
  absolute,
  calculate,
  Decimal,
  integer,
  negated,
  rounded,
  toDouble,
  type Arithmetic,
  type Numeric,
} from './numbers.js'
import { regex, replace } from './regex.js'
import {
  compare,
  equal,
  fromBoolean,
  fromNumber,
  fromText,
  isLiteral,
  isSimple,
  lexicalForm,
  truthOf,
  valueOf,
  type Outcome,
  type Text,
  type Value,
} from './values.js'

/** The grammar fixes how many arguments each takes. */
type Implementation = (...args: Value[]) => Outcome

const not = (truth: boolean | undefined): Outcome => fromBoolean(truth === undefined ? truth : !truth)
const plain = (text: string | undefined, like?: Text): Outcome => (text === undefined ? text : fromText(text, like))

const comparison =
  (holds: (order: number) => boolean): Implementation =>
  (a, b) => {
    const order = compare(a, b)
    return fromBoolean(order === undefined ? order : holds(order))
  }

const arithmetic =
  (operator: Arithmetic): Implementation =>
  (a, b) =>
    a.type === 'number' && b.type === 'number' ? fromNumber(calculate(operator, a.number, b.number)) : undefined

const onNumber =
  (apply: (number: Numeric) => Numeric): Implementation =>
  (value) =>
    value.type === 'number' ? fromNumber(apply(value.number)) : undefined

const onText =
  (apply: (text: Text, ...rest: Value[]) => Outcome): Implementation =>
  (value, ...rest) =>
    value.type === 'string' ? apply(value, ...rest) : undefined

/** For two strings that are argument-compatible (section 17.4.3.1.2). */
const onTexts = (apply: (text: Text, part: string) => Outcome): Implementation =>
  onText((a, b) =>
    b.type === 'string' && (b.language === '' || (b.language === a.language && b.direction === a.direction))
      ? apply(a, b.text)
      : undefined,
  )

/** For a string followed by simple literals. */
const withSimple = (apply: (text: Text, ...rest: string[]) => Outcome): Implementation =>
  onText((text, ...rest) => (rest.every(isSimple) ? apply(text, ...rest.map((each) => each.text)) : undefined))

const onMoment =
  (apply: (moment: Moment) => Outcome): Implementation =>
  (value) =>
    'moment' in value ? apply(value.moment) : undefined

const field = (name: 'year' | 'month' | 'day' | 'hours' | 'minutes'): Implementation =>
  onMoment((moment) => fromNumber(integer(moment[name])))

const hash =
  (algorithm: string): Implementation =>
  (value) =>
    isSimple(value) ? fromText(createHash(algorithm).update(value.text).digest('hex')) : undefined

const onLiteral =
  (apply: (parts: ReturnType<typeof literalParts>) => Value): Implementation =>
  (value) =>
    isLiteral(value) ? apply(literalParts(value.key)) : undefined

const partOfTriple =
  (position: number): Implementation =>
  (value) =>
    value.type === 'triple' ? valueOf(tripleParts(value.key)[position]) : undefined

function substring(source: Text, ...bounds: Value[]): Outcome {
  if (!bounds.every((bound) => bound.type === 'number')) return undefined
  const [start, length = Infinity] = bounds.map(({ number }) => Math.round(toDouble(number)))
  const characters = Array.from(source.text).filter((_, at) => at + 1 >= start && at + 1 < start + length)
  return fromText(characters.join(''), source)
}

function concatenate(...parts: Value[]): Outcome {
  if (!parts.every((part) => part.type === 'string')) return undefined
  const alike = parts.every(
    ({ language, direction }) => language === parts[0].language && direction === parts[0].direction,
  )
  return fromText(parts.map(({ text }) => text).join(''), alike ? parts.at(0) : undefined)
}

function tagged(text: Text, language: string, direction = ''): Outcome {
  const valid = isSimple(text) && /^[a-z]+(?:-[a-z0-9]+)*$/i.test(language)
  return valid ? fromText(text.text, { language, direction }) : undefined
}

function matchesLanguage(tag: string, range: string): boolean {
  return range === '*' ? tag !== '' : `${tag}-`.toLowerCase().startsWith(`${range}-`.toLowerCase())
}

function typed(text: Value, datatype: Value): Outcome {
  const needsTag = datatype.key === `${RDF}langString` || datatype.key === `${RDF}dirLangString`
  return isSimple(text) && datatype.type === 'iri' && !needsTag
    ? valueOf(literalKey(text.text, datatype.key))
    : undefined
}

const percentEncoded = (text: string): string =>
  encodeURIComponent(text).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`)

const BUILT_INS: Record<string, Implementation> = {
  '!': (value) => not(truthOf(value)),
  '=': (a, b) => fromBoolean(equal(a, b)),
  '!=': (a, b) => not(equal(a, b)),
  '<': comparison((order) => order < 0),
  '>': comparison((order) => order > 0),
  '<=': comparison((order) => order <= 0),
  '>=': comparison((order) => order >= 0),
  '+': arithmetic('+'),
  '-': arithmetic('-'),
  '*': arithmetic('*'),
  '/': arithmetic('/'),
  uplus: onNumber((number) => number),
  uminus: onNumber(negated),

  sameterm: (a, b) => fromBoolean(a.key === b.key),
  isiri: (value) => fromBoolean(value.type === 'iri'),
  isuri: (value) => fromBoolean(value.type === 'iri'),
  isblank: (value) => fromBoolean(value.type === 'blank'),
  isliteral: (value) => fromBoolean(isLiteral(value)),
  isnumeric: (value) => fromBoolean(value.type === 'number'),
  str: (value) => plain(lexicalForm(value)),
  lang: onLiteral(({ language }) => fromText(language)),
  langdir: onLiteral(({ direction }) => fromText(direction)),
  haslang: (value) => fromBoolean(value.type === 'string' && value.language !== ''),
  haslangdir: (value) => fromBoolean(value.type === 'string' && value.direction !== ''),
  datatype: onLiteral(({ datatype }) => valueOf(datatype)),
  strdt: typed,
  strlang: withSimple(tagged),
  strlangdir: withSimple((text, language, way) =>
    /^(?:ltr|rtl)$/.test(way) ? tagged(text, language, way) : undefined,
  ),

  strlen: onText(({ text }) => fromNumber(integer(Array.from(text).length))),
  substr: onText(substring),
  ucase: onText((source) => fromText(source.text.toUpperCase(), source)),
  lcase: onText((source) => fromText(source.text.toLowerCase(), source)),
  strstarts: onTexts(({ text }, part) => fromBoolean(text.startsWith(part))),
  strends: onTexts(({ text }, part) => fromBoolean(text.endsWith(part))),
  contains: onTexts(({ text }, part) => fromBoolean(text.includes(part))),
  strbefore: onTexts((source, part) => {
    const at = source.text.indexOf(part)
    return at < 0 ? fromText('') : fromText(source.text.slice(0, at), source)
  }),
  strafter: onTexts((source, part) => {
    const at = source.text.indexOf(part)
    return at < 0 ? fromText('') : fromText(source.text.slice(at + part.length), source)
  }),
  encode_for_uri: onText(({ text }) => fromText(percentEncoded(text))),
  concat: concatenate,
  langmatches: withSimple((tag, range) => (isSimple(tag) ? fromBoolean(matchesLanguage(tag.text, range)) : undefined)),
  regex: withSimple(({ text }, pattern, flags = '') => {
    const expression = regex(pattern, flags)
    return expression && fromBoolean(text.search(expression) >= 0)
  }),
  replace: withSimple((source, pattern, by, flags = '') => plain(replace(source.text, pattern, by, flags), source)),

  abs: onNumber(absolute),
  round: onNumber((number) => rounded('round', number)),
  ceil: onNumber((number) => rounded('ceil', number)),
  floor: onNumber((number) => rounded('floor', number)),

  year: field('year'),
  month: field('month'),
  day: field('day'),
  hours: field('hours'),
  minutes: field('minutes'),
  seconds: onMoment(({ seconds }) => fromNumber({ kind: 'decimal', value: Decimal(seconds) })),
  timezone: onMoment(({ zone, offset }) =>
    zone === '' ? undefined : valueOf(literalKey(formatOffset(offset), `${XSD}dayTimeDuration`)),
  ),
  tz: onMoment(({ zone }) => fromText(zone)),

  md5: hash('md5'),
  sha1: hash('sha1'),
  sha256: hash('sha256'),
  sha384: hash('sha384'),
  sha512: hash('sha512'),

  istriple: (value) => fromBoolean(value.type === 'triple'),
  triple: (subject, predicate, object) =>
    (subject.type === 'iri' || subject.type === 'blank') && predicate.type === 'iri'
      ? valueOf(tripleKey([subject.key, predicate.key, object.key]))
      : undefined,
  subject: partOfTriple(0),
  predicate: partOfTriple(1),
  object: partOfTriple(2),
}

export const FUNCTIONS = new Map<string, Implementation>([
  ...Object.entries(BUILT_INS),
  ...Array.from(CASTS, ([name, cast]): [string, Implementation] => [
    name,
    (...args) => (args.length === 1 ? cast(args[0]) : undefined),
  ]),
])
