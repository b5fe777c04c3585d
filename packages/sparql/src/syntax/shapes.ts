/**
 * Programs ask the same query over and over with new constants, and parsing is most of the cost of a small one. So a
 * query is kept by its shape: its text without its constants.
 *
 * When a shape comes again with other constants, it is parsed once with markers in their places. From then on a query is
 * made by writing its constants over the markers. Only constants that the parser copies unchanged are treated so: those
 * with no escape, in a place where their value decides nothing.
 */
import { randomInt } from 'node:crypto'
import { LRUCache } from 'lru-cache'
import type { Query, Request } from '../algebra/operations.js'
import type { ParseOptions } from './parse.js'
import { OPAQUE } from './scan.js'

/** Each group is a constant. The other choices pass over what could be taken for one. */
const TOKENS = new RegExp(
  [
    String.raw`(?:\^\^\s*|\bbase\s*)(?:<[^\s>]*>|[\w:-]+)|\b(?:limit|offset)\s+\d+`,
    String.raw`<([a-z][a-z\d+.-]*:[!#-;=?-[\]_a-z~]{0,2048})>`,
    String.raw`"([^"\\\x00-\x1f\ud800-\udfff]{1,2048})"`,
    String.raw`'([^'"\\\x00-\x1f\ud800-\udfff]{1,2048})'`,
    OPAQUE,
    String.raw`(?:[?$@]|_:)[\w\u0080-\uffff-]*`,
    String.raw`(?:[a-z][\w-]*)?:(?:(\w[\w-]{0,2048})(?=[\s;,)\]}]|\.\s)|[\w\u0080-\uffff:%.-]*)`,
    String.raw`(\d{1,64})(?![\w\u0080-\uffff])|[\w\u0080-\uffff]+`,
  ].join('|'),
  'gi',
)

/** A text as its constants, and the parts between them. */
interface Split {
  parts: string[]
  constants: string[]
}

function split(text: string): Split {
  const [parts, constants] = [[] as string[], [] as string[]]
  let from = 0
  TOKENS.lastIndex = 0
  for (let match; (match = TOKENS.exec(text)) !== null;) {
    const [, iri, double, single, local, digits] = match as (string | undefined)[]
    const constant = iri ?? double ?? single ?? local ?? digits
    if (constant === undefined) continue
    const end = TOKENS.lastIndex - Number((iri ?? double ?? single) !== undefined)
    parts.push(text.slice(from, end - constant.length))
    constants.push(constant)
    from = end
  }
  parts.push(text.slice(from))
  return { parts, constants }
}

/** Digits, which can stand in any of those places. No text has them by chance. */
const MARK = `${randomInt(1e12, 1e13)}${randomInt(1e12, 1e13)}`
/** Makes a marker an absolute IRI. */
const SCHEME = `x${MARK}:`
const MARKERS = new RegExp(`(?:${SCHEME})?${MARK}(\\d{6})`)

function markedText({ parts, constants }: Split, isVariable: readonly boolean[]): string {
  const marker = (at: number): string =>
    `${parts[at].endsWith('<') && constants[at].includes(':') ? SCHEME : ''}${MARK}${String(at).padStart(6, '0')}`
  return parts
    .map((part, at) => part + (at === constants.length ? '' : isVariable[at] ? marker(at) : constants[at]))
    .join('')
}

type Filler = (constants: readonly string[]) => unknown

/** Undefined for a value with no marker, which all the queries of the shape can share. */
function fillerFor(value: unknown, met: Set<number>): Filler | undefined {
  if (typeof value === 'string') {
    if (!value.includes(MARK)) return undefined
    const pieces = value.split(MARKERS).map((piece, at) => (at % 2 === 0 ? piece : Number(piece)))
    for (const piece of pieces) if (typeof piece === 'number') met.add(piece)
    return (constants) =>
      pieces.reduce<string>((text, piece) => text + (typeof piece === 'number' ? constants[piece] : piece), '')
  }
  if (typeof value !== 'object' || value === null) return undefined
  if (value instanceof Map || value instanceof Set) {
    const members = fillerFor([...value], met)
    const Collection = value.constructor as new (members: unknown) => unknown
    return members && ((constants) => new Collection(members(constants)))
  }
  const fillers = Object.entries(value).flatMap(([key, part]) => {
    const filler = fillerFor(part, met)
    return filler ? [{ key, filler }] : []
  })
  if (fillers.length === 0) return undefined
  return (constants) => {
    const copy = (Array.isArray(value) ? value.slice() : { ...value }) as Record<string, unknown>
    for (const { key, filler } of fillers) copy[key] = filler(constants)
    return copy
  }
}

interface Shape extends ParseOptions {
  constants: readonly string[]
  /** Which of the constants have been seen to change. */
  isVariable: readonly boolean[]
  make: (constants: readonly string[]) => Query
  /** Set once a marker has been refused or lost, after which only the same constants are served. */
  isFixed: boolean
}

/** The parser gives `urn:somerdfs:` IRIs a meaning of their own, and `sr:where` is one. */
const OWN_IRI = /somerdfs|^where$/

export class QueryShapes {
  readonly #shapes: LRUCache<string, Shape>

  /** @param characters The most that the kept texts may have in all. */
  constructor(readonly characters: number) {
    this.#shapes = new LRUCache({ maxSize: characters })
  }

  /**
   * A text's request, at once if its shape is known.
   * @param parse Parses a text with `options`. It may be given one with markers.
   */
  read(text: string, options: ParseOptions, parse: (text: string) => Promise<Request>): Query | Promise<Request> {
    if (text.length >= this.characters / 2) return parse(text)
    const given = split(text)
    const { constants } = given
    const key = JSON.stringify(given.parts)
    const found = this.#shapes.get(key)
    const shape = found && found.prefixes === options.prefixes && found.baseIRI === options.baseIRI ? found : undefined
    const differs = constants.map((constant, at) => shape !== undefined && constant !== shape.constants[at])
    const isPlain = constants.every(
      (constant, at) => !(differs[at] || shape?.isVariable[at]) || !OWN_IRI.test(constant),
    )
    if (shape && isPlain && differs.every((each, at) => !each || shape.isVariable[at])) return shape.make(constants)

    const keep = (isVariable: boolean[], make: Shape['make'], isFixed: boolean): unknown =>
      this.#shapes.set(key, { ...options, constants, isVariable, make, isFixed }, { size: text.length + 256 })
    const learn = async (): Promise<Request> => {
      const mayVary = shape !== undefined && !shape.isFixed && isPlain
      const isVariable = differs.map((each, at) => each || (shape?.isVariable[at] ?? false))
      const make = mayVary ? await makerFor(markedText(given, isVariable), isVariable, parse) : undefined
      if (make !== undefined) {
        keep(isVariable, make, false)
        return make(constants)
      }
      const request = await parse(text)
      if (request.type === 'query') keep([], () => request, mayVary || (shape?.isFixed ?? false))
      return request
    }
    return learn()
  }
}

/** Undefined unless the text is a query, and every marker has come through into it. */
async function makerFor(
  text: string,
  isVariable: readonly boolean[],
  parse: (text: string) => Promise<Request>,
): Promise<Shape['make'] | undefined> {
  // Whatever is wrong with the real text is reported when that is parsed.
  const template = await parse(text).catch(() => undefined)
  const met = new Set<number>()
  const fill = template?.type === 'query' ? fillerFor(template, met) : undefined
  return fill && isVariable.every((each, at) => !each || met.has(at))
    ? (constants) => fill(constants) as Query
    : undefined
}
