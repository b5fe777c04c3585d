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
import { Space, type Database, type WriteBatch } from './database.js'

const PAGE_TERMS = 128
const CACHE_CHARACTERS = 16 * 2 ** 20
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

  constructor(readonly database: Database) {}

  /** The dictionary as it was when it held `size` terms. */
  upTo(size: number): TermTable {
    return {
      size,
      lookup: (key) => {
        const id = key === DEFAULT_GRAPH ? NO_TERM : size > 1 ? this.#lookup(key) : undefined
        return id !== undefined && serialOf(id) < size ? id : undefined
      },
      key: (id) => {
        const serial = serialOf(id)
        return this.#page(Math.floor(serial / PAGE_TERMS), (serial % PAGE_TERMS) + 1)[serial % PAGE_TERMS]
      },
    }
  }

  /** Adds to `batch` the keys that follow the first `size`. */
  append(batch: WriteBatch, size: number, keys: readonly TermKey[]): void {
    keys.forEach((key, index) => batch.put(Space.term + key, String(termId(size + index, key))))
    for (let done = 0; done < keys.length;) {
      const number = Math.floor((size + done) / PAGE_TERMS)
      const held = (size + done) % PAGE_TERMS
      const fresh = keys.slice(done, done + PAGE_TERMS - held)
      batch.put(`${Space.page}${number}`, JSON.stringify(held > 0 ? [...this.#page(number, held), ...fresh] : fresh))
      done += fresh.length
    }
  }

  #lookup(key: TermKey): TermId | undefined {
    let id = this.#ids.get(key)
    if (id === undefined) {
      // As bytes: given a string, classic-level can cut a key short where a character straddles the end of its buffer.
      const stored = this.database.getSync<Buffer, string>(Buffer.from(Space.term + key), { keyEncoding: 'buffer' })
      if (stored !== undefined) this.#ids.set(key, (id = Number(stored) as TermId))
    }
    return id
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

  constructor(readonly base: TermTable) {}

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
