import fc from 'fast-check'
import { expect, onTestFinished, test } from 'vitest'
import { scratch } from '../../../test/support/peers.js'
import { random, SEED, times } from '../../../test/support/random.js'
import { literalKey, placeOf, XSD } from '../../common/src/index.js'
import { Catalog } from '../src/disk/catalog.js'
import { Store, ValueIndex } from '../src/index.js'
import { codeOfPlace } from '../src/tables/values.js'

const typed = (text, type) => literalKey(String(text), XSD + type)
const encode = ({ terms }, quads) => Uint32Array.from(quads.flat(), (key) => terms.id(key))
const ALL = { line: 'number', least: -Infinity, most: Infinity }

function found(view, graph, predicate, span) {
  const ids = [graph, predicate].map((key) => view.terms.lookup(key))
  return [...new ValueIndex(view).scan(...ids, span)].flatMap((triples) =>
    Array.from(triples[0], (_, at) => [graph, ...triples.map((column) => view.terms.key(column[at]))].join(' ')),
  )
}

test('codes sort as places do', () => {
  const place = fc.tuple(fc.constantFrom('number', 'time'), fc.double({ noNaN: true }))
  const numberOf = ([high, low]) => (BigInt(high) << 32n) + BigInt(low)
  const property = fc.property(place, place, (a, b) => {
    const [x, y] = [a, b].map((each) => numberOf(codeOfPlace(...each)))
    return a[0] === b[0] ? a[1] > b[1] || x <= y : a[0] === 'time' || x < y
  })
  fc.assert(property, { seed: SEED, numRuns: 5_000 })
})

test('scans, counts and ranks as a sorted list of the quads would, through writes and compaction', async () => {
  const { below, pick, chance } = random(SEED)
  const object = () =>
    pick([
      typed(below(400) - 200, 'integer'),
      typed((below(1_600) - 800) / 4, 'decimal'),
      typed(pick(['INF', '-INF', 'NaN', '-0', '1e2']), 'double'),
      typed(1990 + below(20), 'gYear'),
      pick([typed('many', 'integer'), '"7"', 'urn:o']),
    ])
  const quad = () => [pick(['', '', 'urn:g']), `urn:s:${below(200)}`, `urn:p:${below(2)}`, object()]
  const model = new Map()

  function check(view) {
    const [graph, , predicate] = quad()
    const [index, ids] = [new ValueIndex(view), [graph, predicate].map((key) => view.terms.lookup(key))]
    for (const line of ['number', 'time']) {
      const placed = [...model]
        .filter(([, [g, , p, o]]) => g === graph && p === predicate && placeOf(o)?.line === line)
        .map(([name, each]) => ({ name, ...placeOf(each[3]) }))
        .sort((a, b) => Number(a.position > b.position) - Number(a.position < b.position))
      for (let round = 0; round < 4; round++) {
        const [least, most] = times(2, () => pick([-Infinity, Infinity, 0.1, ...times(4, () => pick(placed).position)]))
        const wanted = placed.filter(({ position }) => position >= least && position <= most).map(({ name }) => name)
        expect(found(view, graph, predicate, { line, least, most }).sort().join()).toBe(wanted.sort().join())
        expect(index.count(...ids, { line, least, most })).toBe(wanted.length)
        const rank = pick([0, below(placed.length), placed.length - 1, placed.length])
        expect(index.positionAt(...ids, line, rank, false)).toBe(placed[rank]?.position)
        expect(index.positionAt(...ids, line, rank, true)).toBe(placed[placed.length - 1 - rank]?.position)
      }
    }
  }

  const store = await Store.open()
  for (let round = 0; round < 12; round++) {
    const action = round === 0 ? 'add' : pick(['add', 'remove'])
    const quads = action === 'add' ? times(pick([9_000, 3_000]), quad) : [...model.values()].filter(() => chance(0.3))
    for (const each of quads) model[action === 'add' ? 'set' : 'delete'](each.join(' '), each)
    await store.write(async (transaction) => {
      await transaction[action](encode(transaction, quads), 1)
      check(transaction.view())
    })
    if (chance(0.3)) await store.compact()
    store.read(check)
  }
  expect((await store.verify()).faults).toEqual([])
  await store.write((transaction) => transaction.withdraw(new Set([1])))
  expect(store.read((view) => [view.tables.values.blocks, found(view, '', 'urn:p:0', ALL)])).toEqual([[], []])
})

test('verify finds a number that is missing from the order', async () => {
  const store = await Store.open()
  await store.write(async (transaction) => {
    await transaction.add(encode(transaction, [['', 'urn:s', 'urn:p', typed(1, 'int')]]), 1)
    await transaction.edit('values', 'remove', transaction.view().read(transaction.tables.values.blocks[0]))
  })
  expect((await store.verify()).faults).toEqual(['the tables osp and values have different numbers or dates'])
})

test('a store that was written without the order gets it when it is opened', async () => {
  const quad = ['', 'urn:s', 'urn:p', typed(1, 'int')]
  const source = await Store.open()
  await source.write((transaction) => transaction.add(encode(transaction, [quad]), 1))
  await source.records.write([['kept', 1]])
  async function* withoutValues() {
    const texts = []
    for await (const [key, value] of source.dump()) {
      const text = Buffer.from(value).subarray(0, -4).toString().replace(',"hasValues":true', '')
      if (!/^[chrs]/.test(key)) yield [key, value]
      else if (!/^c|^hvalues/.test(key)) texts.push([key, text])
    }
    yield* Catalog.entriesOf(texts)
  }
  const { dir } = scratch()
  await Store.create(dir, withoutValues())
  const store = await Store.open(dir)
  onTestFinished(() => store.close())
  expect(store.read((view) => found(view, '', 'urn:p', ALL))).toEqual([quad.join(' ')])
  expect([(await store.verify()).faults, await store.records.list('')]).toEqual([[], new Map([['kept', 1]])])
})
