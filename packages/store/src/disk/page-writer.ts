/**
 * Writes the dictionary's pages for one commit. A large write gives it the full ones early, so that LevelDB compresses
 * them on its own thread while the quads are sorted. They lie beyond the dictionary's size, so nothing reads them yet.
 */
import type { AddedTerms } from '../tables/added-terms.js'
import { fill, type Entry } from './database.js'
import { PAGE_TERMS, type Dictionary } from './dictionary.js'
import type { WriteGuard } from './write-guard.js'

/** Fewer bytes of terms than this wait for more, or for the commit. */
const AHEAD_BYTES = 2 ** 22

export class PageWriter {
  /** The first page that has not been taken on, and the size of the terms before it. */
  #next: number
  #bytes = 0
  #writing = Promise.resolve()
  #isStopped = false

  constructor(
    private readonly dictionary: Dictionary,
    private readonly guard: WriteGuard,
  ) {
    this.#next = Math.floor(dictionary.size / PAGE_TERMS)
  }

  /** Starts on the pages that have filled up. The terms must be committed as they are, with any others, or not at all. */
  writeAhead(terms: AddedTerms): void {
    const [start, end, bytes] = [this.#next, Math.floor(terms.size / PAGE_TERMS), terms.bytes - this.#bytes]
    if (bytes < AHEAD_BYTES || end === start) return
    ;[this.#next, this.#bytes] = [end, terms.bytes]
    this.#writing = this.#writing.then(async () => {
      this.guard.expectRoom(bytes)
      await this.guard.pass(() => fill(this.dictionary.database, this.#entries(terms, start, end)))
    })
    // A failure is thrown by `rest`.
    this.#writing.catch(() => undefined)
  }

  /** Waits for the pages that were started. Returns the entries of the others, and about how large they are. */
  async rest(terms: AddedTerms): Promise<{ entries: Iterable<Entry>; bytes: number }> {
    await this.#writing
    const end = terms.size > this.dictionary.size ? Math.ceil(terms.size / PAGE_TERMS) : this.#next
    return { entries: this.#entries(terms, this.#next, end), bytes: terms.bytes - this.#bytes }
  }

  /** Resolves once nothing is being written, after which another commit may use the same pages. */
  async stop(): Promise<void> {
    this.#isStopped = true
    await this.#writing.catch(() => undefined)
  }

  *#entries(terms: AddedTerms, start: number, end: number): Generator<Entry> {
    for (let number = start; number < end && !this.#isStopped; number++) yield* this.dictionary.entriesOf(number, terms)
  }
}
