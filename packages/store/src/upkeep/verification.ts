/** Reads all of a store, to find damage before a query does. */
import { basename } from 'node:path'
import { hashOf, termId, type Pace } from '../../../common/src/index.js'
import { noting } from '../disk/damage.js'
import type { Database } from '../disk/database.js'
import { PAGE_TERMS, type Dictionary } from '../disk/dictionary.js'
import { damagedTables, logFlaws } from '../disk/leveldb-files.js'
import { compareRows } from '../tables/sorting.js'
import { valueRows } from '../tables/values.js'
import { ORDERS, TABLE_NAMES, WIDTHS, type Tables, type View } from '../tables/view.js'

/** The columns by which tables are compared: a quad's, in that table's order, or else all of them. */
const COMPARED: Partial<Record<keyof Tables, readonly number[]>> = {
  ...ORDERS,
  origin: ORDERS.spo,
  values: [0, 1, 2, 3, 4, 5],
  terms: [0, 1],
}

/** One cell's part in a digest that depends on the set of rows, and not on their order. */
const mix = (digest: number, cell: number): number => Math.imul((digest ^ cell) + (digest >>> 15), 0x9e3779b1)

/** Reads every block, and adds to `faults`. Returns the digest of each table that is whole. */
export async function verifyTables(view: View, faults: string[], pace: Pace): Promise<Map<keyof Tables, number>> {
  const digests = new Map<keyof Tables, number>()
  for (const name of TABLE_NAMES) {
    const { width, blocks } = view.tables[name]
    const order = COMPARED[name] ?? []
    const columns = order.map((_, position) => order.indexOf(position))
    const found: string[] = []
    let [digest, last] = [0, undefined as Uint32Array | undefined]
    for (const block of blocks) {
      await noting(found, () => {
        const rows = view.read(block)
        if (rows.length !== block.size * width || compareRows(rows, 0, block.first, 0, width) !== 0)
          found.push(`block ${block.serial} is not what its head says`)
        for (let at = 0; at < rows.length; at += width) {
          // A quad has a row in `origin` for each of its sources.
          const [before, start] = at > 0 ? [rows, at - width] : [last, 0]
          if (before !== undefined && compareRows(before, start, rows, at, columns.length) === 0) continue
          let row = 1
          for (const column of columns) row = mix(row, rows[at + column])
          digest = (digest + mix(row, 0)) | 0
        }
        last = rows.subarray(-width)
      })
      await pace.breathe()
    }
    if (found.length === 0) digests.set(name, digest)
    for (const fault of found) faults.push(`in the table ${name}, ${fault}`)
  }
  const [first, ...others] = (['spo', 'pos', 'osp', 'origin'] as const).filter((name) => digests.has(name))
  for (const name of others)
    if (digests.get(name) !== digests.get(first)) faults.push(`the tables ${first} and ${name} have different quads`)
  return digests
}

/** Reads every block and every term. */
export async function verifyContents(view: View, dictionary: Dictionary, pace: Pace): Promise<string[]> {
  const faults: string[] = []
  const digests = await verifyTables(view, faults, pace)
  const indexed = digests.get('terms')
  const before = faults.length
  let digest = 0
  for (let start = 0; start < view.terms.size; start += PAGE_TERMS) {
    await noting(faults, () => {
      for (let serial = Math.max(1, start); serial < Math.min(view.terms.size, start + PAGE_TERMS); serial++) {
        const key = dictionary.keyOrNull(serial)
        if (key !== null) digest = (digest + mix(mix(mix(1, hashOf(key, dictionary.seed)), termId(serial, key)), 0)) | 0
      }
    })
    await pace.breathe()
  }
  if (faults.length === before && indexed !== undefined && indexed !== digest)
    faults.push('the dictionary and its index have different terms')
  if (faults.length === 0 && digests.get('values') !== (await digestOfValues(view, pace)))
    faults.push('the tables osp and values have different numbers or dates')
  return faults
}

/** The digest that `values` should have. */
async function digestOfValues(view: View, pace: Pace): Promise<number> {
  let digest = 0
  for (const block of view.tables.osp.blocks) {
    const rows = await pace.finish(valueRows(view.read(block), view.terms))
    for (let at = 0; at < rows.length; at += WIDTHS.values)
      digest = (digest + mix(rows.subarray(at, at + WIDTHS.values).reduce(mix, 1), 0)) | 0
    await pace.breathe()
  }
  return digest
}

/** Checks the files of an open database. A log may end in a record that is being written. */
export async function verifyFiles(path: string, database: Database, pace: Pace): Promise<string[]> {
  const logs = (await logFlaws(path)).filter(({ isTorn }) => !isTorn).map(({ file }) => file)
  const files = [...logs, ...(await damagedTables(path, database, pace))]
  return files.map((file) => `the file ${basename(path)}/${file} fails its checksums`)
}
