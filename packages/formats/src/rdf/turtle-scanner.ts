/**
 * Prepares Turtle and its kin for N3.js without parsing it, by following strings, IRIs and comments:
 * - N3.js holds a token until it ends, and unescapes a string in one go. A very long string is unescaped here as it
 *   arrives, and the parser gets a short one in its place. A token that is too long is refused on the way.
 * - It does not let `|}` or `~` end a name, a number or a boolean, as Turtle does. So a space is put before them.
 * - It takes the language tag `version` for a keyword, unless that is in capitals.
 * - It cannot go on after a fault. So the ends of statements are found, and one that is broken can be stepped over.
 */
import { randomUUID } from 'node:crypto'
import { MAX_TERM_CHARACTERS, TERM_TOO_LONG } from '../../../common/src/index.js'
import { countLines } from '../input/text.js'
import { tooLong, type Reading } from '../reading/reading.js'

/** Where the text is cut: nowhere in particular, after each line, or after each statement. */
export type Cuts = 'none' | 'lines' | 'statements'

export interface Segment {
  text: string
  endsStatement: boolean
}

const QUOTES = ['"', "'"]
const longString = (quote: string): string =>
  String.raw`${quote}{3}[^${quote}\\]*(?:(?:\\.?|${quote}(?!${quote}{2}))[^${quote}\\]*)*(?:${quote}{3}|$)`
const shortString = (quote: string): string =>
  String.raw`${quote}[^${quote}\\\r\n]*(?:\\(?:[^\r\n]|$)[^${quote}\\\r\n]*)*(?:${quote}|$)`
/** A string that is not closed takes the rest of its line, but for a full stop at the end. */
const UNCLOSED = String.raw`["'](?:[^\r\n]*(?=\.[ \t]*[\r\n])|[^\r\n]*)`
/** IRIs, comments, escapes and the marks of annotations. Like strings, each may be cut by the end of the text. */
const OTHERS = String.raw`<[^<> \t\r\n]*(?:>|$)|#[^\r\n]*|\\[^\r\n]?|\{\||\|\}|~|[.|]$`

/** The group of each is what ends a statement. */
const [BY_LINE, BY_STATEMENT] = [
  [...QUOTES.map(shortString), UNCLOSED, OTHERS, String.raw`(\r\n?|\n)`],
  [...QUOTES.map(longString), ...QUOTES.map(shortString), UNCLOSED, OTHERS, String.raw`(\.(?=[\s#])|[{}])`],
].map((tokens) => new RegExp(tokens.join('|'), 'gs'))

/** Whole lines with none of these need no change, and leave no token open. */
const WORTH_READING = /"""|'''|\|\}(?<!\s..)|~(?<![\s/].)|@version/

/** A token is settled once this many characters follow it. The longest escape is as long. */
const LOOKAHEAD = 10
/** An unfinished token is scanned again with each piece of text, until it is this long. */
const LONG_TOKEN = 2 ** 16

/** What may be inside a token, by how it opens. None of these takes half of an escape, or of the closing quotes. */
const INSIDES = new Map([
  ['#', /^[^\r\n]*/],
  ['<', /^[^<> \t\r\n]*/],
  ...QUOTES.flatMap((quote): [string, RegExp][] => {
    const inside = (plain: string, other: string): RegExp =>
      new RegExp(String.raw`^${plain}*(?:(?:\\[uU](?=.{8})|${other})${plain}*)*`, 's')
    return [
      [quote.repeat(3), inside(`[^${quote}\\\\]`, String.raw`\\[^uU]|${quote}(?=${quote}?[^${quote}])`)],
      [quote, inside(String.raw`[^${quote}\\\r\n]`, String.raw`\\[^uU\r\n]`)],
    ]
  }),
])

const ESCAPES = new Map(Object.entries({ t: '\t', b: '\b', n: '\n', r: '\r', f: '\f', '"': '"', "'": "'", '\\': '\\' }))

interface LongToken {
  opening: string
  inside: RegExp
  line: number
  parts: string[]
  length: number
  hasBadEscape: boolean
}

/** Undefined if an escape is bad. */
export function unescape(text: string): string | undefined {
  // JSON has most of the same escapes, and its parser is many times quicker.
  if (!/\\[^"tnr]|\\$/.test(text) && !/(?<!\\)"|\p{Cc}/u.test(text)) return JSON.parse(`"${text}"`) as string
  const bad: string[] = []
  const plain = text.replace(/\\(u[\dA-Fa-f]{4}|U[\dA-Fa-f]{8}|.?)/gs, (_, escape: string) => {
    const code = escape.length > 1 ? parseInt(escape.slice(1), 16) : Infinity
    const isCharacter = code <= 0x10ffff && (code < 0xd800 || code > 0xdfff)
    const character = isCharacter ? String.fromCodePoint(code) : ESCAPES.get(escape)
    if (character === undefined) bad.push(escape)
    return character ?? ''
  })
  return bad.length > 0 ? undefined : plain
}

export class TurtleScanner {
  #held = ''
  #long: LongToken | undefined
  readonly #mark = randomUUID()
  readonly #strings = new Map<string, string>()
  #count = 0

  constructor(
    readonly reading: Reading,
    readonly cuts: Cuts,
    /** The line that the segments so far end on. */
    public line: number,
  ) {}

  /** The text of a string that the parser has read, which may have stood for a long one. */
  restore(value: string): string {
    const long = this.#strings.size > 0 ? this.#strings.get(value) : undefined
    if (long !== undefined) this.#strings.delete(value)
    return long ?? value
  }

  /** For each piece of the text, the segments that it settles. Each batch must be read before the next. */
  async *segments(text: AsyncIterable<string>): AsyncGenerator<Iterable<Segment>> {
    for await (const piece of text) yield this.#scan(this.#held + piece, false)
    yield this.#scan(this.#held + ' '.repeat(LOOKAHEAD), true)
  }

  #segment(text: string, endsStatement = false): Segment {
    this.line += countLines(text)
    return { text, endsStatement }
  }

  *#scan(given: string, isLast: boolean): Generator<Segment, undefined> {
    let text = given
    if (this.#long !== undefined) {
      const rest = yield* this.#extend(this.#long, text, isLast)
      if (rest === undefined) return
      text = rest
    }
    if (this.cuts === 'none' && !WORTH_READING.test(text)) {
      const end = text.lastIndexOf('\n') + 1
      yield this.#segment(text.slice(0, end))
      text = text.slice(end)
    }

    /** `ready` is the changed form of the text before `done`, as far as it has not been given out. */
    let [ready, done, settled] = ['', 0, text.length]
    for (const match of text.matchAll(this.cuts === 'lines' ? BY_LINE : BY_STATEMENT)) {
      const [token, end] = [match[0], match.index + match[0].length]
      if (!isLast && end + LOOKAHEAD > text.length) {
        settled = match.index
        break
      }
      if (token === '|}' || token === '~') {
        ready += `${text.slice(done, match.index)} `
        done = match.index
      } else if (QUOTES.includes(token[0]) && text.startsWith('@version', end)) {
        ready += `${text.slice(done, end)}@V`
        done = end + 2
      } else if (this.cuts !== 'none' && match.at(1) !== undefined) {
        yield this.#segment(ready + text.slice(done, end), true)
        ;[ready, done] = ['', end]
      }
    }
    yield this.#segment(ready + text.slice(done, settled), isLast)

    const held = (this.#held = text.slice(settled))
    for (const [opening, inside] of held.length > LONG_TOKEN ? INSIDES : []) {
      if (!held.startsWith(opening) || (this.cuts === 'lines' && opening.length === 3)) continue
      this.#long = { opening, inside, line: this.line, parts: [], length: 0, hasBadEscape: false }
      return yield* this.#scan(held.slice(opening.length), false)
    }
  }

  /** Takes what belongs to a long token. Once that ends, returns the text that is to be scanned in its place. */
  *#extend(token: LongToken, text: string, isLast: boolean): Generator<Segment, string | undefined> {
    const { opening, line, parts } = token
    const isString = QUOTES.includes(opening[0])
    const inside = token.inside.exec(text)?.[0] ?? ''
    const unescaped = isString ? unescape(inside) : inside
    token.hasBadEscape ||= unescaped === undefined
    const part = unescaped ?? inside
    if ((token.length += part.length) > MAX_TERM_CHARACTERS)
      throw this.reading.error(line, opening === '#' ? tooLong('a comment') : TERM_TOO_LONG)
    if (opening !== '#') parts.push(part)
    // The parser must still count the lines of a string.
    yield this.#segment('\n'.repeat(countLines(inside)))

    const rest = (this.#held = text.slice(inside.length))
    if (!isLast && rest.length < LOOKAHEAD) return undefined
    this.#long = undefined
    if (opening === '#') return `#${rest}`
    if (opening === '<') {
      const end = Number(rest.startsWith('>'))
      yield this.#segment(`<${parts.join('')}${rest.slice(0, end)}`)
      return rest.slice(end)
    }
    if (!rest.startsWith(opening)) {
      if (opening.length === 3) throw this.reading.error(line, 'this string is not closed')
      return `${opening}…${rest}`
    }
    // The parser is left to report a bad escape, as a fault of the statement.
    if (token.hasBadEscape) return `${opening}…\\?…${rest}`
    const standIn = `${this.#mark}-${this.#count++}`
    this.#strings.set(standIn, parts.join(''))
    return opening + standIn + rest
  }
}
