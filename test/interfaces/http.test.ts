import { once } from 'node:events'
import { get } from 'node:http'
import { Readable } from 'node:stream'
import { expect, test } from 'vitest'
import { Deadline, deferred } from '../../packages/common/src/index.js'
import { served } from '../support/http.js'
import { link, network, prefixed, source, startPeer } from '../support/peers.js'
import { times } from '../support/random.js'

const DATA = { a: ':1 a a:C ; a:says "a, \\"b\\""@en .', b: 'b:C rdfs:subClassOf a:C . :2 a b:C .' }
const query = 'SELECT ?x { ?x a a:C }'
const count = async (response) => (await (await response).json()).results.bindings.length

test('answers by GET, form and direct POST, with its options', async () => {
  const { url, post } = await served((await network(DATA, 'a-b')).a)
  const direct = { method: 'POST', body: query, headers: { 'Content-Type': 'application/sparql-query; charset=UTF-8' } }
  expect(await count(fetch(`${url}/sparql?${new URLSearchParams({ query })}`))).toBe(2)
  expect(await count(fetch(`${url}/sparql`, direct))).toBe(2)
  expect(await count(post('/sparql', { query, local: 'true' }))).toBe(1)
  expect(await count(post('/sparql', { query, entailment: 'none' }))).toBe(1)
  const csv = await post(
    '/sparql',
    { query: 'SELECT ?o { ?s a:says ?o }' },
    { Accept: 'text/html, text/csv;q=0.8, */*;q=0.1' },
  )
  expect([csv.headers.get('content-type'), await csv.text()]).toEqual([
    'text/csv; charset=utf-8',
    'o\r\n"a, ""b"""\r\n',
  ])
  expect(await (await fetch(`${url}/health`)).json()).toMatchObject({ status: 'ok' })
})

test('explains an answer', async () => {
  const { post } = await served((await network(DATA, 'a-b')).a)
  const { patterns, ...totals } = await (await post('/explain', { query })).json()
  expect(totals).toMatchObject({
    complete: true,
    rows: 2,
    messages: { reformulation: 2, evaluation: 2 },
    peers: [{ name: 'b', rows: 1 }],
  })
  expect(patterns[0].rewritings[1]).toMatchObject({
    pattern: { text: '?x a b:C' },
    axioms: [{ text: 'b:C rdfs:subClassOf a:C', statedBy: 'b' }],
    peers: [{ name: 'b', facts: 1, rows: 1 }],
  })
})

test('refuses what it cannot honour, and says why', async () => {
  const { url, post } = await served((await network(DATA, 'a-b')).a)
  const refusal = async (response) => `${(await response).status} ${await (await response).text()}`
  expect(await refusal(post('/sparql', { query: 'SELECT\n{' }))).toMatch(/^400 line 2/)
  expect(await refusal(post('/sparql', { query, 'min-confidence': '5' }))).toMatch(
    /^400 min-confidence must be a number from 0 to 1/,
  )
  expect(await refusal(post('/sparql', { query, minConfidence: '1' }))).toMatch(/^400 .* is written "min-confidence"/)
  expect(await refusal(post('/sparql', { query, entailment: 'dl' }))).toMatch(/^400 unknown entailment "dl"/)
  expect(await refusal(post('/sparql', { query }, { Accept: 'image/png' }))).toMatch(/^406 /)
  expect(await refusal(fetch(`${url}/sparql?query=ASK%7B%22%E9%22%7D`))).toMatch(/^400 .*UTF-8/)
})

test('a write, or a read of a private graph, needs the token', async () => {
  const { url, post, owner } = await served((await network(DATA, 'a-b')).a)
  const requests = [
    { update: 'INSERT DATA { GRAPH :g { :3 a a:C } }' },
    { query: 'SELECT * { GRAPH ?g { ?s ?p ?o } }' },
  ]
  for (const form of requests) {
    expect((await post('/sparql', form)).status).toBe(401)
    expect((await post('/sparql', form, { Authorization: 'Bearer guess' })).status).toBe(401)
    expect((await post('/sparql', form, owner)).status).toBe(200)
  }
  expect((await post('/explain', requests[1])).status).toBe(401)
  for (const route of ['/load', '/unload', '/invite', '/join']) expect((await post(route, {})).status).toBe(401)
  expect((await fetch(`${url}/export`)).status).toBe(401)
})

test('a web page elsewhere cannot read, unless its origin is allowed', async () => {
  const { url, post } = await served((await network(DATA, 'a-b')).a, { cors: ['https://friend.example/'] })
  expect((await post('/sparql', { query }, { Origin: 'https://other.example' })).status).toBe(403)
  const allowed = await post('/sparql', { query }, { Origin: 'https://friend.example' })
  expect([allowed.status, allowed.headers.get('access-control-allow-origin')]).toEqual([200, 'https://friend.example'])
  const [rebound] = await once(get(`${url}/status`, { headers: { Host: 'other.example' } }), 'response')
  expect(rebound.resume().statusCode).toBe(401)
})

test("public reading opens the peer's own data, and no other peer's", async () => {
  const { url, post, owner } = await served((await network(DATA, 'a-b')).a, { publicRead: true })
  expect([await count(post('/sparql', { query })), await count(post('/sparql', { query }, owner))]).toEqual([1, 2])
  expect(await (await post('/explain', { query })).text()).not.toContain('b.example')
  for (const route of ['/status', '/links', '/clauses']) expect((await fetch(url + route)).status).toBe(401)
})

test('takes only, except and sources, and tells a public caller nothing of who the members are', async () => {
  const { post, owner } = await served((await network(DATA, 'a-b', 'memory')).a, { publicRead: true })
  const csv = async (form) => (await post('/sparql', form, { ...owner, Accept: 'text/csv' })).text()
  expect(await csv({ query, except: 'a', only: '', sources: 'true' })).toBe(
    'x,sources\r\nhttp://things.example/2,b\r\n',
  )
  expect(
    await count(
      post(
        '/sparql',
        [
          ['query', query],
          ['only', 'a'],
          ['only', 'b'],
        ],
        owner,
      ),
    ),
  ).toBe(2)
  expect(await (await post('/explain', { query, only: 'a' }, owner)).json()).toMatchObject({ rows: 1 })
  for (const route of ['/sparql', '/explain', '/plan']) {
    const [member, stranger] = await Promise.all(['b', 'z'].map((only) => post(route, { query, only })))
    expect([member.status, stranger.status]).toEqual([400, 400])
    expect((await member.text()).replace('"b"', '"z"')).toBe(await stranger.text())
  }
})

test('an incomplete answer is a 503, or with partial=true a 200 that names who is missing', async () => {
  const { a, b } = await network(DATA, 'a-b')
  const { post } = await served(a)
  await b.stop()
  const whole = await post('/sparql', { query })
  expect([whole.status, await whole.text()]).toEqual([503, expect.stringContaining('peer b')])
  const partial = await post('/sparql', { query, partial: 'true' })
  expect([partial.headers.get('somerdfs-missing'), await count(partial)]).toEqual(['b', 1])
})

test('a long answer that turns out incomplete breaks the connection', async () => {
  const { a, b } = await network({ ...DATA, a: times(40_000, (at) => `:t${at} a a:C .`).join('\n') }, 'a-b')
  const { post } = await served(a)
  // b fails only once a's own rows are on their way.
  const begun = deferred()
  b.member.messenger.serve('fetch', async () => {
    await begun.promise
    throw new Error('out of order')
  })
  const response = await post('/sparql', { query })
  expect(response.status).toBe(200)
  begun.resolve()
  await expect(response.text()).rejects.toThrow()
})

test('loads the files of a multipart form', async () => {
  const { url, post, owner } = await served((await network(DATA, 'a-b')).a)
  const body = new FormData()
  body.append('file', new Blob(['<urn:3> a <http://a.example/ns#C> .']), 'more.ttl')
  expect(await (await fetch(`${url}/load`, { method: 'POST', body, headers: owner })).json()).toMatchObject({
    facts: 1,
  })
  expect(await count(post('/sparql', { query }))).toBe(3)
  expect(await (await post('/unload', { path: 'more.ttl' }, owner)).json()).toEqual({ removed: 1 })
})

test('a write to /store obeys its conditions, and RDF/XML is refused for what it cannot hold', async () => {
  const { url, owner } = await served(await startPeer('a'))
  const send = async (method, conditions, body) =>
    (await fetch(`${url}/store?graph=urn:g`, { method, body, headers: { ...owner, ...conditions } })).status
  expect(await send('PUT', { 'If-Match': '*' }, '<urn:a> <urn:b> 1 .')).toBe(412)
  expect(await send('PUT', { 'If-None-Match': '*' }, prefixed('<urn:a> rdf:li 2 .'))).toBe(201)
  expect(await send('PUT', { 'If-None-Match': '*' }, '<urn:a> <urn:b> 3 .')).toBe(412)
  expect(await send('DELETE', { 'If-Match': '"stale"' })).toBe(412)
  expect(await send('GET', { Accept: 'application/rdf+xml' })).toBe(400)
  expect(await send('DELETE', { 'If-Match': '*' })).toBe(204)
})

test('a public caller learns no prefix of a private file or of a neighbour', async () => {
  const { a } = await network(DATA, 'a-b')
  const file = (name, text) => ({ ...source('', name), bytes: Readable.from([Buffer.from(text)]) })
  await a.unload(a.status().files.map(({ path }) => path))
  await a.load([
    file('open.ttl', 'PREFIX open: <urn:open:> open:s open:p <urn:hidden:o>, <http://b.example/ns#o> .'),
    file('closed.trig', 'PREFIX secret: <urn:hidden:> secret:g { secret:s secret:p 1 }'),
  ])
  const { post, owner } = await served(a, { publicRead: true })
  for (const prefix of ['secret', 'b']) {
    for (const route of ['/sparql', '/explain', '/syntax'])
      for (const form of [{ query: `SELECT (STR(${prefix}:) AS ?x) {}` }, { query: 'ASK {}', trust: `${prefix}:x` }])
        expect(await (await post(route, form)).text()).not.toMatch(/hidden|b\.example/)
    expect(await (await post('/sparql', { query: `SELECT (STR(${prefix}:) AS ?x) {}` }, owner)).text()).toMatch(
      /hidden|b\.example/,
    )
  }
  const explained = await (await post('/explain', { query: 'SELECT ?o { open:s open:p ?o }' })).json()
  expect([explained.rows, /secret:|b:o/.test(JSON.stringify(explained))]).toEqual([2, false])
})

test.each(['Forwarded', 'X-Forwarded-For', 'X-Forwarded-Proto', 'X-Real-IP', 'Via'])(
  'a caller with %s is not local',
  async (name) => {
    const { post, owner } = await served((await network(DATA, 'a-b', 'memory')).a)
    expect((await post('/sparql', { query }, { [name]: '127.0.0.1' })).status).toBe(401)
    expect(await count(post('/sparql', { query }, { [name]: '127.0.0.1', ...owner }))).toBe(2)
  },
)

test("a timeout of 0 or nothing is the default, and only the token goes beyond the operator's", async () => {
  const [a, b] = [await startPeer('a', { timeout: 0.3 }), await startPeer('b')]
  await link(b, a, ':2 a a:C .')
  b.member.messenger.serve('fetch', () => new Promise(() => undefined))
  const { post, owner } = await served(a)
  const [asked, request] = [[], a.member.messenger.request.bind(a.member.messenger)]
  a.member.messenger.request = (route, method, message, callOptions) => {
    if (method === 'fetch') asked.push(message.holdMs)
    return request(
      route,
      method,
      message,
      method === 'fetch' ? { ...callOptions, deadline: new Deadline(1) } : callOptions,
    )
  }
  for (const timeout of ['0', '', '120000', '1e9']) await (await post('/sparql', { query, timeout })).text()
  expect(Math.max(0, ...asked.splice(0))).toBeLessThanOrEqual(300)
  expect((await post('/sparql', { query, timeout: '1e9' }, owner)).status).toBe(503)
  expect(Math.max(0, ...asked)).toBeGreaterThan(60_000)
  for (const route of ['/sparql', '/check', '/witnesses', '/consequences'])
    for (const timeout of ['0', '', '1e9', '-1', 'soon'])
      expect(
        (await post(route, { query: 'ASK {}', clause: '-a:C^d', timeout })).status === 400,
        `${route} ${timeout}`,
      ).toBe(/^[-s]/.test(timeout))
})

test('a long form is decoded whole, and stray percent signs stay', async () => {
  const { url } = await served(await startPeer('a'))
  const send = async (body) => {
    const headers = { 'Content-Type': 'application/x-www-form-urlencoded' }
    return (await (await fetch(`${url}/sparql`, { method: 'POST', body, headers })).json()).results.bindings[0].x.value
  }
  for (const text of ['😀'.repeat(200_000), `a${'é€ '.repeat(150_000)}`])
    expect((await send(new URLSearchParams({ query: `SELECT ("${text}" AS ?x) {}` }).toString())) === text).toBe(true)
  expect(await send('query=SELECT+("100%+%zz%25"+AS+?x){}')).toBe('100% %zz%')
})
