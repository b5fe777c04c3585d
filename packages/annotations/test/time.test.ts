import fc from 'fast-check'
import { expect, test } from 'vitest'
import { readDate, writePeriod } from '../src/days.js'
import { fewestDays, normalised, TIME } from '../src/time.js'

const DAYS = 9
const seed = Number(process.env.SEED ?? 1)
const period = fc.tuple(fc.nat(DAYS - 1), fc.nat(DAYS - 1)).map((ends) => ends.sort())
const quota = fc
  .tuple(period, fc.nat(DAYS))
  .map(([[from, until], count]) => ({ days: [[from, until]], count: Math.min(count, until - from + 1) }))
const within = (world, [from, until]) =>
  [
    ...world
      .toString(2)
      .padStart(DAYS, '0')
      .slice(from, until + 1),
  ].filter((bit) => bit === '1').length
const WORLDS = Array.from({ length: 2 ** DAYS }, (_, world) => world)
const allows = (quotas) => (world) => quotas.every(({ days, count }) => within(world, days[0]) >= count)

test('the fewest days of a period are those of the sparest history that the quotas allow', () => {
  fc.assert(
    fc.property(fc.array(quota, { maxLength: 4 }), period, (quotas, asked) => {
      const time = quotas.map((each) => normalised([], [each])).reduce(TIME.join, TIME.bottom)
      expect(fewestDays(time, asked)).toBe(
        Math.min(...WORLDS.filter(allows(quotas)).map((world) => within(world, asked))),
      )
    }),
    { seed, numRuns: 300 },
  )
})

test('two steps hold together on as few days as their quotas allow', () => {
  fc.assert(
    fc.property(quota, quota, period, (a, b, asked) => {
      const [first, second] = [a, b].map((each) =>
        WORLDS.filter((world) => within(world, each.days[0]) === each.count && within(world, [0, DAYS]) === each.count),
      )
      const least = Math.min(...first.flatMap((x) => second.map((y) => within(x & y, asked))))
      expect(fewestDays(TIME.meet(normalised([], [a]), normalised([], [b])), asked)).toBe(least)
    }),
    { seed, numRuns: 200 },
  )
})

test.each([
  ['2004', '2004-01-01/2004-12-31'],
  ['2004-02', '2004-02-01/2004-02-29'],
  ['2004-05:00', '2004-01-01/2004-12-31'],
  ['2004-05-31+02:00', '2004-05-31/2004-05-31'],
  ['2004-05-31T23:30:00-08:00', '2004-05-31/2004-05-31'],
  ['0079-08', '0079-08-01/0079-08-31'],
  ['-0044-03-15', '-0044-03-15/-0044-03-15'],
  ...['2003-02-29', '2004-13', '2004-00', '31/05/2004', '04', ''].map((text) => [text, undefined]),
])('the date "%s" is %s', (text, days) => expect(readDate(text) && writePeriod(readDate(text))).toBe(days))
