/** SERVICE against a real Virtuoso: the program that VIRTUOSO names, or virtuoso-t on the PATH. */
// @module-tag slow
import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { tmpdir } from 'node:os'
import { delimiter, dirname, join } from 'node:path'
import { createInterface } from 'node:readline'
import { beforeAll, describe, expect, test } from 'vitest'
import { ask, source, startPeer } from '../support/peers.js'
import { times } from '../support/random.js'

const PROGRAM =
  process.env.VIRTUOSO ??
  (process.env.PATH ?? '')
    .split(delimiter)
    .map((folder) => join(folder, 'virtuoso-t'))
    .find(existsSync)

const LITERALS = [
  '"jug"',
  '"cup"^^xsd:string',
  '"jug"@en-GB',
  '"λόγος \\"é\\"\\n"',
  '5',
  '"6"^^xsd:int',
  '007',
  '1',
  '1.50',
  '1.5e0',
  '"2.5"^^xsd:float',
  '"0.1"^^xsd:float',
  'true',
  'false',
  '"2020-01-02"^^xsd:date',
  '"2020-01-02T03:04:05+00:00"^^xsd:dateTime',
  '"1850"^^xsd:gYear',
  '"P1D"^^xsd:duration',
  '"x"^^<urn:type>',
]
const literals = (property) => LITERALS.map((literal, at) => `<urn:l${at}> ${property} ${literal} .`).join('\n')
const DATA = `@prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
  ${literals('<urn:value>')}
  ${times(400, (at) => `<urn:s${at}> <urn:n> ${at % 200} ; <urn:part> [] ; <urn:kind> "pot" .`).join('\n')}
  <urn:bad iri> <urn:odd> 1 ; <urn:name> "bad" . <urn:good> <urn:odd> 2 ; <urn:name> "good" .`

async function freePorts() {
  const servers = times(2, () => createServer().listen(0, '127.0.0.1'))
  await Promise.all(servers.map((server) => once(server, 'listening')))
  const ports = servers.map((server) => server.address().port)
  await Promise.all(servers.map((server) => once(server.close(), 'close')))
  return ports
}

describe.skipIf(PROGRAM === undefined)('SERVICE at Virtuoso', () => {
  let url
  beforeAll(async () => {
    const cwd = mkdtempSync(join(tmpdir(), 'somerdfs-virtuoso-'))
    const [sql, http] = await freePorts()
    const settings = [
      ...['[Database]', 'DatabaseFile=v.db', 'ErrorLogFile=v.log', 'TransactionFile=v.trx', 'xa_persistent_file=v.pxa'],
      ...[
        '[Parameters]',
        `ServerPort=127.0.0.1:${sql}`,
        'DisableUnixSocket=1',
        'DirsAllowed=.',
        'MaxSortedTopRows=300',
      ],
      ...['[HTTPServer]', `ServerPort=127.0.0.1:${http}`, 'ServerThreads=4'],
      ...['[SPARQL]', 'ResultSetMaxRows=100', 'MaxQueryExecutionTime=1'],
    ]
    writeFileSync(join(cwd, 'virtuoso.ini'), `${settings.join('\n')}\n`)
    writeFileSync(join(cwd, 'data.ttl'), DATA)
    const child = spawn(PROGRAM, ['-f'], { cwd, stdio: ['ignore', 'ignore', 'pipe'] })
    const exited = once(child, 'close')
    const stop = async () => {
      child.kill('SIGKILL')
      await exited
      rmSync(cwd, { recursive: true })
    }
    try {
      for await (const line of createInterface(child.stderr)) if (line.includes(' Server online')) break
      child.stderr.resume()
      const isql = ['isql', 'isql-vt', 'isql-v'].map((name) => join(dirname(PROGRAM), name)).findLast(existsSync)
      // The flags let it load IRIs that are not valid.
      const load = "exec=DB.DBA.TTLP(file_to_string('data.ttl'), '', 'urn:graph', 255);"
      execFileSync(isql, [`127.0.0.1:${sql}`, 'dba', 'dba', load], { stdio: 'pipe', timeout: 60_000 })
    } catch (error) {
      await stop()
      throw error
    }
    url = `http://127.0.0.1:${http}/sparql`
    return stop
  })
  const peerWith = async (turtle) => {
    const peer = await startPeer('a', { allowUrls: [url] })
    if (turtle) await peer.load([source(turtle)])
    return peer
  }
  const numbers = async (peer, query) => (await ask(peer, query))[0].match(/\d+/g).map(Number)

  test('reads past its cap on rows, and past its cap on sorting', async () => {
    const counts = 'SELECT (COUNT(*) AS ?rows) (COUNT(DISTINCT ?v) AS ?values)'
    const peer = await peerWith('a:x a:kind "pot" .')
    expect(await numbers(peer, `${counts} { SERVICE <${url}> { ?s <urn:n> ?v } }`)).toEqual([400, 200])
    expect(await numbers(peer, `${counts} { SERVICE <${url}> { [] <urn:n> ?v } }`)).toEqual([400, 200])
    expect(await numbers(peer, `${counts} { SERVICE <${url}> { ?s <urn:part> ?v } }`)).toEqual([400, 400])
    expect(await numbers(peer, `${counts} { a:x a:kind ?k SERVICE <${url}> { ?v <urn:kind> ?k } }`)).toEqual([400, 400])
    expect(await numbers(peer, `${counts} { SERVICE <${url}> { ?v <urn:n> ?n FILTER(?n < 50) } }`)).toEqual([100, 100])
  })

  test('says that the answer is incomplete when it runs out of time', async () => {
    const slow = '?a <urn:n> ?x . ?b <urn:n> ?y . ?c <urn:n> ?z . ?d <urn:n> ?w FILTER(STR(?x + ?y + ?z + ?w) = "0")'
    await expect(ask(await peerWith(), `SELECT * { SERVICE SILENT <${url}> { ${slow} } }`)).rejects.toThrow(
      'lacks service',
    )
  })

  test('joins on literals of every kind, together and one at a time', async () => {
    const peer = await peerWith(`${literals('a:value')} <urn:ill> a:value "ca. 5"^^xsd:integer .`)
    const remote = `SERVICE <${url}> { ?theirs <urn:value> ?v }`
    expect((await ask(peer, `SELECT ?theirs { ?ours a:value ?v ${remote} }`)).sort()).toEqual(
      LITERALS.map((_, at) => `urn:l${at}`).sort(),
    )
    for (const at of LITERALS.keys())
      expect(await ask(peer, `SELECT ?theirs { <urn:l${at}> a:value ?v ${remote} }`)).toEqual([`urn:l${at}`])
  })

  test('joins on a subject and a literal at once', async () => {
    const peer = await peerWith(literals('a:value'))
    const some = 'VALUES ?s { <urn:l6> <urn:l8> <urn:l9> <urn:l12> <urn:l15> } ?s a:value ?v'
    expect(await ask(peer, `SELECT ?s { ${some} SERVICE <${url}> { ?s <urn:value> ?v } }`)).toHaveLength(5)
  })

  test('keeps the row of an invalid IRI, and joins on it', async () => {
    const query = `SELECT ?s ?name { SERVICE <${url}> { ?s <urn:odd> ?n } SERVICE <${url}> { ?s <urn:name> ?name } } ORDER BY ?n`
    expect(await ask(await peerWith(), query)).toEqual(['<urn:bad%20iri> "bad"', 'urn:good "good"'])
  })

  test('shows its own words for an error', async () => {
    await expect(ask(await peerWith(), `ASK { SERVICE <${url}> { ?s ?p ?o FILTER(isTRIPLE(?o)) } }`)).rejects.toThrow(
      /status 400: Virtuoso/,
    )
  })
})
