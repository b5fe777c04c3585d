import fc from 'fast-check'
import { expect, test } from 'vitest'
import { INTEGER_RANGES, literalKey, MAX_DIGITS, placeOf, XSD } from '../../packages/common/src/index.js'
import { hasField } from '../../packages/sparql/src/values/moments.js'
import { toDouble } from '../../packages/sparql/src/values/numbers.js'
import { valueOf } from '../../packages/sparql/src/values/values.js'
import { SEED } from '../support/random.js'

const some = (texts) => fc.constantFrom(...texts.split(' '))
const joined = (...parts) => fc.tuple(...parts).map((each) => each.join(''))
const digits = (least, most) => fc.stringMatching(new RegExp(`^[0-9]{${least},${most}}$`))
const maybe = (part) => fc.oneof(fc.constant(''), part)

const bounds = [...INTEGER_RANGES.values()].flat().filter((bound) => typeof bound === 'bigint')
const numbers = fc.oneof(
  joined(some(' + -'), digits(0, 25), maybe(joined(some('.'), digits(0, 25))), maybe(some('e3 E-50 e400 e'))),
  fc.constantFrom(...bounds.flatMap((bound) => [bound - 1n, bound, bound + 1n].map(String))),
  some(`INF -INF +INF NaN inf Infinity 0x10 -0 1"1 ${'9'.repeat(400)} -${'9'.repeat(400)}`),
)
const year = joined(some('  -'), fc.oneof(digits(4, 4), digits(3, 30), some('0000 0001 1900 2000 2024')))
const month = joined(year, some('-01 -02 -02 -04 -12 -13'))
const day = joined(month, some('-01 -28 -29 -30 -31 -00'))
const time = joined(
  day,
  some('T00:00:00 T23:59:59 T24:00:00 T24:00:01 T12:60:00'),
  maybe(joined(some('.'), digits(0, 25))),
)
const zoned = (form) => joined(form, some('  Z +14:00 -05:30 +14:01'))

const literals = fc.oneof(
  fc.tuple(numbers, fc.constantFrom(...INTEGER_RANGES.keys())),
  fc.tuple(numbers, some('decimal double float string gYear')),
  fc.tuple(zoned(year), some('gYear integer')),
  fc.tuple(zoned(month), some('gYearMonth date')),
  fc.tuple(zoned(day), some('date dateTime')),
  fc.tuple(zoned(time), some('dateTime dateTimeStamp')),
  fc.constantFrom(['12:00:00', 'time'], ['--02-29', 'gMonthDay'], ['P1D', 'duration'], ['1', 'boolean']),
)

function expected(value) {
  if (value.type === 'number' && !Number.isNaN(toDouble(value.number)))
    return { line: 'number', position: toDouble(value.number) + 0 }
  if (value.type === 'moment' && hasField(value.moment.kind, 'y'))
    return { line: 'time', position: toDouble({ value: value.moment.instant }) + 0 }
}

test('the store places a literal at the value that expressions see in it', () => {
  const property = fc.property(literals, ([text, type]) => {
    const key = literalKey(text, XSD + type)
    const [found, wanted] = [placeOf(key), expected(valueOf(key))]
    if (wanted?.line === 'time' && Number.isFinite(wanted.position) && Math.abs(wanted.position) > 2 ** 52)
      expect(Math.abs(found.position / wanted.position - 1)).toBeLessThan(4 * Number.EPSILON)
    else expect(found).toEqual(wanted)
  })
  fc.assert(property, { seed: SEED, numRuns: 10_000 })
})

test('other terms have no place', () => {
  const nested = JSON.stringify(['urn:s', 'urn:p', literalKey('1', `${XSD}integer`)])
  expect(['', `${XSD}integer`, '_:1', '"1"', '"1"@en', '"1"^^urn:integer', nested].filter(placeOf)).toEqual([])
})

test('a number too long to compute with has a place, so that a range does not pass over it', () => {
  expect(placeOf(literalKey('1'.repeat(MAX_DIGITS + 1), `${XSD}integer`))).toEqual({
    line: 'number',
    position: Infinity,
  })
})
