/** The tests of the SPARQL protocol, the Graph Store Protocol and the service description. */
import { TYPE } from '../../packages/common/src/index.js'
import { expect, expectSame } from './compare.js'
import { loadGraphs } from './evaluation.js'
import type { Resource } from './manifests.js'
import { readQuads, readResult } from './results.js'
import type { Endpoint, Reply } from './subject.js'

const STATUSES = new Map(Object.entries({ OK: '200', Created: '201', NoContent: '204', NotFound: '404' }))
const SHAPES = new Map(Object.entries({ boolean: 'truth', tabular: 'solutions', RDF: 'triples' }))

const headersOf = (message: Resource): Record<string, string> =>
  Object.fromEntries(
    message
      .list('headers')
      .map((header) => [header.one('fieldName').value.toLowerCase(), header.one('fieldValue').value]),
  )

async function checkResponse(reply: Reply, expected: Resource, base: string): Promise<void> {
  const statuses = expected
    .all('expectedStatus')
    .map(({ name }) => STATUSES.get(name) ?? name.replace(/^StatusCode|x/g, ''))
  expect(
    statuses.some((start) => String(reply.status).startsWith(start)),
    `status ${reply.status}: ${reply.body}`,
  )
  for (const [name, value] of Object.entries(headersOf(expected)))
    expect(reply.headers[name] === value, `expected ${name}: ${value}`)

  const [format, truth, body] = ['expectedFormat', 'expectedBoolean', 'body'].map((property) =>
    expected.maybe(property),
  )
  if (format !== undefined) {
    const result = await readResult(reply.body, reply.type, base)
    expect((SHAPES.get(format.value) ?? '') in result, `expected a ${format.value} result`)
    if (truth !== undefined)
      expect('truth' in result && String(result.truth) === truth.value, `expected ${truth.value}`)
  }
  if (body !== undefined) expectSame(await readQuads(reply.body, base), await readQuads(body.one('chars').value, base))
}

export async function testProtocol(entry: Resource, endpoint: Endpoint): Promise<void> {
  await loadGraphs(endpoint, entry)
  let placed = (text: string): string => text
  for (const request of entry.one('action').list('requests')) {
    const path = placed(request.one('absolutePath').value)
      .replace(/^\/sparql\//, '/sparql')
      .replace(/^\/gsp/, '/store')
    const body = request.maybe('body')
    const encoding = body?.maybe('characterEncoding')?.value === 'UTF-16' ? 'utf16le' : 'utf8'
    const bytes = body && Buffer.from(placed(body.one('chars').value), encoding)
    const reply = await endpoint.send(request.one('methodName').value, path, headersOf(request), bytes)

    const expected = request.one('resp')
    await checkResponse(reply, expected, endpoint.url + path)
    const [variable, { location }] = [expected.maybe('expectedLocation'), reply.headers]
    if (variable === undefined) continue
    expect(location !== undefined, 'expected a Location header')
    placed = (text) => text.replaceAll(variable.value, location)
  }
}

const SD = 'http://www.w3.org/ns/sparql-service-description#'
/** The properties whose domain is sd:Service, and whose values are all resources. */
const OF_SERVICE = [
  ...['endpoint', 'feature', 'defaultEntailmentRegime', 'defaultSupportedEntailmentProfile', 'extensionFunction'],
  ...['extensionAggregate', 'languageExtension', 'supportedLanguage', 'propertyFeature', 'defaultDataset'],
  ...['availableGraphs', 'resultFormat', 'inputFormat'],
].map((name) => SD + name)

/** These tests have only a name, which says what is to hold. */
export async function testDescription({ name }: Resource, endpoint: Endpoint): Promise<void> {
  const url = `${endpoint.url}/sparql`
  const triples = await readQuads((await endpoint.call('GET', '/sparql')).body, url)
  const has = (...wanted: (string | undefined)[]): boolean =>
    triples.some((triple) => wanted.every((key, at) => (key ?? triple[at]) === triple[at]))
  if (name === 'returns-rdf') expect(triples.length > 0, 'no triples')
  else if (name === 'has-endpoint-triple') expect(has(undefined, `${SD}endpoint`, url), `no sd:endpoint is ${url}`)
  else if (name === 'conforms-to-schema') {
    expect(has(undefined, TYPE, `${SD}Service`), 'no sd:Service')
    for (const [subject, predicate, object] of triples.filter((triple) => triple[1].startsWith(SD))) {
      expect(
        OF_SERVICE.includes(predicate) && has(subject, TYPE, `${SD}Service`) && !object.startsWith('"'),
        `${predicate} is misused`,
      )
    }
  } else expect(false, 'the runner does not know this test')
}
