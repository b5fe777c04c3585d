/** The SPARQL 1.1 Protocol, and /explain, which takes the same requests. */
import Negotiator from 'negotiator'
import { IncompleteAnswerError, InputError, RESULT_FORMATS, type ResultFormat } from '../../common/src/index.js'
import {
  describeExplanation,
  expectQuery,
  expectUpdate,
  writeAnswer,
  type LooseOptions,
  type Query,
} from '../../peer/src/index.js'
import { incompleteHeaders, sendAnswer } from './answers.js'
import { HttpError, type Exchange, type Parameters } from './exchange.js'

/** Parameters that change an answer and are not built. Any other that is unknown is a client's own, and harmless. */
const NOT_BUILT = [
  ...['default-graph-uri', 'named-graph-uri', 'using-graph-uri', 'using-named-graph-uri', 'network'],
  ...['same-as', 'min-confidence', 'at', 'during', 'at-least', 'trust', 'annotate'],
]

const DIRECT = new Map([
  ['application/sparql-query', 'query'],
  ['application/sparql-update', 'update'],
])

interface Operation {
  isUpdate: boolean
  text: string
  parameters: Parameters
}

async function readOperation(exchange: Exchange): Promise<Operation> {
  const { request, contentType } = exchange
  const isPost = request.method === 'POST'
  const direct = isPost ? DIRECT.get(contentType) : undefined
  if (isPost && direct === undefined && contentType !== 'application/x-www-form-urlencoded') {
    throw new HttpError(415, `POST a form, or one of ${[...DIRECT.keys()].join(', ')}`)
  }
  const parameters = await exchange.parameters()
  const unbuilt = NOT_BUILT.find((name) => parameters.all(name).some((value) => value !== '' && value !== 'false'))
  if (unbuilt !== undefined) throw new InputError(`the parameter "${unbuilt}" is not supported yet`)

  const given = ['query', 'update'].filter((name) => parameters.one(name) !== undefined)
  if (given.length + Number(direct !== undefined) !== 1) throw new InputError('send one "query" or one "update"')
  const isUpdate = (direct ?? given[0]) === 'update'
  if (isUpdate) exchange.require('owner', 'an update')
  if (isUpdate && !isPost) throw new InputError('an update must be sent by POST')
  return { isUpdate, parameters, text: direct === undefined ? parameters.required(given[0]) : await exchange.text() }
}

function prepare(exchange: Exchange, { text, parameters }: Operation): [Query, LooseOptions] {
  const query = expectQuery(exchange.peer.parse(text, parameters.one('base')))
  if (query.readsNamedGraphs) exchange.require('owner', 'reading a named graph')
  const confined = exchange.standing === 'public'
  if (confined) exchange.response.setHeader('Somerdfs-Scope', 'local')
  const [entailment, timeout] = [parameters.one('entailment'), parameters.number('timeout')]
  return [query, { entailment, timeout, local: parameters.flag('local') || confined, signal: exchange.signal }]
}

const MEDIA_TYPES = new Map<string, ResultFormat>([
  ...Object.entries(RESULT_FORMATS).map(([format, type]) => [type, format as ResultFormat] as const),
  ['application/json', 'json'],
])

export async function sparql(exchange: Exchange): Promise<void> {
  const { peer, request } = exchange
  const operation = await readOperation(exchange)
  if (operation.isUpdate) {
    exchange.sendJson(
      await peer.update(expectUpdate(peer.parse(operation.text, operation.parameters.one('base'))), exchange),
    )
    return
  }
  const [query, options] = prepare(exchange, operation)
  const type = new Negotiator(request).mediaType([...MEDIA_TYPES.keys()]) ?? ''
  const format = MEDIA_TYPES.get(type)
  if (format === undefined)
    throw new HttpError(406, `this answer can be given as ${[...MEDIA_TYPES.keys()].join(', ')}`)
  const partial = operation.parameters.flag('partial')
  const run = peer.query(query, options)
  await sendAnswer(exchange, run, writeAnswer(run, format, format === 'table' ? peer.prefixes : {}), type, partial)
}

export async function explain(exchange: Exchange): Promise<void> {
  const operation = await readOperation(exchange)
  const partial = operation.parameters.flag('partial')
  const explanation = await exchange.peer.explain(...prepare(exchange, operation))
  if (!explanation.complete) {
    const incomplete = new IncompleteAnswerError(explanation.missing)
    if (!partial) throw incomplete
    for (const [name, value] of incompleteHeaders(incomplete)) exchange.response.setHeader(name, value)
  }
  if (new Negotiator(exchange.request).mediaType(['application/json', 'text/plain']) === 'text/plain') {
    exchange.sendText(`${explanation.preview}\n${describeExplanation(explanation)}`)
  } else exchange.sendJson(explanation)
}
