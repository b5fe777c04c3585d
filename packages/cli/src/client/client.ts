/** Calls a peer's HTTP routes. */
import { request, type IncomingMessage } from 'node:http'
import { Readable } from 'node:stream'
import { text } from 'node:stream/consumers'
import { InputError, messageOf, OperationError, printable } from '../../../common/src/index.js'
import { Incomplete, interrupted, note, printAll } from '../terminal/terminal.js'

export type Values = Record<string, string | number | boolean | readonly string[] | undefined>

export interface Call {
  /** Sent as a form, or in the URL if there is a body. Without either, the call is a GET. */
  values?: Values
  body?: AsyncIterable<Uint8Array | string>
  headers?: Record<string, string>
  /** How long the peer may stay silent. */
  timeoutMs?: number
}

/** The daemon took the call, and did not answer it. */
export class NoAnswerError extends OperationError {}

const SILENCE_MS = 900_000

function encode(values: Values): string {
  const pairs = Object.entries(values).flatMap(([name, value]) =>
    [value ?? []].flat().map((each): [string, string] => [name, String(each)]),
  )
  return new URLSearchParams(pairs).toString()
}

export class Client {
  constructor(
    readonly url: string,
    readonly token?: string,
  ) {}

  /** Resolves with a successful response, and turns any other into the error that it stands for. */
  async call(route: string, call: Call = {}): Promise<IncomingMessage> {
    const response = await this.#send(route, call)
    const status = response.statusCode ?? 500
    if (status < 300) return response
    const message = (await text(response)).trim()
    if (status === 503 && message.startsWith('the answer is incomplete'))
      throw new Incomplete(`nothing was changed, since ${message}`)
    throw status < 500 && status !== 401 ? new InputError(message) : new OperationError(message)
  }

  /** The routes are ours, so what they return is not checked. */
  async json<T>(route: string, call?: Call): Promise<T> {
    return JSON.parse(await text(await this.call(route, call))) as T
  }

  #send(route: string, { values, body, headers, timeoutMs = SILENCE_MS }: Call): Promise<IncomingMessage> {
    return new Promise((resolve, reject) => {
      const form = encode(values ?? {})
      const outgoing = request(`${this.url}${route}${body && form ? `?${form}` : ''}`, {
        method: (values ?? body) ? 'POST' : 'GET',
        headers: {
          ...(this.token !== undefined && { Authorization: `Bearer ${this.token}` }),
          ...(values && { 'Content-Type': 'application/x-www-form-urlencoded' }),
          // Without keep-alive, the server would close on an upload that it refuses before we had read the reason.
          Connection: 'keep-alive',
          ...headers,
        },
        agent: false,
        signal: interrupted,
        timeout: timeoutMs,
      })
      outgoing.on('timeout', () => {
        reject(new NoAnswerError(`the daemon at ${this.url} gave no answer for ${timeoutMs / 1000} s`))
        outgoing.destroy()
      })
      outgoing.on('error', (error) => reject(new OperationError(`lost the daemon at ${this.url}: ${messageOf(error)}`)))
      outgoing.on('response', (response) => {
        response.on('end', () => outgoing.destroy())
        resolve(response)
      })
      if (body === undefined) {
        outgoing.end(form)
        return
      }
      const source = Readable.from(body, { objectMode: false })
      source.on('error', (error) => {
        reject(error)
        outgoing.destroy()
      })
      outgoing.on('close', () => source.destroy())
      source.pipe(outgoing)
    })
  }
}

/** How much longer than its timeout an answer is waited for, before the daemon is taken to be stuck. */
const GRACE_MS = 15_000

/** Undefined for the daemon's default timeout, which may be any. */
export const timeoutMsFor = (seconds: string): number | undefined =>
  Number(seconds) > 0 ? Math.min(2 ** 30, Number(seconds) * 1000 + GRACE_MS) : undefined

export async function printBody(response: IncomingMessage): Promise<void> {
  // From here on an idle socket may be our own doing, as when the output goes to a pager.
  response.setTimeout(0)
  try {
    await printAll(response)
  } catch (error) {
    throw new OperationError(`the answer broke off before its end (${messageOf(error)})`)
  }
}

/** Prints a response and its warnings. It says at its end whether it is complete, and this throws if it is not. */
export async function printAnswer(response: IncomingMessage): Promise<void> {
  await printBody(response)
  const warnings = [response.headers, response.trailers].flatMap((fields) => fields['somerdfs-warning'] ?? [])
  for (const warning of warnings.flatMap((list) => list.split(', ')))
    note(`somerdfs: warning: ${printable(decodeURIComponent(warning).replace(/^[\w-]+: /, ''))}`)
  const incomplete = response.trailers['somerdfs-incomplete'] ?? response.headers['somerdfs-incomplete']
  if (incomplete !== undefined) throw new Incomplete(decodeURIComponent(String(incomplete)))
}
