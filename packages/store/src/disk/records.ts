import type { Catalog, Change } from './catalog.js'
import { Space } from './database.js'

export type RecordChanges = Iterable<readonly [name: string, value: unknown]>

export const changesFor = (records: RecordChanges): Change[] =>
  Array.from(records, ([name, value]) => [Space.record + name, value === undefined ? value : JSON.stringify(value)])

/** Small JSON documents kept beside the quads: loaded files, links, tickets, cards. */
export class Records {
  constructor(
    private readonly read: <T>(work: (catalog: Catalog) => T) => Promise<T>,
    private readonly commit: (changes: Change[]) => Promise<void>,
  ) {}

  /** The records whose names start with `prefix`, by the rest of their names. They are ours, so are not validated. */
  async list<T>(prefix: string): Promise<Map<string, T>> {
    const start = Space.record + prefix
    const entries = await this.read((catalog) => catalog.list(start))
    return new Map(entries.map(([key, text]) => [key.slice(start.length), JSON.parse(text) as T]))
  }

  /** Writes records atomically and durably; `undefined` deletes one. */
  write(records: RecordChanges): Promise<void> {
    return this.commit(changesFor(records))
  }
}
