/** The only way out to the web: for SERVICE, LOAD, JSON-LD contexts and owl:imports. It goes nowhere by default. */
import {
  follow,
  GRAPH_FORMATS,
  InputError,
  messageOf,
  OperationError,
  printable,
  RESULT_FORMATS,
  type TermKey,
} from '../../common/src/index.js'
import { formatOfMediaType, readResults, readText } from '../../formats/src/index.js'
import { MAX_REDIRECTS, MAX_REPLY_BYTES, WEB_SILENCE_MS } from './limits.js'
import type { Source } from './sources.js'

const RDF_TYPES = `${Object.values(GRAPH_FORMATS).join(', ')}, application/trig, */*;q=0.1`

interface Request {
  accept: string
  form?: URLSearchParams
  signal?: AbortSignal
}

interface Reply {
  /** After redirects. */
  url: string
  type: string
  bytes: AsyncIterable<Uint8Array>
}

/** As the URL parser spells it, so that neither "..", capitals nor a longer host name can get round a prefix. */
function normalised(url: string): string | undefined {
  const parsed = URL.canParse(url) ? new URL(url) : undefined
  const hidesDots = /%2f|%5c/i.test(parsed?.pathname ?? '') && /\.\.|%2e/i.test(parsed?.pathname ?? '')
  return parsed && /^https?:$/.test(parsed.protocol) && !hidesDots ? parsed.href : undefined
}

export class Web {
  readonly #prefixes: string[]

  constructor(readonly allowed: readonly string[] = []) {
    this.#prefixes = allowed.map((prefix) => {
      const spelt = normalised(prefix)
      if (spelt === undefined)
        throw new InputError(`"${printable(prefix)}" is not a URL prefix, such as https://example.org/`)
      return spelt
    })
  }

  /** With more prefixes, for one request of the peer's owner. */
  also(prefixes: readonly string[] = []): Web {
    return new Web([...this.allowed, ...prefixes])
  }

  allows(url: string): boolean {
    const spelt = normalised(url)
    return spelt !== undefined && this.#prefixes.some((prefix) => spelt.startsWith(prefix))
  }

  /** An RDF document, known by the URL that was asked for. */
  async document(url: string, signal: AbortSignal | undefined): Promise<Source> {
    const reply = await this.#open(url, { accept: RDF_TYPES, signal })
    // Servers often call Turtle something else, so the content decides, except for N-Quads, whose graphs may come late.
    const format = formatOfMediaType(reply.type)
    return {
      name: url,
      path: url,
      isFetched: true,
      baseIRI: reply.url,
      bytes: reply.bytes,
      format: format === 'nquads' ? format : undefined,
    }
  }

  async context(url: string, signal: AbortSignal | undefined): Promise<string> {
    const { bytes } = await this.#open(url, { accept: 'application/ld+json, application/json;q=0.9', signal })
    return readText(url, bounded(url, bytes))
  }

  /** The rows of a SELECT at another endpoint. */
  async select(endpoint: string, query: string, signal: AbortSignal): Promise<Map<string, TermKey>[]> {
    const accept = `${RESULT_FORMATS.json}, ${RESULT_FORMATS.xml};q=0.5`
    const { type, bytes } = await this.#open(endpoint, { accept, form: new URLSearchParams({ query }), signal })
    const text = await readText(endpoint, bounded(endpoint, bytes))
    try {
      return await readResults(text, type)
    } catch (error) {
      throw new OperationError(
        `${endpoint} did not answer with SPARQL results: ${printable(messageOf(error).slice(0, 200))}`,
      )
    }
  }

  async #open(first: string, { accept, form, signal }: Request): Promise<Reply> {
    const controller = new AbortController()
    const unfollow = follow(controller, signal)
    const timer = setTimeout(
      () => controller.abort(new Error(`no answer for ${WEB_SILENCE_MS / 1000} s`)),
      WEB_SILENCE_MS,
    )
    const finish = (): void => {
      clearTimeout(timer)
      unfollow()
      controller.abort()
    }
    const failure = (error: unknown): unknown => {
      if (signal?.aborted) return signal.reason
      if (error instanceof InputError) return error
      const cause = error instanceof Error ? (error.cause ?? error) : error
      return new OperationError(`cannot read ${first}: ${printable(messageOf(cause))}`)
    }
    async function* read(body: AsyncIterable<Uint8Array> | null): AsyncGenerator<Uint8Array> {
      try {
        for await (const chunk of body ?? []) {
          timer.refresh()
          yield chunk
        }
      } catch (error) {
        throw failure(error)
      } finally {
        finish()
      }
    }

    try {
      let [url, body] = [first, form]
      for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
        if (!this.allows(url)) {
          const what = url === first ? url : `${first} redirects to ${url}, which`
          throw new InputError(
            `${printable(what)} is not among the URLs that this peer may reach: allow it with --allow-url PREFIX`,
          )
        }
        const method = body ? 'POST' : 'GET'
        const response = await fetch(url, {
          method,
          body,
          headers: { Accept: accept },
          redirect: 'manual',
          signal: controller.signal,
        })
        if (response.ok) return { url, type: response.headers.get('content-type') ?? '', bytes: read(response.body) }
        await response.body?.cancel()
        const location = response.headers.get('location')
        if (location === null || response.status >= 400) throw new Error(`it answered with status ${response.status}`)
        url = new URL(location, url).href
        if (response.status === 303) body = undefined
      }
      throw new Error('it redirects too many times')
    } catch (error) {
      finish()
      throw failure(error)
    }
  }
}

async function* bounded(url: string, bytes: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  let size = 0
  for await (const chunk of bytes) {
    if ((size += chunk.length) > MAX_REPLY_BYTES)
      throw new OperationError(`${url} sent more than ${MAX_REPLY_BYTES} bytes`)
    yield chunk
  }
}
