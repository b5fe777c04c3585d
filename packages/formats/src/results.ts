/** The SPARQL results that another endpoint sends. */
import { once } from 'node:events'
import { Readable } from 'node:stream'
import type * as RdfJs from '@rdfjs/types'
import { isKey, keyOf, relabel, type TermKey } from '../../common/src/index.js'

/** Each row maps names to keys. Throws if the text is not whole and well formed. */
export async function readResults(text: string, mediaType: string): Promise<Map<string, TermKey>[]> {
  const solutions = mediaType.includes('xml') ? await parseXmlResults(text) : await parseJsonResults(text)
  return solutions.map(
    (solution) => new Map(Object.entries(solution).map(([name, term]) => [name, checked(keyOf(term))])),
  )
}

/** Its blank nodes may have any label, since the engine gives them new ones. */
function checked(key: TermKey): TermKey {
  if (!isKey(relabel(key, () => 'b')) || !key.isWellFormed()) throw new Error(`${key} is not a valid term`)
  return key
}

type Solution = Record<string, RdfJs.Term>

async function parseJsonResults(text: string): Promise<Solution[]> {
  const { SparqlJsonParser } = await import('sparqljson-parse')
  return new SparqlJsonParser().parseJsonResults(JSON.parse(text))
}

async function parseXmlResults(text: string): Promise<Solution[]> {
  if (!/<\/(?:\w+:)?sparql>\s*(?:<!--.*-->\s*)?$/s.test(text)) throw new Error('they are cut short')
  const { SparqlXmlParser } = await import('sparqlxml-parse')
  const solutions: Solution[] = []
  const stream = new SparqlXmlParser().parseXmlResultsStream(Readable.from([text]))
  await once(
    stream.on('data', (solution: Solution) => solutions.push(solution)),
    'end',
  )
  return solutions
}
