/** JSON-LD, through jsonld-streaming-parser. */
import type * as RdfJs from '@rdfjs/types'
import { visit } from 'jsonc-parser'
import { InputError, isAbsoluteIri, messageOf } from '../../../common/src/index.js'
import { peek } from '../input/bytes.js'
import { countLines } from '../input/text.js'
import { isIllTyped } from '../reading/datatypes.js'
import { abridged, keysOf, type Reading } from '../reading/reading.js'
import { newParser } from './jsonld-parser.js'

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
  const [parts, text] = await peek(pieces, HELD_CHARACTERS + 1)
  const head = parts.join('')
  const isLong = head.length > HELD_CHARACTERS
  const streamingProfile = isLong && /^\s*(?:\[|\{\s*"@context")/.test(head)
  if (!isLong) checkJson(head, reading)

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
  const search = (texts: string[]): number => {
    const offset = texts.map((each) => head.indexOf(each)).find((found) => found >= 0)
    return offset === undefined ? line : 1 + countLines(head.slice(0, offset))
  }
  const lineOf = (...texts: string[]): number => (reading.keepsFaults ? search(texts) : line)
  const lineOfQuoted = (message: string): number =>
    lineOf(
      ...Array.from(
        abridged(message).matchAll(/"([^"]+)"|'([^'"]+)'|\w+:\/\/[^\s,]*[^\s,.:]/g),
        (match) => `"${match.at(1) ?? match.at(2) ?? match[0]}"`,
      ),
    )
  let fail: (error: unknown) => void = () => undefined
  const failed = new Promise<never>((_, reject) => (fail = reject))
  let hasFailed = false
  failed.catch(() => (hasFailed = true))
  const guarded = (step: () => void): void => {
    try {
      step()
    } catch (error) {
      fail(error)
    }
  }

  /** After a failure the parser is left waiting for good, or it would go on through all that it holds. */
  const pause = (): Promise<void> =>
    new Promise((done) => {
      if (!hasFailed) reading.pause().then(done, fail)
    })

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
      pause,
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
      const isFirstIllTyped = reading.outcome.illTyped === 0 && isIllTyped(keys[2])
      quads++
      if (bad !== undefined) reading.emit(lineOf(`"${bad}"`, `${bad.replace(/^.*[/#]/s, '')}"`), keys)
      else reading.emit(isFirstIllTyped ? search([JSON.stringify(quad.object.value)]) : line, keys)
    }),
  )
  parser.on('context', (context: unknown) => notePrefixes(context, reading))

  for await (const piece of text) {
    await reading.pause()
    if (piece === '') continue
    await Promise.race([failed, new Promise((done) => parser.write(piece, () => done(undefined)))])
    if (isLong) line += countLines(piece)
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
    const refuse = (_: unknown, offset: number): never => {
      throw reading.error(1 + countLines(text.slice(0, offset)), 'this is not valid JSON')
    }
    visit(text, { onError: refuse }, { disallowComments: true })
    refuse(undefined, 0)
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
