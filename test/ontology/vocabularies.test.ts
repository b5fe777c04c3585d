/** Mappings between vocabularies that nobody owns, the causes of faults, and searches from many mappings. */
import { describe, expect, onTestFinished, test } from 'vitest'
import { Allowance, MEMORY } from '../../packages/common/src/index.js'
import { expectUpdate } from '../../packages/sparql/src/syntax/parse.js'
import { ask, claimant, link, network, shorten, source, update } from '../support/peers.js'
import { times } from '../support/random.js'

const lines = (count, line) => times(count, line).join('\n')
const texts = (items) => items.map(({ text }) => text)

describe('mappings between vocabularies that nobody owns', () => {
  async function joined(mappings) {
    const [museum, portal] = [await claimant('museum', []), await claimant('portal', [])]
    await museum.load([
      source(':jug a c:Jug ; c:shownBy :photo . c:Jug rdfs:subClassOf c:Vessel . c:Coin a owl:Class .'),
    ])
    await portal.load([source('pub:picture a owl:ObjectProperty . pub:Work owl:disjointWith pub:Person .')])
    return { museum, portal, report: await link(museum, portal, mappings) }
  }

  test('are counted at both ends, listed, and removed', async () => {
    const { museum, portal, report } = await joined('c:shownBy rdfs:subPropertyOf pub:picture .')
    expect([report.load.mappings, report.load.axioms, report.link.mappings]).toEqual([1, 0, { ours: 1, theirs: 0 }])
    expect(portal.peers()[0].mappings).toEqual({ ours: 0, theirs: 1 })
    expect((await portal.overview.mappings())[0].mappings).toMatchObject([{ statedBy: 'museum' }])
    const [{ mappings }] = await museum.overview.mappings()
    expect(texts(mappings)).toEqual(['c:shownBy rdfs:subPropertyOf pub:picture'])
    await museum.update(expectUpdate(museum.parse(mappings[0].removal)))
    expect(portal.peers()[0].mappings).toEqual({ ours: 0, theirs: 0 })
    expect(await ask(portal, 'SELECT * { ?x pub:picture ?y }')).toEqual([])
  })

  test('are checked for slips, but may lead to a vocabulary that nobody has loaded', async () => {
    const { portal } = await joined(`c:shownBy rdfs:subPropertyOf pub:pictrue , pub:nonsense , d:picture .
      c:Vesel rdfs:subClassOf pub:Work . c:Coin rdfs:subClassOf [ owl:unionOf (pub:Work pub:Persn) ] .`)
    expect(texts((await portal.check()).unknownTerms)).toEqual([
      'the network does not know c:Vesel: did you mean c:Vessel?',
      'the network does not know pub:Persn: did you mean pub:Person?',
      'the network does not know pub:nonsense',
      'the network does not know pub:pictrue: did you mean pub:picture?',
    ])
  })

  test('take the blame for an unsatisfiable class', async () => {
    const { portal } = await joined('c:Coin rdfs:subClassOf pub:Work , pub:Person .')
    const [{ mappings }] = (await portal.check()).unsatisfiable
    expect(texts(mappings).sort()).toEqual(['c:Coin rdfs:subClassOf pub:Person', 'c:Coin rdfs:subClassOf pub:Work'])
  })

  test('have witnesses', async () => {
    const { museum, report } = await joined('c:Coin rdfs:subClassOf pub:Work . c:Vessel owl:equivalentClass pub:Work .')
    expect(texts(report.witnesses.statements)).toEqual(['makes c:Coin a subclass of c:Vessel'])
    const { statements, complete } = await museum.witnesses({ explain: true })
    expect([texts(statements), complete]).toEqual([['makes your c:Coin a subclass of your c:Vessel'], true])
  })
})

describe('check', () => {
  test('counts the contradictions of each cause, however many peers state the constraint', async () => {
    const { a } = await network(
      {
        a: 'a:Work owl:disjointWith a:Person . a:Person owl:disjointWith a:Work .',
        b: `a:Person owl:disjointWith a:Work . b:Bust rdfs:subClassOf a:Person . b:Herm rdfs:subClassOf b:Bust .
          b:Mask rdfs:subClassOf a:Person . :mask a b:Mask , a:Work .
          ${lines(312, (at) => `:bust${at} a b:${at % 2 ? 'Bust' : 'Herm'} , a:Work .`)}`,
      },
      'a-b',
      'memory',
    )
    const { contradictions, unlisted, causes } = await a.check()
    expect(contradictions.length + unlisted.contradictions).toBe(313)
    expect(causes.map(({ count }) => count)).toEqual([312, 1])
    expect(texts(causes[0].mappings)).toContain('b:Bust rdfs:subClassOf a:Person')
    expect(shorten(causes[1].example.thing)).toBe(':mask')
  })

  test('shows the root of unsatisfiable terms, with a count of all under it', async () => {
    const { a } = await network(
      {
        a: 'a:Work owl:disjointWith a:Person .',
        b: `a:Person owl:disjointWith a:Work . b:Bust rdfs:subClassOf a:Person , a:Work . b:carves rdfs:range b:Kind9 .
          b:Mask rdfs:subClassOf a:Person , a:Work .
          ${lines(300, (at) => `b:Kind${at} rdfs:subClassOf b:${at < 5 ? 'Bust' : `Kind${at >> 1}`} .`)}`,
      },
      'a-b',
      'memory',
    )
    const { unsatisfiable, unlisted } = await a.check()
    expect(unsatisfiable.length + unlisted.unsatisfiable).toBe(303)
    const roots = unsatisfiable.filter(({ root }) => root === undefined)
    expect(roots.map(({ term, under }) => `${shorten(term)} ${under}`)).toEqual(['b:Bust 301', 'b:Mask 0'])
  })
})

describe('witnesses', () => {
  const found = async (peer) => {
    const { clauses, complete } = await peer.witnesses({ maxClauses: 5_000 })
    expect(complete).toBe(true)
    return clauses.map((clause) => clause.join(' ').replace(/http:\S*#/g, '')).filter((text) => text.endsWith('^d'))
  }

  test.each([
    ['in its own terms', 'b:Chief b:Deputy', 'b:Chief rdfs:subClassOf a:Thing . b:Deputy rdfs:subClassOf a:Thing .'],
    ["in a neighbour's terms", 'a:Thing b:Deputy', 'b:Deputy rdfs:subClassOf a:Thing .'],
    ['nested', 'a:Thing [ owl:intersectionOf (b:Chief b:Deputy) ]', 'b:Deputy rdfs:subClassOf a:Thing .'],
  ])('take a union that is repeated %s as one, and queries do not', async (_, members, rest) => {
    const unions = lines(60, () => `b:Boss owl:equivalentClass [ owl:unionOf (${members}) ] .`)
    const { a, b } = await network({ a: '', b: `${unions} a:Entry rdfs:subClassOf b:Boss . ${rest}` }, 'a-b', 'memory')
    expect(await found(a)).toEqual(['-Entry^d Thing^d'])
    await found(b)
    expect(await ask(a, 'SELECT * { b:Boss rdfs:subClassOf ?c . ?c owl:unionOf [] }')).toHaveLength(60)
  })

  test('take a union that is repeated in a mapping as one', async () => {
    const unions = lines(150, () => 'a:Boss owl:equivalentClass [ owl:unionOf (b:Chief b:Deputy) ] .')
    const rest = 'b:Chief rdfs:subClassOf a:Thing . b:Deputy rdfs:subClassOf a:Thing .'
    const { a } = await network({ a: '', b: `${unions} ${rest}` }, 'a-b', 'memory')
    expect(await found(a)).toEqual(['-Boss^d Thing^d'])
  })

  test('keep apart unions that differ, and follow a change', async () => {
    const { a, b } = await network(
      { a: '', b: 'a:X rdfs:subClassOf [ owl:unionOf (b:P b:Q) ] . [ owl:unionOf (b:P b:R) ] rdfs:subClassOf a:Y .' },
      'a-b',
      'memory',
    )
    expect(await found(a)).toEqual([])
    await update(b, 'INSERT DATA { [ owl:unionOf (b:Q b:P) ] rdfs:subClassOf a:Z }')
    expect(await found(a)).toEqual(['-X^d Z^d'])
  })

  const MANY = {
    a: lines(400, (at) => `a:C${at} owl:equivalentClass b:C${at} .`),
    b: 'b:C0 rdfs:subClassOf b:C399 . b:C1 rdfs:subClassOf b:C2 . b:C1 owl:disjointWith b:C2 .',
  }

  test('are found among many mappings, each once and none subsumed', async () => {
    const { a } = await network(MANY, 'a-b', 'memory')
    expect(await found(a)).toEqual(['-C1^d', '-C0^d C399^d'])
  })

  test("stop at the process's memory budget, by name, and give back what they took", async () => {
    const { a } = await network(MANY, 'a-b', 'memory')
    const other = new Allowance()
    onTestFinished(() => other.release())
    other.take(MEMORY.bytes - MEMORY.drawn)
    const before = MEMORY.drawn
    expect((await a.witnesses()).missing.map(({ name }) => name)).toEqual(['memory'])
    expect(MEMORY.drawn).toBeLessThanOrEqual(before)
    other.release()
    expect((await a.witnesses()).complete).toBe(true)
  })
})
