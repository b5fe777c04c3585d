/** One request and its response. */
import { isAscii } from 'node:buffer'
import { once } from 'node:events'
import type { IncomingMessage, ServerResponse } from 'node:http'
import { AccessError, Allowance, Pace, type PrefixTable } from '../../common/src/index.js'
import { MAX_TIMEOUT_SECONDS, readText, type Runtime } from '../../peer/src/index.js'
import { Parameters } from './parameters.js'

/** The most that is read of a query, an update or a form. Files to load are streamed, and have no limit. */
const MAX_BODY_BYTES = 64 * 2 ** 20
/** A body is in memory three times: as bytes, decoded, and without its comments. */
const COPIES = 3

/** A client that reads nothing for this long loses its connection. */
const STALLED_MS = 600_000

/** Made once, since an error costs more to make than a small query does to answer. */
const CLOSED = new DOMException('the connection was closed', 'AbortError')

/** A body of this length comes at once, or nearly. */
const SHORT_BODY_BYTES = 2 ** 16

export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message)
  }
}

/**
 * `owner` holds the token. `local` is any caller on this machine. `public` may read only the peer's own default graph.
 * `stranger` may read no data.
 */
export type AccessLevel = 'owner' | 'local' | 'public' | 'stranger'
const ACCESS_LEVELS: AccessLevel[] = ['stranger', 'public', 'local', 'owner']

function bodyOf(request: IncomingMessage): Promise<Buffer> {
  const chunks: Buffer[] = []
  return new Promise((resolve, reject) => {
    request.on('data', (chunk: Buffer) => chunks.push(chunk))
    request.on('end', () => resolve(chunks.length === 1 ? chunks[0] : Buffer.concat(chunks))).on('error', reject)
  })
}

export class Exchange {
  /** For the request's text, and what it is parsed into. */
  readonly allowance: Allowance
  readonly #controller = new AbortController()

  constructor(
    readonly request: IncomingMessage,
    readonly response: ServerResponse,
    readonly url: URL,
    readonly peer: Runtime,
    /** The peer's own URL, as the client reached it. */
    readonly base: string,
    readonly accessLevel: AccessLevel,
  ) {
    this.allowance = new Allowance(peer.queries.limits.maxMemory)
    response.on('close', () => {
      this.#controller.abort(CLOSED)
      this.allowance.release()
    })
  }

  /** Aborted when the client goes away. */
  get signal(): AbortSignal {
    return this.#controller.signal
  }

  /** Without its parameters, in lower case. */
  get contentType(): string {
    return (this.request.headers['content-type'] ?? '').split(';')[0].trim().toLowerCase()
  }

  get charset(): string | undefined {
    return /;\s*charset="?([^";\s]+)/i.exec(this.request.headers['content-type'] ?? '')?.[1]
  }

  require(accessLevel: AccessLevel, toDo: string): void {
    if (ACCESS_LEVELS.indexOf(this.accessLevel) >= ACCESS_LEVELS.indexOf(accessLevel)) return
    throw new AccessError(
      `${toDo} needs the peer's token: send "Authorization: Bearer" with what "somerdfs token" prints`,
    )
  }

  async text(): Promise<string> {
    const { request } = this
    const isShort = Number(request.headers['content-length']) <= SHORT_BODY_BYTES && !request.readableDidRead
    const short = isShort && !request.readableEnded ? await bodyOf(request) : undefined
    // Any other text may be compressed, or in an encoding that has to be found.
    if (short !== undefined && isAscii(short) && short[0] !== 0x1f && !short.includes(0))
      return short.toString('latin1')
    const chunks = short ? [short] : (request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>)
    const { allowance } = this
    async function* bounded(): AsyncGenerator<Buffer> {
      let size = 0
      for await (const chunk of chunks) {
        const mayBeGzipped = size === 0 && chunk[0] === 0x1f
        size += chunk.length
        if (size > MAX_BODY_BYTES)
          throw new HttpError(413, `the request is over ${MAX_BODY_BYTES} bytes: load the data as a file`)
        allowance.take(COPIES * (mayBeGzipped ? MAX_BODY_BYTES : chunk.length))
        yield chunk
      }
    }
    return readText('the request', bounded(), MAX_BODY_BYTES)
  }

  /** The URL's parameters, and those of the body if it is a form. */
  async parameters(): Promise<Parameters> {
    const isForm = this.request.method === 'POST' && this.contentType === 'application/x-www-form-urlencoded'
    return this.urlParameters(isForm ? await this.text() : '')
  }

  urlParameters(form = ''): Promise<Parameters> {
    const usual = this.peer.queries.limits.timeout
    const longest = this.accessLevel === 'owner' ? MAX_TIMEOUT_SECONDS : usual
    return Parameters.read([this.url.search.slice(1), form], { usual, longest }, new Pace(this.signal))
  }

  /** The prefixes that this caller may use and be shown. */
  get prefixes(): PrefixTable {
    return this.accessLevel === 'public' ? this.peer.publicPrefixes : this.peer.prefixes
  }

  sendText(text: string, status = 200, type = 'text/plain'): void {
    this.response.writeHead(status, {
      'Content-Type': `${type}; charset=utf-8`,
      'Content-Length': Buffer.byteLength(text),
    })
    this.response.end(text)
  }

  sendJson(value: unknown): void {
    this.sendText(`${JSON.stringify(value)}\n`, 200, 'application/json')
  }

  /** Writes part of the body, and waits if the client is not keeping up. */
  async write(chunk: string | Uint8Array): Promise<void> {
    this.signal.throwIfAborted()
    if (this.response.write(chunk)) return
    this.response.setTimeout(STALLED_MS)
    await once(this.response, 'drain', { signal: this.signal })
    this.response.setTimeout(0)
  }
}
