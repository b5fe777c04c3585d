/** The HTTP server: it listens, mounts peers, and turns errors into statuses. */

import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http'
import type { AddressInfo } from 'node:net'
import {
  AccessError,
  BusyError,
  codeOf,
  IncompleteAnswerError,
  InputError,
  LimitReached,
  messageOf,
  OperationError,
  SILENT,
  type Logger,
} from '../../common/src/index.js'
import type { Runtime } from '../../peer/src/index.js'
import { accessLevelOf, checkOrigin, isLoopback, type Policy } from './access.js'
import { Exchange, HttpError } from './exchange.js'
import { route } from './routes.js'

export const DEFAULT_PORT = 7373

export interface ServerOptions {
  /** `HOST:PORT` or a port. By default loopback, on the default port if that is free. */
  address?: string
  cors?: readonly string[]
  publicRead?: boolean
  /** Takes no caller as local. */
  requireToken?: boolean
  log?: Logger
  /** What /stop does. */
  stop?: () => void
}

export interface HttpServer {
  /** Tells this server from any other that has had its port. */
  instance: string
  /** Where it can be reached from this machine. */
  origin: string
  /** Serves a peer, under its name if there are to be several, and returns its URL. */
  mount(peer: Runtime, underName?: boolean): string
  close(): Promise<void>
}

const LISTEN_PROBLEMS: Partial<Record<string, string>> = {
  EADDRINUSE: 'the port is taken; choose another, or 0 for any that is free',
  EACCES: 'permission denied',
  EADDRNOTAVAIL: 'it is not an address of this machine',
}

/** A large load is one long request. */
const LONGEST_REQUEST_MS = 6 * 3_600_000
/** A query sent by GET is all in the URL. */
const MAX_HEADER_BYTES = 256 * 2 ** 10

function parseAddress(address: string): { host: string; port: number } {
  const [, host, port] = /^(?:(.*):)?(\d{1,5})$/.exec(address) ?? ['', '', 'NaN']
  if (!(Number(port) <= 65_535))
    throw new InputError(`"${address}" is not a HOST:PORT, such as 127.0.0.1:${DEFAULT_PORT}`)
  return { host: host ? host.replace(/^\[(.*)\]$/, '$1') : '127.0.0.1', port: Number(port) }
}

function parseOrigin(origin: string): string {
  if (origin === '*') return origin
  if (/^https?:\/\//i.test(origin) && URL.canParse(origin)) return new URL(origin).origin
  throw new InputError(`"${origin}" is not an origin, such as https://example.org`)
}

export async function listen(options: ServerOptions = {}): Promise<HttpServer> {
  const { host, port } = parseAddress(options.address ?? String(DEFAULT_PORT))
  const cors = (options.cors ?? []).map(parseOrigin)
  const server = createServer({ requestTimeout: LONGEST_REQUEST_MS, maxHeaderSize: MAX_HEADER_BYTES })
  try {
    await once(server.listen(port, host), 'listening')
  } catch (error) {
    if (options.address === undefined && codeOf(error) === 'EADDRINUSE') return listen({ ...options, address: '0' })
    throw new InputError(
      `cannot serve HTTP on ${host}:${port}: ${LISTEN_PROBLEMS[codeOf(error) ?? ''] ?? messageOf(error)}`,
    )
  }

  const bound = server.address() as AddressInfo
  const reachable = { '0.0.0.0': '127.0.0.1', '::': '::1' }[bound.address] ?? bound.address
  const origin = `http://${reachable.includes(':') ? `[${reachable}]` : reachable}:${bound.port}`
  const { publicRead = false, requireToken = false, stop } = options
  const policy: Policy = { admitsLocal: isLoopback(bound.address) && !requireToken, publicRead, cors }
  const instance = randomUUID()
  const mounted = new Map<string, Runtime>()

  const handle = async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
    response.setHeader('X-Content-Type-Options', 'nosniff').setHeader('Cache-Control', 'no-store')
    checkOrigin(request, response, policy)
    if (!URL.canParse(request.url ?? '', origin)) throw new InputError('the URL is malformed')
    const url = new URL(request.url ?? '', origin)
    const prefix = mounted.has('') ? '' : (/^\/peers\/[^/]+/.exec(url.pathname)?.[0] ?? '')
    const peer = mounted.get(prefix)
    if (mounted.size === 0) throw new HttpError(503, 'the peer is still starting')
    if (peer === undefined) throw new HttpError(404, 'no peer is here: each is under /peers/NAME')
    const { host = '' } = request.headers
    const base = (/^[\w.:[\]-]+$/.test(host) ? `http://${host}` : origin) + prefix
    const accessLevel = accessLevelOf(request, peer.identity.token, policy)
    await route(new Exchange(request, response, url, peer, base, accessLevel), url.pathname.slice(prefix.length), {
      instance,
      stop,
    })
  }
  server.on('request', (request, response) => {
    handle(request, response)
      .catch((error: unknown) => fail(response, error, options.log ?? SILENT))
      // The rest of the request is drained, or a client that is still sending could not read the refusal.
      .finally(() => request.resume())
  })

  return {
    instance,
    origin,
    mount(peer, underName = false) {
      const prefix = underName ? `/peers/${encodeURIComponent(peer.identity.name)}` : ''
      mounted.set(prefix, peer)
      return origin + prefix
    },
    async close() {
      server.close()
      server.closeAllConnections()
      await once(server, 'close')
    },
  }
}

function statusOf(error: unknown): number {
  if (error instanceof HttpError) return error.status
  if (error instanceof InputError) return 400
  if (error instanceof AccessError) return 401
  if (error instanceof LimitReached) return 413
  if (error instanceof BusyError) return 429
  if (error instanceof IncompleteAnswerError) return 503
  return error instanceof OperationError ? 502 : 500
}

function fail(response: ServerResponse, error: unknown, log: Logger): void {
  if (response.destroyed) return
  const status = statusOf(error)
  if (status === 500) log.error({ cause: error instanceof Error ? error.stack : error }, 'a request failed')
  // Once the body has begun, only a broken connection keeps a client from taking it for whole.
  if (response.headersSent) response.destroy()
  else {
    if (status === 401) response.setHeader('WWW-Authenticate', 'Bearer')
    response.writeHead(status, { 'Content-Type': 'text/plain; charset=utf-8' }).end(`${messageOf(error)}\n`)
  }
}
