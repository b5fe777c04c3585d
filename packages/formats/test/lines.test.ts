import fc from 'fast-check'
import { expect, test } from 'vitest'
import { SEED } from '../../../test/support/random.js'
import { hashOf, KeyIndex, TYPE, XSD } from '../../common/src/index.js'
import { readDocument } from '../src/index.js'
import { inChunks } from './support.js'

const WATCHED = 'urn:watched'

/** How much of an unexpected token N3.js quotes depends on where its input was cut. */
const unquoted = (message) => message.replace(/Unexpected ".*/s, 'Unexpected')

/** All that a reading gives, and how many of its quads came in bulk. */
async function read(content, options, size, inBulk) {
  const [quads, marked] = [[], []]
  let [index, bulked] = [undefined, 0]
  const renew = () => (index = new KeyIndex(7)).add('')
  renew()
  const bulk = {
    index: () => index,
    indexOf: (key) => index.add(key),
    watches: (key) => key === WATCHED,
    quad(...indexes) {
      const keys = indexes.map((each) => index.keys.key(each))
      expect(indexes.map((each) => index.hashes[each])).toEqual(keys.map((key) => hashOf(key, 7)))
      expect(keys.map((key) => index.add(key))).toEqual(indexes)
      quads.push(keys)
      if (++bulked % 5 === 0) renew()
    },
  }
  const quad = (...keys) => {
    if (keys[1] === WATCHED || keys[3] === WATCHED || (keys[1] === TYPE && keys[2] === WATCHED)) marked.push(keys)
    quads.push(keys)
  }
  const document = { name: 'a', bytes: inChunks(content, size), baseIRI: 'http://base.example/', ...options }
  const found = await readDocument(document, { quad, prefix: () => undefined, ...(inBulk && { bulk }) }).then(
    (outcome) => ({ ...outcome, faults: outcome.faults.map(unquoted), quads, marked }),
    ({ message }) => unquoted(message),
  )
  return { found, bulked }
}

/** Mostly one of the first, which are plain. */
const mostly = (plain, odd) => fc.oneof({ weight: 60, arbitrary: fc.constantFrom(...plain) }, fc.constantFrom(...odd))
const joined = (...parts) => fc.tuple(...parts).map((each) => each.join(''))

const iri = mostly(
  [
    '<urn:a>',
    '<urn:ab>',
    '<urn:b>',
    '<a+b:c#d>',
    '<urn:é😀>',
    String.raw`<urn:\u0061>`,
    `<${TYPE}>`,
    `<${WATCHED}>`,
  ].concat(
    '<http://www.w3.org/2004/02/skos/core#exactMatch>',
    '<http://knowledgeweb.semanticweb.org/heterogeneity/alignment#entity1>',
  ),
  String.raw`<a>|<>|<_:b>|<1:a>|<urn:a b>|<urn:a|<urn:"a>|<urn:\u0020>|<urn:\n>|<urn:a\>|x:y|a|<urn:${'\x7f'}>`.split(
    '|',
  ),
)
const blank = mostly(['_:a', '_:b1', '_:0', '_:a.b-c'], ['_:a.', '_:-', '_:é', '_:', '_a', '[]', '[ <urn:p> _:a ]'])
const text = fc.array(
  mostly(
    [
      'x',
      '1',
      ' ',
      'é',
      '😀',
      '\t',
      '#',
      '>',
      "'",
      '|}',
      '~',
      ...String.raw`\" \\ \n \t \b \' \u00e9 \U0001F600`.split(' '),
    ],
    [
      '"',
      '\n',
      '\r',
      '\x00',
      '\x7f',
      '\u2028',
      '\ufeff',
      ...String.raw`\ \x \u12 \uD83D \uD83D\uDE00 \U00110000`.split(' '),
    ],
  ),
  { maxLength: 3 },
)
const suffix = mostly(
  ['', '', '@en', '@EN-gb', '@de-1996', '@zh-classical', '@version', '^^<urn:é>', '^^<urn:t>'].concat(
    ['string', 'stringy', 'integer'].map((name) => `^^<${XSD}${name}>`),
    '^^<http://www.w3.org/1999/02/22-rdf-syntax-ns#langString>',
  ),
  ['@', '@1', '@en-', '@en_', '@ar--rtl', ' @en', '^^ <urn:t>', '^<urn:t>', '^^<t>', '^^', '""'],
)
const literal = joined(
  fc.constant('"'),
  text.map((each) => each.join('')),
  fc.constant('"'),
  suffix,
)
const resource = fc.oneof(iri, iri, blank)
const space = mostly([' ', ' ', '\t', '  '], ['', '\n', '\r', '\f'])
const end = mostly(
  [' .\n', ' .\n', ' .\r\n', '\t. # é\n', ' .\n\n', ' .\n# "\n'],
  [
    '.\n',
    ' .',
    ' .\r',
    '\n',
    ' ;\n',
    ' . .\n',
    ' .5\n',
    ' .\n\ufeff',
    ' . #\r',
    ' {| <urn:p> 1 |} .\n',
    ' .\n@base <urn:x/> .\n',
  ],
)
const statement = (graph) => joined(resource, space, iri, space, fc.oneof(resource, literal, literal), graph, end)

test('plain lines are read as the general parser reads them, with the same faults at the same lines', async () => {
  const file = (format, graph) =>
    fc.tuple(fc.constant(format), fc.array(statement(graph), { size: 'medium', maxLength: 20 }))
  const files = fc.oneof(
    file('nquads', fc.oneof(fc.constant(''), joined(space, resource))),
    ...['ntriples', 'trig'].map((format) => file(format, mostly([''], [' <urn:g>']))),
  )
  let inBulk = 0
  const sizes = fc.constantFrom(7, 100, 10_000)
  const property = fc.asyncProperty(
    files,
    fc.boolean(),
    fc.boolean(),
    sizes,
    async (given, lenient, asIdentity, size) => {
      const [content, options] = [given[1].join(''), { format: given[0], lenient, asIdentity }]
      const { found, bulked } = await read(content, options, size, true)
      expect(found).toEqual((await read(content, options, size, false)).found)
      inBulk += bulked
    },
  )
  await fc.assert(property, { seed: SEED, numRuns: Number(process.env.CASES ?? 600) })
  expect(inBulk).toBeGreaterThan(600)
})

const PLAIN = '<urn:a> <urn:b> "c" .\n'.repeat(1_000).replaceAll('c', 'c'.repeat(400))

test.each([
  ['bytes that are not UTF-8', Buffer.from(`${PLAIN}<urn:a> <urn:b> "é" .\n`, 'latin1'), {}],
  ['another encoding', Buffer.from(`${PLAIN}<urn:a> <urn:b> "Ã©" .\n`, 'latin1'), { encoding: 'windows-1252' }],
  ['a very long line', `${PLAIN}<urn:a> <urn:b> "${'x'.repeat(2 ** 21)}" .\n<urn:a> .\n`, { lenient: true }],
])('so is a file with %s after many plain lines', async (_, content, options) => {
  const [quick, general] = [await read(content, options, 2 ** 17, true), await read(content, options, 2 ** 17, false)]
  expect(JSON.stringify(quick.found)).toBe(JSON.stringify(general.found))
})
