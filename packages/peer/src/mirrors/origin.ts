/** The neighbours that may keep a mirror of this peer: tells them when it is stale, and serves them its editions. */
import { Deadline, waitAtMost } from '../../../common/src/index.js'
import type { PeerName } from '../../../deca/src/index.js'
import {
  Editions,
  nameOf,
  signHead,
  SPREAD_MS,
  type Caller,
  type Directory,
  type Edition,
  type Invalidations,
  type Messenger,
} from '../../../federation/src/index.js'
import type { Commit, Store } from '../../../store/src/index.js'
import { Failure } from '../../../transport/src/index.js'
import { EDITION_MS, MIRROR_DELAY_MS, MIRROR_REQUEST_MS } from '../limits.js'
import type { Mirrors } from '../types/members.js'

export class Origin {
  /** It is made when a keeper first asks. */
  #editions: Editions | undefined
  /** The edition that each keeper is copying. It keeps its state of the store, whatever is written meanwhile. */
  readonly #offered = new Map<string, { edition: Edition; until: Deadline }>()
  readonly #askedAt = new Map<string, Date>()
  /** The keepers that have asked since they were last told, and so may hold an edition that they take for current. */
  readonly #untold = new Set<string>()
  readonly #telling = new Set<Promise<unknown>>()
  #timer: NodeJS.Timeout | undefined
  #version: number

  /** @param allowed By their ids. */
  constructor(
    readonly allowed: Map<string, PeerName>,
    readonly store: Store,
    readonly directory: Directory,
    readonly messenger: Messenger,
    invalidations: Invalidations,
    stopping: AbortSignal,
  ) {
    this.#version = directory.version
    invalidations.onChange = () => this.#changed()
    messenger.serve('mirror', async (_, { link }) => {
      if (!allowed.has(link.id) || link.way !== undefined) return {}
      this.#untold.add(link.id)
      this.#askedAt.set(link.id, new Date())
      const edition = await (this.#editions ??= new Editions(store, directory, () => invalidations.revision)).latest(
        stopping,
      )
      this.#release(link.id)
      this.#offered.set(link.id, { edition, until: new Deadline(EDITION_MS) })
      if (stopping.aborted || !allowed.has(link.id)) this.#release(link.id)
      return allowed.has(link.id) ? { head: signHead(messenger.sealer.keys, link.id, edition.manifest) } : {}
    })
    store.onCompact.push(() => {
      this.#editions?.renumber()
      for (const id of this.#offered.keys()) this.#release(id)
    })
  }

  static stored(store: Store): Promise<Map<string, PeerName>> {
    return store.records.list<PeerName>('mirrored-by/')
  }

  list(): Mirrors['allowed'] {
    return Array.from(this.allowed.values(), (peer) => ({
      ...peer,
      askedAt: this.#askedAt.get(peer.id)?.toISOString(),
    }))
  }

  async allow(keeper: PeerName): Promise<void> {
    await this.store.records.write([[`mirrored-by/${keeper.id}`, nameOf(keeper)]])
    this.allowed.set(keeper.id, nameOf(keeper))
  }

  /** Returns whether it had leave. A keeper that is down removes its copy when it is back. */
  async withdraw({ id }: PeerName): Promise<boolean> {
    if (!this.allowed.has(id)) return false
    await this.store.records.write([[`mirrored-by/${id}`, undefined]])
    for (const each of [this.allowed, this.#askedAt, this.#untold]) each.delete(id)
    this.#release(id)
    if (this.allowed.size === 0) this.#editions = undefined
    await waitAtMost(SPREAD_MS, this.#tell(id))
    return true
  }

  blobs(digests: readonly string[], { origin, isProved, signal }: Caller): AsyncIterable<Uint8Array> {
    const offer = isProved ? this.#offered.get(origin) : undefined
    if (offer === undefined) throw new Failure('error', undefined, 'it no longer holds the state that was being copied')
    offer.until = new Deadline(EDITION_MS)
    return offer.edition.blobs(digests, signal)
  }

  /** Call this after the directory has taken in the commit. */
  follow(commit: Commit): void {
    // A write to a named graph is none of a keeper's business.
    if (this.#version === this.directory.version) return
    this.#version = this.directory.version
    this.#editions?.follow(commit)
    this.#changed()
  }

  tick(): void {
    for (const [id, { until }] of this.#offered) if (until.left === 0) this.#release(id)
  }

  /** Gives the keepers a moment to catch up, if any is behind. Call this before the links are closed. */
  flush(): Promise<void> | undefined {
    if (this.#timer !== undefined) this.#tellAll()
    return this.#telling.size > 0 ? waitAtMost(SPREAD_MS, Promise.all(this.#telling)) : undefined
  }

  stop(): void {
    clearTimeout(this.#timer)
    for (const id of this.#offered.keys()) this.#release(id)
  }

  #changed(): void {
    if (this.#untold.size > 0) this.#timer ??= setTimeout(() => this.#tellAll(), MIRROR_DELAY_MS).unref()
  }

  #tellAll(): void {
    clearTimeout(this.#timer)
    this.#timer = undefined
    for (const id of this.#untold) void this.#tell(id)
    this.#untold.clear()
  }

  /** Resolves when the keeper has caught up. One that misses this asks anyway, when its link comes up and every minute. */
  #tell(id: string): Promise<unknown> {
    const told: Promise<unknown> = this.messenger
      .request([id], 'mirrorStale', {}, { deadline: new Deadline(MIRROR_REQUEST_MS) })
      .catch(() => undefined)
      .finally(() => this.#telling.delete(told))
    this.#telling.add(told)
    return told
  }

  #release(id: string): void {
    this.#offered.get(id)?.edition.view.release()
    this.#offered.delete(id)
  }
}
