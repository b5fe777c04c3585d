/** The operators and functions that need only their arguments' values (SPARQL 1.1 Query, sections 17.3 and 17.4). */
import { createHash } from 'node:crypto'
import { literalKey, literalParts, RDF, tripleKey, tripleParts, type Work } from '../../../common/src/index.js'
import { checkLength } from '../execution/limits.js'
import type { QueryPace } from '../execution/pace.js'
import { regex } from '../regex/index.js'
import { CASTS } from '../values/casts.js'
import { reversed } from '../values/durations.js'
import {
  absolute,
  calculate,
  integer,
  negated,
  rounded,
  toDouble,
  type Arithmetic,
  type Numeric,
} from '../values/numbers.js'
import {
  countCodePoints,
  isQuickSearch,
  lowerPiece,
  mapPieces,
  PIECE_CHARACTERS,
  piecesOf,
  search,
  sliceCodePoints,
} from '../values/strings.js'
import { calculateTemporal, TEMPORAL_FUNCTIONS } from '../values/temporal.js'
import {
  COMPARISONS,
  fromBoolean,
  fromDuration,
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
} from '../values/values.js'

/** The grammar fixes how many arguments each takes. */
type Implementation = (...args: Value[]) => Outcome
/** A function that may take long, and then returns work that can pause. */
export type PacedImplementation = (args: Value[], pace: QueryPace) => Outcome | Work<Outcome>

function* then<Result>(work: Work<Result>, finish: (result: Result) => Outcome): Work<Outcome> {
  return finish(yield* work)
}

const not = (truth: boolean | undefined): Outcome => fromBoolean(truth === undefined ? truth : !truth)
const plain = (text: string | undefined, like?: Text): Outcome => (text === undefined ? text : fromText(text, like))

const arithmetic =
  (operator: Arithmetic): Implementation =>
  (a, b) =>
    a.type === 'number' && b.type === 'number'
      ? fromNumber(calculate(operator, a.number, b.number))
      : calculateTemporal(operator, a, b)

const onNumber =
  (apply: (number: Numeric) => Numeric): Implementation =>
  (value) =>
    value.type === 'number' ? fromNumber(apply(value.number)) : undefined

const onText =
  (apply: (text: Text, ...rest: Value[]) => Outcome): Implementation =>
  (value, ...rest) =>
    value.type === 'string' ? apply(value, ...rest) : undefined

/** Whether two strings are argument-compatible (section 17.4.3.1.2). */
const areCompatible = (a: Text, b: Text): boolean =>
  b.language === '' || (b.language === a.language && b.direction === a.direction)

const onTexts = (apply: (text: Text, part: string) => Outcome): Implementation =>
  onText((a, b) => (b.type === 'string' && areCompatible(a, b) ? apply(a, b.text) : undefined))

/** @param finish Is given where the second string first occurs in the first, or -1. */
const onOccurrence =
  (finish: (at: number, source: Text, part: string) => Outcome): PacedImplementation =>
  ([a, b], pace) => {
    if (a.type !== 'string' || b.type !== 'string' || !areCompatible(a, b)) return undefined
    return isQuickSearch(a.text, b.text)
      ? finish(a.text.indexOf(b.text), a, b.text)
      : then(search(a.text, b.text, pace), (at) => finish(at, a, b.text))
  }

/** Builds a string function that maps character by character, and so can take a long string in pieces. */
const mapping =
  (change: (piece: string, at: number, text: string) => string, keepsLanguage: boolean): PacedImplementation =>
  ([source], pace) => {
    if (source.type !== 'string') return undefined
    const { text } = source
    const finish = (changed: string): Outcome => fromText(changed, keepsLanguage ? source : undefined)
    return text.length <= PIECE_CHARACTERS
      ? finish(change(text, 0, text))
      : then(
          mapPieces(text, (piece, at) => change(piece, at, text), pace),
          finish,
        )
  }

/** Builds a function whose arguments are a string and then simple literals. */
const withSimple = (apply: (text: Text, ...rest: string[]) => Outcome): Implementation =>
  onText((text, ...rest) => (rest.every(isSimple) ? apply(text, ...rest.map((each) => each.text)) : undefined))

const hash = (algorithm: string): PacedImplementation =>
  function* ([value], pace) {
    if (!isSimple(value)) return undefined
    const digest = createHash(algorithm)
    for (const piece of piecesOf(value.text)) {
      digest.update(piece)
      if (pace.spend(piece.length)) yield
    }
    return fromText(digest.digest('hex'))
  }

const matches: PacedImplementation = ([source, ...rest], pace) => {
  if (source.type !== 'string' || !rest.every(isSimple)) return undefined
  const expression = regex(rest[0].text, rest.at(1)?.text ?? '')
  const found = typeof expression === 'string' ? undefined : expression.test(source.text, pace)
  return typeof found === 'object' ? then(found, fromBoolean) : fromBoolean(found)
}

const replace: PacedImplementation = ([source, ...rest], pace) => {
  if (source.type !== 'string' || !rest.every(isSimple)) return undefined
  const expression = regex(rest[0].text, rest.at(2)?.text ?? '')
  if (typeof expression === 'string') return undefined
  return then(expression.replace(source.text, rest[1].text, pace), (text) => plain(text, source))
}

function* triple(parts: Value[], pace: QueryPace): Work<Outcome> {
  const [subject, predicate, object] = parts
  if ((subject.type !== 'iri' && subject.type !== 'blank') || predicate.type !== 'iri') return undefined
  // The key is a JSON array of the three keys, and escapes can make it several times their length.
  let length = '["","",""]'.length
  for (const piece of parts.flatMap(({ key }) => [...piecesOf(key)])) {
    checkLength((length += JSON.stringify(piece).length - 2))
    if (pace.spend(piece.length)) yield
  }
  return valueOf(tripleKey([subject.key, predicate.key, object.key]))
}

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
  const [from, to] = [Math.max(0, start - 1), bounds.length > 1 ? start + length - 1 : Infinity]
  return fromText(from < to ? sliceCodePoints(source.text, from, to) : '', source)
}

function concatenate(parts: Value[]): Outcome {
  if (!parts.every((part) => part.type === 'string')) return undefined
  checkLength(parts.reduce((total, { text }) => total + text.length, 0))
  const alike = parts.every(
    ({ language, direction }) => language === parts[0].language && direction === parts[0].direction,
  )
  return fromText(parts.map(({ text }) => text).join(''), alike ? parts.at(0) : undefined)
}

function tagged(text: Text, language: string, direction = ''): Outcome {
  const valid = isSimple(text) && /^[a-z]+(?:-|$)/i.test(language) && !/[^a-z0-9-]|--|-$/i.test(language)
  return valid ? fromText(text.text, { language, direction }) : undefined
}

function matchesLanguage(tag: string, range: string): boolean {
  return range === '*' ? tag !== '' : `${tag}-`.toLowerCase().startsWith(`${range}-`.toLowerCase())
}

function typed(text: Value, datatype: Value): Outcome {
  const needsTag = datatype.key === `${RDF}langString` || datatype.key === `${RDF}dirLangString`
  if (!isSimple(text) || datatype.type !== 'iri' || needsTag) return undefined
  const key = literalKey(text.text, datatype.key)
  checkLength(key.length)
  return valueOf(key)
}

const percentEncoded = (text: string): string =>
  encodeURIComponent(text.toWellFormed()).replace(
    /[!'()*]/g,
    (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`,
  )

const BUILT_INS: Record<string, Implementation> = {
  '!': (value) => not(truthOf(value)),
  '+': arithmetic('+'),
  '-': arithmetic('-'),
  '*': arithmetic('*'),
  '/': arithmetic('/'),
  uplus: onNumber((number) => number),
  uminus: (value) => (value.type === 'duration' ? fromDuration(reversed(value.duration)) : onNumber(negated)(value)),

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

  strlen: onText(({ text }) => fromNumber(integer(countCodePoints(text)))),
  substr: onText(substring),
  strstarts: onTexts(({ text }, part) => fromBoolean(text.startsWith(part))),
  strends: onTexts(({ text }, part) => fromBoolean(text.endsWith(part))),
  langmatches: withSimple((tag, range) => (isSimple(tag) ? fromBoolean(matchesLanguage(tag.text, range)) : undefined)),

  abs: onNumber(absolute),
  round: onNumber((number) => rounded('round', number)),
  ceil: onNumber((number) => rounded('ceil', number)),
  floor: onNumber((number) => rounded('floor', number)),

  ...TEMPORAL_FUNCTIONS,

  istriple: (value) => fromBoolean(value.type === 'triple'),
  subject: partOfTriple(0),
  predicate: partOfTriple(1),
  object: partOfTriple(2),
}

const PACED_BUILT_INS: Record<string, PacedImplementation> = {
  concat: concatenate,
  ucase: mapping((piece) => piece.toUpperCase(), true),
  lcase: mapping((piece, at, text) => (piece === text ? text.toLowerCase() : lowerPiece(text, piece, at)), true),
  encode_for_uri: mapping(percentEncoded, false),
  contains: onOccurrence((at) => fromBoolean(at >= 0)),
  strbefore: onOccurrence((at, source) => (at < 0 ? fromText('') : fromText(source.text.slice(0, at), source))),
  strafter: onOccurrence((at, source, part) =>
    at < 0 ? fromText('') : fromText(source.text.slice(at + part.length), source),
  ),
  regex: matches,
  replace,
  md5: hash('md5'),
  sha1: hash('sha1'),
  sha256: hash('sha256'),
  sha384: hash('sha384'),
  sha512: hash('sha512'),
  triple,
}

export const FUNCTIONS = new Map<string, PacedImplementation>([
  ...Object.entries(PACED_BUILT_INS),
  ...Object.entries(BUILT_INS).map(([name, apply]): [string, PacedImplementation] => [name, (args) => apply(...args)]),
  ...Array.from(COMPARISONS, ([name, holds]): [string, PacedImplementation] => [
    name,
    (args) => fromBoolean(holds(args[0], args[1])),
  ]),
  ...Array.from(CASTS, ([name, cast]): [string, PacedImplementation] => [
    name,
    (args) => (args.length === 1 ? cast(args[0]) : undefined),
  ]),
])
