/**
 * Checks LevelDB's files against the checksums that LevelDB wrote in them and does not itself read. The layouts are in
 * its doc/log_format.md and doc/table_format.md.
 */
import { copyFile, link, mkdir, readdir, readFile, rm, truncate } from 'node:fs/promises'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import type * as Crc32 from 'crc-32'
import snappy from 'snappyjs'
import { codeOf, type Pace } from '../../../common/src/index.js'
import type { Database } from './database.js'

// The package has types for its main module alone, and this one has the same shape.
const crc32c = createRequire(import.meta.url)('crc-32/crc32c.js') as typeof Crc32

/** LevelDB rotates a CRC-32C and adds a constant before it stores it. */
const masked = (crc: number): number => (((crc >>> 15) | (crc << 17)) + 0xa282ead8) >>> 0

const LOG_BLOCK = 32_768
const LOG_HEADER = 7

/** Where a log stops making sense. */
export interface LogFlaw {
  file: string
  offset: number
  /** Whether it looks like a write that was cut short: the file just ends there, or is zeros from there on. */
  isTorn: boolean
}

function flawIn(log: Buffer): Omit<LogFlaw, 'file'> | undefined {
  for (let offset = 0; offset < log.length;) {
    const left = LOG_BLOCK - (offset % LOG_BLOCK)
    if (left < LOG_HEADER) {
      offset += left
      continue
    }
    if (offset + LOG_HEADER > log.length) return { offset, isTorn: true }
    const [expected, end] = [log.readUInt32LE(offset), offset + LOG_HEADER + log.readUInt16LE(offset + 4)]
    // The checksum covers the record's type, which ends the header, and its data.
    const record = log.subarray(offset + LOG_HEADER - 1, end)
    if (end > log.length) return { offset, isTorn: end <= offset + left && !startsWhole(record, expected) }
    if (masked(crc32c.buf(record)) !== expected) return { offset, isTorn: log.subarray(end - 1).every((byte) => !byte) }
    offset = end
  }
  return undefined
}

/** Whether some start of the bytes has the checksum. If so the record is all there, and it is its length that is wrong. */
function startsWhole(bytes: Buffer, expected: number): boolean {
  let crc = 0
  return bytes.some((byte) => masked((crc = crc32c.buf([byte], crc))) === expected)
}

const isLog = (file: string): boolean => /^\d+\.log$/.test(file)
const isTable = (file: string): boolean => /^\d+\.(?:ldb|sst)$/.test(file)
const isManifest = (file: string): boolean => /^MANIFEST-\d+$/.test(file)

export const isDataFile = (file: string): boolean => isLog(file) || isTable(file)
export const isLevelDbFile = (file: string): boolean =>
  isDataFile(file) || isManifest(file) || /^(?:CURRENT|LOCK|LOG|LOG\.old|\d+\.dbtmp)$/.test(file)

/** An open database deletes files as it merges them. */
async function readIfThere(path: string): Promise<Buffer | undefined> {
  try {
    return await readFile(path)
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined
    throw error
  }
}

/** The flaws in a database's logs, and in its manifest, which has the same layout. */
export async function logFlaws(path: string): Promise<LogFlaw[]> {
  const flaws: LogFlaw[] = []
  for (const file of (await readdir(path)).filter((name) => isLog(name) || isManifest(name)).sort()) {
    const log = await readIfThere(join(path, file))
    const flaw = log && flawIn(log)
    if (flaw !== undefined) flaws.push({ file, ...flaw })
  }
  return flaws
}

/** A table's footer has the places of two indexes, and these have the places of all its other blocks. */
function isWholeTable(table: Buffer): boolean {
  const varints = (bytes: Buffer, start: number, count: number): [values: number[], end: number] => {
    let at = start
    const next = (): number => {
      const byte = bytes.readUInt8(at++)
      return byte < 128 ? byte : byte - 128 + 128 * next()
    }
    return [Array.from({ length: count }, next), at]
  }
  const isWhole = (offset: number, size: number): boolean =>
    masked(crc32c.buf(table.subarray(offset, offset + size + 1))) === table.readUInt32LE(offset + size + 1)
  const isWholeIndex = (offset: number, size: number): boolean => {
    if (!isWhole(offset, size)) return false
    const stored = table.subarray(offset, offset + size)
    const index = table[offset + size] === 0 ? stored : snappy.uncompress(stored)
    const end = index.length - 4 * (index.readUInt32LE(index.length - 4) + 1)
    for (let at = 0; at < end;) {
      const [[, keyLength, valueLength], key] = varints(index, at, 3)
      const [[blockOffset, blockSize]] = varints(index, key + keyLength, 2)
      if (!isWhole(blockOffset, blockSize)) return false
      at = key + keyLength + valueLength
    }
    return true
  }
  try {
    const [[filters, filtersSize, index, indexSize]] = varints(table, table.length - 48, 4)
    const hasMagic = table.readBigUInt64LE(table.length - 8) === 0xdb4775248b80fb57n
    return hasMagic && isWholeIndex(filters, filtersSize) && isWholeIndex(index, indexSize)
  } catch (error) {
    // A damaged footer points outside the file.
    if (error instanceof RangeError) return false
    throw error
  }
}

/** An open database's tables. One that is still being written is not among them. */
export function tablesOf(database: Database): { file: string; bytes: number }[] {
  const listed = (database as Database & { getProperty(name: string): string }).getProperty('leveldb.sstables')
  return Array.from(listed.matchAll(/^ (\d+):(\d+)\[/gm), ([, number, bytes]) => ({
    file: `${number.padStart(6, '0')}.ldb`,
    bytes: Number(bytes),
  }))
}

/** The names of the damaged files among an open database's tables. */
export async function damagedTables(path: string, database: Database, pace: Pace): Promise<string[]> {
  const damaged: string[] = []
  for (const { file } of tablesOf(database)) {
    const table = await readIfThere(join(path, file))
    if (table !== undefined && !isWholeTable(table)) damaged.push(file)
    await pace.breathe()
  }
  return damaged
}

/**
 * Copies a closed database, so that it can be opened and the original stay as it is: opening one drops whatever
 * LevelDB cannot read of its log. Tables never change, so they are linked where that is possible.
 * @param flaws The copy's logs end at these.
 */
export async function copyDatabase(from: string, to: string, flaws: readonly LogFlaw[] = []): Promise<void> {
  await rm(to, { recursive: true, force: true })
  await mkdir(to, { mode: 0o700 })
  const firstFlawed = flaws.find(({ file }) => isLog(file))?.file
  for (const file of await readdir(from)) {
    if (!isDataFile(file) && !isManifest(file) && file !== 'CURRENT') continue
    if (isLog(file) && firstFlawed !== undefined && parseInt(file) > parseInt(firstFlawed)) continue
    const [source, target] = [join(from, file), join(to, file)]
    if (isTable(file)) await link(source, target).catch(() => copyFile(source, target))
    else await copyFile(source, target)
    for (const flaw of flaws) if (flaw.file === file) await truncate(target, flaw.offset)
  }
}
