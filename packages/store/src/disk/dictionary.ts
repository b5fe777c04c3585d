/**
 * The stored terms. Their keys lie in pages, in order of their serials, and the table `terms` finds an id by its key's
 * hash. So a term's text is on the disk once, and that a term is absent is read from a block with a checksum.
 *
 * Terms are only added, so a snapshot needs to remember nothing of the pages but how many terms it has.
 */
import { LRUCache } from 'lru-cache'
import { DEFAULT_GRAPH, hashOf, NO_TERM, serialOf, type TermId, type TermKey } from '../../../common/src/index.js'
import type { AddedTerms } from '../tables/added-terms.js'
import type { ReadBlock, Table } from '../tables/table.js'
import type { TermTable } from '../tables/terms.js'
import { DamageError } from './damage.js'
import { checked, getValue, sealed, Space, withChecksum, type Database, type Entry } from './database.js'

export const PAGE_TERMS = 128
/** A longer term is an entry of its own, or it would be read and written with all of its neighbours. */
const LONG_CHARACTERS = 4_096
const CACHE_CHARACTERS = 2 ** 25
const [OPENING, COMMA, CLOSING] = Buffer.from('[,]')

/** A term's key; the length of a long one; or null for one that compaction has removed. */
export type Slot = TermKey | number | null

export const sizeOfPage = (page: readonly Slot[]): number =>
  page.reduce<number>((total, slot) => total + (typeof slot === 'string' ? slot.length : 0) + 16, 1)

/** JSON, since UTF-8 cannot hold half a surrogate pair. */
export const jsonOf = (slot: Slot): Buffer => Buffer.from(JSON.stringify(slot))

/** The entries of one page, from the JSON of its slots. A long key gets an entry of its own. */
export function* pageEntries(number: number, slots: Iterable<Buffer>): Generator<Entry> {
  const parts: Buffer[] = []
  for (const json of slots) {
    const length = json.length > LONG_CHARACTERS ? (JSON.parse(json.toString()) as TermKey).length : 0
    if (length > LONG_CHARACTERS) yield withChecksum(`${Space.longTerm}${number * PAGE_TERMS + parts.length}`, json)
    parts.push(length > LONG_CHARACTERS ? jsonOf(length) : json)
  }
  const page = Buffer.allocUnsafe(parts.reduce((total, part) => total + part.length + 1, 1 + 4))
  let end = 0
  for (const part of parts) {
    page[end] = end === 0 ? OPENING : COMMA
    page.set(part, end + 1)
    end += part.length + 1
  }
  page[end] = CLOSING
  yield sealed(`${Space.page}${number}`, page)
}

export class Dictionary {
  /** Pages by their number, and long terms, each as a page of one, by the negative of its serial. */
  readonly #cache = new LRUCache<number, Slot[]>({
    maxSize: CACHE_CHARACTERS,
    sizeCalculation: sizeOfPage,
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

  /** The entries of a page that has terms which a transaction adds. */
  entriesOf(number: number, terms: AddedTerms): Generator<Entry> {
    const start = number * PAGE_TERMS
    const stored = start < this.size ? this.#page(number, this.size - start) : []
    function* slots(): Generator<Buffer> {
      yield* stored.map(jsonOf)
      for (let serial = start + stored.length; serial < Math.min(terms.size, start + PAGE_TERMS); serial++)
        yield terms.json(serial)
    }
    return pageEntries(number, slots())
  }

  key(serial: number): TermKey {
    return this.keyOrNull(serial) ?? this.keyIn(null, serial)
  }

  /** The key of a term that is in use, from a slot that does not hold it. It reads past the cache. */
  keyIn(slot: number | null, serial: number): TermKey {
    if (slot === null) throw this.onDamage(new DamageError(`term ${serial} is in use, but has been removed`))
    return this.#read(`${Space.longTerm}${serial}`, `term ${serial} of the dictionary`) as TermKey
  }

  /** Reads past the cache. */
  readPage(number: number): Slot[] {
    const part = `page ${number} of the dictionary`
    const committed = Math.min(PAGE_TERMS, this.size - number * PAGE_TERMS)
    const page = (this.#read(`${Space.page}${number}`, part) as Slot[]).slice(0, committed)
    if (page.length < committed) throw this.onDamage(new DamageError(`${part} is out of date`))
    return page
  }

  /** Null for a term that compaction has removed. */
  keyOrNull(serial: number): TermKey | null {
    const [number, at] = [Math.floor(serial / PAGE_TERMS), serial % PAGE_TERMS]
    if (this.#last.number !== number || this.#last.page.length <= at)
      this.#last = { number, page: this.#page(number, at + 1) }
    const slot = this.#last.page[at]
    return typeof slot === 'number' ? this.#longTerm(slot, serial) : slot
  }

  /** A page with at least `length` slots: the last page grows, so a cached copy may be too short. */
  #page(number: number, length: number): Slot[] {
    let page = this.#cache.get(number)
    if (page === undefined || page.length < length) this.#cache.set(number, (page = this.readPage(number)))
    return page
  }

  #longTerm(length: number, serial: number): TermKey {
    const [cached] = this.#cache.get(-serial) ?? []
    if (typeof cached === 'string') return cached
    const key = this.keyIn(length, serial)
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
