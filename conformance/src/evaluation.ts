/** The tests of syntax, of queries and of updates. */
import { readFileSync } from 'node:fs'
import { extname } from 'node:path'
import { fileURLToPath } from 'node:url'
import {
  GRAPH_FORMATS,
  InputError,
  relabel,
  RESULT_FORMATS,
  writeQuad,
  type TermKey,
} from '../../packages/common/src/index.js'
import { checkSyntax, expectQuery, parse } from '../../packages/sparql/src/index.js'
import { deal } from '../../simulations/src/dealing.js'
import { byValue, expect, expectSame, type Table } from './compare.js'
import type { Resource } from './manifests.js'
import { readQuads, readResult, type Result } from './results.js'
import type { Endpoint, Subject } from './subject.js'

const contentOf = (url: string): string => readFileSync(fileURLToPath(url), 'utf8')

export function testSyntax(entry: Resource, valid: boolean, kind: 'query' | 'update'): void {
  const { value } = entry.one('action')
  let fault = ''
  try {
    if (checkSyntax(contentOf(value), { baseIRI: value }) !== kind) fault = `it was not read as a ${kind}`
  } catch (error) {
    if (!(error instanceof InputError)) throw error
    fault = error.message
  }
  expect(valid === (fault === ''), fault || 'it was accepted')
}

/** The triples of some files, whose blank nodes are kept apart. */
async function triplesOf(urls: readonly string[], change = (text: string): string => text): Promise<TermKey[][]> {
  const files = await Promise.all(urls.map((url) => readQuads(change(contentOf(url)), url)))
  return files.flatMap((quads, file) =>
    quads.map((quad) => quad.map((key) => relabel(key, (label) => `f${file}n${label}`))),
  )
}

const asNTriples = (triples: Table): string => triples.map(([s, p, o]) => writeQuad([s, p, o, ''])).join('')

/** The named graphs that a test's action or result describes: each one's name and file. */
const graphsOf = (description: Resource): [name: string, file: string][] =>
  description
    .all('graphData')
    .map((graph) => [graph.maybe('label')?.value ?? graph.value, graph.maybe('graph')?.value ?? graph.value])

export async function loadGraphs(
  endpoint: Endpoint,
  description: Resource,
  more: readonly string[] = [],
): Promise<void> {
  const graphs = new Map([...graphsOf(description), ...more.map((url) => [url, url] as const)])
  for (const [name, file] of graphs) await endpoint.add(name, asNTriples(await triplesOf([file])))
}

const TYPES = new Map(
  Object.entries({
    '.srx': RESULT_FORMATS.xml,
    '.srj': RESULT_FORMATS.json,
    '.csv': RESULT_FORMATS.csv,
    '.tsv': RESULT_FORMATS.tsv,
    '.rdf': GRAPH_FORMATS.rdfxml,
  }),
)

/** @param peers The default graph is dealt out over them, and the first is asked. */
export async function testQuery(
  entry: Resource,
  peers: Endpoint[],
  { standIns }: Subject,
  entailment: string,
): Promise<void> {
  const [action, result, [asker]] = [entry.one('action'), entry.one('result'), peers]
  const services = action.all('serviceData')
  const redirected = (text: string): string =>
    services.reduce(
      (changed, service, at) =>
        changed.replaceAll(service.one('endpoint').value, `${standIns[at].url}/sparql?entailment=none`),
      text,
    )
  for (const [at, service] of services.entries())
    await standIns[at].add('', asNTriples(await triplesOf([service.one('data').value])))

  const base = action.one('query').value
  const query = redirected(contentOf(base))
  const { graphs, form } = expectQuery(parse(query, { baseIRI: base }))
  const hands = deal(
    await triplesOf(
      action.all('data').map(({ value }) => value),
      redirected,
    ),
    peers.length,
  )
  for (const [at, peer] of peers.entries()) await peer.add('', asNTriples(hands[at]))
  await loadGraphs(asker, action, [...(graphs?.default ?? []), ...(graphs?.named ?? [])])

  // The answer is asked for in the format of the expected one, so that every writer is put to the test.
  const type = TYPES.get(extname(result.value)) ?? GRAPH_FORMATS.turtle
  const isRows = form === 'select' || form === 'ask'
  const reply = await asker.sparql(
    { query, base, entailment },
    isRows && !/results|csv|tab-/.test(type) ? RESULT_FORMATS.json : type,
  )
  const expected = await readResult(redirected(contentOf(result.value)), type, result.value)
  const actual = await readResult(reply.body, reply.type, base)
  compareResults(actual, expected, {
    ordered: /ORDER\s+BY[^}]*$/i.test(query),
    // The expected TSV files abbreviate numbers, and respell one in doing so.
    respelt: /\bAS\b/i.test(query) || type === RESULT_FORMATS.tsv,
    lax: entry.maybe('resultCardinality') !== undefined,
  })
}

/** Numbers are compared by type and value if `respelt`, and repeated rows are not counted if `lax`. */
function compareResults(
  actual: Result,
  expected: Result,
  { ordered, respelt, lax }: Record<'ordered' | 'respelt' | 'lax', boolean>,
): void {
  if ('truth' in expected)
    return expect('truth' in actual && actual.truth === expected.truth, `expected ${String(expected.truth)}`)
  const normal = (table: Table): Table => table.map((row) => (respelt ? row.map(byValue) : row))
  if ('triples' in expected)
    return expectSame(normal('triples' in actual ? actual.triples : [['no graph']]), normal(expected.triples))

  expect('solutions' in actual, 'expected solutions')
  const variables = expected.variables.toSorted()
  expect(
    actual.variables.toSorted().join() === variables.join(),
    `expected the variables ${variables.join()}, not ${actual.variables.join()}`,
  )
  const [ours, theirs] = [actual, expected].map(({ solutions }) => {
    const rows = normal(solutions.map((solution) => variables.map((name) => solution.get(name) ?? '')))
    return lax ? [...new Map(rows.map((row) => [JSON.stringify(row), row])).values()] : rows
  })
  expectSame(ours, theirs, ordered)
}

export async function testUpdate(entry: Resource, endpoint: Endpoint): Promise<void> {
  const [action, result] = [entry.one('action'), entry.one('result')]
  await endpoint.add('', asNTriples(await triplesOf(action.all('data').map(({ value }) => value))))
  await loadGraphs(endpoint, action)
  const base = action.one('request').value
  await endpoint.sparql({ update: contentOf(base), base })

  const actual = await readQuads((await endpoint.call('GET', '/export')).body, 'urn:export.nq')
  const graphs = [...result.all('data').map(({ value }) => ['', value]), ...graphsOf(result)]
  const expected = await Promise.all(
    graphs.map(async ([name, file], at) =>
      (await triplesOf([file])).map(([s, p, o]) =>
        [s, p, o, name].map((key) => relabel(key, (label) => `g${at}${label}`)),
      ),
    ),
  )
  expectSame(actual, expected.flat())
}
