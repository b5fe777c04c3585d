/** The mirrors that this peer keeps of its neighbours. */
import { Deadline, messageOf, waitAtMost, type Logger } from '../../../common/src/index.js'
import type { PeerName } from '../../../deca/src/index.js'
import { nameOf, type Blob, type Link, type SignedHead } from '../../../federation/src/index.js'
import type { Records } from '../../../store/src/index.js'
import { Failure, trailMark } from '../../../transport/src/index.js'
import { MIRROR_CONFIRM_MS, MIRROR_RETRY_MS } from '../limits.js'
import type { KeptMirror } from '../types/members.js'
import { KeptCopy, NoLeave, type KeeperParts, type StoredMirror } from './kept-copy.js'

export class Keeper {
  readonly #copies = new Map<string, KeptCopy>()
  readonly #removing = new Map<string, Promise<void>>()

  /** @param onRemoved Is called when a copy has gone, which askers may have cached something from. */
  constructor(
    stored: Iterable<StoredMirror>,
    readonly parts: KeeperParts,
    readonly onRemoved: () => Promise<void>,
    readonly log: Logger,
  ) {
    for (const { id, name, whole } of stored) this.#copies.set(id, new KeptCopy({ id, name }, whole, parts))
    parts.messenger.serve('mirrorStale', async (_, { link, deadline }) => {
      await waitAtMost(deadline.left, this.refresh(link))
      return {}
    })
  }

  static async stored(records: Records): Promise<StoredMirror[]> {
    return [...(await records.list<StoredMirror>('mirror/')).values()]
  }

  list(): KeptMirror[] {
    return Array.from(this.#copies, ([id, copy]) =>
      copy.report(this.parts.messenger.links.get(id)?.channel !== undefined),
    )
  }

  headOf(id: string): SignedHead | undefined {
    return this.#copies.get(id)?.head
  }

  /** @param trail That of the request. A peer that the origin has blocked gets nothing from its mirror either. */
  async *blobs(origin: string, digests: readonly string[], trail = ''): AsyncGenerator<Blob> {
    const copy = this.#copies.get(origin)
    if (copy === undefined) throw new Failure('error', undefined, 'it keeps no such mirror')
    if (copy.blocked.some((id) => trail.includes(trailMark(id)))) throw new Failure('blocked', copy.origin)
    for (const digest of digests) yield await copy.read(digest)
  }

  /** Resolves once the copy is whole. If that fails after the origin has given leave, it goes on in the background. */
  async add(link: Link): Promise<void> {
    await this.#removing.get(link.id)
    const isNew = !this.#copies.has(link.id)
    const copy = this.#copies.get(link.id) ?? new KeptCopy(nameOf(link), undefined, this.parts)
    this.#copies.set(link.id, copy)
    try {
      await this.#update(copy)
    } catch (error) {
      if (isNew && (await this.parts.records.list(`mirror/${link.id}`)).size === 0) await this.remove(link)
      throw error
    }
  }

  /** Returns whether there was one. */
  async remove({ id }: PeerName): Promise<boolean> {
    const copy = this.#copies.get(id)
    if (copy === undefined) return false
    this.#copies.delete(id)
    const removing = copy.remove().finally(() => this.#removing.delete(id))
    this.#removing.set(id, removing)
    await Promise.all([removing, this.onRemoved()])
    return true
  }

  /** Brings the copy of a neighbour up to date, if there is one. It never fails. */
  async refresh(link: Link): Promise<void> {
    const copy = link.way === undefined ? this.#copies.get(link.id) : undefined
    if (copy === undefined) return
    await this.#update(copy).catch((error: unknown) =>
      this.log[error instanceof NoLeave ? 'info' : 'debug'](
        { peer: link.name, cause: messageOf(error) },
        error instanceof NoLeave ? 'removed a mirror, since its leave was withdrawn' : 'could not update a mirror',
      ),
    )
  }

  tick(): void {
    for (const [id, { due }] of this.#copies) {
      const link = this.parts.messenger.links.get(id)
      if (link?.channel !== undefined && due.left === 0) void this.refresh(link)
    }
  }

  async #update(copy: KeptCopy): Promise<void> {
    copy.due = new Deadline(MIRROR_CONFIRM_MS)
    try {
      await copy.update()
    } catch (error) {
      copy.due = new Deadline(MIRROR_RETRY_MS)
      if (error instanceof NoLeave && this.#copies.get(copy.origin.id) === copy) await this.remove(copy.origin)
      throw error
    }
  }
}
