/** Tables of term ids, held in typed arrays. */
import type { Span } from './spans.js'

/** Distinct term ids in ascending order. */
export type IdSet = Uint32Array

/** Triples as three columns of equal length. */
export type Triples = readonly [subjects: Uint32Array, predicates: Uint32Array, objects: Uint32Array]

/** The triples whose terms are among these. A position that is left out takes any term. */
export interface Selection {
  subjects?: IdSet
  predicates?: IdSet
  objects?: IdSet
  /** Only objects in these spans are of use. A reader may ignore this, as it may `literalsOnly`. */
  spans?: readonly Span[]
  /** Only objects that are literals are of use. */
  literalsOnly?: boolean
  /** Only the triples that pass this condition are of use. It is written for sending, and only another peer applies it. */
  filter?: string
}

/** Rows in a batch: enough to pay for a request, few enough to keep the event loop turning. */
export const BATCH_ROWS = 8192

const POOL_IDS = 16_384
let pool = new ArrayBuffer(0)
let pooled = 0

/** Zeroed. A small array is cut from a shared buffer, since making one of its own costs more than a small query's joins. */
export function newIds(length: number): Uint32Array {
  if (length > POOL_IDS / 8) return new Uint32Array(length)
  if (4 * (pooled + length) > pool.byteLength) [pool, pooled] = [new ArrayBuffer(4 * POOL_IDS), 0]
  pooled += length
  return new Uint32Array(pool, 4 * (pooled - length), length)
}

export function idSet(ids: Iterable<number>): IdSet {
  const given = ids instanceof Uint32Array || Array.isArray(ids) ? (ids as ArrayLike<number>) : [...ids]
  const sorted = newIds(given.length)
  // A column often repeats each value in a run, and is often in order already.
  let [length, isInOrder] = [0, true]
  for (let at = 0; at < given.length; at++) {
    if (at > 0 && given[at] <= given[at - 1]) {
      if (given[at] === given[at - 1]) continue
      isInOrder = false
    }
    sorted[length++] = given[at]
  }
  if (isInOrder) return length === sorted.length ? sorted : sorted.subarray(0, length)
  sorted.subarray(0, length).sort()
  let size = 0
  for (let at = 0; at < length; at++) {
    if (at === 0 || sorted[at] !== sorted[size - 1]) sorted[size++] = sorted[at]
  }
  return sorted.subarray(0, size)
}

/** Whether `id` is in the set; a set that is left out admits everything. */
export function admits(set: IdSet | undefined, id: number): boolean {
  if (set === undefined) return true
  let low = 0
  let high = set.length
  while (low < high) {
    const middle = (low + high) >>> 1
    if (set[middle] < id) low = middle + 1
    else high = middle
  }
  return low < set.length && set[low] === id
}

export function selects(selection: Selection, subject: number, predicate: number, object: number): boolean {
  return (
    admits(selection.predicates, predicate) && admits(selection.objects, object) && admits(selection.subjects, subject)
  )
}

const NO_IDS: Uint32Array = new Uint32Array()

/** A growing array of ids. */
export class IdList {
  length = 0
  ids = NO_IDS

  push(id: number): void {
    if (this.length === this.ids.length) this.reserve(1)
    this.ids[this.length++] = id
  }

  /** Adds every `step`th cell of a stretch. */
  pushEvery(cells: Uint32Array, from: number, to: number, step: number): void {
    this.reserve(Math.ceil((to - from) / step))
    const { ids } = this
    let { length } = this
    for (let at = from; at < to; at += step) ids[length++] = cells[at]
    this.length = length
  }

  /** Makes room for this many more. */
  reserve(count: number): void {
    const { length } = this
    if (length + count <= this.ids.length) return
    const larger = newIds(Math.max(length + count, length < 4096 ? 4 * length + 16 : 2 * length))
    if (length > 0) larger.set(this.view())
    this.ids = larger
  }

  view(): Uint32Array {
    return this.ids.subarray(0, this.length)
  }
}

/** A column's cells in some rows. */
export function gather(column: Uint32Array, rows: Uint32Array): Uint32Array {
  const picked = newIds(rows.length)
  for (let at = 0; at < rows.length; at++) picked[at] = column[rows[at]]
  return picked
}

/** The numbers of the rows that have a value, or with `has` false, any other. */
export function rowsWith(column: Uint32Array | Uint8Array, value: number, has = true): Uint32Array {
  const rows = new IdList()
  for (let row = 0; row < column.length; row++) if ((column[row] === value) === has) rows.push(row)
  return rows.view()
}

/** The rows at which each number from `next` on first occurs. Numbers are given out in ascending order. */
export function firstRows(numbers: Uint32Array, next: number): Uint32Array {
  const rows = new IdList()
  for (let row = 0; row < numbers.length; row++) if (numbers[row] === next + rows.length) rows.push(row)
  return rows.view()
}

/** Collects triples into columns. */
export class TripleBuffer {
  #columns = [new IdList(), new IdList(), new IdList()]

  get size(): number {
    return this.#columns[0].length
  }

  push(subject: number, predicate: number, object: number): void {
    this.#columns[0].push(subject)
    this.#columns[1].push(predicate)
    this.#columns[2].push(object)
  }

  /** Adds the rows of a table from cell `from` up to cell `to`. `s`, `p` and `o` are the places in a row. */
  pushRows(cells: Uint32Array, from: number, to: number, width: number, s: number, p: number, o: number): void {
    this.#columns[0].pushEvery(cells, from + s, to, width)
    this.#columns[1].pushEvery(cells, from + p, to, width)
    this.#columns[2].pushEvery(cells, from + o, to, width)
  }

  /** Hands over what was collected, and starts afresh. */
  take(): Triples {
    const [subjects, predicates, objects] = this.#columns
    this.#columns = [new IdList(), new IdList(), new IdList()]
    return [subjects.view(), predicates.view(), objects.view()]
  }
}

/** -1, as a typed array holds it. */
export const ABSENT = 2 ** 32 - 1

/** Numbers distinct rows of a fixed width from 0, in order of arrival: a hash table with open addressing. */
export class RowIndex {
  size = 0
  readonly #cells = new IdList()
  /** A row's number plus one; 0 is a free slot. */
  #slots: Uint32Array
  /** The table before it last grew. Its rows move a few at a time, since moving millions at once takes a second. */
  #former = NO_IDS
  #unmoved = 0

  /** @param expected How many rows to make room for at once. */
  constructor(
    readonly width: number,
    expected = 0,
  ) {
    this.#slots = newIds(2 ** Math.ceil(Math.log2(2 * expected + 16)))
    this.#cells.reserve(expected * width)
  }

  /** The row's number, or -1. */
  find(row: Uint32Array): number {
    return (this.#slots[this.#slotOf(this.#slots, row, 0)] || this.#inFormer(row)) - 1
  }

  /** The row's number, which is new if it equals the size before the call. */
  add(row: Uint32Array): number {
    const slot = this.#slotOf(this.#slots, row, 0)
    const known = this.#slots[slot] || this.#inFormer(row)
    if (known !== 0) return known - 1
    for (let column = 0; column < this.width; column++) this.#cells.push(row[column])
    this.#slots[slot] = ++this.size
    if (this.size * 2 > this.#slots.length) this.#grow()
    if (this.#unmoved > 0) this.#move()
    return this.size - 1
  }

  /** The number of each of `size` rows, which are given as columns. A row that is not found gets `ABSENT`. */
  numbersOf(columns: readonly Uint32Array[], size: number, action: 'add' | 'find'): Uint32Array {
    const { width } = this
    if (width === 1) return this.#numbersOfIds(columns[0], action === 'add')
    const [numbers, row] = [newIds(size), newIds(width)]
    for (let at = 0, number = 0; at < size; at++) {
      let isRepeat = at > 0
      for (let column = 0; column < width; column++) {
        const id = columns[column][at]
        if (row[column] !== id) isRepeat = false
        row[column] = id
      }
      if (!isRepeat) number = action === 'add' ? this.add(row) : this.find(row)
      numbers[at] = number
    }
    return numbers
  }

  /** Most joins and groups are on one variable, so their probe is written out. */
  #numbersOfIds(ids: Uint32Array, isAdding: boolean): Uint32Array {
    const [numbers, row] = [newIds(ids.length), newIds(1)]
    for (let at = 0; at < ids.length; at++) {
      const id = ids[at]
      const slots = this.#slots
      const cells = this.#cells.ids
      const mask = slots.length - 1
      const hash = Math.imul(id, 0x9e3779b1)
      let slot = (hash ^ (hash >>> 15)) & mask
      while (slots[slot] !== 0 && cells[slots[slot] - 1] !== id) slot = (slot + 1) & mask
      if (slots[slot] !== 0 || (!isAdding && this.#unmoved === 0)) numbers[at] = slots[slot] - 1
      else if (isAdding && this.#unmoved === 0 && 2 * this.size + 2 <= slots.length) {
        this.#cells.push(id)
        numbers[at] = (slots[slot] = ++this.size) - 1
      } else {
        row[0] = id
        numbers[at] = isAdding ? this.add(row) : this.find(row)
      }
    }
    return numbers
  }

  /** Adds the row, and tells whether it was new. */
  admit(row: Uint32Array): boolean {
    const before = this.size
    return this.add(row) === before
  }

  cell(row: number, column: number): number {
    return this.#cells.ids[row * this.width + column]
  }

  #slotOf(slots: Uint32Array, source: Uint32Array, start: number): number {
    const { width } = this
    const cells = this.#cells.ids
    const mask = slots.length - 1
    let hash = 0
    for (let column = 0; column < width; column++) {
      hash = Math.imul(hash ^ source[start + column], 0x9e3779b1)
      hash ^= hash >>> 15
    }
    for (let slot = hash & mask; ; slot = (slot + 1) & mask) {
      if (slots[slot] === 0) return slot
      const at = (slots[slot] - 1) * width
      let column = 0
      while (column < width && cells[at + column] === source[start + column]) column++
      if (column === width) return slot
    }
  }

  #inFormer(row: Uint32Array): number {
    return this.#unmoved > 0 ? this.#former[this.#slotOf(this.#former, row, 0)] : 0
  }

  #grow(): void {
    this.#former = this.#slots
    this.#unmoved = this.size
    this.#slots = newIds(this.#slots.length * 4)
  }

  #move(): void {
    for (const end = Math.max(0, this.#unmoved - 32); this.#unmoved > end; this.#unmoved--)
      this.#slots[this.#slotOf(this.#slots, this.#cells.ids, (this.#unmoved - 1) * this.width)] = this.#unmoved
    if (this.#unmoved === 0) this.#former = NO_IDS
  }
}

/** A buffer that takes each triple once in its life, however often it is pushed. */
export class DistinctTriples extends TripleBuffer {
  readonly #seen = new RowIndex(3)
  readonly #row = new Uint32Array(3)

  override push(subject: number, predicate: number, object: number): void {
    this.#row[0] = subject
    this.#row[1] = predicate
    this.#row[2] = object
    if (this.#seen.admit(this.#row)) super.push(subject, predicate, object)
  }
}

/** The value under `key` in a Map or a WeakMap, made and stored first if there is none. */
export function entry<K, V>(
  map: { get(key: K): V | undefined; set(key: K, value: V): unknown },
  key: K,
  make: () => V,
): V {
  let value = map.get(key)
  if (value === undefined) map.set(key, (value = make()))
  return value
}
