/** Time, confidence and trust: against a day-by-day, level-by-level evaluation, and by example. */
import { describe, expect, test } from 'vitest'
import { entry } from '../../packages/common/src/index.js'
import { Chase } from '../../simulations/src/chase.js'
import { lines, ontologyWorld, selecting, written } from '../support/ontologies.js'
import {
  answer,
  ask,
  folders,
  network,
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
import { SEED, times } from '../support/random.js'

const day = (number) => `2020-01-0${number}`
const ANY = ['?s', '?p', '?o']
const WEEK = times(7, (at) => at + 1)
const CONFIDENCES = [0.3, 0.6, 0.9, 1]
/** Each level, with those at or above it. Two are not comparable. */
const LEVELS = {
  'urn:low': ['urn:low', 'urn:left', 'urn:right', 'urn:high'],
  'urn:left': ['urn:left', 'urn:high'],
  'urn:right': ['urn:right', 'urn:high'],
  'urn:high': ['urn:high'],
}
const ORDER =
  '<urn:high> sr:above <urn:left> , <urn:right> . <urn:left> sr:above <urn:low> . <urn:right> sr:above <urn:low> .'

test.each(times(Number(process.env.CASES ?? 12), (at) => SEED * 1000 + at))(
  'every option gives what a plain evaluation does (seed %i)',
  { tags: 'slow' },
  async (seed) => {
    const world = ontologyWorld(seed + 300, { literals: false, values: false })
    const { dice, names, grouped } = world
    const maybe = (make) => (dice.chance(0.6) ? make() : undefined)
    const note = () => {
      const [from, until] = times(2, () => 2 + dice.below(5)).sort()
      return {
        from: maybe(() => from),
        until,
        confidence: maybe(() => dice.pick(CONFIDENCES)),
        trust: maybe(() => dice.pick(Object.keys(LEVELS))),
      }
    }
    const write = ({ from, until, confidence, trust }) =>
      `{| ${[from && `sr:from "${day(from)}"`, `sr:until "${day(until)}"^^xsd:date`, confidence && `sr:confidence ${confidence}`, trust && `sr:trust <${trust}>`].filter(Boolean).join(' ; ')} |}`
    const statements = names.flatMap((name) =>
      [
        ...new Map(
          [...grouped[name], ...times(8, () => [world.fact()])].map((triples) => [String(triples[0]), triples]),
        ).values(),
      ].map(([head, ...rest]) => ({ name, head, rest, notes: times(dice.pick([0, 1, 1, 2]), note) })),
    )
    const textOf = ({ head, rest, notes }) =>
      `${written([head]).slice(0, -1)} ${notes.map(write).join(' ')} . ${written(rest)}`
    const data = names.map((name, at) => [
      name,
      statements
        .filter((each) => each.name === name)
        .map(textOf)
        .join('\n') + (at === 1 ? ORDER : ''),
    ])
    const peers = await network(Object.fromEntries(data), world.links.join(' '), 'memory')

    const chases = new Map()
    function chase({ least = 0, on, level }) {
      const counts = ({ from = 0, until, confidence = 1, trust }) =>
        confidence >= least &&
        (on === undefined || (from <= on && on <= until)) &&
        (!level || !trust || LEVELS[level].includes(trust))
      const triples = statements.flatMap(({ head, rest, notes }) =>
        notes.length === 0 || notes.some(counts) ? [head, ...rest] : rest,
      )
      const key = String([least, on, level])
      return chases.get(key) ?? chases.set(key, new Chase(triples, 3)).get(key)
    }
    const sets = new Map()
    const holds = (cut, triple) =>
      entry(sets, chase(cut), () => new Set(chase(cut).select(ANY, [ANY]).map(String))).has(String(triple))

    for (let round = 0; round < 24; round++) {
      const peer = peers[dice.pick(names)]
      const kind = round % 4
      const given = world.query().filter(([, predicate]) => predicate !== '?p')
      const patterns = kind < 1 ? given : given.map((pattern) => pattern.map((node) => node.replace('_:', '?')))
      const { variables, text } = selecting(patterns)
      const cut = {
        least: dice.pick([0, 0, 0.5, 0.9]),
        level: dice.chance(0.3) ? dice.pick(Object.keys(LEVELS)) : undefined,
      }
      const options = { minConfidence: cut.least, trust: cut.level }
      const matched = (row) => patterns.map((pattern) => pattern.map((node) => row[variables.indexOf(node)] ?? node))
      const [from, until] = times(2, () => dice.pick(WEEK)).sort()
      let expected = chase(cut).select(variables, patterns)
      if (kind === 0) {
        options.at = day(from)
        expected = chase({ ...cut, on: from }).select(variables, patterns)
      } else if (kind < 3) {
        Object.assign(options, {
          during: `${day(from)}/${day(until)}`,
          atLeast: kind === 2 ? 1 + dice.below(3) : undefined,
        })
        const lasts = (triple) =>
          WEEK.filter((on) => from <= on && on <= until && holds({ ...cut, on }, triple)).length >=
          (options.atLeast ?? until - from + 1)
        expected = expected.filter((row) => matched(row).every(lasts))
      } else {
        options.annotate = true
        expected = expected.map((row) => {
          const all = (more) => matched(row).every((triple) => holds({ ...cut, ...more }, triple))
          const confidence = Math.max(...CONFIDENCES.filter((least) => least >= cut.least && all({ least })))
          const runs =
            WEEK.map((on) => (all({ on }) ? on : ' '))
              .join('')
              .match(/\d+/g) ?? []
          const periods = runs.map((run) =>
            [run[0], run.at(-1)].map((on, end) => (on === '17'[end] ? '..' : day(on))).join('/'),
          )
          return [
            ...row,
            `"${confidence.toFixed(1)}"^^http://www.w3.org/2001/XMLSchema#decimal`,
            `"${periods.join(', ')}"`,
          ]
        })
      }
      const { rows, missing } = await answer(peer, text, options)
      const found = options.annotate ? rows.map((row) => row.slice(0, -1)) : rows
      expect([missing, lines(found, String)], `${text} ${JSON.stringify(options)}`).toEqual([[], lines(expected)])

      for (const row of options.annotate && !cut.level ? rows.filter((each) => !each.join().includes('_:')) : []) {
        const isHeldAt = (level) =>
          matched(row.map((term) => term.slice(1, -1))).every((triple) => holds({ ...cut, level }, triple))
        const levels = Object.keys(LEVELS).filter(isHeldAt)
        const greatest = levels.filter((level) => LEVELS[level].filter((other) => levels.includes(other)).length === 1)
        expect((row.at(-1) || '<urn:high>').slice(1, -1), text).toBe(greatest.sort().join(' '))
      }
    }
  },
)

const between = (from, until, more = '') => `{| sr:from "${from}" ; sr:until "${until}" ${more && `; ${more}`} |}`

describe('time', () => {
  const KEEPERS = {
    a: `:ada a:keeps :tower ${between(1993, 1997)} . GRAPH :notes { :ada a:paid 10 ${between(1993, 1994)} , 20 ${between(1995, 1997)} }`,
    b: `b:runs rdfs:subPropertyOf a:keeps . :ada b:runs :tower ${between('1998-01', '2010-06')} . :bo b:runs :mill ${between('2004-03-01', '2004-03-10', 'sr:atLeast 8')} .
      :cy b:runs :pier ${between(2004, 2004, 'sr:atMost 8')} . :di b:runs :dock ${between('2004-03-01', '2004-03-03', 'sr:atLeast 3')} .`,
  }
  const WHO = 'SELECT ?x { ?x a:keeps [] }'

  test.each([
    [{}, ':ada :bo :cy :di'],
    [{ during: '1996/2003' }, ':ada'],
    [{ during: '1992/2003' }, ''],
    [{ at: '2010-06-30' }, ':ada'],
    [{ at: '2010-07' }, ''],
    [{ at: '2004-03-02' }, ':ada :di'],
    [{ during: '2004-03', atLeast: 8 }, ':ada :bo'],
    [{ during: '2004-03-01/2004-03-05', atLeast: 3 }, ':ada :bo :di'],
    [{ during: '2004-03-01/2004-03-05', atLeast: 4 }, ':ada'],
    [{ minConfidence: 0 }, ':ada :bo :di'],
  ])('periods at two peers add up, and a count supports only what it forces: %j', async (options, who) => {
    const { a } = await network(KEEPERS, 'a-b', 'memory')
    expect((await ask(a, WHO, options)).join(' ')).toBe(who)
  })

  test('a part of a query has options of its own, and a private graph follows them too', async () => {
    const { a } = await network(KEEPERS, 'a-b', 'memory')
    const part = (at) => `GRAPH <urn:somerdfs:where?at=${at}> { ?x a:keeps [] }`
    expect(
      await ask(a, `SELECT ?x { ${part('2004-03-02')} FILTER NOT EXISTS { ${part('1995')} } }`, { at: '1900' }),
    ).toEqual([':di'])
    expect(await ask(a, 'SELECT (STR(?n) AS ?s) { GRAPH :notes { ?x a:paid ?n } }', { during: '1995/1996' })).toEqual([
      '"20"',
    ])
    expect(
      await ask(a, 'SELECT (STR(?n) AS ?s) { GRAPH :notes { GRAPH <urn:somerdfs:where?at=1993> { ?x a:paid ?n } } }'),
    ).toEqual(['"10"'])
    const { triples } = await a.why(parsed(a, WHO), { x: ':ada' }, { during: '1996/2003' })
    expect(triples[0].facts.map(({ statedBy }) => statedBy).sort()).toEqual(['a', 'b'])
    await expect(ask(a, 'ASK { GRAPH <urn:somerdfs:where?on=2004> { ?s ?p ?o } }')).rejects.toThrow('no option "on"')
  })

  test('options that stand as the name of a graph are refused, in a query and in a write', async () => {
    const peer = await startPeer('a')
    const where = '<urn:somerdfs:where?at=2004>'
    for (const query of [
      `ASK { VALUES ?g { ${where} } GRAPH ?g { ?s ?p ?o } }`,
      `ASK { BIND (${where} AS ?g) GRAPH ?g { ?s ?p ?o } }`,
      `ASK FROM ${where} { ?s ?p ?o }`,
    ])
      await expect(ask(peer, query)).rejects.toThrow(/line 1.*write it out after GRAPH/)
    await expect(update(peer, `INSERT DATA { :x a:p :y GRAPH ${where} { :x a:p :y } }`)).rejects.toThrow('no graph')
    expect(peer.status().triples).toEqual({ shared: 0, private: 0 })
  })

  test('a misspelt property is refused, since its statement would hold for ever', async () => {
    const peer = await startPeer('a')
    const text = ':x a:p :y\n{| sr:untill "2003" |} .'
    await expect(peer.load([source(text)])).rejects.toThrow(/line 2: .*sr:untill.*nearest is sr:until/)
    await expect(peer.load([source(text)], { lenient: true })).rejects.toThrow('sr:untill')
    await expect(update(peer, `INSERT DATA { ${text} }`)).rejects.toThrow('sr:untill')
  })

  test('the added columns can be selected, filtered and ordered by', async () => {
    const peer = await startPeer('a')
    await peer.load([
      source(':x a:p :low {| sr:confidence 0.2 |}, :high {| sr:confidence 0.9 |}, :mid {| sr:confidence 0.6 |} .'),
    ])
    const firsts = async (text) => (await answer(peer, text, { annotate: true })).rows.map(([first]) => shorten(first))
    expect(await firsts('SELECT ?o { :x a:p ?o } ORDER BY DESC(?confidence) LIMIT 2')).toEqual([':high', ':mid'])
    expect(await firsts('SELECT ?o { :x a:p ?o FILTER (?confidence < 0.7) } ORDER BY ?confidence')).toEqual([
      ':low',
      ':mid',
    ])
    const part = 'GRAPH <urn:somerdfs:where?min-confidence=0.5> { :x a:p ?o }'
    expect(await firsts(`SELECT ?o { ${part} FILTER (?confidence < 0.7) }`)).toEqual([':mid'])
    const head = async (text) => (await answer(peer, text, { annotate: true })).run.variables.join()
    expect(await head('SELECT ?confidence ?o { :x a:p ?o }')).toBe('o,confidence,periods,trust')
    expect(await head('SELECT * { :x a:p ?trust }')).toBe('trust,confidence,periods,trust_')
  })

  test('a term is below itself for as long as anything makes it a class or a property', async () => {
    const peer = await startPeer('a')
    await peer.load([
      source(`a:p owl:inverseOf a:q . :x a [ owl:intersectionOf (a:A a:B) ] .
        a:Kind rdfs:subClassOf owl:Class . a:K a a:Kind {| sr:confidence 0.5 |} .`),
    ])
    for (const [pattern, row] of [
      ['a:p rdfs:subPropertyOf ?y', 'a:p "1.0"'],
      ['a:A rdfs:subClassOf ?y', 'a:A "1.0"'],
      ['a:K rdfs:subClassOf ?y', 'a:K "0.5"'],
    ]) {
      const rows = await ask(peer, `SELECT * { ${pattern} }`, { during: '2000/2001', annotate: true })
      expect(rows).toEqual([expect.stringContaining(row)])
    }
  })

  test('what is ruled out is neither followed nor sent', async () => {
    const peers = await network(
      {
        a: '',
        b: `b:C rdfs:subClassOf a:C . :old a b:C ${between(1990, 1991)} . :new a b:C .`,
        c: 'c:C rdfs:subClassOf b:C {| sr:confidence 0.4 |} . :far a c:C .',
      },
      'a-b b-c',
    )
    const requests = watchRequests(Object.values(peers))
    const { rows, run } = await answer(peers.a, 'SELECT ?x { ?x a a:C }', { at: '2000', minConfidence: 0.5 })
    expect([rows.length, requests.some(({ to }) => to === 'c')]).toEqual([1, false])
    expect([...run.context.contributions.values()].map(({ rows: sent }) => sent)).toEqual([1])
  })

  test('reasoning by cases, unnamed things and same-as follow the options, or say that they cannot', async () => {
    const { a } = await network(
      {
        a: `a:Work rdfs:subClassOf [ owl:unionOf (a:Flat a:Solid) ] , [ owl:onProperty a:by ; owl:someValuesFrom a:Painter ] . :x a a:Work ${between(2000, 2009)} .`,
        b: `b:Canvas owl:disjointWith a:Solid {| sr:confidence 0.5 |} . :x a b:Canvas ; owl:sameAs :y ${between(2000, 2004)} . a:Painter rdfs:subClassOf b:Artist ${between(2000, 2004)} .`,
      },
      'a-b',
    )
    const flat = (options) => ask(a, 'SELECT ?x { ?x a a:Flat }', { entailment: 'clu', ...options })
    expect([
      await flat({ minConfidence: 0.5 }),
      await flat({ minConfidence: 0.6 }),
      await flat({ at: '2010' }),
    ]).toEqual([[':x'], [], []])
    await expect(flat({ during: '2004' })).rejects.toThrow('cannot follow reasoning by cases')
    const by = (during) => ask(a, 'SELECT ?x { ?x a:by [ a b:Artist ] }', { during })
    expect([await by('2001/2003'), await by('2006/2007')]).toEqual([[':x'], []])
    await expect(by('2004/2005')).rejects.toThrow('cannot follow unnamed things')
    const same = (during) => ask(a, 'SELECT ?c { :y a ?c FILTER (?c = a:Work) }', { during, sameAs: true })
    expect([await same('2001/2003'), await same('2004/2005')]).toEqual([['a:Work'], []])
  })
})

describe('confidence', () => {
  const DECAY = {
    a: 'a:leadsTo a owl:TransitiveProperty . :damp a:leadsTo :mould {| sr:confidence 0.7 |} , :stains {| sr:confidence 0.3 |} .',
    b: 'b:causes rdfs:subPropertyOf a:leadsTo {| sr:confidence 0.9 |} . :mould b:causes :stains {| sr:confidence 0.65 |} .',
  }

  test('a chain is as strong as its weakest link, and a row as its best solution', async () => {
    const { a } = await network(DECAY, 'a-b', 'memory')
    const graded = async (query) =>
      (await ask(a, query, { annotate: true })).map((row) => row.replace(/"|\^\^\S+/g, '').trim())
    expect(await graded('SELECT ?y { :damp a:leadsTo ?y }')).toEqual([':mould 0.7 ../..', ':stains 0.65 ../..'])
    expect(await graded('SELECT DISTINCT ?x { ?x a:leadsTo [] } ORDER BY ?x LIMIT 1')).toEqual([':damp 0.7 ../..'])
    for (const [query, name] of [
      ['{ ?x a:leadsTo ?y OPTIONAL { ?y a ?c } }', 'OPTIONAL'],
      ['{ ?x a:leadsTo+ ?y }', 'a property path'],
    ])
      await expect(graded(`SELECT * ${query}`)).rejects.toThrow(`this query has ${name}`)
  })

  test('an explanation takes the strongest chain, and marks its weakest step', async () => {
    const { a } = await network(
      {
        a: '',
        b: 'b:C rdfs:subClassOf a:C {| sr:confidence 0.2 |} , b:D {| sr:confidence 0.8 |} . b:D rdfs:subClassOf a:C {| sr:confidence 0.6 |} . :x a b:C .',
      },
      'a-b',
    )
    const { patterns } = await a.explain(parsed(a, 'SELECT * { ?x a a:C }'), {})
    expect(patterns[0].rewritings.find(({ pattern }) => pattern.text === '?x a b:C').axioms).toMatchObject([
      { confidence: 0.8 },
      { confidence: 0.6, weakest: true },
    ])
  })

  test("a mapping file's confidences count, on the command line", { tags: 'slow' }, async () => {
    const { dir, file } = scratch()
    const { ok } = shell(dir)
    await ok('init', 'a')
    const table = 'subject_id\tpredicate_id\tobject_id\tconfidence\nurn:x:C\tskos:exactMatch\turn:y:C\t0.7\n'
    await ok(
      'load',
      'a',
      file('m.sssom.tsv', table),
      file('data.ttl', prefixed(`:x a <urn:x:C> ${between(2001, 2004)} .`)),
    )
    const query = (...options) => ok('query', 'a', 'SELECT ?x { ?x a <urn:y:C> }', ...options)
    expect(await query('--min-confidence', '0.8')).toBe('?x\n')
    expect(await query('--during', '2004/2005', '--at-least', '366', '--annotate')).toBe(
      '?x\t?confidence\t?periods\t?trust\n<http://things.example/x>\t0.7\t"2001-01-01/2004-12-31"\t\n',
    )
  })
})

describe('check', () => {
  const kinds = async (data) =>
    (await (await network(data, 'a-b', 'memory')).a.check()).contradictions.map(({ kind }) => kind)

  test('finds more days than an upper count allows', async () => {
    const limit = {
      a: `:ada a:in :town ${between('2004-03', '2004-03', 'sr:atMost 5')} . b:in rdfs:subPropertyOf a:in .`,
    }
    expect(await kinds({ ...limit, b: `:ada b:in :town ${between('2004-02-01', '2004-03-05')} .` })).toEqual([])
    expect(await kinds({ ...limit, b: `:ada b:in :town ${between('2004-02-01', '2004-03-06')} .` })).toEqual(['days'])
    expect(
      await kinds({ ...limit, b: `:ada b:in :town ${between('2004-03-10', '2004-03-20', 'sr:atLeast 6')} .` }),
    ).toEqual(['days'])
  })

  test('finds levels of trust with no upper bound', async () => {
    const data = {
      a: ':ada a:p :bo {| sr:trust :hearsay |} .',
      b: 'b:p rdfs:subPropertyOf a:p . :ada b:p :bo {| sr:trust :ledger |} .',
    }
    expect(await kinds(data)).toEqual(['trust'])
    expect(await kinds({ ...data, a: `${data.a} :oath sr:above :hearsay , :ledger .` })).toEqual([])
  })

  test('lets what holds at different times be', async () => {
    const data = (from) => ({
      a: `a:at a owl:FunctionalProperty . a:Lost owl:disjointWith a:Shown . :x a a:Lost ${between(1940, 1950)} ; a:at :attic ${between(1900, 1910)} , :cellar ${between(1940, 1950)} .`,
      b: `:x a a:Shown ${between(from, 1990)} ; a:at :hall ${between(from, 1990)} .`,
    })
    expect([await kinds(data(1951)), await kinds(data(1950))]).toEqual([[], ['disjoint classes', 'functional']])
  })
})

describe('changes', () => {
  test.each([
    [between(2005, 2004), /line 2.*things.example\/x.*ends before it starts/],
    ['{| sr:confidence 1.5 |}', /line 2.*things.example\/x.*from 0 to 1/],
    ['{| sr:from "last May" |}', /line 2.*sr:from must be a date/],
    [between('2004-02', '2004-02', 'sr:atLeast 30'), /more than the days/],
    ['. :a sr:above :b . :b sr:above :a', /above.*cycle/],
  ])('%s is refused, and nothing is kept', async (annotation, message) => {
    const peer = await startPeer('a')
    const text = `:y a a:C .\n:x a a:C ${annotation} .`
    await expect(peer.load([source(text)])).rejects.toThrow(message)
    await expect(peer.load([source(text)], { lenient: true })).rejects.toThrow(/^in </)
    await expect(update(peer, `INSERT DATA { ${text} }`)).rejects.toThrow(/^in </)
    expect(peer.status().triples.shared).toBe(0)
  })

  test('annotations are changed by updates, go with their statement, and survive a restart and an export', async () => {
    const [dir] = await folders('a')
    let peer = await startPeer(dir)
    const years = async (at = peer) => {
      const held = await Promise.all(
        ['2001', '2005', '2009'].map((year) => ask(at, 'SELECT ?x { ?x a a:D }', { at: year })),
      )
      return held.map((rows) => rows.join('')).join()
    }
    await update(
      peer,
      `INSERT DATA { :y a a:C . a:C rdfs:subClassOf a:D . :x a a:C ~ :first ${between(2000, 2002)} ${between(2004, 2006)} }`,
    )
    expect(await years()).toBe(':x:y,:x:y,:y')
    await update(peer, 'DELETE WHERE { :first ?p ?o } ; INSERT DATA { << a:C rdfs:subClassOf a:D >> sr:until 2008 }')
    expect(await years()).toBe(':y,:x:y,')
    await update(peer, 'DELETE { ?r sr:until ?old } INSERT { ?r sr:until 2010 } WHERE { ?r sr:until ?old }')
    await peer.stop()
    peer = await startPeer(dir)
    const copy = await startPeer('b')
    let exported = ''
    for await (const text of peer.export()) exported += text
    await copy.load([source(exported)])
    expect([await years(), await years(copy)]).toEqual([':y,:x:y,:x:y', ':y,:x:y,:x:y'])

    await update(peer, 'DELETE DATA { :x a a:C }')
    expect(await ask(peer, 'SELECT * { ?r sr:from ?day }')).toEqual([])
    await update(
      peer,
      'INSERT DATA { :x a a:C {| sr:until 1990 |} } ; DELETE DATA { :x a a:C } ; INSERT DATA { :x a a:C }',
    )
    expect(await years()).toBe(':x:y,:x:y,:x:y')
  })

  test("a change to a mapping's annotation reaches a cached search", async () => {
    const { a, b } = await network(
      { a: '', b: 'b:C rdfs:subClassOf a:C ~ :m {| sr:confidence 0.4 |} . :x a b:C .' },
      'a-b',
    )
    const found = () => ask(a, 'SELECT ?x { ?x a a:C }', { minConfidence: 0.5 })
    expect(await found()).toEqual([])
    await update(b, 'DELETE DATA { :m sr:confidence 0.4 } ; INSERT DATA { :m sr:confidence 0.9 }')
    expect(await found()).toEqual([':x'])
  })
})
