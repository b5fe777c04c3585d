/** One request and its response. */
import { once } from 'node:events'
import type { IncomingMessage, ServerResponse } from 'node:http'
import { AccessError, InputError, type PrefixTable } from '../../common/src/index.js'
import { MAX_TIMEOUT_SECONDS, readText, type Runtime } from '../../peer/src/index.js'

/** The most that is read of a query, an update or a form. Files to load are streamed, and have no limit. */
const MAX_BODY_BYTES = 64 * 2 ** 20

/** A client that reads nothing for this long loses its connection. */
const STALLED_MS = 600_000

export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message)
  }
}

/** The holder of the token; anyone on this machine; anyone, who may read the peer's own default graph; or no one. */
export type Standing = 'owner' | 'local' | 'public' | 'stranger'
const STANDINGS: Standing[] = ['stranger', 'public', 'local', 'owner']

export class Exchange {
  readonly #controller = new AbortController()

  constructor(
    readonly request: IncomingMessage,
    readonly response: ServerResponse,
    readonly url: URL,
    readonly peer: Runtime,
    /** The peer's own URL, as the client reached it. */
    readonly base: string,
    readonly standing: Standing,
  ) {
    response.on('close', () => this.#controller.abort())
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

  require(standing: Standing, toDo: string): void {
    if (STANDINGS.indexOf(this.standing) >= STANDINGS.indexOf(standing)) return
    throw new AccessError(
      `${toDo} needs the peer's token: send "Authorization: Bearer" with what "somerdfs token" prints`,
    )
  }

  async text(): Promise<string> {
    const chunks = this.request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>
    async function* bounded(): AsyncGenerator<Buffer> {
      let size = 0
      for await (const chunk of chunks) {
        size += chunk.length
        if (size > MAX_BODY_BYTES)
          throw new HttpError(413, `the request is over ${MAX_BODY_BYTES} bytes: load the data as a file`)
        yield chunk
      }
    }
    return readText('the request', bounded())
  }

  /** The URL's parameters, and those of the body if it is a form. */
  async parameters(): Promise<Parameters> {
    const isForm = this.request.method === 'POST' && this.contentType === 'application/x-www-form-urlencoded'
    return this.urlParameters(isForm ? await this.text() : '')
  }

  urlParameters(form = ''): Parameters {
    const longest = this.standing === 'owner' ? MAX_TIMEOUT_SECONDS : this.peer.queries.limits.timeout
    return new Parameters(`${this.url.search.slice(1)}&${form}`, longest)
  }

  /** The prefixes that this caller may use and be shown. */
  get prefixes(): PrefixTable {
    return this.standing === 'public' ? this.peer.publicPrefixes : this.peer.prefixes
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

export class Parameters {
  readonly #values: URLSearchParams

  /** @param longest The most seconds that this caller may ask for. */
  constructor(
    encoded: string,
    readonly longest: number,
  ) {
    try {
      // URLSearchParams would turn these into U+FFFD without a word.
      for (const [escapes] of encoded.matchAll(/(?:%[89a-f][0-9a-f])+/gi)) decodeURIComponent(escapes)
    } catch {
      throw new InputError('the parameters are not percent-encoded UTF-8')
    }
    this.#values = new URLSearchParams(encoded)
  }

  /** Clients add parameters of their own, which are passed over. But a restriction that is misspelt must not be. */
  all(name: string): string[] {
    for (const given of name.includes('-') ? this.#values.keys() : []) {
      if (given !== name && given.toLowerCase().replace(/[-_]/g, '') === name.replaceAll('-', ''))
        throw new InputError(`the parameter "${given}" is written "${name}"`)
    }
    return this.#values.getAll(name)
  }

  one(name: string): string | undefined {
    const values = this.all(name)
    if (values.length > 1) throw new InputError(`the parameter "${name}" is given more than once`)
    return values.at(0)
  }

  required(name: string): string {
    const value = this.one(name)
    if (value === undefined) throw new InputError(`the parameter "${name}" is missing`)
    return value
  }

  flag(name: string): boolean {
    const value = this.one(name)?.toLowerCase() ?? 'false'
    if (!['true', 'false', '1', '0'].includes(value))
      throw new InputError(`the parameter "${name}" must be true or false`)
    return value === 'true' || value === '1'
  }

  /** A flag that has a default of its own. */
  choice(name: string): boolean | undefined {
    return this.one(name) ? this.flag(name) : undefined
  }

  /** NaN if it is not a number, for the peer to refuse. */
  number(name: string): number | undefined {
    const value = this.one(name)
    return value === undefined ? value : Number(value)
  }

  /** In seconds. Clients made for other servers send 0 or nothing for the default, and some count in milliseconds. */
  timeout(): number | undefined {
    const seconds = this.number('timeout')
    return seconds === undefined || seconds === 0 ? undefined : Math.min(seconds, this.longest)
  }
}
