/** The SPARQL 1.1 Service Description. */
import { Readable } from 'node:stream'
import { literalKey, RDFS, TYPE, type GraphFormat } from '../../common/src/index.js'
import { writeAnswer } from '../../peer/src/index.js'
import type { Exchange } from './exchange.js'
import { negotiate } from './negotiation.js'
import type { Parameters } from './parameters.js'

const SD = 'http://www.w3.org/ns/sparql-service-description#'
const FORMATS = 'http://www.w3.org/ns/formats/'

const GRAPHS: Record<GraphFormat, string> = {
  turtle: 'Turtle',
  ntriples: 'N-Triples',
  nquads: 'N-Quads',
  jsonld: 'JSON-LD',
  rdfxml: 'RDF_XML',
}
const RESULTS = ['JSON', 'XML', 'CSV', 'TSV'].map((name) => `SPARQL_Results_${name}`)

export async function describeService(exchange: Exchange, parameters: Parameters): Promise<void> {
  const { type, format } = negotiate(exchange, parameters, true)
  const each = (property: string, namespace: string, names: string[]): string[][] =>
    names.map((name) => [SD + property, namespace + name])
  const said = [
    [TYPE, `${SD}Service`],
    [`${RDFS}label`, literalKey(exchange.peer.identity.name)],
    [`${SD}endpoint`, `${exchange.base}/sparql`],
    ...each('supportedLanguage', SD, ['SPARQL11Query', 'SPARQL11Update']),
    ...each('feature', SD, ['BasicFederatedQuery']),
    ...each('resultFormat', FORMATS, [...RESULTS, ...Object.values(GRAPHS)]),
    ...each('inputFormat', FORMATS, [...Object.values(GRAPHS), 'TriG']),
  ]
  const batches = Readable.from([said.map((pair) => ['_:service', ...pair])])
  let text = ''
  for await (const part of writeAnswer({ form: 'describe', variables: [], batches }, format, {
    sd: SD,
    formats: FORMATS,
    rdfs: RDFS,
  }))
    text += part
  exchange.sendText(text, 200, type)
}
