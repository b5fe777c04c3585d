/** A subplan reaches only what its holder shares, and whatever befalls a holder, an answer is exact or says that it is not. */
import { expect, test } from 'vitest'
import { Deadline } from '../../packages/common/src/index.js'
import { readPage } from '../../packages/federation/src/fetching/pages.js'
import { wire } from '../../packages/proto/src/index.js'
import { Failure } from '../../packages/transport/src/index.js'
import { answer, ask, network, ns, source, update, watchRequests } from '../support/peers.js'
import { times } from '../support/random.js'

const jugs = (name, count = 12) => times(count, (at) => `${name}:j${at} a a:Jug ; a:size ${at} .`).join('\n')
const COUNT = 'SELECT (COUNT(*) AS ?n) { ?x a a:Jug ; a:size [] }'
const integer = (value) => [`"${value}"^^xsd:integer`]

/** Lets `change` stand between a peer and each of its fetches. */
function intercept({ member: { messenger } }, change) {
  const request = messenger.request.bind(messenger)
  messenger.request = (route, method, message, ...rest) => {
    const send = (changed = message) => request(route, method, changed, ...rest)
    return method === 'fetch' ? change(message, route.at(-1), send) : send()
  }
}

test('a fact that is repeated while the query runs is not counted twice', async () => {
  const { a, b } = await network({ a: '', b: jugs('b'), c: jugs('c') }, 'b-a c-a')
  let written
  intercept(a, async (message, to, send) => {
    if (to === b.identity.id) await (written ??= update(b, 'INSERT DATA { c:j1 a a:Jug ; a:size 1 }'))
    return send()
  })
  const { rows, missing, run } = await answer(a, COUNT)
  expect([rows[0][0].split('"')[1], missing]).toEqual(['24', []])
  expect(run.context.contributions.get(b.identity.id)).toMatchObject({ subplans: 0, declined: 1 })
  expect(await ask(a, COUNT)).toEqual(integer(24))
})

test('requests that go out together read one state of a peer, though it is written between them', async () => {
  const { a, b } = await network({ a: '', b: 'b:x a:left 1 ; a:right 1 .', c: 'b:x a:left 0 .' }, 'b-a c-a')
  let first
  intercept(a, async (message, to, send) => {
    if (to !== b.identity.id || message.version !== undefined) return send()
    if (first === undefined) return (first = send())
    await first
    await update(b, 'DELETE DATA { b:x a:left 1 ; a:right 1 } ; INSERT DATA { b:x a:left 2 ; a:right 2 }')
    return send()
  })
  expect(await ask(a, 'SELECT ?l { b:x a:left ?l ; a:right ?r FILTER (?l = ?r) }')).toEqual(integer(1))
})

test('a peer that does not know of subplans is read by scans', async () => {
  const { a, b } = await network({ a: '', b: jugs('b'), c: `${jugs('c')} b:j1 a a:Jug .` }, 'b-a c-a')
  intercept(a, (message, to, send) => send(to === b.identity.id ? { ...message, subplan: undefined } : message))
  expect(await ask(a, COUNT)).toEqual(integer(24))
})

test('a subplan that breaks off is not begun again, and the answer names its peer', async () => {
  const { a, b } = await network({ a: '', b: jugs('b', 100) }, 'b-a')
  intercept(a, (message, _, send) =>
    message.cursor
      ? Promise.reject(new Failure('down', { id: b.identity.id, name: 'b' }))
      : send({ ...message, subplan: message.subplan && { ...message.subplan, firstRows: 1 } }),
  )
  const { rows, missing } = await answer(a, 'SELECT ?x { ?x a a:Jug ; a:size [] }')
  expect([rows.length, new Set(rows.flat()).size, missing]).toEqual([64, 64, ['b']])
})

test('a holder at its limit on queries declines, and takes the next one', async () => {
  const { a, b } = await network({ a: '', b: jugs('b') }, 'b-a')
  const partOf = async () => (await answer(a, COUNT)).run.context.contributions.get(b.identity.id)
  b.queries.limits.maxQueries = 1
  for (const part of [await partOf(), await partOf()]) expect(part).toMatchObject({ subplans: 1, declined: 0 })
  b.queries.limits.maxQueries = 0
  expect(await partOf()).toMatchObject({ subplans: 0, declined: 1 })
  expect(await ask(a, COUNT)).toEqual(integer(12))
})

test('a subplan reads no private graph, view or endpoint, whatever is written in it', async () => {
  const { a, b } = await network({ a: '', b: jugs('b') }, 'b-a')
  await b.load([source('b:private { b:secret a a:Jug ; a:size 99 }', 'private.trig')], {})
  const requests = watchRequests([a])
  await ask(a, 'SELECT ?x ?n { ?x a a:Jug ; a:size ?n }')
  const { subplan } = wire.fetch.decode(requests.at(-1).body)
  const reply = async (changes) =>
    readPage(
      await a.member.messenger.request(
        [b.identity.id],
        'fetch',
        { subplan: { ...subplan, ...changes } },
        { deadline: new Deadline(10_000) },
      ),
    )
  const star = JSON.parse(subplan.operation)
  const open = await reply({})
  expect([open.solutions.size, open.terms.filter((key) => /secret|99/.test(key))]).toEqual([12, []])

  const exists = { type: 'exists', pattern: star, mentions: [] }
  const refused = [
    ...[`${ns('b')}private`, '?g'].map((name) => ({ type: 'graph', name, input: star })),
    {
      type: 'service',
      endpoint: 'http://127.0.0.1:9/',
      silent: false,
      prologue: '',
      text: '{}',
      variables: [],
      certain: [],
    },
    { type: 'filter', input: star, condition: exists },
    { type: 'filter', input: star, condition: { type: 'call', name: 'contains', args: [] } },
    { type: 'values', variables: ['?x'], rows: [[]] },
    { ...star, later: true },
    null,
  ].map((operation) => ({ operation: JSON.stringify(operation) }))
  const sources = [{ ...subplan.sources[0], pattern: 7 }]
  for (const changes of [...refused, { operation: '['.repeat(100_000) }, { sources }, { only: ['no term'] }]) {
    const { solutions, declined } = await reply(changes)
    expect([solutions, declined !== ''], JSON.stringify(changes).slice(0, 200)).toEqual([null, true])
  }
  expect(await ask(a, COUNT)).toEqual(integer(12))
})

test('the values of a private graph go into no subplan', async () => {
  const { a } = await network({ a: '', b: jugs('b') }, 'b-a')
  await a.load([source('a:private { b:j7 a:worth 5 . b:confidential a:worth 6 }', 'private.trig')], {})
  const requests = watchRequests([a])
  expect(await ask(a, 'SELECT ?n { GRAPH a:private { ?x a:worth [] } ?x a a:Jug ; a:size ?n }')).toEqual(integer(7))
  const sent = requests.filter(({ method }) => method === 'fetch').map(({ body }) => wire.fetch.decode(body))
  expect(sent.some(({ subplan }) => subplan !== null)).toBe(true)
  expect(JSON.stringify(sent)).not.toMatch(/j7|confidential/)
})
