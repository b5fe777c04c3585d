/** A SPARQL endpoint on loopback, served by Oxigraph's WebAssembly build. */
import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { text } from 'node:stream/consumers'
import { messageOf } from '../../../packages/common/src/index.js'
import { RESULTS_JSON } from './engine.js'
import { storeOf } from './wasm-store.js'

const DESCRIPTION = '[] a <http://www.w3.org/ns/sparql-service-description#Service> .'

export const endpointAt = (port: number): string => `http://127.0.0.1:${port}/sparql`

/** Returns its port. */
export async function startEndpoint(files: readonly string[], onRequest?: () => void): Promise<number> {
  const store = await storeOf(files)
  const server = createServer((request, response) => {
    onRequest?.()
    text(request)
      .then((body) => {
        const query = new URLSearchParams(body || request.url?.replace(/^.*?\?/, '')).get('query') ?? body
        const type = query === '' ? 'text/turtle' : RESULTS_JSON
        const answer = query === '' ? DESCRIPTION : store.query(query, { results_format: type })
        response.writeHead(200, { 'Content-Type': type }).end(answer)
      })
      .catch((error: unknown) => response.writeHead(500).end(messageOf(error)))
  })
  // A long query holds up the event loop, and would make it close connections that are in use.
  server.keepAliveTimeout = 0
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return (server.address() as AddressInfo).port
}
