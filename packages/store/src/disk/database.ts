/**
 * LevelDB, with a checksum on every value. As `level` builds it, LevelDB does not verify its own checksums when it
 * reads, and gives damaged data new ones when it merges its files.
 */
import { crc32 } from 'node:zlib'
import type { AbstractChainedBatch, AbstractLevel, AbstractSnapshot } from 'abstract-level'
import { bufferOf, codeOf, messageOf } from '../../../common/src/index.js'
import { DamageError } from './damage.js'

type Format = string | Buffer | Uint8Array
export type Database = AbstractLevel<Format>
export type WriteBatch = AbstractChainedBatch<Database, string, string>

/** The first character of each kind of key. */
export const Space = { block: 'b', catalog: 'c', head: 'h', longTerm: 'l', page: 'p', record: 'r', state: 's' } as const

export const BYTES = { valueEncoding: 'view' } as const
/** Makes LevelDB flush to the disk before it reports success. The in-memory database ignores it. */
export const DURABLY: object = { sync: true }

/** A key, and its value as it is stored. */
export type Entry = readonly [key: string, value: Uint8Array]

/** The checksum covers the key too, so that a value is never taken for another's. */
export function withChecksum(key: string, content: string | Uint8Array): Entry {
  const length = Buffer.byteLength(content)
  const value = Buffer.allocUnsafeSlow(length + 4)
  if (typeof content === 'string') value.write(content)
  else value.set(content)
  return sealed(key, value)
}

/** The same, for content that has four bytes of room at its end. */
export function sealed(key: string, value: Buffer): Entry {
  value.writeUInt32LE(crc32(value.subarray(0, -4), crc32(key)), value.length - 4)
  return [key, value]
}

export const checksumOf = (value: Uint8Array): number => bufferOf(value).readUInt32LE(value.length - 4)

/**
 * A stored value without its checksum.
 * @param part What a message calls it.
 * @param expected The checksum that it must have, which tells it from an earlier value under the same key.
 */
export function checked(key: string, value: Uint8Array | undefined, part: string, expected?: number): Buffer {
  if (value === undefined) throw new DamageError(`${part} is missing`)
  const content = bufferOf(value).subarray(0, -4)
  const found = crc32(content, crc32(key))
  if (value.length < 4 || found !== checksumOf(value) || found !== (expected ?? found))
    throw new DamageError(`${part} fails its checksum`)
  return content
}

/** An error of LevelDB's that means damage, as a DamageError. Any other is returned as it is. */
export function asDamage(error: unknown, part: string): unknown {
  const cause = error instanceof Error ? (error.cause ?? error) : error
  const message = messageOf(cause)
  const isDamage =
    codeOf(cause) === 'LEVEL_CORRUPTION' ||
    /^(?:Corruption|Invalid argument|NotFound)|^IO error.*(?:No such file|Input\/output|Invalid argument)/.test(message)
  return isDamage ? new DamageError(`${part} cannot be read (${message})`) : error
}

export function getValue(
  database: Database,
  key: string,
  part: string,
  snapshot?: AbstractSnapshot,
): Uint8Array | undefined {
  try {
    // As bytes: given a string, classic-level can cut a key short where a character straddles the end of its buffer.
    return database.getSync<Buffer, Uint8Array>(Buffer.from(key), { keyEncoding: 'buffer', ...BYTES, snapshot })
  } catch (error) {
    throw asDamage(error, part)
  }
}

/** The entries whose keys start with a character. */
export async function* entriesIn(database: Database, space: string, part: string): AsyncGenerator<Entry[]> {
  const range = { gte: space, lt: String.fromCharCode(space.charCodeAt(0) + 1), highWaterMarkBytes: 2 ** 20 }
  const iterator = database.iterator<string, Uint8Array>({ ...range, ...BYTES })
  try {
    for (let entries; (entries = await iterator.nextv(4_096)).length > 0;) yield entries
  } catch (error) {
    throw asDamage(error, part)
  } finally {
    await iterator.close()
  }
}

/** Without a path, a new database in memory. */
export async function openDatabase(path?: string, createIfMissing = false): Promise<Database> {
  const database =
    path === undefined
      ? new (await import('memory-level')).MemoryLevel()
      : new (await import('level')).Level(path, { createIfMissing })
  try {
    await database.open()
  } catch (error) {
    throw asDamage(error, "LevelDB's list of its files")
  }
  return database
}

/** LevelDB holds a batch in memory twice over, so no more than this is written in one. */
const BATCH_BYTES = 4 * 2 ** 20

/**
 * Writes entries that nothing refers to yet, each batch while the next is made. Returns the last batch unwritten,
 * for the caller to add what makes them count.
 */
export async function writeAhead(
  database: Database,
  entries: Iterable<Entry> | AsyncIterable<Entry>,
): Promise<WriteBatch> {
  let [bytes, writing] = [0, Promise.resolve()]
  let puts: { type: 'put'; key: string; value: Uint8Array }[] = []
  try {
    for await (const [key, value] of entries) {
      puts.push({ type: 'put', key, value })
      bytes += key.length + value.length + 64
      if (bytes < BATCH_BYTES) continue
      await writing
      // Each durably: flushing the last would not flush a log file that LevelDB has moved on from.
      writing = database.batch(puts, { ...BYTES, ...DURABLY })
      // A failure is thrown where this is awaited, which may be some turns of the event loop away.
      writing.catch(() => undefined)
      ;[bytes, puts] = [0, []]
    }
  } finally {
    await writing
  }
  const batch = database.batch()
  for (const { key, value } of puts) batch.put(key, value, BYTES)
  return batch
}

/** Writes entries that nothing refers to yet, such as those of a new database. */
export async function fill(database: Database, entries: Iterable<Entry> | AsyncIterable<Entry>): Promise<void> {
  await (await writeAhead(database, entries)).write(DURABLY)
}
