import { endianness } from 'node:os'
import { LRUCache } from 'lru-cache'
import { Mutex, OperationError } from '../../common/src/index.js'
import {
  BATCH_BYTES,
  BYTES,
  DURABLY,
  openDatabase,
  Space,
  under,
  writeAhead,
  type Database,
  type Entry,
} from './database.js'
import { Dictionary } from './dictionary.js'
import { Gate } from './gate.js'
import { Records } from './records.js'
import { compareRows } from './sorting.js'
import { Table, type Block } from './table.js'
import { Transaction } from './transaction.js'
import { Snapshot, View, WIDTHS, type Tables } from './view.js'

const RAW = { keyEncoding: 'view', ...BYTES }
const CACHE_BYTES = 96 * 2 ** 20
const KEPT_BLOCKS = 64

interface State {
  version: number
  /** The size of the dictionary, in which serial 0 is the default graph. */
  terms: number
  /** The highest block serial used. */
  blocks: number
}

export interface Commit {
  /** The new state. It is not retained for the listener. */
  view: View
  /** Rows of (graph, subject, predicate, object) that came or went. */
  changes: readonly Uint32Array[]
}

export class Store {
  /** Called as each commit becomes visible, before anything else can read it. */
  onCommit: (commit: Commit) => void = () => undefined
  /** Called when a write has done its work, to add what follows from that, or to refuse it. */
  beforeCommit: (transaction: Transaction) => Promise<void> = () => Promise.resolve()
  readonly records: Records
  readonly #database: Database
  readonly #dictionary: Dictionary
  readonly #writing = new Mutex()
  readonly #cache = new LRUCache<number, Uint32Array>({
    maxSize: CACHE_BYTES,
    sizeCalculation: (rows) => rows.buffer.byteLength + 128,
  })
  #state: State
  #current: Snapshot
  /** Whether an unfinished commit may have left something behind, as one before the store was opened may. */
  #hasStrays = true

  private constructor(database: Database, gate: Gate, state: State, tables: Tables) {
    this.#database = database
    this.#dictionary = new Dictionary(database)
    this.records = new Records(database, gate)
    this.#state = state
    this.#current = this.#freeze(tables)
  }

  /** Opens or makes the store at `path`; without a path, one in memory. */
  static async open(path?: string): Promise<Store> {
    const database = await openDatabase(path)
    const stored = await database.get(Space.state)
    const state = stored === undefined ? { version: 1, terms: 1, blocks: 0 } : (JSON.parse(stored) as State)
    const tables: Partial<Tables> = {}
    for (const name of Object.keys(WIDTHS) as (keyof Tables)[])
      tables[name] = await readTable(database, name, WIDTHS[name])
    return new Store(database, new Gate(path), state, tables as Tables)
  }

  /** Makes a store at `path` from what `dump` gave. */
  static async fill(path: string, entries: AsyncIterable<readonly [Uint8Array, Uint8Array]>): Promise<void> {
    const database = await openDatabase(path)
    try {
      let [batch, bytes] = [database.batch(), 0]
      for await (const [key, value] of entries) {
        batch.put(key, value, RAW)
        bytes += key.length + value.length
        if (bytes < BATCH_BYTES) continue
        await batch.write(DURABLY)
        ;[batch, bytes] = [database.batch(), 0]
      }
      await batch.write(DURABLY)
    } finally {
      await database.close()
    }
  }

  /** Every key and value as they are now, whatever is written while they are read. */
  async *dump(): AsyncGenerator<[Uint8Array, Uint8Array][]> {
    const iterator = this.#database.iterator<Uint8Array, Uint8Array>({ ...RAW, ...{ highWaterMarkBytes: 2 ** 20 } })
    try {
      for (let entries; (entries = await iterator.nextv(4_096)).length > 0;) yield entries
    } finally {
      await iterator.close()
    }
  }

  /** The latest state, for the caller to release. */
  snapshot(): Snapshot {
    return this.#current.retain()
  }

  /** Runs `work` on that state. */
  read<T>(work: (view: View) => T): T {
    return work(this.#current)
  }

  /** Runs `job` as the only writer, and commits what it did unless it throws or is cancelled. */
  write<T>(job: (transaction: Transaction) => Promise<T>, signal?: AbortSignal): Promise<T> {
    return this.#writing.run(async () => {
      const transaction = new Transaction(this.#current, signal)
      const result = await job(transaction)
      await this.beforeCommit(transaction)
      signal?.throwIfAborted()
      await this.records.gate.pass(() => this.#commit(transaction))
      transaction.onCommit()
      return result
    })
  }

  close(): Promise<void> {
    return this.#writing.run(async () => {
      await this.records.flush()
      await this.#database.close()
    })
  }

  async #commit({ tables, dropped, terms, records, changes }: Transaction): Promise<void> {
    const fresh: { name: string; block: Block; rows: Uint32Array }[] = []
    for (const [name, { blocks }] of Object.entries(tables))
      for (const block of blocks) if (block.rows !== undefined) fresh.push({ name, block, rows: block.rows })
    if (fresh.length + dropped.length + records.size === 0) return

    const state = { version: this.#state.version + 1, terms: terms.size, blocks: this.#state.blocks }
    const bytes =
      fresh.reduce((total, { rows }) => total + rows.byteLength, 0) +
      terms.added.reduce((total, key) => total + 2 * key.length, 0)
    this.records.gate.expectRoom(bytes)
    if (this.#hasStrays) await this.#sweep()
    for (const { block } of fresh) block.serial = ++state.blocks
    const [dictionary, known] = [this.#dictionary, this.#state.terms]
    function* contents(): Generator<Entry> {
      for (const { block, rows } of fresh) yield [`${Space.block}${block.serial}`, toBytes(rows)]
      yield* dictionary.pagesOf(known, terms.added)
    }
    this.#hasStrays = true
    const batch = await writeAhead(this.#database, contents(), dictionary.idsOf(known, terms.added))
    for (const { table, block } of dropped) {
      batch.del(`${Space.head}${table}/${block.serial}`).del(`${Space.block}${block.serial}`)
    }
    for (const { name, block } of fresh)
      batch.put(`${Space.head}${name}/${block.serial}`, JSON.stringify([block.size, ...block.first]))
    this.records.stage(batch, records)
    batch.put(Space.state, JSON.stringify(state))
    await batch.write(DURABLY)
    this.#hasStrays = false

    dictionary.added(terms.added)
    for (const { block, rows } of fresh) {
      // What a small write touched is likely to be wanted again. A part of a larger array would keep all of that.
      if (fresh.length <= KEPT_BLOCKS && rows.buffer.byteLength < 2 * rows.byteLength)
        this.#cache.set(block.serial, rows)
      block.rows = undefined
    }
    for (const { block } of dropped) this.#cache.delete(block.serial)
    const previous = this.#current
    this.#state = state
    this.#current = this.#freeze(tables)
    previous.release()
    this.onCommit({ view: this.#current, changes })
  }

  /** Removes what was written ahead for a commit that did not happen. */
  async #sweep(): Promise<void> {
    const strays: string[] = []
    const keyOf = (count: number): string => `${Space.block}${this.#state.blocks + count + 1}`
    while (this.#database.getSync<string, Uint8Array>(keyOf(strays.length), BYTES) !== undefined)
      strays.push(keyOf(strays.length))
    await this.#database.batch(strays.map((key) => ({ type: 'del', key })))
    await this.#dictionary.truncate(this.#state.terms)
  }

  #freeze(tables: Tables): Snapshot {
    // Later commits delete blocks that this state may still need, so it reads through a LevelDB snapshot.
    const snapshot = this.#database.snapshot()
    const read = (block: Block): Uint32Array => {
      let rows = block.rows ?? this.#cache.get(block.serial)
      if (rows === undefined) {
        const bytes = this.#database.getSync<string, Uint8Array>(`${Space.block}${block.serial}`, {
          ...BYTES,
          snapshot,
        })
        if (bytes === undefined) throw new OperationError(`the store is damaged: block ${block.serial} is missing`)
        this.#cache.set(block.serial, (rows = fromBytes(bytes)))
      }
      return rows
    }
    const view = new View(this.#dictionary.upTo(this.#state.terms), tables, read)
    return new Snapshot(view, this.#state.version, () => void snapshot.close())
  }
}

async function readTable(database: Database, name: keyof Tables, width: number): Promise<Table> {
  const prefix = `${Space.head}${name}/`
  const blocks = (await database.iterator(under(prefix)).all()).map(([key, head]): Block => {
    const [size, ...first] = JSON.parse(head) as number[]
    return { serial: Number(key.slice(prefix.length)), size, first: Uint32Array.from(first) }
  })
  blocks.sort((a, b) => compareRows(a.first, 0, b.first, 0, width))
  return new Table(width, blocks)
}

const BIG_ENDIAN = endianness() === 'BE'

function toBytes(rows: Uint32Array): Uint8Array {
  const bytes = Buffer.from(rows.buffer, rows.byteOffset, rows.byteLength)
  return BIG_ENDIAN ? Buffer.from(bytes).swap32() : bytes
}

function fromBytes(bytes: Uint8Array): Uint32Array {
  // A copy, since LevelDB's buffer need not be aligned.
  const { buffer } = new Uint8Array(bytes)
  if (BIG_ENDIAN) Buffer.from(buffer).swap32()
  return new Uint32Array(buffer)
}
