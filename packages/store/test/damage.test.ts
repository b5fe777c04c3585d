import { cpSync, readFileSync, rmSync, statSync, truncateSync, appendFileSync, writeFileSync } from 'node:fs'
import { Worker } from 'node:worker_threads'
import { execFileSync } from 'node:child_process'
import { once } from 'node:events'
import { relative } from 'node:path'
import { expect, test } from 'vitest'
import { bytesOf, filesIn, flipBit } from '../../../test/support/files.js'
import { scratch } from '../../../test/support/peers.js'
import { ROOT } from '../../../test/support/processes.js'
import { random, SEED, times } from '../../../test/support/random.js'
import { Pace } from '../../common/src/index.js'
import { DamageError, LockedError, salvage, Store } from '../src/index.js'

const CASES = Number(process.env.CASES ?? 50)

const add = (store, from, count) =>
  store.write((transaction) => {
    const quad = (at) => ['', `urn:drug:${at}`, 'urn:dose', `"${Math.imul(at, 0x9e3779b1) >>> 0} mg"`]
    transaction.records.set(`write/${from}`, count)
    const keys = times(count, (at) => quad(from + at)).flat()
    return transaction.add(
      Uint32Array.from(keys, (key) => transaction.terms.id(key)),
      1,
    )
  })

/** All that can be asked of a store: its quads, each term by its key, each table, and its records. */
async function everything(store) {
  const quads = store.read((view) => {
    const all = [...view.quads()].flat()
    const rows = Object.values(view.tables).map(({ blocks }) => blocks.map((block) => view.read(block).join()))
    return [all.map(String), all.flat().map((key) => view.terms.lookup(key)), rows]
  })
  return JSON.stringify([quads, [...(await store.records.list(''))]])
}

/** A closed store with a large write in a table, and ten small ones in the log. */
async function written() {
  const { dir } = scratch()
  await Store.create(dir)
  let store = await Store.open(dir)
  await add(store, 0, 3_000)
  await store.close()
  store = await Store.open(dir)
  for (let write = 0; write < 10; write++) await add(store, 5_000 + write, 1)
  const [whole, quads] = [await everything(store), store.read((view) => [...view.quads()].flat().map(String))]
  await store.close()
  const copy = () => {
    const other = scratch().dir
    cpSync(dir, other, { recursive: true })
    return other
  }
  return { copy, whole, quads }
}

const largest = (dir, pattern) =>
  filesIn(dir)
    .filter((path) => pattern.test(path))
    .sort((a, b) => statSync(b).size - statSync(a).size)[0]

async function salvaged(dir) {
  const quads = []
  await salvage(dir, async (batch) => void quads.push(...batch.map(String)), new Pace())
  return quads
}

test('a flipped bit anywhere is never read as data, and verify finds whatever a read would', async () => {
  const { below, pick } = random(SEED)
  const { copy, whole } = await written()
  let found = 0
  for (let round = 0; round < CASES; round++) {
    const dir = copy()
    const file = pick(
      [/\.ldb$/, /\.ldb$/, /\.ldb$/, /\.log$/, /MANIFEST/, /COMMITS|CURRENT/].map((kind) => largest(dir, kind)),
    )
    const { size } = statSync(file)
    // A table's indexes and its small entries are at its end.
    const offset = pick([below(size), size - 1 - below(Math.min(size, 3_000))])
    flipBit(file, offset, below(8))
    const place = `byte ${offset} of ${relative(dir, file)}`
    const store = await Store.open(dir).catch((error) => expect(error, place).toBeInstanceOf(DamageError))
    if (!(store instanceof Store)) {
      found++
      continue
    }
    const read = await everything(store).catch((error) => void expect(error, place).toBeInstanceOf(DamageError))
    const { faults } = await store.verify()
    if (read === undefined) expect(faults, place).not.toEqual([])
    else expect(read === whole, place).toBe(true)
    if (faults.length > 0) await expect(add(store, 9_000, 1)).rejects.toThrow('the store is damaged')
    found += Number(faults.length > 0)
    await store.close()
    rmSync(dir, { recursive: true })
  }
  // Only the padding in a table's footer has no checksum.
  expect(found).toBeGreaterThan(0.9 * CASES)
})

test('a log that has lost acknowledged writes is refused as it is, whether damaged, cut short or gone', async () => {
  const { copy } = await written()
  const harms = {
    'cannot be read from byte': (log) => flipBit(log, Math.floor(statSync(log).size / 5)),
    'lost its last write': (log) => truncateSync(log, statSync(log).size - 1),
  }
  for (const [message, harm] of Object.entries(harms)) {
    const dir = copy()
    harm(largest(dir, /\.log$/))
    const before = bytesOf(dir)
    await expect(Store.open(dir)).rejects.toThrow(message)
    expect(bytesOf(dir).equals(before)).toBe(true)
  }
  const dir = copy()
  rmSync(largest(dir, /\.log$/))
  await expect(Store.open(dir)).rejects.toThrow('lost its last 10 writes')
})

test('a write that was cut short before it was acknowledged is no damage', async () => {
  const { copy, whole } = await written()
  for (const tail of [(log) => log.subarray(0, 100), () => Buffer.alloc(5_000), () => Buffer.alloc(300, 7)]) {
    const dir = copy()
    const log = largest(dir, /\.log$/)
    appendFileSync(log, tail(readFileSync(log)))
    const store = await Store.open(dir)
    expect([await everything(store), (await store.verify()).faults]).toEqual([whole, []])
    await store.close()
  }
})

test('verify reads the disk and not the caches', async () => {
  const dir = (await written()).copy()
  const store = await Store.open(dir)
  await everything(store)
  const table = largest(dir, /\.ldb$/)
  flipBit(table, 500)
  expect((await store.verify()).faults[0]).toBe(`the file ${relative(dir, table)} fails its checksums`)
  await store.close()
})

test('salvage invents nothing, makes good a lost block from the other tables, and changes nothing', async () => {
  const { below } = random(SEED)
  const { copy, quads } = await written()
  const counts = []
  for (const kind of [...times(8, () => /\.ldb$/), /\.log$/, /MANIFEST/]) {
    const dir = copy()
    const file = largest(dir, kind)
    flipBit(file, below(statSync(file).size))
    const before = bytesOf(dir)
    const [found, stated] = [[...new Set(await salvaged(dir))], new Set(quads)]
    expect(found.filter((quad) => !stated.has(quad))).toEqual([])
    expect(bytesOf(dir).equals(before)).toBe(true)
    counts.push(found.length)
  }
  expect(counts.filter((count) => count === quads.length).length).toBeGreaterThan(1)
  expect(counts.filter((count) => count > 0.9 * quads.length).length).toBeGreaterThan(7)
})

test('a store is open once: by any path, from any thread, and a refusal does not loosen the lock', async () => {
  const { dir } = scratch()
  await Store.create(dir)
  const store = await Store.open(dir)
  for (const path of [dir, relative('.', dir), `${dir}/locked/..`])
    await expect(Store.open(path)).rejects.toBeInstanceOf(LockedError)
  const attempt = `import(${JSON.stringify(`${ROOT}dist/packages/store/src/index.js`)})
    .then(({ Store }) => Store.open(${JSON.stringify(dir)})).then((store) => store.close()).then(() => 'opened', String)`
  const worker = new Worker(`${attempt}.then((said) => require('worker_threads').parentPort.postMessage(said))`, {
    eval: true,
  })
  expect(await once(worker, 'message')).toEqual(['OperationError: the store is open in this process'])
  const fromOutside = () => execFileSync(process.execPath, ['-e', `${attempt}.then(console.log)`]).toString()
  expect(fromOutside()).toContain('open in another process')
  await store.close()
  writeFileSync(`${dir}/locked/CURRENT`, 'damaged')
  expect(fromOutside()).toBe('opened\n')
})
