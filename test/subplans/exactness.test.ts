/** Whatever is sent to the data, the answer is that of one store which holds everything. */
import { expect, test } from 'vitest'
import { answer, network, shorten, source, startPeer, update } from '../support/peers.js'
import { random, SEED, times } from '../support/random.js'
import { NAMES, world } from './world.js'

const QUERIES = Number(process.env.QUERIES ?? 40)

const lines = ({ rows }) => rows.map((row) => row.map(shorten).join(' ')).sort()

async function centralOf(texts) {
  const central = await startPeer('central')
  await central.load([source(texts.join('\n'))], {})
  return central
}

/** Compares some answers, and counts the subplans that peers ran and declined. */
async function compare({ query, options }, asker, central, count, more = {}) {
  const counts = { subplans: 0, declined: 0 }
  for (const text of times(count, query)) {
    const given = { ...options(), ...more, quiet: true }
    const [found, wanted] = [await answer(asker, text, given), await answer(central, text, given)]
    expect([lines(found), found.missing], `${text} ${JSON.stringify(given)}`).toEqual([lines(wanted), []])
    for (const each of found.run.context.contributions.values()) for (const name in counts) counts[name] += each[name]
  }
  return counts
}

async function compareAt(overlap) {
  let subplans = 0
  for (const [at, asker] of ['a', 'c'].entries()) {
    const made = world(1000 * SEED + 100 * overlap + 500 * at, overlap)
    const [peers, central] = [await network(made.data, made.links, 'memory'), await centralOf(Object.values(made.data))]
    subplans += (await compare(made, peers[asker], central, QUERIES)).subplans
  }
  if (overlap <= 0.02) expect(subplans).toBeGreaterThan(QUERIES / 2)
}

test('where a few things are shared', () => compareAt(0.02))

test.each([0, 0.1, 0.4, 1])('with an overlap of %d', { tags: 'slow' }, compareAt)

test('a holder that declines is read by scans', { tags: 'slow' }, async () => {
  const made = world(SEED, 0.02)
  const [peers, central] = [await network(made.data, made.links, 'memory'), await centralOf(Object.values(made.data))]
  peers.b.queries.limits.maxRows = 1
  peers.d.queries.limits.maxMemory = 1e-9
  const { subplans, declined } = await compare(made, peers.a, central, QUERIES)
  expect(Math.min(subplans, declined)).toBeGreaterThan(0)
})

test('under same-as, linked things are one', async () => {
  const made = world(SEED + 1, 0.02)
  const [b, c] = [made.data.b, made.data.c].map((text) => [...new Set(text.match(/<[^>]*[tm]\d+>/g))])
  const data = { ...made.data, d: made.data.d + times(4, (at) => `${b[at]} owl:sameAs ${c[at]} .`).join('') }
  const [peers, central] = [await network(data, made.links, 'memory'), await centralOf(Object.values(data))]
  const { subplans } = await compare(made, peers.a, central, QUERIES, { sameAs: true, entailment: 'owl' })
  expect(subplans).toBeGreaterThan(0)
})

test('what a blocked peer says of other peers’ things is left out', async () => {
  const made = world(SEED + 2, 0.1)
  const peers = await network(made.data, `${made.links} d-a`.replace('d-a d-a', 'd-a'), 'memory')
  await peers.a.member.linkAdmin.block('d')
  await compare(made, peers.a, await centralOf([made.data.a, made.data.b, made.data.c]), QUERIES / 2)
})

test('each write is taken into the next answer, as the overlap grows', async () => {
  const [made, later, { pick }] = [world(SEED + 3, 0), world(SEED + 3, 0.5), random(SEED)]
  const [peers, central] = [await network(made.data, made.links, 'memory'), await centralOf(Object.values(made.data))]
  for (const name of times(QUERIES / 2, () => pick(NAMES))) {
    const fact = later.fact(name)
    if (!fact.includes('_:')) for (const peer of [peers[name], central]) await update(peer, `INSERT DATA { ${fact} }`)
    await compare(made, peers.a, central, 2)
  }
})
