import { expect, test } from 'vitest'
import { STANDARD_PREFIXES } from '../../common/src/index.js'
import { Extension } from '../../store/src/index.js'
import { answer, parse } from '../src/index.js'
import { rowsOf } from './support.js'

async function holds(condition) {
  const terms = new Extension({ size: 1, lookup: () => undefined, key: () => '' })
  const dataset = { terms, defaultGraph: { estimate: async () => [] } }
  const query = parse(`ASK { FILTER(${condition}) }`, { prefixes: STANDARD_PREFIXES })
  return !(await answer(query, dataset, new AbortController().signal).next()).done
}

const outcome = async (condition) =>
  (await holds(condition)) ? true : (await holds(`!(${condition})`)) ? false : 'error'

test.each([
  ['0.1 + 0.2 = 0.3', true],
  ['0.1e0 + 0.2e0 = 0.3e0', false],
  ['9007199254740993 > 9007199254740992', true],
  ['"01"^^xsd:integer = 1.0', true],
  ['sameTerm("01"^^xsd:integer, 1)', false],
  ['1 / 0 = 1', 'error'],
  ['str(1e0 / 0) = "INF"', true],
  ['"NaN"^^xsd:double = "NaN"^^xsd:double', false],
  ['isNumeric("300"^^xsd:byte)', false],
  ['round(-2.5) = -2 && round(2.5) = 3 && floor(-0.5) = -1 && ceil(-1.5) = -1', true],
  ['str(xsd:float(0.1)) = "1.0E-1"', true],
  ['xsd:integer("1.5") = 1', 'error'],
  ['str(xsd:date("2020-02-29T24:00:00Z"^^xsd:dateTime)) = "2020-03-01Z"', true],
  ['str(xsd:dateTime("-0044-03-15"^^xsd:date)) = "-0044-03-15T00:00:00"', true],
  ['?unbound || true', true],
  ['?unbound && false', false],
  ['?unbound && true', 'error'],
  ['2 IN (1/0, 2)', true],
  ['2 NOT IN (1/0, 3)', 'error'],
  ['"a" < 1', 'error'],
  ['"a" = 1', false],
  ['"a"^^<urn:t> = "b"^^<urn:t>', 'error'],
  ['"\\uFFFD" < "\\U0001F600"', true],
  ['strlen("😀") = 1 && substr("😀ab", 2, 1) = "a"', true],
  ['contains("abc"@en, "b"@fr)', 'error'],
  ['langMatches(lang("a"@en-GB), "EN")', true],
  ['regex("b", "^[a-c-[b]]$")', false],
  ['regex("c", "^[a-c-[b]]$")', true],
  ['regex("é-(", "^\\\\w\\\\-[(|]$")', true],
  ['regex("a.c", "A . C", "ix") && !regex("abc", "a.c", "q")', true],
  ['regex("a", "(")', 'error'],
  ['replace("abc", "(b)", "[$1\\\\$$2]") = "a[b$]c"', true],
  ['replace("abc", "x*", "-") = "abc"', 'error'],
  ['"2002-04-02T23:00:00-04:00"^^xsd:dateTime = "2002-04-03T02:00:00-01:00"^^xsd:dateTime', true],
  ['year("1999-12-31T24:00:00"^^xsd:dateTime) = 2000', true],
  ['year("2023-02-29"^^xsd:date) = 2023', 'error'],
  ['"0099-01-01"^^xsd:date < "1901-01-01"^^xsd:date', true],
])('%s is %s', async (condition, expected) => {
  expect(await outcome(condition)).toBe(expected)
})

test('a search in a column of terms gives what it gives for each term alone', async () => {
  const terms = [
    ...[
      '"Straße"',
      '"a\\"b"@en',
      '"İx"@tr--ltr',
      '""',
      '"AB"^^<urn:ab>',
      '12',
      '<urn:aB>',
      'UNDEF',
      '<<( <urn:a> <urn:b> 1 )>>',
    ],
    `"${'b'.repeat(5_000)}a"`,
  ]
  const sources = ['?t', 'STR(?t)', 'LCASE(?t)', 'UCASE(STR(?t))', 'STR(LCASE(?t))']
  const searches = [
    'CONTAINS(#, "SS")',
    'CONTAINS(#, "")',
    'STRSTARTS(#, "a")',
    'STRENDS(#, "b"@en)',
    'STRENDS(#, "2")',
  ]
  for (const search of [...searches, 'REGEX(#, "^a.?b", "i")', 'REGEX(#, "(")']) {
    for (const condition of sources.flatMap((source) => ['', '!'].map((sign) => sign + search.replace('#', source)))) {
      const passing = (some) => rowsOf(`SELECT ?t { VALUES ?t { ${some.join(' ')} } FILTER (${condition}) }`)
      expect(await passing(terms), condition).toEqual((await Promise.all(terms.map((term) => passing([term])))).flat())
    }
  }
})
