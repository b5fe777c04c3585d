import { tmpdir } from 'node:os'
import { Mutex, Pace, waitAtMost } from '../../common/src/index.js'
import type { Catalog, Change } from './disk/catalog.js'
import type { CommitWriter } from './disk/commit-writer.js'
import { noting, type DamageError } from './disk/damage.js'
import { fill, openDatabase, Space, type Entry, type WriteBatch } from './disk/database.js'
import { StoreDirectory } from './disk/directory.js'
import { Generation } from './disk/generation.js'
import { tablesOf } from './disk/leveldb-files.js'
import { changesFor, Records } from './disk/records.js'
import { TermCopies } from './disk/term-copies.js'
import { WriteGuard } from './disk/write-guard.js'
import { Scratch, type Kept } from './tables/scratch.js'
import type { Transaction } from './tables/transaction.js'
import { View, type Snapshot } from './tables/view.js'
import { compacted, NO_CONTENTS, withValues } from './upkeep/compaction.js'
import { verifyContents, verifyFiles } from './upkeep/verification.js'
import { WriteQueue, type Begin } from './write-queue.js'

/** How long a compaction waits for the readers of the generation that it has replaced: longer than a query's default. */
const READERS_MS = 70_000

export interface Commit {
  /** The new state. It is not retained for the listener. */
  view: View
  /** Batches of the rows of (graph, subject, predicate, object) that came or went. They cannot be read later. */
  changes: readonly Kept<Uint32Array>[]
}

/** Whether a commit has changed any graph that passes the test. */
export function changesGraph({ changes }: Commit, isWanted: (graph: number) => boolean): boolean {
  return changes.some((batch) => {
    const rows = batch()
    for (let at = 0; at < rows.length; at += 4) if (isWanted(rows[at])) return true
    return false
  })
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
  /** Called as each commit becomes visible, before anything else can read it. `last` is its last transaction. */
  onCommit: (commit: Commit, last: Transaction) => void = () => undefined
  /** Called when a write has done its work, to add what follows from that, or to refuse it. */
  beforeCommit: (transaction: Transaction) => Promise<void> = () => Promise.resolve()
  /** Called after a compaction with the same quads in their new place. Whoever keeps an earlier state should let it go. */
  readonly onCompact: ((view: View) => void)[] = []
  readonly records = new Records(
    (work) => this.#withCatalog(work),
    (changes) => this.#writeRecords(changes),
  )
  readonly #directory: StoreDirectory | undefined
  readonly #writeGuard: WriteGuard
  readonly #writes = new WriteQueue((isShared, work) => this.#begin(isShared, work))
  /** Held to read or change the catalog, which records do between transactions and during them. */
  readonly #committing = new Mutex()
  /** Earlier generations that are still being read, each with the way to be rid of it. */
  readonly #retired = new Map<Generation, { remove: () => Promise<void>; removed: Promise<void> }>()
  /** In a store in memory, the changes to records that the catalog has yet to get. */
  readonly #deferredRecords = new Map<string, string | undefined>()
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

  /** That of the hash by which terms are found. A compaction changes it. */
  get seed(): number {
    return this.#generation.dictionary.seed
  }

  /** The latest state, for the caller to release. */
  snapshot(): Snapshot {
    return this.#current.retain()
  }

  /** Runs `work` on that state. */
  read<T>(work: (view: View) => T): T {
    return work(this.#current)
  }

  /**
   * Runs `job` as the only writer, and commits what it did unless it throws or is cancelled.
   * @param isSmall Lets it share a commit with other small writes. It then sees those before it in its transaction,
   *   though not yet in the store, and holds up their acknowledgement for as long as it runs.
   */
  write<T>(job: (transaction: Transaction) => Promise<T>, signal?: AbortSignal, isSmall = false): Promise<T> {
    const checked = async (transaction: Transaction): Promise<T> => {
      if (this.damage !== undefined) throw this.damage
      const result = await job(transaction)
      await this.beforeCommit(transaction)
      signal?.throwIfAborted()
      return result
    }
    return this.#writes.write(checked, signal, isSmall)
  }

  /** Runs `work` with a scratch file. */
  async withScratch<T>(work: (scratch: Scratch) => Promise<T>): Promise<T> {
    const scratch = this.#newScratch()
    try {
      return await work(scratch)
    } finally {
      scratch.close()
    }
  }

  /** Yields what `read` makes of the store as it is now, through a view that is suited to reading all of it once. */
  *readAll<T>(read: (view: View) => Iterable<T>): Generator<T> {
    const [snapshot, scratch] = [this.#generation.snapshot(false), this.#newScratch()]
    try {
      const terms = new TermCopies(snapshot.terms, this.#generation.dictionary, scratch)
      yield* read(new View(terms, snapshot.tables, snapshot.read))
    } finally {
      scratch.close()
      snapshot.release()
    }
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
    const sizes = await this.#writes.alone(() =>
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
    return (this.#closed ??= this.#writes.alone(() => this.#withCatalog(close)))
  }

  #withCatalog<T>(work: (catalog: Catalog) => T | Promise<T>): Promise<T> {
    const changes = [...this.#deferredRecords]
    this.#deferredRecords.clear()
    return this.#committing.run(async () => {
      const { catalog } = this.#generation
      if (changes.length > 0) await this.#commit(catalog.database.batch(), changes)
      return work(catalog)
    })
  }

  /**
   * Nothing in memory is durable, so there the changes wait until the catalog is next used. A peer rewrites its links'
   * records often and seldom reads them, and a commit for each would take a fifth of a large network's start.
   */
  async #writeRecords(changes: Change[]): Promise<void> {
    if (this.#directory === undefined && this.#closed === undefined)
      for (const [key, text] of changes) this.#deferredRecords.set(key, text)
    else await this.#withCatalog(({ database }) => this.#writeGuard.pass(() => this.#commit(database.batch(), changes)))
  }

  /** It is on the store's disk, or for a store in memory, in the temporary directory. */
  #newScratch(): Scratch {
    const path = this.#directory?.path ?? tmpdir()
    return new Scratch(path, (bytes) => new WriteGuard(path).expectRoom(bytes))
  }

  #begin(...[isShared, work]: Parameters<Begin>): Promise<void> {
    return this.withScratch((scratch) => {
      const writer = this.#generation.writer(this.#writeGuard)
      // In a shared commit, the serials of a write that fails go to the next one's terms.
      const early = isShared ? undefined : writer
      return work({ view: this.#current, seed: this.seed, scratch, early }, async (whole, transactions) => {
        if (!whole.isEmpty) await this.#writeGuard.pass(() => this.#commitQuads(whole, transactions, writer))
        for (const transaction of transactions) transaction.onCommit()
      }).finally(() => writer.stop())
    })
  }

  async #commitQuads(whole: Transaction, transactions: readonly Transaction[], writer: CommitWriter): Promise<void> {
    const prepared = await this.#generation.prepare(whole, writer)
    await this.#withCatalog(async () => {
      // A write of records may have failed while this one waited.
      await this.#writeGuard.pass(() =>
        this.#commit(prepared.batch, [...prepared.changes, ...changesFor(whole.records)]),
      )
      prepared.apply()
      this.#publish()
      const changes = transactions.flatMap((transaction) => transaction.changes)
      this.onCommit({ view: this.#current, changes }, transactions[transactions.length - 1])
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
