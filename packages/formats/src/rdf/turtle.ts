/** Turtle, TriG, N-Triples and N-Quads, through N3.js. */
import { EventEmitter } from 'node:events'
import type * as RdfJs from '@rdfjs/types'
import { Parser } from 'n3'
import { resolve } from 'relative-to-absolute-iri'
import { MAX_TERM_CHARACTERS, TERM_TOO_LONG, TooDeep, type QuadKeys } from '../../../common/src/index.js'
import { countLines } from '../input/text.js'
import { keysOf, MAX_NESTING, TOO_DEEP, tooLong, type Reading } from '../reading/reading.js'
import { LABEL_PREFIX } from './lines.js'
import { TurtleScanner } from './turtle-scanner.js'

export type Dialect = 'turtle' | 'trig' | 'ntriples' | 'nquads'

/**
 * N3.js's grammar for each. N-Triples is read as Turtle, and N-Quads with no restriction, so that both may have
 * relative IRIs. Nothing else may be unrestricted: a missing comma would put a triple in a private graph.
 */
const GRAMMARS = { turtle: 'text/turtle', trig: 'application/trig', ntriples: 'text/turtle', nquads: undefined }

const [OPENING, CLOSING] = [new Set(['[', '(', '<<', '<<(', '{|']), new Set([']', ')', '>>', ')>>', '|}'])]

/** A lenient reading holds a statement until it is known to be good. Its long strings are held apart. */
const MAX_STATEMENT_CHARACTERS = MAX_TERM_CHARACTERS + 2 ** 16
const MAX_STATEMENT_TRIPLES = 250_000
/** A longer statement is parsed in parts, with pauses. */
const PARSED_AT_ONCE = 2 ** 18

/** A text, and the line of its file that it starts on. */
interface Rest {
  text: AsyncIterable<string>
  line: number
}

interface Token {
  line: number
  type: string
  value: string
}

const NO_TRIPLE = /^(?:\s+(?!\s)|#.*(?!.)|(?:PREFIX|BASE)\s[^<]*<[^>]*>)*\}?$/i

/** No tag or IRI has a space. */
const MARK = '- -'
const unmarked = (text: string): string => text.replaceAll(MARK, '')

/** A parser that is fed by hand. It parses each piece at once, which gives backpressure without a queue. */
class Feeder {
  fault: { line: number; cause: string } | undefined
  /** The line of the token being read, counted from the first piece. */
  line = 1
  /** The type of the last token read. */
  lastToken = '.'
  /** How many characters the parser has been given since it last found a token or the end of a line. */
  unread = 0
  readonly prefixes = new Map<string, string>()
  readonly #input = new EventEmitter()
  #depth = 0

  constructor(
    dialect: Dialect,
    public base: string,
    scanner: TurtleScanner,
    onQuad: (quad: QuadKeys) => void,
  ) {
    const { factory: plain, sink } = scanner.reading
    // N3.js refuses two things that SPARQL lets a peer store, so the loader must take them: a language tag with a
    // part of over 8 letters, as in zh-classical, and the datatype rdf:langString. Each passes it with a mark.
    const factory = Object.assign(Object.create(plain) as RdfJs.DataFactory, {
      literal(value: string, kind?: string | RdfJs.NamedNode | RdfJs.DirectionalLanguage): RdfJs.Literal {
        if (kind === undefined) return plain.literal(value)
        if (typeof kind === 'string') return plain.literal(value, unmarked(kind))
        if (!('termType' in kind)) return plain.literal(value, { ...kind, language: unmarked(kind.language) })
        return plain.literal(value, kind.value.endsWith(MARK) ? plain.namedNode(unmarked(kind.value)) : kind)
      },
    })
    const callbacks = {
      onToken: (token: Token) => {
        const { line, type, value } = token
        this.line = line
        this.unread = 0
        if (type === 'literal') token.value = scanner.restore(value)
        else if (type === 'langcode' && value.length > 8) token.value = value.replace(/\w{4}/g, `$&${MARK}`)
        else if (this.lastToken === 'literal' && type.startsWith('type') && value.endsWith('angString'))
          token.value += MARK
        if (type === 'IRI' && (this.lastToken === '@base' || this.lastToken === 'BASE'))
          this.base = resolve(value, this.base)
        this.lastToken = type
        this.#depth += OPENING.has(type) ? 1 : CLOSING.has(type) ? -1 : 0
        if (this.#depth > MAX_NESTING) this.fault ??= { line, cause: TOO_DEEP }
      },
      onPrefix: (prefix: string, { value }: RdfJs.NamedNode) => {
        this.prefixes.set(prefix, value)
        sink.prefix(prefix, value)
      },
      onQuad: (error: Error | null, quad: RdfJs.Quad | null) => {
        if (error !== null) {
          const [, cause, line] = /^(.*) on line (\d+)\.$/s.exec(error.message) ?? ['', error.message, this.line]
          // N3.js names the term before a fault by a field that only its own terms have.
          this.fault ??= { line: Number(line), cause: cause.replace('"undefined"', 'the term') }
        } else if (quad !== null && this.fault === undefined) {
          try {
            onQuad(keysOf(quad))
          } catch (fault) {
            if (!(fault instanceof TooDeep || fault instanceof RangeError)) throw fault
            this.fault = {
              line: this.line,
              cause: fault instanceof TooDeep ? fault.message : 'the statement is too large',
            }
          }
        }
      },
    }
    // A fixed prefix keeps a label the same node when a new parser takes over after a fault.
    new Parser({ format: GRAMMARS[dialect], baseIRI: base, factory, blankNodePrefix: LABEL_PREFIX }).parse(
      this.#input,
      callbacks,
    )
  }

  feed(text: string): void {
    const end = Math.max(text.lastIndexOf('\n'), text.lastIndexOf('\r'))
    this.unread = end < 0 ? this.unread + text.length : text.length - end
    this.#emit('data', text)
  }

  end(): void {
    this.#emit('end')
  }

  /** N3.js may stumble on after it has reported a fault, as it does over a prefix whose IRI is invalid. */
  #emit(event: string, text?: string): void {
    try {
      this.#input.emit(event, text)
    } catch (error) {
      if (this.fault === undefined || !(error instanceof TypeError)) throw error
    }
  }
}

export async function readTurtle(dialect: Dialect, rest: Rest, reading: Reading): Promise<void> {
  if (reading.lenient) return readLeniently(dialect, rest, reading)
  const scanner = new TurtleScanner(reading, 'none', rest.line)
  const before = rest.line - 1
  const feeder: Feeder = new Feeder(dialect, reading.baseIRI, scanner, (quad) =>
    reading.emit(before + feeder.line, quad),
  )
  for await (const segments of scanner.segments(rest.text)) {
    for (const segment of segments) {
      feeder.feed(segment.text)
      if (feeder.unread > MAX_TERM_CHARACTERS) feeder.fault ??= { line: scanner.line - before, cause: TERM_TOO_LONG }
      if (feeder.fault !== undefined) throw reading.error(before + feeder.fault.line, feeder.fault.cause)
    }
  }
  feeder.end()
  if (feeder.fault !== undefined) throw reading.error(before + feeder.fault.line, feeder.fault.cause)
}

/** Each statement, in the parts in which it arrived. Together they are the whole text. */
async function* statementsOf(text: AsyncIterable<string>, scanner: TurtleScanner): AsyncGenerator<string[]> {
  let [parts, length] = [new Array<string>(), 0]
  for await (const segments of scanner.segments(text)) {
    for (const segment of segments) {
      parts.push(segment.text)
      if ((length += segment.text.length) > MAX_STATEMENT_CHARACTERS)
        throw scanner.reading.error(scanner.line, tooLong('a term, or with --lenient a statement,'))
      if (!segment.endsStatement) continue
      yield parts
      ;[parts, length] = [[], 0]
    }
  }
}

/**
 * N3.js cannot go on after a fault. So it gets a statement at a time, and a new parser takes over after each fault.
 * A named graph is private, so no fault may let its triples pass for the default graph's.
 */
async function readLeniently(dialect: Dialect, rest: Rest, reading: Reading): Promise<void> {
  /** Each with its line in the parser's own count. */
  const quads: [number, QuadKeys][] = []
  const scanner = new TurtleScanner(
    reading,
    dialect === 'ntriples' || dialect === 'nquads' ? 'lines' : 'statements',
    rest.line,
  )
  const start = (base: string): Feeder =>
    new Feeder(dialect, base, scanner, (quad) => {
      if (quads.push([feeder.line, quad]) > MAX_STATEMENT_TRIPLES)
        throw reading.error(
          scanner.line,
          `with --lenient, a statement may have at most ${MAX_STATEMENT_TRIPLES.toLocaleString('en')} triples`,
        )
    })
  let feeder: Feeder = start(reading.baseIRI)
  /** The next line in the file, and in the parser's own count. */
  let [line, fed] = [rest.line, 1]
  /** The TriG graph that is open, as it was written. */
  let opening = ''
  /** Whether the graph that is open could not be read, and whether the last statement could not. */
  let [isLost, wasBad] = [false, false]

  for await (const parts of statementsOf(rest.text, scanner)) {
    const statement = parts.join('')
    const lines = countLines(statement)
    const last = statement.at(-1) ?? ''
    const isOpen = isLost || opening !== ''
    if (last === '{' ? isOpen : last === '}' && !isOpen)
      throw reading.error(line + lines, 'the braces do not match, so it cannot be told which triples are private')
    if (isLost) {
      if (!NO_TRIPLE.test(statement)) reading.fault(line + lines, 'the graph of this statement was skipped')
      isLost = last !== '}'
      line += lines
      continue
    }
    feeder.lastToken = ''
    if (statement.length <= PARSED_AT_ONCE) feeder.feed(`${statement} \n`)
    else {
      for (const part of [...parts, ' \n']) {
        feeder.feed(part)
        await reading.pause()
      }
    }
    // The parser would wait for the rest of a statement that was cut short, and take the next one for it.
    const whole = ['.', '{', '}'].includes(feeder.lastToken) || NO_TRIPLE.test(statement)
    if (!whole) feeder.fault ??= { line: Math.max(fed, feeder.line), cause: 'the statement is not finished' }
    if (wasBad && last === '{' && NO_TRIPLE.test(statement.slice(0, -1)))
      feeder.fault ??= { line: fed + lines, cause: "this graph's name may be in the statement that was skipped" }

    const { fault, base, prefixes } = feeder
    wasBad = fault !== undefined
    if (last === '}') opening = ''
    if (fault === undefined) {
      for (const [at, quad] of quads) reading.emit(line + at - fed, quad)
      if (last === '{') opening = statement.replace(/^\s*(?:PREFIX|BASE)\b.*$/gim, '')
      fed += lines + 1
    } else {
      const into = Math.min(lines, Math.max(0, fault.line - fed))
      const end = line + countLines(statement.trimEnd())
      reading.fault(line + into, fault.cause.slice(0, 400) + (end > line + into + 1 ? `; skipped to line ${end}` : ''))
      isLost = last === '{'
      const prologue = `${Array.from(prefixes, ([prefix, iri]) => `@prefix ${prefix}: <${iri}> .`).join(' ')} ${opening}\n`
      feeder = start(base)
      feeder.feed(prologue)
      fed = 1 + countLines(prologue)
    }
    quads.length = 0
    line += lines
  }
}
