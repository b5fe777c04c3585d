import { once } from 'node:events'
import { createServer } from 'node:http'
import { Readable } from 'node:stream'
import { text } from 'node:stream/consumers'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { readResults } from '../../packages/formats/src/index.js'
import { parse } from '../../packages/sparql/src/index.js'
import { served } from '../support/http.js'
import { ask, scratch, source, startPeer, update } from '../support/peers.js'
import { shell } from '../support/processes.js'
import { times } from '../support/random.js'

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
    const read = remote.read.bind(remote)
    remote.read = (text, options) => (queries.push(text), read(text, options))
    return { peer: await startPeer('a', { allowUrls: [url] }), endpoint: `<${url}/sparql>`, queries, remote }
  }

  test('sends its bindings in batches', async () => {
    const { peer, endpoint, queries } = await pair()
    await peer.load([source(times(2200, (at) => `:t${at} a a:C .`).join('\n'))])
    expect(await ask(peer, `SELECT (SUM(?n) AS ?sum) { ?x a a:C SERVICE ${endpoint} { ?x b:n ?n } }`)).toEqual([
      `"${(2199 * 2200) / 2}"^^xsd:integer`,
    ])
    expect(queries).toHaveLength(3)
  })

  test('joins on literals by term, and gives each row once', async () => {
    const { peer, endpoint, remote } = await pair()
    const terms = '"jug", "jug"@en, "2.5"^^xsd:float, 07, "x"^^xsd:integer'
    await remote.load([source(`b:x b:v ${terms}, 7, "2.5"^^xsd:double .`, 'more.ttl')])
    await peer.load([source(`a:x a:v ${terms} .`)])
    expect(await ask(peer, `SELECT ?v { a:x a:v ?v SERVICE ${endpoint} { b:x b:v ?v } } ORDER BY ?v`)).toEqual(
      await ask(peer, 'SELECT ?v { a:x a:v ?v } ORDER BY ?v'),
    )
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

test(
  'contexts and imports are fetched only if allowed, and a file can stand in for a context',
  { tags: 'slow' },
  async () => {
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
  },
)

/** A web server on loopback. `reply` is given each request and its number, and returns status, headers and body. */
async function server(reply) {
  const seen = []
  const listener = createServer(async (request, response) => {
    const query = new URLSearchParams(await text(request)).get('query')
    const asked = { url: request.url, headers: request.headers, query }
    const [status, headers, body] = reply(asked, seen.push(asked))
    response.writeHead(status, { 'Content-Type': 'application/sparql-results+json', ...headers }).end(body)
  })
  await once(listener.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void listener.close().closeAllConnections())
  const host = `127.0.0.1:${listener.address().port}`
  return { host, url: `http://${host}/`, seen }
}

const results = (...terms) =>
  JSON.stringify({
    head: { vars: ['s'] },
    results: { bindings: terms.map((term) => ({ s: typeof term === 'string' ? { type: 'uri', value: term } : term })) },
  })
const asking = (url, silent = '') => `SELECT ?s { SERVICE ${silent} <${url}> { ?s ?p ?o } }`

async function askServer(reply, silent) {
  const { url } = await server(reply)
  return ask(await startPeer('a', { allowUrls: [url] }), asking(url, silent))
}

describe("an endpoint's reply", () => {
  const CAPPED = { 'X-SPARQL-MaxRows': '3' }
  /** Pages through what `rowsAt` gives for each request. */
  const paging =
    (rowsAt) =>
    ({ query }, count) => {
      const offset = Number(/OFFSET (\d+)/.exec(query)?.[1] ?? 0)
      const rows = rowsAt(count).slice(offset, offset + 3)
      return [200, rows.length === 3 ? CAPPED : {}, results(...rows)]
    }
  const iris = (letters) => Array.from(letters, (letter) => `urn:${letter}`)

  test.each(['abc', 'abcde', 'aabbbbbcd'])('is read in pages if it is capped: %s', async (letters) => {
    const rows = await askServer(paging((count) => (count === 1 ? iris(letters).reverse() : iris(letters))))
    expect(rows.sort()).toEqual(iris(letters))
  })

  test.each([
    ['ignores OFFSET', () => [200, CAPPED, results(...iris('abc'))], 'do not fit together'],
    ['repeats one row', () => [200, CAPPED, results(...iris('aaa'))], 'all the same'],
    ['changes between pages', paging((count) => iris(count < 3 ? 'abcdef' : 'bcdef')), 'do not fit together'],
    ['has blank nodes', paging(() => times(5, (at) => ({ type: 'bnode', value: `b${at}` }))), 'blank nodes'],
    [
      'fails on a page',
      (_, count) => (count === 1 ? [200, CAPPED, results(...iris('abc'))] : [500, {}, 'no sort']),
      'no sort',
    ],
    ['timed out', () => [200, { 'X-SQL-State': 'S1TAT' }, results('urn:a')], 'ran out of time'],
    ['is partial', () => [206, {}, '{"head":'], 'status 206'],
    [
      'has a term past repair',
      () => [200, {}, results({ type: 'literal', value: 'a', 'xml:lang': '?' })],
      'invalid term',
    ],
  ])('is incomplete, even under SILENT, if it %s', async (_, reply, cause) => {
    const { url } = await server(reply)
    const run = (await startPeer('a', { allowUrls: [url] })).query(parse(asking(url, 'SILENT'), { prefixes: {} }), {})
    for await (const rows of run.batches) expect(rows).not.toContainEqual([''])
    expect(run.incomplete.missing).toMatchObject([{ name: 'service', reason: expect.stringContaining(cause) }])
  })

  test('gives no count that was interrupted, even to a LIMIT that it would fill', async () => {
    const { url } = await server(() => [206, {}, results({ type: 'literal', value: '7' })])
    const query = `SELECT ?s { SERVICE <${url}> { SELECT (COUNT(*) AS ?s) { ?x ?p ?o } } } LIMIT 1`
    await expect(ask(await startPeer('a', { allowUrls: [url] }), query)).rejects.toThrow('lacks service')
  })

  test('has its invalid IRIs repaired, in JSON and in XML', async () => {
    expect(await askServer(() => [200, {}, results('urn:a b', 'urn:c')])).toEqual(['<urn:a%20b>', 'urn:c'])
    const xml =
      '<sparql><head/><results><result><binding name="s"><uri>urn:{a}</uri></binding></result></results></sparql>'
    const type = { 'Content-Type': 'application/sparql-results+xml' }
    expect(await askServer(() => [200, type, xml])).toEqual(['<urn:%7Ba%7D>'])
    await expect(askServer(() => [200, type, xml.slice(0, -20)])).rejects.toThrow('cut short')
  })

  test('is parsed the same wherever it is split', async () => {
    const value = 'é"}]\\{"bindings":['
    const bytes = Buffer.from(results({ type: 'literal', value }, 'urn:a').replace('{', '{"more":{"list":[{"s":1}]},'))
    const { rows } = await readResults(
      Array.from(bytes, (byte) => Uint8Array.of(byte)),
      'json',
      { baseIRI: 'urn:' },
    )
    expect(rows.map((row) => row.get('s'))).toEqual([`"${value}"`, 'urn:a'])
  })

  test('is drawn from the allowance', async () => {
    const { url } = await server(() => [200, {}, results(...times(20_000, () => 'urn:a'))])
    const peer = await startPeer('a', { allowUrls: [url], maxMemory: 1 })
    await expect(ask(peer, asking(url))).rejects.toThrow('lacks max-memory')
  })
})

describe('the web client', () => {
  test('names the product, and asks again when it is told to', async () => {
    const now = new Date().toUTCString()
    const refusals = [
      [429, { 'Retry-After': '0' }],
      [503, { 'Retry-After': now, Date: now }],
    ]
    const { url, seen } = await server((_, count) => refusals[count - 1] ?? [200, {}, results('urn:a')])
    expect(await ask(await startPeer('a', { allowUrls: [url] }), asking(url))).toEqual(['urn:a'])
    expect(seen.map(({ headers }) => headers['user-agent'])).toEqual(
      times(3, () => expect.stringMatching(/^SomeRDFS\/\d+\./)),
    )
    await expect(askServer(() => [429, { 'Retry-After': '3600' }, ''])).rejects.toThrow('a wait of 3600 s')
  })

  test("shows the start of a server's complaint, as printable text", async () => {
    const page = `<html><head><style>p {}</style></head><p>No\x1b[2J such\nprefix</p>${'x'.repeat(100_000)}`
    const { message } = await askServer(() => [400, { 'Content-Type': 'text/html' }, page]).catch((error) => error)
    expect(message).toMatch(/status 400: No\\u001B\[2J such prefix x{300,400}…$/)
  })

  test.each(['http_proxy', 'HTTP_PROXY'])('goes through %s, but for the hosts in no_proxy', async (name) => {
    const [proxy, endpoint] = [
      await server(() => [200, {}, results('urn:proxy')]),
      await server(() => [200, {}, results('urn:direct')]),
    ]
    const peer = await startPeer('a', { allowUrls: [endpoint.url] })
    onTestFinished(() => void vi.unstubAllEnvs())
    for (const each of ['http_proxy', 'HTTP_PROXY', 'no_proxy', 'NO_PROXY']) vi.stubEnv(each, undefined)
    vi.stubEnv(name, `me:pw@${proxy.host}`)
    expect(await ask(peer, asking(endpoint.url))).toEqual(['urn:proxy'])
    expect(proxy.seen).toMatchObject([
      { url: endpoint.url, headers: { 'proxy-authorization': `Basic ${btoa('me:pw')}` } },
    ])
    vi.stubEnv(name === 'http_proxy' ? 'no_proxy' : 'NO_PROXY', 'example.org,127.0.0.1')
    expect(await ask(peer, asking(endpoint.url))).toEqual(['urn:direct'])
  })

  test('sends credentials to their own origin alone, and shows them nowhere', async () => {
    const other = await server(() => [200, {}, '<a> <urn:p> 1 .'])
    const { host, url, seen } = await server(({ url: path, headers }) =>
      path === '/echo'
        ? [401, {}, `${headers.authorization} ${atob(headers.authorization.slice(6))}`]
        : [307, { Location: path === '/in' ? '/out' : other.url }, ''],
    )
    const secret = `http://me:s%40cret@${host}/`
    for (const [allowed, named] of [
      [secret, url],
      [url, secret],
    ]) {
      const peer = await startPeer('a', { allowUrls: [allowed, other.url] })
      await update(peer, `LOAD <${named}in>`)
      await peer.load([source(`<urn:o> <http://www.w3.org/2002/07/owl#imports> <${named}in> .`)])
      expect(JSON.stringify(peer.status())).not.toContain('cret')
      await expect(ask(peer, asking(`${named}echo`))).rejects.toThrow(
        `cannot read ${url}echo: it answered with status 401: Basic *** me:***`,
      )
    }
    expect(new Set(seen.map(({ headers }) => headers.authorization))).toEqual(new Set([`Basic ${btoa('me:s@cret')}`]))
    expect(other.seen.map(({ headers }) => headers.authorization)).toEqual(times(4, () => undefined))
    await expect(ask(await startPeer('a'), asking(secret))).rejects.toThrow(`${url} is not among`)
    await expect(startPeer('a', { allowUrls: ['http://me:s/cret@host/'] })).rejects.toThrow('"http://host/" is not')
  })

  test("follows a page's link to its JSON-LD context, if that is allowed too", async () => {
    const Link = '</a.ttl>; rel=alternate; type="text/turtle", </context>; rel="alternate"; type="application/ld+json"'
    const { url } = await server(({ url: path }) =>
      path === '/context'
        ? [200, {}, '{"@context": {"@vocab": "urn:"}}']
        : [200, { 'Content-Type': 'text/html', Link }, '<html/>'],
    )
    const peer = await startPeer('a')
    const load = (allowed) =>
      peer.load(
        [
          {
            ...source('', 'a.jsonld'),
            bytes: Readable.from([
              Buffer.from(JSON.stringify({ '@context': `${url}page`, '@id': 'urn:x', name: 'Jug' })),
            ]),
          },
        ],
        {
          allowUrls: [allowed],
        },
      )
    await expect(load(`${url}page`)).rejects.toThrow(`links to ${url}context, which is not among`)
    await load(url)
    expect(await ask(peer, 'SELECT ?n { ?x <urn:name> ?n }')).toEqual(['"Jug"'])
  })
})
