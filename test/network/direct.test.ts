/** Direct connections between peers that are not neighbours. */
import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { Deadline, deferred } from '../../packages/common/src/index.js'
import { SharedDirectLimit } from '../../packages/federation/src/index.js'
import {
  DIRECT_AFTER_BYTES,
  DIRECT_AFTER_JOBS,
  DIRECT_IDLE_TICKS,
  DIRECT_SPARE_TICKS,
  FIRST_BACKOFF_TICKS,
  MAX_DIRECT,
  MAX_INTRODUCTIONS_PER_LINK,
} from '../../packages/federation/src/limits.js'
import { wire } from '../../packages/proto/src/index.js'
import { Failure } from '../../packages/transport/src/index.js'
import { answer, ask, claimant, eventually, link, network, ns, startPeer, watchRequests } from '../support/peers.js'
import { random, SEED, times } from '../support/random.js'

const ALL = 'SELECT ?x { ?x a d:C }'
const chain = (facts = ':d a d:C .') => network({ a: '', b: '', c: '', d: facts }, 'a-b b-c c-d')
const names = (peers) => peers.map(({ name }) => name)
const ids = (...peers) => peers.map(({ identity }) => identity.id)
const dialledBy = (peer) => names(peer.status().direct.to)
const tick = (peer, count) => times(count, () => peer.member.messenger.direct.tick())

/** One small request, as a job of its own. */
const lookUp = (peer, route, options = {}) =>
  peer.member.messenger.request(
    route,
    'lookup',
    {},
    { deadline: new Deadline(30_000), signal: new AbortController().signal, ...options },
  )

async function earn(peer, route) {
  for (let job = 0; job < DIRECT_AFTER_JOBS; job++) await lookUp(peer, route)
}

async function warm(asker, query = ALL) {
  for (let asked = 0; asked < DIRECT_AFTER_JOBS; asked++) await ask(asker, query)
  await eventually(() => expect(dialledBy(asker)).toEqual(['d']))
}

const isClosed = (a, d) => eventually(() => expect([dialledBy(a), d.status().direct.from]).toEqual([[], []]))
const isSettled = (peer) => eventually(() => expect(peer.member.messenger.direct.limit.dialling).toBe(0))

/** Makes `peer` give out the address of a proxy, whose connections can be cut, or made to drop what they carry. */
async function proxyBefore(peer) {
  const port = Number(peer.member.addresses[0].split('/').at(-1))
  const proxy = { isSilent: false, sockets: [], cut: () => proxy.sockets.forEach((socket) => socket.destroy()) }
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ port, host: '127.0.0.1', noDelay: true })
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      from.on('error', () => undefined).on('close', () => to.destroy())
      from.on('data', (bytes) => proxy.isSilent || to.write(bytes))
      proxy.sockets.push(from)
    }
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void (proxy.cut(), server.close()))
  peer.member.node.addresses = [`/ip4/127.0.0.1/tcp/${server.address().port}`]
  return Object.assign(proxy, { server })
}

describe('a direct connection is made', () => {
  test('to a repeated partner, whose requests then pass no relay', async () => {
    const peers = await chain()
    const { a, b, c, d } = peers
    const routes = []
    const onRoute = (route) => routes.push(route)
    await lookUp(a, ids(b, c, d), { onRoute })
    expect(a.member.messenger.direct.limit.taken).toBe(0)
    await warm(a)
    expect(names(d.status().direct.from)).toEqual(['a'])
    const requests = watchRequests(Object.values(peers))
    expect(await ask(a, ALL)).toEqual([':d'])
    expect(requests.map(({ from, to, method }) => [from, to, method])).toEqual([['a', 'd', 'fetch']])
    await lookUp(a, ids(b, c, d), { onRoute })
    await lookUp(a, ids(b, c, d), { onRoute, trail: 'for-another' })
    expect(routes).toEqual([ids(b, c, d), ids(d), ids(b, c, d)])
    expect([names(a.peers()), names(d.peers())]).toEqual([['b'], ['c']])
  })

  test('after one large reply', async () => {
    // A text that compression cannot make smaller than that.
    const { below } = random(SEED)
    const text = Buffer.from(times(1.25 * DIRECT_AFTER_BYTES, () => below(256))).toString('base64')
    const { a } = await chain(`:d d:text "${text}" .`)
    expect(await ask(a, 'SELECT ?text { :d d:text ?text }')).toHaveLength(1)
    await eventually(() => expect(dialledBy(a)).toEqual(['d']))
  })

  test('in the background, so that an address that is silent delays no query', async () => {
    const { a, d } = await chain()
    const proxy = await proxyBefore(d)
    proxy.isSilent = true
    for (let asked = 0; asked < DIRECT_AFTER_JOBS; asked++) await ask(a, ALL)
    await eventually(() => expect(proxy.sockets).toHaveLength(2))
    expect(await ask(a, ALL)).toEqual([':d'])
    expect(a.member.messenger.direct.limit.dialling).toBe(1)
  })

  test('by a peer that only dials out, and not to one, which is tried ever more rarely', async () => {
    const { a, b } = await network({ a: ':a a a:C .', b: '' }, 'a-b')
    const d = await startPeer('d', { listen: [] })
    await link(d, b, ':d a d:C .')
    await earn(d, ids(b, a))
    await eventually(() => expect(dialledBy(d)).toEqual(['a']))

    const introductions = vi.spyOn(d.member.messenger.introductions, 'receive')
    const triesAfter = async (ticks) => {
      tick(a, ticks)
      await earn(a, ids(b, d))
      await isSettled(a)
      return introductions.mock.calls.length
    }
    const tries = []
    for (const ticks of [0, 0, FIRST_BACKOFF_TICKS, FIRST_BACKOFF_TICKS, FIRST_BACKOFF_TICKS])
      tries.push(await triesAfter(ticks))
    expect([tries, dialledBy(a), await ask(a, ALL)]).toEqual([[1, 1, 2, 2, 3], [], [':d']])
  })

  test('only if every peer on the route knows how, and the links serve if one does not', async () => {
    const { a, b, c, d } = await chain()
    c.member.messenger.introductions.hold = () => Promise.reject(new Failure('unsupported'))
    await earn(a, ids(b, c, d))
    await isSettled(a)
    expect([dialledBy(a), d.status().direct.from, await ask(a, ALL)]).toEqual([[], [], [':d']])
  })

  test('again after it was closed for being idle, at the remembered address or at a new one', async () => {
    const { a, d } = await chain()
    const [own, proxy] = [d.member.addresses, await proxyBefore(d)]
    const reopen = async () => {
      // The ticks would count as silence, since no reply can come between them.
      vi.spyOn(a.member.messenger.direct.to(d.identity.id).channel, 'tick').mockReturnValue()
      tick(a, DIRECT_IDLE_TICKS + 1)
      await isClosed(a, d)
      await warm(a)
    }
    await warm(a)
    d.member.node.addresses = own
    await reopen()
    expect(proxy.sockets).toHaveLength(4)
    proxy.server.close()
    await reopen()
    expect(proxy.sockets).toHaveLength(4)
  })
})

describe('the pool', () => {
  async function star(size) {
    const leaves = times(size, (at) => `p${at}`)
    const data = { a: '', hub: '', ...Object.fromEntries(leaves.map((name) => [name, `:${name} a pub:C ; pub:n 1 .`])) }
    const peers = await network(data, ['a', ...leaves].map((name) => `${name}-hub`).join(' '), 'memory')
    return { a: peers.a, routes: leaves.map((name) => ids(peers.hub, peers[name])) }
  }

  test('takes nobody for one wide query, is bounded, and gives an unused place to a busy partner', async () => {
    const { a, routes } = await star(MAX_DIRECT + 4)
    const { direct } = a.member.messenger
    expect(await ask(a, 'SELECT ?x { ?x a pub:C ; pub:n ?n }')).toHaveLength(routes.length)
    expect(direct.limit.taken).toBe(0)
    for (let round = 0; round < 2; round++) for (const route of routes) await earn(a, route)
    await isSettled(a)
    expect(direct.peers()).toHaveLength(MAX_DIRECT)
    const left = routes.find((route) => direct.to(route[1]) === undefined)
    tick(a, DIRECT_SPARE_TICKS + 1)
    await earn(a, left)
    await eventually(() => expect(direct.to(left[1])).toBeDefined())
    expect(direct.peers()).toHaveLength(MAX_DIRECT)
  })

  test('is bounded for all the peers of a process together', async () => {
    const directLimit = new SharedDirectLimit(1)
    const [a, b, c] = await Promise.all(['a', 'b', 'c'].map((name) => startPeer(name, { directLimit })))
    await link(a, b)
    await link(c, b)
    await earn(a, ids(b, c))
    await earn(c, ids(b, a))
    await isSettled(a)
    expect([dialledBy(a), dialledBy(c)]).toEqual([['c'], []])
    a.member.messenger.direct.close(c.identity.id)
    await earn(c, ids(b, a))
    await eventually(() => expect([dialledBy(a), dialledBy(c)]).toEqual([[], ['a']]))
  })
})

describe('the links take over', () => {
  test('a request that is under way when the connection breaks', async () => {
    const { a, b, c, d } = await chain()
    const proxy = await proxyBefore(d)
    await warm(a)
    const routes = []
    const reply = lookUp(a, ids(b, c, d), { onRoute: (route) => routes.push(route) })
    proxy.cut()
    await reply
    expect(routes).toEqual([ids(d), ids(b, c, d)])
    await isClosed(a, d)
  })

  test('when it is silent, but not when the holder is only slow', { tags: 'slow' }, async () => {
    const { a, b, c, d } = await chain()
    const proxy = await proxyBefore(d)
    await warm(a)
    const { channel } = a.member.messenger.direct.to(d.identity.id)
    const [calls, slow] = [vi.spyOn(channel, 'call'), deferred()]
    d.member.messenger.serve('lookup', () => slow.promise)
    const reply = lookUp(a, ids(b, c, d))
    await eventually(() => expect(calls.mock.calls.filter(([{ method }]) => method === 'ping')).toHaveLength(2))
    slow.resolve({})
    await reply
    expect(dialledBy(a)).toEqual(['d'])

    proxy.isSilent = true
    // A link would not be given up within this timeout.
    expect(await ask(a, ALL, { timeout: 15 })).toEqual([':d'])
    await isClosed(a, d)
  })

  test('a fetch whose next page was served and lost, and no row is skipped', { tags: 'slow' }, async () => {
    const { a, d } = await chain(times(40_000, (at) => `:t${at} a d:C .`).join('\n'))
    const proxy = await proxyBefore(d)
    await warm(a, 'ASK { :t1 a d:C }')
    const { channel } = a.member.messenger.direct.to(d.identity.id)
    const call = channel.call.bind(channel)
    let lost = 0
    channel.call = async (request, callOptions) => {
      const reply = await call(request, callOptions)
      if (request.method !== 'fetch' || wire.fetch.decode(request.body).cursor === '') return reply
      lost++
      proxy.cut()
      return call({ method: 'ping', body: new Uint8Array() }, callOptions)
    }
    expect([new Set(await ask(a, ALL)).size, lost]).toEqual([40_000, 1])
  })
})

describe('a direct connection ends', () => {
  test('when a relay stops, and a bypass takes its place', async () => {
    const { a, c, d } = await chain()
    await warm(a)
    await c.stop()
    await isClosed(a, d)
    expect([await ask(a, ALL), names(d.status().bypasses).length]).toEqual([[':d'], 1])
  })

  test.each([
    ['the asker leaves', ({ a }) => a.member.linkAdmin.leave('b'), []],
    ['a link between the relays is dropped', ({ c }) => c.member.linkAdmin.leave('b'), []],
    ['the holder leaves', ({ d }) => d.member.linkAdmin.leave('c'), []],
    ['the holder blocks the asker', ({ d }) => d.member.linkAdmin.block('a'), ['d']],
    ['the holder blocks a relay', ({ d }) => d.member.linkAdmin.block('b'), ['d']],
    ['a relay blocks the asker', ({ c }) => c.member.linkAdmin.block('a'), ['c']],
    ['the asker blocks the holder', ({ a }) => a.member.linkAdmin.block('d'), []],
  ])('when %s, and the holder no longer counts', async (_, change, missing) => {
    const peers = await chain()
    await warm(peers.a)
    await change(peers)
    await isClosed(peers.a, peers.d)
    expect(await answer(peers.a, ALL)).toMatchObject({ rows: [], missing: expect.arrayContaining(missing) })
    expect(peers.a.member.messenger.direct.limit.taken).toBe(0)
  })

  test('at the holder, even if an asker that has left would keep it', async () => {
    const { a, b, d } = await chain()
    await warm(a)
    const connection = a.member.messenger.direct.to(d.identity.id)
    const close = connection.channel.close.bind(connection.channel)
    connection.channel.close = (reason) => reason === 'it is no longer used' || close(reason)
    await b.member.linkAdmin.leave('a')
    await eventually(() => expect([connection.isOpen, d.status().direct.from]).toEqual([false, []]))
  })
})

describe('a holder', () => {
  const secret = Buffer.alloc(16, 7)
  const dial = (from, to, shown = secret) =>
    from.member.connector.handshake.dialDirectly(
      { id: to.identity.id, addresses: to.member.addresses },
      shown,
      from.member.stopping,
    )
  const introduce = (from, route, given = secret) =>
    from.member.messenger.request(route, 'introduce', { secret: given }, { deadline: new Deadline(60_000) })

  test('takes only the peer that was introduced, with its secret, once, even if it is open', async () => {
    const { a, b } = await network({ a: '', b: '' }, 'a-b')
    const [d, outsider] = [await claimant('d', [ns('d')], true), await startPeer('outsider')]
    await link(d, b)
    await expect(dial(a, d)).rejects.toThrow('ticket is not valid')
    introduce(a, ids(b, d)).catch(() => undefined)
    await lookUp(a, ids(b, d))
    await expect(dial(outsider, d)).rejects.toThrow('ticket is not valid')
    await expect(dial(a, d, Buffer.alloc(16))).rejects.toThrow('ticket is not valid')
    expect((await dial(a, d)).peer.name).toBe('d')
    await expect(dial(a, d)).rejects.toThrow('ticket is not valid')
    expect([names(d.peers()), names(d.status().direct.from)]).toEqual([['b'], ['a']])
  })

  test('serves nothing on it that acts on a link, relays nothing, and believes no origin', async () => {
    const { a, b, c, d } = await chain()
    await warm(a)
    const connection = a.member.messenger.direct.to(d.identity.id)
    const call = (request) => connection.call({ body: new Uint8Array(), ...request }, { deadline: new Deadline(5_000) })
    const methods = ['leave', 'announce', 'invalidate', 'ask', 'census', 'uncopied', 'solve', 'introduce']
    for (const request of [...methods.map((method) => ({ method })), { method: 'fetch', route: ids(c) }])
      await expect(call(request)).rejects.toMatchObject({ code: 'unsupported' })
    const origins = []
    d.member.messenger.serve('lookup', async (_, { origin }) => origins.push(origin) && {})
    await call({ method: 'lookup', origin: b.identity.id })
    expect(origins).toEqual(ids(a))
  })

  test('or a relay holds only so many introductions from one link', async () => {
    const { a, b, c } = await chain()
    const refusals = []
    for (let at = 0; at <= MAX_INTRODUCTIONS_PER_LINK; at++)
      introduce(a, ids(b, c), Buffer.from(`secret ${at}`)).catch(({ code, peer }) =>
        refusals.push(`${peer.name} ${code}`),
      )
    await lookUp(a, ids(b, c))
    await eventually(() => expect(new Set(refusals)).toEqual(new Set(['b busy', 'c busy'])))
  })
})
