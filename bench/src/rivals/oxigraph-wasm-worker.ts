/** Oxigraph's WebAssembly build, as a process that speaks the protocol of pipe-protocol.ts. */
import { N_TRIPLES, RESULTS_JSON } from './engine.js'
import { serve } from './pipe-protocol.js'
import { storeOf, versionOf } from './wasm-store.js'

let store = await storeOf([])

await serve(async (request) => {
  if (request.do === 'query')
    return store.query(request.text, { results_format: request.graph ? N_TRIPLES : RESULTS_JSON }) as string
  if (request.do === 'load') store = await storeOf(request.files)
  return request.do === 'version' ? versionOf('oxigraph') : ''
})
