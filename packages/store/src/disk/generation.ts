/** One LevelDB database with a whole store in it. Compaction writes the next generation, and retires this one. */
import { LRUCache } from 'lru-cache'
import type { Block, ReadBlock } from '../tables/table.js'
import type { Transaction } from '../tables/transaction.js'
import { Snapshot, View, type Tables } from '../tables/view.js'
import { blockKey, headKey, headOf, rowsFrom, tablesFrom } from './blocks.js'
import { Catalog, type Change } from './catalog.js'
import { CommitWriter } from './commit-writer.js'
import { DamageError } from './damage.js'
import { checked, getValue, Space, type Database, type WriteBatch } from './database.js'
import { Dictionary } from './dictionary.js'
import type { WriteGuard } from './write-guard.js'

const CACHE_BYTES = 96 * 2 ** 20
const KEPT_BLOCKS = 64

export interface State {
  /** Grows with each commit of quads. */
  version: number
  /** The size of the dictionary, in which serial 0 is the default graph. */
  terms: number
  /** The highest block serial used. */
  blocks: number
  /** Of the hash in the dictionary's index. */
  seed: number
  /** Absent if the store was written without the table `values`, which must then be built. */
  hasValues?: true
}

/** A transaction whose bulk is written. It counts once the batch is committed with the changes. */
export interface Prepared {
  batch: WriteBatch
  changes: Change[]
  /** Makes it what new snapshots see. */
  apply(): void
}

export class Generation {
  /** The first damage that a read has met. */
  damage: DamageError | undefined
  readonly dictionary: Dictionary
  readonly #cache = new LRUCache<number, Uint32Array>({
    maxSize: CACHE_BYTES,
    sizeCalculation: (rows) => rows.buffer.byteLength + 128,
  })
  #state: State
  #tables: Tables
  #snapshots = 0
  #onUnused = (): void => undefined

  private constructor(
    readonly catalog: Catalog,
    state: State,
    tables: Tables,
  ) {
    this.dictionary = new Dictionary(catalog.database, state.seed, state.terms, (error) => this.#noted(error))
    this.#state = state
    this.#tables = tables
  }

  /** Reads what can be read of the catalog. The generation must not be served unless there are no faults. */
  static async read(database: Database): Promise<{ generation: Generation; faults: string[] }> {
    const catalog = new Catalog(database)
    const heads: [string, number[]][] = []
    let state: State = { version: 0, terms: 1, blocks: 0, seed: 0 }
    const faults = await catalog.load((key, content) => {
      if (key === Space.state) state = JSON.parse(content.toString()) as State
      else if (key.startsWith(Space.head)) heads.push([key, JSON.parse(content.toString()) as number[]])
    })
    return { generation: new Generation(catalog, state, tablesFrom(heads)), faults }
  }

  /**
   * Takes over the database, and closes it if it is damaged.
   * @param acknowledged How many commits it is known to have had.
   */
  static async open(database: Database, acknowledged: number): Promise<Generation> {
    try {
      const { generation, faults } = await Generation.read(database)
      if (faults.length > 0) throw new DamageError(faults[0])
      const lost = acknowledged - generation.catalog.commits
      if (lost > 0) throw new DamageError(`it has lost its last ${lost === 1 ? 'write' : `${lost} writes`}`)
      return generation
    } catch (error) {
      await database.close()
      throw error
    }
  }

  get hasValues(): boolean {
    return this.#state.hasValues === true
  }

  /**
   * The latest state, for the caller to release.
   * @param fillsCache False for a reader that needs each block once.
   */
  snapshot(fillsCache = true): Snapshot {
    const { database } = this.catalog
    // Later commits delete blocks that this state may still need, so it reads through a LevelDB snapshot.
    const snapshot = database.snapshot()
    const read: ReadBlock = (block) => {
      let rows = block.rows ?? this.#cache.get(block.serial)
      if (rows === undefined) {
        if (block.spilled !== undefined) return block.spilled()
        const [key, part] = [blockKey(block), `block ${block.serial}`]
        try {
          rows = rowsFrom(checked(key, getValue(database, key, part, snapshot), part, block.checksum))
        } catch (error) {
          throw this.#noted(error)
        }
        if (fillsCache) this.#cache.set(block.serial, rows)
      }
      return rows
    }
    const view = new View(this.dictionary.current(this.#tables.terms, read), this.#tables, read)
    this.#snapshots++
    return new Snapshot(view, this.#state.version, () => {
      void snapshot.close()
      if (--this.#snapshots === 0) this.#onUnused()
    })
  }

  /** Resolves once every snapshot has been released. */
  unused(): Promise<void> {
    return this.#snapshots === 0 ? Promise.resolve() : new Promise((resolve) => (this.#onUnused = resolve))
  }

  /** For the next commit. */
  writer(guard: WriteGuard): CommitWriter {
    return new CommitWriter(this.dictionary, this.#state.blocks, guard)
  }

  /** Writes a transaction's blocks and terms. */
  async prepare(transaction: Transaction, writer: CommitWriter): Promise<Prepared> {
    const { dictionary } = this
    const { tables, dropped, terms } = transaction
    await transaction.indexTerms()
    const batch = await writer.finish(transaction)
    const fresh: { name: string; block: Block }[] = []
    for (const [name, { blocks }] of Object.entries(tables))
      for (const block of blocks) if (block.serial > this.#state.blocks) fresh.push({ name, block })
    const state = { ...this.#state, version: this.#state.version + 1, terms: terms.size, blocks: writer.lastBlock }
    for (const { block } of dropped) batch.del(blockKey(block))
    const changes: Change[] = [
      ...dropped.map(({ table, block }): Change => [headKey(table, block), undefined]),
      ...fresh.map(({ name, block }): Change => [headKey(name, block), headOf(block)]),
      [Space.state, JSON.stringify(state)],
    ]
    const apply = (): void => {
      for (const { block } of fresh) {
        const { rows } = block
        // What a small write touched is likely to be wanted again. A part of a larger array would keep all of that.
        if (rows && fresh.length <= KEPT_BLOCKS && rows.buffer.byteLength < 2 * rows.byteLength)
          this.#cache.set(block.serial, rows)
        block.rows = block.spilled = undefined
      }
      for (const { block } of dropped) this.#cache.delete(block.serial)
      ;[this.#state, this.#tables, dictionary.size] = [state, tables, state.terms]
    }
    return { batch, changes, apply }
  }

  noteDamage(fault: string): void {
    this.#noted(new DamageError(fault))
  }

  #noted(error: unknown): unknown {
    if (error instanceof DamageError) this.damage ??= error
    return error
  }
}
