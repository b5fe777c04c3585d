/**
 * The dictionary for one pass over all the quads. Such a pass comes back to terms all over it, and would decode a whole
 * page for each. So a page that is needed a second time is copied to a scratch file, which gives single terms. No page
 * is read from the database more than twice, and the cache that queries use is left alone.
 */
import { LRUCache } from 'lru-cache'
import { OperationError, PackedKeys, serialOf, type TermId, type TermKey } from '../../../common/src/index.js'
import type { KeptBytes, Scratch } from '../tables/scratch.js'
import type { TermTable } from '../tables/terms.js'
import { PAGE_TERMS, sizeOfPage, type Dictionary, type Slot } from './dictionary.js'

const RECENT_CHARACTERS = 2 ** 22
const BUSY_READS = 6
const FREQUENT_TERMS = 2 ** 12
const FREQUENT_CHARACTERS = 256

export class TermCopies implements TermTable {
  readonly size: number
  readonly #recent = new LRUCache<number, Slot[]>({ maxSize: RECENT_CHARACTERS, sizeCalculation: sizeOfPage })
  /** By the pages' numbers. */
  readonly #wasRead: Uint8Array
  readonly #copies = new Map<number, KeptBytes>()
  readonly #packed = new PackedKeys()
  /** The last short term with each remainder of its serial. */
  readonly #serials = new Int32Array(FREQUENT_TERMS).fill(-1)
  readonly #keys = new Array<TermKey>(FREQUENT_TERMS).fill('')
  readonly #lastReads = new Int32Array(4 * BUSY_READS).fill(-1)
  #reads = 0
  #hasRoom = true

  constructor(
    private readonly terms: TermTable,
    private readonly dictionary: Dictionary,
    private readonly scratch: Scratch,
  ) {
    this.size = terms.size
    this.#wasRead = new Uint8Array(Math.ceil(terms.size / PAGE_TERMS))
  }

  lookup(key: TermKey): TermId | undefined {
    return this.terms.lookup(key)
  }

  key(id: number): TermKey {
    const serial = serialOf(id)
    const place = serial % FREQUENT_TERMS
    if (this.#serials[place] === serial) return this.#keys[place]
    const slot = this.#slot(Math.floor(serial / PAGE_TERMS), serial % PAGE_TERMS)
    const key = typeof slot === 'string' ? slot : this.dictionary.keyIn(slot, serial)
    if (key.length <= FREQUENT_CHARACTERS) [this.#serials[place], this.#keys[place]] = [serial, key]
    return key
  }

  #slot(number: number, at: number): Slot {
    let page = this.#recent.get(number)
    if (page !== undefined) return page[at]
    const copy = this.#copies.get(number)
    if (copy !== undefined && !this.#isBusy(number)) return JSON.parse(PackedKeys.jsonIn(copy, at).toString()) as Slot
    if (copy !== undefined) {
      const packed = PackedKeys.from(copy())
      this.#recent.set(number, (page = Array.from({ length: packed.size }, (_, each): Slot => packed.key(each))))
      return page[at]
    }
    this.#recent.set(number, (page = this.dictionary.readPage(number)))
    if (this.#wasRead[number] && this.#hasRoom) this.#copy(number, page)
    this.#wasRead[number] = 1
    return page[at]
  }

  /** Notes a read of a copy, and tells whether that page has had so many of the last reads that it is wanted whole. */
  #isBusy(number: number): boolean {
    const reads = this.#lastReads
    reads[this.#reads++ % reads.length] = number
    return reads.reduce((count, each) => count + Number(each === number), 0) >= BUSY_READS
  }

  #copy(number: number, page: readonly Slot[]): void {
    const packed = this.#packed
    packed.clear()
    for (const slot of page) packed.accept(packed.draftJson(JSON.stringify(slot)))
    try {
      this.#copies.set(number, this.scratch.keep(packed.toBytes()))
    } catch (error) {
      // An export may be the way off a full disk, so it goes on, more slowly.
      if (!(error instanceof OperationError)) throw error
      this.#hasRoom = false
    }
  }
}
