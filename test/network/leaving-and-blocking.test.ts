/** Leaving, blocking, revoking, and moving a namespace. */
import { once } from 'node:events'
import { describe, expect, test } from 'vitest'
import {
  answer,
  ask,
  claimant,
  eventually,
  folders,
  isDown,
  link,
  network,
  ns,
  source,
  startPeer,
  update,
  watchRequests,
} from '../support/peers.js'
import { times } from '../support/random.js'

const ALL = 'SELECT ?x { ?x a a:C }'
const TRIANGLE = {
  a: ':a a a:C .',
  b: 'b:C rdfs:subClassOf a:C . :b a b:C , pub:C . c:Other rdfs:subClassOf a:C .',
  c: 'c:C rdfs:subClassOf a:C . :c a c:C , pub:C . :other a c:Other . b:Used rdfs:subClassOf c:C . :used a b:Used .',
}
const names = (peer) => peer.peers().map(({ name }) => name)

describe('leave', () => {
  test('drops the link at both ends, and the other peer counts for as long as it is connected another way', async () => {
    const { a, b, c } = await network(TRIANGLE, 'a-b b-c c-a')
    const whole = [':a', ':b', ':c', ':other', ':used']
    expect(await ask(a, ALL)).toEqual(whole)
    await a.member.linkAdmin.leave('b')
    expect([names(a), names(b)]).toEqual([['c'], ['c']])
    expect(await ask(a, ALL)).toEqual(whole)

    await b.member.linkAdmin.leave('c')
    await eventually(async () => expect(await ask(a, ALL)).toEqual([':a', ':c', ':used']))
    expect(await ask(c, 'SELECT ?x { ?x a pub:C }')).toEqual([':c'])
    expect(await ask(b, ALL)).toEqual([':b'])
    expect((await a.consequences('-a:C^d')).missing).toEqual([])
    await link(b, a)
    expect(await ask(a, ALL)).toEqual(whole)
  })

  test('reaches a neighbour that was down, survives a restart, and is not undone by an open peer', async () => {
    const [home] = await folders('b')
    const [a, b] = [await claimant('a', [ns('a')], true), await startPeer(home)]
    await link(b, a, 'b:C rdfs:subClassOf a:C . :b a b:C .')
    await b.stop()
    await isDown(a)
    expect(a.status().problems).toMatchObject([{ kind: 'link', remedy: expect.stringContaining('somerdfs leave') }])
    await a.member.linkAdmin.leave(b.identity.id)
    expect([await ask(a, ALL), a.status().problems]).toEqual([[], []])
    const again = await startPeer(home)
    expect([a.peers(), again.peers()]).toEqual([[], []])
    await again.stop()
    expect((await startPeer(home)).peers()).toEqual([])
    await expect(a.member.linkAdmin.leave('b')).rejects.toThrow('no neighbour is called "b"')
  })
})

describe('block', () => {
  test('leaves out what the peer stated, cached or not, and nothing that others stated in its terms', async () => {
    const { a, c } = await network(TRIANGLE, 'a-b b-c c-a')
    const queries = [ALL, 'SELECT ?x { ?x a pub:C }', 'SELECT ?x { ?x ?p b:C }']
    for (const query of queries) await ask(a, query)
    await a.member.linkAdmin.block('b')
    expect(await Promise.all(queries.map((query) => ask(a, query)))).toEqual([[':a', ':c', ':used'], [':c'], []])
    expect(await ask(a, ALL, { entailment: 'clu' })).toEqual([':a', ':c', ':used'])
    expect((await a.consequences('-a:C^d')).clauses.flat()).not.toContain(`-${ns('b')}C^d`)
    expect(await ask(c, ALL)).toHaveLength(5)
    await a.member.linkAdmin.unblock('b')
    expect(await ask(a, ALL)).toHaveLength(5)
  })

  test('keeps the peer out, by ticket or through others, while others still get in by another way', async () => {
    const { a, b, c, d } = await network(
      { a: ':a a a:C ; a:secret 1 .', b: '', c: '', d: '', e: '', f: '' },
      'a-c b-c d-b d-e e-f f-a',
    )
    for (const peer of [b, d]) expect(await ask(peer, ALL)).toEqual([':a'])
    await a.member.linkAdmin.block('b')
    for (const query of [ALL, 'SELECT * { ?s ?p ?o }'])
      expect(await answer(b, query)).toMatchObject({ rows: [], missing: ['a'] })
    const callOptions = { deadline: { left: 5_000 } }
    const forged = b.member.directory.links
      .get(c.identity.id)
      .channel.call(
        { method: 'fetch', body: new Uint8Array(), route: [a.identity.id], origin: d.identity.id },
        callOptions,
      )
    await expect(forged).rejects.toMatchObject({ code: 'blocked' })
    await expect(link(b, a)).rejects.toThrow('ticket is not valid')
    await expect(link(a, b)).rejects.toThrow('which is blocked')
    for (const peer of [c, d]) expect(await ask(peer, 'SELECT ?x { ?x a:secret 1 ; a a:C }')).toEqual([':a'])
  })

  test('leaves its clauses out of a search by cases, and its being down spoils nothing', async () => {
    const { a, c } = await network({ a: ['-a:go b:x b:y'], b: ['-b:x b:z'], c: ['-b:y b:z'] }, 'a-b b-c')
    const implies = async () =>
      await a.consequences('a:go', { maxLength: 1 }).then(({ clauses, missing }) => [clauses.length, missing])
    expect(await implies()).toEqual([2, []])
    await a.member.linkAdmin.block('c')
    expect(await implies()).toEqual([1, []])
    await c.stop()
    expect(await implies()).toEqual([1, []])
  })
})

test('a revoked ticket lets nobody in', async () => {
  const [a, b] = [await startPeer('a'), await startPeer('b')]
  const tickets = [(await a.invite()).ticket, (await a.invite()).ticket, (await a.invite()).ticket]
  expect([await a.revoke(tickets[0]), await a.revoke(tickets[0])]).toEqual([{ revoked: 1 }, { revoked: 0 }])
  await expect(b.join(tickets[0], [])).rejects.toThrow('ticket is not valid')
  await expect(b.revoke(tickets[1])).rejects.toThrow('from another peer')
  expect(await a.revoke()).toEqual({ revoked: 2 })
  await expect(b.join(tickets[1], [])).rejects.toThrow('ticket is not valid')
})

describe('namespaces', () => {
  test('one moves to another peer only once it is released, and answers stay the same throughout', async () => {
    const peers = await network(TRIANGLE, 'a-b b-c')
    const expectWhole = async () => {
      for (const peer of Object.values(peers))
        await eventually(async () => expect(await ask(peer, ALL)).toHaveLength(5))
    }
    await expectWhole()
    await expect(peers.c.own(ns('a'), true)).rejects.toThrow('but a already owns it')
    await peers.a.own(ns('a'), false)
    await expectWhole()
    expect(await peers.c.own(ns('a'), true)).toEqual({ namespaces: [ns('c'), ns('a')] })
    await expectWhole()
    expect(peers.b.peers().map(({ namespaces }) => namespaces)).toEqual([[], [ns('c'), ns('a')]])
  })

  test('that of a peer which is gone for good can be claimed once its neighbours have left it', async () => {
    const { a, b, c } = await network(TRIANGLE, 'a-b b-c')
    await a.stop()
    await isDown(b)
    await expect(c.own(ns('a'), true)).rejects.toThrow('a already owns it')
    await b.member.linkAdmin.leave('a')
    await c.own(ns('a'), true)
    await update(c, 'INSERT DATA { :new a a:C }')
    expect(await ask(b, ALL)).toEqual([':b', ':c', ':new', ':other', ':used'])
  })

  test('a member that just says it owns one loses its link, and takes nothing over', async () => {
    const { a, b, c } = await network(TRIANGLE, 'a-b b-c')
    c.member.directory.own([ns('c'), ns('a')])
    c.member.directory.links.get(b.identity.id).channel.close('to greet it again')
    await eventually(() =>
      expect([...b.peers(), ...c.peers()].map(({ problem }) => problem).join()).toContain('a already owns it'),
    )
    expect(b.member.directory.links.ownerOf(`${ns('a')}C`).id).toBe(a.identity.id)
  })

  test('a clash that a join could not see is told when the parts meet, and costs no answer', async () => {
    const homes = await folders('a', 'b', 'c')
    const [a, b, c] = await Promise.all(homes.map((home) => startPeer(home)))
    await a.load([source(':a a a:C .')])
    await link(b, a)
    await link(c, b)
    await b.stop()
    await isDown(c)
    const rival = await claimant('rival', [ns('a')])
    await rival.load([source(':rival a a:C .')])
    await link(rival, c)
    const back = await startPeer(homes[1])
    await c.member.ownership.look()
    expect(c.status().problems).toMatchObject([
      { kind: 'clash', text: expect.stringMatching(/claims the namespace .* already owns it/) },
    ])
    for (const peer of [a, back, c, rival]) expect(await ask(peer, ALL)).toEqual([':a', ':rival'])
    await eventually(() => expect(a.status().problems).toMatchObject([{ kind: 'clash' }]))
  })
})

test('a reply that is cut off halfway is fetched again by another way, or its peer is named', async () => {
  const many = times(40_000, (at) => `:t${at} a d:C .`).join('\n')
  const peers = await network({ a: '', b: '', c: '', d: many }, 'a-b a-c b-d c-d')
  // No holder counts distinct rows, so they are all fetched.
  const query = 'SELECT (COUNT(DISTINCT *) AS ?n) { ?x a d:C }'
  await ask(peers.a, query)
  const cutAtSecondPage = (victim) => {
    let pages = 0
    peers.a.member.messenger.onRequest = (to, { method }) =>
      method === 'fetch' && ++pages === 2 && void peers[victim ?? to.name].stop()
  }
  cutAtSecondPage()
  expect(await ask(peers.a, query)).toEqual(['"40000"^^xsd:integer'])
  cutAtSecondPage('d')
  const { missing, run } = await answer(peers.a, query)
  expect([missing, run.incomplete.message]).toEqual([['d'], expect.stringContaining('can make rows wrong')])
})

test('a peer known to be down is not waited for, and a slow one is named in place of those on the way', async () => {
  const peers = await network(
    { a: '', b: 'b:C rdfs:subClassOf a:C .', c: 'c:C rdfs:subClassOf b:C .', d: ':d a c:C .' },
    'a-b b-c c-d',
  )
  peers.d.member.messenger.serve('ask', (_, { signal }) => once(signal, 'abort'))
  expect((await answer(peers.a, ALL, { timeout: 3 })).missing).toEqual(['d'])
  await peers.d.stop()
  await isDown(peers.c)
  const requests = watchRequests(Object.values(peers))
  expect((await answer(peers.a, ALL, { timeout: 3600 })).missing).toEqual(['d'])
  expect(requests.filter(({ to }) => to === 'd')).toEqual([])
})

test('a peer that can only dial out serves and asks in full', async () => {
  const { a } = await network({ a: ':a a a:C .', b: '' }, 'a-b')
  const c = await startPeer('c', { listen: [] })
  await link(c, a, ':c a a:C .')
  a.member.directory.links.get(c.identity.id).channel.close('as a router that forgets would')
  for (const peer of [a, c]) await eventually(async () => expect(await ask(peer, ALL)).toEqual([':a', ':c']))
})
