/** The terms that a transaction adds. Their text goes to a scratch file, and memory keeps some 15 bytes for each. */
import {
  HashIndex,
  hashOf,
  IdList,
  kindOf,
  PackedKeys,
  serialOf,
  type TermId,
  type TermKey,
} from '../../../common/src/index.js'
import type { KeptBytes, Scratch } from './scratch.js'
import { SLICE_ROWS } from './external-sort.js'
import { expectRoomForTerm, type TermTable } from './terms.js'

/** Keys are written in groups of about this size. */
const GROUP_BYTES = 2 ** 16

/** After so many of its keys in a row, the rest of a group is likely to be wanted. */
const SINGLE_READS = 3

/** Beside a term's kind, marks a simple literal. */
const SIMPLE = 4

/** Keys, and the index of the first among all that were added. */
interface Group {
  start: number
  keys: PackedKeys
}

export class AddedTerms implements TermTable {
  /** The size of the keys that are not stored yet. */
  bytes: number
  readonly #first: number
  readonly #index = new HashIndex()
  #kinds = new Uint8Array(16)
  readonly #written: KeptBytes[] = []
  readonly #starts = new IdList()
  readonly #open: Group = { start: 0, keys: new PackedKeys() }
  /** The last two groups that were read whole, since pages are written while other work reads. */
  #loaded: Group[] = []
  /** The group of the last key that was read alone, and how many were read from it in a row. */
  #streak = { group: -1, reads: 0 }

  /**
   * @param base The stored terms, or those of the previous transaction in the same commit.
   * @param seed That of the dictionary's index.
   */
  constructor(
    private readonly base: TermTable,
    readonly seed: number,
    private readonly scratch: Scratch,
  ) {
    this.#first = base.size
    this.bytes = base instanceof AddedTerms ? base.bytes : 0
  }

  get size(): number {
    return this.#first + this.#index.hashes.length
  }

  lookup(key: TermKey): TermId | undefined {
    return this.#find(key, hashOf(key, this.seed))
  }

  /** The term's id, which is made up if it has none. */
  id(key: TermKey): TermId {
    const hash = hashOf(key, this.seed)
    return this.#find(key, hash) ?? this.#add(this.#writable().draft(key), hash)
  }

  /** The same for one of some packed keys, whose hash is from `seed`. It must not be the default graph. */
  idOfPacked(keys: PackedKeys, at: number, hash: number): TermId {
    const index = this.#index.find(hash, (each) => this.#jsonAt(each).equals(keys.json(at)))
    if (index >= 0) return this.#idAt(index)
    const stored = this.#first > 1 ? this.base.lookup(keys.key(at)) : undefined
    return stored ?? this.#add(this.#writable().draftFrom(keys, at), hash)
  }

  key(id: number): TermKey {
    const index = serialOf(id) - this.#first
    if (index < 0) return this.base.key(id)
    return JSON.parse(this.#jsonAt(index).toString()) as TermKey
  }

  isSimpleLiteral(id: number): boolean {
    const index = serialOf(id) - this.#first
    return index >= 0 && (this.#kinds[index] & SIMPLE) !== 0
  }

  /** The key of a term that is not stored yet, as JSON. */
  json(serial: number): Buffer {
    if (serial < this.#first && this.base instanceof AddedTerms) return this.base.json(serial)
    const json = this.#jsonAt(serial - this.#first)
    // The open group's buffer is used again.
    return serial - this.#first >= this.#open.start ? Buffer.from(json) : json
  }

  /** The rows that the table `terms` needs for the terms that are not stored yet, by ascending id. */
  *indexRows(): Generator<Uint32Array> {
    if (this.base instanceof AddedTerms) yield* this.base.indexRows()
    const hashes = this.#index.hashes.view()
    for (let start = 0; start < hashes.length; start += SLICE_ROWS) {
      const rows = new Uint32Array(2 * Math.min(SLICE_ROWS, hashes.length - start))
      for (let at = 0; 2 * at < rows.length; at++) {
        rows[2 * at] = hashes[start + at]
        rows[2 * at + 1] = this.#idAt(start + at)
      }
      yield rows
    }
  }

  #idAt(index: number): TermId {
    return (((this.#first + index) << 2) | kindOf(this.#kinds[index])) as TermId
  }

  #find(key: TermKey, hash: number): TermId | undefined {
    const index = this.#index.find(hash, (each) => this.key(this.#idAt(each)) === key)
    if (index >= 0) return this.#idAt(index)
    return this.base instanceof AddedTerms ? this.base.#find(key, hash) : this.base.lookup(key)
  }

  /** The group that takes the next key. A full one is written first. */
  #writable(): PackedKeys {
    expectRoomForTerm(this.size)
    const open = this.#open
    if (open.keys.length >= GROUP_BYTES) {
      this.#written.push(this.scratch.keep(open.keys.toBytes()))
      this.#starts.push(open.start)
      open.start += open.keys.size
      open.keys.clear()
    }
    return open.keys
  }

  /** Accepts the draft in the open group. */
  #add(end: number, hash: number): TermId {
    const { keys } = this.#open
    this.bytes += end - keys.length
    keys.accept(end)
    const index = this.#index.add(hash)
    if (index === this.#kinds.length) {
      const larger = new Uint8Array(2 * index)
      larger.set(this.#kinds)
      this.#kinds = larger
    }
    this.#kinds[index] = keys.kindOf(keys.size - 1) | (keys.isSimpleLiteral(keys.size - 1) ? SIMPLE : 0)
    return this.#idAt(index)
  }

  #jsonAt(index: number): Buffer {
    if (index >= this.#open.start) return this.#open.keys.json(index - this.#open.start)
    for (const { start, keys } of this.#loaded)
      if (index >= start && index < start + keys.size) return keys.json(index - start)
    const group = this.#groupOf(index)
    const [start, bytes] = [this.#starts.ids[group], this.#written[group]]
    if (this.#streak.group !== group) this.#streak = { group, reads: 0 }
    if (++this.#streak.reads > SINGLE_READS)
      this.#loaded = [{ start, keys: PackedKeys.from(bytes()) }, ...this.#loaded.slice(0, 1)]
    return PackedKeys.jsonIn(bytes, index - start)
  }

  #groupOf(index: number): number {
    const starts = this.#starts.ids
    let low = 0
    for (let high = this.#written.length - 1; low < high;) {
      const middle = (low + high + 1) >>> 1
      if (starts[middle] <= index) low = middle
      else high = middle - 1
    }
    return low
  }
}
