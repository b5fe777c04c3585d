import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { read } from '../packages/formats/test/support.js'
import { fileSource } from '../packages/peer/src/index.js'
import { ask, link, source, startPeer } from './support/peers.js'
import { ROOT } from './support/processes.js'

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
  expect(Object.values(report.files[0].leftOut)).toEqual([1, 1])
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
