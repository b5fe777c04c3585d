/** Asks a web server for something: within the allowed URLs, through redirects, and again when it says to wait. */
import { setTimeout as sleep } from 'node:timers/promises'
import type { Headers, Response } from 'undici'
import { follow, InputError, messageOf, OperationError, printable, type Deadline } from '../../../common/src/index.js'
import { MAX_REDIRECTS, WEB_SILENCE_MS } from '../limits.js'
import { send } from './transport.js'
import { addressOf, shown, type Address, type AllowedUrls } from './urls.js'

const MAX_RETRIES = 4
/** The longest that a Retry-After is obeyed for, by a request that has no deadline. */
const MAX_WAIT_MS = 60_000
/** How much of an error page is read, for how long, and how much of it is shown. */
const ERROR_BODY = { bytes: 16_384, milliseconds: 2_000, characters: 400 }

export interface Request {
  accept: string
  form?: URLSearchParams
  signal?: AbortSignal
  deadline?: Deadline
  /** Picks, from a reply's headers, a URL to ask instead. */
  alternate?: (headers: Headers) => string | undefined
}

export interface Reply {
  /** After redirects, and with no credentials. */
  url: string
  status: number
  headers: Headers
  type: string
  /** From the last request to its headers. */
  milliseconds: number
  bytes: AsyncIterable<Uint8Array>
}

/** Milliseconds, or undefined if asking again is of no use. */
function delayAfter({ status, headers }: Response, retries: number): number | undefined {
  if (status !== 429 && status !== 503) return undefined
  const asked = headers.get('retry-after')?.trim() ?? ''
  if (/^\d+$/.test(asked)) return Number(asked) * 1000
  // A date is on the server's clock.
  const wait = Date.parse(asked) - (Date.parse(headers.get('date') ?? '') || Date.now())
  if (!Number.isNaN(wait)) return Math.max(0, wait)
  return status === 429 ? 250 * 2 ** retries : undefined
}

/** What the server said of its refusal, as one line of plain text. */
async function errorTextOf({ body, headers }: Response, secrets: string[], stop: () => void): Promise<string> {
  const chunks: Uint8Array[] = []
  const timer = setTimeout(stop, ERROR_BODY.milliseconds)
  try {
    let size = 0
    for await (const chunk of (body ?? []) as AsyncIterable<Uint8Array>) {
      chunks.push(chunk)
      if ((size += chunk.length) >= ERROR_BODY.bytes) break
    }
  } catch {
    // What has arrived is still worth showing.
  }
  clearTimeout(timer)
  const page = Buffer.concat(chunks).toString('utf8', 0, ERROR_BODY.bytes)
  const said = secrets.reduce((text, secret) => text.replaceAll(secret, '***'), page)
  const isHtml = headers.get('content-type')?.includes('html') ?? false
  const plain = isHtml ? said.replace(/<(head|style|script)\b.*?<\/\1>|<[^<>]*>/gis, ' ') : said
  const line = plain.replace(/\s+/g, ' ').trim()
  return line.length > ERROR_BODY.characters ? `${line.slice(0, ERROR_BODY.characters).toWellFormed()}…` : line
}

/** The innermost cause, since `fetch` says only that it failed. */
function causeOf(error: unknown): string {
  if (error instanceof AggregateError) return causeOf(error.errors[0])
  return error instanceof Error && error.cause instanceof Error ? causeOf(error.cause) : messageOf(error)
}

export async function open(allowed: AllowedUrls, first: string, request: Request): Promise<Reply> {
  const { accept, signal, deadline, alternate } = request
  const controller = new AbortController()
  const unfollow = follow(controller, signal)
  const watch = (): NodeJS.Timeout =>
    setTimeout(() => controller.abort(new Error(`no answer for ${WEB_SILENCE_MS / 1000} s`)), WEB_SILENCE_MS)
  let timer = watch()
  const finish = (): void => {
    clearTimeout(timer)
    unfollow()
    controller.abort()
  }
  const failure = (error: unknown): unknown => {
    if (signal?.aborted) return signal.reason
    if (error instanceof InputError) return error
    return new OperationError(`cannot read ${shown(first)}: ${printable(causeOf(error))}`)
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
  const admitted = (address: Address | undefined, what: string): Address => {
    const found = allowed.admit(address)
    if (found !== undefined) return found
    throw new InputError(`${what} is not among the URLs that this peer may reach: allow it with --allow-url PREFIX`)
  }

  try {
    let address = admitted(addressOf(first), shown(first))
    let body = request.form
    for (let [redirects, retries] = [0, 0]; redirects <= MAX_REDIRECTS;) {
      const { href, origin, credentials } = address
      const started = performance.now()
      const response = await send(href, {
        method: body ? 'POST' : 'GET',
        body,
        headers: { Accept: accept, ...(credentials && { Authorization: credentials.header }) },
        signal: controller.signal,
      })
      const { ok, status, headers } = response
      const target = ok ? alternate?.(headers) : status < 400 ? (headers.get('location') ?? undefined) : undefined
      if (target !== undefined) {
        await response.body?.cancel()
        const next = addressOf(target, href)
        // Credentials stay with their origin. Another origin gets only those of its own allowed prefix.
        if (next !== undefined) next.credentials = next.origin === origin ? credentials : undefined
        address = admitted(
          next,
          `${shown(first)} ${ok ? 'links' : 'redirects'} to ${shown(next?.href ?? target)}, which`,
        )
        if (status === 303) body = undefined
        redirects++
        continue
      }
      if (ok)
        return {
          url: href,
          status,
          headers,
          type: headers.get('content-type') ?? '',
          milliseconds: performance.now() - started,
          bytes: read(response.body),
        }

      const delay = retries < MAX_RETRIES ? delayAfter(response, retries++) : undefined
      if (delay === undefined || delay > (deadline?.left ?? MAX_WAIT_MS)) {
        const said = await errorTextOf(response, credentials?.secrets ?? [], finish)
        const wait = delay ? `, and asked for a wait of ${Math.ceil(delay / 1000)} s, which there is no time for` : ''
        throw new Error(`it answered with status ${status}${wait}${said && `: ${said}`}`)
      }
      await response.body?.cancel()
      clearTimeout(timer)
      await sleep(delay, undefined, { signal: controller.signal })
      timer = watch()
    }
    throw new Error('it redirects too many times')
  } catch (error) {
    finish()
    throw failure(error)
  }
}

/** @param onChunk Is told the size of each chunk before it is used. */
export async function* bounded(
  { url, bytes }: Reply,
  limit: number,
  onChunk?: (bytes: number) => void,
): AsyncGenerator<Uint8Array> {
  let size = 0
  for await (const chunk of bytes) {
    if ((size += chunk.length) > limit) throw new OperationError(`${url} sent more than the limit of ${limit} bytes`)
    onChunk?.(chunk.length)
    yield chunk
  }
}
