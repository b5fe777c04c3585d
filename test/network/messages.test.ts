import { expect, test } from 'vitest'
import { SharedCacheLimit } from '../../packages/federation/src/reformulation/search-cache.js'
import { wire } from '../../packages/proto/src/index.js'
import { answer, ask, link, network, ns, source, startPeer, update, watchRequests } from '../support/peers.js'
import { random, SEED, times } from '../support/random.js'
import { A, EQC, RNG, saturate, SC, solve, SP } from '../support/saturation.js'

test(
  'in a 200-peer small world full of cycles, no literal crosses a link twice in one direction',
  { tags: 'slow', timeout: 300_000 },
  async () => {
    const { below, chance, pick } = random(SEED)
    const size = 200
    const term = (peer, kind) => `<${ns(`p${peer}`)}${kind}${below(3)}>`
    const edges = times(size, (at) =>
      [1, 2, 3].map((step) => [at, step > 1 && chance(0.1) ? below(size) : (at + step) % size]),
    )
      .flat()
      .filter(([a, b]) => a !== b)
    const data = times(size, (at) => [
      [`<urn:thing:${at}>`, A, `<${ns(`p${at}`)}C0>`],
      [`<urn:thing:${at}>`, term(at, 'r'), `<urn:other:${at}>`],
      [term(at, 'r'), RNG, term(at, 'C')],
    ])
    for (const [a, b] of edges) {
      data[a].push([`<${ns(`p${a}`)}C0>`, EQC, `<${ns(`p${b}`)}C0>`], [term(a, 'C'), SC, term(b, 'C')])
      data[pick([a, b])].push([term(b, 'r'), SP, term(a, 'r')])
    }
    const texts = data.map((triples, at) => [`p${at}`, triples.map((triple) => `${triple.join(' ')} .`).join('\n')])
    const peers = await network(Object.fromEntries(texts), edges.map(([a, b]) => `p${a}-p${b}`).join(' '), 'memory')
    const requests = watchRequests(Object.values(peers))

    const pattern = ['?x', A, `<${ns('p0')}C0>`]
    const { rows, missing } = await answer(peers.p0, `SELECT ?x { ${pattern.join(' ')} }`)
    const relevant = data.flat()
    const classes = new Set([pattern[2]])
    for (const upper of classes) {
      for (const [s, p, o] of relevant) {
        if (o === upper && (p === SC || p === EQC)) classes.add(s)
        if (s === upper && p === EQC) classes.add(o)
      }
    }
    // Saturating 200 equivalent classes is slow, so the reference gets them as direct subclasses of the one asked.
    const flattened = [
      ...relevant.filter(([, p]) => p !== SC && p !== EQC),
      ...[...classes].map((each) => [each, SC, pattern[2]]),
    ]
    expect(missing).toEqual([])
    expect(rows.flat().sort()).toEqual(
      solve(saturate(flattened), [pattern])
        .map((row) => row['?x'])
        .sort(),
    )

    const crossings = requests
      .filter(({ method }) => method === 'ask')
      .flatMap(({ from, to, body }) => {
        const { literals, detours } = wire.ask.decode(body)
        return [...literals, ...detours.flatMap((detour) => detour.literals)].map(
          (literal) => `${from} ${to} ${literal}`,
        )
      })
    expect(new Set(crossings.map((crossing) => crossing.split(' ')[1])).size).toBeGreaterThanOrEqual(size - 1)
    expect(new Set(crossings).size).toBe(crossings.length)
    expect(new Set(requests.map(({ method }) => method))).toEqual(new Set(['ask', 'fetch', 'bundle']))
  },
)

const CHAIN = {
  a: ':1 a a:C . a:Other rdfs:subClassOf a:Else .',
  b: 'b:C rdfs:subClassOf a:C .',
  c: 'c:C rdfs:subClassOf b:C . :3 a c:C .',
  d: 'd:C rdfs:subClassOf c:Unrelated . :4 a d:C .',
}

test('a query reaches only the peers that matter, and the second time costs no reformulation', async () => {
  const peers = await network(CHAIN, 'a-b b-c c-d')
  const requests = watchRequests(Object.values(peers))
  const sent = () => requests.splice(0).map(({ from, to, method }) => `${from}→${to} ${method}`)

  expect(await ask(peers.a, 'SELECT * { ?x a a:C }')).toEqual([':1', ':3'])
  expect(sent()).toEqual(['a→b ask', 'b→c ask', 'a→b fetch', 'b→c fetch'])
  await update(peers.c, 'INSERT DATA { c:5 a c:C }')
  await ask(peers.a, 'SELECT * { ?x a a:C }')
  sent()
  // Its summary covers its whole namespace by now, so a further thing there is no news.
  await update(peers.c, 'INSERT DATA { c:6 a c:C }')
  expect(await ask(peers.a, 'SELECT * { ?x a a:C }')).toEqual([':1', ':3', 'c:5', 'c:6'])
  expect(sent()).toEqual(['a→b fetch', 'b→c fetch'])
})

test('peers that share a process share a bound on reformulations, and the latest keeps its own', async () => {
  const cacheLimit = new SharedCacheLimit(16) // A search for Few weighs 7, so there is room for two.
  const [a, b, c, d] = await Promise.all(['a', 'b', 'c', 'd'].map((name) => startPeer(name, { cacheLimit })))
  const kinds = (upper, count) => times(count, (at) => `a:${upper}${at} rdfs:subClassOf a:${upper} .`).join(' ')
  await a.load([source(`${kinds('Few', 5)} ${kinds('Many', 40)} :1 a a:Few0, a:Many0 .`)])
  for (const peer of [b, c, d]) await link(peer, a)
  const requests = watchRequests([b, c, d])
  const reformulates = async (peer, kind) => {
    expect(await ask(peer, `SELECT * { ?x a a:${kind} }`)).toEqual([':1'])
    return requests.splice(0).some(({ method }) => method === 'ask')
  }
  const steps = [
    [b, 'Few', true],
    [c, 'Few', true],
    [b, 'Few', false],
    [c, 'Few', false],
    [d, 'Few', true],
    [c, 'Few', false],
    [b, 'Few', true],
    [b, 'Many', true],
    [b, 'Many', false],
    [b, 'Few', false],
    [d, 'Few', true],
  ]
  for (const [peer, kind, expected] of steps) expect(await reformulates(peer, kind)).toBe(expected)
})

test("no peer keeps more of the schema than its own and its links' mappings, and owned terms need no cards", async () => {
  const { a } = await network(CHAIN, 'a-b b-c c-d')
  await ask(a, 'SELECT * { ?s ?p ?o }')
  expect(
    a
      .clauses()
      .clauses.flat()
      .filter((literal) => /\/\/[cd]\./.test(literal)),
  ).toEqual([])
  expect(a.status().triples.shared).toBe(2)
  expect(a.member.directory.cards.all()).toEqual([])
})

test('a join sends its bindings in batches, and reads a large relation in pages', { tags: 'slow' }, async () => {
  const size = 20_000
  const peers = await network(
    {
      a: times(size, (at) => `:s${at} a:p :m${at} .`).join('\n'),
      b: `b:q rdfs:subPropertyOf a:q . ${times(5 * size, (at) => `:m${at} b:q ${at} .`).join('\n')}`,
    },
    'a-b',
  )
  const requests = watchRequests([peers.a])
  const fetches = () =>
    requests
      .splice(0)
      .filter(({ method }) => method === 'fetch')
      .map(({ body }) => wire.fetch.decode(body))

  const { rows, run } = await answer(peers.a, 'SELECT * { ?s a:p ?m . ?m a:q ?n }')
  expect(rows).toHaveLength(size)
  expect(fetches().length).toBeLessThanOrEqual(4)
  expect(run.context.contributions.get(peers.b.identity.id).rows).toBe(size)

  expect((await answer(peers.a, 'SELECT * { ?m a:q ?n }')).rows).toHaveLength(5 * size)
  expect(fetches().length).toBeGreaterThan(4)
  expect((await answer(peers.a, 'SELECT * { ?m a:q ?n } LIMIT 3')).rows).toHaveLength(3)
  expect(fetches().filter(({ close }) => !close).length).toBeLessThanOrEqual(2)
})

test('nothing of a private graph is sent to another peer, not even to join with', async () => {
  const peers = await network({ a: '', b: times(50, (at) => `:t${at} b:p ${at} . :t${at} a b:C .`).join('\n') }, 'a-b')
  await update(peers.a, 'INSERT DATA { GRAPH :g { :t7 a:is b:Secret . :secret a:is b:C } }')
  const requests = watchRequests(Object.values(peers))

  expect(await ask(peers.a, 'SELECT ?n { GRAPH :g { ?x a:is ?c } ?x b:p ?n }')).toEqual(['"7"^^xsd:integer'])
  expect(await ask(peers.a, 'SELECT ?y { GRAPH ?g { ?x a:is ?c } ?y a ?c }')).toHaveLength(50)
  const sent = requests.map(({ body }) => Buffer.from(body).toString()).join()
  expect(sent).toContain(`${ns('b')}p`)
  expect(sent).not.toMatch(/secret|example\/t7/i)
  expect(await ask(peers.b, 'SELECT * { ?x a:is ?y }')).toEqual([])
  expect(await ask(peers.b, 'SELECT * { GRAPH ?g { ?s ?p ?o } }')).toEqual([])
})
