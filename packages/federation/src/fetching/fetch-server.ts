/**
 * Serves other peers' scans and subplans from the default graph, and from nothing else.
 * A page is made only when it is asked for, so an asker that stops reading stops the work.
 */
import { randomUUID } from 'node:crypto'
import { Deadline, entry, messageOf } from '../../../common/src/index.js'
import type { Incoming, Outgoing } from '../../../proto/src/index.js'
import type { Snapshot, Store } from '../../../store/src/index.js'
import { Failure } from '../../../transport/src/index.js'
import type { Directory } from '../directory/directory.js'
import { MAX_CURSORS, MAX_HELD_STATES, MAX_HOLD_MS } from '../limits.js'
import { receiveCut } from '../messages/logics.js'
import type { Caller, Messenger } from '../messages/messenger.js'
import type { QueryLimits } from '../types.js'
import { serveBundles } from './bundles.js'
import { compressedIfLarge, type Pages } from './pages.js'
import { scanPages } from './scan-pages.js'
import { SubplanPages } from './subplan-pages.js'

interface Held {
  snapshot: Snapshot
  until: Deadline
}

/** A reply that has begun. It keeps its snapshot until it is closed. */
interface Cursor extends Held {
  origin: string
  pages: Pages
}

export class FetchServer {
  /** Those that are waiting to be asked for their next page. */
  readonly #cursors = new Map<string, Cursor>()
  /**
   * The snapshots that queries have begun to read, by version, so that each query sees one state while writes go on.
   */
  readonly #states = new Map<number, Held>()
  readonly #subplans = new Set<Pages>()

  constructor(
    readonly store: Store,
    readonly directory: Directory,
    readonly limits: QueryLimits,
    messenger: Messenger,
  ) {
    messenger.serve('fetch', async (request, caller) => {
      const page = await this.#fetch(request, caller)
      return request.inflates ? compressedIfLarge(page) : page
    })
    serveBundles(messenger)
    // The snapshots would keep the old files on the disk. A query that needs one is told that it is gone.
    store.onCompact.push(() => {
      for (const { snapshot } of this.#states.values()) snapshot.release()
      this.#states.clear()
    })
  }

  tick(): void {
    for (const [id, cursor] of this.#cursors)
      if (cursor.until.left === 0 && this.#cursors.delete(id)) this.#close(cursor)
    for (const [version, { snapshot, until }] of this.#states)
      if (until.left === 0 && this.#states.delete(version)) snapshot.release()
  }

  stop(): void {
    for (const cursor of this.#cursors.values()) this.#close(cursor)
    this.#cursors.clear()
  }

  async #fetch(request: Incoming<'fetch'>, { origin, signal }: Caller): Promise<Outgoing<'page'>> {
    const until = new Deadline(Math.min(request.holdMs, MAX_HOLD_MS))
    let cursor: Cursor | undefined
    try {
      cursor = request.cursor === '' ? this.#open(request, origin, until) : this.#resume(request.cursor, origin)
      if (request.close) return {}
      const { version } = cursor.snapshot
      const { page, isLast } = await cursor.pages.next(signal)
      if (isLast) return { ...page, version }
      if (this.#cursors.size >= MAX_CURSORS) throw new Failure('busy')
      const id = request.cursor || randomUUID()
      this.#cursors.set(id, { ...cursor, until })
      cursor = undefined
      return { ...page, version, cursor: id }
    } catch (error) {
      // The asker has had no row yet, so it can still get the same ones by scans, which keep no state here.
      if (request.subplan === null || signal.aborted) throw error
      return { declined: messageOf(error).slice(0, 500) }
    } finally {
      if (cursor !== undefined) this.#close(cursor)
    }
  }

  #open({ scans, subplan, version, cut: written }: Incoming<'fetch'>, origin: string, until: Deadline): Cursor {
    const cut = receiveCut(written)
    if (subplan !== null && this.#subplans.size >= this.limits.maxQueries)
      throw new Failure('busy', undefined, 'it is running as many subplans as its --max-queries')
    // If the state asked for is gone, the reply's version says so, and the asker decides.
    const snapshot = this.#states.get(version)?.snapshot.retain() ?? this.store.snapshot()
    try {
      this.#hold(snapshot, until)
      const pages = subplan
        ? new SubplanPages(subplan, snapshot, cut, this.directory, this.limits)
        : scanPages(snapshot, scans, cut)
      if (subplan) this.#subplans.add(pages)
      return { snapshot, until, origin, pages }
    } catch (error) {
      snapshot.release()
      throw error
    }
  }

  #hold(snapshot: Snapshot, until: Deadline): void {
    const held = entry(this.#states, snapshot.version, () => ({ snapshot: snapshot.retain(), until }))
    if (until.left > held.until.left) held.until = until
    for (const [oldest, state] of this.#states) {
      if (this.#states.size <= MAX_HELD_STATES) break
      this.#states.delete(oldest)
      state.snapshot.release()
    }
  }

  #resume(id: string, origin: string): Cursor {
    const cursor = this.#cursors.get(id)
    if (cursor?.origin !== origin) throw new Failure('error', undefined, 'it no longer holds the rest of its reply')
    this.#cursors.delete(id)
    return cursor
  }

  #close({ pages, snapshot }: Cursor): void {
    this.#subplans.delete(pages)
    pages.close()
    snapshot.release()
  }
}
