/** `a` shares a graph with `d`. Between them lie `b` and `c`, which are not chosen. */
import { once } from 'node:events'
import { createServer } from 'node:http'
import { text } from 'node:stream/consumers'
import { describe, expect, onTestFinished, test } from 'vitest'
import { Deadline } from '../../packages/common/src/index.js'
import { describeExplanation } from '../../packages/peer/src/index.js'
import { wire } from '../../packages/proto/src/index.js'
import { WHOLE } from '../../packages/somerdfs/src/index.js'
import { answer, ask, eventually, network, ns, parsed, prefixed, update } from '../support/peers.js'
import { times } from '../support/random.js'
import { forget, linkOf, mirror, takeDown, tap, withoutDirectConnections } from './support.js'

const DATA = {
  a: 'a:jug a:name "Jug" ; a a:Vessel . a:cup a:name "Cup" . a:near a owl:TransitiveProperty .',
  b: 'a:Vessel rdfs:subClassOf b:Thing . b:ann b:city "Oslo" . b:bob b:city "Rome" . b:ann a:near b:bob . b:pot a b:Pot .',
  c: 'c:x b:city "Bern" ; a:near c:y . c:z a a:Vessel .',
  d: 'd:x d:p d:y .',
}
const GRAPH = `${ns('a')}secretGraph`
const secrets = (owner = 'b:ann', word = 'secretOne') => `
  a:jug a:secretPrice 900 ; b:owner ${owner} ; a:near ${owner} . a:cup a a:secretClass ; a:name "${word}" .
  a:secretClass rdfs:subClassOf a:Vessel . a:secretThing owl:sameAs ${owner} .`
const write = (a, triples) =>
  update(a, `DROP SILENT GRAPH <${GRAPH}> ; INSERT DATA { GRAPH <${GRAPH}> { ${triples} } }`)

async function shared(triples = secrets()) {
  const peers = withoutDirectConnections(await network(DATA, 'a-b b-c c-d', 'memory'))
  await write(peers.a, triples)
  await peers.a.share(GRAPH, ['d'])
  return peers
}

const PRICES = 'SELECT ?p { ?x a:name [] ; a:secretPrice ?p }'
const PRICE = ['"900"^^xsd:integer']

describe('a graph that is shared with a peer', () => {
  test('takes part in its queries in full, and in nobody else’s', async () => {
    const { a, b, c, d } = await shared(`${secrets()} b:Pot rdfs:subClassOf a:secretClass .`)
    const THINGS = 'SELECT ?x { ?x a b:Thing }'
    expect(await ask(d, THINGS)).toEqual(['a:cup', 'a:jug', 'b:pot', 'c:z'])
    expect(await ask(d, PRICES)).toEqual(PRICE)
    expect(await ask(d, 'SELECT ?c { ?x b:owner [ b:city ?c ] }')).toEqual(['"Oslo"'])
    expect(await ask(d, 'SELECT ?y { a:jug a:near ?y }')).toEqual(['b:ann', 'b:bob'])
    expect(await ask(d, 'SELECT ?c { a:secretThing b:city ?c }', { sameAs: true })).toEqual(['"Oslo"'])
    expect(await ask(d, 'SELECT ?c { a:cup a ?c }')).toEqual(['a:Vessel', 'a:secretClass', 'b:Thing'])
    expect(await ask(d, 'SELECT (COUNT(*) AS ?n) { ?x a:name ?l ; a a:Vessel }')).toEqual(['"3"^^xsd:integer'])
    expect(await ask(d, PRICES, { sources: true })).toEqual([`${PRICE[0]} "a"`])
    expect([
      await ask(d, PRICES, { only: ['a'] }),
      await ask(d, 'SELECT * { ?x a:secretPrice ?p }', { except: ['a'] }),
    ]).toEqual([PRICE, []])
    expect(describeExplanation(await d.explain(parsed(d, PRICES), {}))).toContain("1 row from a's shared graph")
    expect(await ask(d, THINGS, { local: true })).toEqual([])
    for (const peer of [a, b, c])
      expect([await ask(peer, THINGS), await ask(peer, PRICES)]).toEqual([['a:jug', 'c:z'], []])
    expect([a.sharing().given[0].with, d.sharing().received]).toMatchObject([
      [{ name: 'd', id: d.identity.id, told: true }],
      [{ name: 'a' }],
    ])
  })

  test('keeps its annotations', async () => {
    const { d } = await shared('a:jug a:secretPrice 900 {| sr:until "1999-12-31"^^xsd:date ; sr:confidence 0.5 |} .')
    expect([await ask(d, PRICES, { at: '1990-01-01' }), await ask(d, PRICES, { at: '2020-01-01' })]).toEqual([
      PRICE,
      [],
    ])
    expect((await ask(d, PRICES, { annotate: true }))[0]).toContain('"0.5"')
  })

  test('follows each write, and is not said to be unknown', async () => {
    const { a, d } = await shared()
    await update(
      a,
      `INSERT DATA { GRAPH <${GRAPH}> { a:cup a:secretCost 5 . a:secretCost rdfs:subPropertyOf a:secretPrice } }`,
    )
    expect(await ask(d, 'SELECT ?x { ?x a:secretPrice [] }')).toEqual(['a:cup', 'a:jug'])
    expect((await answer(d, 'SELECT * { ?x a:secretCost 6 }')).run.warnings).toEqual([])
  })

  test('is missed while its peer is down, by just the queries that it bears on', async () => {
    const { a, b, d } = await shared()
    await mirror(a, b)
    await takeDown(a, [b])
    expect([(await answer(d, PRICES)).missing, await ask(d, 'SELECT ?y { ?x d:p ?y }')]).toEqual([['a'], ['d:y']])
  })

  test('reaches a peer that was down when it was shared, and outlasts restarts', async () => {
    const { a, b, c, d } = await network(DATA, 'a-b b-c c-d', 'memory')
    await write(a, secrets())
    // A shared view has records of its own, which must not be taken for these.
    await a.viewEditor.addView('urn:view:names', prefixed('CONSTRUCT { ?x a:called ?n } { ?x a:name ?n }'), {
      share: true,
    })
    const bringD = await takeDown(d, [c])
    expect((await a.share(GRAPH, ['d'])).with).toMatchObject([{ told: false }])
    const restarted = await (await takeDown(a, [b]))()
    await update(restarted, 'INSERT DATA { a:mug a:name "Mug" }')
    expect([restarted.sharing().given.length, restarted.viewEditor.views().length]).toEqual([1, 1])
    const back = await bringD()
    await eventually(async () => expect(await ask(back, PRICES)).toEqual(PRICE))
    expect(await ask(await (await takeDown(back, [c]))(), PRICES)).toEqual(PRICE)
  })

  test('is current as soon as its peer is back, whatever changed meanwhile', async () => {
    const { a, c, d } = await shared()
    const bringBack = await takeDown(d, [c])
    await update(a, `INSERT DATA { GRAPH <${GRAPH}> { a:cup a:secretCost 5 } }`)
    expect(await ask(await bringBack(), 'SELECT ?x { ?x a:secretCost [] }')).toEqual(['a:cup'])
  })

  test('makes an answer by cases incomplete if it has axioms', async () => {
    const { d } = await shared()
    expect((await answer(d, PRICES, { entailment: 'clu' })).missing).toEqual(['shared-axioms'])
  })
})

describe('unsharing takes effect at once', () => {
  test('whether or not the peer has been told', async () => {
    const { a, d } = await shared()
    const { messenger } = d.member
    messenger.serve('grant', () => Promise.reject(new Error('not listening')))
    await a.unshare(GRAPH, [])
    expect([await ask(d, PRICES), d.sharing().received.length, a.sharing().given]).toEqual([[], 1, []])
  })

  test('when the peer is blocked', async () => {
    const { a, d } = await shared()
    await a.member.linkAdmin.block('d')
    expect([a.sharing().given, d.sharing().received]).toEqual([[], []])
  })

  test('in the middle of a reply', async () => {
    const { a, d } = await shared(times(20_000, (at) => `a:t${at} a:secretPrice ${at} .`).join(' '))
    const run = d.query(parsed(d, 'SELECT * { ?x a:secretPrice ?p }'), {})
    let rows = (await run.batches.next()).value.length
    await a.unshare(GRAPH, ['d'])
    for await (const batch of run.batches) rows += batch.length
    expect([rows < 20_000, run.incomplete.message, d.sharing().received]).toEqual([
      true,
      expect.stringContaining('stopped sharing'),
      [],
    ])
  })
})

describe('a peer that is not chosen', () => {
  const QUERIES = [
    PRICES,
    'SELECT * { ?s ?p ?o }',
    'SELECT ?c (COUNT(*) AS ?n) { ?x a ?c } GROUP BY ?c',
    'SELECT * { ?x a b:Thing ; a:name ?l } ORDER BY ?l LIMIT 5',
    'SELECT * { ?x a a:secretClas }',
    'SELECT * { a:secretThing ?p ?o }',
    'DESCRIBE a:jug',
    'SELECT * { ?x a:near ?y }',
  ]

  test.each(['b', 'c'])('reads the same bytes with and without the graph, at %s', async (name) => {
    const peers = withoutDirectConnections(await network(DATA, 'a-b b-c c-d', 'memory'))
    const { a, b, [name]: spy } = peers
    await mirror(a, b)
    const [taken, route] = [tap(spy), (await spy.member.census()).present.get(a.identity.id).route]
    const call = (method, message) =>
      spy.member.messenger.request(route, method, message, { deadline: new Deadline(5_000) })
    const pry = async () => {
      const shown = []
      for (const query of QUERIES) {
        await forget(spy)
        const { rows, missing, run } = await answer(spy, query, { sameAs: query.includes('Thing ?p') })
        shown.push([rows.sort(), missing, run.warnings])
      }
      const everything = { subjects: [], predicates: [], objects: [], keep: WHOLE, resourcesOnly: false, noted: true }
      await call('fetch', { scans: [everything], granted: true })
      await call('outline', {})
      await call('mentions', { prefixes: [''] })
      await spy.check()
      await spy.overview.network({})
      await b.member.mirroring.keeper.refresh(linkOf(b, a))
      const { manifest } = wire.mirrorHead.decode(b.member.mirroring.keeper.headOf(a.identity.id).head)
      // The head of a mirror has the time in it.
      const replies = taken().replies.filter((each) => !each.startsWith('mirror '))
      return { shown, replies, manifest }
    }
    await pry()
    const without = await pry()
    await write(a, secrets())
    await a.share(GRAPH, ['d'])
    const { served, raw } = taken()
    // It may see that a census was taken, and relays one sealed message.
    expect([served.filter((each) => !each.startsWith('census')), raw.includes('secret')]).toEqual([[], false])
    expect(await ask(peers.d, 'SELECT ?p { ?x ?q ?p FILTER isNumeric(?p) }')).toEqual(PRICE)
    taken()
    expect(await pry()).toEqual(without)
    expect(without.replies.length).toBeGreaterThan(30)
  })

  test('is asked the same by the chosen peer, whatever the graph holds', async () => {
    const { a, b, c, d } = await shared()
    const taps = [b, c].map(tap)
    const JOINS = [
      ['SELECT * { ?x b:owner ?o . ?o b:city ?c }'],
      ['SELECT * { ?x b:owner ?o OPTIONAL { ?o b:city ?c } FILTER NOT EXISTS { ?o a:near [] } }'],
      ['SELECT * { a:jug a:near ?y }'],
      ['SELECT * { a:jug b:owner/a:near+ ?y }', { entailment: 'rdfs' }],
      ['SELECT * { ?x b:owner ?o . ?o ?p ?v }'],
      ['SELECT * { a:cup ?p ?o }'],
      ['DESCRIBE ?o { ?x b:owner ?o }'],
      ['SELECT * { ?x a b:Thing ; a:name ?l }', { sources: true }],
      ['SELECT * { ?x b:owner/b:city ?c }', { sameAs: true }],
    ]
    const asked = async () => {
      const all = []
      for (const [query, options] of JOINS) {
        await forget(d)
        const rows = await ask(d, query, options)
        const seen = taps.map((taken) => taken())
        expect(
          seen.some(({ served, raw }) => /secret/.test(served.join()) || raw.includes('secret')),
          query,
        ).toBe(false)
        all.push({ query, rows, served: seen.map(({ served }) => served) })
      }
      return all
    }
    await asked()
    const first = await asked()
    await write(a, secrets('c:x', 'secretTwo'))
    for (const taken of taps) taken()
    const second = await asked()
    for (const [at, { query, served }] of first.entries()) expect(second[at].served, query).toEqual(served)
    expect(second.map(({ rows }) => rows)).not.toEqual(first.map(({ rows }) => rows))
  })

  test('is not told its classes by reasoning by cases, nor which of some values it has by a justification', async () => {
    const { b, d } = await shared('a:cup a a:secretClass . b:ann a:secretPrice 1 .')
    const taken = tap(b)
    expect((await answer(d, 'SELECT * { ?x a ?c }', { entailment: 'clu' })).missing).toEqual(['shared-classes'])
    expect(taken().raw.includes('secret')).toBe(false)
    await d.why(parsed(d, 'SELECT * { VALUES ?x { b:ann b:bob } ?x a:secretPrice ?p ; b:city ?c }'), 1, {})
    expect(taken().served.join()).not.toContain('#ann')
  })

  test('nor is an endpoint sent any of its values', async () => {
    const { d } = await shared()
    const bodies = []
    const server = createServer(async (request, response) => {
      bodies.push(decodeURIComponent(request.url + (await text(request))))
      response.setHeader('Content-Type', 'application/sparql-results+json')
      response.end('{"head": {"vars": []}, "results": {"bindings": []}}')
    })
    onTestFinished(() => server.close())
    await once(server.listen(0, '127.0.0.1'), 'listening')
    const url = `http://127.0.0.1:${server.address().port}/`
    for (const known of ['?x d:p ?o', '?x b:owner ?o'])
      await ask(d, `SELECT * { ${known} SERVICE <${url}> { ?o ?p ?v } }`, { allowUrls: [url] })
    expect(bodies.map((body) => /ns#(y|ann)/.exec(body)?.[1])).toEqual(['y', undefined])
  })

  test('gets nothing by asking in the chosen peer’s name, or by having it run a check', async () => {
    const { a, b, c, d } = await shared('a:jug a b:Pot . b:Pot owl:disjointWith a:Vessel . a:jug a d:Odd .')
    await update(d, 'INSERT DATA { d:Odd owl:disjointWith a:Vessel }')
    expect((await c.check()).consistent).toBe(true)
    const scans = [{ subjects: [], predicates: [], objects: [], keep: WHOLE, resourcesOnly: false, noted: false }]
    const request = { method: 'fetch', body: wire.fetch.encode({ scans, granted: true }), origin: d.identity.id }
    const call = () => linkOf(b, a).channel.call(request, { deadline: new Deadline(5_000) })
    await expect(call()).rejects.toMatchObject({ code: 'unsealed' })
    a.member.directory.meetings.get(d.identity.id).seals = false
    expect(wire.page.decode(await call()).terms).toEqual([])
  })
})

test('share says what is wrong with its arguments', async () => {
  const { a } = await shared()
  await expect(a.share(`${GRAPH}s`, ['d'])).rejects.toThrow(`Did you mean <${GRAPH}>?`)
  await expect(a.share('default', ['d'])).rejects.toThrow('not the IRI of a named graph')
  await expect(a.share(GRAPH, ['nobody'])).rejects.toThrow('no other peer within reach is called "nobody"')
  await expect(a.unshare(GRAPH, ['b'])).rejects.toThrow('there is d')
  expect((await a.share('a:secretGraph', ['b'])).with).toHaveLength(2)
})
