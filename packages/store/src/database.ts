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
