/** The SPARQL 1.1 Graph Store Protocol, on the peer's own stated triples. */
import { randomUUID } from 'node:crypto'
import { DEFAULT_GRAPH, InputError, isAbsoluteIri, type TermKey } from '../../common/src/index.js'
import { expectQuery, formatOfMediaType, STATED, withGraphs, type Source } from '../../peer/src/index.js'
import { sendAnswer } from './answers.js'
import { HttpError, type Exchange } from './exchange.js'
import type { Parameters } from './parameters.js'
import { uploads } from './uploads.js'

/** Types that say nothing of the syntax, which is then found from the content. curl's default is one. */
const VAGUE = [
  '',
  'application/octet-stream',
  'application/x-www-form-urlencoded',
  'text/plain',
  'application/json',
  'application/xml',
  'text/xml',
  'application/gzip',
  'application/zip',
  'application/zstd',
  'application/x-tar',
  'application/x-bzip2',
  'application/x-xz',
]

/** A whole graph takes longer than a query. */
const DOWNLOAD_SECONDS = 3_600

/** The graph that a request names, by a parameter or by its own URL. */
function graphOf({ base }: Exchange, path: string, parameters: Parameters): TermKey | undefined {
  const direct = path.replace(/\/$/, '') === '/store' ? [] : [base + path]
  const named = [...direct, ...parameters.all('graph')]
  const graphs = [...named, ...parameters.all('default').map(() => DEFAULT_GRAPH)]
  if (graphs.length > 1) throw new InputError('name one graph')
  if (!named.every(isAbsoluteIri)) throw new InputError('the graph must be an absolute IRI')
  return graphs.at(0)
}

async function* documentsOf(exchange: Exchange, graph: TermKey): AsyncGenerator<Source> {
  const { contentType, request, base } = exchange
  const baseIRI = graph || `${base}/store`
  if (contentType === 'multipart/form-data') {
    // The parts are not files that the peer keeps track of, so two may have one name.
    for await (const part of uploads(exchange)) yield { ...part, path: randomUUID(), baseIRI }
    return
  }
  const format = formatOfMediaType(contentType)
  if (format === undefined && !VAGUE.includes(contentType))
    throw new HttpError(415, `${contentType} is not an RDF syntax that is read here`)
  yield { name: 'the request', baseIRI, format, bytes: request.iterator({ destroyOnReturn: false }) }
}

/** No graph has an entity tag, so only `*` can match. */
function checkConditions({ request: { headers } }: Exchange, exists: boolean): void {
  const wanted = headers['if-match']
  if (wanted !== undefined && !(wanted === '*' && exists)) throw new HttpError(412, 'the graph does not meet If-Match')
  if (headers['if-none-match'] === '*' && exists) throw new HttpError(412, 'the graph already exists')
}

export async function graphStore(exchange: Exchange, path: string): Promise<void> {
  const { peer, request, response, signal } = exchange
  const parameters = await exchange.urlParameters()
  const named = graphOf(exchange, path, parameters)
  const reads = request.method === 'GET' || request.method === 'HEAD'
  if (!reads || named !== DEFAULT_GRAPH) exchange.require('owner', reads ? 'reading a named graph' : 'a write')
  if (named === undefined && request.method !== 'POST')
    throw new InputError('name a graph, with ?default or ?graph=IRI')
  const graph = named ?? `${exchange.base}/store/${randomUUID()}`

  if (request.method === 'PUT' || request.method === 'POST') {
    const options = { encoding: exchange.charset, signal }
    const existed = await peer.editor.putGraph(
      graph,
      documentsOf(exchange, graph),
      request.method === 'PUT',
      options,
      (exists) => checkConditions(exchange, exists),
    )
    response.writeHead(existed ? 204 : 201, named === undefined ? { Location: graph } : {}).end()
    return
  }
  if (graph !== DEFAULT_GRAPH && !peer.holds(graph)) throw new HttpError(404, `there is no graph <${graph}>`)
  if (reads) {
    const all = expectQuery(peer.parse('CONSTRUCT WHERE { ?s ?p ?o }'))
    const options = {
      ...STATED,
      timeout: parameters.timeout(DOWNLOAD_SECONDS),
      signal,
    }
    return sendAnswer(
      exchange,
      graph === DEFAULT_GRAPH ? all : withGraphs(all, { default: [graph] }),
      options,
      parameters,
    )
  }
  checkConditions(exchange, true)
  await peer.update({ type: 'update', steps: [{ action: 'clear', graphs: graph }] }, { signal })
  response.writeHead(204).end()
}
