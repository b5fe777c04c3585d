/** The SPARQL protocol over a connection that is kept open. It uses `node:http`, which adds less time than `fetch`. */
import { Agent, request, type IncomingHttpHeaders } from 'node:http'
import { codeOf } from '../../../packages/common/src/index.js'
import { N_TRIPLES, RESULTS_JSON, type Question } from './engine.js'

export interface Response {
  status: number
  headers: IncomingHttpHeaders
  body: Buffer
  milliseconds: number
}

export class SparqlClient {
  readonly #agent = new Agent({ keepAlive: true })
  #closed = false

  post(url: string, { text, graph }: Question, parameters: Record<string, string>, token?: string): Promise<Response> {
    const form = new URLSearchParams({ query: text, ...parameters }).toString()
    const headers = {
      'Content-Type': 'application/x-www-form-urlencoded',
      Accept: graph ? N_TRIPLES : RESULTS_JSON,
      ...(token === undefined ? {} : { Authorization: `Bearer ${token}` }),
    }
    const attempt = (): Promise<Response> =>
      new Promise((resolve, reject) => {
        const started = performance.now()
        let answered = false
        const sent = request(url, { method: 'POST', agent: this.#agent, headers }, (response) => {
          answered = true
          const chunks: Buffer[] = []
          response.on('data', (chunk: Buffer) => chunks.push(chunk))
          response.on('error', reject)
          response.on('end', () => {
            const milliseconds = performance.now() - started
            const { statusCode: status = 0, headers } = response
            resolve({ status, headers, body: Buffer.concat(chunks), milliseconds })
          })
        })
        // A server may close an idle connection just as it is used again.
        sent.on('error', (error) =>
          sent.reusedSocket && !answered && !this.#closed && codeOf(error) === 'ECONNRESET'
            ? resolve(attempt())
            : reject(error),
        )
        sent.end(form)
      })
    return attempt()
  }

  close(): void {
    this.#closed = true
    this.#agent.destroy()
  }
}

/** Why a server refused a query, in a line. */
export const refusalIn = ({ status, body }: Response): string =>
  `status ${status}: ${body.toString().trim().split('\n')[0].slice(0, 200)}`
