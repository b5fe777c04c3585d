/** Searches as users meet them: limits, faults, joins, and the ways in. */
import { expect, test, vi } from 'vitest'
import { fileSource } from '../../packages/peer/src/files/sources.js'
import { describeExplanation } from '../../packages/peer/src/index.js'
import { readTicket } from '../../packages/peer/src/membership/tickets.js'
import { Channel } from '../../packages/transport/src/channel.js'
import { served } from '../support/http.js'
import {
  answer,
  ask,
  clauseFile,
  link,
  network,
  ns,
  parsed,
  prefixed,
  scratch,
  source,
  startPeer,
  update,
  watchRequests,
} from '../support/peers.js'
import { shell } from '../support/processes.js'
import { times } from '../support/random.js'

const short = ({ clauses }) => clauses.map((clause) => clause.join(' ').replace(/http:\/\/(\w+)\.example\/ns#/g, '$1:'))
const sessionsAt = (peer) => peer.member.createContext().caseRouter.cases.size

/** Each of `width` cases has `depth` implicates, so a:go has depth ** width of them. */
const explosive = (width, depth) => ({
  a: ['-a:go b:go a:stop'],
  b: [`-b:go ${times(width, (at) => `c:v${at}_0`).join(' ')}`],
  c: times(width, (at) => times(depth - 1, (step) => `-c:v${at}_${step} c:v${at}_${step + 1}`)).flat(),
})

const GALLERY = {
  a: 'a:Work rdfs:subClassOf [ owl:unionOf (a:Painting a:Sculpture) ] .',
  b: 'b:Canvas owl:disjointWith a:Sculpture . b:primed rdfs:domain b:Canvas .',
  c: ':x a a:Work, b:Canvas . :y a a:Work ; b:primed true . :z a a:Work . :w a a:Painting .',
}

test('under clu, a work that is no sculpture is a painting at every peer, and --explain says why', async () => {
  const peers = await network(GALLERY, 'a-b b-c')
  const query = 'SELECT ?x { ?x a a:Painting }'
  for (const peer of Object.values(peers)) {
    expect(await ask(peer, query, { entailment: 'clu' })).toEqual([':w', ':x', ':y'])
    expect(await ask(peer, query)).toEqual([':w'])
  }
  const text = describeExplanation(await peers.c.explain(parsed(peers.c, query), { entailment: 'clu' }))
  expect(text).toMatch(/\?x a b:Canvas . \?x a _:1\n/)
  expect(text).toMatch(/Rewritings of \?x a _:1\n(?: .*\n)* +since a:Work rdfs:subClassOf _:1 {2}\(a\)/)
  expect(text).not.toContain('conjunct')
  expect(text).toMatch(/owl:unionOf \(a:Painting a:Sculpture\) {2}\(a\)/)

  await update(peers.a, 'DELETE WHERE { ?cell rdf:first a:Sculpture }')
  expect(await ask(peers.c, query, { entailment: 'clu' })).toEqual([':w'])
  await Promise.all([peers.b.stop(), peers.c.stop()])
  expect(
    (await answer(peers.a, 'SELECT ?x { ?x a a:Sculpture }', { entailment: 'clu', timeout: 5 })).missing,
  ).toContain('b')
})

test('class operators and stated clauses cost an rdfs query no message', async () => {
  const peers = await network(
    {
      a: ':x a a:Work .',
      b: '[ owl:unionOf (a:Work c:Tool) ] owl:disjointWith pub:Idea .',
      c: ['-a:Work^d c:x pub:y'],
    },
    'a-b b-c c-a',
  )
  const requests = watchRequests(Object.values(peers))
  expect(await ask(peers.a, 'SELECT ?x { ?x a a:Work }')).toEqual([':x'])
  expect(requests).toEqual([])
})

test('a local clu query reasons with the peer alone, over disjoint unions and owl:Thing', async () => {
  const peer = await startPeer('a')
  await peer.load([
    source(
      'owl:Thing owl:disjointUnionOf (a:Alive a:Dead) . [ a owl:AllDisjointClasses ; owl:members (a:Dead a:Dancer) ] . a:Alive rdfs:subClassOf a:Any . a:Dead rdfs:subClassOf a:Any . :x a a:Dancer ; a:knows :y .',
    ),
  ])
  const options = { entailment: 'clu', local: true }
  expect(await ask(peer, 'SELECT ?x { ?x a a:Alive }', options)).toEqual([':x'])
  expect(await ask(peer, 'SELECT ?x { ?x a a:Any }', options)).toEqual([':x', ':y'])
})

test.each([
  [{ maxClauses: 500 }, 'max-clauses'],
  [{ maxMessages: 1 }, 'max-messages'],
  [{ timeout: 0.5, maxClauses: 2_000_000 }, 'timeout'],
])('past %o a search gives what it has, says so, and every peer lets go of it', async (limit, name) => {
  const peers = await network(explosive(8, 12), 'a-b b-c')
  const found = await peers.a.consequences('a:go', limit)
  expect(found).toMatchObject({ complete: false, missing: [{ kind: 'limit', name }] })
  expect(short(found)).toContain('a:stop b:go')
  await vi.waitFor(() => expect(Object.values(peers).map(sessionsAt)).toEqual([0, 0, 0]), 20_000)
})

test('targets and a greatest length prune the search itself', async () => {
  const { a } = await network(explosive(8, 12), 'a-b b-c')
  const target = ['a:', ...times(8, (at) => `c:v${at}_11`)]
  const found = await a.consequences('a:go', { target, maxClauses: 2_000 })
  expect(short(found)).toEqual(['a:go', `a:stop ${target.slice(1).join(' ')}`])
  expect(found.complete).toBe(true)
  const brief = await a.consequences('a:go', { maxLength: 2, maxClauses: 2_000 })
  expect([short(brief), brief.complete]).toEqual([['a:go', 'a:stop b:go'], true])
})

test('implicates come while the search runs, other queries are answered, and cancelling stops it', async () => {
  const peers = await network(explosive(8, 12), 'a-b b-c')
  const controller = new AbortController()
  const streamed = []
  const options = { signal: controller.signal, maxClauses: 2_000_000, onImplicate: (clause) => streamed.push(clause) }
  const search = peers.a.consequences('a:go', options)
  await vi.waitFor(() => expect(streamed.length).toBeGreaterThan(10), 20_000)
  expect(await ask(peers.b, 'SELECT ?x { ?x a b:Thing }')).toEqual([])
  expect(sessionsAt(peers.b)).toBe(1)
  controller.abort(new Error('enough'))
  await expect(search).rejects.toThrow('enough')
  await vi.waitFor(() => expect(Object.values(peers).map(sessionsAt)).toEqual([0, 0, 0]), 20_000)
})

test('two-literal clauses take one request on each link, however many paths there are', async () => {
  const layer = (from, to) => times(6, (x) => times(6, (y) => `-${from}:v${x} ${to}:v${y}`)).flat()
  const peers = await network({ a: layer('a', 'b'), b: layer('b', 'c'), c: layer('c', 'd'), d: [] }, 'a-b b-c c-d')
  const requests = watchRequests(Object.values(peers))
  expect((await peers.a.consequences('a:v0')).clauses).toHaveLength(19)
  expect(requests.map(({ from, to, method }) => `${from} ${method} ${to}`)).toEqual(['a ask b', 'b ask c', 'c ask d'])
})

test('a peer that is down is named, and a link that is down is gone round', async () => {
  const peers = await network({ a: ['-a:go b:x a:y'], b: ['-b:x c:x'], c: ['-c:x c:y c:z'], d: [] }, 'a-b b-c c-d d-a')
  const whole = short(await peers.a.consequences('a:go'))
  expect(whole).toContain('a:y c:y c:z')
  for (const [from, to] of [
    [peers.b, peers.c],
    [peers.c, peers.b],
  ])
    from.member.directory.links.get(to.identity.id).addresses = []
  peers.b.member.directory.links.get(peers.c.identity.id).channel.close('cut by the test')
  await vi.waitFor(() => expect(peers.c.status().links.down).toBe(1))
  await Promise.all(Object.values(peers).map(({ member }) => member.announcer.settled()))
  expect(await peers.a.consequences('a:go').then((found) => [short(found), found.missing])).toEqual([whole, []])
  await peers.c.stop()
  expect(await peers.a.consequences('a:go')).toMatchObject({ complete: false, missing: [{ name: 'c' }] })
})

test('a network that contradicts itself is told from an input that it refutes', async () => {
  const peers = await network({ a: ['-a:x b:y', '-a:x -b:y'], b: [] }, 'a-b')
  expect(await peers.a.consequences('a:x')).toMatchObject({ clauses: [[]], unsatisfiable: false, complete: true })
  await peers.b.load([fileSource(scratch().file('more.clauses', clauseFile(['a:x b:z', 'a:x -b:z'])))])
  expect(await peers.a.consequences('a:x')).toMatchObject({ clauses: [[]], unsatisfiable: true })
  expect(await peers.a.witnesses()).toMatchObject({ unsatisfiable: true })
})

const BAD = 'a:Painter rdfs:subClassOf b:Maker . b:Artisan rdfs:subClassOf a:Sculptor .'
const WARNING = {
  text: 'makes your a:Painter a subclass of your a:Sculptor',
  through: [
    { text: 'a:Painter rdfs:subClassOf b:Maker', statedBy: 'a' },
    { text: 'b:Maker rdfs:subClassOf c:Worker', statedBy: 'b' },
    { text: 'c:Worker rdfs:subClassOf b:Artisan', statedBy: 'c' },
    { text: 'b:Artisan rdfs:subClassOf a:Sculptor', statedBy: 'a' },
  ],
}

test('a dry run shows what a join then warns of, and leaves no trace', async () => {
  const { b } = await network(
    { b: 'b:Maker rdfs:subClassOf c:Worker .', c: 'c:Worker rdfs:subClassOf b:Artisan .' },
    'b-c',
  )
  const a = await startPeer('a')
  await a.load([source('a:Painter a rdfs:Class .')])
  const { ticket } = await b.invite()
  const preview = await a.preview(ticket, [source(BAD, 'bad.ttl')])
  expect(preview).toMatchObject({
    peer: { name: 'b' },
    statements: 2,
    witnesses: { complete: true, statements: [WARNING] },
  })
  expect([a.peers(), b.peers().map(({ name }) => name), a.status().axioms]).toEqual([[], ['c'], 0])

  expect((await a.join(ticket, [source(BAD, 'bad.ttl')])).witnesses.statements).toEqual([WARNING])
  expect((await a.witnesses({ explain: true })).statements).toEqual([WARNING])
  await expect((await startPeer('d')).preview(ticket, [])).rejects.toThrow('the ticket is not valid')
})

test("a join warns of what the mappings make of the inviter's terms too, and a guest can fetch no fact", async () => {
  const [a, b] = [await startPeer('a'), await startPeer('b')]
  await b.load([source('b:Cat owl:disjointWith b:Dog . :tom a b:Cat .')])
  const { stream, peer } = await a.member.connector.handshake.visit(
    readTicket((await b.invite()).ticket),
    a.member.stopping,
  )
  const channel = new Channel(
    stream,
    peer,
    () => undefined,
    () => undefined,
  )
  for (const method of ['fetch', 'census', 'announce']) {
    await expect(channel.call({ method, body: new Uint8Array() }, { deadline: { left: 5_000 } })).rejects.toMatchObject(
      { code: 'unsupported' },
    )
  }
  const { witnesses } = await link(a, b, 'a:Pet owl:equivalentClass b:Cat, b:Dog .')
  expect(witnesses.statements.map(({ text }) => text)).toEqual(
    expect.arrayContaining([
      'leaves your a:Pet unable to have any instances',
      "leaves b's b:Cat unable to have any instances",
    ]),
  )
})

test('/consequences gives JSON, or lines as they are found, and refuses a bad form by name', async () => {
  const { a } = await network(explosive(2, 2), 'a-b b-c')
  const { post } = await served(a)
  const clause = `<${ns('a')}go>`
  const whole = await (await post('/consequences', { clause })).json()
  expect([whole.clauses.length, whole.complete]).toEqual([6, true])
  const text = await (await post('/consequences', { clause }, { Accept: 'application/x-ndjson' })).text()
  const lines = text
    .trim()
    .split('\n')
    .map((stream) => JSON.parse(stream))
  expect(lines.pop().clauses).toEqual(whole.clauses)
  expect(lines.map((stream) => stream.clause).sort()).toEqual(whole.clauses.toSorted())

  const cut = await post('/consequences', { clause, 'max-clauses': 3 })
  expect([cut.status, cut.headers.get('somerdfs-missing'), (await cut.json()).complete]).toEqual([
    200,
    'max-clauses',
    false,
  ])
  for (const [form, cause] of [
    [{}, '"clause" is missing'],
    [{ clause: 'zz:x' }, '"zz:" is not declared'],
    [{ clause, 'max-length': -1 }, 'whole number'],
  ]) {
    const refusal = await post('/consequences', form)
    expect([refusal.status, await refusal.text()]).toEqual([400, expect.stringContaining(cause)])
  }
})

test(
  'the commands read clause files, keep them, and take a negated literal for an argument',
  { tags: 'slow' },
  async () => {
    const { dir, file } = scratch()
    const { ok, run } = shell(dir)
    await ok('init', 'a', '--namespace', ns('a'))
    file('f.cnf', 'c two clauses\np cnf 3 2\n-1 2 3 0\n-2 3 0\n')
    file('s.ttl', prefixed('a:paints rdfs:range a:Work .'))
    expect(await ok('load', 'a', 'f.cnf', 's.ttl')).toBe('Added 0 facts, 1 axiom, 2 clauses, 0 mappings.\n')
    expect(await ok('consequences', 'a', '-a:3', '--max-length', '1')).toBe(
      '-a:1\n-a:2\n-a:3\n# 3 implicates. Complete.\n',
    )
    expect(await ok('consequences', 'a', '-a:Work^r')).toBe('-a:Work^r\n-a:paints^p\n# 2 implicates. Complete.\n')
    expect(await ok('consequences', 'a', 'a:1', '--target', 'a:3', '--explain')).toMatch(
      /^a:3\n# {3}a:1 {2}at a, resolved with -a:1 a:2 a:3\n/,
    )
    expect(await run(['consequences', 'a', '-a:Work'])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('a:Work^d'),
    })
    expect(await run(['consequences', 'a', 'a:1', '--max-clauses', '1'])).toMatchObject({
      status: 3,
      stdout: expect.stringContaining('Cut short'),
    })
    expect(await ok('witnesses', 'a')).toMatch(/says nothing/)
    await ok('unload', 'a', 'f.cnf')
    expect(await ok('consequences', 'a', '-a:3')).toMatch(/1 implicate\./)
  },
)

test("a witness on a property's ends is put in words", async () => {
  const { a } = await network(
    { a: 'a:X owl:disjointWith a:Y . a:p rdfs:subPropertyOf b:q .', b: 'b:q rdfs:range a:X .' },
    'a-b',
  )
  const { statements } = await a.witnesses({ explain: true })
  expect(statements.map(({ text }) => text)).toContain('lets no object of your a:p be in your a:Y')
})
