/** Dropping a link, blocking a peer, and settling which copy of one counts. */
import { Deadline, InputError, waitAtMost, type Logger } from '../../../common/src/index.js'
import type { PeerName } from '../../../deca/src/index.js'
import {
  nameOf,
  SPREAD_MS,
  type Census,
  type Directory,
  type Link,
  type Messenger,
} from '../../../federation/src/index.js'
import { findMember } from '../queries/find-member.js'
import { pickPeer, unknownPeer } from '../queries/peer-names.js'
import type { Announcer } from './announcer.js'
import type { Connector } from './connector.js'

export class LinkAdmin {
  constructor(
    readonly directory: Directory,
    readonly connector: Connector,
    readonly announcer: Announcer,
    readonly messenger: Messenger,
    readonly census: () => Promise<Census>,
    readonly hooks: { dropped(link: Link): Promise<unknown>; blocked(peer: PeerName): Promise<unknown> },
    readonly log: Logger,
  ) {
    messenger.serve('leave', async (_, { link }) => {
      await this.drop(link)
      return {}
    })
  }

  async leave(given: string): Promise<PeerName> {
    const links = this.directory.links.all()
    const link = pickPeer(links, given)
    if (link === undefined) throw unknownPeer('neighbour', given, links)
    await this.#notifyAndDrop(link)
    return nameOf(link)
  }

  /** The peer need not be a neighbour. */
  async block(given: string): Promise<PeerName> {
    const peer = await findMember(given, this.directory, this.census)
    await this.blockPeer(peer)
    return peer
  }

  async blockPeer(peer: PeerName): Promise<void> {
    const { links, meetings } = this.directory
    await Promise.all([links.setBlocked(peer, true), waitAtMost(SPREAD_MS, this.hooks.blocked(peer))])
    // It may have brought in peers of its own, and hidden that they lie behind it. True members will meet again.
    meetings.endWhere(() => true)
    this.messenger.enforceBlocks()
    this.log.info({ peer: peer.name }, 'blocked a peer')
    const link = links.get(peer.id)
    await (link === undefined ? waitAtMost(SPREAD_MS, this.announcer.changed()) : this.#notifyAndDrop(link))
  }

  async unblock(given: string): Promise<PeerName> {
    const blocked = [...this.directory.links.blocked.values()]
    const peer = pickPeer(blocked, given)
    if (peer === undefined) throw unknownPeer('blocked peer', given, blocked)
    await this.directory.links.setBlocked(peer, false)
    await waitAtMost(SPREAD_MS, this.announcer.changed())
    return peer
  }

  /**
   * Takes the copy of a neighbour that was last connected as the only one. If another comes back, it is noted again.
   */
  async settle(given: string): Promise<PeerName> {
    const { links } = this.directory
    const link = pickPeer(links.all(), given)
    if (link === undefined) throw unknownPeer('neighbour', given, links.all())
    if (link.copies.twoSince === undefined)
      throw new InputError(`there is nothing to settle: this peer has not seen two copies of ${link.name}`)
    link.copies = { ...link.copies, twoSince: undefined }
    await links.save(link)
    await waitAtMost(SPREAD_MS, this.announcer.changed())
    return nameOf(link)
  }

  /** Forgets a link and the neighbour's mappings. What we state in its terms now goes on our card. */
  async drop(link: Link): Promise<void> {
    const { self, links, schema, meetings } = this.directory
    if (links.get(link.id) !== link) return
    const removed = links.remove(link)
    meetings.noteDropped(self.id, link.id)
    schema.copy(nameOf(link), [])
    this.connector.forget(link)
    this.log.info({ peer: link.name }, 'link is dropped')
    const news = this.announcer.forget(link)
    await Promise.all([removed, meetings.save(), this.hooks.dropped(link)])
    await waitAtMost(SPREAD_MS, news)
  }

  /** Tells the neighbour, and drops the link. A neighbour that misses the message is told when it next dials. */
  async #notifyAndDrop(link: Link): Promise<void> {
    // Its side of the connection closes when it has dropped the link, so there may be no reply.
    const told = this.messenger.request([link.id], 'leave', {}, { deadline: new Deadline(SPREAD_MS) })
    await waitAtMost(SPREAD_MS, told)
    await this.drop(link)
  }
}
