/**
 * Reads the plain lines of N-Triples and N-Quads from their bytes, many times as fast as N3.js does. It takes only lines
 * that N3.js would read the same way, and reports no fault of syntax: at the first other line it leaves the rest.
 *
 * A term in ASCII with no escape is checked, hashed and copied to the sink's keys in one pass, and never becomes a string.
 */
import { isUtf8 } from 'node:buffer'
import {
  bufferOf,
  hashEnd,
  hashStep,
  isAbsoluteIri,
  literalKey,
  TYPE,
  XSD_STRING,
  type KeyIndex,
  type TermKey,
} from '../../../common/src/index.js'
import { CHUNK_BYTES, prepended, type Bytes } from '../input/bytes.js'
import type { BulkSink, Reading } from '../reading/reading.js'
import { unescape } from './turtle-scanner.js'

/** Goes before the label of a blank node, here and in N3.js. */
export const LABEL_PREFIX = 'b'

const LONGEST_LINE = 2 ** 20
const GUESSED_PREDICATES = 2 ** 10

const [TAB, LF, CR, SPACE, QUOTE, HASH, DOT, COLON] = [0x09, 0x0a, 0x0d, 0x20, 0x22, 0x23, 0x2e, 0x3a]
const [LESS, GREATER, AT, BACKSLASH, CARET, UNDERSCORE] = [0x3c, 0x3e, 0x40, 0x5c, 0x5e, 0x5f]

/** For each byte, 1 if it is an ASCII character that matches. */
const bytesLike = (pattern: RegExp): Uint8Array =>
  Uint8Array.from({ length: 256 }, (_, byte) => Number(byte < 0x7f && pattern.test(String.fromCharCode(byte))))

/** Neither N-Triples nor JSON escapes those of the first two. */
const IN_IRI = bytesLike(/[^\p{Cc} <>"{}|^`\\]/u)
const IN_STRING = bytesLike(/[^\p{Cc}"\\]/u)
const [LETTER, IN_SCHEME, IN_LABEL] = [/[a-z]/i, /[a-z\d+.-]/i, /[\w.-]/].map(bytesLike)
const [IN_TAG, IN_LOWER_TAG] = [/[a-z\d-]/i, /[a-z\d-]/].map(bytesLike)
const LABEL = /^\w(?:[\w.-]*[\w-])?$/
const LANGUAGE = /^[a-z]+(?:-[a-z\d]+)*$/i
const STRING_TYPE = Buffer.from(`${XSD_STRING}>`)

/** In place of a term's index, if the line is not plain. */
const NOT_PLAIN = -1
/** What is known of a term: whether its statements need a closer look, and whether those of which it is the predicate may. */
const [UNKNOWN, ORDINARY, WATCHED, TYPING] = [0, 1, 2, 3]

function skip(bytes: Buffer, start: number, admitted: Uint8Array): number {
  let at = start
  while (admitted[bytes[at]] === 1) at++
  return at
}

/** Every loop here stops at a line feed, and the bytes end with one. */
class LineReader {
  line = 1
  #bytes: Buffer = Buffer.alloc(0)
  #words = new DataView(this.#bytes.buffer, 0, 0)
  #at = 0
  #index: KeyIndex
  /** By the terms' indexes. */
  #marks = new Uint8Array(0)
  /**
   * The indexes of IRIs that are likely to come again, or 0: the last subject, the last graph, and for some predicates
   * the object and the predicate that last followed them. Comparing with a guess is quicker than looking an IRI up.
   */
  readonly #guesses = new Uint32Array(2 + 2 * GUESSED_PREDICATES)
  /** Where the guesses are that follow from the last predicate. */
  #following = 2
  /** The draft of the current term: where it ends so far, and the state of its hash. */
  #end = 0
  #hash = 0
  /** Whether the last literal had a datatype. */
  #isTyped = false
  /** The line's blank nodes, by their indexes, since the sink gives them other keys. */
  readonly #blanks = new Map<number, TermKey>()

  constructor(
    readonly reading: Reading,
    readonly sink: BulkSink,
    readonly hasGraphs: boolean,
  ) {
    this.#index = sink.index()
  }

  /** Takes whole lines of valid UTF-8. Returns where the first that is not plain starts, or their end. */
  read(bytes: Buffer): number {
    this.#bytes = bytes
    this.#words = new DataView(bytes.buffer, bytes.byteOffset, bytes.length)
    for (this.#at = 0; this.#at < bytes.length; this.line++) {
      const start = this.#at
      const index = this.sink.index()
      if (index !== this.#index) {
        this.#index = index
        this.#marks.fill(UNKNOWN)
        this.#guesses.fill(0)
      }
      if (!this.#passEnd() && !this.#statement()) return start
    }
    return bytes.length
  }

  /** False if the line is not plain. */
  #statement(): boolean {
    if (this.#blanks.size > 0) this.#blanks.clear()
    const subject = this.#resource(0)
    if (subject === NOT_PLAIN || this.#peek() !== LESS) return false
    const predicate = this.#resource(this.#following + 1)
    if (predicate === NOT_PLAIN) return false
    this.#following = 2 + 2 * (predicate % GUESSED_PREDICATES)
    this.#isTyped = false
    const object = this.#peek() === QUOTE ? this.#literal() : this.#resource(this.#following)
    if (object === NOT_PLAIN) return false
    const graph = this.#peek() !== DOT && this.hasGraphs ? this.#resource(1) : 0
    if (graph === NOT_PLAIN || this.#peek() !== DOT) return false
    this.#at++
    if (!this.#passEnd()) return false

    const mark = this.#markOf(predicate)
    const isWatched =
      mark === WATCHED ||
      (graph !== 0 && this.#markOf(graph) === WATCHED) ||
      (this.#mayMatter(mark) && this.#markOf(object) === WATCHED)
    if (isWatched) this.#emit(subject, predicate, object, graph)
    else this.sink.quad(subject, predicate, object, graph)
    return true
  }

  /** Whether the object must be looked at. */
  #mayMatter(predicateMark: number): boolean {
    return this.#isTyped || predicateMark === TYPING
  }

  #emit(...indexes: number[]): void {
    const [s, p, o, g] = indexes.map((index) => this.#blanks.get(index) ?? this.#index.keys.key(index))
    this.reading.emit(this.line, [s, p, o, g])
  }

  #markOf(index: number): number {
    if (index >= this.#marks.length) {
      const larger = new Uint8Array(2 * index + 64)
      larger.set(this.#marks)
      this.#marks = larger
    }
    if (this.#marks[index] === UNKNOWN) {
      const key = this.#index.keys.key(index)
      this.#marks[index] =
        this.reading.watches(key) || this.sink.watches(key) ? WATCHED : key === TYPE ? TYPING : ORDINARY
    }
    return this.#marks[index]
  }

  /** Moves to the next byte that is no space, and returns it. */
  #peek(): number {
    let byte = this.#bytes[this.#at]
    while (byte === SPACE || byte === TAB) byte = this.#bytes[++this.#at]
    return byte
  }

  /** Moves to the next line, if this one has nothing more but a comment. */
  #passEnd(): boolean {
    const bytes = this.#bytes
    const isComment = this.#peek() === HASH
    let at = this.#at
    while (isComment && bytes[at] !== LF && bytes[at] !== CR) at++
    if (bytes[at] === CR) at++
    if (bytes[at] !== LF) return false
    this.#at = at + 1
    return true
  }

  /** @param place Where the guess at it is kept. */
  #resource(place: number): number {
    if (this.#peek() !== LESS) return this.#blankNode()
    const guess = this.#guesses[place]
    const end = guess === 0 ? -1 : this.#index.keys.matchIri(guess, this.#words, this.#at + 1)
    if (end >= 0 && this.#bytes[end] === GREATER) {
      this.#at = end + 1
      return guess
    }
    const index = this.#iri()
    if (index !== NOT_PLAIN) this.#guesses[place] = index
    return index
  }

  #blankNode(): number {
    const [bytes, start] = [this.#bytes, this.#at + 2]
    if (bytes[start - 2] !== UNDERSCORE || bytes[start - 1] !== COLON) return NOT_PLAIN
    this.#at = skip(bytes, start, IN_LABEL)
    const label = bytes.toString('latin1', start, this.#at)
    if (!LABEL.test(label) || (bytes[this.#at] !== SPACE && bytes[this.#at] !== TAB)) return NOT_PLAIN
    const key = `_:${this.reading.factory.blankNode(LABEL_PREFIX + label).value}`
    const index = this.sink.indexOf(key)
    this.#blanks.set(index, key)
    return index
  }

  #iri(): number {
    const start = this.#at
    this.#begin()
    if (this.#copyIri()) return this.#finish()
    this.#at = start
    const iri = this.#anyIri()
    return iri === undefined ? NOT_PLAIN : this.sink.indexOf(iri)
  }

  #literal(): number {
    const start = this.#at
    this.#begin()
    if (this.#copyLiteral()) return this.#finish()
    this.#at = start
    const key = this.#anyLiteral()
    return key === undefined ? NOT_PLAIN : this.sink.indexOf(key)
  }

  #begin(): void {
    const { keys, seed } = this.#index
    // A term's JSON has at most four bytes more than its token.
    keys.reserve(this.#bytes.length - this.#at + 4)
    keys.bytes[keys.length] = QUOTE
    this.#end = keys.length + 1
    this.#hash = seed
  }

  #finish(): number {
    this.#index.keys.bytes[this.#end] = QUOTE
    return this.#index.addDraft(this.#end + 1, hashEnd(this.#hash))
  }

  /** Takes into the draft the bytes from here on that are admitted, and returns the one after them. */
  #copy(admitted: Uint8Array): number {
    const bytes = this.#bytes
    const draft = this.#index.keys.bytes
    let at = this.#at
    let end = this.#end
    let hash = this.#hash | 0
    for (let byte = bytes[at]; admitted[byte] === 1; byte = bytes[++at]) {
      draft[end++] = byte
      hash = hashStep(hash, byte)
    }
    this.#at = at
    this.#end = end
    this.#hash = hash
    return bytes[at]
  }

  /** Does most of the work of `#copy(IN_STRING)`, four bytes at a time. */
  #copyWords(): void {
    const words = this.#words
    const draft = this.#index.keys.words
    const last = words.byteLength - 4
    let at = this.#at
    let end = this.#end
    let hash = this.#hash | 0
    for (; at <= last; at += 4, end += 4) {
      const word = words.getInt32(at, true)
      // Subtracting from every byte at once sets the top bit of one that was below a space, a quote or a backslash.
      const stops = (word - 0x20202020) | ((word ^ 0x22222222) - 0x01010101) | ((word ^ 0x5c5c5c5c) - 0x01010101)
      if (((word | stops) & 0x80808080) !== 0) break
      draft.setInt32(end, word, true)
      hash = hashStep(
        hashStep(hashStep(hashStep(hash, word & 0xff), (word >> 8) & 0xff), (word >> 16) & 0xff),
        word >> 24,
      )
    }
    this.#at = at
    this.#end = end
    this.#hash = hash
  }

  /** Takes the next byte into the draft. */
  #take(): void {
    const byte = this.#bytes[this.#at++]
    const draft = this.#index.keys.bytes
    if (byte === QUOTE) draft[this.#end++] = BACKSLASH
    draft[this.#end++] = byte
    this.#hash = hashStep(this.#hash, byte)
  }

  #copyIri(): boolean {
    const bytes = this.#bytes
    if (bytes[this.#at++] !== LESS || LETTER[bytes[this.#at]] === 0) return false
    if (bytes[skip(bytes, this.#at, IN_SCHEME)] !== COLON || this.#copy(IN_IRI) !== GREATER) return false
    this.#at++
    return true
  }

  #copyLiteral(): boolean {
    const bytes = this.#bytes
    this.#take()
    this.#copyWords()
    if (this.#copy(IN_STRING) !== QUOTE) return false
    this.#take()
    const start = this.#at
    if (bytes[start] === AT) {
      this.#take()
      return IN_TAG[this.#copy(IN_LOWER_TAG)] === 0 && isTag(bytes, start + 1, this.#at)
    }
    if (bytes[start] !== CARET) return true
    if (bytes[start + 1] !== CARET) return false
    // A key does not spell this datatype out.
    if (bytes[start + 2] === LESS && startsWith(bytes, start + 3, STRING_TYPE)) {
      this.#at += 3 + STRING_TYPE.length
      return true
    }
    this.#take()
    this.#take()
    return (this.#isTyped = this.#copyIri())
  }

  /** The text up to a closing byte on this line, without its escapes. It starts after the current byte. */
  #textUpTo(closing: number): string | undefined {
    const [bytes, start] = [this.#bytes, this.#at + 1]
    let [at, hasEscapes] = [start, false]
    for (let isEscaped = false; isEscaped || bytes[at] !== closing; at++) {
      if (bytes[at] === LF || bytes[at] === CR) return undefined
      isEscaped = !isEscaped && bytes[at] === BACKSLASH
      hasEscapes ||= isEscaped
    }
    this.#at = at + 1
    const text = bytes.toString('utf8', start, at)
    return hasEscapes ? unescape(text) : text
  }

  #anyIri(): string | undefined {
    const iri = this.#bytes[this.#at] === LESS ? this.#textUpTo(GREATER) : undefined
    return iri !== undefined && isAbsoluteIri(iri) ? iri : undefined
  }

  #anyLiteral(): TermKey | undefined {
    const [bytes, value, start] = [this.#bytes, this.#textUpTo(QUOTE), this.#at]
    if (value === undefined) return undefined
    if (bytes[start] === AT) {
      this.#at = skip(bytes, start + 1, IN_TAG)
      const tag = bytes.toString('latin1', start + 1, this.#at)
      return LANGUAGE.test(tag) ? literalKey(value, undefined, tag) : undefined
    }
    if (bytes[start] !== CARET || bytes[start + 1] !== CARET) return literalKey(value)
    this.#at += 2
    this.#isTyped = true
    const datatype = this.#anyIri()
    return datatype && literalKey(value, datatype)
  }
}

function isTag(bytes: Buffer, start: number, end: number): boolean {
  return (end > start && skip(bytes, start, LETTER) === end) || LANGUAGE.test(bytes.toString('latin1', start, end))
}

/** Compares from the end, since the datatypes of XSD start alike. */
function startsWith(bytes: Buffer, start: number, wanted: Buffer): boolean {
  for (let at = wanted.length - 1; at >= 0; at--) if (bytes[start + at] !== wanted[at]) return false
  return true
}

async function* inChunks(bytes: Bytes): AsyncGenerator<Uint8Array> {
  for await (const chunk of bytes)
    for (let at = 0; at < chunk.length; at += CHUNK_BYTES) yield chunk.subarray(at, at + CHUNK_BYTES)
}

/** Takes UTF-8. Returns what is left for a parser of the whole syntax, if anything, and the line that it starts on. */
export async function readLines(
  bytes: Bytes,
  reading: Reading,
  sink: BulkSink,
  hasGraphs: boolean,
): Promise<{ bytes: Bytes; line: number } | undefined> {
  const [reader, chunks] = [new LineReader(reading, sink, hasGraphs), inChunks(bytes)]
  let held: Buffer[] = []
  /** Returns whether all the lines were plain. If not, the rest of them is held. */
  const read = (lines: Buffer): boolean => {
    const end = isUtf8(lines) ? reader.read(lines) : 0
    held = end < lines.length ? [lines.subarray(end)] : []
    return held.length === 0
  }
  for (let [length, isPlain] = [0, true]; isPlain && length < LONGEST_LINE;) {
    const next = await chunks.next()
    if (next.done === true) break
    const chunk = bufferOf(next.value)
    // The line that was begun is put together, and the others are read where they lie.
    const [first, last] = [chunk.indexOf(LF) + 1, chunk.lastIndexOf(LF) + 1]
    let taken = 0
    if (first > 0) isPlain = read(Buffer.concat([...held, chunk.subarray(0, (taken = first))]))
    if (first > 0 && isPlain) isPlain = read(chunk.subarray(first, (taken = last)))
    if (taken < chunk.length) held.push(chunk.subarray(taken))
    length = (first > 0 ? 0 : length) + chunk.length - taken
    await reading.pause()
  }
  if (held.length === 0 && reader.line > 1) return undefined
  // The rest starts with the end of the last line, so that it is not taken for the start of a file.
  if (reader.line > 1) held.unshift(Buffer.of(LF))
  return { bytes: prepended<Uint8Array>(held, chunks), line: Math.max(1, reader.line - 1) }
}
