/** The terms that a transaction adds. Their text goes to a scratch file, and memory keeps some 20 bytes for each. */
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
const LOADED_GROUPS = 4

/** Beside a term's kind, marks a simple literal. */
const SIMPLE = 4

/** So many of the short keys that were last read are remembered, since upkeep asks for the same few over and over. */
const REMEMBERED_KEYS = 2 ** 12
const REMEMBERED_BYTES = 256

/** A group that was written: the index of its first key among all that were added, that of the next, and its bytes. */
interface Group {
  start: number
  end: number
  bytes: Buffer
}

export class AddedTerms implements TermTable {
  /** The size of the keys that are not stored yet. */
  bytes: number
  readonly #first: number
  readonly #index = new HashIndex()
  #kinds = new Uint8Array(16)
  readonly #written: KeptBytes[] = []
  readonly #starts = new IdList()
  /** Where each key ends in its group. */
  readonly #ends = new IdList()
  readonly #remembered = new Map<number, TermKey>()
  readonly #open = { start: 0, keys: new PackedKeys() }
  /** The last groups that were read whole, since pages are written while other work reads. */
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
    const known = this.#remembered.get(index)
    if (known !== undefined) return known
    const json = this.#jsonAt(index)
    const key = JSON.parse(json.toString()) as TermKey
    if (this.#remembered.size === REMEMBERED_KEYS) this.#remembered.clear()
    if (json.length <= REMEMBERED_BYTES) this.#remembered.set(index, key)
    return key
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
      this.#written.push(this.scratch.keep([open.keys.bytes.subarray(0, open.keys.length)]))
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
    this.#ends.push(end)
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
    const ends = this.#ends.ids
    for (const { start, end, bytes } of this.#loaded)
      if (index >= start && index < end) return bytes.subarray(index === start ? 0 : ends[index - 1], ends[index])
    const group = this.#groupOf(index)
    const [start, read] = [this.#starts.ids[group], this.#written[group]]
    if (this.#streak.group !== group) this.#streak = { group, reads: 0 }
    if (++this.#streak.reads <= SINGLE_READS) return read(index === start ? 0 : ends[index - 1], ends[index])
    const end = group + 1 < this.#starts.length ? this.#starts.ids[group + 1] : this.#open.start
    this.#loaded = [{ start, end, bytes: read() }, ...this.#loaded.slice(0, LOADED_GROUPS - 1)]
    return this.#jsonAt(index)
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
