/** Term keys to ids and back. It only grows, so a snapshot needs to remember nothing of it but its size. */
import { LRUCache } from 'lru-cache'
import {
  DEFAULT_GRAPH,
  NO_TERM,
  OperationError,
  serialOf,
  termId,
  type TermId,
  type TermKey,
} from '../../common/src/index.js'
import { DURABLY, Space, type Database, type Entry } from './database.js'

const PAGE_TERMS = 128
const CACHE_CHARACTERS = 16 * 2 ** 20
const WHOLE_TERMS = 2 ** 16
const [ABSENT_TERMS, ABSENT_LENGTH] = [1_024, 256]
/** Keeps ids below 2³¹, where V8 holds integers unboxed. */
const MAX_TERMS = 2 ** 29

export interface TermTable {
  /** One more than the highest serial. */
  readonly size: number
  lookup(key: TermKey): TermId | undefined
  key(id: number): TermKey
}

export class Dictionary {
  readonly #pages = new LRUCache<number, TermKey[]>({
    maxSize: CACHE_CHARACTERS,
    sizeCalculation: (page) => page.reduce((total, key) => total + key.length + 16, 1),
  })
  readonly #ids = new LRUCache<TermKey, TermId>({
    maxSize: CACHE_CHARACTERS,
    sizeCalculation: (_, key) => key.length + 64,
  })

  /** The first so many terms of a small dictionary, all of them unless it has grown since. */
  readonly #whole = new Map<TermKey, TermId>()
  /** Keys lately found not to be stored. Each write asks after the same few dozen, such as OWL's. */
  readonly #absent = new Set<TermKey>()
  #misses = 0
  #last = { number: -1, page: [] as TermKey[] }

  constructor(readonly database: Database) {}

  /** The dictionary as it was when it held `size` terms. */
  upTo(size: number): TermTable {
    return {
      size,
      lookup: (key) => {
        const id = key === DEFAULT_GRAPH ? NO_TERM : size > 1 ? this.#lookup(key, size) : undefined
        return id !== undefined && serialOf(id) < size ? id : undefined
      },
      key: (id) => this.#key(serialOf(id)),
    }
  }

  /** The pages for the keys that follow the first `size`. Write them before the ids, so that `truncate` finds all. */
  *pagesOf(size: number, keys: readonly TermKey[]): Generator<Entry> {
    for (let done = 0; done < keys.length;) {
      const [number, held] = [Math.floor((size + done) / PAGE_TERMS), (size + done) % PAGE_TERMS]
      const fresh = keys.slice(done, (done += PAGE_TERMS - held))
      yield [
        `${Space.page}${number}`,
        JSON.stringify(held > 0 ? [...this.#page(number, held).slice(0, held), ...fresh] : fresh),
      ]
    }
  }

  *idsOf(size: number, keys: readonly TermKey[]): Generator<[string, string]> {
    for (const [index, key] of keys.entries()) yield [Space.term + key, String(termId(size + index, key))]
  }

  /** Call this when keys have been committed, before any reader is told of the new size. */
  added(keys: readonly TermKey[]): void {
    if (keys.length > ABSENT_TERMS) this.#absent.clear()
    else for (const key of keys) this.#absent.delete(key)
  }

  /** Takes back whatever was written beyond the first `size` keys for a commit that did not happen. */
  async truncate(size: number): Promise<void> {
    const [first, held] = [Math.floor(size / PAGE_TERMS), size % PAGE_TERMS]
    let last = first
    while (this.database.getSync(`${Space.page}${last + 1}`) !== undefined) last++
    // From the end, so that if this is cut short, what is left can still be found.
    for (let number = last; number >= first; number--) {
      const page = JSON.parse(this.database.getSync(`${Space.page}${number}`) ?? '[]') as TermKey[]
      const kept = number === first ? held : 0
      if (page.length <= kept) continue
      const batch = this.database.batch()
      for (const key of page.slice(kept)) batch.del(Space.term + key)
      if (kept > 0) batch.put(`${Space.page}${number}`, JSON.stringify(page.slice(0, kept)))
      else batch.del(`${Space.page}${number}`)
      await batch.write(number === first ? DURABLY : {})
    }
    this.#pages.clear()
    this.#last = { number: -1, page: [] }
  }

  #lookup(key: TermKey, size: number): TermId | undefined {
    if (this.#whole.size === size - 1) return this.#whole.get(key)
    let id = this.#ids.get(key)
    if (id !== undefined || this.#absent.has(key)) return id
    // As bytes: given a string, classic-level can cut a key short where a character straddles the end of its buffer.
    const stored = this.database.getSync<Buffer, string>(Buffer.from(Space.term + key), { keyEncoding: 'buffer' })
    id = stored === undefined ? undefined : (Number(stored) as TermId)
    if (id === undefined && key.length <= ABSENT_LENGTH) {
      if (this.#absent.size === ABSENT_TERMS) this.#absent.clear()
      this.#absent.add(key)
    }
    if (id !== undefined && serialOf(id) < size) this.#ids.set(key, id)
    else if (size <= WHOLE_TERMS && ++this.#misses > (size - this.#whole.size) / 8) this.#readWhole(size)
    return id
  }

  /** Most terms in another peer's reply are unknown here, and only a complete table can say so without a read. */
  #readWhole(size: number): void {
    this.#misses = 0
    for (let serial = this.#whole.size + 1; serial < size; serial++) {
      const key = this.#key(serial)
      this.#whole.set(key, termId(serial, key))
    }
  }

  #key(serial: number): TermKey {
    const [number, at] = [Math.floor(serial / PAGE_TERMS), serial % PAGE_TERMS]
    if (this.#last.number !== number || this.#last.page.length <= at)
      this.#last = { number, page: this.#page(number, at + 1) }
    return this.#last.page[at]
  }

  /** A page with at least `length` keys: the last page grows, so a cached copy may be too short. */
  #page(number: number, length: number): TermKey[] {
    let page = this.#pages.get(number)
    if (page === undefined || page.length < length) {
      const stored = this.database.getSync(`${Space.page}${number}`)
      page = stored === undefined ? [DEFAULT_GRAPH] : (JSON.parse(stored) as TermKey[])
      this.#pages.set(number, page)
    }
    return page
  }
}

/** A term table with further terms on top, which are not stored unless a transaction commits them. */
export class Extension implements TermTable {
  readonly added: TermKey[] = []
  readonly #ids = new Map<TermKey, TermId>()

  constructor(
    readonly base: TermTable,
    readonly onAdd?: (key: TermKey) => void,
  ) {}

  get size(): number {
    return this.base.size + this.added.length
  }

  lookup(key: TermKey): TermId | undefined {
    return this.#ids.get(key) ?? this.base.lookup(key)
  }

  /** The term's id, which is made up if it has none. */
  id(key: TermKey): TermId {
    let id = this.lookup(key)
    if (id === undefined) {
      if (this.size >= MAX_TERMS) throw new OperationError(`a peer can hold ${MAX_TERMS} distinct terms at most`)
      this.onAdd?.(key)
      this.#ids.set(key, (id = termId(this.size, key)))
      this.added.push(key)
    }
    return id
  }

  key(id: number): TermKey {
    const index = serialOf(id) - this.base.size
    return index < 0 ? this.base.key(id) : this.added[index]
  }
}
