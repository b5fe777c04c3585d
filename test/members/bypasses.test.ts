import { describe, expect, test } from 'vitest'
import { answer, ask, eventually, network, update } from '../support/peers.js'
import { random, SEED, times } from '../support/random.js'
import { names, takeDown } from './support.js'

const DATA = {
  a: 'a:x a:p a:y .',
  b: 'b:x b:p b:y .',
  c: 'c:Cup rdfs:subClassOf a:Cup . d:Mug rdfs:subClassOf c:Cup . c:cup a c:Cup .',
  d: 'd:mug a d:Mug .',
}
const CUPS = 'SELECT ?x { ?x a a:Cup }'
const BOTH = ['c:cup', 'd:mug']
const chain = () => network(DATA, 'a-b b-c c-d', 'memory')
const bypassesAt = (peer) => names(peer.status().bypasses)
const dial = (from, to) =>
  from.member.connector.handshake.dialBypass(
    { id: to.identity.id, addresses: to.member.addresses },
    AbortSignal.timeout(10_000),
  )

describe('members that have met', () => {
  test('stay in reach for facts, reasoning and changes, and go back to the links afterwards', async () => {
    const { a, b, c, d } = await chain()
    expect(await ask(a, CUPS)).toEqual(BOTH)
    const bringBack = await takeDown(b, [a, c])
    expect([await ask(a, CUPS), bypassesAt(a)]).toEqual([BOTH, ['c']])
    await update(d, 'INSERT DATA { pub:Bowl rdfs:subClassOf a:Cup . d:bowl a pub:Bowl }')
    expect(await ask(a, CUPS)).toEqual(['c:cup', 'd:bowl', 'd:mug'])
    // The bypass serves a peer at neither of its ends. The peer that is down still spoils what it could know.
    expect([await ask(d, 'SELECT ?y { ?x a:p ?y }'), (await answer(d, 'SELECT * { ?x b:p ?y }')).missing]).toEqual([
      ['a:y'],
      ['b'],
    ])
    await bringBack()
    await eventually(() => expect([a, c, d].flatMap(bypassesAt)).toEqual([]))
    expect(await ask(a, CUPS)).toHaveLength(3)
  })

  test('still do after one of them has dropped a link that was not between them', async () => {
    const { a, b, c, d } = await chain()
    await ask(a, CUPS)
    await d.member.linkAdmin.leave('c')
    await takeDown(b, [a, c])
    expect(await ask(a, CUPS)).toEqual(['c:cup'])
  })

  test('remember that across a restart', async () => {
    const { a, b, c } = await chain()
    await ask(a, CUPS)
    const [bringA, bringC] = [await takeDown(a, [b]), await takeDown(c, [b])]
    await takeDown(b, [])
    const [asker] = [await bringA(), await bringC()]
    await eventually(async () => expect(await ask(asker, CUPS)).toEqual(BOTH))
  })

  test('are reached by one that cannot be dialled, which opens the bypass itself', async () => {
    const { a, b, c } = await network({ a: '', b: '', c: 'c:cup a a:Cup .' }, 'b-a c-b', 'memory')
    c.member.node.addresses = []
    await ask(a, CUPS)
    await takeDown(b, [a, c])
    await eventually(() => expect(bypassesAt(a)).toEqual(['c']))
    expect(await ask(a, CUPS)).toEqual(['c:cup'])
  })
})

describe('no bypass is had by', () => {
  test('a member that has not met the other', async () => {
    const { a, b, c } = await chain()
    await takeDown(b, [a, c])
    expect((await answer(a, CUPS)).missing).toContain('b')
    await expect(dial(a, c)).rejects.toThrow('the ticket is not valid')
  })

  test.each([
    ['has left', ({ a }) => a.member.linkAdmin.leave('b')],
    ['was left by its neighbour', ({ b }) => b.member.linkAdmin.leave('a')],
    ['lies behind a link that was dropped', ({ c }) => c.member.linkAdmin.leave('b')],
    ['was blocked by a peer on the way', ({ c }) => c.member.linkAdmin.block('a')],
    ['was blocked by the other', ({ d }) => d.member.linkAdmin.block('a')],
    ['lies behind a peer that the other has blocked', ({ d }) => d.member.linkAdmin.block('b')],
  ])('a member that %s', async (_, change) => {
    const peers = await chain()
    await ask(peers.a, CUPS)
    ;(await dial(peers.a, peers.d)).stream.abort()
    await change(peers)
    await eventually(() => expect(dial(peers.a, peers.d)).rejects.toThrow('the ticket is not valid'))
  })

  test('one whose link is dropped while the bypass is open', async () => {
    const { a, b, c } = await chain()
    await ask(a, CUPS)
    await takeDown(b, [a, c])
    await ask(a, CUPS)
    await c.member.linkAdmin.leave('b')
    await eventually(() => expect(bypassesAt(a)).toEqual([]))
    expect((await answer(a, CUPS)).rows).toEqual([])
  })
})

test('status and the map name just the peers whose loss would cut the network, and a link that would help', async () => {
  const dice = random(SEED)
  for (let round = 0; round < 12; round++) {
    const all = times(3 + round, (at) => `p${at}`)
    const links = all.flatMap((name, at) =>
      times(at && 1 + Number(dice.chance(0.3)), () => [name, all[dice.below(at)]]),
    )
    const partsWithout = (lost) => {
      const parts = all.filter((each) => each !== lost).map((each) => [each])
      for (const pair of links.filter((each) => !each.includes(lost))) {
        const [one, other] = pair.map((name) => parts.find((part) => part.includes(name)))
        if (one !== other) one.push(...other.splice(0))
      }
      return parts.filter(({ length }) => length > 0).sort((a, b) => b.length - a.length)
    }
    const peers = await network(
      Object.fromEntries(all.map((name) => [name, ''])),
      links.map((pair) => pair.join('-')).join(' '),
      'memory',
    )
    const asker = peers[dice.pick(all)]
    const { cutPeers } = await asker.fullStatus()
    expect(names(cutPeers)).toEqual(all.filter((name) => partsWithout(name).length > 1).sort())
    for (const { name, cutsOff, suggestion } of cutPeers) {
      const parts = partsWithout(name)
      const joined = suggestion.map((end) => parts.find((part) => part.includes(end.name)))
      expect([cutsOff, joined[0] === joined[1], joined[0].length]).toEqual([
        all.length - 1 - parts[0].length,
        false,
        parts[0].length,
      ])
    }
    expect(names((await asker.overview.network({})).cutPeers)).toEqual(names(cutPeers))
  }
})
