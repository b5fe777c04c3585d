/** /consequences and /witnesses. A search that is cut short is still a 200: its body says so, as do its headers. */
import { counted, IncompleteAnswerError } from '../../common/src/index.js'
import { ClauseWriter, type Implicates, type SearchOptions } from '../../peer/src/index.js'
import { incompleteHeaders } from './answers.js'
import { HttpError, type Exchange } from './exchange.js'
import { preferred } from './negotiation.js'
import type { Parameters } from './parameters.js'

const [JSON_TYPE, LINES_TYPE, TEXT_TYPE] = ['application/json', 'application/x-ndjson', 'text/plain']

/** Text is held back this long, so that a short search gives its implicates in order and with none subsumed. */
const HOLD_MS = 500

async function readForm(exchange: Exchange): Promise<[Parameters, SearchOptions]> {
  if (exchange.request.method === 'POST' && !['', 'application/x-www-form-urlencoded'].includes(exchange.contentType)) {
    throw new HttpError(415, 'POST a form')
  }
  const parameters = await exchange.parameters()
  const [maxLength, maxClauses, maxMessages] = ['max-length', 'max-clauses', 'max-messages'].map((name) =>
    parameters.one(name) === '' ? undefined : parameters.number(name),
  )
  return [
    parameters,
    {
      maxLength,
      timeout: parameters.timeout(),
      maxClauses,
      maxMessages,
      explain: parameters.flag('explain'),
      signal: exchange.signal,
    },
  ]
}

const headersFor = ({ complete, missing }: Implicates): [string, string][] =>
  complete ? [] : incompleteHeaders(new IncompleteAnswerError(missing))

function sendWhole(exchange: Exchange, report: Implicates, text?: string): void {
  for (const [name, value] of headersFor(report)) exchange.response.setHeader(name, value)
  if (text === undefined) exchange.sendJson(report)
  else exchange.sendText(text)
}

/** The last line of a text, which says how the search ended. */
function ending({ clauses, complete, unsatisfiable }: Implicates, superseded: number): string {
  const contradiction = unsatisfiable
    ? 'The network is unsatisfiable: it implies everything, whatever the input.'
    : 'The network refutes the input.'
  const dropped = superseded > 0 ? `, and ${superseded} more above that later ones subsume` : ''
  const summary = `${counted(clauses.length, 'implicate')}${dropped}. ${complete ? 'Complete.' : 'Cut short: there may be more.'}`
  return `# ${clauses.at(0)?.length === 0 ? contradiction : summary}\n`
}

export async function consequences(exchange: Exchange): Promise<void> {
  const { peer, response } = exchange
  const [parameters, limits] = await readForm(exchange)
  const [clause, options] = [parameters.required('clause'), { ...limits, target: parameters.all('target') }]
  const type = preferred(exchange, [JSON_TYPE, LINES_TYPE, TEXT_TYPE]) ?? JSON_TYPE
  const writer = new ClauseWriter(peer.prefixes)
  const isText = type === TEXT_TYPE
  if (type === JSON_TYPE || (isText && options.explain)) {
    const report = await peer.consequences(clause, options)
    sendWhole(exchange, report, isText ? writer.all(report) + ending(report, 0) : undefined)
    return
  }

  // What a slow client leaves unread is bounded by the search's budget of clauses.
  let held = ''
  const sent = new Set<string>()
  const flush = (): void => {
    if (!response.headersSent) {
      response.writeHead(200, {
        'Content-Type': `${type}; charset=utf-8`,
        Trailer: 'Somerdfs-Missing, Somerdfs-Incomplete',
      })
    }
    response.write(held)
    held = ''
  }
  const add = (implicate: string[]): void => {
    if (sent.size === sent.add(implicate.join(' ')).size) return
    if (held === '' && (response.headersSent || !isText)) setImmediate(() => held !== '' && flush())
    held += `${isText ? writer.clause(implicate) : JSON.stringify({ clause: implicate })}\n`
  }
  const timer = setTimeout(flush, HOLD_MS)
  const report = await peer.consequences(clause, { ...options, onImplicate: add }).finally(() => clearTimeout(timer))
  if (isText && !response.headersSent) {
    sendWhole(exchange, report, writer.all(report) + ending(report, 0))
    return
  }
  report.clauses.forEach(add)
  held += isText ? ending(report, sent.size - report.clauses.length) : `${JSON.stringify(report)}\n`
  flush()
  response.addTrailers(headersFor(report))
  response.end()
}

export async function witnesses(exchange: Exchange): Promise<void> {
  const [, options] = await readForm(exchange)
  const report = await exchange.peer.witnesses(options)
  const isText = preferred(exchange, [JSON_TYPE, TEXT_TYPE]) === TEXT_TYPE
  sendWhole(exchange, report, isText ? new ClauseWriter(exchange.peer.prefixes).all(report) : undefined)
}
