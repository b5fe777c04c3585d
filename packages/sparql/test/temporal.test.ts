import fc from 'fast-check'
import { Store } from 'oxigraph'
import { expect, test } from 'vitest'
import { keyOf, XSD } from '../../common/src/index.js'
import { FUNCTIONS } from '../src/expressions/functions.js'
import { compare, equal, valueOf } from '../src/values/values.js'
import { rowsOf, textOf } from './support.js'

const number = (min, max, digits = 2) => fc.integer({ min, max }).map((n) => String(n).padStart(digits, '0'))
const joined = (...parts) =>
  fc.tuple(...parts.map((part) => (typeof part === 'string' ? fc.constant(part) : part))).map((all) => all.join(''))
const typed = (type, ...parts) => joined(...parts).map((text) => ({ type, text }))

const year = fc.oneof(
  number(1999, 2001),
  number(0, 9999, 4),
  joined('-', number(1, 9999, 4)),
  joined(fc.constantFrom('', '-'), number(10_000, 2_000_000_000)),
)
const [month, day] = [number(1, 12), number(1, 28)]
const zone = fc.constantFrom('', '', 'Z', '+05:30', '-14:00', '+14:00')
const clock = joined(number(0, 23), ':', number(0, 59), ':', number(0, 59), fc.constantFrom('', '.5', '.001'))
const sign = fc.constantFrom('', '-')
const days = joined(number(0, 800), 'DT', number(0, 50), 'H', number(0, 99), fc.constantFrom('M', 'S', '.25S'))
const TYPES = {
  dateTime: typed('dateTime', year, '-', month, '-', day, 'T', clock, fc.constantFrom('Z', '+05:30', '-14:00')),
  date: typed('date', year, '-', month, '-', day, zone),
  time: typed('time', clock, zone),
  gYear: typed('gYear', year, zone),
  gYearMonth: typed('gYearMonth', year, '-', month, zone),
  gMonthDay: typed('gMonthDay', '--', month, '-', day, zone),
  gMonth: typed('gMonth', '--', month, zone),
  gDay: typed('gDay', '---', day, zone),
  duration: typed('duration', sign, 'P', number(0, 14), 'M', days),
  dayTimeDuration: typed('dayTimeDuration', sign, 'P', days),
  yearMonthDuration: typed('yearMonthDuration', sign, 'P', number(0, 500), 'Y', number(0, 30), 'M'),
}
const sample = (type, seed) => fc.sample(TYPES[type], { seed, numRuns: 40 })
const oxigraph = new Store()

/** Where Oxigraph gives a value, ours is the same. With `strict`, where it gives an error so do we. */
function agree(name, operands, strict) {
  const written = operands.map(({ type, text }) => `"${text}"^^<${XSD}${type}>`)
  const call = name.startsWith(XSD) ? `<${name}>` : name
  const expression = /^\w/.test(name) ? `${call}(${written.join(', ')})` : written.join(` ${name} `)
  const term = oxigraph.query(`SELECT (${expression} AS ?v) {}`)[0].get('v')
  const ours = FUNCTIONS.get(name)(operands.map(({ type, text }) => valueOf(`"${text}"^^${XSD}${type}`)))
  if (term === undefined && !strict) return 0
  const theirs = term && valueOf(keyOf(term))
  // Oxigraph gives some differences as xsd:duration, where XPath has the subtype.
  const isSame = ours?.type === 'duration' && theirs && equal(ours, theirs)
  expect(isSame ? theirs.key : ours?.key, expression).toBe(theirs?.key)
  return 1
}

test.each(Object.keys(TYPES))('operations on xsd:%s agree with Oxigraph', (type) => {
  let compared = 0
  const others = sample(type, 2)
  const durations = ['dayTimeDuration', 'yearMonthDuration', 'duration'].map((each) => sample(each, 3))
  sample(type, 1).forEach((value, at) => {
    // Oxigraph cannot order some durations of opposite signs.
    for (const operator of ['<', '>=']) compared += agree(operator, [value, others[at]], type !== 'duration')
    // Where a missing zone leaves equality open, Oxigraph says false. The W3C's tests of dates ask for an error.
    const isOpen = compare(...[value, others[at]].map(({ text }) => valueOf(`"${text}"^^${XSD}${type}`))) === undefined
    for (const operator of isOpen ? '-' : '=-') compared += agree(operator, [value, others[at]], false)
    // Oxigraph adds the months of an xsd:duration that it is asked to subtract from a date.
    for (const each of durations)
      for (const operator of each[at].type === 'duration' ? '+' : '+-')
        compared += agree(operator, [value, each[at]], false)
    for (const name of ['year', 'month', 'day', 'hours', 'minutes', 'seconds', 'tz', 'timezone'])
      compared += agree(name, [value], false)
    for (const target of Object.keys(TYPES)) compared += agree(XSD + target, [value], false)
    if (/^(?:date|time)/.test(type))
      compared += agree('adjust', [value, { type: 'dayTimeDuration', text: '-PT10H' }], true)
  })
  expect(compared).toBeGreaterThan(100)
})

test.each([
  ['"2020-01-31"^^xsd:date + "P1M"^^xsd:yearMonthDuration', '2020-02-29'],
  ['"2004-10-30Z"^^xsd:date + "P2DT2H30M"^^xsd:dayTimeDuration', '2004-11-01Z'],
  ['"2000-10-30"^^xsd:date - "P3DT1H15M"^^xsd:dayTimeDuration', '2000-10-26'],
  ['"0001-01-01"^^xsd:date - "-0001-01-01"^^xsd:date', 'P731D'],
  ['"1851"^^xsd:gYear - "1850"^^xsd:gYear', 'P365D'],
  ['"1850-11"^^xsd:gYearMonth + "P3M"^^xsd:yearMonthDuration', '1851-02'],
  ['"23:00:00"^^xsd:time + "PT2H"^^xsd:dayTimeDuration', '01:00:00'],
  ['"-13800000000000000000-01-01"^^xsd:date < "-13800000000000000000-01-02"^^xsd:date', 'true'],
  ['YEAR("-13800000000000000001"^^xsd:gYear)', '-13800000000000000001'],
  ['"2000-01-01T00:00:00.0000000000000000000001Z"^^xsd:dateTime > "2000-01-01T00:00:00Z"^^xsd:dateTime', 'true'],
  ['"P1Y"^^xsd:duration = "P12M"^^xsd:yearMonthDuration', 'true'],
  ['"P1M"^^xsd:duration < "P30D"^^xsd:duration', undefined],
  ['"P1M"^^xsd:duration - "P1D"^^xsd:duration', undefined],
  ['"PT2H10M"^^xsd:dayTimeDuration * 2.1', 'PT4H33M'],
  ['"P2Y11M"^^xsd:yearMonthDuration / 1.5', 'P1Y11M'],
  ['"P3D"^^xsd:dayTimeDuration / "PT12H"^^xsd:dayTimeDuration', '6'],
  ['HOURS("-P3DT10H"^^xsd:dayTimeDuration)', '-10'],
  ['xsd:dayTimeDuration("P1Y2D"^^xsd:duration)', 'P2D'],
  ['xsd:dayTimeDuration("P1Y")', undefined],
  ['xsd:duration("P1DT")', undefined],
  ['xsd:time("24:00:00")', '00:00:00'],
  ['xsd:date("1900-02-29")', undefined],
  ['xsd:date("1850"^^xsd:gYear)', undefined],
  ['MONTH("1850"^^xsd:gYear)', undefined],
  ['"1850"^^xsd:gYear < "1900-01-01"^^xsd:date', undefined],
])('%s is %s', async (expression, expected) => {
  expect(await textOf(expression)).toBe(expected)
})

test.each([
  [
    '"-10000"^^xsd:gYear "-0400"^^xsd:gYear "0900-05-01"^^xsd:date "1850"^^xsd:gYear "1850-02"^^xsd:gYearMonth "10000"^^xsd:gYear',
  ],
  [
    '"-P1D"^^xsd:duration "PT9H"^^xsd:dayTimeDuration "PT10H"^^xsd:dayTimeDuration "P2M"^^xsd:yearMonthDuration "P1Y"^^xsd:duration',
  ],
])('ORDER BY, MIN and MAX follow time in %s', async (list) => {
  const keys = list.split(' ').map((term) => term.replace('xsd:', XSD))
  const values = `{ VALUES ?v { ${list.split(' ').sort().reverse().join(' ')} } }`
  expect((await rowsOf(`SELECT ?v ${values} ORDER BY ?v`)).flat()).toEqual(keys)
  expect(await rowsOf(`SELECT (MIN(?v) AS ?a) (MAX(?v) AS ?b) ${values}`)).toEqual([[keys[0], keys.at(-1)]])
})
