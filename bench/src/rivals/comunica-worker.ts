/**
 * Comunica over a SPARQL endpoint for each file, as a process that speaks the protocol of pipe-protocol.ts. Oxigraph
 * serves the endpoints. They are all in this process, as our peers are all in one, unless it is given their URLs.
 */
import { text } from 'node:stream/consumers'
import { QueryEngine } from '@comunica/query-sparql'
import { N_TRIPLES, RESULTS_JSON } from './engine.js'
import { serve } from './pipe-protocol.js'
import { endpointAt, startEndpoint } from './wasm-endpoint.js'
import { versionOf } from './wasm-store.js'

const engine = new QueryEngine()
const sources: { type: string; value: string }[] = []
let requests = 0

async function addEndpoint(file: string): Promise<void> {
  const value = file.startsWith('http://') ? file : endpointAt(await startEndpoint([file], () => requests++))
  // Giving the type spares Comunica from finding out what each source is.
  sources.push({ type: 'sparql', value })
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
