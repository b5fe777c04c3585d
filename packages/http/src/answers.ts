/**
 * Sends an answer so that no client can take an incomplete one for whole.
 *
 * Whether it is complete is known only at its end, but the status comes first. So the start of the body is held
 * back, and a short answer gets the right status. If a longer one turns out incomplete, the connection is broken.
 */
import { IncompleteAnswerError, STANDARD_PREFIXES, type Missing } from '../../common/src/index.js'
import {
  givesGraph,
  secondsSince,
  writeAnswer,
  type Query,
  type UncheckedOptions,
  type Warning,
} from '../../peer/src/index.js'
import type { Exchange } from './exchange.js'
import { negotiate } from './negotiation.js'
import type { Parameters } from './parameters.js'

const HELD_CHARACTERS = 2 ** 20
/** A client that asks for partial answers wants the header, so more is held for it. */
const HELD_IF_PARTIAL = 64 * 2 ** 20
/** A client that reads trailers can be told at the end. A little is held so that an early error can be reported. */
const HELD_IF_TRAILING = 2 ** 12
/** Clients refuse large headers. */
const HEADER_CHARACTERS = 4_000

/** Percent-encodes whatever is not printable ASCII, and the marks that would make the value ambiguous. */
const encoded = (text: string, marks: RegExp): string => text.toWellFormed().replace(marks, encodeURIComponent)

function clipped(text: string): string {
  return text.length <= HEADER_CHARACTERS ? text : `${text.slice(0, text.lastIndexOf(' ', HEADER_CHARACTERS))} ...`
}

export function incompleteHeaders({ missing, message }: IncompleteAnswerError): [name: string, value: string][] {
  return [
    ['Somerdfs-Missing', clipped(missing.map(({ name }) => encoded(name, /[^!-~]|[%,]/gu)).join(', '))],
    ['Somerdfs-Incomplete', clipped(encoded(message, /[^ -~]|%/gu))],
  ]
}

/** Each warning is its kind, a colon and its text. Commas part one from the next. Mirrors also have a header of their own. */
function warningHeaders(warnings: readonly Warning[]): [name: string, value: string][] {
  const values = warnings.map(({ kind, text }) => encoded(`${kind}: ${text}`, /[^ -~]|[%,]/gu))
  const mirrors = warnings.flatMap(({ mirror }) => {
    const [peer, keeper] = [mirror?.peer, mirror?.keeper].map((each) => encoded(each?.name ?? '', /[^!-~]|[%,;]/gu))
    return mirror ? `${peer};keeper=${keeper};age=${secondsSince(mirror.asOf)}` : []
  })
  return Object.entries({ 'Somerdfs-Warning': values, 'Somerdfs-Mirrored': mirrors })
    .filter(([, items]) => items.length > 0)
    .map(([name, items]) => [name, clipped(items.join(', '))])
}

export function setWarnings({ response }: Exchange, warnings: readonly Warning[]): void {
  for (const [name, value] of warningHeaders(warnings)) response.setHeader(name, value)
}

/**
 * Sets the headers of an incomplete report, or throws unless the report `isOfUse` even so. The body is not yet sent.
 */
export function reportIncomplete({ response }: Exchange, missing: Missing[], isOfUse: boolean): void {
  if (missing.length === 0) return
  const incomplete = new IncompleteAnswerError(missing)
  if (!isOfUse) throw incomplete
  for (const [name, value] of incompleteHeaders(incomplete)) response.setHeader(name, value)
}

export async function sendAnswer(
  exchange: Exchange,
  query: Query,
  options: UncheckedOptions,
  parameters: Parameters,
): Promise<void> {
  const { peer, request, response } = exchange
  const { type, format } = negotiate(exchange, parameters, givesGraph(query.form))
  const partial = parameters.flag('partial')
  const run = peer.query(query, options)
  // The prefixes include the neighbours' names, which are not for the public.
  const body = writeAnswer(run, format, exchange.accessLevel === 'public' ? STANDARD_PREFIXES : peer.prefixes)
  const trailing =
    partial &&
    request.method !== 'HEAD' &&
    request.httpVersion === '1.1' &&
    /\btrailers\b/.test(String(request.headers.te))
  const limit = trailing ? HELD_IF_TRAILING : partial ? HELD_IF_PARTIAL : HELD_CHARACTERS

  /** What the headers said was missing. */
  let admitted: string | undefined
  /** The texts of the warnings that the headers gave. */
  let warned = new Set<string>()
  const begin = (): void => {
    const { incomplete, warnings } = run
    if (!trailing) {
      setWarnings(exchange, warnings)
      warned = new Set(warnings.map(({ text }) => text))
    }
    if (incomplete !== undefined && !partial) throw incomplete
    admitted = incomplete?.message
    response.setHeader('Content-Type', `${format === 'spreadsheet' ? 'text/csv' : type}; charset=utf-8`)
    if (trailing)
      response.setHeader('Trailer', 'Somerdfs-Missing, Somerdfs-Incomplete, Somerdfs-Warning, Somerdfs-Mirrored')
    else if (incomplete !== undefined)
      for (const [name, value] of incompleteHeaders(incomplete)) response.setHeader(name, value)
  }

  let held = ''
  for await (const text of body) {
    held += text
    if (!response.headersSent && held.length <= limit) continue
    if (!response.headersSent) begin()
    await exchange.write(held)
    held = ''
  }
  const { incomplete } = run
  if (!response.headersSent) begin()
  if (incomplete !== undefined && !trailing && incomplete.message !== admitted) throw incomplete
  response.addTrailers([
    ...(incomplete !== undefined && trailing ? incompleteHeaders(incomplete) : []),
    ...warningHeaders(run.warnings.filter(({ text }) => !warned.has(text))),
  ])
  response.end(held)
}
