/** Turtle, TriG, N-Triples and N-Quads, through N3.js. */
import { EventEmitter } from 'node:events'
import type * as RdfJs from '@rdfjs/types'
import { Parser } from 'n3'
import { resolve } from 'relative-to-absolute-iri'
import { TooDeep, type QuadKeys } from '../../common/src/index.js'
import { keysOf, MAX_NESTING, TOO_DEEP, type Reading } from './reading.js'
import { spaced } from './spacing.js'
import { statementsOf } from './statements.js'
import { countLines } from './text.js'

export type Dialect = 'turtle' | 'trig' | 'ntriples' | 'nquads'

/**
 * N3.js's grammar for each. N-Triples is read as Turtle, and N-Quads with no restriction, so that both may have
 * relative IRIs. Nothing else may be unrestricted: a missing comma would put a triple in a private graph.
 */
const GRAMMARS = { turtle: 'text/turtle', trig: 'application/trig', ntriples: 'text/turtle', nquads: undefined }

const [OPENING, CLOSING] = [new Set(['[', '(', '<<', '<<(', '{|']), new Set([']', ')', '>>', ')>>', '|}'])]

const NO_TRIPLE = /^(?:\s|#.*(?!.)|(?:PREFIX|BASE)\s[^<]*<[^>]*>)*\}?$/i

/** A parser that is fed by hand. It parses each piece at once, which gives backpressure without a queue. */
class Feeder {
  fault: { line: number; cause: string } | undefined
  /** The line of the token being read, counted from the first piece. */
  line = 1
  /** The type of the last token read. */
  lastToken = '.'
  readonly prefixes = new Map<string, string>()
  readonly #input = new EventEmitter()
  #depth = 0

  constructor(
    dialect: Dialect,
    public base: string,
    { factory, sink }: Reading,
    onQuad: (quad: QuadKeys) => void,
  ) {
    const callbacks = {
      onToken: ({ line, type, value }: { line: number; type: string; value: string }) => {
        this.line = line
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
    new Parser({ format: GRAMMARS[dialect], baseIRI: base, factory, blankNodePrefix: 'b' }).parse(
      this.#input,
      callbacks,
    )
  }

  feed(text: string): void {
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

export async function readTurtle(dialect: Dialect, given: AsyncIterable<string>, reading: Reading): Promise<void> {
  const text = dialect === 'turtle' || dialect === 'trig' ? spaced(given) : given
  if (reading.lenient) return readLeniently(dialect, text, reading)
  const feeder: Feeder = new Feeder(dialect, reading.baseIRI, reading, (quad) => reading.emit(feeder.line, quad))
  for await (const piece of text) {
    feeder.feed(piece)
    if (feeder.fault !== undefined) break
  }
  if (feeder.fault === undefined) feeder.end()
  if (feeder.fault !== undefined) throw reading.error(feeder.fault.line, feeder.fault.cause)
}

/**
 * N3.js cannot go on after a fault. So it gets a statement at a time, and a new parser takes over after each fault.
 * A named graph is private, so no fault may let its triples pass for the default graph's.
 */
async function readLeniently(dialect: Dialect, text: AsyncIterable<string>, reading: Reading): Promise<void> {
  const quads: QuadKeys[] = []
  const start = (base: string): Feeder => new Feeder(dialect, base, reading, (quad) => quads.push(quad))
  let feeder = start(reading.baseIRI)
  /** The next line in the file, and in the parser's own count. */
  let [line, fed] = [1, 1]
  /** The TriG graph that is open, as it was written. */
  let opening = ''
  /** Whether the graph that is open could not be read, and whether the last statement could not. */
  let [isLost, wasBad] = [false, false]

  for await (const statement of statementsOf(text, dialect === 'ntriples' || dialect === 'nquads')) {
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
    feeder.feed(`${statement}\n`)
    // The parser would wait for the rest of a statement that was cut short, and take the next one for it.
    const whole = ['.', '{', '}'].includes(feeder.lastToken) || NO_TRIPLE.test(statement)
    if (!whole) feeder.fault ??= { line: Math.max(fed, feeder.line), cause: 'the statement is not finished' }
    if (wasBad && last === '{' && NO_TRIPLE.test(statement.slice(0, -1)))
      feeder.fault ??= { line: fed + lines, cause: "this graph's name may be in the statement that was skipped" }

    const { fault, base, prefixes } = feeder
    wasBad = fault !== undefined
    if (last === '}') opening = ''
    if (fault === undefined) {
      for (const quad of quads) reading.emit(line + lines, quad)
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
