/**
 * Comunica over a SPARQL endpoint for each file, as a process that speaks the protocol of pipe-protocol.ts. Oxigraph
 * serves the endpoints. They are all in this process, as our peers are all in one.
 */
import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { text } from 'node:stream/consumers'
import { QueryEngine } from '@comunica/query-sparql'
import { messageOf } from '../../../packages/common/src/index.js'
import { N_TRIPLES, RESULTS_JSON } from './engine.js'
import { serve } from './pipe-protocol.js'
import { storeOf, versionOf } from './wasm-store.js'

const DESCRIPTION = '[] a <http://www.w3.org/ns/sparql-service-description#Service> .'

const engine = new QueryEngine()
const sources: { type: string; value: string }[] = []
let requests = 0

async function addEndpoint(file: string): Promise<void> {
  const store = await storeOf([file])
  const server = createServer((request, response) => {
    requests++
    text(request)
      .then((body) => {
        const query = new URLSearchParams(body || request.url?.replace(/^.*?\?/, '')).get('query') ?? body
        const type = query === '' ? 'text/turtle' : RESULTS_JSON
        const answer = query === '' ? DESCRIPTION : store.query(query, { results_format: type })
        response.writeHead(200, { 'Content-Type': type }).end(answer)
      })
      .catch((error: unknown) => response.writeHead(500).end(messageOf(error)))
  })
  // The endpoints share an event loop with their client. A long query would make them close connections that are in use.
  server.keepAliveTimeout = 0
  await once(server.listen(0, '127.0.0.1'), 'listening')
  // Giving the type spares Comunica from finding out what each source is.
  sources.push({ type: 'sparql', value: `http://127.0.0.1:${(server.address() as AddressInfo).port}/sparql` })
}

await serve(async (request) => {
  switch (request.do) {
    case 'version':
      return versionOf('@comunica/query-sparql')
    case 'load':
      for (const file of request.files) await addEndpoint(file)
      return ''
    case 'query': {
      const result = await engine.query(request.text, { sources })
      return text((await engine.resultToString(result, request.graph ? N_TRIPLES : RESULTS_JSON)).data)
    }
    case 'requests':
      return String(requests)
    case 'optimize':
      return ''
  }
})
