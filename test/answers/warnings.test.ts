/** What an answer says besides its rows. */
import { describe, expect, test, vi } from 'vitest'
import { MAX_ASKED } from '../../packages/federation/src/reformulation/lookups.js'
import { describeExplanation, peerOf } from '../../packages/peer/src/index.js'
import { nearestTo } from '../../packages/somerdfs/src/index.js'
import { Failure } from '../../packages/transport/src/channel.js'
import { served } from '../support/http.js'
import { answer, isDown, network, ns, parsed, shorten, startPeer, update, watchRequests } from '../support/peers.js'

test('a warning reaches the library, the header and the explanation, once', async () => {
  const a = await startPeer('a')
  const warning = { kind: 'odd', text: 'café, 100%\r\nX: y' }
  const createContext = a.member.createContext.bind(a.member)
  a.member.createContext = (...given) => {
    const context = createContext(...given)
    context.warnings.push(warning, { ...warning })
    return context
  }
  const heard = []
  expect(await peerOf(a).queryBoolean('ASK {}', { onWarning: (each) => heard.push(each) })).toBe(true)
  expect(heard).toEqual([warning])

  const { post } = await served(a)
  const response = await post('/sparql', { query: 'ASK {}' })
  expect(response.status).toBe(200)
  expect(response.headers.get('Somerdfs-Warning')).toBe('odd: caf%C3%A9%2C 100%25%0D%0AX: y')

  const explanation = await a.explain(parsed(a, 'ASK {}'), {})
  expect(explanation.warnings).toEqual([warning])
  expect((await post('/explain', { query: 'ASK {}' })).headers.get('Somerdfs-Warning')).toContain('odd: caf%C3%A9')
})

const warningsOf = async (peer, query, options = {}) =>
  (await answer(peer, query, options)).run.warnings.map(({ text }) => shorten(text))

test.each([
  ['http://x.org/ns#Handmade', 'http://x.org/ns#HandMade'],
  ['http://x.org/ns#Wrok', 'http://x.org/ns#Work'],
  ['https://x.org/ns#Work', 'http://x.org/ns#Work'],
  ['http://www.x.org/ns/work', 'http://x.org/ns#Work'],
  ['http://x.org/terms/2.0/Agent', 'http://x.org/terms/1.1/Agent'],
  ['http://x.org/terms/v3/Agnet', 'http://x.org/terms/1.1/Agent'],
  ['http://y.org/Agent', 'http://x.org/terms/1.1/Agent'],
  ['http://x.org/ns#Sculpture', undefined],
  ['http://x.org/ns#Room13', undefined],
  ['http://y.org/Wrok', undefined],
])('the nearest to %s is %s', (term, nearest) => {
  const known = ['HandMade', 'Work', 'Room12'].map((name) => `http://x.org/ns#${name}`)
  expect(nearestTo(term, [...known, 'http://x.org/terms/1.1/Agent'])).toEqual(nearest ? [nearest] : [])
})

describe('an unknown term', () => {
  const WORLD = {
    a: ':vase a a:Pot . GRAPH :notes { :vase a:secretPrice 1 {| sr:trust a:whisper |} }',
    b: 'b:Unused a owl:Class . a:oath sr:above a:hearsay . GRAPH :own { :jug b:hiddenFlaw 1 }',
    c: ':jug a pub:HandMade ; pub:weight 3 {| sr:trust c:rumour |} .',
  }
  const unknown = (term, near) =>
    `${term} is unknown: no peer shares a triple that names it${near ? `. Did you mean ${near}?` : ''}`

  test('is pointed out in any empty answer, with the nearest at any peer', async () => {
    const { a } = await network(WORLD, 'a-b b-c', 'memory')
    for (const query of [
      'SELECT * { ?x a pub:Handmade }',
      'ASK { ?x a pub:Handmade ; pub:weight ?w }',
      'CONSTRUCT WHERE { ?x a pub:Handmade }',
      'SELECT (COUNT(*) AS ?n) (MAX(?x) AS ?m) { ?x a pub:Handmade }',
      'SELECT * { VALUES ?c { pub:Handmade } ?x a ?c }',
      'SELECT * { ?x a ?c FILTER (?c IN (pub:Handmade)) }',
      'SELECT * { ?x a/rdfs:subClassOf* pub:Handmade }',
    ])
      expect(await warningsOf(a, query), query).toEqual([unknown('pub:Handmade', 'pub:HandMade')])
    expect(await warningsOf(a, 'DESCRIBE :Jug')).toEqual([unknown(':Jug', ':jug')])
    expect(await warningsOf(a, 'ASK { ?x a b:Unsued }')).toEqual([unknown('b:Unsued', 'b:Unused')])
    expect(await warningsOf(a, 'ASK { ?x a b:Unused . :jug a a:Pot }')).toEqual([])
  })

  test('is compared with the terms as they are now', async () => {
    const { a, c } = await network(WORLD, 'a-b b-c', 'memory')
    expect(await warningsOf(a, 'ASK { ?x pub:colour ?y }')).toEqual([unknown('pub:colour')])
    await update(c, 'INSERT DATA { :jug pub:color 1 }')
    expect(await warningsOf(a, 'ASK { ?x pub:colour ?y }')).toEqual([unknown('pub:colour', 'pub:color')])
  })

  test('costs no message if the answer has rows, or the query is local', async () => {
    const peers = await network(WORLD, 'a-b b-c', 'memory')
    const requests = watchRequests(Object.values(peers))
    expect(await warningsOf(peers.a, 'ASK { { ?x a a:Pot } UNION { ?x a pub:Handmade } }')).toEqual([])
    expect(await warningsOf(peers.a, 'ASK { ?x a pub:Handmade }', { local: true })).toEqual([
      'pub:Handmade is unknown: the query reads only this peer, which does not share a triple that names it',
    ])
    expect(requests.filter(({ method }) => method === 'lookup')).toEqual([])
  })

  test('never shows a private term, or sends one', async () => {
    const peers = await network(WORLD, 'a-b b-c', 'memory')
    const { a } = peers
    expect(await warningsOf(a, 'ASK { ?x a:secretprice ?y }')).toEqual([unknown('a:secretprice')])
    expect(await warningsOf(a, 'ASK { ?x b:hiddenflaw ?y }')).toEqual([unknown('b:hiddenflaw')])
    expect(await warningsOf(a, 'ASK { ?x b:hiddenFlaw ?y }')).toEqual([unknown('b:hiddenFlaw')])
    expect((await warningsOf(a, 'ASK {}', { trust: 'a:wisper' })).join()).not.toContain('whisper')
    const requests = watchRequests(Object.values(peers))
    expect(await warningsOf(a, 'ASK { GRAPH :notes { ?x a:secretprice ?y } }')).toEqual([
      'a:secretprice is unknown: no graph of this peer has a triple that names it. Did you mean a:secretPrice?',
    ])
    expect((await warningsOf(a, 'ASK { GRAPH :Notes { ?x ?p ?y } }')).join()).toContain('Did you mean :notes?')
    expect(requests).toEqual([])
  })

  test('is not said to be unknown to all while some peer cannot be asked', async () => {
    const { a, b, c } = await network(WORLD, 'a-b b-c', 'memory')
    c.member.messenger.serve('lookup', () => Promise.reject(new Failure('unsupported', undefined, 'that method')))
    expect(await warningsOf(a, 'ASK { :jug a a:Pot }')).toEqual([])
    expect(await warningsOf(a, 'ASK { ?x a a:Pots }')).toEqual([
      'a:Pots is new to the 2 peers that could be asked, and others may know it. Did you mean a:Pot?',
    ])
    await c.stop()
    await isDown(b)
    const { missing, run } = await answer(a, 'ASK { { ?x ?p ?o FILTER (STR(?o) = "none") } UNION { ?x a a:Pots } }')
    expect([missing, run.warnings]).toEqual([['c'], []])
  })

  test('is put to only so many peers, its likely holders among them', async () => {
    const names = Array.from({ length: MAX_ASKED + 8 }, (_, at) => `p${at}`)
    const data = Object.fromEntries(names.map((name) => [name, `:${name} a <${ns(name)}Kind> .`]))
    const links = names.slice(1).map((name, at) => `${name}-p${at >> 2}`)
    const peers = await network(data, links.join(' '), 'memory')
    const sent = vi.spyOn(peers.p0.member.messenger, 'request')
    const [warning] = await warningsOf(peers.p0, `ASK { ?x a <${ns(names.at(-1)).replace('http', 'https')}Kind> }`)
    expect(warning).toContain(`Did you mean <${ns(names.at(-1))}Kind>?`)
    expect(sent.mock.calls.filter(([, method]) => method === 'lookup')).toHaveLength(MAX_ASKED)
  })

  test('is pointed out as a level of trust, whether or not there are rows', async () => {
    const { a } = await network(WORLD, 'a-b b-c', 'memory')
    const level = (term, near) =>
      `${term} is an unknown level of trust: no peer shares a statement that uses it as one${near ? `. Did you mean ${near}?` : ''}`
    const query = 'ASK { ?x a a:Pot }'
    expect(await warningsOf(a, query, { trust: 'a:haersay' })).toEqual([level('a:haersay', 'a:hearsay')])
    expect(await warningsOf(a, query, { trust: 'a:Pot' })).toEqual([level('a:Pot')])
    expect(await warningsOf(a, `ASK { GRAPH <urn:somerdfs:where?trust=a:Oath> { ?x a a:Pot } }`)).toEqual([
      level('a:Oath', 'a:oath'),
    ])
    for (const trust of ['a:oath', 'a:hearsay', `${ns('c')}rumour`])
      expect(await warningsOf(a, query, { trust })).toEqual([])
  })
})

test('a shared view that matches nothing says what it reads', async () => {
  const { a } = await network({ a: ':vase a a:Pot .', b: ':jug a b:Jug .' }, 'a-b', 'memory')
  const add = (name, type) =>
    a.viewEditor.addView(`urn:view:${name}`, `CONSTRUCT WHERE { ?x a ${type} }`, { share: true })
  expect((await add('jugs', 'b:Jug')).warning).toContain("reads only this peer's own data")
  expect((await add('pots', 'a:Pot')).warning).toBeUndefined()
})

test('the text of an explanation folds the rewritings that gave nothing', async () => {
  const kinds = Array.from({ length: 40 }, (_, at) => `a:Kind${at} rdfs:subClassOf a:Pot .`).join(' ')
  const { a } = await network({ a: `${kinds} :vase a a:Kind7 .`, b: '' }, 'a-b', 'memory')
  const explanation = await a.explain(parsed(a, 'SELECT * { ?x a a:Pot }'), {})
  expect(explanation.patterns[0].rewritings).toHaveLength(41)
  expect(describeExplanation(explanation).split('\n').slice(0, 5)).toEqual([
    'Rewritings of ?x a a:Pot',
    '  ?x a a:Pot',
    '  ?x a a:Kind7  ← 1 row from a',
    '      since a:Kind7 rdfs:subClassOf a:Pot  (a)',
    '  and 39 more rewritings that gave nothing (--json lists them)',
  ])
})

test('a misspelt graph is pointed out at a peer that has views, and an empty view is not', async () => {
  const a = await startPeer('a')
  await a.viewEditor.addView('urn:view:toxic', 'CONSTRUCT WHERE { ?x a <urn:Toxic> }', {})
  const kinds = async (name) =>
    (await answer(a, `SELECT * { GRAPH <${name}> { ?x ?p ?o } }`)).run.warnings.map(({ kind }) => kind)
  expect([await kinds('urn:view:toxc'), await kinds('urn:view:toxic')]).toEqual([['unknown-graph'], []])
})
