/** Mirrors in both roles: as the origin of copies at neighbours, and as their keeper. */
import { InputError, OperationError, waitAtMost, type Cancellable } from '../../../common/src/index.js'
import type { PeerName } from '../../../deca/src/index.js'
import { firstBlobs, nameOf, readDigest, type Blob, type Link, type Messenger } from '../../../federation/src/index.js'
import { pickPeer, unknownPeer } from '../queries/peer-names.js'
import type { KeptMirror, Mirrors } from '../types/members.js'
import type { Keeper } from './keeper.js'
import type { Origin } from './origin.js'

async function* compressedOf(blobs: AsyncIterable<Blob>): AsyncGenerator<Uint8Array> {
  for await (const { deflated } of blobs) yield deflated
}

/** The copying goes on after a caller has stopped waiting for it. */
const LONGEST_WAIT_MS = 24 * 3_600_000

export class Mirroring {
  constructor(
    readonly origin: Origin,
    readonly keeper: Keeper,
    readonly messenger: Messenger,
  ) {
    messenger.serve('blobs', (request, caller) => {
      const digests = request.digests.map(readDigest)
      return firstBlobs(
        request.origin === messenger.selfId
          ? origin.blobs(digests, caller)
          : compressedOf(keeper.blobs(request.origin, digests, caller.trail)),
      )
    })
  }

  list(): Mirrors {
    return { kept: this.keeper.list(), allowed: this.origin.list() }
  }

  async allow(given: string): Promise<PeerName> {
    const link = this.#neighbour(given)
    await this.origin.allow(link)
    return nameOf(link)
  }

  async add(given: string, { signal }: Cancellable = {}): Promise<KeptMirror> {
    const link = this.#neighbour(given)
    if (link.channel === undefined)
      throw new OperationError(
        `the link to ${link.name} is down, and a mirror is copied from its origin: ${link.problem}`,
      )
    const adding = this.keeper.add(link)
    await waitAtMost(LONGEST_WAIT_MS, adding, signal)
    signal?.throwIfAborted()
    await adding
    const kept = this.keeper.list().find(({ id }) => id === link.id)
    if (kept === undefined) throw new OperationError(`the mirror of ${link.name} has been removed`)
    return kept
  }

  /** Ends mirroring with a neighbour both ways: removes the copy of it, and withdraws its leave to keep one. */
  async remove(given: string): Promise<PeerName & { removed: boolean; withdrawn: boolean }> {
    const { kept, allowed } = this.list()
    const peer = pickPeer<PeerName>([...kept, ...allowed], given)
    if (peer === undefined)
      throw unknownPeer('peer that this one mirrors or has allowed to', given, [...kept, ...allowed])
    return { ...nameOf(peer), ...(await this.forget(peer)) }
  }

  /** Call this when a link has been dropped. */
  async forget(peer: PeerName): Promise<{ removed: boolean; withdrawn: boolean }> {
    const [removed, withdrawn] = await Promise.all([this.keeper.remove(peer), this.origin.withdraw(peer)])
    return { removed, withdrawn }
  }

  #neighbour(given: string): Link {
    const links = this.messenger.links.all()
    const link = pickPeer(links, given)
    if (link === undefined) throw unknownPeer('neighbour', given, links)
    if (link.seals === false)
      throw new InputError(`${link.name} runs a release that has no mirrors: it must be upgraded first`)
    return link
  }
}
