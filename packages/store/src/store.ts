import { Mutex, Pace, waitAtMost } from '../../common/src/index.js'
import type { Catalog, Change } from './disk/catalog.js'
import { noting, type DamageError } from './disk/damage.js'
import { fill, openDatabase, Space, type Entry, type WriteBatch } from './disk/database.js'
import { StoreDirectory } from './disk/directory.js'
import { Generation } from './disk/generation.js'
import { tablesOf } from './disk/leveldb-files.js'
import { changesFor, Records } from './disk/records.js'
import { WriteGuard } from './disk/write-guard.js'
import { Transaction } from './tables/transaction.js'
import type { Snapshot, View } from './tables/view.js'
import { compacted, NO_CONTENTS, withValues } from './upkeep/compaction.js'
import { verifyContents, verifyFiles } from './upkeep/verification.js'

/** How long a compaction waits for the readers of the generation that it has replaced: longer than a query's default. */
const READERS_MS = 70_000

export interface Commit {
  /** The new state. It is not retained for the listener. */
  view: View
  /** Rows of (graph, subject, predicate, object) that came or went. */
  changes: readonly Uint32Array[]
}

export interface Compaction {
  /** On the disk. */
  bytesBefore: number
  bytesAfter: number
  /** False if something still reads an earlier state. The old files go when it ends, or at the next start. */
  removed: boolean
}

export interface Verification {
  quads: number
  faults: string[]
}

async function inMemory(entries: AsyncIterable<Entry>): Promise<Generation> {
  const database = await openDatabase()
  await fill(database, entries)
  return Generation.open(database, 0)
}

/** Writes the next generation with the table `values`, and closes the one that lacks it. */
async function rewrittenWithValues(directory: StoreDirectory, old: Generation): Promise<Generation> {
  const [pace, snapshot, records] = [new Pace(), old.snapshot(), old.catalog.list(Space.record)]
  new WriteGuard(directory.path).expectRoom((await directory.bytesIn()) / 2)
  const view = await withValues(snapshot, pace)
  const generation = await directory.advance(compacted({ view, version: snapshot.version, records }, pace))
  await old.catalog.database.close()
  return generation
}

export class Store {
  /** Called as each commit becomes visible, before anything else can read it. */
  onCommit: (commit: Commit) => void = () => undefined
  /** Called when a write has done its work, to add what follows from that, or to refuse it. */
  beforeCommit: (transaction: Transaction) => Promise<void> = () => Promise.resolve()
  /** Called after a compaction with the same quads in their new place. Whoever keeps an earlier state should let it go. */
  readonly onCompact: ((view: View) => void)[] = []
  readonly records = new Records(
    (work) => this.#withCatalog(work),
    (changes) =>
      this.#withCatalog((catalog) => this.#writeGuard.pass(() => this.#commit(catalog.database.batch(), changes))),
  )
  readonly #directory: StoreDirectory | undefined
  readonly #writeGuard: WriteGuard
  /** Held for the whole of a transaction. */
  readonly #writing = new Mutex()
  /** Held to read or change the catalog, which records do between transactions and during them. */
  readonly #committing = new Mutex()
  /** Earlier generations that are still being read, each with the way to be rid of it. */
  readonly #retired = new Map<Generation, { remove: () => Promise<void>; removed: Promise<void> }>()
  #generation: Generation
  #current: Snapshot
  #closed: Promise<void> | undefined

  private constructor(directory: StoreDirectory | undefined, generation: Generation) {
    this.#directory = directory
    this.#writeGuard = new WriteGuard(directory?.path)
    this.#generation = generation
    this.#current = generation.snapshot()
  }

  /** Makes a store in an empty directory, from what `dump` gave or else with nothing in it. */
  static create(path: string, entries = compacted(NO_CONTENTS, new Pace()) as AsyncIterable<Entry>): Promise<void> {
    return StoreDirectory.locked(path, async (directory) => {
      await (await directory.advance(entries)).catalog.database.close()
      await directory.flush()
    })
  }

  /** Opens the store at `path`; without a path, makes one in memory. */
  static async open(path?: string): Promise<Store> {
    if (path === undefined) return new Store(undefined, await inMemory(compacted(NO_CONTENTS, new Pace())))
    const directory = await StoreDirectory.lock(path)
    let generation: Generation | undefined
    try {
      generation = await directory.open()
      if (!generation.hasValues) generation = await rewrittenWithValues(directory, generation)
      await directory.removeLeftovers()
      return new Store(directory, generation)
    } catch (error) {
      await generation?.catalog.database.close()
      await directory.close()
      throw error
    }
  }

  /** Why a write failed, after which the store takes no more. */
  get failure(): string | undefined {
    return this.#writeGuard.failure
  }

  /** The first damage that was met. The store then takes no more quads, since a restore would lose them. */
  get damage(): DamageError | undefined {
    return this.#generation.damage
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
      if (this.damage !== undefined) throw this.damage
      const transaction = new Transaction(this.#current, signal)
      const result = await job(transaction)
      await this.beforeCommit(transaction)
      signal?.throwIfAborted()
      if (!transaction.isEmpty) await this.#writeGuard.pass(() => this.#commitQuads(transaction))
      transaction.onCommit()
      return result
    })
  }

  /** The entries of a compacted copy of the store as it is now, whatever is written while they are read. */
  async *dump(signal?: AbortSignal): AsyncGenerator<Entry> {
    const [records, view] = await this.#withCatalog((catalog) => [catalog.list(Space.record), this.snapshot()] as const)
    try {
      yield* compacted({ view, version: view.version, records }, new Pace(signal))
    } finally {
      view.release()
    }
  }

  /** Writes the store anew, and removes its old files with all that was ever deleted. Reads go on, and writes wait. */
  async compact(signal?: AbortSignal): Promise<Compaction> {
    const directory = this.#directory
    const sizes = await this.#writing.run(() =>
      this.#withCatalog(async (catalog) => {
        const bytesBefore = (await directory?.bytesIn()) ?? 0
        this.#writeGuard.expectRoom(bytesBefore / 2)
        const [old, number, view] = [this.#generation, directory?.generation ?? 0, this.#current]
        const entries = compacted(
          { view, version: view.version, records: catalog.list(Space.record) },
          new Pace(signal),
        )
        this.#generation = await (directory?.advance(entries) ?? inMemory(entries))
        this.#publish()
        for (const listener of this.onCompact) listener(this.#current)
        await this.#writeGuard.pass(async () => directory?.flush())
        this.#retire(old, number)
        // Not the directory's size: LevelDB may be merging, with some data there twice.
        const tables = directory ? tablesOf(this.#generation.catalog.database) : []
        return { bytesBefore, bytesAfter: tables.reduce((total, { bytes }) => total + bytes, 0) }
      }),
    )
    await waitAtMost(READERS_MS, Promise.all(Array.from(this.#retired.values(), ({ removed }) => removed)), signal)
    return { ...sizes, removed: this.#retired.size === 0 }
  }

  /** Reads everything from the disk, past the caches. Other work goes on meanwhile. */
  async verify(signal?: AbortSignal): Promise<Verification> {
    const [directory, pace] = [this.#directory, new Pace(signal)]
    const { generation, faults, view, held, path } = await this.#withCatalog(async ({ database }) => {
      const read = await Generation.read(database)
      const path = directory?.pathOf(directory.generation)
      return { ...read, view: read.generation.snapshot(), held: this.snapshot(), path }
    })
    try {
      await noting(faults, () => this.#withCatalog(() => directory?.head()))
      const files = path === undefined ? [] : await verifyFiles(path, generation.catalog.database, pace)
      const found = [...files, ...faults, ...(await verifyContents(view, generation.dictionary, pace))]
      if (found.length > 0 && generation.catalog.database === this.#generation.catalog.database)
        this.#generation.noteDamage(found[0])
      return { quads: view.size, faults: found }
    } finally {
      view.release()
      held.release()
    }
  }

  close(): Promise<void> {
    const close = async ({ database }: Catalog): Promise<void> => {
      try {
        await database.close()
        for (const { remove } of [...this.#retired.values()]) await remove()
      } finally {
        await this.#directory?.close()
      }
    }
    return (this.#closed ??= this.#writing.run(() => this.#withCatalog(close)))
  }

  #withCatalog<T>(work: (catalog: Catalog) => T | Promise<T>): Promise<T> {
    return this.#committing.run(async () => work(this.#generation.catalog))
  }

  async #commitQuads(transaction: Transaction): Promise<void> {
    const prepared = await this.#generation.prepare(transaction, (bytes) => this.#writeGuard.expectRoom(bytes))
    await this.#withCatalog(async () => {
      // A write of records may have failed while this one waited.
      await this.#writeGuard.pass(() =>
        this.#commit(prepared.batch, [...prepared.changes, ...changesFor(transaction.records)]),
      )
      prepared.apply()
      this.#publish()
      this.onCommit({ view: this.#current, changes: transaction.changes })
    })
  }

  async #commit(batch: WriteBatch, changes: Change[]): Promise<void> {
    const { catalog } = this.#generation
    await catalog.commit(batch, changes)
    await this.#directory?.acknowledge(catalog.commits)
  }

  #publish(): void {
    const previous = this.#current
    this.#current = this.#generation.snapshot()
    previous.release()
  }

  #retire(generation: Generation, number: number): void {
    let removal: Promise<void> | undefined
    const remove = (): Promise<void> =>
      (removal ??= generation.catalog.database
        .close()
        .then(() => this.#directory?.remove(number))
        .then(() => void this.#retired.delete(generation)))
    const removed = generation.unused().then(remove)
    // What could not be removed is still listed, so a compaction says so, and the next start removes it.
    removed.catch(() => undefined)
    this.#retired.set(generation, { remove, removed })
  }
}
