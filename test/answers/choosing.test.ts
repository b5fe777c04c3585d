import { describe, expect, test } from 'vitest'
import { wire } from '../../packages/proto/src/index.js'
import * as reference from '../support/saturation.js'
import {
  answer,
  ask,
  eventually,
  folders,
  isDown,
  link,
  network,
  source,
  startPeer,
  update,
  watchRequests,
} from '../support/peers.js'
import { comparable, turtle, world } from '../support/random-networks.js'
import { SEED, times } from '../support/random.js'

const { A, STRUCTURAL } = reference
const isAxiom = ([, predicate]) => predicate !== A && STRUCTURAL.includes(predicate)
const seeds = (count) => times(Number(process.env.CASES ?? count), (at) => SEED * 1000 + at)

async function started(seed) {
  const made = world(seed, 2 + (seed % 5))
  const texts = Object.fromEntries(made.names.map((at) => [at, turtle(made.data[at])]))
  return [made, await network(texts, made.links.map((pair) => pair.join('-')).join(' '), 'memory')]
}

/** One store with everyone's axioms, and the facts of some peers. */
function central(data, counted, entailment) {
  const stated = Object.entries(data).flatMap(([at, all]) => (counted.includes(at) ? all : all.filter(isAxiom)))
  return entailment === 'none' ? reference.distinct(stated) : reference.saturate(reference.distinct(stated))
}

function selecting(patterns) {
  const variables = [...new Set(patterns.flat().filter((node) => node[0] === '?'))]
  const rowsIn = (graph) => reference.solve(graph, patterns).map((row) => variables.map((variable) => row[variable]))
  return { text: `SELECT ${variables.join(' ')} { ${turtle(patterns)} }`, rowsIn }
}

describe('only and except', () => {
  test.each(seeds(3))("give what one store would with those facts and everyone's axioms (seed %i)", async (seed) => {
    const [{ names, data, query, pick, chance }, peers] = await started(seed)
    for (const patterns of times(25, query)) {
      const counted = names.filter(() => chance(0.5))
      const choice = chance(0.5) ? { only: counted } : { except: names.filter((name) => !counted.includes(name)) }
      const options = { ...choice, entailment: chance(0.2) ? 'none' : 'rdfs' }
      const [at, { text, rowsIn }] = [pick(names), selecting(patterns)]
      const { rows, missing } = await answer(peers[at], text, options)
      const where = `${text} at ${at} with ${JSON.stringify(options)}`
      expect(missing, where).toEqual([])
      expect(comparable(rows), where).toEqual(comparable(rowsIn(central(data, counted, options.entailment))))
    }
  })

  test('hold where joins and counts run at the peers that have the facts', async () => {
    const works = (name, count) =>
      times(count, (at) => `${name}:w${at} a pub:Work ; pub:title "${name}${at}" .`).join('\n')
    const peers = await network({ a: works('a', 100), b: works('b', 200), c: works('c', 400) }, 'b-a c-a', 'memory')
    const count = async (options) => {
      const { rows, missing } = await answer(
        peers.a,
        'SELECT (STR(COUNT(*)) AS ?n) { ?x a pub:Work ; pub:title ?t }',
        options,
      )
      return [...rows[0], ...missing]
    }
    expect(await count({})).toEqual(['"700"'])
    expect(await count({ except: ['b'] })).toEqual(['"500"'])
    expect(await count({ only: ['b', 'c'] })).toEqual(['"600"'])
    expect(await count({ except: ['a'], sources: true })).toEqual(['"600"', '"b, c"'])
    await peers.c.stop()
    await isDown(peers.a)
    expect(await count({})).toEqual(['"300"', 'c'])
    expect(await count({ except: ['c'] })).toEqual(['"300"'])
  })

  test("keep a left-out peer's OWL axioms, and its order of trust", async () => {
    const { a } = await network(
      {
        a: ':x a:in :y . :y a:in :z . :x a a:Jug {| sr:trust a:high |} .',
        b: `a:in a owl:TransitiveProperty ; owl:inverseOf b:has . :z a:in :w . a:high sr:above a:low .
            b:Vessel owl:unionOf (a:Jug b:Cup) . :cup a b:Cup .`,
      },
      'a-b',
      'memory',
    )
    const except = ['b']
    expect(await ask(a, 'SELECT * { :z ?p ?o }', { except })).toEqual(['b:has :x', 'b:has :y'])
    expect(await ask(a, 'SELECT * { :x a:in ?o }', { except })).toEqual([':y', ':z'])
    expect(await ask(a, 'SELECT * { ?x a b:Vessel }', { except, entailment: 'clu' })).toEqual([':x'])
    expect(await ask(a, 'SELECT * { ?x a a:Jug }', { except, trust: 'a:low' })).toEqual([':x'])
  })

  test('refuse a name that no peer has, and tell a local query nothing of the others', async () => {
    const { a } = await network({ a: ':x a a:Jug .', b: '', pub: '' }, 'a-b b-pub', 'memory')
    const query = 'SELECT * { ?x a a:Jug }'
    await expect(ask(a, query, { only: ['pup'] })).rejects.toThrow(/no peer is called "pup": there are pub, /)
    for (const name of ['pub', 'pup'])
      await expect(ask(a, query, { except: [name], local: true })).rejects.toThrow(
        new RegExp(`^this query reads one peer alone, so only and except cannot name "${name}"$`),
      )
    expect(await ask(a, query, { except: ['a'], local: true, entailment: 'none' })).toEqual([])
    expect(await ask(a, query, { only: [a.identity.id] })).toEqual([':x'])
  })
})

describe('a peer that is down', () => {
  test.each(seeds(4))('leaves an answer exact, or is named (seed %i)', async (seed) => {
    const [{ names, links, data, query, pick, chance, statement }, peers] = await started(seed)
    const down = pick(names)
    const up = names.filter((name) => name !== down)
    const queries = times(30, query)
    // What is cached before a write, or before the peer stops, must not be relied on afterwards.
    for (const patterns of queries.slice(0, 8)) await answer(peers[pick(up)], selecting(patterns).text)
    const come = times(3, () => statement(down)).filter((triple) => !triple.some((term) => term[0] === '_'))
    await update(peers[down], `INSERT DATA { ${turtle(come)} }`)
    data[down].push(...come)
    await peers[down].stop()
    for (const name of up)
      if (links.some((pair) => pair.includes(name) && pair.includes(down))) await isDown(peers[name])

    for (const patterns of queries) {
      const except = chance(0.4) ? [down] : undefined
      const [at, entailment, { text, rowsIn }] = [pick(up), chance(0.3) ? 'none' : 'rdfs', selecting(patterns)]
      const { rows, missing } = await answer(peers[at], text, { entailment, except })
      const where = `${text} at ${at} under ${entailment}, ${down} down, except ${except}`
      if (missing.length > 0) expect(missing, where).toContain(down)
      else expect(comparable(rows), where).toEqual(comparable(rowsIn(central(data, except ? up : names, entailment))))
    }
  })

  test.each(seeds(4))('changes no complete answer under OWL (seed %i)', async (seed) => {
    const [{ names, links, data, query, pick, chance }, peers] = await started(seed)
    const terms = Object.values(data).flat(2)
    const [properties, classes] = [/#r\d>/, /#C\d>/].map((kind) => [
      'pub:none',
      ...terms.filter((term) => kind.test(term)),
    ])
    for (const at of names) {
      const axiom = pick([
        `${pick(properties)} owl:inverseOf ${pick(properties)}`,
        `${pick(properties)} a owl:${pick(['Transitive', 'Symmetric', 'Reflexive'])}Property`,
        `${pick(classes)} owl:unionOf (${pick(classes)} ${pick(classes)})`,
        `${pick(classes)} owl:intersectionOf (${pick(classes)} ${pick(classes)})`,
      ])
      await update(peers[at], `INSERT DATA { ${axiom} }`)
    }
    const isLeaf = (name) => new Set(links.filter((pair) => pair.includes(name)).flat()).size === 2
    const down = names.find(isLeaf) ?? pick(names)
    const up = names.filter((name) => name !== down)
    const asked = times(30, () => [
      peers[pick(up)],
      selecting(query()).text,
      { entailment: chance(0.2) ? 'clu' : 'owl', except: chance(0.4) ? [down] : undefined },
    ])
    const before = []
    for (const each of asked) before.push(await answer(...each))
    await peers[down].stop()
    for (const name of up)
      if (links.some((pair) => pair.includes(name) && pair.includes(down))) await isDown(peers[name])
    for (const [at, each] of asked.entries()) {
      const { rows, missing } = await answer(...each)
      if (missing.length > 0) expect(missing, each[1]).toContain(down)
      else expect(comparable(rows), each[1]).toEqual(comparable(before[at].rows))
    }
  })

  const MUSEUMS = {
    a: 'pub:title rdfs:subPropertyOf a:name ; rdfs:domain pub:Work .',
    b: 'b:jug pub:title "Jug" ; pub:part [ pub:title "Lid" ] .',
    c: 'c:cup pub:title "Cup" ; c:label "Mug" . c:label rdfs:subPropertyOf a:caption .',
  }

  test.each(['a', 'b'])("does not spoil another's record, asked at %s", async (at) => {
    const peers = await network(MUSEUMS, 'b-a c-a', 'memory')
    await peers.c.stop()
    await isDown(peers.a)
    const asker = peers[at]
    expect(await ask(asker, 'SELECT * { b:jug ?p ?o }')).toEqual([
      'a:name "Jug"',
      'pub:part _:',
      'pub:title "Jug"',
      'rdf:type pub:Work',
    ])
    expect(await ask(asker, 'DESCRIBE b:jug')).toHaveLength(7)
    const page = 'SELECT ?n { VALUES ?x { b:jug } ?x a pub:Work OPTIONAL { ?x a:name ?n } }'
    expect(await ask(asker, page)).toEqual(['"Jug"'])
    expect(await ask(asker, 'SELECT ?n { ?x a:name ?n }', { except: ['c'] })).toEqual(['"Jug"', '"Lid"'])
    for (const spoilt of ['c:cup ?p ?o', '?x a:name ?n', '?x ?p "Cup"'])
      expect((await answer(asker, `SELECT * { ${spoilt} }`)).missing, spoilt).toEqual(['c'])
  })

  test('spoils an answer by its axioms, even if its facts are left out', async () => {
    const { a, c } = await network({ ...MUSEUMS, c: 'pub:part rdfs:subPropertyOf pub:has .' }, 'b-a c-a', 'memory')
    await c.stop()
    await isDown(a)
    for (const pattern of ['b:jug pub:has ?o', 'b:jug ?p ?o'])
      expect((await answer(a, `SELECT * { ${pattern} }`, { except: ['c'] })).missing).toEqual(['c'])
  })

  test(
    'is judged by a summary that was long in the making, after its neighbour restarts',
    { tags: 'slow' },
    async () => {
      const [homeOfA, homeOfB] = await folders('a', 'b')
      const [a, b] = [await startPeer(homeOfA), await startPeer(homeOfB)]
      await link(b, a)
      await a.load([source('a:jug pub:title "Jug" .')])
      await b.load([source(times(25_000, (at) => `b:cup${at} pub:title "Cup" .`).join('\n'))])
      await b.member.announcer.settled()
      await eventually(() => expect(a.member.directory.links.get(b.identity.id).profile.summary).not.toBe(''))
      await a.member.announcer.settled()
      await b.stop()
      await a.stop()
      const again = await startPeer(homeOfA)
      expect(await ask(again, 'SELECT ?o { a:jug ?p ?o }')).toEqual(['"Jug"'])
      expect((await answer(again, 'SELECT ?o { b:cup7 ?p ?o }')).missing).toEqual(['b'])
    },
  )

  test('is taken to have anything if it gave no summary', async () => {
    const { a, c } = await network(MUSEUMS, 'b-a c-a', 'memory')
    await c.stop()
    await isDown(a)
    delete a.member.directory.links.get(c.identity.id).profile.summary
    expect((await answer(a, 'SELECT * { b:jug ?p ?o }')).missing).toEqual(['c'])
  })
})

test('a record is fetched only from the peers that may have it, and from one that gains it', async () => {
  const peers = await network(
    { a: '', b: 'b:jug pub:title "Jug" .', c: 'c:cup pub:title "Cup" .' },
    'b-a c-a',
    'memory',
  )
  const requests = watchRequests([peers.a])
  expect(await ask(peers.a, 'SELECT ?o { b:jug ?p ?o }')).toEqual(['"Jug"'])
  expect(new Set(requests.filter(({ method }) => method === 'fetch').map(({ to }) => to))).toEqual(new Set(['b']))
  await update(peers.c, 'INSERT DATA { b:jug pub:title "Ewer" }')
  expect(await ask(peers.a, 'SELECT ?o { b:jug ?p ?o }')).toEqual(['"Ewer"', '"Jug"'])
})

test('a query on a day leaves alone a peer whose facts for the term all lie outside it', async () => {
  const years = (from, until) => `{| sr:from "${from}-01-01"^^xsd:date ; sr:until "${until}-12-31"^^xsd:date |}`
  const { a, b } = await network(
    {
      a: ':x pub:owner :ada . :x a pub:Loan .',
      b: `:x pub:owner :bo ${years(1900, 1950)} . :y a pub:Loan ${years(1900, 1950)} . :y a pub:Jug .`,
    },
    'a-b',
    'memory',
  )
  const [owners, loans] = ['SELECT ?o { :x pub:owner ?o }', 'SELECT ?x { ?x a pub:Loan }']
  const requests = watchRequests([a])
  expect(await ask(a, owners, { at: '1951-01-01' })).toEqual([':ada'])
  expect(await ask(a, loans, { during: '1960/1970' })).toEqual([':x'])
  expect(requests.filter(({ method }) => method === 'fetch')).toEqual([])
  expect(await ask(a, owners, { at: '1950-12-31' })).toEqual([':ada', ':bo'])

  await update(b, `INSERT DATA { :x pub:owner :cy ${years(1951, 1955)} }`)
  expect(await ask(a, owners, { at: '1951-01-01' })).toEqual([':ada', ':cy'])
  await update(b, 'DELETE { ?note sr:until ?day } WHERE { ?note rdf:reifies <<( :y a pub:Loan )>> ; sr:until ?day }')
  expect(await ask(a, loans, { during: '1960/1970' })).toEqual([':x', ':y'])

  await b.stop()
  await isDown(a)
  expect(await ask(a, owners, { at: '1956-01-01' })).toEqual([':ada'])
  expect((await answer(a, owners, { at: '1955-12-31' })).missing).toEqual(['b'])
})

describe('sources', () => {
  test.each(seeds(3))('names each peer whose facts alone give a matched triple (seed %i)', async (seed) => {
    const [{ names, data, query, pick }, peers] = await started(seed)
    const keysIn = (counted) => new Set(central(data, counted, 'rdfs').map(String))
    const [whole, ofAxioms, byPeer] = [central(data, names, 'rdfs'), keysIn([]), names.map((name) => keysIn([name]))]
    for (const patterns of times(25, query)) {
      const { text, rowsIn } = selecting(patterns)
      const result = await answer(peers[pick(names)], text, { entailment: 'rdfs', sources: true }).catch((error) => {
        expect(error.message).toMatch(/cannot follow axioms about rdf:type/)
      })
      if (result === undefined) continue
      const { rows, missing } = result
      expect(missing).toEqual([])
      expect(comparable(rows.map((row) => row.slice(0, -1))), text).toEqual(comparable(rowsIn(whole)))
      const variables = [...new Set(patterns.flat().filter((node) => node[0] === '?'))]
      for (const row of rows) {
        const triples = patterns.map((pattern) => pattern.map((node) => row[variables.indexOf(node)] ?? node))
        if (
          row.some((term) => term.startsWith('_:')) ||
          triples.some((each) => isAxiom(each) || ofAxioms.has(String(each)))
        )
          continue
        const expected = names.filter((_, at) => triples.some((each) => byPeer[at].has(String(each))))
        expect(row.at(-1), `${text}: ${row}`).toBe(`"${expected.join(', ')}"`)
      }
    }
  })

  const DATA = {
    a: `:x a a:Jug . :y a a:Jug . a:Jug rdfs:subClassOf a:Vessel . a:in a owl:TransitiveProperty . :x a:in :room .`,
    b: `:y a a:Jug {| sr:until "1999-12-31"^^xsd:date |} . :z a a:Vessel . :room a:in :house .`,
    c: ':x a:name "X" . :z a:name "Z" .',
  }

  test('goes through the operators', async () => {
    const { a } = await network(DATA, 'a-b b-c', 'memory')
    await update(a, 'INSERT DATA { GRAPH :private { :z a:price 9 } }')
    for (const [query, expected, options] of [
      ['?v { ?v a a:Vessel }', [':x "a"', ':y "a, b"', ':z "b"']],
      ['?v { ?v a a:Vessel }', [':x "a"', ':y "a"', ':z "b"'], { at: '2020-01-01' }],
      ['?v { ?v a a:Vessel }', [':x "a"', ':y "a"', ':z "b"'], { during: '2020/2021' }],
      ['?v { ?v a a:Vessel }', [':y "b"', ':z "b"'], { only: ['b'] }],
      ['?v { ?v a a:Jug }', [':x "a"', ':y "a"'], { local: true, entailment: 'none' }],
      ['?v { ?v a a:Jug OPTIONAL { ?v a:name ?n } }', [':x "a, c"', ':y "a, b"']],
      ['?v { { ?v a a:Jug } UNION { ?v a:name ?n } }', [':x "a"', ':x "c"', ':y "a, b"', ':z "c"']],
      ['DISTINCT ?v { { ?v a a:Jug } UNION { ?v a:name ?n } }', [':x "a, c"', ':y "a, b"', ':z "c"']],
      ['DISTINCT ?v { ?v a a:Vessel } ORDER BY DESC(?v) LIMIT 2', [':z "b"', ':y "a, b"']],
      ['?v { ?v a a:Vessel MINUS { ?v a:name ?n } }', [':y "a, b"']],
      ['?v { ?v a a:Vessel FILTER NOT EXISTS { ?v a:name ?n } }', [':y "a, b"']],
      ['?v { ?v a a:Vessel FILTER EXISTS { ?v a:name ?n } }', [':x "a, c"', ':z "b, c"']],
      ['?v { ?v a a:Vessel FILTER (?sources = "b") }', [':z "b"']],
      ['?v { ?v a:name ?n { SELECT DISTINCT ?v { ?v a a:Vessel } ORDER BY DESC(?v) LIMIT 1 } }', [':z "b, c"']],
      ['(STR(COUNT(*)) AS ?n) { ?v a a:Vessel }', ['"3" "a, b"']],
      ['(STR(COUNT(*)) AS ?n) { ?v a a:Cup }', ['"0" ""']],
      ['?c { ?v a ?c ; a:name ?n } GROUP BY ?c HAVING (COUNT(*) > 1)', ['a:Vessel "a, b, c"']],
      ['?o { :x a:in ?o }', [':house "a, b"', ':room "a"']],
      ['?o { :x a:in/a:in|a:name ?o }', ['"X" "c"', ':house "a, b"']],
      ['?v { ?v a:name ?n GRAPH ?g { ?v a:price ?p } }', [':z "a, c"']],
      ['?c { a:Jug rdfs:subClassOf ?c FILTER (?c != a:Jug) }', ['a:Vessel "a"']],
      ['?v { VALUES ?v { :x } }', [':x ""']],
    ])
      expect(await ask(a, `SELECT ${query}`, { sources: true, ...options }), query).toEqual(expected.toSorted())
    const { run, rows } = await answer(a, 'SELECT * { :z a ?sources }', { sources: true, annotate: true })
    expect(run.variables).toEqual(['sources', 'confidence', 'periods', 'trust', 'sources_'])
    expect(rows.map((row) => row.at(-1))).toEqual(['"b"'])
  })

  test('refuses by name what it cannot follow', async () => {
    const { a } = await network(DATA, 'a-b b-c', 'memory')
    for (const [query, reason, options] of [
      ['ASK { ?v a a:Jug }', /sources cannot be given for a query that has ASK/],
      ['SELECT * { :x a:in+ ?o }', /a property path with/],
      ['SELECT * { ?v a a:Jug BIND (EXISTS { ?v a:name ?n } AS ?has) }', /EXISTS inside an expression/],
      ['SELECT * { ?v a a:Jug }', /owl:sameAs/, { sameAs: true }],
      ['SELECT * { ?v a a:Jug }', /by cases/, { entailment: 'clu' }],
    ])
      await expect(ask(a, query, { sources: true, ...options })).rejects.toThrow(reason)
  })

  test('sends no private value to another peer', async () => {
    const peers = await network(DATA, 'a-b b-c', 'memory')
    await update(peers.a, 'INSERT DATA { GRAPH :private { :z a:price 9 } }')
    const sent = async () => {
      const requests = watchRequests([peers.a])
      await ask(peers.a, 'SELECT * { GRAPH :private { ?v a:price ?p } ?v a:name ?n }', { sources: true })
      return requests.filter(({ method }) => method === 'fetch').map(({ body }) => wire.fetch.decode(body).scans)
    }
    const before = await sent()
    await update(
      peers.a,
      'DELETE DATA { GRAPH :private { :z a:price 9 } } ; INSERT DATA { GRAPH :private { :x a:price 9 } }',
    )
    expect(before).not.toEqual([])
    expect(await sent()).toEqual(before)
  })
})
