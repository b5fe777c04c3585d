/**
 * Serves other peers' fetches from the default graph, and from nothing else.
 * A page is made only when it is asked for, so an asker that stops reading stops the work.
 */
import { randomUUID } from 'node:crypto'
import type { Cut } from '../../../annotations/src/index.js'
import { Deadline, entry, idSet, Pace, uniteSpans, type IdSet, type TermKey } from '../../../common/src/index.js'
import type { Incoming, Outgoing } from '../../../proto/src/index.js'
import { keptPositions, notesFor, serveScan } from '../../../somerdfs/src/index.js'
import type { Snapshot, Store, View } from '../../../store/src/index.js'
import { Failure } from '../../../transport/src/index.js'
import { MAX_CURSORS, MAX_HELD_STATES, MAX_HOLD_MS, PAGE_CHARACTERS, PAGE_ROWS } from '../limits.js'
import { receiveCut } from '../messages/logics.js'
import type { Caller, Messenger } from '../messages/messenger.js'

interface Page {
  terms: TermKey[]
  rows: { scan: number; cells: number[]; notes: string[] }[]
}

/** Yields each full page and returns the last. It also yields undefined now and then, so that it can be interrupted. */
type Pages = Generator<Page | undefined, Page>

interface Held {
  snapshot: Snapshot
  until: Deadline
}

export class FetchServer {
  readonly #cursors = new Map<string, Held & { origin: string; pages: Pages }>()
  /**
   * The snapshots that queries have begun to read, by version, so that each query sees one state while writes go on.
   */
  readonly #states = new Map<number, Held>()

  constructor(
    readonly store: Store,
    messenger: Messenger,
  ) {
    messenger.serve('fetch', (request, caller) => this.#fetch(request, caller))
    // The snapshots would keep the old files on the disk. A query that needs one is told that it is gone.
    store.onCompact.push(() => {
      for (const { snapshot } of this.#states.values()) snapshot.release()
      this.#states.clear()
    })
  }

  tick(): void {
    releaseExpired(this.#cursors)
    releaseExpired(this.#states)
  }

  async #fetch(request: Incoming<'fetch'>, { origin, signal }: Caller): Promise<Outgoing<'page'>> {
    const until = new Deadline(Math.min(request.holdMs, MAX_HOLD_MS))
    const { snapshot, pages } =
      request.cursor === '' ? this.#open(request, until) : this.#resume(request.cursor, origin)
    let isHeld = false
    try {
      if (request.close) return {}
      const pace = new Pace(signal)
      for (;;) {
        const { value: page, done } = pages.next()
        if (done === true) return { ...page, version: snapshot.version }
        await pace.breathe()
        if (page === undefined) continue
        if (this.#cursors.size >= MAX_CURSORS) throw new Failure('busy')
        const cursor = request.cursor || randomUUID()
        this.#cursors.set(cursor, { snapshot: snapshot.retain(), until, origin, pages })
        isHeld = true
        return { ...page, version: snapshot.version, cursor }
      }
    } finally {
      // A filter that is cut short gives its memory back.
      if (!isHeld) pages.return({ terms: [], rows: [] })
      snapshot.release()
    }
  }

  #open({ scans, version, cut: written }: Incoming<'fetch'>, until: Deadline): { snapshot: Snapshot; pages: Pages } {
    const cut = receiveCut(written)
    // If the state asked for is gone, the reply's version says so, and the asker decides.
    const snapshot = this.#states.get(version)?.snapshot.retain() ?? this.store.snapshot()
    const held = entry(this.#states, snapshot.version, () => ({ snapshot: snapshot.retain(), until }))
    if (until.left > held.until.left) held.until = until
    for (const [oldest, state] of this.#states) {
      if (this.#states.size <= MAX_HELD_STATES) break
      this.#states.delete(oldest)
      state.snapshot.release()
    }
    return { snapshot, pages: pagesOf(snapshot, scans, cut) }
  }

  #resume(id: string, origin: string): { snapshot: Snapshot; pages: Pages } {
    const cursor = this.#cursors.get(id)
    if (cursor?.origin !== origin) throw new Failure('error', undefined, 'it no longer holds the rest of its reply')
    this.#cursors.delete(id)
    return cursor
  }
}

function releaseExpired(held: Map<unknown, Held>): void {
  for (const [key, { snapshot, until }] of held) {
    if (until.left > 0) continue
    held.delete(key)
    snapshot.release()
  }
}

function* pagesOf(view: View, scans: Incoming<'fetch'>['scans'], cut: Cut | undefined): Pages {
  function* known(keys: TermKey[]): Generator<undefined, IdSet | undefined> {
    const ids: number[] = []
    for (const [at, key] of keys.entries()) {
      const id = view.terms.lookup(key)
      if (id !== undefined) ids.push(id)
      if (at % 512 === 511) yield undefined
    }
    return keys.length === 0 ? undefined : idSet(ids)
  }
  let page: Page = { terms: [], rows: [] }
  let indexes = new Map<number, number>()
  let [rows, characters] = [0, 0]

  for (const [index, { subjects, predicates, objects, spans, ...options }] of scans.entries()) {
    const scan = {
      subjects: yield* known(subjects),
      predicates: yield* known(predicates),
      objects: yield* known(objects),
      spans: spans.length > 0 ? uniteSpans(spans) : undefined,
      ...options,
    }
    const positions = keptPositions(scan.keep)
    for (const triples of serveScan(view, scan, cut)) {
      if (triples === undefined) {
        yield undefined
        continue
      }
      const notes = notesFor(view, scan, triples)
      for (let row = 0; row < triples[0].length; row++) {
        if (rows >= PAGE_ROWS || characters >= PAGE_CHARACTERS) {
          yield page
          page = { terms: [], rows: [] }
          indexes = new Map()
          rows = characters = 0
        }
        if (page.rows.at(-1)?.scan !== index) page.rows.push({ scan: index, cells: [], notes: [] })
        const { cells, notes: sent } = page.rows[page.rows.length - 1]
        if (notes !== undefined) characters += notes[row].length
        if (notes !== undefined) sent.push(notes[row])
        for (const position of positions) {
          const id = triples[position][row]
          let cell = indexes.get(id)
          if (cell === undefined) {
            const key = view.terms.key(id)
            indexes.set(id, (cell = page.terms.push(key) - 1))
            characters += key.length
          }
          cells.push(cell)
        }
        rows++
      }
      yield undefined
    }
  }
  return page
}
