import { once } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { SILENT } from '../../packages/common/src/index.js'
import { Runtime } from '../../packages/peer/src/index.js'
import { readTicket } from '../../packages/peer/src/membership/tickets.js'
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
} from '../support/peers.js'
import { random, SEED, times } from '../support/random.js'

describe('joining', () => {
  test('a join over a slow link waits for a profile that follows the first, as one with the summary does', async () => {
    const [a, b] = await Promise.all(
      ['a', 'b'].map((name) => startPeer(name, { transport: 'memory', delay: () => 40 })),
    )
    await b.load([source(times(2_000, (at) => `b:t${at} a a:C .`).join('\n'))])
    const { messenger, announcer } = b.member
    const push = messenger.push.bind(messenger)
    let profiles = 0
    messenger.push = async (...given) => {
      const turn = given[2].profile ? ++profiles : 0
      // The first is still on its way when the peer has something more to say, and the second takes longer.
      if (turn === 1) setTimeout(() => void update(b, 'INSERT DATA { b:x a a:D }'), 60)
      const delivered = await push(...given)
      await sleep(150 * turn)
      return delivered
    }
    await link(b, a)
    expect(profiles).toBeGreaterThan(1)
    expect(announcer.isInSyncWith(b.member.directory.links.get(a.identity.id))).toBe(true)
  })

  test('a ticket admits as many peers as it says, and no more', async () => {
    const [a, b, c, d] = await Promise.all(['a', 'b', 'c', 'd'].map((name) => startPeer(name)))
    const { ticket } = await a.invite({ uses: 2 })
    const outcomes = await Promise.allSettled([b, c, d].map((peer) => peer.join(ticket, [])))
    expect(outcomes.flatMap(({ reason }) => reason?.message ?? [])).toEqual([
      expect.stringContaining('ticket is not valid'),
    ])
    expect(a.peers()).toHaveLength(2)
  })

  test('without a ticket there is no entry, and nothing is learnt, unless the peer is open', async () => {
    const [closed, open, stranger] = [
      await startPeer('secretive'),
      await claimant('open', [], true),
      await startPeer('b'),
    ]
    const address = (peer) => `${peer.member.addresses[0]}/p2p/${peer.identity.id}`
    const refusal = await stranger.join(address(closed), []).catch((error) => error.message)
    expect(refusal).toMatch(/ticket is not valid/)
    expect(refusal).not.toContain('secretive')
    expect([closed.peers(), stranger.peers()]).toEqual([[], []])
    expect((await stranger.join(address(open), [])).link.name).toBe('open')
  })

  test('the inviter refuses an expired ticket, whatever date its holder puts on it', async () => {
    const [a, b] = [await startPeer('a'), await startPeer('b')]
    const ticket = readTicket((await a.invite({ expires: '1h' })).ticket)
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 2 * 3_600_000 })
    onTestFinished(() => vi.useRealTimers())
    await expect(b.member.join({ ...ticket, expires: Infinity })).rejects.toThrow('ticket is not valid')
  })

  test('a second claim on a namespace is refused by name, however far off the first is', async () => {
    const { c } = await network({ a: '', b: '', c: '' }, 'a-b b-c')
    await expect(link(await claimant('rival', [ns('a')]), c)).rejects.toThrow(
      `rival claims the namespace ${ns('a')}, but a already owns it`,
    )

    const [gateway, nested] = [await startPeer('d'), await claimant('nested', [`${ns('b')}sub/`])]
    await link(nested, gateway)
    await expect(link(gateway, c)).rejects.toThrow(/nested claims .* but b already owns/)
    expect(c.peers()).toHaveLength(1)
  })

  test('broken mappings leave no link, and the ticket unused', async () => {
    const [a, b] = [await startPeer('a'), await startPeer('b')]
    const { ticket } = await a.invite()
    await expect(b.join(ticket, [source('b:C rdfs:subClassOf')])).rejects.toThrow('line 1')
    expect(a.peers()).toEqual([])
    await b.join(ticket, [source('b:C rdfs:subClassOf a:C .')])
    expect(a.peers()[0].mappings).toEqual({ ours: 0, theirs: 1 })
  })

  test('a copy of a mapping follows its author', async () => {
    const [a, b] = [await startPeer('a'), await startPeer('b')]
    await link(b, a, 'b:C rdfs:subClassOf a:C . :x a b:C .')
    expect(await ask(a, 'SELECT * { ?x a a:C }')).toEqual([':x'])
    await update(a, 'DELETE DATA { b:C rdfs:subClassOf a:C }')
    expect(a.clauses().clauses).toHaveLength(2)
    await b.unload(['to-a.ttl'])
    expect(a.clauses().clauses).toEqual([])
  })
})

describe('restarting', () => {
  test('identity, data, links and mappings survive, and a peer on a new port is found again', async () => {
    const [first, second] = await folders('a', 'b')
    const [a, b] = [await startPeer(first), await startPeer(second)]
    await link(b, a, 'b:C rdfs:subClassOf a:C . :x a b:C . [] a pub:C .')
    const before = await answer(a, 'SELECT * { ?x a pub:C }')
    const [, port] = /tcp\/(\d+)/.exec(b.member.addresses[0])
    await Promise.all([a.stop(), b.stop()])

    const squatter = await startPeer('c', { listen: [`/ip4/127.0.0.1/tcp/${port}`] })
    const again = await startPeer(first)
    expect(again.peers()).toMatchObject([{ name: 'b', up: false, problem: 'another peer is at its address' }])
    expect(again.clauses().clauses).toHaveLength(2)
    const moved = await startPeer(second)
    expect(moved.identity.id).toBe(b.identity.id)
    expect(moved.member.addresses).not.toEqual(squatter.member.addresses)
    expect(await ask(again, 'SELECT * { ?x a a:C }')).toEqual([':x'])
    expect((await answer(again, 'SELECT * { ?x a pub:C }')).rows).toEqual(before.rows)
    expect(again.peers()[0].addresses).toEqual(moved.member.addresses)
  })

  test('what a peer changed while apart counts once it is back', async () => {
    const [home] = await folders('b')
    const [a, b] = [await startPeer('a'), await startPeer(home)]
    await link(b, a, 'b:Old rdfs:subClassOf a:C . :old a b:Old . :new a b:New .')
    expect(await ask(a, 'SELECT * { ?x a a:C }')).toEqual([':old'])
    await b.stop()

    const apart = await Runtime.start(home, { listen: [] })
    await update(apart, 'DELETE DATA { b:Old rdfs:subClassOf a:C } ; INSERT DATA { b:New rdfs:subClassOf a:C }')
    await apart.stop()
    await startPeer(home)
    expect(await ask(a, 'SELECT * { ?x a a:C }')).toEqual([':new'])
  })

  test('two peers that dial each other at once end with one link that works', async () => {
    const homes = await folders('a', 'b')
    let peers = await Promise.all(homes.map((home) => startPeer(home)))
    await link(peers[1], peers[0], 'b:C rdfs:subClassOf a:C . :x a b:C .')
    for (let round = 0; round < 5; round++) {
      await Promise.all(peers.map((peer) => peer.stop()))
      peers = await Promise.all(homes.map((home) => startPeer(home)))
      expect(await ask(peers[0], 'SELECT * { ?x a a:C }')).toEqual([':x'])
      await eventually(() => expect(peers.map(({ member }) => member.node.connections)).toEqual([1, 1]))
    }
  })

  test('of two dials that cross, in whatever order, only the one that stays is put to use', async () => {
    const dice = random(SEED)
    let peers = Object.values(await network({ a: '', b: 'b:C rdfs:subClassOf a:C . :x a b:C .' }, 'a-b', 'memory'))
    for (let round = 0; round < 30; round++) {
      const logged = []
      const log = { ...SILENT, info: (_, message) => logged.push(message) }
      const resumes = await Promise.all(peers.map((peer) => peer.suspend()))
      const options = { transport: 'memory', delay: () => dice.below(6), log }
      const started = (peers = await Promise.all(resumes.map((resume) => resume(options))))
      onTestFinished(() => Promise.all(started.map((peer) => peer.suspend())))
      for (const { node } of peers.map(({ member }) => member)) {
        const dial = node.dial
        node.dial = (...given) => sleep(dice.below(10)).then(() => dial(...given))
      }
      await Promise.all(peers.map(({ member }) => member.connect()))
      expect(await ask(peers[0], 'SELECT * { ?x a a:C }')).toEqual([':x'])
      expect(logged.filter((message) => message === 'link is up')).toHaveLength(2)
    }
  })
})

describe('a peer that is down', () => {
  const DATA = {
    a: ':1 a a:C , a:Own .',
    b: 'b:C rdfs:subClassOf a:C . :2 a b:C . a:Own rdfs:subClassOf b:Above .',
    c: 'c:C rdfs:subClassOf b:C . :3 a c:C .',
  }

  test.each(['cold', 'warm'])('is named by the queries that need it, and spoils no other (%s)', async (cache) => {
    const { a, b, c } = await network(DATA, 'a-b b-c')
    if (cache === 'warm') await ask(a, 'SELECT * { ?x a a:C }')
    await c.stop()
    await isDown(b)
    expect(await answer(a, 'SELECT * { ?x a a:C }')).toMatchObject({ rows: { length: 2 }, missing: ['c'] })
    expect((await answer(a, 'SELECT * { ?x a c:C }')).missing).toEqual(['c'])
    expect((await answer(a, 'SELECT * { ?s ?p ?o }')).missing).toEqual(['c'])
    expect(await ask(a, 'SELECT * { ?x a a:Own }')).toEqual([':1'])
    expect(await ask(a, 'SELECT * { ?x a pub:Unknown }')).toEqual([])
    expect(await ask(a, 'ASK { ?x a a:C }')).toHaveLength(1)
  })

  test('is named when an owner may be behind it', async () => {
    const { a, b } = await network(DATA, 'a-b b-c')
    await b.stop()
    await isDown(a)
    expect((await answer(a, 'SELECT * { ?x a c:C }')).missing).toEqual(['b'])
    expect(await ask(a, 'SELECT * { ?x a a:Own }')).toEqual([':1'])
  })

  test("takes with it only its own rows: its neighbours' mappings to its terms still count, from afar too", async () => {
    const data = {
      a: ':1 a a:C .',
      b: 'b:C rdfs:subClassOf a:C . :2 a b:C .',
      c: 'c:C rdfs:subClassOf b:C . :3 a c:C .',
    }
    const { a, b, c } = await network(data, 'a-b b-c')
    await a.stop()
    await isDown(b)
    for (const peer of [b, c])
      expect(await answer(peer, 'SELECT * { ?x a a:C }')).toMatchObject({ rows: { length: 2 }, missing: ['a'] })
  })

  test('spoils nothing if it announced that it has nothing', async () => {
    const { a, b } = await network({ a: ':1 a:p :2 .', b: '' }, 'a-b')
    await b.stop()
    await isDown(a)
    expect(await ask(a, 'SELECT * { :1 ?p ?o }')).toEqual(['a:p :2'])
  })

  test('is named as the owner of a namespace that another began to use while it was down', async () => {
    const { a, b, c } = await network(DATA, 'a-b b-c')
    await c.stop()
    await isDown(b)
    await update(a, 'INSERT DATA { :4 a c:C }')
    expect(await answer(a, 'SELECT * { ?x a c:C }')).toMatchObject({ rows: { length: 1 }, missing: ['c'] })
  })

  test('is gone round where there is another path', async () => {
    const peers = await network({ a: '', b: '', c: '', d: ':4 a pub:C , d:C .' }, 'a-b a-c b-d c-d')
    const requests = []
    peers.a.member.messenger.onRequest = (to, { method }) => method === 'fetch' && requests.push(to.name)
    expect(await ask(peers.a, 'SELECT * { ?x a pub:C , d:C }')).toEqual([':4'])
    await peers[requests[0]].stop()
    expect(await ask(peers.a, 'SELECT * { ?x a pub:C , d:C }')).toEqual([':4'])
  })
})

test('a timeout too short to be fair is named as the cause, and no peer is', async () => {
  const { a, c } = await network({ a: '', b: 'b:C rdfs:subClassOf a:C .', c: ':3 a b:C .' }, 'a-b b-c')
  c.member.messenger.serve('fetch', (_, { signal }) => once(signal, 'abort'))
  expect((await answer(a, 'SELECT * { ?x a a:C }', { timeout: 0.2 })).missing).toEqual(['timeout'])
  expect((await answer(a, 'SELECT * { ?x a a:C }', { timeout: 3 })).missing).toEqual(['c'])
})

test('changes made while only their link is broken count, by way of a third peer', async () => {
  const { a, b } = await network({ a: '', b: 'b:Old rdfs:subClassOf a:C . :old a b:Old .', c: '' }, 'a-b a-c b-c')
  const ends = [a.member.directory.links.get(b.identity.id), b.member.directory.links.get(a.identity.id)]
  for (const end of ends) end.addresses = []
  ends[0].channel.close('cut')
  await isDown(b)
  expect(await ask(a, 'SELECT * { ?x a a:C }')).toEqual([':old'])
  await update(b, 'DELETE DATA { b:Old rdfs:subClassOf a:C } ; INSERT DATA { :new a a:C }')
  expect(await ask(a, 'SELECT * { ?x a a:C }')).toEqual([':new'])
})

describe('a vocabulary that is first used while its owner may be cut off', () => {
  const CHAIN = { a: '', b: '', c: ':old a pub:C .', x: '', y: '', d: ':far a d:C .' }

  test('is not taken to have no owner, at any peer, until the network is whole again', async () => {
    const { a, b, c, x } = await network(CHAIN, 'a-b b-c c-x x-y y-d')
    const resume = await x.suspend()
    await isDown(c)
    await update(a, 'INSERT DATA { :near a d:C }')
    for (const peer of [a, b, c]) {
      expect(await answer(peer, 'SELECT ?x { ?x a d:C }')).toMatchObject({
        rows: [[expect.any(String)]],
        missing: ['x'],
      })
      expect(await ask(peer, 'SELECT ?x { ?x a pub:C }')).toEqual([':old'])
    }
    const back = await resume({})
    onTestFinished(() => back.stop())
    await back.member.connect()
    await eventually(async () => expect(await ask(a, 'SELECT ?x { ?x a d:C }')).toEqual([':far', ':near']))
  })
})
