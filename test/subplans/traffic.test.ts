/** What moves between peers follows the size of the answer, and not that of the data. */
import { expect, test } from 'vitest'
import { describeExplanation } from '../../packages/peer/src/queries/explanation.js'
import { answer, ask, network, parsed, watchRequests } from '../support/peers.js'
import { times } from '../support/random.js'

/** Each museum also has a room for one of the other's things. */
function museums(count) {
  const catalogue = (name, other) =>
    [
      ...['Jug', 'Cup'].map((kind) => `${name}:${kind} rdfs:subClassOf a:${kind} .`),
      ...['title', 'size', 'colour', 'room', 'part', 'label'].map(
        (each) => `${name}:${each} rdfs:subPropertyOf a:${each} .`,
      ),
      `${other}:t1 a ${name}:Cup ; ${name}:room 9 .`,
      ...times(count, (at) => {
        const room = at % 4 === 0 ? `; ${name}:room ${at % 3}` : ''
        return `${name}:t${at} a ${name}:${at % 2 ? 'Cup' : 'Jug'} ; ${name}:title "Title ${at} of ${name}" ; ${name}:size ${at} ;
          ${name}:colour "colour ${at % 5}" ; ${name}:part [ ${name}:label "label ${at % 7}" ] ${room} .`
      }),
    ].join('\n')
  return network({ a: '', b: catalogue('b', 'c'), c: catalogue('c', 'b') }, 'b-a c-a', 'memory')
}

const QUESTIONS = [
  'SELECT ?x { ?x a:title ?t FILTER CONTAINS(LCASE(?t), "title 17 ") }',
  'SELECT ?x ?n { ?x a:title ?t ; a:size ?n FILTER REGEX(?t, "^title 2[34] ", "i") }',
  'SELECT (COUNT(*) AS ?n) { ?x a a:Cup }',
  'SELECT ?c (SUM(?n) AS ?sum) (AVG(?n) AS ?mean) { ?x a a:Jug ; a:colour ?c ; a:size ?n } GROUP BY ?c',
  'SELECT (MIN(?n) AS ?least) (MAX(?n) AS ?most) { ?x a:size ?n }',
  'SELECT (COUNT(DISTINCT ?x) AS ?things) { ?x a:room [] }',
  'SELECT (COUNT(DISTINCT ?c) AS ?colours) { ?x a:colour ?c }',
  'SELECT DISTINCT ?c { ?x a a:Cup ; a:colour ?c }',
  'SELECT ?x ?r { ?x a:size ?n OPTIONAL { ?x a:room ?r } } ORDER BY DESC(?n) LIMIT 5 OFFSET 10',
  'SELECT (COUNT(*) AS ?n) { ?x a a:Cup FILTER NOT EXISTS { ?x a:room ?r } }',
  'SELECT ?l (COUNT(*) AS ?n) { ?x a a:Jug ; a:part [ a:label ?l ] } GROUP BY ?l',
  'SELECT ?k (COUNT(*) AS ?n) { ?x a ?k FILTER STRSTARTS(STR(?k), STR(a:)) } GROUP BY ?k',
  'SELECT ?n { b:t3 a:colour ?c ; a:size ?n FILTER EXISTS { ?z a:colour ?c ; a:size ?h FILTER (?h > ?n) } }',
  'SELECT (COUNT(*) AS ?n) { b:t3 a:colour ?c . ?x a:colour ?c }',
]

test('ten times the data moves no more', async () => {
  const [small, large] = [await museums(100), await museums(1_000)]
  for (const question of QUESTIONS) {
    const [few, many] = [await answer(small.a, question), await answer(large.a, question)]
    expect([many.missing, many.rows.length], question).toEqual([[], few.rows.length])
    expect(many.rows.length, question).toBeGreaterThan(0)
    expect(many.run.context.bytesReceived, question).toBeLessThan(1.25 * few.run.context.bytesReceived)
  }
})

test('a top-k over a join starts from the first rows of a star, and goes on if the join drops them', async () => {
  const works = (name) => times(1_500, (at) => `${name}:t${at} a:size ${at} ; a:maker d:p${at} .`).join('\n')
  const people = times(1_500, (at) => `d:p${at} a:name "${at}" ; a:born ${at} .`).join('\n')
  const { a } = await network({ a: '', b: works('b'), c: works('c'), d: people }, 'b-a c-a d-a', 'memory')
  const tallest = async (before) => {
    const where = `?x a:size ?n ; a:maker ?p . ?p a:name ?name ; a:born ?year FILTER (?year + ?n < ${2 * before})`
    const { rows, run } = await answer(a, `SELECT ?name { ${where} } ORDER BY DESC(?n) LIMIT 3`)
    expect(rows.flat()).toEqual([before - 1, before - 1, before - 2].map((size) => `"${size}"`))
    return [...run.context.contributions.values()].reduce((total, { rows }) => total + rows, 0)
  }
  expect(await tallest(1_500)).toBeLessThan(200)
  expect(await tallest(10)).toBeGreaterThan(1_500)
})

test('a record takes one request to its holder, and a shared one takes requests that all go at once', async () => {
  const peers = await museums(20)
  const page = (thing) =>
    `SELECT ?t ?r ?n { VALUES ?x { ${thing} } OPTIONAL { ?x a:title ?t } OPTIONAL { ?x a:room ?r } OPTIONAL { ?x a:size ?n } }`
  await ask(peers.a, page('b:t2'))
  const requests = watchRequests([peers.a])
  expect(await ask(peers.a, page('b:t3'))).toEqual(['"Title 3 of b"  "3"^^xsd:integer'])
  expect(requests.map(({ to }) => to)).toEqual(['b'])

  const { messenger } = peers.a.member
  const [request, events] = [messenger.request.bind(messenger), []]
  messenger.request = (...given) => events.push('ask') && request(...given).finally(() => events.push('reply'))
  expect(await ask(peers.a, page('b:t1'))).toEqual(['"Title 1 of b" "9"^^xsd:integer "1"^^xsd:integer'])
  expect(events.join(' ')).toMatch(/^(ask ){2,}(reply ?)+$/)
})

test('pages follow on from each other, though rows tie across peers', async () => {
  const { a } = await museums(20)
  const pages = times(4, (at) => ask(a, `SELECT ?x { ?x a:colour ?c } ORDER BY ?c LIMIT 10 OFFSET ${10 * at}`))
  expect((await Promise.all(pages)).flat().sort()).toEqual(await ask(a, 'SELECT ?x { ?x a:colour ?c }'))
})

test('an explanation says what ran where, and how much each peer read and sent', async () => {
  const { a } = await museums(20)
  const explanation = await a.explain(parsed(a, 'SELECT (COUNT(*) AS ?n) { ?x a a:Jug ; a:size [] }'), {})
  const text = describeExplanation(explanation)
  expect(text).toMatch(/ [1-9]\d* +[\d.]+ +b, c +subplan about \?x.*\n(.*b, c.*\n)+.*b, c +group/)
  expect(text).toMatch(/^b answered 1 request, ran 1 subplan, and sent 1 row in \d+ bytes\.$/m)
  expect(text).toMatch(/\?x (a|rdf:type) c:Jug {2}← 10 rows from c/)
})
