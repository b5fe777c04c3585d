import { entry, IdList, Pace, serialOf, type TermId, type TermKey, type Work } from '../../../common/src/index.js'
import type { Kept, Scratch } from './scratch.js'
import { AddedTerms } from './added-terms.js'
import { ExternalSort, SLICE_ROWS } from './external-sort.js'
import { compareRows, joinRows, PAUSE_CELLS, pickColumns, sorting } from './sorting.js'
import { FIRST_DERIVED } from './sourced-view.js'
import { Cursor, type Block } from './table.js'
import { valueRows } from './values.js'
import { ORDERS, TABLE_NAMES, View, WIDTHS, type Tables } from './view.js'

/** The source of quads that came from SPARQL Update. Files are numbered from 1. */
export const UPDATE_SOURCE = 0

/** New blocks beyond this much wait for the commit in the scratch file. */
const HELD_BYTES = 4 * 2 ** 20
/** So many of those stay in memory once they are read back, since a cursor seeks in the same few again and again. */
const REREAD_BLOCKS = 64

type Action = 'add' | 'remove'
/** Sorted rows, a part at a time. */
type Slices = Iterable<Uint32Array> | AsyncIterable<Uint32Array>

export interface SourcedQuads {
  quads: Uint32Array
  source: number
}

/** What a transaction starts from. */
export interface Basis {
  /** The committed state. */
  view: View
  /** That of the dictionary's index. */
  seed: number
  scratch: Scratch
  /** May write what the transaction has made so far, ahead of the commit. */
  early?: { startPages(transaction: Transaction): void; startBlocks(transaction: Transaction): void }
}

function withSource(quads: Uint32Array, source: number): Uint32Array {
  const origins = pickColumns(quads, 4, [0, 1, 2, 3, 0])
  for (let at = 4; at < origins.length; at += 5) origins[at] = source
  return origins
}

/** The lowest source of the quad that starts at `at`, by a cursor on `origin`. Infinity if it has none. */
function firstSource(cursor: Cursor, quads: Uint32Array, at: number): number {
  for (cursor.seek(quads.subarray(at, at + 4)); cursor.advance();)
    if (cursor.from < cursor.to) return cursor.rows[cursor.from + 4]
  return Infinity
}

/** Both are sorted rows of `origin`. */
function without(rows: Uint32Array, others: Uint32Array): Uint32Array {
  const left = new IdList()
  for (let [at, other] = [0, 0]; at < rows.length; at += 5) {
    while (other < others.length && compareRows(others, other, rows, at, 5) < 0) other += 5
    if (other >= others.length || compareRows(others, other, rows, at, 5) !== 0)
      for (let cell = 0; cell < 5; cell++) left.push(rows[at + cell])
  }
  return left.view()
}

/**
 * Changes to a store, of which all are committed or none. Until then they are in memory, or in a scratch file if they
 * are many. Quads are given as rows of (graph, subject, predicate, object), in ids from `terms`.
 */
export class Transaction {
  readonly terms: AddedTerms
  readonly tables: Tables
  /** Stored blocks that have been replaced, here or by the previous transactions. */
  readonly dropped: { table: keyof Tables; block: Block }[]
  /** Records to write in the same commit, with those of the previous transactions; `undefined` deletes one. */
  readonly records: Map<string, unknown>
  /** Batches of quads that came or went. One that did both is in two. */
  readonly changes: Kept<Uint32Array>[] = []
  /** Batches of the rows of `origin` that came or went. */
  readonly origins: { action: Action; rows: Kept<Uint32Array> }[] = []
  /** Called once the commit is durable, before a transaction of another commit starts. */
  onCommit: () => void = () => undefined
  /** The store as it was before. */
  readonly base: View
  readonly scratch: Scratch
  readonly pace: Pace
  readonly #committed: Tables
  readonly #early: Basis['early']
  #heldBytes = 0
  readonly #reread = new Map<Block, Uint32Array>()

  /** @param previous The last of the transactions that this one follows in the same commit. */
  constructor(
    { view, seed, scratch, early }: Basis,
    readonly previous?: Transaction,
    signal?: AbortSignal,
  ) {
    this.base = previous?.view() ?? view
    this.scratch = scratch
    this.pace = new Pace(signal)
    this.terms = new AddedTerms(previous?.terms ?? view.terms, seed, scratch)
    this.tables = { ...this.base.tables }
    this.dropped = [...(previous?.dropped ?? [])]
    this.records = new Map(previous?.records)
    this.#committed = view.tables
    this.#early = early
  }

  /** Whether there is nothing to commit, of this transaction or the previous ones. */
  get isEmpty(): boolean {
    return this.records.size === 0 && TABLE_NAMES.every((name) => this.tables[name] === this.#committed[name])
  }

  /** The store as it would be if committed now. */
  view(): View {
    // Terms that the transaction adds later are hidden, since a reader gives ids of its own from `size` on.
    const { terms } = this
    const { size } = terms
    const lookup = (key: TermKey): TermId | undefined => {
      const id = terms.lookup(key)
      return id !== undefined && serialOf(id) < size ? id : undefined
    }
    return new View({ size, lookup, key: (id) => terms.key(id) }, { ...this.tables }, this.base.read)
  }

  /** Returns those of the quads that no source had stated. */
  async add(quads: Uint32Array, source: number): Promise<Uint32Array> {
    const fresh: Uint32Array[] = []
    await this.addAll([{ quads, source }], (slice) => fresh.push(slice))
    return joinRows(fresh)
  }

  /**
   * Adds any number of quads in bounded memory, with one pass over each table.
   * @param onFresh Is given those that no source had stated, a part at a time.
   */
  async addAll(
    batches: Iterable<SourcedQuads> | AsyncIterable<SourcedQuads>,
    onFresh: (quads: Uint32Array) => void,
  ): Promise<void> {
    const origins = this.#sorter(WIDTHS.origin)
    for await (const { quads, source } of batches) {
      this.#early?.startPages(this)
      await origins.add(withSource(quads, source))
    }
    await this.#editOrders('add', this.#own(origins.sorted(), onFresh))
  }

  /** Removes quads, whoever stated them, and returns how many were stated. One that is derived stays. It takes over `quads`. */
  async remove(quads: Uint32Array): Promise<number> {
    const sorted = await this.#sort(quads)
    const origins = new IdList()
    const cursor = new Cursor(this.tables.origin, this.base.read)
    await this.#eachQuad(sorted, (at) => {
      for (cursor.seek(sorted.subarray(at, at + 4)); cursor.advance();) {
        for (let row = cursor.from; row < cursor.to && cursor.rows[row + 4] < FIRST_DERIVED; row += 5)
          for (let cell = 0; cell < 5; cell++) origins.push(cursor.rows[row + cell])
      }
    })
    return (await this.#disown([origins.view()])).unstated
  }

  /** Makes some quads those of a derived source, and others no longer. Returns by how many that source has grown. */
  async rederive(source: number, quads: Uint32Array, lost: Uint32Array | 'all others'): Promise<number> {
    const sorted = await this.#sort(quads)
    const origins = withSource(sorted, source)
    const doomed: Uint32Array[] = []
    if (lost !== 'all others') doomed.push(withSource(await this.#sort(lost), source))
    else for await (const rows of this.#originsFrom(new Set([source]))) doomed.push(rows)
    const gained = (await this.edit('origin', 'add', origins)).length / 5
    await this.#editOrders('add', [await this.edit('spo', 'add', sorted)])
    const { rows } = await this.#disown(lost === 'all others' ? [without(joinRows(doomed), origins)] : doomed)
    return gained - rows
  }

  /** Forgets sources, and removes the quads that no other brought. Returns how many of theirs are no longer stated. */
  async withdraw(sources: ReadonlySet<number>): Promise<number> {
    return (await this.#disown(this.#originsFrom(sources))).unstated
  }

  /** How many of the quads that a source brought are still there. */
  async heldFrom(source: number): Promise<number> {
    let held = 0
    for await (const rows of this.#originsFrom(new Set([source]))) held += rows.length / 5
    return held
  }

  /** Enters the added terms in the table `terms`. It is the last step before the commit. */
  async indexTerms(): Promise<void> {
    const rows = this.#sorter(WIDTHS.terms, 1)
    for (const part of this.terms.indexRows()) await rows.add(part)
    for await (const slice of rows.sorted()) await this.edit('terms', 'add', slice)
  }

  /** The rows must be sorted and distinct, and must not be changed afterwards. Returns those that came or went. */
  edit(name: keyof Tables, action: Action, rows: Uint32Array): Promise<Uint32Array> {
    return this.pace.finish(this.#edit(name, action, rows))
  }

  async *#originsFrom(sources: ReadonlySet<number>): AsyncGenerator<Uint32Array> {
    let origins = new IdList()
    for (const block of this.tables.origin.blocks) {
      await this.pace.breathe()
      const rows = this.base.read(block)
      for (let at = 0; at < rows.length; at += 5)
        if (sources.has(rows[at + 4])) for (let cell = 0; cell < 5; cell++) origins.push(rows[at + cell])
      if (origins.length < SLICE_ROWS * 5) continue
      yield origins.view()
      origins = new IdList()
    }
    yield origins.view()
  }

  /** Adds rows to `origin`, and their quads to `spo`. Yields the quads that are new there. */
  async *#own(slices: Slices, onFresh: (quads: Uint32Array) => void): AsyncGenerator<Uint32Array> {
    for await (const origins of slices) {
      const before = new Cursor(this.tables.origin, this.base.read)
      await this.edit('origin', 'add', origins)
      const quads = await this.#quadsOf(origins)
      const added = await this.edit('spo', 'add', quads)
      // One that was there may have been only derived.
      const isFresh = (at: number): boolean => firstSource(before, quads, at) >= FIRST_DERIVED
      onFresh(added.length === quads.length ? added : await this.#filter(quads, isFresh))
      yield added
    }
  }

  /** Removes rows of `origin`, and the quads that are left with none. Counts the rows, and the quads no longer stated. */
  async #disown(slices: Slices): Promise<{ rows: number; unstated: number }> {
    const counts = { rows: 0, unstated: 0 }
    await this.#editOrders('remove', this.#orphansOf(slices, counts))
    return counts
  }

  async *#orphansOf(slices: Slices, counts: { rows: number; unstated: number }): AsyncGenerator<Uint32Array> {
    for await (const origins of slices) {
      const removed = await this.edit('origin', 'remove', origins)
      counts.rows += removed.length / 5
      const [quads, cursor] = [await this.#quadsOf(removed), new Cursor(this.tables.origin, this.base.read)]
      const orphans = await this.#filter(quads, (at) => {
        const source = firstSource(cursor, quads, at)
        if (source >= FIRST_DERIVED) counts.unstated++
        return source === Infinity
      })
      yield await this.edit('spo', 'remove', orphans)
    }
  }

  /** Repeats in the other orders what was done to `spo`. */
  async #editOrders(action: Action, changes: Slices): Promise<void> {
    // Coming from spo, rows with one predicate and object, or with one object, are in order.
    const [pos, osp, values] = [this.#sorter(4, 3), this.#sorter(4, 2), this.#sorter(WIDTHS.values)]
    let cells = 0
    for await (const quads of changes) {
      if (quads.length === 0) continue
      cells += quads.length
      this.changes.push(this.scratch.keepRows(quads))
      await pos.add(pickColumns(quads, 4, ORDERS.pos))
      await osp.add(pickColumns(quads, 4, ORDERS.osp))
    }
    // After a small step, the next may well replace the same blocks.
    const early = action === 'add' && cells > 4 * SLICE_ROWS ? this.#early : undefined
    early?.startBlocks(this)
    for await (const rows of pos.sorted()) await this.edit('pos', action, rows)
    early?.startBlocks(this)
    for await (const rows of osp.sorted()) {
      await this.edit('osp', action, rows)
      await values.add(await this.pace.finish(valueRows(rows, this.terms)))
    }
    early?.startBlocks(this)
    for await (const rows of values.sorted()) await this.edit('values', action, rows)
  }

  #sorter(width: number, unsorted = width): ExternalSort {
    return new ExternalSort(this.scratch, this.pace, width, unsorted)
  }

  #sort(quads: Uint32Array, unsorted = 4): Promise<Uint32Array> {
    return this.pace.finish(sorting(quads, 4, unsorted))
  }

  /** The distinct quads of sorted rows of `origin`. */
  #quadsOf(origins: Uint32Array): Promise<Uint32Array> {
    return this.#sort(pickColumns(origins, 5, ORDERS.spo), 0)
  }

  /** Calls `visit` with the first cell of each quad. */
  async #eachQuad(quads: Uint32Array, visit: (at: number) => void): Promise<void> {
    for (let at = 0; at < quads.length; at += 4) {
      visit(at)
      if (at % 4_096 === 4_092) await this.pace.breathe()
    }
  }

  async #filter(quads: Uint32Array, keeps: (at: number) => boolean): Promise<Uint32Array> {
    const kept = new IdList()
    await this.#eachQuad(quads, (at) => {
      if (keeps(at)) for (let cell = 0; cell < 4; cell++) kept.push(quads[at + cell])
    })
    return kept.view()
  }

  *#edit(name: keyof Tables, action: Action, rows: Uint32Array): Work<Uint32Array> {
    if (rows.length === 0) return rows
    if (rows.length > PAUSE_CELLS) yield
    const place = (block: Block): void => this.#place(block)
    const { table, changed, dropped } = yield* this.tables[name].edit(action, rows, this.base.read, place)
    if (changed.length === 0) return changed
    this.tables[name] = table
    if (name === 'origin') this.origins.push({ action, rows: this.scratch.keepRows(changed) })
    for (const block of dropped) {
      if (block.serial !== 0) this.dropped.push({ table: name, block })
      else this.#heldBytes -= block.rows?.byteLength ?? 0
    }
    return changed
  }

  /** Leaves a new block's rows in memory, or moves them to the scratch file. */
  #place(block: Block): void {
    if (block.rows === undefined) return
    if (this.#heldBytes < HELD_BYTES) this.#heldBytes += block.rows.byteLength
    else [block.spilled, block.rows] = [this.#rereading(block, this.scratch.keepRows(block.rows)), undefined]
  }

  #rereading(block: Block, read: Kept<Uint32Array>): Kept<Uint32Array> {
    return () => {
      if (this.#reread.size > REREAD_BLOCKS) this.#reread.clear()
      return entry(this.#reread, block, read)
    }
  }
}
