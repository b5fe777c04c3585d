import { expect, test } from 'vitest'
import { scratch } from '../../../test/support/peers.js'
import { random, SEED, times } from '../../../test/support/random.js'
import { afterIo } from '../../common/src/index.js'
import { Scratch } from '../src/tables/scratch.js'

const numbered = (length, first) => new Uint32Array(length).map((_, at) => first + at)
const bytesOf = (rows) => Buffer.from(rows.buffer, rows.byteOffset, rows.byteLength)

test('a scratch gives back what it was given, before, while and after that is written', async () => {
  const dice = random(SEED)
  const file = new Scratch(scratch().dir, () => undefined)
  const kept = []
  const check = ({ wanted, rows, bytes }) => {
    const start = dice.below(wanted.length + 1)
    const end = start + dice.below(wanted.length - start + 1)
    expect(bytesOf(rows()).equals(wanted)).toBe(true)
    expect(bytes(start, end).equals(wanted.subarray(start, end))).toBe(true)
  }
  // The first ones come with no pause, and so outrun the writes in the background.
  for (const [at, length] of [0, 2 ** 18, 2 ** 21, ...times(30, () => dice.below(2 ** dice.below(20)))].entries()) {
    const given = numbered(length, at * 2 ** 22)
    kept.push({ wanted: Buffer.from(bytesOf(given)), rows: file.keepRows(given), bytes: file.keep([bytesOf(given)]) })
    given.fill(0)
    check(kept[dice.below(kept.length)])
    if (at > 10) await afterIo()
  }
  kept.forEach(check)
  file.close()
})

test('a scratch that is closed while it writes refuses reads and writes at once', async () => {
  const file = new Scratch(scratch().dir, () => undefined)
  const read = file.keepRows(numbered(2 ** 21, 0))
  file.close()
  expect(read).toThrow('closed')
  await afterIo()
  expect(() => file.keepRows(numbered(2 ** 21, 0))).toThrow('closed')
})
