import { readdirSync } from 'node:fs'
import fc from 'fast-check'
import { expect, onTestFinished, test } from 'vitest'
import { bytesOf } from '../../../test/support/files.js'
import { scratch } from '../../../test/support/peers.js'
import { random, SEED, times } from '../../../test/support/random.js'
import { idSet } from '../../common/src/index.js'
import { Store } from '../src/index.js'

const key = (number) => (number === 0 ? '' : `urn:t:${number}`)
const encode = ({ terms }, quads) => Uint32Array.from(quads.flat(), (number) => terms.id(key(number)))
const held = (view) =>
  [...view.quads()]
    .flat()
    .map(([s, p, o, g]) => [g, s, p, o].join(' '))
    .sort()

async function open(path) {
  if (path !== undefined && readdirSync(path).length === 0) await Store.create(path)
  const store = await Store.open(path)
  onTestFinished(() => store.close())
  return store
}

test('holds what a plain map of quads to sources would, through writes and restarts', async () => {
  const { below, pick, chance } = random(SEED)
  const { dir } = scratch()
  const quad = () => [pick([0, 0, 0, 1, 2]), 1 + below(60), 1 + below(5), 1 + below(60)]
  const model = new Map()
  let store = await open(dir)

  for (let round = 0; round < 40; round++) {
    const [quads, source] = [times(pick([1, 30, 4000]), quad), below(3)]
    const names = quads.map((each) => each.map(key).join(' '))
    const action = pick(['add', 'add', 'add', 'remove', 'withdraw'])
    await store.write(async (transaction) => {
      if (action === 'withdraw') await transaction.withdraw(new Set([source]))
      else await transaction[action](encode(transaction, quads), source)
    })
    if (action === 'add') for (const name of names) model.set(name, new Set(model.get(name)).add(source))
    if (action === 'remove') for (const name of names) model.delete(name)
    if (action === 'withdraw')
      for (const [name, sources] of model) if (sources.delete(source) && !sources.size) model.delete(name)
    if (chance(0.2)) await store.compact()
    if (chance(0.2)) {
      await store.close()
      store = await open(dir)
    }
    expect(store.read(held).join('\n')).toBe([...model.keys()].sort().join('\n'))
  }
  expect(await store.verify()).toEqual({ quads: model.size, faults: [] })
})

test('scans and counts any selection as a filter over all the quads would', async () => {
  const { below } = random(SEED)
  const quads = times(9000, () => [below(2), 1 + below(90), 1 + below(4), 1 + below(90)])
  const store = await open()
  await store.write((transaction) => transaction.add(encode(transaction, quads), 1))
  const distinct = [...new Map(quads.map((quad) => [quad.join(), quad])).values()]
  const set = (most) =>
    fc.option(fc.uniqueArray(fc.integer({ min: 1, max: most }), { maxLength: most }), { nil: undefined })

  const property = fc.property(fc.nat(1), set(90), set(4), set(90), (graph, ...sets) =>
    store.read((view) => {
      const id = (number) => view.terms.lookup(key(number))
      const [subjects, predicates, objects] = sets.map((numbers) => numbers && idSet(numbers.map(id)))
      const found = [...view.scan(id(graph), { subjects, predicates, objects })].flatMap(([s, p, o]) =>
        Array.from(s, (_, at) => [s[at], p[at], o[at]].join()),
      )
      const wanted = distinct.filter(
        ([g, ...triple]) => g === graph && triple.every((term, at) => sets[at]?.includes(term) ?? true),
      )
      expect(found.sort().join(' ')).toBe(
        wanted
          .map((quad) => quad.slice(1).map(id).join())
          .sort()
          .join(' '),
      )
      if (sets.every((numbers) => (numbers?.length ?? 1) === 1)) {
        expect(view.count(id(graph), { subjects, predicates, objects })).toBe(wanted.length)
      }
    }),
  )
  fc.assert(property, { seed: SEED, numRuns: 300 })
})

test('a snapshot keeps its state after the blocks behind it are replaced', async () => {
  const store = await open(scratch().dir)
  const quads = times(3000, (at) => [0, at + 1, 1, 1])
  await store.write((transaction) => transaction.add(encode(transaction, quads), 1))
  const snapshot = store.snapshot()
  await store.write(async (transaction) => {
    await transaction.withdraw(new Set([1]))
    await transaction.add(encode(transaction, [[0, 9999, 1, 1]]), 2)
  })
  expect(held(snapshot)).toHaveLength(3000)
  expect(snapshot.terms.lookup(key(9999))).toBeUndefined()
  expect(store.read(held)).toHaveLength(1)
  snapshot.release()
})

test('a transaction that throws leaves neither quads nor terms', async () => {
  const store = await open()
  const failing = store.write(async (transaction) => {
    await transaction.add(encode(transaction, [[0, 1, 2, 3]]), 1)
    throw new Error('no')
  })
  await expect(failing).rejects.toThrow('no')
  expect(store.read((view) => [view.size, view.terms.lookup(key(1))])).toEqual([0, undefined])
})

test('finds terms of any length with characters of several bytes', async () => {
  const store = await open(scratch().dir)
  const keys = times(300, (at) => `"${'x'.repeat(at % 2 ? at : 40 * at)}😀€"`)
  const ids = await store.write(async (transaction) => {
    const made = keys.map((each) => transaction.terms.id(each))
    await transaction.add(Uint32Array.from(made.flatMap((id) => [0, id, id, id])), 1)
    return made
  })
  for (const step of [() => undefined, () => store.compact()]) {
    await step()
    expect(store.read(({ terms }) => keys.map((each) => terms.lookup(each)))).toEqual(ids)
    expect(store.read(({ terms }) => ids.map((id) => terms.key(id)))).toEqual(keys)
  }
})

test('tells apart terms whose hashes are equal', async () => {
  // Among this many 32-bit hashes some ten pairs are equal, whatever the seed.
  const store = await open()
  const keys = times(300_000, (at) => `urn:t:${Math.imul(at, 0x9e3779b1).toString(36)}:${at}`)
  const ids = await store.write(async (transaction) => {
    const made = keys.map((each) => transaction.terms.id(each))
    await transaction.add(Uint32Array.of(0, made[0], made[0], made[0]), 1)
    return made
  })
  expect(store.read(({ terms }) => keys.filter((each, at) => terms.lookup(each) !== ids[at]))).toEqual([])
  expect(store.read(({ terms }) => keys.filter((each) => terms.lookup(`${each}x`) !== undefined))).toEqual([])
})

test('a large commit that fails after writing ahead leaves nothing that a later one could be confused by', async () => {
  const add = (store, name, count, record) =>
    store.write((transaction) => {
      const id = (key) => transaction.terms.id(key)
      const rows = times(count, (at) => [0, id(`urn:${name}:${'x'.repeat(100)}${at}`), id('urn:p'), id(`urn:${name}`)])
      transaction.records.set('last', record)
      return transaction.add(Uint32Array.from(rows.flat()), 1)
    })
  const objectsIn = (view) => [...view.quads()].flat().map(([subject, , object]) => subject.slice(0, 9) + object)
  const unwritable = {
    toJSON() {
      throw new Error('the disk is full')
    },
  }

  for (const reopen of [false, true]) {
    const { dir } = scratch()
    let store = await open(dir)
    await add(store, 'first', 3)
    await expect(add(store, 'lost', 50_000, unwritable)).rejects.toThrow('the disk is full')
    expect(bytesOf(dir).includes('urn:lost')).toBe(true)
    if (reopen) store = await store.close().then(() => open(dir))
    expect(store.read(objectsIn)).toHaveLength(3)

    await add(store, 'later', 300)
    expect(store.read(({ terms }) => terms.lookup(`urn:lost:${'x'.repeat(100)}1`))).toBeUndefined()
    expect(store.read(objectsIn).sort()).toEqual([
      ...times(3, () => 'urn:firsturn:first'),
      ...times(300, () => 'urn:laterurn:later'),
    ])
    expect((await store.verify()).faults).toEqual([])
    await store.compact()
    expect(bytesOf(dir).includes('urn:lost')).toBe(false)
  }
})

test("a store in memory keeps records in the order of their writes, a transaction's among them", async () => {
  const store = await Store.open()
  await store.records.write([
    ['a', 1],
    ['b', 1],
    ['c', 1],
  ])
  await store.records.write([['c', undefined]])
  await store.write(async (transaction) => void transaction.records.set('a', 2))
  await store.records.write([['b', 3]])
  await store.compact()
  expect(Object.fromEntries(await store.records.list(''))).toEqual({ a: 2, b: 3 })
  await store.close()
})
