/** Views: graphs defined by queries, and shared ones as mappings. */
import { describe, expect, test } from 'vitest'
import { fileSource } from '../../packages/peer/src/files/sources.js'
import { served } from '../support/http.js'
import {
  answer,
  ask,
  folders,
  network,
  parsed,
  prefixed,
  scratch,
  source,
  startPeer,
  update,
  watchRequests,
} from '../support/peers.js'
import { shell } from '../support/processes.js'
import { random, SEED, times } from '../support/random.js'

const define = (peer, name, text, options = {}) => peer.viewEditor.addView(`urn:view:${name}`, prefixed(text), options)
const STATED = { local: true, entailment: 'none' }

const SHAPES = {
  join: ['incremental', '{ ?x a:p ?z } { ?x a:p ?y . ?y a:q ?z }'],
  typed: ['incremental', '{ ?x a b:C ; b:r ?y } { ?x a a:C ; a:p ?y FILTER (?x != ?y) }'],
  either: ['incremental', '{ ?x b:r ?y } { { ?x a:p ?y } UNION { ?y a:q ?x } UNION { GRAPH :private { ?x a:p ?y } } }'],
  bound: ['incremental', '{ ?x b:name ?n } { ?x a:q ?y BIND (STRLEN(STR(?y)) AS ?n) }'],
  nodes: ['incremental', '{ ?x b:has [ b:of ?y ; a b:Node ] } { ?x a:p ?y ; a:q [] }'],
  any: ['incremental', '{ ?y ?p :t0 } { :t0 ?p ?y }'],
  noted: ['incremental', '{ ?x b:maybe ?y {| sr:confidence 0.5 |} } { ?x a:q ?y }'],
  lonely: ['recomputed', '{ ?x a b:Lonely } { ?x a a:C FILTER NOT EXISTS { ?x a:p [] } }'],
  counted: ['recomputed', '{ ?x b:count ?n } { SELECT ?x (COUNT(*) AS ?n) { ?x a:p [] } GROUP BY ?x }'],
  graphs: ['recomputed', '{ ?g a b:Graph } { GRAPH ?g { VALUES ?one { 1 } } FILTER (?g = :private) }'],
  sizes: ['recomputed', '{ :private b:size ?n } { GRAPH :private { SELECT (COUNT(*) AS ?n) { ?x a:q ?y } } }'],
  path: ['recomputed', '{ ?x b:reaches ?y } { ?x a:q+ ?y }'],
}

test.each(times(Number(process.env.CASES ?? 4), (at) => SEED * 1000 + at))(
  'after any writes and restarts, each view is its query evaluated afresh (seed %i)',
  { tags: 'slow' },
  async (seed) => {
    const { below, chance, pick } = random(seed)
    const [dir] = await folders('a')
    let peer = await startPeer(dir)
    // It gets the same writes and has no view.
    const plain = await startPeer('a')
    const thing = () => `:t${below(4)}`
    const triple = () =>
      chance(0.25)
        ? `${thing()} a a:C .`
        : `${thing()} ${pick(['a:p', 'a:q', 'b:r'].slice(0, 2 + below(2)))} ${thing()} .`
    const data = () => times(1 + below(3), () => (chance(0.15) ? `GRAPH :private { ${triple()} }` : triple())).join(' ')
    const shared = new Set()
    for (const [name, [, text]] of Object.entries(SHAPES)) await define(peer, `open-${name}`, `CONSTRUCT ${text}`)

    for (let step = 0; step < 40; step++) {
      const name = pick(Object.keys(SHAPES))
      const [text, kind] = [data(), below(12)]
      for (const each of [peer, plain]) {
        if (kind < 5) await update(each, `INSERT DATA { ${text} }`)
        else if (kind < 9) await update(each, `DELETE DATA { ${text} }`)
        else if (kind < 11) await each.load([source(text)], { replace: true })
        else await update(each, step % 4 ? `DELETE DATA { ${text} } ; INSERT DATA { ${text} }` : 'CLEAR DEFAULT')
      }
      if (!shared.has(name))
        expect((await define(peer, name, `CONSTRUCT ${SHAPES[name][1]}`, { share: true })).kept).toBe(SHAPES[name][0])
      if (shared.size === shared.add(name).size && chance(0.2) && shared.delete(name))
        await peer.viewEditor.removeView(`urn:view:${name}`, {})
      if (chance(0.08)) peer = await peer.stop().then(() => startPeer(dir))

      const all = new Set(await ask(plain, 'SELECT * { ?s ?p ?o }', STATED))
      for (const each of shared) {
        const fresh = await ask(plain, `CONSTRUCT ${SHAPES[each][1]}`, STATED)
        expect(await ask(peer, `SELECT * { GRAPH <urn:view:${each}> { ?s ?p ?o } }`), `${each} at ${step}`).toEqual(
          fresh,
        )
        expect(peer.viewEditor.views().find((view) => view.name === `urn:view:${each}`).triples).toBe(fresh.length)
        for (const row of fresh) all.add(row)
      }
      expect([...new Set(await ask(peer, 'SELECT * { ?s ?p ?o }', STATED))]).toEqual([...all].sort())

      // One that is not shared, asked with a constant or a join, against the same on a copy of its result.
      const made = (await answer(peer, `CONSTRUCT ${SHAPES[name][1]}`, STATED)).rows.map((row) => `${row.join(' ')} .`)
      await plain.load([source(made.join('\n'), 'copy.ttl')], { graph: 'urn:copy', replace: true })
      const pattern = pick([
        `${thing()} ?p ?o`,
        `?s ?p ${thing()}`,
        `?s ?p ?o FILTER (?s != ${thing()})`,
        '?s ?p ?o . ?o ?q ?z',
        `${thing()} b:has [ b:of ?y ]`,
        '?s b:r ?s',
      ])
      expect(
        await ask(peer, `SELECT * { GRAPH <urn:view:open-${name}> { ${pattern} } }`, STATED),
        `${name}: ${pattern}`,
      ).toEqual(await ask(plain, `SELECT * { GRAPH <urn:copy> { ${pattern} } }`, STATED))
    }
  },
)

const UNDER_AXIOMS = {
  typed: ['incremental', '{ ?x a b:K } { ?x a a:C }'],
  join: ['incremental', '{ ?x b:r ?z } { ?x a:p ?y . ?y a:q ?z . ?z a a:D }'],
  either: ['incremental', '{ ?x b:s ?y } { { ?x a:p ?y FILTER (?x != ?y) } UNION { ?y a:r ?x ; a a:E } }'],
  constant: ['incremental', '{ ?x a b:L } { ?x a:q :t0 }'],
  unnamed: ['incremental', '{ ?x a b:M } { ?x a:p [ a a:D ] }'],
  some: ['incremental', '{ ?x b:owns [] } { ?x a:q [] }'],
  sequence: ['incremental', '{ ?x b:t ?y } { ?x a:p/^a:r ?y }'],
  types: ['recomputed', '{ ?x b:type ?c } { ?x a ?c FILTER isIRI(?c) }'],
}

test.each(times(Number(process.env.CASES ?? 4), (at) => SEED * 1000 + at))(
  'after any changes to facts and axioms, a view under its own schema is its query evaluated afresh (seed %i)',
  async (seed) => {
    const { below, chance, pick } = random(seed)
    const entailment = seed % 4 ? 'owl' : 'rdfs'
    const [peer, plain] = [await startPeer('a'), await startPeer('a')]
    const [thing, type, property] = [
      () => `:t${below(4)}`,
      () => pick(['a:C', 'a:D', 'a:E']),
      () => pick(['a:p', 'a:q', 'a:r']),
    ]
    const fact = () => (chance(0.3) ? `${thing()} a ${type()} .` : `${thing()} ${property()} ${thing()} .`)
    const axiom = () =>
      pick([
        `${type()} rdfs:subClassOf ${type()}`,
        `${property()} rdfs:subPropertyOf ${property()}`,
        `${property()} ${pick(['rdfs:domain', 'rdfs:range'])} ${type()}`,
        `${property()} ${pick(['rdfs:domain', 'rdfs:range'])} ${type()}`,
        `${property()} owl:inverseOf ${property()}`,
        `${property()} a owl:${pick(['Transitive', 'Transitive', 'Symmetric', 'Reflexive'])}Property`,
        `${type()} rdfs:subClassOf [ owl:onProperty ${property()} ; owl:someValuesFrom ${type()} ]`,
      ])
    const definitions = Object.entries(UNDER_AXIOMS).map(
      ([name, [, text]]) =>
        `<urn:view:${name}> sr:shared true ; sr:entailment "${entailment}" ; sr:construct "CONSTRUCT ${text}" .`,
    )
    await peer.load([source(definitions.join('\n'), 'views.ttl')], {})
    for (const { name, kept } of peer.viewEditor.views()) expect(kept).toBe(UNDER_AXIOMS[name.slice(9)][0])

    const stated = []
    for (let step = 0; step < 50; step++) {
      const [schema, file] = [chance(0.2) && `${axiom()} .`, `axiom${below(4)}.ttl`]
      const [gone, come] = [chance(0.5) ? stated.splice(below(stated.length), 2) : [], times(below(3), fact)]
      stated.push(...come)
      for (const each of [peer, plain]) {
        if (schema) await each.load([source(schema, file)], { replace: true })
        await update(each, `DELETE DATA { ${gone.join(' ')} } ; INSERT DATA { ${come.join(' ')} }`)
      }
      for (const [name, [, text]] of Object.entries(UNDER_AXIOMS)) {
        expect(await ask(peer, `SELECT * { GRAPH <urn:view:${name}> { ?s ?p ?o } }`), `${name} at ${step}`).toEqual(
          await ask(plain, `CONSTRUCT ${text}`, { local: true, entailment }),
        )
      }
    }
  },
)

describe('a view that is not shared', () => {
  const PAPERS = {
    a: '<urn:view:authors> sr:construct "CONSTRUCT { ?paper a:author ?who } { ?paper b:credit/b:person ?who }" .',
    b: `c:credit rdfs:subPropertyOf b:credit . ${times(200, (at) => `:paper${at} b:credit [ b:person :p${at % 50} ] .`).join(' ')}`,
    c: ':far c:credit [ b:person :p1 ] .',
  }
  const BY = 'SELECT ?paper { GRAPH <urn:view:authors> { ?paper a:author :p1 } }'
  const sent = ({ context }) => [...context.contributions.values()].reduce((total, { rows }) => total + rows, 0)

  test('reads the whole network as it is now, takes bindings into it, and is incomplete when that is', async () => {
    const { a, c } = await network(PAPERS, 'a-b b-c')
    for (const query of [BY, 'SELECT ?paper FROM <urn:view:authors> { VALUES ?who { :p1 } ?paper a:author ?who }']) {
      const { rows, run } = await answer(a, query)
      expect([rows.length, sent(run)]).toEqual([5, 5])
    }
    await update(c, 'INSERT DATA { :new c:credit [ b:person :p1 ] }')
    expect(await ask(a, BY)).toContain(':new')
    expect((await a.why(parsed(a, BY), { paper: ':far' }, {})).triples.map(({ facts }) => facts[0].statedBy)).toEqual([
      'c',
      'c',
    ])
    await c.stop()
    expect((await answer(a, BY)).missing).toEqual(['c'])
  })

  test('is given no value of a private graph to send', async () => {
    const peers = await network({ ...PAPERS, a: `${PAPERS.a} GRAPH :notes { :secret a a:Suspect }` }, 'a-b b-c')
    const requests = watchRequests(Object.values(peers))
    await ask(
      peers.a,
      'SELECT * { GRAPH :notes { ?who a a:Suspect } GRAPH <urn:view:authors> { ?paper a:author ?who } }',
    )
    expect(requests.map(({ body }) => Buffer.from(body).toString()).join()).not.toContain('secret')
  })

  test('may use another, but not itself, and stays while another uses it', async () => {
    const { a } = await network(PAPERS, 'a-b b-c')
    await define(a, 'writers', 'CONSTRUCT { ?who a a:Writer } { GRAPH <urn:view:authors> { [] a:author ?who } }')
    expect(await ask(a, 'SELECT * FROM <urn:view:writers> { ?who a a:Writer }')).toHaveLength(50)
    await expect(
      define(a, 'authors', 'CONSTRUCT FROM <urn:view:writers> WHERE { ?s ?p ?o }', { replace: true }),
    ).rejects.toThrow(/cycle: <urn:view:\w+> uses <urn:view:\w+> uses/)
    await expect(a.viewEditor.removeView('urn:view:authors', {})).rejects.toThrow('is used by <urn:view:writers>')
    await expect(define(a, 'bad', 'SELECT * {}')).rejects.toThrow('must be a CONSTRUCT')
    await expect(update(a, 'INSERT DATA { GRAPH <urn:view:writers> { :x a a:C } }')).rejects.toThrow(
      'both a view and a graph',
    )
  })

  test('is defined only by its own operator, and its definition is private', async () => {
    const { a, b } = await network({ a: '', b: ':x a:text "CONSTRUCT WHERE { ?s ?p ?o }" .' }, 'a-b')
    await define(b, 'own', 'CONSTRUCT WHERE { ?x a b:Secret }')
    await update(b, 'INSERT { <urn:view:planted> sr:construct ?text ; sr:shared true } WHERE { :x a:text ?text }')
    expect(await ask(a, 'SELECT ?v { ?v sr:construct [] }')).toEqual(['<urn:view:planted>'])
    await update(a, 'INSERT { ?s ?p ?o } WHERE { ?s ?p ?o }', { network: true })
    await expect(
      update(a, 'INSERT { GRAPH sr:views { ?s ?p ?o } } WHERE { ?s ?p ?o }', { network: true }),
    ).rejects.toThrow('only the peer')
    expect(a.viewEditor.views()).toEqual([])
  })

  test("graphs are things to ask about, as in Trindade's section 3.10", async () => {
    const view = (name, pattern) => `:${name} sr:construct "CONSTRUCT WHERE { ${pattern} }" .`
    const { a } = await network(
      {
        a: `${view('Prints', '?x b:technique :etching')} ${view('Oils', '?x b:technique :oil')} ${view('Sketches', '?x b:technique :chalk')}
          ${view('Circle', '?x b:knows :monet')} ${view('Locals', '?x b:home :rouen')} :Prints a:note "early" .`,
        b: `:e b:technique :etching . :o b:technique :oil . :c b:technique :chalk . :ann b:knows :monet . :bo b:home :rouen .
          :Circle b:visited :Oils , :Prints ; b:likes :Oils . :Locals b:visited :Prints ; b:likes :Oils . :Sketches b:became :Oils .`,
      },
      'a-b',
    )
    const any = (graph) => `FILTER EXISTS { GRAPH ${graph} { [] ?p${graph.slice(1)} [] } }`
    const circle = 'GRAPH ?g { ?who b:knows :monet }'
    for (const [query, rows] of [
      [`SELECT ?g ?h { ?g b:visited ?h ${any('?g')} ${any('?h')} }`, ':Circle :Oils,:Circle :Prints,:Locals :Prints'],
      ['SELECT ?g ?s { ?g b:became :Oils GRAPH ?g { ?s ?p ?o } }', ':Sketches :c'],
      [`SELECT ?g ?who { ${circle} ?g b:likes :Oils }`, ':Circle :ann'],
      [`SELECT ?g { ?g b:visited :Oils , :Prints ${any('?g')} }`, ':Circle'],
      [`SELECT ?k { ${circle} ?g b:visited ?h . ?k b:became ?h ${any('?k')} }`, ':Sketches'],
    ])
      expect((await ask(a, query)).join(), query).toBe(rows)
    const described = await answer(
      a,
      'SELECT ?v { GRAPH sr:views { ?v sr:construct ?text FILTER CONTAINS(?text, "monet") } }',
    )
    expect(described.rows).toHaveLength(1)
    expect((await a.explain(a.withDefinitions(parsed(a, 'DESCRIBE :Prints')), {})).preview).toMatch(/early.*CONSTRUCT/s)
  })
})

describe('a shared view', () => {
  test('takes part in reasoning, joins and check at other peers, is named by explain, and is exported as its definition', async () => {
    const { a, b } = await network(
      { a: 'a:Credit owl:disjointWith a:Person . a:person rdfs:range a:Person .', b: ':paper b:author :ada , :bo .' },
      'a-b',
    )
    await define(b, 'credits', 'CONSTRUCT { ?p a:credit [ a a:Credit ; a:person ?who ] } { ?p b:author ?who }', {
      share: true,
    })
    const query = 'SELECT ?c ?who { :paper a:credit ?c . ?c a:person ?who . ?who a a:Person }'
    const { rows } = await answer(a, query)
    expect(rows).toHaveLength(2)
    const { patterns } = await a.explain(parsed(a, query), {})
    expect(patterns[0].rewritings[0].peers).toMatchObject([{ name: 'b', views: ['urn:view:credits'] }])
    await update(b, 'INSERT DATA { :other b:author :cy . :cy a a:Credit }')
    expect((await answer(a, query)).rows.sort()).toEqual(rows.sort())
    expect((await a.check()).consistent).toBe(false)

    let exported = ''
    for await (const text of b.export()) exported += text
    const copy = await startPeer('c')
    await copy.load([fileSource(scratch().file('b.nq', exported))])
    await update(copy, 'DELETE DATA { :paper b:author :bo }')
    expect(await ask(copy, 'SELECT ?who { :paper a:credit/a:person ?who }')).toEqual([':ada'])
  })

  test('keeps its annotations apart from those of the same triple where that is stated', async () => {
    const peer = await startPeer('a')
    await update(peer, 'INSERT DATA { :x a:p 1 ; a a:C . :y a:p 1 ; a a:D {| sr:confidence 0.1 |} }')
    await define(peer, 'weak', 'CONSTRUCT { ?x a a:C {| sr:confidence 0.1 |} . ?x a a:D } { ?x a:p [] }', {
      share: true,
    })
    const sure = () => ask(peer, 'SELECT * { ?x a ?c }', { minConfidence: 0.5 })
    expect(await sure()).toEqual([':x a:C', ':x a:D', ':y a:D'])
    await update(peer, 'DELETE DATA { :x a a:C . :y a a:D }')
    expect(await sure()).toEqual([':x a:D', ':y a:D'])
    expect(await ask(peer, 'SELECT * { << :y a a:D >> ?p ?o }')).toEqual([])
  })

  test('does not hide from a write that a triple which it gives has been stated, or no longer is', async () => {
    const peer = await startPeer('a')
    await update(peer, 'INSERT DATA { :x a:p :y }')
    await define(peer, 'copy', 'CONSTRUCT { ?x a:q ?y } { ?x a:p ?y }', { share: true })
    for (const [verb, added, removed] of [
      ['DELETE', 0, 0],
      ['INSERT', 1, 0],
      ['INSERT', 0, 0],
      ['DELETE', 0, 1],
    ])
      expect(await update(peer, `${verb} DATA { :x a:q :y }`)).toMatchObject({ added, removed })
    expect(await ask(peer, 'SELECT ?x { ?x a:q :y }')).toEqual([':x'])
  })

  test('is not among the stated triples that updates and /store read, and cannot be dropped as a graph', async () => {
    const peer = await startPeer('a')
    const { url } = await served(peer)
    await update(peer, 'INSERT DATA { :old a:name "A" GRAPH :private { :old a:salary 5 } }')
    await define(peer, 'pay', 'CONSTRUCT { ?x a:pay ?y } { GRAPH :private { ?x a:salary ?y } }', { share: true })
    await update(peer, 'DELETE { :old ?p ?o } INSERT { :new ?p ?o } WHERE { :old ?p ?o } ; COPY DEFAULT TO :copy')
    expect(await ask(peer, 'SELECT ?x { ?x a:pay [] }')).toEqual([':old'])
    expect(await ask(peer, 'SELECT * { GRAPH :copy { ?s ?p ?o } }')).toEqual([':new a:name "A"'])
    const stored = await (await fetch(`${url}/store?default`, { headers: { Accept: 'application/n-triples' } })).text()
    expect(stored.trim().split('\n')).toEqual([expect.stringContaining('"A"')])
    await expect(update(peer, 'DROP GRAPH <urn:view:pay>')).rejects.toThrow('view remove')
  })

  test('does not give away definitions by ranging over graphs', async () => {
    const peer = await startPeer('a')
    await update(peer, 'INSERT DATA { GRAPH :g { :x a:p :y } }')
    await define(peer, 'all', 'CONSTRUCT { ?s ?p ?o } { GRAPH ?g { ?s ?p ?o } }', { share: true })
    expect(await ask(peer, 'SELECT * { ?s ?p ?o }', STATED)).toEqual([':x a:p :y'])
  })

  test(
    'shares names from a private graph with a peer two mappings away, and no salary with anyone',
    { tags: 'slow' },
    async () => {
      const { dir, file } = scratch()
      const { ok, daemon } = shell(dir)
      const daemons = {}
      for (const name of ['a', 'b', 'c']) await ok('init', name, '--namespace', `http://${name}.example/ns#`)
      await ok(
        'load',
        'a',
        file('staff.trig', prefixed('GRAPH :staff { :ada a:first "Ada" ; a:last "Byron" ; a:salary "98765" }')),
      )
      await Promise.all(['a', 'b', 'c'].map(async (name) => (daemons[name] = await daemon('serve', name))))
      await ok('join', 'b', (await ok('invite', 'a')).trim())
      await ok(
        'join',
        'c',
        (await ok('invite', 'b')).trim(),
        '--mappings',
        file('m.ttl', prefixed('b:fullName rdfs:subPropertyOf c:name .')),
      )
      const names =
        'CONSTRUCT { ?x b:fullName ?n } { GRAPH :staff { ?x a:first ?f ; a:last ?l ; a:salary [] } BIND (CONCAT(?f, " ", ?l) AS ?n) }'
      expect(await ok('view', 'add', 'a', 'urn:view:names', names, '--share')).toMatch(/incrementally, with 1 triple/)
      expect(await ok('query', 'c', 'SELECT ?n { ?x c:name ?n }')).toBe('?n\n"Ada Byron"\n')

      const spy = await startPeer('d')
      const replies = []
      const request = spy.member.messenger.request.bind(spy.member.messenger)
      spy.member.messenger.request = (...given) =>
        request(...given).then((reply) => replies.push(Buffer.from(reply).toString()) && reply)
      await spy.join((await ok('invite', 'a')).trim(), [])
      for (const query of [
        'SELECT * { ?s ?p ?o }',
        'SELECT * { ?s a:salary ?o }',
        'SELECT * { GRAPH ?g { ?s ?p ?o } }',
        'DESCRIBE :ada <urn:view:names>',
      ]) {
        await spy.explain(parsed(spy, query), {})
        replies.push(
          await (await fetch(`${daemons.a.url}/sparql?${new URLSearchParams({ query: prefixed(query) })}`)).text(),
        )
      }
      await spy.check()
      for (const route of ['views', 'export', 'vocabulary', 'store?default', 'clauses'])
        replies.push(await (await fetch(`${daemons.a.url}/${route}`)).text())
      expect(replies.join()).toContain('Ada Byron')
      expect(replies.join()).not.toMatch(/98765|CONCAT/)

      expect(await ok('view', 'list', 'a')).toMatch(/urn:view:names +shared, kept incrementally +1/)
      await ok('view', 'remove', 'a', 'urn:view:names')
      expect(await ok('query', 'c', 'SELECT ?n { ?x c:name ?n }')).toBe('?n\n')
    },
  )
})

test("a view's blank nodes last through a restart, and cannot be worked out from the values behind them", async () => {
  const labelAt = async (peer) => {
    await update(peer, 'INSERT DATA { GRAPH :staff { :ada a:salary 61250 } }')
    await define(peer, 'cards', 'CONSTRUCT { ?x a:card [] } { GRAPH :staff { ?x a:salary ?n } }', {
      share: true,
      replace: true,
    })
    const text = prefixed('SELECT ?card { ?x a:card ?card }')
    for await (const [[label]] of peer.query(peer.parse(text), {}).batches) return label.slice(-16)
  }
  const [dir] = await folders('a')
  const first = await startPeer(dir)
  const label = await labelAt(first)
  await first.viewEditor.removeView('urn:view:cards', {})
  await first.stop()
  expect(await labelAt(await startPeer(dir))).toBe(label)
  // Anyone could try values at a peer of their own.
  expect(await labelAt(await startPeer('a'))).not.toBe(label)
})
