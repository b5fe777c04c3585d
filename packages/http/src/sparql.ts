/** The SPARQL 1.1 Protocol, and /explain, /plan, /why and /syntax, which take the same requests. */
import { InputError, isAbsoluteIri } from '../../common/src/index.js'
import {
  describeExplanation,
  describeJustification,
  describePlan,
  expectQuery,
  expectUpdate,
  withGraphs,
  type CallerOptions,
  type Graphs,
  type Query,
  type Request,
  type UncheckedOptions,
  type Update,
} from '../../peer/src/index.js'
import { reportIncomplete, sendAnswer, setWarnings } from './answers.js'
import { describeService } from './description.js'
import { HttpError, type Exchange } from './exchange.js'
import { preferred } from './negotiation.js'
import type { Parameters } from './parameters.js'

const DIRECT = new Map([
  ['application/sparql-query', 'query'],
  ['application/sparql-update', 'update'],
])

interface Operation {
  isUpdate: boolean
  text: string
  /** For relative IRIs. */
  base: string | undefined
  parameters: Parameters
  options: UncheckedOptions
}

async function readOperation(exchange: Exchange): Promise<Operation> {
  const { request, contentType, signal } = exchange
  const isPost = request.method === 'POST'
  const direct = isPost ? DIRECT.get(contentType) : undefined
  if (isPost && direct === undefined && contentType !== 'application/x-www-form-urlencoded') {
    throw new HttpError(415, `POST a form, or one of ${[...DIRECT.keys()].join(', ')}`)
  }
  if (direct !== undefined && !/^(?:utf-?8|us-ascii)$/i.test(exchange.charset ?? 'utf-8'))
    throw new HttpError(415, 'SPARQL must be sent as UTF-8')
  const parameters = await exchange.parameters()

  const given = ['query', 'update'].filter((name) => parameters.one(name) !== undefined)
  if (given.length + Number(direct !== undefined) !== 1) throw new InputError('send one "query" or one "update"')
  const isUpdate = (direct ?? given[0]) === 'update'
  if (isUpdate) exchange.require('owner', 'an update')
  if (isUpdate && !isPost) throw new InputError('an update must be sent by POST')
  const allowUrls = parameters.all('allow-url')
  if (allowUrls.length > 0) exchange.require('owner', 'allowing a URL')

  // A form sends the fields that were left empty too.
  const filled = (name: string): string | undefined => parameters.one(name) || undefined
  const peers = (name: string): string[] | undefined => {
    const names = parameters.all(name).filter((each) => each !== '')
    return names.length > 0 ? names : undefined
  }
  const base = parameters.one('base') ?? `${exchange.base}/sparql`
  if (base !== '' && !isAbsoluteIri(base)) throw new InputError('the base must be an absolute IRI')
  return {
    isUpdate,
    text: direct === undefined ? parameters.required(given[0]) : await exchange.text(),
    base: base || undefined,
    parameters,
    options: {
      entailment: parameters.one('entailment'),
      timeout: parameters.timeout(),
      sameAs: parameters.choice('same-as'),
      minConfidence: filled('min-confidence'),
      atLeast: filled('at-least'),
      ...{
        at: filled('at'),
        during: filled('during'),
        trust: filled('trust'),
        annotate: parameters.choice('annotate'),
      },
      only: peers('only'),
      except: peers('except'),
      fresh: parameters.choice('fresh'),
      sources: parameters.choice('sources'),
      allowUrls,
      signal,
    },
  }
}

/** What clients send when they mean no graph in particular: a form left empty, rdflib, and Jena. */
const NO_GRAPH = ['', 'urn:x-rdflib:default', 'urn:x-arq:DefaultGraph']

function graphsIn(parameters: Parameters, ...names: [string, string]): Graphs | undefined {
  const [merged, named] = names.map((name) => parameters.all(name).filter((iri) => !NO_GRAPH.includes(iri)))
  const invalid = [...merged, ...named].find((iri) => !isAbsoluteIri(iri))
  if (invalid !== undefined) throw new InputError(`the graph "${invalid}" is not an absolute IRI`)
  return merged.length + named.length > 0 ? { default: merged, named } : undefined
}

function parse({ peer, prefixes, signal, allowance }: Exchange, { text, base, options }: Operation): Promise<Request> {
  return peer.read(text, { baseIRI: base, prefixes, signal, allowance, timeout: options.timeout })
}

async function prepareQuery(exchange: Exchange, operation: Operation): Promise<[Query, CallerOptions]> {
  const { parameters, options } = operation
  const graphs = graphsIn(parameters, 'default-graph-uri', 'named-graph-uri')
  const parsed = expectQuery(await parse(exchange, operation))
  const linked = exchange.peer.views.link(graphs ? withGraphs(parsed, graphs) : parsed)
  const query = exchange.accessLevel === 'owner' ? exchange.peer.withDefinitions(linked) : linked
  if (query.views) exchange.require('local', 'reading a named graph')
  if (query.readsNamedGraphs) exchange.require('owner', 'reading a named graph')
  if (query.callsServices) exchange.require('local', 'SERVICE')
  const confined = exchange.accessLevel === 'public'
  if (confined) exchange.response.setHeader('Somerdfs-Scope', 'local')
  return [query, { ...options, local: parameters.flag('local') || confined, prefixes: exchange.prefixes }]
}

async function prepareUpdate(exchange: Exchange, operation: Operation): Promise<Update> {
  const graphs = graphsIn(operation.parameters, 'using-graph-uri', 'using-named-graph-uri')
  const update = expectUpdate(await parse(exchange, operation))
  const steps = update.steps.map((step) => {
    if (graphs === undefined || step.action !== 'modify' || step.where === undefined) return step
    if (step.where.graphs)
      throw new InputError('an update cannot have both USING or WITH and the using-graph parameters')
    return { ...step, where: withGraphs(step.where, graphs) }
  })
  return { ...update, steps }
}

export async function sparql(exchange: Exchange): Promise<void> {
  const { peer, request, url } = exchange
  if (request.method !== 'POST' && !url.searchParams.has('query') && !url.searchParams.has('update')) {
    return describeService(exchange, await exchange.parameters())
  }
  const operation = await readOperation(exchange)
  const { isUpdate, options, parameters } = operation
  if (!isUpdate) return sendAnswer(exchange, ...(await prepareQuery(exchange, operation)), parameters)
  exchange.sendJson(
    await peer.update(await prepareUpdate(exchange, operation), { ...options, network: parameters.flag('network') }),
  )
}

export async function explain(exchange: Exchange): Promise<void> {
  const operation = await readOperation(exchange)
  const partial = operation.parameters.flag('partial')
  const explanation = await exchange.peer.explain(...(await prepareQuery(exchange, operation)))
  reportIncomplete(exchange, explanation.missing, partial)
  setWarnings(exchange, explanation.warnings)
  if (preferred(exchange, ['application/json', 'text/plain']) === 'text/plain') {
    exchange.sendText(`${explanation.preview}\n${describeExplanation(explanation)}`)
  } else exchange.sendJson(explanation)
}

export async function plan(exchange: Exchange): Promise<void> {
  const operation = await readOperation(exchange)
  const report = await exchange.peer.plan(...(await prepareQuery(exchange, operation)))
  reportIncomplete(exchange, report.missing, operation.parameters.flag('partial'))
  if (preferred(exchange, ['application/json', 'text/plain']) === 'text/plain')
    exchange.sendText(report.plan ? describePlan(report.plan) : '')
  else exchange.sendJson(report)
}

export async function why(exchange: Exchange): Promise<void> {
  const operation = await readOperation(exchange)
  const { parameters } = operation
  const values = parameters.all('bind').map((bind) => {
    const at = bind.indexOf('=')
    if (at < 0) throw new InputError('give a value as NAME=TERM')
    return [bind.slice(0, at).trim(), bind.slice(at + 1)] as const
  })
  const row = values.length > 0 ? Object.fromEntries(values) : (parameters.number('row') ?? 1)
  const [query, options] = await prepareQuery(exchange, operation)
  const justification = await exchange.peer.why(query, row, options)
  setWarnings(exchange, justification.warnings)
  reportIncomplete(exchange, justification.missing, parameters.flag('partial'))
  if (preferred(exchange, ['application/json', 'text/plain']) === 'text/plain')
    exchange.sendText(describeJustification(justification))
  else exchange.sendJson(justification)
}

/** Checks a request's syntax. A syntax error is the result that was asked for, so its status is 200. */
export async function syntax(exchange: Exchange): Promise<void> {
  const operation = await readOperation(exchange)
  try {
    const request = await parse(exchange, operation)
    exchange.sendJson({ form: request.type === 'query' ? request.form : 'update' })
  } catch (error) {
    if (!(error instanceof InputError)) throw error
    const [line, column] = [/\bline (\d+)/, /\bcolumn (\d+)/].map((place) =>
      Number(place.exec(error.message)?.[1] ?? 1),
    )
    exchange.sendJson({ error: error.message, line, column })
  }
}
