/** Members and files that break the rules. The fuzzing is seeded: SEED moves it, and CASES scales it. */
// @module-tag slow
import { Readable } from 'node:stream'
import { gzipSync } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import { Deadline, InputError } from '../../packages/common/src/index.js'
import { readDocument } from '../../packages/formats/src/index.js'
import { newIdentity } from '../../packages/peer/src/folder/identity.js'
import { restore } from '../../packages/peer/src/folder/restore.js'
import { readManifest, Runtime } from '../../packages/peer/src/index.js'
import { readTicket } from '../../packages/peer/src/membership/tickets.js'
import { Malformed, MAX_MESSAGE_BYTES, wire } from '../../packages/proto/src/index.js'
import { parse } from '../../packages/sparql/src/index.js'
import { MessageStream } from '../../packages/transport/src/message-stream.js'
import { mirror, takeDown } from '../members/support.js'
import {
  answer,
  ask,
  clauseFile,
  eventually,
  folders,
  network,
  ns,
  prefixed,
  scratch,
  source,
  startPeer,
  update,
  watchRequests,
} from '../support/peers.js'
import { random, SEED, times } from '../support/random.js'

const CASES = Number(process.env.CASES ?? 150)
const MARKS = [
  ...'{}[]()<>"\'\\#@:;,.|^-&?_ \t\n\r\0%0',
  '\ud83d',
  '😀',
  '<<(',
  ')>>',
  '"""',
  '-1',
  '9'.repeat(30),
].map((mark) => Buffer.from(mark))

function mutated(bytes, dice) {
  let result = Buffer.from(bytes)
  for (let edits = 1 + dice.below(3); edits > 0; edits--) {
    const [at, other] = [dice.below(result.length + 1), dice.below(result.length + 1)]
    const [middle, skipped] = dice.pick([
      [Buffer.of(dice.below(256)), 1],
      [dice.pick(MARKS), dice.below(2)],
      [Buffer.of(0xff, 0xff, 0xff, 0xff, 0x0f), 1],
      [result.subarray(other, other + 40), 0],
      [Buffer.of(), dice.pick([1, 1, 8, result.length])],
    ])
    result = Buffer.concat([result.subarray(0, at), middle, result.subarray(at + skipped)])
  }
  return result
}

const DATA = {
  a: ':a a a:C . a:C rdfs:subClassOf [ owl:unionOf (b:X b:Y) ] .',
  b: 'b:C rdfs:subClassOf a:C . :b a b:C , pub:C . b:X owl:disjointWith c:C .',
  c: 'c:C rdfs:subClassOf b:C . :c a c:C .',
}
const ALL = 'SELECT ?x { ?x a a:C }'
const channelOf = (from, to) =>
  eventually(() => from.member.directory.links.get(to.identity.id).channel ?? Promise.reject(new Error('down')))
const call = (channel, method, body) => channel.call({ method, body }, { deadline: new Deadline(5_000) })

describe('a member that breaks the rules', () => {
  test('cannot crash or hang a peer with mangled requests, or spoil its answers for others', async () => {
    const peers = await network({ ...DATA, d: '' }, 'a-b b-c b-d', 'memory')
    const { a, b, d } = peers
    const newId = (await newIdentity({ name: 'e', namespaces: [] })).id
    const seen = watchRequests(Object.values(peers))
    await ask(a, 'SELECT * { ?x a b:Y . ?x ?p ?o }', { entailment: 'clu' })
    await a.consequences('a:C^d', { explain: true })
    await peers.c.load([source(':more a pub:Other . c:D rdfs:subClassOf b:C . [] owl:unionOf (b:X a:C) .', 'more.ttl')])
    await b.witnesses()
    await ask(a, 'ASK { ?x a b:Unheard }')
    await mirror(b, d)
    await update(d, 'INSERT DATA { GRAPH d:graph { d:C rdfs:subClassOf b:C } }')
    await d.share('d:graph', ['b'])
    await ask(b, ALL)
    await d.member.expulsions.expel(newId)
    const samples = Object.values(
      Object.fromEntries(seen.map((request) => [`${request.method} ${request.body.length % 3}`, request])),
    )
    // A keeper is told that its copy is stale only after a pause.
    expect(new Set(samples.map(({ method }) => method).filter((method) => method !== 'mirrorStale'))).toEqual(
      new Set([
        'ask',
        'census',
        'fetch',
        'lookup',
        'uncopied',
        'solve',
        'announce',
        'invalidate',
        'mentions',
        'mirror',
        'blobs',
        'grant',
        'outline',
      ]),
    )

    const dice = random(SEED)
    const link = d.member.directory.links.get(b.identity.id)
    for (let done = 0; done < CASES * 4; done++) {
      const { method, body } = dice.pick(samples)
      await d.member.connector.connect(link)
      const failure = await call(await channelOf(d, b), method, mutated(body, dice)).then(
        () => undefined,
        (error) => error,
      )
      expect(failure?.code, `seed ${SEED}, case ${done}, ${method}`).not.toBe('timeout')
    }
    await b.member.linkAdmin.leave('d')
    await eventually(async () => expect(await ask(a, ALL)).toEqual([':a', ':b', ':c']))
  })

  test('cannot crash or hang an asker with mangled replies', async () => {
    const { a, b } = await network(DATA, 'a-b b-c', 'memory')
    const dice = random(SEED)
    const { channel } = a.member.directory.links.get(b.identity.id)
    const genuine = channel.call.bind(channel)
    channel.call = async (request, callOptions) => {
      const reply = await genuine(request, callOptions)
      return dice.chance(0.5) ? mutated(reply, dice) : reply
    }
    for (let done = 0; done < CASES; done++) {
      await a.member.announcer.invalidations.invalidateAll()
      const { missing } = await answer(a, dice.pick([ALL, 'SELECT * { ?x a b:Y }', 'SELECT * { :b ?p ?o }']), {
        entailment: dice.pick(['rdfs', 'clu']),
        timeout: 20,
      })
      expect(missing, `seed ${SEED}, case ${done}`).not.toContain('timeout')
    }
  })

  test('cannot crash an asker, or have a row invented, by mangling what it then seals', async () => {
    const { a, b, c, d } = await network({ ...DATA, d: '' }, 'a-b b-c c-d', 'memory')
    await mirror(c, b)
    await update(d, 'INSERT DATA { GRAPH d:graph { b:Y rdfs:subClassOf d:C . :d a d:C } }')
    await d.share('d:graph', ['a'])
    await ask(a, ALL)
    await takeDown(c, [b, d])
    const [dice, { sealer }] = [random(SEED), b.member.messenger]
    const sometimes = (bytes) => (dice.chance(0.2) ? mutated(bytes, dice) : bytes)
    const sealReport = sealer.sealReport.bind(sealer)
    sealer.sealReport = (asker, wave, report) => sealReport(asker, wave, sometimes(report))
    const { channel } = a.member.directory.links.get(b.identity.id)
    const genuine = channel.call.bind(channel)
    channel.call = async (request, callOptions) => {
      const reply = await genuine(request, callOptions)
      return ['blobs', 'outline', 'copies'].includes(request.method) ? sometimes(reply) : reply
    }
    for (let done = 0; done < CASES; done++) {
      await a.member.announcer.invalidations.invalidateAll()
      const query = dice.pick([ALL, 'SELECT ?x { ?x a d:C }', 'SELECT ?x { ?x ?p c:C }'])
      const { rows, missing } = await answer(a, query, { timeout: 20 })
      expect(missing, `seed ${SEED}, case ${done}`).not.toContain('timeout')
      expect(rows.flat().filter((term) => !/^<http:\/\/\w+\.example\/(ns#)?[a-dA-Z]>$|^_:/.test(term))).toEqual([])
    }
  })

  test.each([
    ['a malformed frame', (channel) => channel.stream.send(Uint8Array.of(0xff, 0xff, 0xff))],
    ['a malformed request', (channel) => call(channel, 'ask', Uint8Array.of(0x0a, 0x7f))],
    [
      'an oversized message',
      (channel, pipes) => pipes.at(-1).send(Uint8Array.of(0x81, 0x80, 0x80, 0x80 | (MAX_MESSAGE_BYTES >> 21), 0x01)),
    ],
    [
      'requests without end',
      (channel) => Promise.all(times(25_000, () => call(channel, 'mentions', new Uint8Array()).catch(() => undefined))),
    ],
  ])('loses its connection for %s, and nothing more', async (_, offend) => {
    const { a, b, c } = await network(DATA, 'a-b b-c')
    b.member.messenger.serve(
      'mentions',
      (_request, { signal }) => new Promise((_resolve, reject) => signal.addEventListener('abort', reject)),
    )
    const [link, pipes] = [c.member.directory.links.get(b.identity.id), []]
    const dial = c.member.node.dial.bind(c.member.node)
    c.member.node.dial = async (...given) => pipes[pipes.push(await dial(...given)) - 1]
    b.member.directory.links.get(c.identity.id).addresses = []
    c.member.node.addresses = []
    link.channel.close('to dial afresh')
    const [channel, bystander] = [await channelOf(c, b), await channelOf(a, b)]
    await Promise.resolve(offend(channel, pipes)).catch(() => undefined)
    await eventually(() => expect(link.channel).not.toBe(channel))
    await eventually(async () => expect(await ask(a, ALL)).toEqual([':a', ':b', ':c']))
    expect(await channelOf(a, b)).toBe(bystander)
  })

  test("cannot forge another's card, or withdraw or add to another's mappings", async () => {
    const { a, b, c } = await network(DATA, 'a-b b-c')
    const genuine = b.member.directory.cards.get(b.identity.id)
    const card = wire.card.encode({ id: a.identity.id, name: 'a', version: 2 ** 45, owns: [ns('b')] })
    const signature = await c.identity.key.sign(Buffer.concat([Buffer.from('somerdfs-card:'), card]))
    await expect(
      call(await channelOf(c, b), 'announce', wire.announce.encode({ cards: [{ card, signature }] })),
    ).rejects.toThrow()
    expect([
      b.member.directory.cards.get(a.identity.id)?.version === 2 ** 45,
      b.member.directory.cards.get(b.identity.id),
    ]).toEqual([false, genuine])

    const mappings = [
      { subject: `${ns('b')}Z`, predicate: 'http://www.w3.org/2000/01/rdf-schema#subClassOf', object: `${ns('a')}C` },
    ]
    const ofOthers = () => [...b.member.directory.schema.statements()].filter(({ author }) => author.name !== 'c')
    const before = ofOthers()
    await eventually(async () =>
      call(await channelOf(c, b), 'announce', wire.announce.encode({ profile: { mappings } })),
    )
    expect([ofOthers(), b.peers().find(({ name }) => name === 'c').mappings.theirs]).toEqual([before, 0])
  })
})

test('an outsider that calls any method gets one fixed refusal, and then nothing', async () => {
  const { a } = await network(DATA, 'a-b b-c')
  const stranger = await startPeer('d')

  for (const first of [
    wire.hello.encode({ name: 'd' }),
    wire.hello.encode({ name: 'd', guest: true }),
    wire.frame.encode({ method: 'census' }),
  ]) {
    const stream = new MessageStream(
      await stranger.member.node.dial(a.identity.id, a.member.addresses, AbortSignal.timeout(10_000)),
    )
    stream.send(first)
    stream.send(wire.frame.encode({ method: 'census', id: 1, budgetMs: 1_000 }))
    const heard = []
    await expect(
      (async () => {
        for (;;) heard.push(Buffer.from(await stream.receive()).toString('latin1'))
      })(),
    ).rejects.toThrow()
    expect(heard.join('').replace(/[^ -~]/g, '')).toMatch(
      /^(.?the ticket is not valid there: it has been used, has expired, or was never issued)?$/,
    )
  }
})

test('every decoder takes any bytes, or says that they are malformed', () => {
  const dice = random(SEED)
  const sample = wire.fetch.encode({
    scans: [{ subjects: ['urn:a', 'urn:ab'], predicates: [], objects: ['"x"'], keep: 7, resourcesOnly: true }],
    cursor: 'c',
  })
  const refusals = Object.values(wire).flatMap((codec) =>
    times(CASES * 4, () => {
      try {
        return codec.decode(mutated(sample, dice)) && []
      } catch (error) {
        return error
      }
    }).flat(),
  )
  expect(refusals.length).toBeGreaterThan(0)
  expect(refusals.filter((error) => !(error instanceof Malformed))).toEqual([])
})

const read = (name, bytes, lenient = false) =>
  readDocument(
    { name, lenient, bytes: Readable.from([Buffer.from(bytes)]), baseIRI: 'http://base/', namespaces: ['urn:v:'] },
    { quad() {}, prefix() {} },
  )
const RDF = 'xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"'
const FILES = {
  'f.ttl': prefixed(':a :p [ :q (1 "two"@en) ] {| :by :b |} , <<( :s :p """x""" )>> .\n:g { :a a :C }'),
  'f.clauses': clauseFile(['-a:x <urn:y>^d # note', 'b:z']),
  'f.cnf': 'c x\np cnf 3 2\n-1 2 3 0\n-2 3 0\n',
  'f.sssom.tsv':
    '#curie_map:\n#  A: http://a/\nsubject_id\tpredicate_id\tobject_id\tconfidence\nA:1\tskos:exactMatch\tA:2\t0.5\n',
  'f.rdf': `<!DOCTYPE r [<!ENTITY e "http://e/">]><rdf:RDF ${RDF} xmlns="http://a/"><C rdf:about="&e;x"><p rdf:parseType="Collection"><C/></p><q xml:lang="en">t</q></C></rdf:RDF>`,
  'a.rdf': `<rdf:RDF ${RDF} xmlns="http://knowledgeweb.semanticweb.org/heterogeneity/alignment"><Alignment><map><Cell><entity1 rdf:resource="http://a/1"/><entity2 rdf:resource="http://a/2"/><relation>=</relation><measure>0.5</measure></Cell></map></Alignment></rdf:RDF>`,
  'f.jsonld':
    '{"@context": {"@vocab": "http://a/"}, "@id": "urn:x", "p": [{"@list": [1, "t"]}, {"@value": "v", "@language": "en"}]}',
}

async function expectOnlyRefusals(sample, use) {
  const dice = random(SEED)
  await use(Buffer.from(sample))
  for (let done = 0; done < CASES; done++) {
    const bytes = mutated(sample, dice)
    const error = await Promise.resolve()
      .then(() => use(bytes, dice))
      .then(
        () => undefined,
        (thrown) => thrown,
      )
    if (error !== undefined && !(error instanceof InputError))
      throw new Error(`${JSON.stringify(bytes.toString().slice(-400))} gave ${error.stack}`)
  }
}

describe('a mangled input is read, or refused as bad input', () => {
  test.each(Object.keys(FILES))('%s', (name) =>
    expectOnlyRefusals(FILES[name], (bytes, dice) => read(name, bytes, dice?.chance(0.5))),
  )
  test('a query', () =>
    expectOnlyRefusals(
      'PREFIX : <urn:> SELECT ?x (COUNT(*) AS ?n) { ?x :p/:q* [ a :C ] OPTIONAL { ?x :r "t"@en } FILTER(regex(?x, "a+") && ?n > 1) } GROUP BY ?x',
      (bytes) => parse(bytes.toString()),
    ))
  test('a ticket', async () =>
    expectOnlyRefusals((await (await startPeer('a')).invite()).ticket, (bytes) => readTicket(bytes.toString())))
  test('a network.json', () => {
    const { file } = scratch()
    return expectOnlyRefusals(
      '{"peers": [{"name": "a", "namespaces": ["urn:a:"], "files": [], "links": ["b"]}, {"name": "b", "files": []}]}',
      (bytes) => readManifest(file('n.json', bytes)),
    )
  })
  test('a backup', async () => {
    const [home] = await folders('a')
    const peer = await Runtime.start(home)
    const whole = Buffer.concat(await Readable.from(peer.backup()).toArray())
    await peer.stop()
    let count = 0
    await expectOnlyRefusals(whole, (bytes) =>
      restore(`${home}${count++}`, { name: 'b', bytes: Readable.from([bytes]) }),
    )
  })
})

test.each(
  [
    ['f.ttl', `<urn:a> <urn:p> ${'[ <urn:p> '.repeat(5_000)}`, 'line 1: the file is nested more than 4096 deep'],
    [
      'f.ttl',
      `<urn:a> <urn:p> ${'<<( <urn:a> <urn:p> '.repeat(40)} 1 ${')>> '.repeat(40)}.`,
      'line 1: triple terms are nested more than 12 deep',
    ],
    [
      'f.rdf',
      `<rdf:RDF ${RDF} xmlns="http://a/">${'<C><p>'.repeat(3_000)}`,
      'line 1: the file is nested more than 4096 deep',
    ],
    ['f.jsonld', `{"@id": "urn:a",\n${'"urn:p": {'.repeat(200)}`, 'line 2: the file is nested more than 128 deep'],
    [
      'f.ttl.gz',
      Buffer.concat(times(300, () => gzipSync(Buffer.alloc(2 ** 20, `#${'x'.repeat(2 ** 16 - 2)}\n`)))),
      'the gzip data expands over 300 times',
    ],
  ].map(([name, content, cause]) => [name, cause, content]),
)('%s is refused: %s', (name, cause, content) => expect(read(name, content)).rejects.toThrow(cause))

test('a runaway query is stopped at its limit, by name, while others are answered', async () => {
  const peer = await startPeer('a', { maxMemory: 8, maxRows: 1_000, maxQueries: 2 })
  await peer.load([source(times(300, (at) => `:t${at} a:p ${at} .`).join('\n'))])
  const product = '?a a:p ?b . ?c a:p ?d . ?e a:p ?f . ?g a:p ?h'
  for (const [query, limit] of [
    [`SELECT * { ${product} }`, 'max-rows'],
    [`SELECT * { ${product} } ORDER BY ?h`, 'max-memory'],
    [`SELECT (COUNT(*) AS ?n) { SELECT DISTINCT * { ${product} } }`, 'max-memory'],
    [`SELECT (COUNT(*) AS ?n) { ${product} } GROUP BY ?a ?c ?e ?g`, 'max-memory'],
    [`SELECT (GROUP_CONCAT(?h) AS ?n) { ${product} }`, 'max-memory'],
    [
      `ASK { BIND("x" AS ?v0) ${times(40, (at) => `BIND(CONCAT(?v${at}, ?v${at}) AS ?v${at + 1})`).join(' ')} }`,
      'max-memory',
    ],
  ]) {
    expect((await answer(peer, query)).missing, query).toEqual([limit])
  }

  const endless = () => answer(peer, `SELECT (COUNT(*) AS ?n) { ${product} }`, { timeout: 3 })
  const first = endless()
  expect(await ask(peer, 'SELECT ?n { :t7 a:p ?n }')).toHaveLength(1)
  expect(peer.queries.running).toBe(1)
  const second = endless()
  await expect(ask(peer, 'ASK {}')).rejects.toThrow('running 2 queries already')
  expect((await Promise.all([first, second])).map(({ missing }) => missing)).toEqual([['timeout'], ['timeout']])
  expect(() => peer.parse(`ASK ${'{'.repeat(200)}${'}'.repeat(200)}`)).toThrow(
    'line 1, column 133: brackets are nested more than 128 deep',
  )
})
