/** Comunica over SPARQL endpoints that Oxigraph serves, all in this process as our peers are all in one. */
import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { text } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import { QueryEngine } from '@comunica/query-sparql'
import { Store } from 'oxigraph'
import { digestOf, timed, type Solution } from './measure.js'

const DESCRIPTION = '[] a <http://www.w3.org/ns/sparql-service-description#Service> .'

/** The digest is absent if the query was stopped. */
export interface Federated {
  milliseconds: number
  requests: number
  digest?: string
}

/** Answers the queries in turn, up to the first that has to be stopped, whose work could not be kept from the next. */
export async function federate(shares: string[], queries: string[], capSeconds: number): Promise<Federated[]> {
  let requests = 0
  const sources: { type: string; value: string }[] = []
  for (const share of shares) {
    const store = new Store()
    store.load(share, { format: 'application/n-triples' })
    const server = createServer((request, response) => {
      requests++
      void text(request).then((body) => {
        const query = new URLSearchParams(body || request.url?.replace(/^.*?\?/, '')).get('query') ?? body
        const type = query === '' ? 'text/turtle' : 'application/sparql-results+json'
        response.writeHead(200, { 'Content-Type': type })
        response.end(query === '' ? DESCRIPTION : store.query(query, { results_format: type }))
      })
    })
    await once(server.listen(0, '127.0.0.1'), 'listening')
    // Giving the type spares Comunica from finding out what each source is.
    sources.push({ type: 'sparql', value: `http://127.0.0.1:${(server.address() as AddressInfo).port}/sparql` })
  }

  const engine = new QueryEngine()
  const ask = async (query: string): Promise<Solution[]> => {
    const rows = await (await engine.queryBindings(query, { sources })).toArray()
    return rows.map((bindings) => [...bindings].flatMap(([variable, term]) => [variable.value, term.value]))
  }
  const results: Federated[] = []
  for (const query of queries) {
    // Twice if there is time, so that it is as warm as we are.
    let result: Federated | undefined
    for (let runs = 0; runs < 2 && (result?.milliseconds ?? 0) < capSeconds * 100; runs++) {
      requests = 0
      const [milliseconds, rows] = await timed(() => Promise.race([ask(query), sleep(capSeconds * 1000, undefined)]))
      result = { milliseconds: Math.min(milliseconds, capSeconds * 1000), requests, digest: rows && digestOf(rows) }
      if (rows === undefined) return [...results, result]
    }
    if (result !== undefined) results.push(result)
  }
  return results
}
