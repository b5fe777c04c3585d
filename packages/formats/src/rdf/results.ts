/** The SPARQL results that another endpoint sends, parsed as they arrive. */
import { once } from 'node:events'
import { PassThrough } from 'node:stream'
import type * as RdfJs from '@rdfjs/types'
import { resolve } from 'relative-to-absolute-iri'
import {
  isAbsoluteIri,
  isKey,
  keyOf,
  literalKey,
  MAX_TERM_CHARACTERS,
  messageOf,
  Pace,
  relabel,
  tripleKey,
  type TermKey,
} from '../../../common/src/index.js'

export class MalformedResults extends Error {}

export interface Results {
  /** Each maps names to keys. Blank nodes keep the endpoint's labels, whatever those are. */
  rows: Map<string, TermKey>[]
  /** The IRIs that had to be changed to be valid, each with its text as it was sent. */
  repaired: Map<TermKey, string>
  /** For each row that was left out, the start of the term that could not be repaired. */
  unusable: string[]
}

interface Options {
  /** For relative IRIs. */
  baseIRI: string
  pace?: Pace
  /** Is told the bytes that each row will keep, beside its text. */
  take?: (bytes: number) => void
}

type Solution = Record<string, RdfJs.Term>

/** Takes a document's text in pieces, and gives the solutions that each completes. */
interface Parser {
  write(text: string): Solution[] | Promise<Solution[]>
  end(): Solution[] | Promise<Solution[]>
}

/** Throws `MalformedResults` if the document is not whole and well formed. */
export async function readResults(
  bytes: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  mediaType: string,
  { baseIRI, pace = new Pace(), take }: Options,
): Promise<Results> {
  const results: Results = { rows: [], repaired: new Map(), unusable: [] }
  const parser = mediaType.includes('xml') ? await xmlParser() : await jsonParser()
  const decoder = new TextDecoder('utf-8', { fatal: true })
  async function parse(step: Parser['end']): Promise<void> {
    const before = results.rows.length + results.unusable.length
    try {
      for (const solution of await step()) add(solution, results, baseIRI)
    } catch (error) {
      throw new MalformedResults(messageOf(error))
    }
    take?.(256 * (results.rows.length + results.unusable.length - before))
    await pace.breathe()
  }
  for await (const chunk of bytes) await parse(() => parser.write(decoder.decode(chunk, { stream: true })))
  await parse(() => parser.end())
  return results
}

// eslint-disable-next-line no-control-regex -- IRIs may not hold control characters
const NOT_IN_IRI = /[\x00-\x20<>"{}|^`\\]/g

/** Real endpoints hold IRIs with spaces in them, relative IRIs, and language tags such as en_US. */
function repairedKey(term: RdfJs.Term, repaired: Results['repaired'], baseIRI: string): TermKey {
  const repair = (part: RdfJs.Term): TermKey => repairedKey(part, repaired, baseIRI)
  if (term.termType === 'Quad') return tripleKey([repair(term.subject), repair(term.predicate), repair(term.object)])
  if (term.termType === 'Literal')
    return literalKey(term.value, repair(term.datatype), term.language.replaceAll('_', '-'), term.direction ?? '')
  if (term.termType !== 'NamedNode' || isAbsoluteIri(term.value)) return keyOf(term)
  try {
    const iri = resolve(term.value.replace(NOT_IN_IRI, encodeURIComponent), baseIRI)
    repaired.set(iri, term.value)
    return iri
  } catch {
    return term.value
  }
}

function add(solution: Solution, { rows, repaired, unusable }: Results, baseIRI: string): void {
  const row = new Map(Object.entries(solution).map(([name, term]) => [name, repairedKey(term, repaired, baseIRI)]))
  const invalid = [...row.values()].find(
    (key) => key.length > MAX_TERM_CHARACTERS || !isKey(relabel(key, () => 'b')) || !key.isWellFormed(),
  )
  if (invalid === undefined) rows.push(row)
  else unusable.push(invalid.slice(0, 100).toWellFormed())
}

/** What is around the solutions is small, in any reply that is what it claims to be. */
const MAX_FRAME_CHARACTERS = 2 ** 20

/**
 * Cuts each solution out of the `bindings` array and parses it alone. The frame that is left is parsed at the end,
 * which shows that the document is whole. The library's own streaming parser takes a document that is cut short.
 */
async function jsonParser(): Promise<Parser> {
  const { SparqlJsonParser } = await import('sparqljson-parse')
  const library = new SparqlJsonParser()
  let [frame, solution] = ['', '']
  let [depth, inString, isEscaped, inBindings] = [0, false, false, false]
  return {
    write(text) {
      const solutions: Solution[] = []
      let kept = 0
      const keep = (end: number): void => {
        const part = text.slice(kept, end)
        kept = end
        if (!inBindings) frame += part
        else if (depth > 3) solution += part
        else if (/[^\s,]/.test(part)) throw new Error('a solution is not an object')
        if (frame.length > MAX_FRAME_CHARACTERS) throw new Error('they have no bindings')
      }
      for (let at = 0; at < text.length; at++) {
        const character = text[at]
        if (isEscaped) isEscaped = false
        else if (character === '"') inString = !inString
        else if (inString) isEscaped = character === '\\'
        else if (character === '{' || character === '[') {
          if (depth === 2 || depth === 3) keep(at + Number(depth === 2))
          if (++depth === 3) inBindings = /"bindings"\s*:\s*\[$/.test(frame.slice(-256))
        } else if (character === '}' || character === ']') {
          if (inBindings && depth <= 4) keep(at + Number(depth === 4))
          if (inBindings && depth === 4) {
            solutions.push(library.parseJsonBindings(JSON.parse(solution)))
            solution = ''
          }
          if (--depth < 3) inBindings = false
        }
      }
      keep(text.length)
      return solutions
    },
    end() {
      const whole = JSON.parse(frame) as { results?: { bindings?: unknown } } | null
      if (!Array.isArray(whole?.results?.bindings)) throw new Error('they have no bindings')
      return library.parseJsonResults(whole)
    },
  }
}

async function xmlParser(): Promise<Parser> {
  const { SparqlXmlParser } = await import('sparqlxml-parse')
  const input = new PassThrough({ objectMode: true })
  const output = new SparqlXmlParser().parseXmlResultsStream(input)
  const solutions: Solution[] = []
  let failure: Error | undefined
  let tail = ''
  output.on('data', (solution: Solution) => solutions.push(solution))
  output.on('error', (error: Error) => (failure ??= error))
  return {
    async write(text) {
      tail = (tail + text).slice(-4096)
      await new Promise((written) => input.write(text, written))
      if (failure !== undefined) throw failure
      return solutions.splice(0)
    },
    async end() {
      if (failure !== undefined) throw failure
      if (!/<\/(?:\w+:)?sparql>\s*(?:<!--.*-->\s*)?$/s.test(tail)) throw new Error('they are cut short')
      input.end()
      await once(output, 'end')
      return solutions
    },
  }
}
