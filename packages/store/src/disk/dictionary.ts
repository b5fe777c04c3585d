/**
 * The stored terms. Their keys lie in pages, in order of their serials, and the table `terms` finds an id by its key's
 * hash. So a term's text is on the disk once, and that a term is absent is read from a block with a checksum.
 *
 * Terms are only added, so a snapshot needs to remember nothing of the pages but how many terms it has.
 */
import { LRUCache } from 'lru-cache'
import {
  DEFAULT_GRAPH,
  NO_TERM,
  serialOf,
  termId,
  type TermId,
  type TermKey,
  type Work,
} from '../../../common/src/index.js'
import { sorting } from '../tables/sorting.js'
import type { ReadBlock, Table } from '../tables/table.js'
import type { TermTable } from '../tables/terms.js'
import { DamageError } from './damage.js'
import { checked, getValue, Space, withChecksum, type Database, type Entry } from './database.js'

export const PAGE_TERMS = 128
/** A longer term is an entry of its own, or it would be read and written with all of its neighbours. */
const LONG_CHARACTERS = 4_096
const CACHE_CHARACTERS = 2 ** 25

/** A term's key; the length of a long one; or null for one that compaction has removed. */
type Slot = TermKey | number | null

/** FNV-1a over UTF-16 code units, from the store's own seed, with MurmurHash3's finaliser to spread the last ones. */
export function hashOf(key: TermKey, seed: number): number {
  let hash = seed
  for (let at = 0; at < key.length; at++) hash = Math.imul(hash ^ key.charCodeAt(at), 0x01000193)
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b)
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35)
  return (hash ^ (hash >>> 16)) >>> 0
}

/** The entries of one page: the slots that it has already, and then further keys. */
export function* pageEntries(number: number, held: readonly Slot[], keys: Iterable<TermKey | null>): Generator<Entry> {
  const slots = [...held]
  for (const key of keys) {
    const isLong = key !== null && key.length > LONG_CHARACTERS
    // JSON, since UTF-8 cannot hold half a surrogate pair.
    if (isLong) yield withChecksum(`${Space.longTerm}${number * PAGE_TERMS + slots.length}`, JSON.stringify(key))
    slots.push(isLong ? key.length : key)
  }
  yield withChecksum(`${Space.page}${number}`, JSON.stringify(slots))
}

export class Dictionary {
  /** Pages by their number, and long terms, each as a page of one, by the negative of its serial. */
  readonly #cache = new LRUCache<number, Slot[]>({
    maxSize: CACHE_CHARACTERS,
    sizeCalculation: (page) =>
      page.reduce<number>((total, slot) => total + (typeof slot === 'string' ? slot.length : 0) + 16, 1),
  })
  #last = { number: -1, page: [] as Slot[] }

  /** @param size How many terms are committed. Whatever a page has beyond them is from a commit that did not happen. */
  constructor(
    readonly database: Database,
    readonly seed: number,
    public size: number,
    readonly onDamage: (error: unknown) => unknown = (error) => error,
  ) {}

  /** The dictionary as it is now. */
  current(index: Table, read: ReadBlock): TermTable {
    const sought = new Uint32Array(1)
    const lookup = (key: TermKey): TermId | undefined => {
      if (key === DEFAULT_GRAPH) return NO_TERM
      const { blocks } = index
      if (blocks.length === 0) return undefined
      const hash = (sought[0] = hashOf(key, this.seed))
      // Written out, since a cursor costs three times as much, and every term of every reply is looked up.
      for (let number = index.blockFor(sought, 0, 1, false); number < blocks.length; number++) {
        if (blocks[number].first[0] > hash) break
        const rows = read(blocks[number])
        let low = 0
        for (let high = rows.length >>> 1; low < high;) {
          const middle = (low + high) >>> 1
          if (rows[2 * middle] < hash) low = middle + 1
          else high = middle
        }
        for (let at = 2 * low; at < rows.length && rows[at] === hash; at += 2)
          if (this.key(serialOf(rows[at + 1])) === key) return rows[at + 1] as TermId
      }
      return undefined
    }
    return { size: this.size, lookup, key: (id) => this.key(serialOf(id)) }
  }

  /** The rows of `terms` for keys that are to follow the committed ones. */
  *indexRows(keys: readonly TermKey[]): Work<Uint32Array> {
    const rows = new Uint32Array(2 * keys.length)
    for (let at = 0; at < keys.length; at++) {
      rows[2 * at] = hashOf(keys[at], this.seed)
      rows[2 * at + 1] = termId(this.size + at, keys[at])
      if (at % 4_096 === 4_095) yield
    }
    return yield* sorting(rows, 2, 1)
  }

  /** The pages for such keys. */
  *entriesFor(keys: readonly TermKey[]): Generator<Entry> {
    for (let done = 0; done < keys.length;) {
      const [number, held] = [Math.floor((this.size + done) / PAGE_TERMS), (this.size + done) % PAGE_TERMS]
      const fresh = keys.slice(done, (done += PAGE_TERMS - held))
      yield* pageEntries(number, held > 0 ? this.#page(number, held) : [], fresh)
    }
  }

  key(serial: number): TermKey {
    const key = this.keyOrNull(serial)
    if (key === null) throw this.onDamage(new DamageError(`term ${serial} is in use, but has been removed`))
    return key
  }

  /** Null for a term that compaction has removed. */
  keyOrNull(serial: number): TermKey | null {
    const [number, at] = [Math.floor(serial / PAGE_TERMS), serial % PAGE_TERMS]
    if (this.#last.number !== number || this.#last.page.length <= at)
      this.#last = { number, page: this.#page(number, at + 1) }
    const slot = this.#last.page[at]
    return typeof slot === 'number' ? this.#longTerm(serial) : slot
  }

  /** A page with at least `length` slots: the last page grows, so a cached copy may be too short. */
  #page(number: number, length: number): Slot[] {
    let page = this.#cache.get(number)
    if (page === undefined || page.length < length) {
      const part = `page ${number} of the dictionary`
      const committed = Math.min(PAGE_TERMS, this.size - number * PAGE_TERMS)
      page = (this.#read(`${Space.page}${number}`, part) as Slot[]).slice(0, committed)
      if (page.length < committed) throw this.onDamage(new DamageError(`${part} is out of date`))
      this.#cache.set(number, page)
    }
    return page
  }

  #longTerm(serial: number): TermKey {
    const [cached] = this.#cache.get(-serial) ?? []
    if (typeof cached === 'string') return cached
    const key = this.#read(`${Space.longTerm}${serial}`, `term ${serial} of the dictionary`) as TermKey
    this.#cache.set(-serial, [key])
    return key
  }

  #read(key: string, part: string): unknown {
    try {
      return JSON.parse(checked(key, getValue(this.database, key, part), part).toString())
    } catch (error) {
      throw this.onDamage(error)
    }
  }
}
