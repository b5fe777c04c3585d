import type { AbstractChainedBatch, AbstractLevel } from 'abstract-level'

type Format = string | Buffer | Uint8Array
export type Database = AbstractLevel<Format>
export type WriteBatch = AbstractChainedBatch<Database, string, string>

/** The first character of each kind of key. */
export const Space = { state: 's', term: 't', page: 'p', head: 'h', block: 'b', record: 'r' } as const

export const BYTES = { valueEncoding: 'view' } as const
/** Makes LevelDB flush to the disk before it reports success. The in-memory database ignores it. */
export const DURABLY: object = { sync: true }

/** The range of all keys that start with `prefix`, whose last character is ASCII. */
export function under(prefix: string): { gte: string; lt: string } {
  return { gte: prefix, lt: prefix.slice(0, -1) + String.fromCharCode(prefix.charCodeAt(prefix.length - 1) + 1) }
}

export async function openDatabase(path: string | undefined): Promise<Database> {
  const database =
    path === undefined ? new (await import('memory-level')).MemoryLevel() : new (await import('level')).Level(path)
  await database.open()
  return database
}

export type Entry = readonly [key: string, value: string | Uint8Array]

/** LevelDB holds a batch in memory twice over, so a commit writes no more than this in one. */
export const BATCH_BYTES = 4 * 2 ** 20

/**
 * Writes entries that nothing refers to yet, the large and then the small, each batch while the next is made. Returns
 * the last batch unwritten, for the caller to add what makes them count.
 *
 * A chained batch is ten times quicker for each entry, but keeps its memory until the next full collection. So only
 * the small entries, which are many, go by one.
 */
export async function writeAhead(
  database: Database,
  large: Iterable<Entry>,
  small: Iterable<readonly [string, string]>,
): Promise<WriteBatch> {
  let bytes = 0
  const fills = ([key, value]: Entry): boolean => {
    bytes += key.length + value.length + 64
    const isFull = bytes >= BATCH_BYTES
    if (isFull) bytes = 0
    return isFull
  }
  // Each durably: flushing the last would not flush a log file that LevelDB has moved on from.
  let writing = Promise.resolve()
  try {
    let puts: { type: 'put'; key: string; value: Entry[1]; valueEncoding: string }[] = []
    for (const entry of large) {
      const [key, value] = entry
      puts.push({ type: 'put', key, value, valueEncoding: typeof value === 'string' ? 'utf8' : BYTES.valueEncoding })
      if (!fills(entry)) continue
      await writing
      writing = database.batch(puts, DURABLY)
      puts = []
    }
    let batch = database.batch()
    for (const { key, value, valueEncoding } of puts) batch.put(key, value, { valueEncoding })
    for (const entry of small) {
      batch.put(...entry)
      if (!fills(entry)) continue
      await writing
      writing = batch.write(DURABLY)
      batch = database.batch()
    }
    return batch
  } finally {
    await writing
  }
}
