import oxigraph from 'oxigraph'
import { describe, expect, test } from 'vitest'
import { wire } from '../../packages/proto/src/index.js'
import { answer, ask, network, ns, update, watchRequests } from '../support/peers.js'
import { random, SEED, times } from '../support/random.js'
import { A, DOM, saturate, SC, SP } from '../support/saturation.js'

const NAMES = ['a', 'b', 'c']
const thing = (number) => `<http://things.example/${number}>`

/** Three vocabularies, mapped in a chain, and random queries over them with every operator nested in every other. */
function world(seed) {
  const { below, chance, pick } = random(seed)
  const term = (peer, kind) => `<${ns(peer)}${kind}${below(2)}>`
  const data = Object.fromEntries(
    NAMES.map((peer, at) => {
      const other = NAMES[at - 1] ?? peer
      const facts = times(9, () =>
        chance(0.3) ? [thing(below(6)), A, term(peer, 'C')] : [thing(below(6)), term(peer, 'r'), thing(below(6))],
      )
      const axioms = [
        [term(peer, 'r'), SP, term(other, 'r')],
        [term(peer, 'C'), SC, term(other, 'C')],
        [term(peer, 'r'), DOM, term(other, 'C')],
      ]
      return [peer, [...facts, ...axioms]]
    }),
  )

  const variable = () => pick(['?w', '?x', '?y', '?z'])
  const property = () => term(pick(['a', 'a', 'b', 'c']), 'r')
  const path = () =>
    pick([`${property()}+`, `${property()}/${property()}`, `(${property()}/^${property()})+`, `^${property()}`])
  const leaf = () =>
    pick([
      () => `${variable()} ${property()} ${variable()} .`,
      () => `${variable()} ${property()} ${chance(0.3) ? thing(below(6)) : variable()} .`,
      () => `${variable()} a ${term(pick(NAMES), 'C')} .`,
      () => `${variable()} ${path()} ${variable()} .`,
      () => `?x ${property()} ?y . ?y ${property()}${pick('*?')} ?z .`,
      () => `VALUES ${variable()} { ${thing(below(6))} ${thing(below(6))} ${chance(0.3) ? 'UNDEF' : ''} }`,
    ])()
  const condition = () =>
    pick([
      `!BOUND(${variable()})`,
      `STR(${variable()}) < STR(${variable()})`,
      `${variable()} != ${thing(below(6))}`,
      `${pick(['', 'NOT'])} EXISTS { ${variable()} ${property()} ${variable()} FILTER(${variable()} != ${thing(below(6))}) }`,
    ])
  // Oxigraph reads OPTIONAL { { … FILTER … } } without the inner braces, and SPARQL 1.1 does not.
  const sealed = (text) => (/^\{.*FILTER.*\}$/.test(text) ? `{ SELECT * { ${text} } }` : text)
  let fresh = 0
  const group = (depth) => {
    if (depth === 0) return leaf()
    const inner = () => group(below(depth))
    const key = variable()
    return pick([
      () => `{ ${inner()} } { ${inner()} }`,
      () => `{ ${inner()} } UNION { ${inner()} }`,
      () => `${inner()} OPTIONAL { ${sealed(inner())} }`,
      () => `${inner()} OPTIONAL { ${sealed(inner())} FILTER(${condition()}) }`,
      () => `${inner()} MINUS { ${inner()} }`,
      () => `{ ${inner()} FILTER(${condition()}) }`,
      () => `{ ${inner()} BIND(COALESCE(${variable()}, ${variable()}) AS ?b${fresh++}) }`,
      () => `${leaf()} { SELECT DISTINCT ${key} { ${inner()} } }`,
      () => `${leaf()} { SELECT ${key} (COUNT(*) AS ?n${fresh++}) { ${inner()} } GROUP BY ${key} }`,
    ])()
  }
  return { data, pick, query: () => `SELECT * { ${group(3)} }` }
}

const turtle = (triples) => triples.map((triple) => `${triple.join(' ')} .`).join('\n')

test.each(times(Number(process.env.CASES ?? 6), (at) => SEED * 1000 + at))(
  'every operator over a network gives what Oxigraph does on the saturated whole (seed %i)',
  async (seed) => {
    const { data, pick, query } = world(seed)
    const peers = await network(
      Object.fromEntries(NAMES.map((name) => [name, turtle(data[name])])),
      'a-b b-c',
      'memory',
    )
    const store = new oxigraph.Store()
    store.load(turtle(saturate(Object.values(data).flat())), { format: 'text/turtle' })

    let total = 0
    for (const text of times(60, query)) {
      const { rows, missing, run } = await answer(peers[pick(NAMES)], text)
      const expected = store.query(text).map((row) => run.variables.map((name) => row.get(name)?.toString() ?? ''))
      expect(missing).toEqual([])
      expect(rows.map(String).sort(), text).toEqual(expected.map(String).sort())
      total += rows.length
    }
    expect(total).toBeGreaterThan(100)
  },
)

test('no operator makes a request for each row', async () => {
  const size = 12_000
  const lines = (count, line) => times(count, line).join('\n')
  const peers = await network(
    {
      a: lines(size, (at) => `:s${at} a:next :m${at} .`),
      b: `b:next rdfs:subPropertyOf a:next . ${lines(size / 2, (at) => `:m${2 * at} b:next :e${at} .`)}`,
      c: `c:next rdfs:subPropertyOf b:next . ${lines(size / 4, (at) => `:e${at} c:next :end .`)} ${lines(500, (at) => `:k${at} c:then :k${at + 1} .`)}`,
    },
    'a-b b-c',
  )
  const requests = watchRequests([peers.a])
  const starts = '?s a:next ?m FILTER(STRSTARTS(STR(?s), "http://things.example/s"))'
  for (const [pattern, count] of [
    [`{ ${starts} } OPTIONAL { ?m b:next ?e }`, size],
    [`{ ${starts} } FILTER NOT EXISTS { ?m b:next ?e FILTER(?e != ?s) }`, size / 2],
    [`{ ${starts} } MINUS { ?m b:next [] }`, size / 2],
    [`{ ${starts} } { ?m b:next ?e } UNION { ?m c:next ?e }`, size / 2],
    [`{ ${starts} } ?s a:next+ :end`, size / 4],
    [':k0 c:then* ?k', 501],
  ]) {
    expect(await ask(peers.a, `SELECT (COUNT(*) AS ?n) { ${pattern} }`), pattern).toEqual([`"${count}"^^xsd:integer`])
    expect(requests.splice(0).length, pattern).toBeLessThan(40)
  }
})

describe('across peers', () => {
  const DATA = {
    a: ':x a:knows :y {| a:since 2001 |} . :y a:name "Y" .',
    b: 'b:met rdfs:subPropertyOf a:knows . :x b:met :y . :y b:met [ a:name "Z" ] .',
  }

  test('a fact that two peers hold counts once', async () => {
    const { a } = await network(DATA, 'a-b')
    expect(await ask(a, 'SELECT (COUNT(*) AS ?n) { :x a:knows ?y }')).toEqual(['"1"^^xsd:integer'])
  })

  test('annotations and triple terms match, and can be made', async () => {
    const { b } = await network(DATA, 'a-b')
    expect(await ask(b, 'SELECT ?o ?t { ?s a:knows ?o {| a:since ?t |} }')).toEqual([':y "2001"^^xsd:integer'])
    expect(await ask(b, 'SELECT ?s { ?r rdf:reifies <<( ?s a:knows ?s )>> }')).toEqual([])
    expect(await ask(b, 'CONSTRUCT { :it a:says <<( ?o a:knows :x )>> } { << :x a:knows ?o >> a:since [] }')).toEqual([
      ':it a:says <<( :y a:knows :x )>>',
    ])
  })

  test("DESCRIBE follows another peer's blank nodes", async () => {
    const { a } = await network(DATA, 'a-b')
    expect(await ask(a, 'DESCRIBE :y')).toEqual([':y a:knows _:', ':y a:name "Y"', ':y b:met _:', '_: a:name "Z"'])
  })

  test('the message warns when a missing peer can make rows wrong', async () => {
    const { a, b } = await network(DATA, 'a-b')
    await b.stop()
    const message = async (text) => (await answer(a, text)).run.incomplete.message
    expect(await message('SELECT * { ?s a:name ?n FILTER NOT EXISTS { ?s a:knows [] } } LIMIT 1')).toContain(
      'can make rows wrong',
    )
    expect(await message('SELECT * { ?s a:knows ?o }')).not.toContain('wrong')
  })

  test("an update reads and changes the peer's own triples, unless told to read the network", async () => {
    const { a, b } = await network(DATA, 'a-b')
    const copy = 'INSERT { GRAPH :g { ?s a:copy ?o } } WHERE { ?s a:knows ?o }'
    expect(await update(a, copy)).toMatchObject({ added: 1 })
    expect(await update(a, copy, { network: true })).toMatchObject({ added: 1 })
    expect(await update(a, 'DELETE { ?s b:met ?o } WHERE { ?s b:met ?o }', { network: true })).toMatchObject({
      removed: 0,
    })
    // The copy of b's blank node is a's own, and no longer b's.
    expect(await ask(a, 'SELECT ?n { GRAPH :g { :y a:copy ?o } ?o a:name ?n }')).toEqual([])

    await b.stop()
    await expect(update(a, `DROP ALL ; ${copy}`, { network: true })).rejects.toThrow('peer b')
    await expect(update(a, 'DROP DEFAULT ; MOVE :absent TO :g')).rejects.toThrow('no graph')
    expect(a.status().triples).toEqual({ shared: 4, private: 2 })
  })

  test('a private value is not sent as the start of a path, or into EXISTS', async () => {
    const peers = await network(DATA, 'a-b')
    const requests = watchRequests(Object.values(peers))
    const rest = 'FILTER NOT EXISTS { ?s a:knows [] } OPTIONAL { ?y a:knows+ ?z }'
    async function fetchesWith(value, rows) {
      await update(peers.a, `CLEAR NAMED ; INSERT DATA { GRAPH :g { :secret a:is ${value} } }`)
      expect(
        await ask(peers.a, `SELECT ?z { GRAPH :g { ?s a:is ?y } ?s a:knows* ?t ${rest} }`, { quiet: true }),
      ).toEqual([])
      expect(await ask(peers.a, `SELECT ?z { GRAPH :g { ?s a:is ?y } ${rest} }`)).toEqual(rows)
      expect(requests.map(({ body }) => Buffer.from(body).toString()).join()).not.toContain('secret')
      const fetches = requests.splice(0).filter(({ method }) => method === 'fetch')
      return new Set(
        fetches
          .map(({ body }) => wire.fetch.decode(body))
          .map(({ scans, subplan }) => JSON.stringify([scans, subplan])),
      )
    }
    // Requests may name things that the shared graphs have in common, but the private value changes none of them.
    expect(await fetchesWith(':y', ['_:'])).toEqual(await fetchesWith(':unknown', ['']))
  })
})

test('a regular expression that would backtrack for years is answered', async () => {
  const { a } = await network({ a: `:x a:says "${'a'.repeat(60)}!" .`, b: '' }, 'a-b')
  expect(await ask(a, 'ASK { ?x a:says ?text FILTER regex(?text, "^(a+)+$") }')).toHaveLength(0)
  expect(await ask(a, 'ASK { ?x a:says ?text FILTER regex(?text, "^a+!$") }')).toHaveLength(1)
})
