/**
 * Many term keys in one buffer, each as the UTF-8 of its JSON string. That is how the store's dictionary spells them, so
 * a load can take a term from its file to the disk without making a string of it. Equal keys have equal bytes.
 */
import { IdList } from './rows.js'
import { Kind, type TermKey } from './terms.js'

/** Takes one UTF-16 code unit into a hash, by FNV-1a. */
export const hashStep = (hash: number, unit: number): number => Math.imul(hash ^ unit, 0x01000193)

/** MurmurHash3's finaliser, which spreads the last units over all the bits. */
export function hashEnd(state: number): number {
  let hash = Math.imul(state ^ (state >>> 16), 0x85ebca6b)
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35)
  return (hash ^ (hash >>> 16)) >>> 0
}

/** The hash by which a store finds a term. Each store has a seed of its own. */
export function hashOf(key: TermKey, seed: number): number {
  let hash = seed
  for (let at = 0; at < key.length; at++) hash = hashStep(hash, key.charCodeAt(at))
  return hashEnd(hash)
}

const [QUOTE, BACKSLASH, UNDERSCORE, BRACKET] = [0x22, 0x5c, 0x5f, 0x5b]
const viewOf = (bytes: Buffer): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length)

/** Compares four bytes at a time, from the end, since that is where IRIs mostly differ. */
function agree(a: DataView, i: number, b: DataView, j: number, length: number): boolean {
  let left = length
  for (; left >= 4; left -= 4) if (a.getInt32(i + left - 4, true) !== b.getInt32(j + left - 4, true)) return false
  for (; left > 0; left--) if (a.getUint8(i + left - 1) !== b.getUint8(j + left - 1)) return false
  return true
}

/** Keys by their order of arrival. The next one is first written as a draft, after the last. */
export class PackedKeys {
  bytes: Buffer
  /** How many bytes the keys take, which is where a draft starts. */
  length = 0
  /** A view of `bytes`. */
  words: DataView
  readonly #ends = new IdList()

  constructor(bytes: Buffer = Buffer.allocUnsafe(256)) {
    this.bytes = bytes
    this.words = viewOf(bytes)
  }

  /** The inverse of `toBytes`. The result shares the bytes, and is only to be read. */
  static from(bytes: Buffer): PackedKeys {
    const start = bytes.readUInt32LE(0)
    const keys = new PackedKeys(bytes.subarray(start))
    for (let at = 4; at < start; at += 4) keys.accept(bytes.readUInt32LE(at) - start)
    return keys
  }

  /** One key, by two short reads of what `toBytes` gave. */
  static jsonIn(read: (start: number, end: number) => Buffer, index: number): Buffer {
    const edges = read(4 * index, 4 * index + 8)
    return read(edges.readUInt32LE(0), edges.readUInt32LE(4))
  }

  /** In two parts: where each key starts and the last one ends, and then the keys, which are not copied. */
  toBytes(): Buffer[] {
    const edges = Buffer.allocUnsafe(4 * (this.size + 1))
    for (let index = 0; index <= this.size; index++) edges.writeUInt32LE(edges.length + this.startOf(index), 4 * index)
    return [edges, this.bytes.subarray(0, this.length)]
  }

  get size(): number {
    return this.#ends.length
  }

  /** A key ends where the next starts. */
  startOf(index: number): number {
    return index === 0 ? 0 : this.#ends.ids[index - 1]
  }

  json(index: number): Buffer {
    return this.bytes.subarray(this.startOf(index), this.startOf(index + 1))
  }

  key(index: number): TermKey {
    return JSON.parse(this.bytes.toString('utf8', this.startOf(index), this.startOf(index + 1))) as TermKey
  }

  /** Whether a key ends with a quote, as a literal does that has neither a datatype nor a language. */
  isSimpleLiteral(index: number): boolean {
    return this.bytes[this.startOf(index + 1) - 2] === QUOTE && this.kindOf(index) === Kind.literal
  }

  kindOf(index: number): Kind {
    const first = this.bytes[this.startOf(index) + 1]
    return first === BACKSLASH
      ? Kind.literal
      : first === UNDERSCORE
        ? Kind.blank
        : first === BRACKET
          ? Kind.triple
          : Kind.iri
  }

  /** Whether a key equals the draft, which ends at `end`. */
  isDraft(index: number, end: number): boolean {
    const [start, length] = [this.startOf(index), end - this.length]
    return this.startOf(index + 1) - start === length && agree(this.words, start, this.words, this.length, length)
  }

  /** If a text has an IRI's key at `start`, where that ends there, and otherwise -1. JSON escapes nothing in an IRI. */
  matchIri(index: number, text: DataView, start: number): number {
    const ours = this.startOf(index) + 1
    const length = this.startOf(index + 1) - 1 - ours
    return start + length <= text.byteLength && agree(this.words, ours, text, start, length) ? start + length : -1
  }

  /** Makes room for a draft of so many bytes. It may replace `bytes`. */
  reserve(room: number): void {
    if (this.length + room <= this.bytes.length) return
    const larger = Buffer.allocUnsafe(
      Math.max(this.length + room, 4 * Math.min(this.length, 2 ** 21), 1.5 * this.length) | 0,
    )
    this.bytes.copy(larger, 0, 0, this.length)
    this.bytes = larger
    this.words = viewOf(larger)
  }

  /** Writes a draft, and returns where it ends. */
  draft(key: TermKey): number {
    this.reserve(2 * key.length + 2)
    const { bytes } = this
    let end = this.length
    bytes[end++] = QUOTE
    for (let at = 0; at < key.length; at++) {
      const unit = key.charCodeAt(at)
      if (unit < 0x20 || unit > 0x7f) return this.draftJson(JSON.stringify(key))
      if (unit === QUOTE || unit === BACKSLASH) bytes[end++] = BACKSLASH
      bytes[end++] = unit
    }
    bytes[end++] = QUOTE
    return end
  }

  draftJson(json: string): number {
    this.reserve(3 * json.length)
    return this.length + this.bytes.write(json, this.length)
  }

  /** Writes another's key as a draft, and returns where it ends. */
  draftFrom(other: PackedKeys, index: number): number {
    const json = other.json(index)
    this.reserve(json.length)
    this.bytes.set(json, this.length)
    return this.length + json.length
  }

  /** Makes the draft a key. */
  accept(end: number): void {
    this.#ends.push((this.length = end))
  }

  /** Forgets the keys, and keeps the buffer. */
  clear(): void {
    this.#ends.length = this.length = 0
  }
}

/** Finds numbered things by their hashes: a table with open addressing. */
export class HashIndex {
  /** By the things' numbers. */
  readonly hashes = new IdList()
  /** A number plus one; 0 is a free slot. */
  #slots = new Uint32Array(16)

  /** The first number that has this hash and passes the test, or -1. */
  find(hash: number, test: (number: number) => boolean): number {
    const slots = this.#slots
    const mask = slots.length - 1
    for (let slot = hash & mask; slots[slot] !== 0; slot = (slot + 1) & mask)
      if (this.hashes.ids[slots[slot] - 1] === hash && test(slots[slot] - 1)) return slots[slot] - 1
    return -1
  }

  /** Returns the new thing's number. */
  add(hash: number): number {
    const number = this.hashes.length
    this.hashes.push(hash)
    if (number > 0.7 * this.#slots.length) {
      this.#slots = new Uint32Array(2 * this.#slots.length)
      for (let each = 0; each < number; each++) this.#enter(each)
    }
    this.#enter(number)
    return number
  }

  #enter(number: number): void {
    const slots = this.#slots
    const mask = slots.length - 1
    let slot = this.hashes.ids[number] & mask
    while (slots[slot] !== 0) slot = (slot + 1) & mask
    slots[slot] = number + 1
  }
}

/** Numbers distinct keys from 0, in order of arrival. */
export class KeyIndex {
  readonly #index = new HashIndex()
  #draftEnd = 0
  readonly #isDraft = (index: number): boolean => this.keys.isDraft(index, this.#draftEnd)

  /** @param keys Must be empty. */
  constructor(
    readonly seed: number,
    readonly keys = new PackedKeys(),
  ) {}

  get hashes(): Uint32Array {
    return this.#index.hashes.view()
  }

  /** @param check Is given a key that is new, and may throw to refuse it. */
  add(key: TermKey, check?: (key: TermKey) => void): number {
    const [end, hash] = [this.keys.draft(key), hashOf(key, this.seed)]
    const known = this.#find(end, hash)
    if (known >= 0) return known
    check?.(key)
    return this.#accept(end, hash)
  }

  /** The number of the key that has been drafted in `keys`. */
  addDraft(end: number, hash: number): number {
    const known = this.#find(end, hash)
    return known >= 0 ? known : this.#accept(end, hash)
  }

  #find(end: number, hash: number): number {
    this.#draftEnd = end
    return this.#index.find(hash, this.#isDraft)
  }

  #accept(end: number, hash: number): number {
    this.keys.accept(end)
    return this.#index.add(hash)
  }
}
