/** Ordinary files through each way in, and what a peer exports back into another. */
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { Readable } from 'node:stream'
import { gzipSync } from 'node:zlib'
import { expect, onTestFinished, test } from 'vitest'
import { InputError } from '../../packages/common/src/index.js'
import { tar, zip } from '../../packages/formats/test/packing.js'
import { fileSource } from '../../packages/peer/src/files/sources.js'
import { served } from '../support/http.js'
import { ask, clauseFile, folders, ns, prefixed, scratch, startPeer, update } from '../support/peers.js'
import { ROOT, shell } from '../support/processes.js'
import { random, SEED, times } from '../support/random.js'

const TABLE = 'subject_id\tpredicate_id\tobject_id\nA:Jug\trdfs:subClassOf\tB:Vessel\n'
const YAML = `curie_map:\n  A: ${ns('a')}\n  B: ${ns('b')}\n`

test('an archive is loaded whole or not at all, and is replaced and unloaded as one file', async () => {
  const [peer, { file }] = [await startPeer('a'), scratch()]
  const load = (members, options) => peer.load([fileSource(file('dump.zip', zip(members)))], options)
  const values = () => ask(peer, 'SELECT ?o { ?s :p ?o }')
  const [one, two] = [prefixed(':s :p :one .'), prefixed(':s :p :two .')]
  await expect(load({ 'a.ttl': one, 'b.ttl': ':s' })).rejects.toThrow('dump.zip/b.ttl, line 1')
  expect(await values()).toEqual([])
  await load({ 'a.ttl': one, 'b.ttl': two })
  expect(await values()).toEqual([':one', ':two'])
  await expect(load({ 'b.ttl': two })).rejects.toThrow('has been edited')
  await load({ 'b.ttl': two }, { replace: true })
  expect(await values()).toEqual([':two'])
  await peer.unload(peer.status().files.map(({ path }) => path))
  expect(await values()).toEqual([])
})

test('the command reads an archive from standard input, metadata beside a table, and says what it met', async () => {
  const [[home], { dir, file }] = [await folders('a'), scratch()]
  const archive = gzipSync(tar({ README: 'Jugs', 'a.ttl': prefixed(':jug :made "ca. 1835-01-01"^^xsd:date .') }))
  file('m.sssom.yml', YAML)
  const { stdout, stderr } = await shell(dir).run(['load', home, '-', file('m.sssom.tsv', TABLE)], archive)
  expect(stdout).toMatch(/^Added 1 fact, 0 axioms, 1 mapping/)
  expect(stderr).toMatch(/Skipped 1 member of standard input, as not RDF:\n {2}README\n/)
  expect(stderr).toMatch(/1 ill-typed literal .*\n {2}standard input\/a.ttl, line \d+: "ca. 1835-01-01"\^\^xsd:date/)
})

test('an upload may have SSSOM metadata after its table', async () => {
  const { url, owner } = await served(await startPeer('a'))
  const body = new FormData()
  body.append('file', new Blob([TABLE]), 'm.sssom.tsv')
  body.append('file', new Blob([YAML]), 'm.sssom.yml')
  const report = await (await fetch(`${url}/load`, { method: 'POST', body, headers: owner })).json()
  expect(report).toMatchObject({ mappings: 1, files: [{ name: 'm.sssom.tsv', illTyped: 0 }] })
})

test('LOAD reads an archive of compressed files from a URL', async () => {
  const archive = zip({ 'squares.nt.xz': readFileSync(`${ROOT}packages/formats/test/fixtures/squares.nt.xz`) })
  const server = createServer((_, response) => response.end(archive)).listen(0, '127.0.0.1')
  onTestFinished(() => server.close().closeAllConnections())
  await once(server, 'listening')
  const url = `http://127.0.0.1:${server.address().port}/`
  const report = await update(await startPeer('a'), `LOAD <${url}dump>`, { allowUrls: [url] })
  expect(report.facts).toBe(5_000)
})

const TAGS = 'en EN-gb zh-classical abcdefghijkl x-0123456789-a version VERSION-1 prefix base a i-klingon'.split(' ')
const CHARACTERS = [
  ...'a"\'\\\n\r\t\0\b\f\x1f\x7f\x85\xa0\u2028\ufeff\ufffe\uffff#.<>@^{|}~ é道😀',
  '"""',
  '\\u0041',
  ' .\n',
]
const IRIS = [
  ...[
    'urn:x',
    'x:',
    'http://e/../a/./b',
    'HTTP://É.example/%zz',
    'http://[::1]/a#b#c',
    "tag:it's(1),;=~",
    'a+b.c-d://',
  ],
  ...['urn:\x7f', 'urn:\x85', 'urn:a\xa0b', 'urn:a\u2028b', 'urn:\ufeff', 'urn:😀', 'file:///c:/a', 'subject:id'],
]
const TYPES = [
  'xsd:date',
  'xsd:string',
  'xsd:integer',
  'rdf:langString',
  'rdf:dirLangString',
  'rdf:XMLLiteral',
  '<urn:t>',
]

/** Updates over odd terms. One that the peer refuses stores nothing, and so need not come back. */
function oddUpdates({ pick, chance, below }) {
  const iri = () => `<${pick(IRIS)}>`
  const text = () => JSON.stringify(times(below(5), () => pick(CHARACTERS)).join(''))
  const tag = () => pick(TAGS) + pick(['', '', '--ltr', '--rtl'])
  const literal = () => text() + pick([() => '', () => `@${tag()}`, () => `^^${pick(TYPES)}`])()
  const subject = () => (chance(0.2) ? '_:b' : iri())
  const object = () =>
    chance(0.15) ? `<<( ${subject()} ${iri()} ${object()} )>>` : chance(0.3) ? subject() : literal()
  const note = () => pick(['', '', '{| sr:confidence 0.5 |}', `~ ${iri()}`, `{| ${iri()} ${literal()} |}`])
  const triple = () => `${subject()} ${iri()} ${object()} ${note()}`
  const computed = () =>
    pick([
      `STRLANG(${text()}, ${JSON.stringify(pick([...TAGS, 'en_US', 'en-', 'en--up', '1', 'é', 'a b', '']))})`,
      `STRLANGDIR(${text()}, "${pick(TAGS)}", "${pick(['ltr', 'RTL', ''])}")`,
      `STRDT(${text()}, ${pick(TYPES)})`,
      `IRI(CONCAT("urn:", ${text()}))`,
      `TRIPLE(${pick([iri(), literal(), `TRIPLE(${iri()}, ${iri()}, 1)`])}, ${pick([iri(), 'BNODE()'])}, ${literal()})`,
      `BNODE(${text()})`,
      `SUBSTR(REPLACE("a😀b", ".", "$0 "), ${below(5)}, 1)`,
    ])
  return [
    ...times(60, () => `INSERT DATA { ${triple()} }`),
    ...times(15, () => `INSERT DATA { GRAPH ${iri()} { ${triple()} } }`),
    ...times(
      40,
      () =>
        `INSERT { ${pick([':s :p ?v', ':s :p ?v', '?v :p :o', 'GRAPH ?v { :s :p :o }'])} } WHERE { BIND (${computed()} AS ?v) }`,
    ),
  ]
}

async function exported(peer) {
  let text = ''
  for await (const part of peer.export()) text += part
  return text
}

test.each(times(3, (at) => SEED * 100 + at))(
  'whatever a peer stores, it exports and loads again (seed %i)',
  async (seed) => {
    const [first, { file }] = [await startPeer('a'), scratch()]
    await first.load([fileSource(file('a.clauses', clauseFile(['-a:Jug a:Pot <urn:é>', 'a:Cup'])))])
    await first.viewEditor.addView(
      'urn:view',
      prefixed('CONSTRUCT { ?x a a:Seen } # "é"\r\nWHERE { ?x :p "\\""@zh-classical }'),
      { share: true },
    )
    let taken = 0
    for (const text of oddUpdates(random(seed))) {
      await update(first, text).then(
        () => taken++,
        (error) => expect(error).toBeInstanceOf(InputError),
      )
    }
    expect(taken).toBeGreaterThan(80)

    const text = await exported(first)
    const lines = (quads) => quads.replace(/_:\w+/g, '_:').split('\n').sort()
    const blanks = (quads) => new Set(quads.match(/_:\w+/g)).size
    for (const [name, lenient] of [
      ['export.nq', false],
      ['standard input', false],
      ['export.nq', true],
    ]) {
      const second = await startPeer('a')
      await second.load([{ name, baseIRI: 'urn:base', bytes: Readable.from([Buffer.from(text)]) }], { lenient })
      const again = await exported(second)
      expect([lines(again), blanks(again)]).toEqual([lines(text), blanks(text)])
      expect(second.viewEditor.views()).toEqual(first.viewEditor.views())
    }
  },
)
