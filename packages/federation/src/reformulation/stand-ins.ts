/** The mirrors that stand in, during one query, for peers that are down. */
import type { Cut } from '../../../annotations/src/index.js'
import { entry, Pace } from '../../../common/src/index.js'
import type { PeerName } from '../../../deca/src/index.js'
import { Malformed } from '../../../proto/src/index.js'
import type { Page, WireScan } from '../../../somerdfs/src/index.js'
import { Failure, type CallOptions } from '../../../transport/src/index.js'
import { nameOf } from '../directory/namespaces.js'
import type { Messenger } from '../messages/messenger.js'
import { fetchBlobs, type Blob } from '../mirrors/blobs.js'
import { openHead } from '../mirrors/heads.js'
import { readCopy, scanCopy, type BlobCache, type Copy } from '../mirrors/mirror-reader.js'
import type { MirrorUse } from '../types.js'
import type { Census } from './census.js'

/** What it needs of the query. */
export interface StandInHost {
  readonly signal: AbortSignal
  census(): Promise<Census>
  isBlocked(peer: PeerName): boolean
  callOptions(): CallOptions
  /** Is told of each blob that has been received. */
  count(keeper: PeerName, route: readonly string[], bytes: number): void
}

export interface StandIn {
  copy: Copy
  use: MirrorUse
  /** The keepers that have this same edition. */
  keepers: { peer: PeerName; route: readonly string[] }[]
}

const isUnreadable = (error: unknown): error is Error => error instanceof Failure || error instanceof Malformed

export class StandIns {
  /** Unless this is set, none stands in. */
  isAllowed = false
  /** Those that the answer has relied on, by the ids of their origins. */
  readonly used = new Map<string, MirrorUse>()
  /** Why the mirror of a peer could not be read, by its id. */
  readonly faults = new Map<string, string>()
  readonly #found = new Map<string, Promise<StandIn | undefined>>()

  constructor(
    readonly messenger: Messenger,
    readonly cache: BlobCache,
    readonly ownBlobs: (origin: string, digests: readonly string[]) => AsyncIterable<Blob>,
    readonly host: StandInHost,
  ) {}

  /** The latest copy of a peer that the census found absent. It is the same throughout the query. */
  of(origin: PeerName): Promise<StandIn | undefined> {
    return this.isAllowed ? entry(this.#found, origin.id, () => this.#find(origin)) : Promise.resolve(undefined)
  }

  noteUse(use: MirrorUse): void {
    if (!this.used.has(use.peer.id)) this.used.set(use.peer.id, use)
  }

  /** Returns whether it could read all that was needed. */
  async *scan(
    { copy, use, keepers }: StandIn,
    scans: readonly WireScan[],
    cut: Cut | undefined,
  ): AsyncGenerator<Page, boolean> {
    this.noteUse(use)
    const fetch = (digests: readonly string[]): AsyncIterable<Blob> => this.#fetch(use.peer, keepers, digests)
    try {
      yield* scanCopy(copy, scans, cut, { cache: this.cache, fetch, pace: new Pace(this.host.signal) })
      return true
    } catch (error) {
      if (!isUnreadable(error)) throw error
      return false
    }
  }

  async #find(origin: PeerName): Promise<StandIn | undefined> {
    const census = await this.host.census()
    const offers = (census.absent.get(origin.id)?.mirrors ?? []).flatMap(({ keeper, head: signed }) => {
      const [head, route] = [openHead(signed, origin.id, keeper.id), census.present.get(keeper.id)?.route]
      if (head === undefined) this.faults.set(origin.id, `its mirror at ${keeper.name} is not signed by it`)
      return head && route && !this.host.isBlocked(keeper) ? { ...head, peer: nameOf(keeper), route } : []
    })
    for (const { manifest, time, peer: keeper } of offers.sort((a, b) => b.time - a.time)) {
      const keepers = offers.filter((each) => each.manifest === manifest)
      try {
        const copy = await readCopy(origin, manifest, this.cache, (digests) => this.#fetch(origin, keepers, digests))
        return { copy, keepers, use: { peer: nameOf(origin), keeper, asOf: new Date(time).toISOString() } }
      } catch (error) {
        if (!isUnreadable(error)) throw error
      }
    }
    return undefined
  }

  /** If one keeper fails, the next is asked for the rest. */
  async *#fetch(origin: PeerName, keepers: StandIn['keepers'], digests: readonly string[]): AsyncGenerator<Blob> {
    let done = 0
    for (const [at, { peer, route }] of keepers.entries()) {
      const rest = digests.slice(done)
      try {
        for await (const blob of route.length === 0
          ? this.ownBlobs(origin.id, rest)
          : fetchBlobs(this.messenger, route, origin.id, rest, () => this.host.callOptions())) {
          if (route.length > 0) this.host.count(peer, route, blob.deflated.length)
          done++
          yield blob
        }
        return
      } catch (error) {
        if (isUnreadable(error))
          this.faults.set(origin.id, `its mirror at ${peer.name} could not be read: ${error.message}`)
        if (!isUnreadable(error) || at === keepers.length - 1) throw error
      }
    }
  }
}
