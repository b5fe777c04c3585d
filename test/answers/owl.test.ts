/** OWL 2 QL, identity links, checks and modules, by example. The property tests are in chase.test.ts. */
import { describe, expect, test } from 'vitest'
import { createPeer } from '../../packages/peer/src/library.js'
import { triplesIn } from '../support/ontologies.js'
import {
  ask,
  isDown,
  network,
  ns,
  parsed,
  prefixed,
  scratch,
  shorten,
  source,
  startPeer,
  update,
  watchRequests,
} from '../support/peers.js'
import { shell } from '../support/processes.js'
import { times } from '../support/random.js'

const some = (property, filler) => `[ owl:onProperty ${property} ; owl:someValuesFrom ${filler} ]`

describe('answers', () => {
  test('a blank node matches an unnamed thing by axioms of two peers, and a variable does not', async () => {
    const { a } = await network(
      {
        a: ':ann a a:Student .',
        b: `a:Student owl:equivalentClass [ owl:intersectionOf (b:Person ${some('b:takes', 'b:Course')}) ] .`,
        c: `b:Course rdfs:subClassOf ${some('[ owl:inverseOf c:teaches ]', 'c:Teacher')} .`,
      },
      'a-b b-c',
    )
    const taught = 'SELECT ?x { ?x a b:Person ; b:takes _:course . [ a c:Teacher ] c:teaches _:course }'
    expect(await ask(a, taught)).toEqual([':ann'])
    expect(await ask(a, taught, { entailment: 'rdfs' })).toEqual([])
    expect(await ask(a, 'SELECT * { ?x b:takes ?course }')).toEqual([])

    const { patterns } = await a.explain(parsed(a, taught), {})
    const used = patterns.filter(({ throughUnnamed }) => throughUnnamed).flatMap(({ rewritings }) => rewritings)
    expect(used.map(({ pattern, axioms }) => [pattern.text, axioms[0].statedBy])).toContainEqual([
      '?x a a:Student',
      'b',
    ])
  })

  test('a chain crosses peers, subproperties and inverses, with a request for a frontier and not for a thing', async () => {
    const steps = (write) => times(300, write).join(' ')
    const { a, b, c } = await network(
      {
        a: `a:within a owl:TransitiveProperty . ${steps((at) => `:town${at} a:within :county${at} .`)}`,
        b: `b:in rdfs:subPropertyOf a:within . ${steps((at) => `:county${at} b:in :land${at} .`)}`,
        c: `c:holds owl:inverseOf b:in . ${steps((at) => `:world c:holds :land${at} .`)}`,
      },
      'a-b b-c',
    )
    const requests = watchRequests([a, b, c])
    expect(await ask(a, 'SELECT ?x { ?x a:within :world }')).toHaveLength(900)
    expect(requests.length).toBeLessThan(40)
  })

  test('a contradiction adds no answer', async () => {
    const { a } = await network({ a: 'a:C owl:disjointWith a:D . :x a a:C , a:D .', b: ':y a b:E .' }, 'a-b')
    expect(await ask(a, 'SELECT * { ?x a a:C }')).toEqual([':x'])
  })
})

describe('same-as', () => {
  const LINKED = {
    a: ':monet a:painted :lilies . GRAPH :notes { :secret a:likes :monet . :secret owl:sameAs :claude }',
    b: ':claude owl:sameAs :viaf . :claude b:born "1840" .',
    c: ':monet owl:sameAs :viaf . :viaf a:painted :lilies .',
  }

  test('is off by default, and then makes one thing, under its least IRI, in joins, constants and counts', async () => {
    const { a } = await network(LINKED, 'a-b b-c')
    const joined = 'SELECT ?x ?year { ?x a:painted :lilies ; b:born ?year }'
    expect(await ask(a, joined)).toEqual([])
    const same = (text, more) => ask(a, text, { sameAs: true, ...more })
    for (const entailment of ['none', 'rdfs', 'owl', 'clu'])
      expect(await same(joined, { entailment })).toEqual([':claude "1840"'])
    expect(await same('SELECT ?year { :monet b:born ?year }')).toEqual(['"1840"'])
    expect(await same('SELECT (STR(COUNT(?x)) AS ?n) { ?x a:painted [] }')).toEqual(['"1"'])
  })

  test('sends no value of a private graph to another peer', async () => {
    const links = times(600, (at) => `:left${at} owl:sameAs :right${at} .`).join(' ')
    const peers = await network({ ...LINKED, c: LINKED.c + links }, 'a-b b-c')
    const requests = watchRequests(Object.values(peers))
    const query = 'SELECT ?who ?year { GRAPH :notes { ?who a:likes ?x } ?x b:born ?year }'
    expect(await ask(peers.a, query, { sameAs: true })).toEqual([':secret "1840"'])
    expect(requests.map(({ body }) => Buffer.from(body).toString()).join()).not.toContain('secret')
  })

  test("holds inside triple terms, and for the constants of a view's template", async () => {
    const { a } = await network(
      { ...LINKED, b: `${LINKED.b} :monet b:died "1926" {| b:source "letter" |} .` },
      'a-b b-c',
    )
    const same = (text) => ask(a, text, { sameAs: true })
    expect(await same('SELECT ?x ?from { ?x b:died "1926" {| b:source ?from |} }')).toEqual([':claude "letter"'])
    for (const year of ['"1926"', '?year'])
      expect(await same(`SELECT ?from { :viaf b:died ${year} {| b:source ?from |} }`)).toEqual(['"letter"'])
    await a.viewEditor.addView('urn:v', prefixed('CONSTRUCT { ?work a:by :monet } { [] a:painted ?work }'), {})
    expect(await same('SELECT ?work { GRAPH <urn:v> { ?work a:by :viaf } }')).toEqual([':lilies'])
    expect(await same('SELECT ?year { GRAPH <urn:v> { [] a:by ?x } ?x b:born ?year }')).toEqual(['"1840"'])
  })

  test('matches a triple term whose ends have many names, without spelling out each pair', async () => {
    const chain = Array.from({ length: 300 }, (_, at) => `:n${at} owl:sameAs :n${at + 1} .`).join(' ')
    const noted = ':n7 a:p :n9 {| a:source "ours" |} . :n7 a:p :other {| a:source "theirs" |} .'
    const { a, b } = await network({ a: chain, b: noted }, 'a-b')
    const requests = watchRequests([a, b])
    expect(await ask(a, 'SELECT * { :n0 a:p :n3 {| a:source ?from |} }', { sameAs: true })).toEqual(['"ours"'])
    expect(Math.max(...requests.map(({ body }) => body.length))).toBeLessThan(50_000)
  })

  test('is refused in an update that deletes, which would miss what is stated under another name', async () => {
    const { a } = await network(LINKED, 'a-b b-c')
    const options = { network: true, sameAs: true }
    await expect(update(a, 'DELETE WHERE { ?x a:painted ?y }', options)).rejects.toThrow('--no-same-as')
    const copying = 'INSERT { ?x a:born ?year } WHERE { ?x a:painted [] ; b:born ?year }'
    expect(await update(a, copying, options)).toMatchObject({ added: 1 })
  })

  test('can be the default of a peer, and can come from a mapping file', async () => {
    const { file } = scratch()
    const peer = await createPeer({ listen: [], sameAs: true })
    const table = 'subject_id\tpredicate_id\tobject_id\nurn:x:oil\tskos:exactMatch\turn:y:huile\n'
    await peer.load(file('data.ttl', prefixed(':lilies :medium <urn:y:huile> .')))
    expect(await peer.load(file('media.sssom.tsv', table), { asIdentity: true })).toMatchObject({ identityLinks: 1 })
    const query = prefixed('ASK { :lilies :medium <urn:x:oil> }')
    expect([await peer.queryBoolean(query), await peer.queryBoolean(query, { sameAs: false })]).toEqual([true, false])
    await peer.stop()
  })
})

const PAPERS = `
  a:Publication rdfs:subClassOf ${some('a:author', 'rdfs:Literal')} , ${some('a:title', 'rdfs:Literal')} .
  a:title a owl:FunctionalProperty ; rdfs:domain a:Publication .
  a:Talk rdfs:subClassOf a:Publication ; owl:disjointWith a:Article . a:Poster rdfs:subClassOf a:Talk .
  a:Article rdfs:subClassOf a:Publication . a:Survey rdfs:subClassOf a:Article .
  :one a a:Poster ; a:title "One" ; a:author "X" . :two a a:Survey ; a:author "Y" .`

describe('check', () => {
  const texts = (list) => list.map(({ text }) => text)

  test('cites the facts, axioms and peers of a contradiction, whichever peer is asked', async () => {
    const peers = await network(
      { a: PAPERS, b: 'b:Paper rdfs:subClassOf a:Article .', c: ':one a b:Paper .' },
      'a-b b-c',
    )
    for (const peer of Object.values(peers)) {
      const { consistent, contradictions } = await peer.check()
      expect([consistent, contradictions.length]).toEqual([false, 1])
      const [{ thing, peers: involved, facts, axioms }] = contradictions
      expect([shorten(thing), involved, axioms.length]).toEqual([':one', ['a', 'b', 'c'], 3])
      expect(facts.map(({ text, statedBy }) => `${text} ${statedBy}`).sort()).toEqual([
        ':one a a:Poster a',
        ':one a b:Paper c',
      ])
    }
    await peers.a.member.linkAdmin.block('b')
    expect((await peers.a.check()).contradictions).toEqual([])
  })

  test('takes different IRIs for different things, unless same-as links them', async () => {
    const { b } = await network(
      { a: 'a:isbn a owl:InverseFunctionalProperty . :x a:isbn "1" .', b: ':y a:isbn "1" ; owl:sameAs :x .' },
      'a-b',
    )
    expect((await b.check()).contradictions).toMatchObject([{ kind: 'inverse functional' }])
    expect((await b.check({ sameAs: true })).consistent).toBe(true)
  })

  test('holds a property apart from an anonymous inverse', async () => {
    const data = { a: 'a:p owl:propertyDisjointWith [ owl:inverseOf a:q ] .', b: ':x a:p :y . :y a:q :x , :z .' }
    for (const facts of [data.b, ':y a:p :x . :x a:q :y .']) {
      const { a } = await network({ ...data, b: facts }, 'a-b')
      expect((await a.check()).contradictions).toMatchObject([{ kind: 'disjoint properties' }])
    }
  })

  test('blames only the mappings that it takes to empty a class, and spots a misspelt term', async () => {
    const mappings = 'b:Thesis rdfs:subClassOf a:Survey , a:Poster , a:Publication . b:Note rdfs:subClassOf a:Artcle .'
    const { a } = await network({ a: PAPERS, b: mappings }, 'a-b')
    const { consistent, unsatisfiable, unknownTerms } = await a.check()
    expect([consistent, texts(unsatisfiable)]).toEqual([true, ['b:Thesis can have no member']])
    expect(texts(unsatisfiable[0].mappings).sort()).toEqual([
      'b:Thesis rdfs:subClassOf a:Poster',
      'b:Thesis rdfs:subClassOf a:Survey',
    ])
    expect(texts(unknownTerms)).toEqual(['a does not know a:Artcle: did you mean a:Article?'])
  })

  test('does not call a network consistent while a peer is down', async () => {
    const { a, b } = await network({ a: PAPERS, b: ':one a a:Article .' }, 'a-b')
    await b.stop()
    await isDown(a)
    expect(await a.check()).toMatchObject({ consistent: null, complete: false, missing: [{ name: 'b' }] })
  })

  test('lists by kind the axioms that load counted as unused', async () => {
    const peer = await startPeer('a')
    const { unusedAxioms } = await peer.load([
      source(`a:A rdfs:subClassOf [ owl:onProperty a:p ; owl:allValuesFrom a:B ] , [ owl:unionOf (a:B a:C) ] .
        ${some('a:p', 'a:B')} rdfs:subClassOf a:D . a:p owl:propertyChainAxiom (a:q a:r) .
        a:B rdfs:subclassOf a:C ; owl:subClassOf a:D ; rdfs:label "B" ; owl:deprecated true .
        a:age rdfs:range xsd:integer , rdfs:Literal ; rdfs:subPropertyOf owl:topDataProperty , owl:bottomDataProperty .
        [ owl:unionOf (a:B a:C) ] rdfs:subClassOf ${some('a:p', 'a:B')} .`),
    ])
    expect(unusedAxioms.map(({ kind, count }) => `${count} ${kind}`).sort()).toEqual([
      '1 datatype as a range (values are not checked)',
      '1 property chain',
      '1 qualified existential on the left',
      '1 top or bottom property (used as any other)',
      '1 union on the right (used under clu)',
      '1 universal restriction',
      '2 no such property in RDFS or OWL',
    ])
    expect((await peer.check()).unusedAxioms).toMatchObject(unusedAxioms)
  })

  test('shows an unused axiom from the named term that it hangs on, however its blank nodes are tangled', async () => {
    const peer = await startPeer('a')
    const many = Array.from({ length: 100 }, (_, at) => `a:n${at}`).join(' ')
    await peer.load([
      source(`a:A rdfs:subClassOf [ a owl:Restriction ; owl:allValuesFrom [ owl:oneOf (a:x a:y) ] ; owl:onProperty a:p ] .
        a:p owl:propertyChainAxiom (a:q [ owl:inverseOf a:r ]) . [ a owl:AllDifferent ; owl:distinctMembers (${many}) ] .
        _:loop owl:hasSelf _:loop . a:K owl:hasKey _:ring . _:ring rdf:first a:k ; rdf:rest _:ring .`),
    ])
    const shown = Object.fromEntries((await peer.check()).unusedAxioms.map(({ kind, axioms }) => [kind, axioms[0]]))
    const restriction = 'a:A rdfs:subClassOf [ owl:allValuesFrom [ owl:oneOf (a:x a:y) ] ; owl:onProperty a:p ]'
    expect(shown).toEqual({
      'universal restriction': restriction,
      enumeration: restriction,
      'property chain': 'a:p owl:propertyChainAxiom (a:q [ owl:inverseOf a:r ])',
      'different individuals': expect.stringMatching(
        /^\[ a owl:AllDifferent ; owl:distinctMembers \(a:n0 a:n1 .* …\) \]$/,
      ),
      'self restriction': expect.stringMatching(/^\[ owl:hasSelf \[ .*…/),
      key: expect.stringMatching(/^a:K owl:hasKey \((a:k )+…\)$/),
    })
  })

  test('exits with 1 on a contradiction, and only then', { tags: 'slow' }, async () => {
    const { dir, file } = scratch()
    const { ok, run } = shell(dir)
    await ok('init', 'a')
    await ok('load', 'a', file('papers.ttl', prefixed(PAPERS)))
    expect(await ok('check', 'a')).toBe('The network is consistent.\n')
    await ok('load', 'a', file('again.ttl', prefixed(':one a:title "Uno" .')))
    const { status, stdout } = await run(['check', 'a'])
    expect([status, stdout]).toEqual([1, expect.stringMatching(/:one has both .* as its a:title.*Different IRIs/s)])
  })
})

describe('module', () => {
  /** A new peer that starts from the module for articles and their authors, and has some facts of its own. */
  async function startedFrom(options, facts) {
    const { b } = await network({ a: PAPERS, b: '' }, 'a-b')
    const { turtle, missing } = await b.module(['a:Article', 'a:author'], options)
    expect(missing).toEqual([])
    const peer = await startPeer('c')
    await peer.load([source(turtle, 'module.ttl'), source(facts)])
    const terms = (await triplesIn(turtle)).flat().filter((term) => term.startsWith(ns('a')))
    return { peer, names: [...new Set(terms.map((term) => term.slice(ns('a').length)))].sort() }
  }

  test('has what follows of its terms through others, and names no other', async () => {
    const { peer, names } = await startedFrom({}, ':mine a a:Article .')
    expect(names).toEqual(['Article', 'author'])
    expect(await ask(peer, 'SELECT ?x { ?x a:author [] }')).toEqual([':mine'])
  })

  test('with data, has every instance of its terms', async () => {
    const { peer } = await startedFrom({ data: true }, '')
    expect(await ask(peer, 'SELECT * { ?x a a:Article ; a:author ?y }')).toEqual([':two "Y"'])
  })

  test('robust to consistency, sees a clash with facts in other terms', async () => {
    const verdict = async (robust) =>
      (await (await startedFrom({ robust }, ':one a a:Article , a:Poster .')).peer.check()).consistent
    expect([await verdict([]), await verdict(['consistency'])]).toEqual([true, false])
  })

  test('robust to queries, finds instances among facts in other terms', async () => {
    const { peer } = await startedFrom({ robust: ['queries'] }, ':two a a:Survey . :three a:title "Three" .')
    expect(await ask(peer, 'SELECT ?x { ?x a a:Article }')).toEqual([':two'])
    expect(await ask(peer, 'SELECT ?x { ?x a:author [] }')).toEqual([':three', ':two'])
  })

  test('takes terms that only a constraint names', async () => {
    const { b } = await network({ a: 'a:A owl:disjointWith a:B . a:p owl:propertyDisjointWith a:q .', b: '' }, 'a-b')
    const { turtle } = await b.module(['a:A', 'a:B', 'a:p', 'a:q'])
    expect(turtle).toMatch(/owl:disjointWith a:[AB][^]*owl:propertyDisjointWith a:[pq]/)
  })

  test('refuses a term that nobody has', async () => {
    const { b } = await network({ a: PAPERS, b: '' }, 'a-b')
    await expect(b.module(['a:Nope'])).rejects.toThrow(/no peer has a:Nope/)
  })
})
