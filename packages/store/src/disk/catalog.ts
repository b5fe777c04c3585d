/**
 * The small entries that say what a store holds: its state, the heads of its blocks, and its records. A checksum shows
 * that an entry is whole, but not that none is lost. So every commit also writes the sum of all their checksums.
 */
import { DamageError, noting } from './damage.js'
import {
  BYTES,
  checked,
  checksumOf,
  DURABLY,
  entriesIn,
  getValue,
  Space,
  withChecksum,
  type Database,
  type Entry,
  type WriteBatch,
} from './database.js'

/** Text to put under a key, or undefined to delete it. */
export type Change = readonly [key: string, text: string | undefined]

interface Total {
  commits: number
  entries: number
  sum: number
}

const partOf = (key: string): string =>
  key.startsWith(Space.record) ? `the record ${JSON.stringify(key.slice(1))}` : 'the list of blocks'

export class Catalog {
  readonly #checksums = new Map<string, number>()
  #total: Total = { commits: 0, entries: 0, sum: 0 }

  constructor(readonly database: Database) {}

  /** The entries of a new catalog. */
  static *entriesOf(texts: Iterable<readonly [string, string]>): Generator<Entry> {
    const total: Total = { commits: 0, entries: 0, sum: 0 }
    for (const [key, text] of texts) {
      const entry = withChecksum(key, text)
      count(total, checksumOf(entry[1]), 1)
      yield entry
    }
    yield withChecksum(Space.catalog, JSON.stringify(total))
  }

  get commits(): number {
    return this.#total.commits
  }

  /** Reads every entry, and hands those that are whole to `take`. Returns what is damaged. */
  async load(take: (key: string, content: Buffer) => void): Promise<string[]> {
    const { database } = this
    const faults: string[] = []
    const found: Total = { commits: 0, entries: 0, sum: 0 }
    for (const space of [Space.head, Space.record, Space.state]) {
      await noting(faults, async () => {
        for await (const entries of entriesIn(database, space, 'the list of blocks and records')) {
          for (const [key, value] of entries) {
            try {
              take(key, checked(key, value, partOf(key)))
            } catch (error) {
              if (!(error instanceof DamageError)) throw error
              faults.push(error.fault)
              continue
            }
            this.#checksums.set(key, checksumOf(value))
            count(found, checksumOf(value), 1)
          }
        }
      })
    }
    await noting(faults, () => {
      const part = 'the count of blocks and records'
      this.#total = JSON.parse(
        checked(Space.catalog, getValue(database, Space.catalog, part), part).toString(),
      ) as Total
      if (faults.length === 0 && (found.sum !== this.#total.sum || found.entries !== this.#total.entries))
        faults.push('a block or a record is missing from the list of them, or is out of date')
    })
    return faults
  }

  /** The entries whose keys start with `prefix`, in order. No commit may be under way. */
  list(prefix: string): [key: string, text: string][] {
    const keys = [...this.#checksums.keys()].filter((key) => key.startsWith(prefix)).sort()
    return keys.map((key) => {
      const value = getValue(this.database, key, partOf(key))
      return [key, checked(key, value, partOf(key), this.#checksums.get(key)).toString()]
    })
  }

  /** Adds the changes to a batch, and writes it durably. No other commit may be under way. */
  async commit(batch: WriteBatch, changes: Iterable<Change>): Promise<void> {
    const total = { ...this.#total, commits: this.#total.commits + 1 }
    const written = new Map<string, number | undefined>()
    for (const [key, text] of new Map(changes)) {
      const [old, value] = [this.#checksums.get(key), text === undefined ? text : withChecksum(key, text)[1]]
      if (old !== undefined) count(total, old, -1)
      if (value !== undefined) count(total, checksumOf(value), 1)
      if (value === undefined) batch.del(key)
      else batch.put(key, value, BYTES)
      written.set(key, value && checksumOf(value))
    }
    batch.put(...withChecksum(Space.catalog, JSON.stringify(total)), BYTES)
    await batch.write(DURABLY)
    this.#total = total
    for (const [key, checksum] of written) {
      if (checksum === undefined) this.#checksums.delete(key)
      else this.#checksums.set(key, checksum)
    }
  }
}

function count(total: Total, checksum: number, sign: 1 | -1): void {
  total.entries += sign
  total.sum = (total.sum + sign * checksum) >>> 0
}
