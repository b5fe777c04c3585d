import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { read } from '../../packages/formats/test/support.js'
import { fileSource } from '../../packages/peer/src/files/sources.js'
import { ask, link, ns, scratch, source, startPeer } from '../support/peers.js'
import { ROOT } from '../support/processes.js'

const fixture = (name) => `${ROOT}test/fixtures/${name}`
const SSSOM = readFileSync(fixture('birds.sssom.tsv'), 'utf8')

test.each([
  ['birds.sssom.tsv', 'before'],
  ['birds.sssom.tsv', 'after'],
  ['birds.rdf', 'before'],
  ['birds.rdf', 'after'],
])('%s gives the right answers when loaded %s the data', async (name, when) => {
  const [a, b] = [await startPeer('a'), await startPeer('b')]
  await link(b, a)
  const data = async () => {
    await a.load([source(':wren a a:Bird .')])
    await b.load([source(':heron a b:Heron ; b:seenAt :pond . :fox a b:Animal . :crane a b:Crane . :bat a b:Bat .')])
  }
  if (when === 'after') await data()
  const report = await b.load([fileSource(fixture(name))])
  if (when === 'before') await data()

  expect(report).toMatchObject({ facts: 0, axioms: 0, mappingsWith: [{ peer: 'a', mappings: 4 }] })
  expect(Object.values(report.files[0].leftOut)).toEqual(name === 'birds.rdf' ? [1] : [1, 1])
  expect(await ask(a, 'SELECT * { ?x a a:Bird }')).toEqual([':heron', ':wren'])
  expect(await ask(a, 'SELECT * { ?x a b:Animal }')).toEqual([':fox', ':heron', ':wren'])
  expect(await ask(a, 'SELECT * { ?x a:place ?y }')).toEqual([':heron :pond'])
  expect(await ask(a, 'SELECT ?c { b:Heron rdfs:subClassOf a:Bird {| <urn:somerdfs:confidence> ?c |} }')).toEqual([
    '"0.9"^^xsd:decimal',
  ])
})

/** As a spreadsheet would save it: every line padded to the same cells, and quoted where it has the delimiter. */
const resaved = (delimiter, change = String) =>
  SSSOM.trimEnd()
    .split('\n')
    .map((line) => {
      const cells = Object.assign(Array(6).fill(''), line.split('\t')).map(change)
      return cells.map((cell) => (cell.includes(delimiter) || cell.includes(',') ? `"${cell}"` : cell)).join(delimiter)
    })
    .join('\r\n')

test.each([
  ['tabs', resaved('\t')],
  ['Unicode text', Buffer.from(`\ufeff${resaved('\t')}`, 'utf16le')],
  ['commas and empty rows', `\ufeff${resaved(',')}\r\n,,,,,\r\n`],
  ['semicolons and decimal commas', resaved(';', (cell) => cell.replace(/^0\./, '0,'))],
])('SSSOM saved by a spreadsheet with %s reads the same', async (_, content) => {
  expect(await read('a.csv', content)).toEqual(await read('a.tsv', SSSOM))
})

test.each([
  [SSSOM.replace('b:Egret', 'c:Egret'), 'line 9: the prefix of "c:Egret" is not in the header\'s curie_map'],
  [SSSOM.replace('0.75', '75'), 'line 8: the confidence "75" is not a number from 0 to 1'],
  [
    'subject_id\tpredicate_id\tobject_id\tcomment\nurn:a\tskos:exactMatch\turn:b\t"big\nurn:c\tskos:exactMatch\turn:d\t3"\n',
    'line 3: a quote that is not closed has made one cell of 2 rows',
  ],
  [SSSOM.replace('Not', 'No'), 'line 11: the predicate_modifier "No" is not "Not"'],
  [SSSOM.replace('object_id', 'object'), 'no line names the columns'],
  [Buffer.from(SSSOM, 'latin1'), 'line 6: the bytes here are not valid UTF-8'],
])('faulty SSSOM is refused at its line (%#)', async (content, message) => {
  await expect(read('a.tsv', content)).rejects.toThrow(message)
})

test('an exact match between individuals is a link between things', async () => {
  const table =
    'subject_id\tpredicate_id\tobject_id\tsubject_type\nurn:a\tskos:exactMatch\turn:b\towl named individual\n'
  expect((await read('a.tsv', table)).quads).toEqual(['urn:a http://www.w3.org/2002/07/owl#sameAs urn:b'])
})

test('an alignment in Turtle is not taken for mappings without a word', async () => {
  const text = '@prefix : <http://knowledgeweb.semanticweb.org/heterogeneity/alignment#> . [] :entity1 <urn:a> .'
  expect(Object.keys((await read('a.ttl', text)).leftOut).join()).toMatch(/not in its XML form/)
})

const table = (...rows) => rows.map((row) => `${row.replaceAll(' | ', '\t')}\n`).join('')
const axiomsOf = async (text, options) =>
  (await read('a.tsv', text, options)).quads.map((quad) => quad.replace(/http\S+#/g, ''))

test.each(['Predicate Modifier', 'predicateModifier', ' PREDICATE-MODIFIER ', '"predicate\u00a0modifier"'])(
  'a row stays negated under the header %j',
  async (name) => {
    const text = table(
      `Subject ID | Predicate ID | ${name} | Object ID`,
      'urn:jug | rdfs:subClassOf | NOT | urn:coin',
      'urn:jug | rdfs:subClassOf |  | urn:vessel',
    )
    expect(await axiomsOf(text)).toEqual(['urn:jug subClassOf urn:vessel'])
  },
)

const IDS = 'subject_id | predicate_id | object_id'
const ROW = 'urn:jug | rdfs:subClassOf | urn:coin'

test.each([
  [
    table(
      'subject_id | subject_label | predicate_id | object_id',
      'urn:jug | "Toby jug | rdfs:subClassOf | urn:vessel',
      'urn:single | disc, 7" | rdfs:subClassOf | urn:record',
    ),
    'line 3: a quote that is not closed has made one cell of 2 rows, from line 2',
  ],
  [table(`${IDS} | comment`, '"# note', `${ROW} | 7"`), 'a quote that is not closed'],
  [table(`${IDS} | "comment`, `${ROW} | 7"`), 'a quote that is not closed'],
  [table(IDS, '#REF! | rdfs:subClassOf | urn:coin'), 'the prefix of "#REF!"'],
  [table(`${IDS} | predicate_modifer`, `${ROW} | Not`), 'line 2: SSSOM has no column "predicate_modifer"'],
  [table(`${IDS} | Negated`, `${ROW} | yes`), 'If it is predicate_modifier'],
  [table(`${IDS} | Confidence score`, `${ROW} | 0.1`), 'If it is confidence'],
  [table(`${IDS} | polarity`, `${ROW} | Not`), '"Not" is in the column "polarity"'],
  [table(`${IDS} | object_label | predicate_modifier`, `${ROW} | Not`), '"Not" is in the column "object_label"'],
  [table(`${IDS} | object_label | confidence`, `${ROW} | 0.1`), '"0.1" is under "object_label"'],
  [table(`${IDS} | object_id`, `${ROW} | urn:vessel`), 'object_id is given twice'],
  [table(IDS, 'urn:jug | rdfs:subClassOf | skos:'), 'object_id is empty'],
])('an SSSOM row that could be misread is a fault, and implies nothing (%#)', async (text, message) => {
  await expect(read('a.tsv', text)).rejects.toThrow(message)
  expect(await read('a.tsv', text, { lenient: true })).toMatchObject({ quads: [], skipped: 1 })
})

test.each([
  [table(`${IDS} | comment`, ROW, `${ROW} | "open`, ROW), 'line 3: a quote in this row is never closed'],
  [table(`${IDS} | predicate_modifier`, `${ROW} | `) + table(ROW).slice(0, -2), 'line 3: the last row has 3 cells'],
  [table('#curie_map:', '#  a: urn:one/', '#  a: urn:two/', IDS), 'line 3: the prefix "a" is declared twice'],
  [table('#curie_map:', '#  a: urn:one/', IDS, '#curie_map:', '#  a: urn:two/'), 'line 5: the prefix "a" is declared'],
])('an SSSOM table that could be misread is refused (%#)', async (text, message) => {
  await expect(read('a.tsv', text)).rejects.toThrow(message)
})

test('SSSOM may repeat a column, start again with other columns, and have cells of several lines', async () => {
  const text = table(
    `predicate_modifier | ${IDS} | predicate_modifier`,
    ` | ${ROW} | Not`,
    'object_id | object_label | predicate_id | subject_id',
    'urn:vessel | "a ""pot"",\r\nor so" | rdfs:subClassOf | urn:jug',
  )
  expect(await axiomsOf(text)).toEqual(['urn:jug subClassOf urn:vessel'])
  await expect(read('a.tsv', `${text}x:y\t\towl:sameAs\turn:z`)).rejects.toThrow('line 6: the prefix of "x:y"')
})

test('SSSOM metadata is read from beside the table, and to change it is to edit the file', async () => {
  const [peer, { file }] = [await startPeer('a'), scratch()]
  const path = file('arts.sssom.tsv', table(IDS, 'A:Jug | rdfs:subClassOf | X:Vessel'))
  const load = (options) => peer.load([fileSource(path)], options)
  const declare = (name) => file('arts.sssom.yml', `curie_map:\n  A: ${ns('a')}\n  X: ${ns(name)}\n`)
  await expect(load()).rejects.toThrow('.sssom.yml beside the table')
  declare('b')
  await load()
  expect((await load()).files[0].outcome).toBe('unchanged')
  const yaml = declare('c')
  await expect(load()).rejects.toThrow('has been edited')
  await load({ replace: true })
  expect(await ask(peer, 'SELECT ?c { a:Jug rdfs:subClassOf ?c }', { entailment: 'none' })).toEqual(['c:Vessel'])
  await expect(peer.load([fileSource(yaml)])).rejects.toThrow('this is the metadata of an SSSOM table')
})
