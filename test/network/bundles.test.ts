/** The fetches of a query that reaches many peers share their messages. */
// @module-tag slow
import { expect, test } from 'vitest'
import { Deadline } from '../../packages/common/src/index.js'
import { MAX_BUNDLED_FETCHES, MAX_BUNDLED_REPLY_BYTES } from '../../packages/federation/src/limits.js'
import { wire } from '../../packages/proto/src/index.js'
import { Failure } from '../../packages/transport/src/index.js'
import { answer, network, ns, watchRequests } from '../support/peers.js'
import { random, SEED, times } from '../support/random.js'

const [SIZE, STEM] = [255, 4]
const LAST = `p${SIZE - 1}`
/** A chain, and at its end a binary tree. */
const parentOf = (at) => (at <= STEM ? at - 1 : STEM + ((at - STEM - 1) >> 1))
const property = (at) => `<${ns(`p${at}`)}r>`
const QUERY = `SELECT ?x ?y { ?x ${property(0)} ?y }`

/** Each peer but the first has one fact. They share a prefix, so that the facts are fetched by scans. */
async function tree(lastValue = 'v') {
  const texts = times(SIZE, (at) => [
    `p${at}`,
    at === 0
      ? ''
      : `${property(at)} rdfs:subPropertyOf ${property(parentOf(at))} . :x ${property(at)} "${at === SIZE - 1 ? lastValue : at}" .`,
  ])
  const links = times(SIZE - 1, (at) => `p${at + 1}-p${parentOf(at + 1)}`).join(' ')
  return network(Object.fromEntries(texts), links, 'memory')
}

/** Makes the requests that one peer sends to another by some method fail. */
function failRequests(from, to, method, failure) {
  const { channel } = from.member.directory.links.get(to.identity.id)
  const call = channel.call.bind(channel)
  channel.call = (request, options) => (request.method === method ? Promise.reject(failure) : call(request, options))
}

test('a query that reaches every peer takes far fewer requests than its routes have links', async () => {
  const peers = await tree()
  const requests = watchRequests(Object.values(peers))
  const { rows, missing } = await answer(peers.p0, QUERY)
  expect([new Set(rows.map(String)).size, rows.length, missing]).toEqual([SIZE - 1, SIZE - 1, []])
  const depthOf = (at) => (at === 0 ? 0 : 1 + depthOf(parentOf(at)))
  const links = times(SIZE, depthOf).reduce((a, b) => a + b)
  expect(requests.filter(({ method }) => method !== 'ask').length).toBeLessThan(links / 2)
})

test('behind a peer whose release has no bundles, each fetch goes alone', async () => {
  const peers = await tree()
  failRequests(peers.p2, peers.p3, 'bundle', new Failure('unsupported', peers.p3.identity))
  const requests = watchRequests([peers.p0])
  const { rows, missing } = await answer(peers.p0, QUERY)
  expect([rows.length, missing]).toEqual([SIZE - 1, []])
  expect(requests.some(({ method }) => method === 'bundle')).toBe(true)
})

test('a page that is too long for a bundle is fetched again alone', async () => {
  const { below } = random(SEED)
  const long = times(2 * MAX_BUNDLED_REPLY_BYTES, () => below(36).toString(36)).join('')
  const peers = await tree(long)
  const requests = watchRequests([peers.p0])
  const { rows, missing } = await answer(peers.p0, QUERY)
  expect([rows.length, missing]).toEqual([SIZE - 1, []])
  expect(rows.map(([, value]) => value)).toContain(`"${long}"`)
  const toLast = requests.filter(({ method, route }) => method === 'fetch' && route.at(-1) === peers[LAST].identity.id)
  expect(toLast).toHaveLength(1)
})

test('a peer that fails its fetch is named, and the rest of its bundle arrives', async () => {
  const peers = await tree()
  peers[LAST].member.messenger.serve('fetch', () => Promise.reject(new Error('its disk has failed')))
  const { rows, missing } = await answer(peers.p0, QUERY)
  expect([rows.length, missing]).toEqual([SIZE - 2, [LAST]])
})

test('a bundle gets nothing from a peer that has blocked its sender, and one that is too large is refused', async () => {
  const { a, b, c } = await network({ a: '', b: '', c: ':c a c:C .' }, 'a-b b-c', 'memory')
  const body = wire.fetch.encode({ scans: [{ subjects: [], predicates: [], objects: [], keep: 7 }] })
  const send = async (count) => {
    const bundle = { origin: a.identity.id, fetches: times(count, () => ({ route: [c.identity.id], body })) }
    const reply = await a.member.messenger.request([b.identity.id], 'bundle', bundle, { deadline: new Deadline(5_000) })
    return wire.bundled
      .decode(reply)
      .outcomes.map(({ page, failure }) => failure?.code ?? wire.page.decode(page).terms.length)
  }
  expect(await send(2)).toEqual([3, 3])
  await expect(send(MAX_BUNDLED_FETCHES + 1)).rejects.toMatchObject({ code: 'unsupported' })
  await c.member.directory.links.setBlocked(a.identity, true)
  expect([await send(1), await send(2)]).toEqual([['blocked'], ['blocked', 'blocked']])
})
