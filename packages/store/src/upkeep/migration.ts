/**
 * From format 1, whose LevelDB database lay in the store's directory itself, and had no checksums of ours. It had the
 * same tables but `values` and `terms`. In place of `terms`, each term had an entry of its own, under `t` and its key.
 */
import { existsSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import {
  bufferOf,
  DEFAULT_GRAPH,
  hashOf,
  OperationError,
  serialOf,
  termId,
  type Pace,
  type TermKey,
} from '../../../common/src/index.js'
import { blockKey, rowsFrom, tablesFrom } from '../disk/blocks.js'
import { DamageError } from '../disk/damage.js'
import { entriesIn, fill, getValue, Space, type Database, type Entry } from '../disk/database.js'
import { PAGE_TERMS } from '../disk/dictionary.js'
import { StoreDirectory } from '../disk/directory.js'
import { isDataFile, logFlaws } from '../disk/leveldb-files.js'
import { openLocked } from '../disk/lock.js'
import { WriteGuard } from '../disk/write-guard.js'
import type { ReadBlock } from '../tables/table.js'
import { View } from '../tables/view.js'
import { compacted, withValues, type Contents } from './compaction.js'
import { verifyFiles, verifyTables } from './verification.js'

const TERM_IDS = 't'

const textOf = (bytes: Uint8Array): string => bufferOf(bytes).toString()

function parse(bytes: Uint8Array | undefined, part: string): unknown {
  if (bytes === undefined) throw new DamageError(`${part} is missing`)
  try {
    return JSON.parse(textOf(bytes))
  } catch {
    throw new DamageError(`${part} cannot be read`)
  }
}

async function contentsOf(database: Database): Promise<Contents> {
  const stored = getValue(database, Space.state, 'the state')
  const { version, terms: size } = (stored ? parse(stored, 'the state') : { version: 1, terms: 1 }) as Record<
    string,
    number
  >
  const [heads, records]: [[string, number[]][], [string, string][]] = [[], []]
  for await (const entries of entriesIn(database, Space.head, 'the list of blocks')) {
    for (const [key, value] of entries) {
      const [rows, ...first] = parse(value, 'the list of blocks') as number[]
      heads.push([key, [rows, 0, ...first]])
    }
  }
  for await (const entries of entriesIn(database, Space.record, 'the records'))
    for (const [key, value] of entries)
      records.push([key, JSON.stringify(parse(value, `the record "${key.slice(1)}"`))])

  let last = { number: size > 1 ? -1 : 0, page: [DEFAULT_GRAPH] }
  const key = (id: number): TermKey => {
    const number = Math.floor(serialOf(id) / PAGE_TERMS)
    const part = `page ${number} of the dictionary`
    if (last.number !== number)
      last = { number, page: parse(getValue(database, `${Space.page}${number}`, part), part) as TermKey[] }
    const found = last.page.at(serialOf(id) % PAGE_TERMS)
    if (typeof found !== 'string') throw new DamageError(`${part} is out of date`)
    return found
  }
  const read: ReadBlock = (block) => {
    const bytes = getValue(database, blockKey(block), `block ${block.serial}`)
    if (bytes === undefined || bytes.length % 4 !== 0) throw new DamageError(`block ${block.serial} is missing`)
    return rowsFrom(bytes)
  }
  return { view: new View({ size, key, lookup: () => undefined }, tablesFrom(heads), read), version, records }
}

/** Format 1 had each term's text twice, which shows damage that a merge of LevelDB's has given a good checksum. */
async function termsAgree(database: Database, { terms }: View, pace: Pace): Promise<boolean> {
  // A key was stored as UTF-8, in which half a surrogate pair became U+FFFD.
  const digestOf = (key: TermKey, id: number): number => (key.toWellFormed().includes('\ufffd') ? 0 : hashOf(key, id))
  let difference = 0
  for (let serial = 1; serial < terms.size; serial++) {
    const key = terms.key(serial << 2)
    difference = (difference + digestOf(key, termId(serial, key))) | 0
    if (serial % PAGE_TERMS === 0) await pace.breathe()
  }
  for await (const entries of entriesIn(database, TERM_IDS, "the dictionary's index")) {
    for (const [key, value] of entries) {
      // Beyond the dictionary's size are the terms of a commit that did not happen.
      const id = Number(textOf(value))
      if (serialOf(id) < terms.size) difference = (difference - digestOf(key.slice(TERM_IDS.length), id)) | 0
    }
    await pace.breathe()
  }
  return difference === 0
}

async function openFormat1(path: string): Promise<Database> {
  // LevelDB would take a database that has lost its CURRENT for a new one, and delete the rest.
  if (!existsSync(join(path, 'CURRENT')) && readdirSync(path).some(isDataFile))
    throw new DamageError('the file CURRENT is missing')
  const flaw = (await logFlaws(path)).find(({ isTorn }) => !isTorn)
  if (flaw !== undefined) throw new DamageError(`the file ${flaw.file} cannot be read from byte ${flaw.offset} on`)
  return openLocked(path)
}

/** The folder's own record of its format, which says whether the migration has happened. */
export interface FormatMarker {
  isFormat1(): boolean
  /** Must be atomic and durable. */
  setFormat2(): Promise<void>
  onStart?: () => void
}

/**
 * Writes the store of format 2 beside that of format 1, and then moves the marker. Until then the old store is whole,
 * the earlier release still opens it, and whatever was written is begun again. Afterwards it is only left to remove.
 * Damage is refused, since it would get good checksums.
 */
export function migrate(path: string, marker: FormatMarker, pace: Pace): Promise<void> {
  return StoreDirectory.locked(path, async (directory) => {
    if (!marker.isFormat1()) return
    const head = await directory.head().catch(() => undefined)
    if (head !== undefined && (head.generation > 1 || head.commits > 0))
      throw new OperationError('it has been used in format 2 already: set "format" in peer.json back to 2')
    const database = await openFormat1(directory.path)
    try {
      marker.onStart?.()
      const faults = await verifyFiles(directory.path, database, pace)
      if (faults.length > 0) throw new DamageError(faults[0])
      const contents = await contentsOf(database)
      await verifyTables(contents.view, faults, pace)
      if (!(await termsAgree(database, contents.view, pace))) faults.push('the dictionary and its index differ')
      if (faults.length > 0) throw new DamageError(faults[0])
      new WriteGuard(path).expectRoom((await directory.bytesIn(directory.path)) / 2)
      const view = await withValues(contents.view, pace)
      await (await directory.advance(compacted({ ...contents, view }, pace))).catalog.database.close()
      await directory.flush()
      await marker.setFormat2()
    } finally {
      await database.close()
    }
    await directory.removeLeftovers()
  })
}

/** Makes a store of format 1 from the entries in a backup of that format. */
export async function fillFormat1(path: string, entries: AsyncIterable<Entry>): Promise<void> {
  const database = await openLocked(path)
  await fill(database, entries).finally(() => database.close())
}
