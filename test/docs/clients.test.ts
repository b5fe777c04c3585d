import { QueryEngine } from '@comunica/query-sparql'
import { SparqlEndpointFetcher } from 'fetch-sparql-endpoint'
import { describe, expect, test, vi } from 'vitest'
import { read } from '../../packages/formats/test/support.js'
import { wire } from '../../packages/proto/src/index.js'
import { served } from '../support/http.js'
import { ask, network, prefixed, update, watchRequests } from '../support/peers.js'
import { times } from '../support/random.js'

const DATA = { a: ':1 a a:C ; a:name "one" .', b: 'b:C rdfs:subClassOf a:C . :2 a b:C ; a:name "two"@en .' }
const NAMES = prefixed('SELECT ?n { ?x a a:C ; a:name ?n } ORDER BY STR(?n)')
const GRAPH = prefixed('CONSTRUCT { ?x a a:C } { ?x a a:C }')

async function endpoint(data = DATA, options = {}) {
  const peers = await network(data, 'a-b')
  const http = await served(peers.a, options)
  const withToken = (input, init = {}) => {
    const headers = new Headers(init.headers)
    headers.set('Authorization', http.owner.Authorization)
    return fetch(input, { ...init, headers })
  }
  return { ...peers, ...http, sparql: `${http.url}/sparql`, withToken }
}

test('Comunica finds the endpoint by its description, queries it and updates it', async () => {
  const { a, sparql, withToken } = await endpoint()
  const engine = new QueryEngine()
  const context = { sources: [sparql] }
  expect((await (await engine.queryBindings(NAMES, context)).toArray()).map((row) => row.get('n').value)).toEqual([
    'one',
    'two',
  ])
  expect(await (await engine.queryQuads(GRAPH, context)).toArray()).toHaveLength(2)
  expect(await engine.queryBoolean(prefixed('ASK { :2 a a:C }'), context)).toBe(true)
  await engine.queryVoid(prefixed('INSERT DATA { :3 a a:C }'), {
    sources: [{ type: 'sparql', value: sparql }],
    fetch: withToken,
  })
  expect(await ask(a, 'SELECT * { ?x a a:C }')).toHaveLength(3)
})

test.each(['GET', 'POST'])('fetch-sparql-endpoint works by %s', async (method) => {
  const { sparql, withToken } = await endpoint()
  const fetcher = new SparqlEndpointFetcher({ method, fetch: withToken })
  await fetcher.fetchUpdate(sparql, prefixed('INSERT DATA { :3 a a:C ; a:name "zero" }'))
  expect((await (await fetcher.fetchBindings(sparql, NAMES)).toArray()).map(({ n }) => n.value)).toEqual([
    'one',
    'two',
    'zero',
  ])
  expect(await (await fetcher.fetchTriples(sparql, GRAPH)).toArray()).toHaveLength(3)
  expect(await fetcher.fetchAsk(sparql, prefixed('ASK { :1 a b:C }'))).toBe(false)
})

test.each([
  [{}, 'text/html, application/xml;q=0.9, */*;q=0.8', 'application/xml'],
  [{}, 'text/csv;q=0.2, application/sparql-results+json;charset=UTF-8;q=0.4', 'application/sparql-results+json'],
  [{ format: 'csv', 'default-graph-uri': 'urn:x-rdflib:default' }, '*/*', 'text/csv'],
  [{ format: 'application/sparql-results+xml' }, '*/*', 'application/sparql-results+xml'],
  [{ format: 'json', output: 'json', results: 'json' }, 'text/tab-separated-values', 'text/tab-separated-values'],
  [{ format: 'html', 'default-graph-uri': '', debug: 'on' }, '*/*', 'application/sparql-results+json'],
])('with %j and Accept: %s, rows come as %s', async (form, Accept, type) => {
  const response = await (await endpoint()).post('/sparql', { query: NAMES, ...form }, { Accept })
  expect([response.headers.get('content-type'), await response.text()]).toEqual([
    `${type}; charset=utf-8`,
    expect.stringContaining('two'),
  ])
})

test.each([
  'text/turtle',
  'application/n-triples',
  'application/n-quads',
  'application/ld+json',
  'application/rdf+xml',
])('a graph written as %s reads back the same', async (Accept) => {
  const awkward = String.raw`<urn:x:a&b> a a:C ; a:p "<&>\"\\ \r\n\t😀" , " "@en-gb , "01"^^xsd:integer , 1.50 , 1E0 , "" , <http://h/?a=1&b#c> , [ a:q.r true ] .`
  const { url } = await endpoint({ ...DATA, a: awkward })
  const comparable = async (text) =>
    (await read('graph', text)).quads.map((quad) => quad.replace(/_:\d+/g, '_:')).sort()
  expect(await comparable(await (await fetch(`${url}/store?default`, { headers: { Accept } })).text())).toEqual(
    await comparable(prefixed(awkward)),
  )
})

test('the graph store needs the token to write or to read a named graph, and a broken PUT changes nothing', async () => {
  const { a, url, withToken } = await endpoint()
  const graph = `${url}/store?graph=urn:g`
  const put = (send, body) => send(graph, { method: 'PUT', body, headers: { 'Content-Type': 'text/turtle' } })
  expect((await put(fetch, '<urn:a> <urn:b> 1 .')).status).toBe(401)
  expect((await put(withToken, '<urn:a> <urn:b> 1 .')).status).toBe(201)
  expect((await put(withToken, '<urn:a> <urn:b> 2 . oops')).status).toBe(400)
  expect([(await fetch(graph)).status, (await fetch(`${url}/store?default`, { method: 'DELETE' })).status]).toEqual([
    401, 401,
  ])
  expect((await fetch(`${url}/sparql?query=ASK{?s ?p ?o}&default-graph-uri=urn:g`)).status).toBe(401)
  expect(await ask(a, 'SELECT ?o FROM <urn:g> { ?s ?p ?o }')).toEqual(['"1"^^xsd:integer'])
})

test('a browser gets its preflight answered', async () => {
  const { sparql } = await endpoint(DATA, { cors: ['https://app.example'] })
  const asking = {
    Origin: 'https://app.example',
    'Access-Control-Request-Method': 'POST',
    'Access-Control-Request-Headers': 'authorization',
  }
  const { status, headers } = await fetch(sparql, { method: 'OPTIONS', headers: asking })
  expect([status, headers.get('access-control-allow-origin'), headers.get('access-control-allow-headers')]).toEqual([
    204,
    'https://app.example',
    'authorization',
  ])
})

describe('a long answer', () => {
  test('is fetched only as fast as it is read, and no further once its client has gone', { tags: 'slow' }, async () => {
    const rows = 200_000
    const { a, b, sparql } = await endpoint({ a: '', b: '' })
    await update(
      b,
      `INSERT { ?s a:p ?text } WHERE { ${['i', 'j'].map((name, at) => `VALUES ?${name} { ${times(at ? 400 : rows / 400, String).join(' ')} }`).join(' ')}
      BIND(IRI(CONCAT("urn:", STR(?i), ":", STR(?j))) AS ?s) BIND("${'x'.repeat(500)}" AS ?text) }`,
    )
    const requests = watchRequests([a])
    const fetches = () => requests.filter(({ method }) => method === 'fetch').length
    const leaving = new AbortController()
    const response = await fetch(`${sparql}?${new URLSearchParams({ query: 'SELECT * { ?s a:p ?text }' })}`, {
      signal: leaving.signal,
    })
    await response.body.getReader().read()
    // A whole query in the meantime gives the first every chance to run ahead.
    await ask(a, 'SELECT (COUNT(*) AS ?n) { ?s a:p ?text }')
    const whole = Math.ceil(rows / 16_384)
    expect(fetches()).toBeLessThanOrEqual(whole + 4)

    const before = fetches()
    leaving.abort()
    await vi.waitFor(() => expect(fetches()).toBe(before + 1), 10_000)
    expect(wire.fetch.decode(requests.at(-1).body).close).toBe(true)
  })
})
