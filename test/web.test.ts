import { once } from 'node:events'
import { createServer } from 'node:http'
import { describe, expect, onTestFinished, test } from 'vitest'
import { served } from './support/http.js'
import { ask, scratch, source, startPeer, update } from './support/peers.js'
import { shell } from './support/processes.js'
import { times } from './support/random.js'

/** A web server on loopback. A page is its text, or `{ to }` for a redirect. */
async function site(pages) {
  const visits = []
  const server = createServer((request, response) => {
    visits.push(request.url)
    const page = pages[request.url]
    if (page?.to) response.writeHead(302, { Location: page.to }).end()
    else response.writeHead(page === undefined ? 404 : 200).end(page)
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void server.close().closeAllConnections())
  return { url: `http://127.0.0.1:${server.address().port}`, visits }
}

describe('LOAD', () => {
  const PAGES = {
    '/open/a': '<a> <urn:p> 1 .',
    '/open/in': { to: '/open/a' },
    '/open/out': { to: '/shut/b' },
    '/shut/b': '<b> <urn:p> 2 .',
  }

  test('reaches nothing by default, and names the option', async () => {
    const [peer, { url, visits }] = [await startPeer('a'), await site(PAGES)]
    await expect(update(peer, `LOAD <${url}/open/a>`)).rejects.toThrow('--allow-url')
    await expect(ask(peer, `SELECT * { SERVICE <${url}/open/a> { ?s ?p ?o } }`)).rejects.toThrow('--allow-url')
    expect(visits).toEqual([])
  })

  test('stays within the allowed prefixes, through redirects and dots', async () => {
    const { url, visits } = await site(PAGES)
    const peer = await startPeer('a', { allowUrls: [`${url}/open/`] })
    await update(peer, `LOAD <${url}/open/in> INTO GRAPH :g`)
    expect(await ask(peer, 'SELECT ?s { GRAPH :g { ?s ?p ?o } }')).toEqual([`<${url}/open/a>`])
    for (const path of ['/open/out', '/open/../shut/b', '/open/%2e%2e/shut/b', '/open/..%2fshut/b']) {
      await expect(update(peer, `LOAD <${url}${path}>`)).rejects.toThrow('--allow-url')
    }
    await expect(update(peer, `INSERT DATA { :a :b :c } ; LOAD <${url}/open/gone>`)).rejects.toThrow('status 404')
    await update(peer, `LOAD SILENT <${url}/open/gone>`)
    expect(visits.filter((path) => path.includes('shut'))).toEqual([])
    expect(peer.status().triples).toEqual({ shared: 0, private: 1 })
  })

  test('can be allowed for one request, by the owner alone', async () => {
    const [{ post }, { url, visits }] = [await served(await startPeer('a')), await site(PAGES)]
    expect((await post('/sparql', { query: `ASK { SERVICE <${url}/open/a> {} }`, 'allow-url': url })).status).toBe(401)
    expect(visits).toEqual([])
  })
})

describe('SERVICE', () => {
  async function pair() {
    const remote = await startPeer('b')
    await remote.load([source(times(2500, (at) => `:t${at} b:n ${at} .`).join('\n'))])
    const { url } = await served(remote)
    const queries = []
    const parse = remote.parse.bind(remote)
    remote.parse = (text, base) => (queries.push(text), parse(text, base))
    return { peer: await startPeer('a', { allowUrls: [url] }), endpoint: `<${url}/sparql>`, queries }
  }

  test('sends its bindings in batches', async () => {
    const { peer, endpoint, queries } = await pair()
    await peer.load([source(times(2200, (at) => `:t${at} a a:C .`).join('\n'))])
    expect(await ask(peer, `SELECT (SUM(?n) AS ?sum) { ?x a a:C SERVICE ${endpoint} { ?x b:n ?n } }`)).toEqual([
      `"${(2199 * 2200) / 2}"^^xsd:integer`,
    ])
    expect(queries).toHaveLength(3)
  })

  test('is sent no value from a private graph', async () => {
    const { peer, endpoint, queries } = await pair()
    await update(peer, 'INSERT DATA { GRAPH :g { :t7 a a:C } }')
    expect(await ask(peer, `SELECT ?n { GRAPH :g { ?x a a:C } SERVICE ${endpoint} { ?x b:n ?n } }`)).toEqual([
      '"7"^^xsd:integer',
    ])
    expect(queries.join()).not.toContain('t7')
  })

  test('fails on a reply that is cut short, unless it is silent', async () => {
    const { url } = await site({
      '/': '{"head":{"vars":["x"]},"results":{"bindings":[{"x":{"type":"uri","value":"urn:a"}}',
    })
    const peer = await startPeer('a', { allowUrls: [url] })
    await expect(ask(peer, `SELECT * { SERVICE <${url}/> { ?x ?y ?z } }`)).rejects.toThrow(
      'did not answer with SPARQL results',
    )
    expect(await ask(peer, `SELECT ?x { SERVICE SILENT <${url}/> { ?x ?y ?z } }`)).toEqual([''])
  })
})

test('contexts and imports are fetched only if allowed, and a file can stand in for a context', async () => {
  const context = '{"@context": {"name": "urn:name"}}'
  const { url, visits } = await site({ '/context': context, '/more': '<urn:more> <urn:name> "imported" .' })
  const { dir, file } = scratch()
  const { ok, run } = shell(dir)
  file('data.jsonld', `{\n"@context": "${url}/context", "@id": "urn:x", "name": "stated" }`)
  file('context.json', context)
  file('ontology.ttl', `<urn:o> <http://www.w3.org/2002/07/owl#imports> <${url}/more> .`)
  await ok('init', 'a')

  expect(await run(['load', 'a', 'data.jsonld'])).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/line 2: .*\/context was not fetched.*--context/),
  })
  const loaded = await run(['load', 'a', 'data.jsonld', 'ontology.ttl', '--context', `${url}/context=context.json`])
  expect(loaded).toMatchObject({ status: 0, stderr: expect.stringMatching(/imports were not fetched.*\n.*\/more/) })
  expect(visits).toEqual([])

  await ok('load', 'a', 'data.jsonld', 'ontology.ttl', '--allow-url', url)
  expect(await ok('query', 'a', 'SELECT ?n { ?x <urn:name> ?n } ORDER BY ?n')).toBe('?n\n"imported"\n"stated"\n')
})
