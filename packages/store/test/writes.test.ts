import { readdirSync, writeFileSync } from 'node:fs'
import { expect, onTestFinished, test, vi } from 'vitest'
import { scratch } from '../../../test/support/peers.js'
import { random, SEED, times } from '../../../test/support/random.js'
import { Pace } from '../../common/src/index.js'
import { Dictionary, PAGE_TERMS } from '../src/disk/dictionary.js'
import { ExternalSort, sortRows, Store } from '../src/index.js'

async function open(dir = scratch().dir) {
  if (readdirSync(dir).length === 0) await Store.create(dir)
  const store = await Store.open(dir)
  onTestFinished(() => store.close())
  return store
}

const subjects = (view) => [...view.quads()].flat().map(([subject]) => subject)
const insert = (transaction, subject) =>
  transaction.add(
    Uint32Array.from(['', subject, 'urn:p', 'urn:o'], (key) => transaction.terms.id(key)),
    0,
  )

test('an external sort gives what a sort in memory does', async () => {
  const { below } = random(SEED)
  // Rows are repeated within runs and between them, and one stretch is in order already.
  const rows = Uint32Array.from({ length: 2_400_000 }, (_, at) => (at < 400_000 ? at >>> 8 : below(1_500)))
  const wanted = sortRows(rows.slice(), 2)
  const found = await (
    await open()
  ).withScratch(async (file) => {
    const [sort, slices] = [new ExternalSort(file, new Pace(), 2), []]
    for (let at = 0; at < rows.length; at += 700_000) await sort.add(rows.subarray(at, at + 700_000))
    for await (const slice of sort.sorted()) slices.push(Buffer.from(slice.slice().buffer))
    return Buffer.concat(slices)
  })
  expect(found.equals(Buffer.from(wanted.slice().buffer))).toBe(true)
})

test(
  'a write that outgrows memory reads its own quads, and leaves no file whether it fails or commits',
  { tags: 'slow' },
  async () => {
    const { dir } = scratch()
    const store = await open(dir)
    const before = readdirSync(dir)
    const subjectAt = (name, at) => `urn:${name}:${'x'.repeat(200)}${at % 30_000}`
    const write = (name, end) =>
      store.write(async (transaction) => {
        const { terms } = transaction
        const objects = times(11, (at) => terms.id(`"${at}"^^http://www.w3.org/2001/XMLSchema#int`))
        function* batches() {
          for (const [part, object] of objects.entries()) {
            const row = (at) => [0, terms.id(subjectAt(name, at * 7)), terms.id('urn:p'), object]
            const quads = Uint32Array.from(times(30_000, row).flat())
            for (const source of part < 2 ? [1, 2] : [1]) yield { quads, source }
          }
        }
        let fresh = 0
        await transaction.addAll(batches(), (quads) => (fresh += quads.length / 4))
        const subjects = Uint32Array.of(terms.lookup(subjectAt(name, 29_999)))
        expect([fresh, transaction.view().count(0, { subjects })]).toEqual([330_000, 11])
        // This replaces blocks that are being written ahead.
        await transaction.remove(Uint32Array.of(0, subjects[0], terms.id('urn:p'), objects[5]))
        end()
      })
    await expect(write('lost', () => expect.unreachable('refused'))).rejects.toThrow('refused')
    await write('kept', () => undefined)
    expect(readdirSync(dir)).toEqual(before)
    expect(store.read(({ terms }) => terms.lookup(subjectAt('lost', 1)))).toBeUndefined()
    expect(await store.verify()).toEqual({ quads: 329_999, faults: [] })
    expect(await store.write((transaction) => transaction.withdraw(new Set([1])))).toBe(269_999)
    expect(await store.verify()).toEqual({ quads: 60_000, faults: [] })
  },
)

test('a scratch file that a crash left its name to is removed at the next start', async () => {
  const { dir } = scratch()
  await Store.create(dir)
  writeFileSync(`${dir}/scratch-1234`, 'left')
  await open(dir)
  expect(readdirSync(dir)).not.toContain('scratch-1234')
})

test('small writes share commits: each sees those before it, and is acknowledged once it is committed', async () => {
  const { dir } = scratch()
  const store = await open(dir)
  let commits = 0
  store.onCommit = () => commits++
  const write = async (at) => {
    const job = async (transaction) => [transaction.view().size, (await insert(transaction, `urn:s:${at}`)).length]
    const result = await store.write(job, undefined, true)
    expect(store.read(subjects)).toContain(`urn:s:${at}`)
    return result
  }
  expect(await Promise.all(times(200, write))).toEqual(times(200, (at) => [at, 4]))
  expect(commits).toBeLessThan(50)
  await store.close()
  expect(await (await open(dir)).verify()).toEqual({ quads: 200, faults: [] })
})

test('in a shared commit, a write that fails or is cancelled leaves nothing, and costs the others nothing', async () => {
  const store = await open()
  const [early, late] = [new AbortController(), new AbortController()]
  const write = (subject, then, signal) =>
    store.write((transaction) => insert(transaction, subject).then(then), signal, true)
  const outcomes = await Promise.allSettled([
    write('urn:first'),
    write('urn:failed', () => Promise.reject(new Error('no'))),
    write('urn:cancelled', () => early.abort(), early.signal),
    write('urn:done', undefined, late.signal),
    write('urn:last', () => late.abort()),
  ])
  expect(outcomes.map(({ status }) => status === 'fulfilled')).toEqual([true, false, false, true, true])
  expect(store.read(subjects)).toEqual(['urn:first', 'urn:done', 'urn:last'])
  expect(store.read(({ terms }) => terms.size)).toBe(6)
  expect((await store.verify()).faults).toEqual([])
})

test('a small write does not overtake another kind, which sees only what is committed', async () => {
  const store = await open()
  const small = (subject) => store.write((transaction) => insert(transaction, subject), undefined, true)
  const [, seen] = await Promise.all([small('urn:a'), store.write(async () => store.read(subjects)), small('urn:b')])
  expect(seen).toEqual(['urn:a'])
})

test('a pass over quads whose terms lie all over the dictionary reads each page twice at most', async () => {
  const { below } = random(SEED)
  const store = await open()
  const keys = times(12_000, (at) => `urn:${'é'.repeat(at % 100 === 0 ? 5_000 : 700)}${at}`)
  const quads = keys.map((key) => ['', key, keys[1], keys[below(keys.length)]])
  await store.write((transaction) => {
    for (const key of keys) transaction.terms.id(key)
    return transaction.add(
      Uint32Array.from(quads.flat(), (key) => transaction.terms.id(key)),
      1,
    )
  })
  const reads = vi.spyOn(Dictionary.prototype, 'readPage')
  onTestFinished(() => reads.mockRestore())
  const found = [...store.readAll((view) => view.quads())].flat()
  expect(found.filter(([s, p, o, g], at) => [g, s, p, o].some((key, place) => key !== quads[at][place]))).toEqual([])
  expect(found).toHaveLength(quads.length)
  expect(reads.mock.calls.length).toBeLessThanOrEqual(2 * Math.ceil(keys.length / PAGE_TERMS))
})
