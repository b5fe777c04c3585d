/**
 * Writes the pages and blocks of one commit. They lie beyond the counts in the state, so nothing reads them yet. A large
 * transaction hands over what it has finished, and LevelDB compresses that on its own thread while the rest is sorted.
 */
import type { Block } from '../tables/table.js'
import type { Transaction } from '../tables/transaction.js'
import { storeBlock } from './blocks.js'
import { fill, writeAhead, type Entry, type WriteBatch } from './database.js'
import { PAGE_TERMS, type Dictionary } from './dictionary.js'
import type { WriteGuard } from './write-guard.js'

/** Less than this waits for more, or for the commit. */
const EARLY_BYTES = 2 ** 22

const bytesOf = (blocks: readonly Block[]): number =>
  blocks.reduce((total, { size, first }) => total + size * first.byteLength, 0)

function unnumbered({ tables }: Transaction): Block[] {
  return Object.values(tables).flatMap(({ blocks }) => blocks.filter(({ serial }) => serial === 0))
}

export class CommitWriter {
  /** The first page that has not been taken on, and the size of the terms before it. */
  #page: number
  #termBytes = 0
  #writing = Promise.resolve()
  #isStopped = false

  /** @param lastBlock The highest serial that a block has been given. */
  constructor(
    private readonly dictionary: Dictionary,
    public lastBlock: number,
    private readonly guard: WriteGuard,
  ) {
    this.#page = Math.floor(dictionary.size / PAGE_TERMS)
  }

  /** Starts on the pages that are full. The transaction must then be committed alone, or not at all. */
  startPages(transaction: Transaction): void {
    const { size, bytes } = transaction.terms
    const end = Math.floor(size / PAGE_TERMS)
    if (bytes - this.#termBytes >= EARLY_BYTES && end > this.#page)
      this.#start(bytes - this.#termBytes, this.#takePages(transaction, end))
  }

  /** The same for the new blocks. One that is replaced later has a serial by then, so the commit deletes it. */
  startBlocks(transaction: Transaction): void {
    const blocks = unnumbered(transaction)
    if (bytesOf(blocks) >= EARLY_BYTES) this.#start(bytesOf(blocks), this.#takeBlocks(transaction, blocks))
  }

  /** Writes the rest, but for a last batch. The caller adds to that what makes all of it count. */
  async finish(transaction: Transaction): Promise<WriteBatch> {
    const [{ size, bytes }, blocks] = [transaction.terms, unnumbered(transaction)]
    await this.#writing
    this.guard.expectRoom(bytes - this.#termBytes + bytesOf(blocks))
    const end = size > this.dictionary.size ? Math.ceil(size / PAGE_TERMS) : this.#page
    const parts = [this.#takePages(transaction, end), this.#takeBlocks(transaction, blocks)]
    return writeAhead(this.dictionary.database, this.#unlessStopped(parts, transaction.pace.signal))
  }

  /** Resolves once nothing is being written, after which another commit may use the same keys. */
  async stop(): Promise<void> {
    this.#isStopped = true
    await this.#writing.catch(() => undefined)
  }

  #start(bytes: number, entries: Iterable<Entry>): void {
    this.#writing = this.#writing.then(() => {
      this.guard.expectRoom(bytes)
      return this.guard.pass(() => fill(this.dictionary.database, this.#unlessStopped([entries])))
    })
    // A failure is thrown by `finish`.
    this.#writing.catch(() => undefined)
  }

  *#unlessStopped(parts: readonly Iterable<Entry>[], signal?: AbortSignal): Generator<Entry> {
    for (const entries of parts) {
      for (const entry of entries) {
        signal?.throwIfAborted()
        if (this.#isStopped) return
        yield entry
      }
    }
  }

  #takePages({ terms }: Transaction, end: number): Iterable<Entry> {
    const { dictionary } = this
    const start = this.#page
    ;[this.#page, this.#termBytes] = [end, terms.bytes]
    return (function* () {
      for (let number = start; number < end; number++) yield* dictionary.entriesOf(number, terms)
    })()
  }

  #takeBlocks({ base }: Transaction, blocks: Block[]): Iterable<Entry> {
    for (const block of blocks) block.serial = ++this.lastBlock
    // Entries that come in the order of their keys fill files that do not overlap, which LevelDB need not merge.
    blocks.sort((a, b) => (String(a.serial) < String(b.serial) ? -1 : 1))
    return (function* () {
      for (const block of blocks) yield storeBlock(block, block.serial, base.read(block))
    })()
  }
}
