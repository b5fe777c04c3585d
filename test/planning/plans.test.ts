import { describe, expect, test } from 'vitest'
import { planLines } from '../../packages/common/src/index.js'
import { describePlan } from '../../packages/peer/src/index.js'
import { wire } from '../../packages/proto/src/index.js'
import { ask, network, ns, parsed, source, startPeer, watchRequests } from '../support/peers.js'
import { times } from '../support/random.js'

const SIZE = 3_000
const lines = (line) => times(SIZE, line).join('\n')
const THINGS = lines(
  (n) =>
    `:t${n} a:code :c${n} ; a:shelf ${n % 100} ; a:serial ${n} ; a:kind :k${n % 5} ; a:name "n${n}" ; a:near :t${(2 * n + 1) % SIZE}, :t${(2 * n + 2) % SIZE} .`,
)

async function lonePeer() {
  const peer = await startPeer('a', { transport: 'memory' })
  await peer.load([source(THINGS)])
  return peer
}

/** How many triples a query's scans gave, which unlike its time is the same in every run. */
async function triplesRead(peer, text) {
  const { plan, rows } = await peer.explain(parsed(peer, text), {})
  const scans = planLines(plan).filter(({ step }) => step.operator === 'scan')
  return { rows, read: scans.reduce((total, { step }) => total + step.rows, 0) }
}

test('whatever its wording, a question reads about as many triples as its answer needs', async () => {
  const peer = await lonePeer()
  for (const [text, rows, most] of [
    ['SELECT * { ?x a:shelf 7 ; a:code ?c . ?y a:code ?d FILTER(?c = ?d) }', 30, 90],
    ['SELECT * { ?x a:shelf 7 ; a:serial ?n . ?y a:serial ?m FILTER(?m = ?n + 0.0) }', 30, 90],
    ['SELECT * { ?s a:name ?o FILTER(?s = :t5 || :t6 = ?s) }', 2, 2],
    ['SELECT * { ?s a:name ?o FILTER(STR(?s) = "http://things.example/t5") }', 1, 1],
    ['SELECT * { ?s a:name ?o FILTER(?o IN ("n1", "n2", "n3", "n4", "none")) }', 4, 4],
    ['SELECT * { ?x a:serial ?n OPTIONAL { ?x a:kind ?k } ?x a:shelf 7 }', 30, 90],
    ['SELECT * { ?x a:name ?l OPTIONAL { ?x a:serial ?n } FILTER(?n < 3) }', 3, 8],
    ['SELECT * { ?x a:serial ?n FILTER(?n >= 10 && ?n < 10 + 2) }', 2, 3],
    ['SELECT * { ?x a:serial ?n FILTER(?n IN (5, 7.0)) }', 2, 2],
    ['SELECT * { ?x a:serial ?n ; a:name ?l } ORDER BY DESC(?n) LIMIT 5', 5, 30],
    ['SELECT (MIN(?n) AS ?a) (MAX(?n) AS ?b) { ?x a:serial ?n }', 1, 10],
    [
      'SELECT * { :t5 a:kind ?k { SELECT ?x ?k (COUNT(*) AS ?n) { ?x a:kind ?k ; a:shelf 5 } GROUP BY ?x ?k } }',
      30,
      70,
    ],
    ['ASK { :t0 a:near+ ?end . ?end a:shelf [] }', 1, 10],
    ['ASK { :t0 a:near+ :t6 }', 1, 10],
  ]) {
    const found = await triplesRead(peer, text)
    expect(found.rows, text).toBe(rows)
    expect(found.read, text).toBeLessThanOrEqual(most)
  }
})

test('"none is greater" is compared with the greatest alone', async () => {
  const peer = await lonePeer()
  const text =
    'SELECT ?x { ?x a:kind ?k ; a:serial ?n FILTER NOT EXISTS { ?z a:kind ?k ; a:serial ?m FILTER(?m > ?n) } }'
  const { plan, rows } = await peer.explain(parsed(peer, text), {})
  expect([rows, planLines(plan).find(({ step }) => step.operator === 'extremes').step.rows]).toEqual([5, 5])
  const shared = planLines(plan).filter(({ step }) => step.operator === 'extremes' && step.runs > 0)
  expect(shared).toHaveLength(1)
})

test('the pages of an order with ties follow on from each other', async () => {
  const peer = await lonePeer()
  const page = (offset) =>
    ask(peer, `SELECT ?x { ?x a:shelf ?s OPTIONAL { ?x a:kind ?k } } ORDER BY ?s LIMIT 20 OFFSET ${offset}`)
  const rows = (await Promise.all(times(6, (at) => page(20 * at)))).flat()
  expect(new Set(rows).size).toBe(120)
})

describe('across peers', () => {
  const DATA = {
    a: ':t1 a:shelf 7 . a:Label a rdfs:Class . a:holds owl:inverseOf a:heldBy .',
    b: `b:name rdfs:subPropertyOf a:name ; rdfs:domain a:Named . ${lines((n) => `:t${n} b:name "n${n}" ; b:serial ${n} ; a:holds :h${n} .`)}`,
  }

  test('a plan says where its scans run, and asks for no facts', async () => {
    const { a } = await network(DATA, 'a-b', 'memory')
    const requests = watchRequests([a])
    const { plan } = await a.plan(
      parsed(a, 'SELECT ?l { ?x a:name ?l ; a:shelf 7 FILTER(STRLEN(?l) > 1) } LIMIT 3'),
      {},
    )
    expect(describePlan(plan).split('\n')).toEqual([
      'Estimate  At  Operator',
      '       1  a   scan ?x a:shelf 7',
      '       1  a   join by bind on ?x',
      '       1  b     scan ?x a:name ?l, given STRLEN(?l) > 1',
      '       1  a     filter STRLEN(?l) > 1',
      '       1  a   project ?l',
      '       1  a   slice limit 3',
      '',
    ])
    expect(requests.filter(({ method }) => method === 'fetch')).toEqual([])
  })

  test('a constant that another peer may have for most things is checked, and not fetched', async () => {
    const { a } = await network(
      { a: lines((n) => `:t${n} a:shelf ${n % 30} .`), b: lines((n) => `:t${n} b:status :open .`) },
      'a-b',
      'memory',
    )
    const { rows, peers } = await a.explain(parsed(a, 'SELECT * { ?x b:status :open ; a:shelf 7 }'), {})
    expect([rows, peers[0].rows]).toEqual([100, 100])
  })

  test('a filter goes to the holder, so only the triples that pass it come back', async () => {
    const { a } = await network(DATA, 'a-b', 'memory')
    for (const [text, rows] of [
      ['SELECT * { ?x a:name ?l FILTER(REGEX(?l, "^n12.$")) }', 10],
      ['SELECT * { ?x b:serial ?n FILTER(?n > 2990.5) }', 9],
      ['SELECT * { ?h a:heldBy ?x FILTER(STRENDS(STR(?x), "/t77")) }', 1],
      ['SELECT * { ?x ?p ?t FILTER(CONTAINS(?t, "n2999")) }', 2],
      ['SELECT * { ?x ?p ?t FILTER(CONTAINS(STR(?t), "#Label")) }', 1],
    ]) {
      const { plan, ...explanation } = await a.explain(parsed(a, text), {})
      expect(explanation.rows, text).toBe(rows)
      expect(plan.bytes, text).toBeGreaterThan(0)
      expect(plan.bytes, text).toBeLessThan(2_000)
    }
  })

  test('a filter on the object still finds the classes that pass it, even one that is a literal', async () => {
    const { a } = await network(
      { a: 'a:p rdfs:domain a:Vase . a:Vase rdfs:subClassOf "vase" .', b: ':x a:p :y .' },
      'a-b',
      'memory',
    )
    expect(
      await ask(a, 'SELECT * { ?s ?p ?t FILTER(?p = rdf:type || false) FILTER(CONTAINS(LCASE(STR(?t)), "vase")) }'),
    ).toEqual([':x rdf:type "vase"', ':x rdf:type a:Vase'])
    expect(await ask(a, 'SELECT * { ?s ?p ?t FILTER(CONTAINS(?t, "vase")) }')).toContain(':x rdf:type "vase"')
  })

  test('a peer that cannot apply a filter sends all the triples', async () => {
    const { a, b } = await network({ a: '', b: ':x b:name "x" . :y b:name "y" .' }, 'a-b', 'memory')
    const call = (name, ...args) => JSON.stringify({ type: 'call', name, args })
    const object = { type: 'term', node: '?o' }
    const count = async (filter) => {
      const options = { keep: 7, resourcesOnly: false, noted: false, literalsOnly: false, spans: [], filter }
      const scans = [{ subjects: [], predicates: [`${ns('b')}name`], objects: [], ...options }]
      const deadline = a.queries.deadlineFor({})
      const page = wire.page.decode(await a.member.messenger.request([b.identity.id], 'fetch', { scans }, { deadline }))
      return page.rows.flatMap(({ cells }) => cells).length / 3
    }
    expect(await count(call('=', object, { type: 'term', node: '"x"' }))).toBe(1)
    const faulty = [
      '{',
      'null',
      '['.repeat(60_000),
      call('later', object),
      call('contains', object),
      call('rand'),
      call('!', { type: 'term', node: 'no term' }),
    ]
    for (const filter of faulty) expect(await count(filter), filter.slice(0, 80)).toBe(2)
  })
})
