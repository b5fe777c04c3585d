/** The reasons for a row, and what would follow from a mapping. */
import { describe, expect, test } from 'vitest'
import { Chase } from '../../simulations/src/chase.js'
import { ontologyWorld, selecting, triplesIn } from '../support/ontologies.js'
import { answer, ask, network, parsed, prefixed, scratch, source } from '../support/peers.js'
import { shell } from '../support/processes.js'
import { SEED, times } from '../support/random.js'

const WORLD = {
  a: `a:Painter rdfs:subClassOf a:Artist , [ owl:onProperty a:made ; owl:someValuesFrom a:Work ] . a:in a owl:TransitiveProperty .
    a:Work owl:equivalentClass [ owl:unionOf (a:Flat a:Solid) ] . :giverny a:in :eure . GRAPH :notes { :monet a:rank 1 }`,
  b: `b:Oil rdfs:subClassOf a:Painter . b:holds owl:inverseOf a:in . :monet a b:Oil ; b:home :giverny . :france b:holds :eure .
    b:Canvas owl:disjointWith a:Solid . :lilies a a:Work , b:Canvas . :claude owl:sameAs :monet ; b:born 1840 . [] b:knows :monet .`,
}

test.each([
  ['SELECT ?x { ?x a a:Artist }', 1, [':monet a b:Oil']],
  ['SELECT ?x { ?x a:made [ a a:Work ] }', 1, [':monet a b:Oil']],
  ['SELECT ?y { :giverny a:in ?y }', { y: ':france' }, [':france b:holds :eure', ':giverny a:in :eure']],
  ['SELECT ?x { ?x b:home/(a:in|b:none)+ :eure }', 1, [':giverny a:in :eure', ':monet b:home :giverny']],
  [
    'SELECT * { ?x b:home ?h OPTIONAL { ?x b:born ?y } }',
    { x: ':monet', h: ':giverny', y: 'UNDEF' },
    [':monet b:home :giverny'],
  ],
  ['SELECT ?x { { ?x b:born [] } UNION { ?x b:home [] } }', { x: ':monet' }, [':monet b:home :giverny']],
  ['SELECT (COUNT(*) AS ?n) { ?x a ?c FILTER (?c IN (b:Oil, b:Canvas)) }', 1, [':lilies a b:Canvas', ':monet a b:Oil']],
  ['SELECT ?x { ?x b:home [] FILTER EXISTS { ?x a b:Oil } }', 1, [':monet a b:Oil', ':monet b:home :giverny']],
  ['SELECT ?x { GRAPH ?g { ?x a:rank [] } }', 1, [':monet a:rank "1"^^xsd:integer']],
  ['CONSTRUCT { ?h :houses ?x } { ?x b:home ?h }', 1, [':monet b:home :giverny']],
  ['SELECT ?x { ?x b:knows :monet }', 1, ['_:1 b:knows :monet']],
  ['ASK { ?x a a:Flat }', 1, [':lilies a a:Work', ':lilies a b:Canvas'], { entailment: 'clu' }],
  [
    'ASK { ?x b:home [] ; b:born [] }',
    1,
    [':claude b:born "1840"^^xsd:integer', ':claude owl:sameAs :monet', ':monet b:home :giverny'],
    { sameAs: true },
  ],
])('the facts behind a row of %s', async (query, row, facts, options = {}) => {
  const { a } = await network(WORLD, 'a-b', 'memory')
  const { triples } = await a.why(parsed(a, query), row, options)
  expect([...new Set(triples.flatMap((each) => each.facts.map(({ text }) => text)))].sort()).toEqual(facts)
})

test.each(times(6, (at) => SEED * 1000 + at))(
  'the facts cited for a row are stated there, and give it (seed %i)',
  async (seed) => {
    const { start, query, axioms, facts, names } = ontologyWorld(seed, { literals: false, values: false })
    const peer = (await start())[names[0]]
    for (const patterns of times(20, query)) {
      const { variables, text } = selecting(patterns)
      const [row] = (await answer(peer, text)).rows
      if (row === undefined || row.some((term) => term.startsWith('_:'))) continue
      const { triples } = await peer.why(
        parsed(peer, text),
        Object.fromEntries(variables.map((name, at) => [name, row[at]])),
        {},
      )
      const stated = triples.flatMap((each) => each.facts)
      const cited = await triplesIn(stated.map(({ terms }) => `${terms.join(' ')} .`).join('\n'))
      for (const [at, { statedBy }] of stated.entries())
        if (!String(cited[at]).includes('_:'))
          expect([...facts[statedBy], ...axioms[statedBy]]).toContainEqual(cited[at])
      // What holds of everything needs no fact but that the thing exists.
      const things = triples.map(({ triple }) => [triple.terms[0].slice(1, -1), 'urn:exists', '""'])
      const rows = new Chase([...Object.values(axioms).flat(), ...cited, ...things], 3).select(variables, patterns)
      expect(rows, text).toContainEqual(row.map((term) => term.slice(1, -1)))
    }
  },
)

test(
  'the command line explains a row by its number or its values, and refuses one that is not there',
  { tags: 'slow' },
  async () => {
    const { dir, file } = scratch()
    const { ok, run } = shell(dir)
    await ok('init', 'a')
    await ok('load', 'a', file('data.ttl', prefixed('a:C rdfs:subClassOf a:D . :x a a:C . :y a a:D .')))
    const why = (row) => run(['query', 'a', 'SELECT ?v { ?v a a:D } ORDER BY ?v', '--why', row])
    expect((await why('1')).stdout).toBe(
      '?v = :x rests on\n  :x a a:D\n      since :x a a:C  (a)\n        and a:C rdfs:subClassOf a:D  (a)\n',
    )
    expect((await why('v=:y')).stdout).toBe('?v = :y rests on\n  :y a a:D  (a)\n')
    expect(await why('v=:z')).toMatchObject({ status: 2, stderr: expect.stringContaining('no such row') })
  },
)

describe('a proposed mapping', () => {
  test("shows new witnesses, and a far peer's constraint that it would break, and changes nothing", async () => {
    const { a } = await network(
      {
        a: 'b:Maker rdfs:subClassOf a:Sculptor , a:Old . a:Painter rdfs:subClassOf b:Person . b:Person rdfs:subClassOf a:Old . :monet a a:Painter .',
        b: 'b:Maker rdfs:subClassOf c:Machine .',
        c: 'c:Machine owl:disjointWith c:Human . :monet a c:Human .',
      },
      'a-b b-c',
    )
    const { witnesses, contradictions, complete } = await a.overview.propose(
      [source('a:Painter rdfs:subClassOf b:Maker .')],
      {},
    )
    expect([complete, witnesses.map(({ text }) => text)]).toEqual([
      true,
      ['makes your a:Painter a subclass of your a:Sculptor'],
    ])
    expect(contradictions).toMatchObject([{ peers: ['a', 'b', 'c', 'proposed'] }])
    expect([(await a.check()).consistent, await ask(a, 'SELECT * { ?x a a:Sculptor }')]).toEqual([true, []])
  })

  test('is suggested from names and labels, unless it is stated already', async () => {
    const classes = (...names) => names.map((name) => `${name} a owl:Class .`).join(' ')
    const { a } = await network(
      {
        a: `${classes('a:Painting', 'a:Organisation', 'a:Person', 'a:Room1')} a:hasAuthor a rdf:Property . a:Book owl:equivalentClass b:Book .`,
        b: `${classes('b:OilPainting', 'b:Organization', 'b:E21', 'b:Book', 'b:Room2', 'b:Author')} b:E21 rdfs:label "Personne"@fr, "Person" . :x b:authors :y .`,
      },
      'a-b',
    )
    const found = await a.overview.suggestions('b', {})
    expect(found.map(({ ours, relation, theirs }) => `${ours.name} ${relation} ${theirs.name}`).sort()).toEqual([
      'a:Organisation equivalent b:Organization',
      'a:Painting broader b:OilPainting',
      'a:Person equivalent b:E21',
      'a:hasAuthor equivalent b:authors',
    ])
  })
})
