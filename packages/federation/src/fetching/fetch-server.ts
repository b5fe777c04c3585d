/**
 * Serves other peers' scans and subplans from the default graph. The only other thing that it reads is a graph
 * that is shared with the peer that asks.
 * A page is made only when it is asked for, so an asker that stops reading stops the work.
 */
import { randomUUID } from 'node:crypto'
import { Deadline, entry, messageOf, type TermKey } from '../../../common/src/index.js'
import type { Incoming, Outgoing } from '../../../proto/src/index.js'
import { GraphView, type Snapshot, type Store } from '../../../store/src/index.js'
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
  version: number
  /** The graphs that it reads, if not the default graph. */
  granted: readonly TermKey[]
}

export class FetchServer {
  /** Those that are waiting to be asked for their next page. */
  readonly #cursors = new Map<string, Cursor>()
  /**
   * The snapshots that queries have begun to read, so that each query sees one state while writes go on. Each is under the
   * version of the default graph, or for a graph that is shared, under the negated version of the store.
   */
  readonly #states = new Map<number, Held>()
  readonly #subplans = new Set<Pages>()

  constructor(
    readonly store: Store,
    readonly directory: Directory,
    readonly limits: QueryLimits,
    messenger: Messenger,
    readonly graphsSharedWith: (id: string) => readonly TermKey[],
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

  async #fetch(request: Incoming<'fetch'>, caller: Caller): Promise<Outgoing<'page'>> {
    const { origin, signal, isProved } = caller
    const granted = (): readonly TermKey[] => (isProved ? this.graphsSharedWith(origin) : [])
    const until = new Deadline(Math.min(request.holdMs, MAX_HOLD_MS))
    let cursor: Cursor | undefined
    try {
      cursor =
        request.cursor === '' ? this.#open(request, origin, until, granted) : this.#resume(request.cursor, origin)
      if (request.close) return {}
      const { version } = cursor
      const { page, isLast } = await cursor.pages.next(signal)
      if (cursor.granted.some((graph) => !granted().includes(graph)))
        throw new Failure('error', undefined, 'it has stopped sharing a graph that was being read')
      if (isLast) return { ...page, version }
      if (this.#cursors.size >= MAX_CURSORS) throw new Failure('busy')
      // With a new name for each page, a request that is repeated fails, and skips nothing.
      const id = randomUUID()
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

  #open(request: Incoming<'fetch'>, origin: string, until: Deadline, graphs: () => readonly TermKey[]): Cursor {
    const { scans, subplan } = request
    const [cut, granted] = [receiveCut(request.cut), request.granted && subplan === null ? graphs() : undefined]
    // To a peer with which nothing is shared, this tells nothing: not even whether the store has changed.
    if (granted?.length === 0)
      return { snapshot: this.store.snapshot(), until, origin, pages: scanPages([], [], cut), version: 1, granted }
    if (subplan !== null && this.#subplans.size >= this.limits.maxQueries)
      throw new Failure('busy', undefined, 'it is running as many subplans as its --max-queries')
    // If the state asked for is gone, the reply's version says so, and the asker decides.
    const isLatest = !granted && request.version === this.directory.version
    const isOfKind = request.version < 0 === (granted !== undefined)
    const held = isLatest || !isOfKind ? undefined : this.#states.get(request.version)
    const snapshot = held?.snapshot.retain() ?? this.store.snapshot()
    const version = held ? request.version : granted ? -snapshot.version : this.directory.version
    try {
      this.#hold(version, snapshot, until)
      const ids = granted?.flatMap((graph) => snapshot.terms.lookup(graph) ?? [])
      const pages = subplan
        ? new SubplanPages(subplan, snapshot, cut, this.directory, this.limits)
        : scanPages(ids?.map((id) => new GraphView(snapshot, id)) ?? [snapshot], scans, cut)
      if (subplan) this.#subplans.add(pages)
      return { snapshot, until, origin, pages, version, granted: granted ?? [] }
    } catch (error) {
      snapshot.release()
      throw error
    }
  }

  #hold(version: number, snapshot: Snapshot, until: Deadline): void {
    const held = entry(this.#states, version, () => ({ snapshot: snapshot.retain(), until }))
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
