import { expect, test } from 'vitest'
import { GRAPH_FORMATS, RESULT_FORMATS, XSD } from '../../common/src/index.js'
import { writeAnswer } from '../src/index.js'
import { rowsOf, textOf } from './support.js'

/** Binds ?s0 to the start, and each further variable to `step` of the one before. */
const chain = (start, steps, step) =>
  `BIND(${start} AS ?s0) ${Array.from({ length: steps }, (_, at) => `BIND(${step(`?s${at}`)} AS ?s${at + 1})`).join(' ')}`
const doubled = (text, steps) => chain(JSON.stringify(text), steps, (last) => `CONCAT(${last}, ${last})`)
const upTo = (variable, count) => `VALUES ${variable} { ${Array.from({ length: count }, (_, at) => at).join(' ')} }`

test.each([
  ['CONCAT', `{ ${doubled('abcd', 30)} }`, 'term-length'],
  ['REPLACE', `{ ${doubled('abcd', 12)} BIND(REPLACE(?s12, ".", ?s12) AS ?x) }`, 'term-length'],
  ['ENCODE_FOR_URI', `{ ${doubled('€', 21)} BIND(ENCODE_FOR_URI(?s21) AS ?x) }`, 'term-length'],
  ['UCASE', `{ ${doubled('ßß', 22)} BIND(UCASE(?s22) AS ?x) }`, 'term-length'],
  ['TRIPLE', `{ ${doubled('\u0001', 22)} BIND(TRIPLE(<urn:s>, <urn:p>, ?s22) AS ?x) }`, 'term-length'],
  [
    'GROUP_CONCAT',
    `{ SELECT (GROUP_CONCAT(?s10) AS ?x) { ${doubled('abcd', 10)} ${upTo('?a', 99)} ${upTo('?b', 99)} } }`,
    'term-length',
  ],
  ['an integer', `{ ${chain('99', 40, (last) => `${last} * ${last}`)} }`, 'digits'],
  ['a decimal', `{ ${chain('0.1', 40, (last) => `${last} * ${last}`)} }`, 'digits'],
  ['a cast', `{ ${doubled('1', 20)} BIND(xsd:integer(?s20) AS ?x) }`, 'digits'],
  ['a year', `{ ${doubled('1', 20)} BIND(YEAR(STRDT(?s20, xsd:gYear)) AS ?x) }`, 'digits'],
  ['a pattern', '{ FILTER REGEX("a", "((a|b){1000}){1000}") }', 'regex-size'],
])('%s that outgrows its limit ends the query and names the limit', async (_, pattern, name) => {
  await expect(rowsOf(`ASK ${pattern}`)).rejects.toMatchObject({ limit: { name } })
})

test('the long values inside one expression are drawn from the allowance, and given back', async () => {
  const start = doubled('abcd', 14)
  const many = `ASK { ${start} FILTER(CONCAT(${Array(100).fill('UCASE(?s14)').join()}) = "") }`
  await expect(rowsOf(many, { megabytes: 4 })).rejects.toMatchObject({ limit: { name: 'max-memory' } })
  expect(
    await rowsOf(`SELECT ?n { ${start} ${upTo('?n', 100)} FILTER(UCASE(?s14) != STR(?n)) }`, { megabytes: 4 }),
  ).toHaveLength(100)
})

test.each([
  ['back-references', `FILTER REGEX("${'a'.repeat(80)}!", "^(a+)+\\\\1$")`],
  ['one row of costly calls', `${doubled('é', 20)} FILTER("" IN (${Array(1500).fill('SHA512(UCASE(?s20))').join()}))`],
])('%s can be cancelled', async (_, pattern) => {
  await expect(rowsOf(`ASK { ${pattern} }`, { signal: AbortSignal.timeout(100) })).rejects.toThrow('timeout')
})

test('functions give on long strings what they give on short ones', async () => {
  const unit = 'ΑΣ ΑΣΑ😀ß!'
  const text = unit.repeat(2 ** 15)
  const calls = [
    'LCASE(?s15)',
    'UCASE(?s15)',
    'STRLEN(?s15)',
    'SUBSTR(?s15, 90007, 3)',
    'STRAFTER(CONCAT(?s15, "x", "y"), CONCAT(?s10, "x"))',
    'REPLACE(?s15, "(Α|Σ)+", "$1")',
  ]
  const [row] = await rowsOf(
    `SELECT ${calls.map((call, at) => `(STR(${call}) AS ?v${at})`).join(' ')} { ${doubled(unit, 15)} }`,
  )
  const expected = [text.toLowerCase(), text.toUpperCase(), 9 * 2 ** 15, '😀ß!', 'y', text.replace(/(Α|Σ)+/g, '$1')]
  expect(row.map((key, at) => key === `"${expected[at]}"`)).toEqual(expected.map(() => true))
})

test.each([
  ['1 / 3', '0.333333333333333333333333'],
  ['-2 / 3', '-0.666666666666666666666667'],
  ['1.50 * -2.0', '-3'],
  ['0.5 - 1', '-0.5'],
  ['xsd:decimal(1.25e-7)', '0.000000125'],
  ['xsd:integer(-1.9e21)', '-1900000000000000000000'],
])('%s is exactly %s', async (expression, expected) => {
  expect(await textOf(expression)).toBe(expected)
})

test('ORDER BY sorts more values than fit one run', async () => {
  const rows = await rowsOf(
    `SELECT ?n { ${upTo('?a', 101)} ${upTo('?b', 97)} BIND(?b * 101 + ?a AS ?n) } ORDER BY DESC(?n)`,
  )
  expect(rows.flat()).toEqual(Array.from({ length: 101 * 97 }, (_, at) => `"${101 * 97 - 1 - at}"^^${XSD}integer`))
})

test.each(Object.keys({ ...RESULT_FORMATS, ...GRAPH_FORMATS }))(
  '%s writes a long term in pieces, as it writes a short one',
  async (format) => {
    const unit = 'a"<,\n😀\\z'
    async function written(count) {
      const batches = [[[`urn:${'s,'.repeat(40 * count)}`, 'urn:p', `"${unit.repeat(40 * count)}"@en`]]]
      const pieces = []
      for await (const piece of writeAnswer({ form: 'construct', variables: ['s', 'p', 'o'], batches }, format, {}))
        pieces.push(piece)
      return pieces
    }
    const [short, long] = [(await written(1)).join(''), await written(2000)]
    const grown = short.replace(/(?:s,){40}|(a\W*(?:#34;&#60;,\n|"<,\\n)?😀\\+z)\1{39}/gu, (run) => run.repeat(2000))
    // A table's columns are as wide as their terms.
    const unpadded = (text) => text.replace(/([ ─])\1+/g, '$1')
    expect(unpadded(long.join('')) === unpadded(grown)).toBe(true)
    expect(Math.max(...long.map(({ length }) => length))).toBeLessThan(2 ** 18)
  },
)

test('a table does not hold long terms back to size its columns', async () => {
  let read = 0
  function* batches() {
    while (read++ < 100) yield [[`"${'a'.repeat(2 ** 19)}"`]]
  }
  for await (const piece of writeAnswer({ form: 'select', variables: ['s'], batches: batches() }, 'table', {}))
    if (piece.includes('aaaa')) break
  expect(read).toBe(1)
})
