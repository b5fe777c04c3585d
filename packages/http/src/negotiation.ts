/** Chooses the format of a response. */
import Negotiator from 'negotiator'
import { GRAPH_FORMATS, RESULT_FORMATS, type GraphFormat, type ResultFormat } from '../../common/src/index.js'
import { HttpError, type Exchange } from './exchange.js'
import type { Parameters } from './parameters.js'

type Format = ResultFormat | GraphFormat

/** Media types and their formats, in our order of preference. The later ones are what clients commonly ask for. */
const offers = (standard: Readonly<Record<string, string>>, others: Record<string, Format>): Map<string, Format> =>
  new Map([
    ...Object.entries(standard).map(([format, type]) => [type, format as Format] as const),
    ...Object.entries(others),
  ])

const FOR_ROWS = offers(RESULT_FORMATS, { 'application/json': 'json', 'application/xml': 'xml', 'text/xml': 'xml' })
const FOR_GRAPHS = offers(GRAPH_FORMATS, {
  'application/trig': 'turtle',
  'application/x-turtle': 'turtle',
  'text/n3': 'turtle',
  'text/rdf+n3': 'turtle',
  'application/json': 'jsonld',
  'application/xml': 'rdfxml',
  'text/xml': 'rdfxml',
  'text/plain': 'ntriples',
})

/** The best of `types` by the Accept header. Parameters other than q, such as a charset, do not narrow the choice. */
export function preferred({ request }: Exchange, types: string[]): string | undefined {
  const accept = request.headers.accept?.replace(/;\s*(?!q=)[\w-]+=(?:"[^"]*"|[^;,]*)/gi, '').trim()
  return new Negotiator({ headers: accept ? { accept } : {} }).mediaType(types)
}

const SHORT_NAMES = new Map(
  Object.entries({ ttl: 'turtle', n3: 'turtle', nt: 'ntriples', nq: 'nquads', rdf: 'rdfxml' }),
)

/** Where Accept leaves the choice open, the parameters that many endpoints take may make it. */
export function negotiate(
  exchange: Exchange,
  parameters: Parameters,
  isGraph: boolean,
): { type: string; format: Format } {
  const available = isGraph ? FOR_GRAPHS : FOR_ROWS
  const accept = exchange.request.headers.accept?.trim() ?? ''
  const isOpen = accept === '' || accept === '*/*'
  for (const given of isOpen ? ['format', 'output', 'results'].flatMap((name) => parameters.all(name)) : []) {
    const name = given.toLowerCase().replace(/[^a-z0-9]/g, '')
    const wanted =
      available.get(given.replace(' ', '+')) ?? available.get(`application/${name}`) ?? SHORT_NAMES.get(name) ?? name
    const found = [...available].find(([, format]) => format === wanted)
    if (found !== undefined) return { type: found[0], format: found[1] }
  }
  // Programs mostly name just one type.
  const type = available.has(accept) ? accept : (preferred(exchange, [...available.keys()]) ?? '')
  const format = available.get(type)
  if (format !== undefined) return { type, format }
  const names = Object.entries(isGraph ? GRAPH_FORMATS : RESULT_FORMATS).map(([name, each]) => `${name} (${each})`)
  throw new HttpError(406, `${isGraph ? 'a graph' : 'this answer'} can be given as ${names.join(', ')}`)
}
