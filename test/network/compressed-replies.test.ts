import { deflateRawSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { COMPRESSED_REPLY_BYTES } from '../../packages/federation/src/limits.js'
import { compressedIfLarge } from '../../packages/federation/src/messages/compressed-replies.js'
import { unfold } from '../../packages/federation/src/messages/echo.js'
import { MAX_MESSAGE_BYTES, wire } from '../../packages/proto/src/index.js'
import { ask, network, ns } from '../support/peers.js'
import { times } from '../support/random.js'

const name = (id) => ({ id, name: id })
const parcel = (id, report, claimed = {}) => {
  const echo = wire.echo.encode({ report })
  return { peer: name(id), deflated: deflateRawSync(echo), size: echo.length, ...claimed }
}
const carrier = (id, ...parcels) => ({ peer: name(id), echo: wire.echo.encode({ parcels }) })

function unfolded(...branches) {
  const { reports, failures } = unfold(name('asker'), { branches }, (report) => report.length)
  return {
    heard: reports.map(({ peer, route, content }) => `${peer.id} ${content} by ${route.join('-')}`).sort(),
    failed: failures.map(({ peer }) => peer.id),
  }
}

test('a long reply from far away is whole, and costs a fraction of carrying its text over each link', async () => {
  const [length, classes] = [30, 400]
  const kind = (peer, local) => `<${ns(`p${peer}`)}${local}>`
  const kinds = times(classes, (at) => kind(length, `AClassWithALongerName${at}`))
  const texts = times(length + 1, (at) => (at > 0 ? `${kind(at, 'C')} rdfs:subClassOf ${kind(at - 1, 'C')} .` : ''))
  texts[length] += kinds.map((each, at) => `${each} rdfs:subClassOf ${kind(length, 'C')} . :${at} a ${each} .`).join('')
  const peers = await network(
    Object.fromEntries(texts.map((text, at) => [`p${at}`, text])),
    times(length, (at) => `p${at + 1}-p${at}`).join(' '),
    'memory',
  )
  const traffic = () => Object.values(peers).reduce((sum, { member }) => sum + member.messenger.traffic.bytes, 0)
  const cost = async () => {
    const before = traffic()
    expect(await ask(peers.p0, `SELECT ?x { ?x a ${kind(0, 'C')} }`)).toEqual(times(classes, (at) => `:${at}`).sort())
    return traffic() - before
  }
  const reformulation = (await cost()) - (await cost())
  expect(reformulation).toBeLessThan(kinds.join('').length * length)
})

test('parcels keep who said what, and the way to each', () => {
  const from = (id, size, ...branches) => ({
    peer: name(id),
    echo: wire.echo.encode({ report: new Uint8Array(size), ...compressedIfLarge(branches) }),
  })
  const reply = from(
    'a',
    1,
    from('b', 2 * COMPRESSED_REPLY_BYTES, from('c', COMPRESSED_REPLY_BYTES, from('d', 4)), from('e', 5)),
  )
  expect(wire.echo.decode(reply.echo).parcels.map(({ peer }) => peer.id)).toEqual(['c', 'b'])
  expect(unfolded(reply)).toEqual({
    heard: [
      'a 1 by a',
      `b ${2 * COMPRESSED_REPLY_BYTES} by a-b`,
      `c ${COMPRESSED_REPLY_BYTES} by a-b-c`,
      'd 4 by a-b-c-d',
      'e 5 by a-b-e',
    ],
    failed: [],
  })
})

test('a malformed echo is passed on, and held against its sender', () => {
  const echo = wire.echo.encode(compressedIfLarge([{ peer: name('b'), echo: Uint8Array.of(255) }]))
  expect(unfolded({ peer: name('a'), echo }).failed).toEqual(['b'])
})

test.each([
  ['is not DEFLATE', { deflated: Uint8Array.of(255, 255) }],
  ['is longer than it says', { size: 100 }],
  ['says that it is longer than a message', { size: MAX_MESSAGE_BYTES + 1 }],
])("a parcel that %s is its peer's failure, and the rest are read", (_, claimed) => {
  const { heard, failed } = unfolded(
    carrier('a', parcel('b', Buffer.alloc(999), claimed), parcel('a', Buffer.alloc(7))),
  )
  expect({ heard, failed }).toEqual({ heard: ['a 7 by a'], failed: ['b'] })
})

test("the parcels that come by one link open to one message's length in all, whatever comes by another", () => {
  const large = parcel('b', Buffer.alloc(MAX_MESSAGE_BYTES * 0.75))
  const { heard, failed } = unfolded(
    carrier('a', large, { ...large, peer: name('c') }),
    carrier('d', { ...large, peer: name('e') }),
  )
  expect(heard.map((line) => line[0])).toEqual(['b', 'e'])
  expect(failed).toEqual(['c'])
})
