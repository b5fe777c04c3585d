import { IdList, Pace, serialOf, type TermId, type TermKey, type Work } from '../../../common/src/index.js'
import { compareRows, PAUSE_CELLS, pickColumns, sorting } from './sorting.js'
import { FIRST_DERIVED } from './sourced-view.js'
import { Cursor, type Block } from './table.js'
import { Extension } from './terms.js'
import { valueRows } from './values.js'
import { ORDERS, View, WIDTHS, type Tables } from './view.js'

/** The source of quads that came from SPARQL Update. Files are numbered from 1. */
export const UPDATE_SOURCE = 0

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
 * Changes to a store, held in memory until all of them are committed or none.
 * Quads are given as rows of (graph, subject, predicate, object), in ids from `terms`.
 */
export class Transaction {
  readonly terms: Extension
  readonly tables: Tables
  /** Committed blocks that have been replaced. */
  readonly dropped: { table: keyof Tables; block: Block }[] = []
  /** Batches of quads that came or went. One that did both is in two. */
  readonly changes: Uint32Array[] = []
  /** Batches of the rows of `origin` that came or went. */
  readonly origins: { action: 'add' | 'remove'; rows: Uint32Array }[] = []
  /** Records to write in the same commit; `undefined` deletes one. */
  readonly records = new Map<string, unknown>()
  /** Called once the commit is durable, before the next transaction starts. */
  onCommit: () => void = () => undefined
  /** The store as it was before. */
  readonly base: View
  readonly pace: Pace

  constructor(base: View, signal?: AbortSignal) {
    this.base = base
    this.pace = new Pace(signal)
    this.terms = new Extension(base.terms)
    this.tables = { ...base.tables }
  }

  /** Whether there is nothing to commit. */
  get isEmpty(): boolean {
    const isUnwritten = ({ blocks }: Tables[keyof Tables]): boolean => blocks.some(({ rows }) => rows !== undefined)
    return this.dropped.length + this.records.size === 0 && !Object.values(this.tables).some(isUnwritten)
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

  /** Returns those of the quads that no source had stated. It takes over `quads` as scratch space. */
  async add(quads: Uint32Array, source: number): Promise<Uint32Array> {
    const sorted = await this.#sort(quads)
    await this.pace.breathe()
    const before = new Cursor(this.tables.origin, this.base.read)
    await this.edit('origin', 'add', withSource(sorted, source))
    const added = await this.#editQuads('add', sorted)
    if (added.length === sorted.length) return added
    // One that was there may have been only derived.
    const fresh = new IdList()
    await this.#eachQuad(sorted, (at) => {
      if (firstSource(before, sorted, at) >= FIRST_DERIVED)
        for (let cell = 0; cell < 4; cell++) fresh.push(sorted[at + cell])
    })
    return fresh.view()
  }

  /** Removes quads, whoever stated them, and returns how many were stated. One that is derived stays. It takes over `quads` too. */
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
    return this.#disown(origins.view())
  }

  /** Makes some quads those of a derived source, and others no longer. Returns by how many that source has grown. */
  async rederive(source: number, quads: Uint32Array, lost: Uint32Array | 'all others'): Promise<number> {
    const sorted = await this.#sort(quads)
    const origins = withSource(sorted, source)
    const doomed =
      lost === 'all others'
        ? without(await this.#originsFrom(new Set([source])), origins)
        : withSource(await this.#sort(lost), source)
    const gained = (await this.edit('origin', 'add', origins)).length
    await this.#editQuads('add', sorted)
    const seen = this.origins.length
    await this.#disown(doomed)
    return (gained - (this.origins.at(seen)?.rows.length ?? 0)) / 5
  }

  /** Forgets sources, and removes the quads that no other brought. Returns how many of theirs are no longer stated. */
  async withdraw(sources: ReadonlySet<number>): Promise<number> {
    return this.#disown(await this.#originsFrom(sources))
  }

  /** How many of the quads that a source brought are still there. */
  async heldFrom(source: number): Promise<number> {
    return (await this.#originsFrom(new Set([source]))).length / 5
  }

  async #originsFrom(sources: ReadonlySet<number>): Promise<Uint32Array> {
    const origins = new IdList()
    for (const block of this.tables.origin.blocks) {
      await this.pace.breathe()
      const rows = this.base.read(block)
      for (let at = 0; at < rows.length; at += 5)
        if (sources.has(rows[at + 4])) for (let cell = 0; cell < 5; cell++) origins.push(rows[at + cell])
    }
    return origins.view()
  }

  /** Removes sorted rows of `origin`, and the quads that are left with none. Returns how many are no longer stated. */
  async #disown(origins: Uint32Array): Promise<number> {
    const quads = await this.#sort(pickColumns(await this.edit('origin', 'remove', origins), 5, [0, 1, 2, 3]), 0)
    const [cursor, orphans] = [new Cursor(this.tables.origin, this.base.read), new IdList()]
    let unstated = 0
    await this.#eachQuad(quads, (at) => {
      const source = firstSource(cursor, quads, at)
      if (source >= FIRST_DERIVED) unstated++
      if (source === Infinity) for (let cell = 0; cell < 4; cell++) orphans.push(quads[at + cell])
    })
    await this.#editQuads('remove', orphans.view())
    return unstated
  }

  async #editQuads(action: 'add' | 'remove', sorted: Uint32Array): Promise<Uint32Array> {
    const changed = await this.edit('spo', action, sorted)
    await this.pace.breathe()
    // Coming from spo, rows with one predicate and object, or with one object, are in order.
    await this.edit('pos', action, await this.#sort(pickColumns(changed, 4, ORDERS.pos), 3))
    await this.pace.breathe()
    const byObject = await this.#sort(pickColumns(changed, 4, ORDERS.osp), 2)
    await this.edit('osp', action, byObject)
    const values = await this.pace.finish(valueRows(byObject, this.terms))
    await this.edit('values', action, await this.pace.finish(sorting(values, WIDTHS.values)))
    if (changed.length > 0) this.changes.push(changed)
    return changed
  }

  /** The rows must be sorted and distinct. Returns those that came or went. */
  edit(name: keyof Tables, action: 'add' | 'remove', rows: Uint32Array): Promise<Uint32Array> {
    return this.pace.finish(this.#edit(name, action, rows))
  }

  #sort(quads: Uint32Array, unsorted = 4): Promise<Uint32Array> {
    return this.pace.finish(sorting(quads, 4, unsorted))
  }

  /** Calls `visit` with the first cell of each quad. */
  async #eachQuad(quads: Uint32Array, visit: (at: number) => void): Promise<void> {
    for (let at = 0; at < quads.length; at += 4) {
      visit(at)
      if (at % 4_096 === 4_092) await this.pace.breathe()
    }
  }

  *#edit(name: keyof Tables, action: 'add' | 'remove', rows: Uint32Array): Work<Uint32Array> {
    if (rows.length > PAUSE_CELLS) yield
    const { table, changed, dropped } = yield* this.tables[name].edit(action, rows, this.base.read)
    this.tables[name] = table
    if (name === 'origin' && changed.length > 0) this.origins.push({ action, rows: changed })
    for (const block of dropped) if (block.serial !== 0) this.dropped.push({ table: name, block })
    return changed
  }
}
