/** `b` keeps a mirror of `a`, and `c` asks. */
import { existsSync, readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { compress } from '../../packages/federation/src/index.js'
import { wire } from '../../packages/proto/src/index.js'
import { answer, ask, eventually, folders, link, network, parsed, source, startPeer, update } from '../support/peers.js'
import { times } from '../support/random.js'
import { intercept, linkOf, mirror, takeDown } from './support.js'

const DATA = {
  a: 'a:Jug rdfs:subClassOf a:Vessel . a:j a a:Jug ; a:size 3 . [] a a:Jug . a:private { a:hidden a a:Jug }',
  b: 'b:m a a:Jug .',
  c: 'c:x c:p c:y .',
}
const VESSELS = 'SELECT ?v { ?v a a:Vessel }'
const ALL = ['_:', 'a:j', 'b:m']
const many = (count) => times(count, (at) => `a:t${at} a:name "thing number ${at}" ; a a:Jug .`).join('\n')
const keptAt = (peer) => peer.member.mirroring.list().kept
const bytesSentBy = ({ member }) => member.messenger.traffic.bytes
const isCaughtUp = (origin, keeper) => keeper.member.mirroring.keeper.refresh(linkOf(keeper, origin))

async function chain(data = {}, links = 'a-b b-c') {
  const { a, ...rest } = { ...DATA, ...data }
  const peers = await network({ a: '', ...rest }, links, 'memory')
  await peers.a.load([source(a, 'a.trig')])
  return peers
}

async function mirrored(data, links) {
  const peers = await chain(data, links)
  await mirror(peers.a, peers.b)
  return peers
}

describe('a mirror', () => {
  test('needs both ends', async () => {
    const { a, b } = await chain()
    await expect(b.member.mirroring.add('a')).rejects.toThrow('a has not allowed this peer to mirror it')
    await a.member.mirroring.allow('b')
    await expect(a.member.mirroring.allow('c')).rejects.toThrow('no neighbour is called "c"')
    expect(keptAt(b)).toEqual([])
    expect(await b.member.mirroring.add('a')).toMatchObject({ name: 'a', state: 'current', triples: 4 })
  })

  test('stands in with facts and axioms only while its origin is down, and says so', async () => {
    const { a, b, c } = await mirrored()
    expect([await ask(c, VESSELS), (await answer(c, VESSELS)).run.warnings]).toEqual([ALL, []])
    const bringBack = await takeDown(a, [b])
    for (const asker of [c, c, b]) {
      const { run } = await answer(asker, VESSELS)
      expect([await ask(asker, VESSELS), run.warnings]).toMatchObject([
        ALL,
        [
          {
            kind: 'mirrored',
            text: expect.stringMatching(/^a is down, and its mirror at b stood in. The copy is \d+ seconds? old$/),
          },
        ],
      ])
      expect((await answer(asker, VESSELS, { fresh: true })).missing).toEqual(['a'])
    }
    expect((await c.why(parsed(c, VESSELS), { v: '<http://a.example/ns#j>' }, {})).warnings).toMatchObject([
      { kind: 'mirrored' },
    ])
    expect(await ask(c, 'SELECT ?p { a:j ?p [] }')).toEqual(['a:size', 'rdf:type', 'rdf:type'])
    expect(await ask(c, 'SELECT ?x { ?x a a:Jug }', { sources: true, only: ['a'] })).toEqual(['_: "a"', 'a:j "a"'])
    expect([(await answer(c, 'SELECT * { ?x c:p ?y }')).run.warnings, await ask(b, VESSELS, { local: true })]).toEqual([
      [],
      [],
    ])
    await update(await bringBack(), 'DELETE DATA { a:j a a:Jug }')
    expect([await ask(c, VESSELS), (await answer(c, VESSELS)).run.warnings]).toEqual([['_:', 'b:m'], []])
  })

  test('keeps annotations, and follows a change to one', async () => {
    const { a, b, c } = await mirrored({
      a: 'a:j a:size 3 ~ a:r {| sr:until "1999-12-31"^^xsd:date |} . a:k a:size 4 .',
    })
    await update(a, 'INSERT DATA { a:r sr:confidence 0.5 }')
    await takeDown(a, [b])
    const SIZED = 'SELECT ?x { ?x a:size ?n }'
    expect([await ask(c, SIZED, { at: '1990-01-01' }), await ask(c, SIZED, { at: '2020-01-01' })]).toEqual([
      ['a:j', 'a:k'],
      ['a:k'],
    ])
    expect([await ask(c, SIZED, { minConfidence: 0.8 }), (await ask(c, SIZED, { annotate: true }))[0]]).toEqual([
      ['a:k'],
      expect.stringContaining('"0.5"'),
    ])
  })

  test('follows its origin by differences, through a compaction and a restart too, and is read in part', async () => {
    const { a, b, c } = await mirrored({ a: many(10_000) })
    const whole = bytesSentBy(b)
    await a.compact()
    const back = await (await takeDown(a, [b]))()
    await isCaughtUp(back, b)
    await update(back, 'DELETE DATA { a:t7 a:name "thing number 7" } ; INSERT DATA { a:t7 a:name "seven" }')
    await takeDown(back, [b])
    expect(bytesSentBy(b) - whole).toBeLessThan(whole / 5)
    expect(await ask(c, 'SELECT ?n { a:t7 a:name ?n }')).toEqual(['"seven"'])
    expect(bytesSentBy(c)).toBeLessThan(whole / 5)
    expect(await ask(c, 'SELECT (COUNT(*) AS ?n) { ?x a a:Jug ; a:name ?l }')).toEqual(['"10000"^^xsd:integer'])
  })

  test('resumes after a break, and stands in only once it is whole', async () => {
    const { a, b, c } = await chain({ a: times(600, (at) => `a:j a:p${at} ${at} .`).join('\n') })
    await a.member.mirroring.allow('b')
    const wanted = []
    intercept(b, a, (request, send) => {
      if (request.method === 'blobs' && wanted.push(wire.wantedBlobs.decode(request.body).digests.length) === 3)
        return Promise.reject(new Error('the link broke'))
      return send()
    })
    await expect(b.member.mirroring.add('a')).rejects.toThrow('the link broke')
    expect(b.status().problems).toMatchObject([{ kind: 'mirror' }])
    const bringBack = await takeDown(a, [b])
    expect((await answer(c, 'SELECT * { ?x a:p1 ?y }')).missing).toEqual(['a'])
    const puts = []
    const { blobs } = b.member.mirroring.keeper.parts
    const put = blobs.put
    blobs.put = (...given) => puts.push(given) && put(...given)
    await bringBack()
    await eventually(() => expect(keptAt(b)).toMatchObject([{ state: 'current', triples: 600 }]))
    expect([wanted[1], puts.length < 600 - 250]).toEqual([256, true])
  })

  test('stands in for a peer that goes down in the middle of a query', async () => {
    const { a, b, c } = await mirrored({ a: many(200) })
    const COUNT = 'SELECT (COUNT(*) AS ?n) { ?x a a:Jug ; a:name ?l }'
    await ask(c, COUNT)
    intercept(b, a, (request, send) => (request.method === 'fetch' ? takeDown(a, [b]).then(() => send()) : send()))
    const { rows, missing, run } = await answer(c, COUNT)
    expect([rows[0][0].slice(0, 5), missing, run.warnings.length]).toEqual(['"200"', [], 1])
  })

  test('gives nothing to a peer that its origin has blocked', async () => {
    const { a, b, c } = await mirrored()
    await a.member.linkAdmin.block('c')
    await takeDown(a, [b])
    const { rows, missing } = await answer(c, VESSELS)
    expect([rows, missing]).toEqual([[], ['a']])
  })
})

describe('a keeper', () => {
  const FORGED = compress(wire.mirrorChunk.encode({ subjects: ['urn:forged'] }))
  const forgeChunks = (keeper) => {
    const { keeper: own } = keeper.member.mirroring
    const blobs = own.blobs.bind(own)
    own.blobs = async function* (...given) {
      for await (const blob of blobs(...given))
        yield Buffer.from(blob.bytes).includes('ns#j') && blob.bytes.length < 80 ? { deflated: FORGED } : blob
    }
  }

  test('can alter no triple', async () => {
    const { a, b, c } = await mirrored()
    await takeDown(a, [b])
    forgeChunks(b)
    const { rows, run } = await answer(c, VESSELS)
    expect([rows.flat().includes('<urn:forged>'), run.incomplete.message]).toEqual([
      false,
      expect.stringContaining('not what its origin signed'),
    ])
  })

  test('cannot make a copy look newer', async () => {
    const { a, b, c } = await mirrored()
    await takeDown(a, [b])
    const { keeper } = b.member.mirroring
    const { head, signature } = keeper.headOf(a.identity.id)
    keeper.headOf = () => ({
      signature,
      head: wire.mirrorHead.encode({ ...wire.mirrorHead.decode(head), time: Date.now() + 1 }),
    })
    expect((await answer(c, VESSELS)).run.incomplete.message).toContain('its mirror at b is not signed by it')
  })

  test('that fails is made up for by another', async () => {
    const { a, b, c, d } = await mirrored({ d: '' }, 'a-b b-c a-d d-c')
    await mirror(a, d)
    await takeDown(a, [b, d])
    forgeChunks(d)
    expect(await ask(c, VESSELS)).toEqual(ALL)
  })
})

describe('on the disk, a copy', () => {
  async function onDisk() {
    const dirs = await folders('a', 'b')
    const [a, b] = [await startPeer(dirs[0]), await startPeer(dirs[1])]
    await a.load([source(DATA.a, 'a.trig')])
    await link(b, a)
    await mirror(a, b)
    return { a, b, dirs, folder: join(dirs[1], 'mirrors', a.identity.id) }
  }

  test('outlasts a restart, and is mended if it is damaged', async () => {
    const { a, b, dirs, folder } = await onDisk()
    await Promise.all([a.stop(), b.stop()])
    let keeper = await startPeer(dirs[1])
    expect(await ask(keeper, VESSELS)).toEqual(['_:', 'a:j'])
    await keeper.stop()
    for (const name of readdirSync(folder)) writeFileSync(join(folder, name), '')
    keeper = await startPeer(dirs[1])
    expect((await answer(keeper, VESSELS)).run.incomplete.message).toContain('missing or damaged')
    const origin = await startPeer(dirs[0])
    await eventually(() => expect(keptAt(keeper)).toMatchObject([{ state: 'current' }]))
    await origin.stop()
    await eventually(async () => expect(await ask(keeper, VESSELS)).toEqual(['_:', 'a:j']))
  })

  test.each([
    ['leave is withdrawn', ({ a }) => a.member.mirroring.remove('b')],
    ['its keeper gives it up', ({ b }) => b.member.mirroring.remove('a')],
    ['the link is dropped', ({ a }) => a.member.linkAdmin.leave('b')],
    [
      'leave is withdrawn while its keeper is down',
      async (made) => {
        await made.b.stop()
        await made.a.member.mirroring.remove('b')
        made.b = await startPeer(made.dirs[1])
      },
    ],
  ])('goes when %s', async (_, change) => {
    const made = await onDisk()
    expect(existsSync(made.folder)).toBe(true)
    await change(made)
    await eventually(() => expect([existsSync(made.folder), keptAt(made.b)]).toEqual([false, []]))
  })
})
