/** `a` expels `d`, which has links to `b` and `c`. */
import { describe, expect, test } from 'vitest'
import { ask, eventually, link, network } from '../support/peers.js'
import { names, takeDown } from './support.js'

const DATA = { a: '', b: 'b:x a pub:C .', c: 'c:x a pub:C .', d: 'd:x a pub:C .' }
const ALL = 'SELECT ?x { ?x a pub:C }'
const neighboursOf = (peer) => names(peer.peers())

async function following(...followers) {
  const peers = await network(DATA, 'a-b b-c b-d c-d', 'memory')
  for (const name of followers) await peers[name].member.expulsions.addAdmin('a')
  return peers
}

describe('an expulsion', () => {
  test('puts a member out at all who follow, and keeps it out', async () => {
    const { a, b, c, d } = await following('b', 'c')
    await ask(d, ALL)
    expect(await a.member.expulsions.expel('d')).toEqual({ id: d.identity.id, name: 'd' })
    await eventually(() => expect([b, c, d].map(neighboursOf)).toEqual([['a', 'c'], ['b'], []]))
    for (const peer of [a, b, c]) expect([await ask(peer, ALL), peer.status().problems]).toEqual([['b:x', 'c:x'], []])
    expect(await ask(d, ALL)).toEqual(['d:x'])
    await expect(link(d, c)).rejects.toThrow('refused')
    for (const { identity, member } of [a, b, c]) {
      const target = { id: identity.id, addresses: member.addresses }
      await expect(d.member.connector.handshake.dialBypass(target, AbortSignal.timeout(10_000))).rejects.toThrow()
    }
  })

  test('only shows in the status of the rest, until they follow too', async () => {
    const { a, c } = await following('b')
    await a.member.expulsions.expel('d')
    const { problems, expulsions } = c.status()
    expect([neighboursOf(c), await ask(c, ALL)]).toEqual([
      ['b', 'd'],
      ['b:x', 'c:x', 'd:x'],
    ])
    expect([problems, expulsions]).toMatchObject([
      [{ kind: 'expulsion', text: expect.stringMatching(/^a .* asks every member to put out d /) }],
      [{ peer: { name: 'd' }, by: { name: 'a' }, blocked: false }],
    ])
    await c.member.expulsions.addAdmin('a')
    expect([neighboursOf(c), c.status().problems]).toEqual([['b'], []])
  })

  test('by a peer that is nobody’s admin changes nothing at others', async () => {
    const { b, c, d } = await following('b', 'c')
    await d.member.expulsions.expel('a')
    expect([b, c].map((peer) => peer.status().blocked)).toEqual([[], []])
  })

  test('reaches a follower that was down, whose settings name its admin', async () => {
    const { a, b, c, d } = await following('b')
    const bringBack = await takeDown(c, [b, d])
    await a.member.expulsions.expel('d')
    const back = await bringBack({ admins: ['a', 'nobody'] })
    await eventually(() => expect(neighboursOf(back)).toEqual(['b']))
    expect([back.status().admins, back.status().problems]).toMatchObject([[{ id: a.identity.id }], [{ kind: 'admin' }]])
  })

  test('is followed once, so an unblock stays, and it can be taken back', async () => {
    const { a, b, c, d } = await following('b', 'c')
    await a.member.expulsions.expel('d')
    await eventually(() => expect(names(c.status().blocked)).toEqual(['d']))
    await c.member.linkAdmin.unblock('d')
    await c.member.expulsions.review()
    expect([b, c].map((peer) => names(peer.status().blocked))).toEqual([['d'], []])
    await a.member.expulsions.readmit('d')
    await link(d, b)
    expect(await ask(a, ALL)).toEqual(['b:x', 'c:x', 'd:x'])
  })
})
