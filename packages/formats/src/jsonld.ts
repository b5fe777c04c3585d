/** JSON-LD, through jsonld-streaming-parser. */
import type * as RdfJs from '@rdfjs/types'
import { parse as parseWithPositions, type ParseError } from 'jsonc-parser'
import { InputError, isAbsoluteIri, messageOf } from '../../common/src/index.js'
import { newParser } from './jsonld-parser.js'
import { keysOf, type Reading } from './reading.js'
import { countLines, peek } from './text.js'

/**
 * JSON-LD lets a context come after what it governs, so in general a document must be held whole. One that is longer
 * than this and starts with its context is streamed, and must then keep to the key order of Streaming JSON-LD.
 */
const HELD_CHARACTERS = 8 * 2 ** 20

/** Gives the text of a remote context, or throws an InputError that says why not. */
export type ContextLoader = (url: string) => Promise<string>

export async function readJsonLd(
  pieces: AsyncIterable<string>,
  reading: Reading,
  loadContext: ContextLoader,
): Promise<void> {
  const isLong = (head: string[]): boolean => head.reduce((total, { length }) => total + length, 0) > HELD_CHARACTERS
  const [parts, text] = await peek(pieces, isLong)
  const head = parts.join('')
  const streamingProfile = isLong(parts) && /^\s*(?:\[|\{\s*"@context")/.test(head)
  if (!isLong(parts)) checkJson(head, reading)

  let refusal: unknown
  const load = async (url: string): Promise<object> => {
    try {
      return JSON.parse(await loadContext(url)) as object
    } catch (error) {
      refusal ??= error instanceof SyntaxError ? new InputError(`the context ${url} is not valid JSON`) : error
      throw error
    }
  }

  let [line, quads] = [1, 0]
  // The parser gives no positions. A value that a message quotes can be looked for, for as long as messages are kept.
  const lineOf = (...texts: string[]): number => {
    const offset = texts.map((each) => (reading.keepsFaults ? head.indexOf(each) : -1)).find((found) => found >= 0)
    return offset === undefined ? line : 1 + countLines(head.slice(0, offset))
  }
  const lineOfQuoted = (message: string): number =>
    lineOf(
      ...Array.from(
        message.matchAll(/"([^"]+)"|'([^'"]+)'|\w+:\/\/[^\s,]*[^\s,.:]/g),
        (match) => `"${match.at(1) ?? match.at(2) ?? match[0]}"`,
      ),
    )
  let fail: (error: unknown) => void = () => undefined
  const failed = new Promise<never>((_, reject) => (fail = reject))
  failed.catch(() => undefined)
  const guarded = (step: () => void): void => {
    try {
      step()
    } catch (error) {
      fail(error)
    }
  }

  const doubtful = new Set<string>()
  const parser = newParser(
    {
      baseIRI: reading.baseIRI,
      documentLoader: { load },
      streamingProfile,
      streamingProfileAllowOutOfOrderPlainType: true,
    },
    reading.factory,
    {
      dropped: (cause) => guarded(() => reading.fault(lineOfQuoted(cause), cause)),
      doubtful: (iri) => reading.keepsFaults && !isAbsoluteIri(iri) && doubtful.add(iri),
    },
  )
  parser.on('error', (error: Error) => {
    const cause = messageOf(refusal ?? error)
    fail(refusal === undefined || refusal instanceof InputError ? reading.error(lineOfQuoted(cause), cause) : refusal)
  })
  parser.on('data', (quad: RdfJs.Quad) =>
    guarded(() => {
      const keys = keysOf(quad)
      const bad = keys.find((key) => doubtful.has(key))
      quads++
      reading.emit(bad === undefined ? line : lineOf(`"${bad}"`, `${bad.replace(/^.*[/#]/s, '')}"`), keys)
    }),
  )
  parser.on('context', (context: unknown) => notePrefixes(context, reading))

  for await (const piece of text) {
    if (piece === '') continue
    await Promise.race([failed, new Promise((done) => parser.write(piece, () => done(undefined)))])
    if (isLong(parts)) line += countLines(piece)
  }
  await Promise.race([failed, new Promise((done) => parser.on('end', done).end())])
  if (quads + reading.outcome.skipped === 0 && /"[^"@]+"\s*:/.test(head) && !head.includes('"@context"')) {
    throw reading.error(1, 'this JSON has no "@context", so it states no triples')
  }
}

function checkJson(text: string, reading: Reading): void {
  try {
    JSON.parse(text)
  } catch {
    const faults: ParseError[] = []
    parseWithPositions(text, faults, { disallowComments: true })
    throw reading.error(1 + countLines(text.slice(0, faults.at(0)?.offset)), 'this is not valid JSON')
  }
}

function notePrefixes(context: unknown, { sink }: Reading): void {
  for (const part of [context].flat()) {
    for (const [term, iri] of typeof part === 'object' && part !== null ? Object.entries(part) : []) {
      if (typeof iri === 'string' && isAbsoluteIri(iri) && /[/#]$/.test(iri))
        sink.prefix(term === '@vocab' ? '' : term, iri)
    }
  }
}
