/**
 * Keeps members that have met in reach of each other while a peer between them is down.
 *
 * A bypass is a connection between two such members. It carries searches, censuses, cards and relayed requests as a link
 * does, so it joins the two parts of the network for everyone in them. It has no profile and makes nobody a member. The
 * peer that opened it closes it once its other end can be reached without it.
 */
import { Deadline, follow, newController, waitAtMost, type Logger } from '../../../common/src/index.js'
import {
  Link,
  nameOf,
  routesFrom,
  type Census,
  type Directory,
  type Meeting,
  type Messenger,
} from '../../../federation/src/index.js'
import { Channel, trailMark, type CallOptions, type MessageStream } from '../../../transport/src/index.js'
import {
  BYPASS_DIALS,
  BYPASS_WAIT_MS,
  FEW_LINKS,
  FIRST_BYPASS_RETRY_MS,
  LAST_BYPASS_RETRY_MS,
  MAX_BYPASSES,
} from '../limits.js'
import type { Announcer } from './announcer.js'
import type { Handshake, Hello } from './handshake.js'
import { Repeater } from '../repeater.js'

export class Bypasses {
  /** For each member that could not be reached: how long to wait, and until when. */
  readonly #retries = new Map<string, { wait: number; until: Deadline }>()
  /** Looks again for as long as this peer has opened a bypass, or would if it could. */
  readonly #review: Repeater
  #dialling: Promise<boolean> | undefined

  constructor(
    readonly directory: Directory,
    readonly messenger: Messenger,
    readonly announcer: Announcer,
    readonly handshake: Handshake,
    readonly census: () => Promise<Census>,
    readonly log: Logger,
    readonly stopping: AbortSignal,
  ) {
    this.#review = new Repeater(() => this.#reviewAll(), FIRST_BYPASS_RETRY_MS, log, stopping)
    directory.meetings.onEnded = () => this.#closeEnded()
  }

  all(): Link[] {
    return [...this.directory.links.bypasses.values()]
  }

  /** Tells whether it has opened a bypass. It waits only briefly, and a dial that takes longer goes on in the background. */
  async reach(census: Census, { deadline, signal }: CallOptions): Promise<boolean> {
    const hidden = this.#hiddenFrom(census)
    if (hidden.length === 0) return false
    this.#review.soon()
    const outcome = { isOpened: false }
    const dialling = (this.#dialling ??= this.#dialAny(hidden).finally(() => (this.#dialling = undefined)))
    const noted = dialling.then((isOpened) => (outcome.isOpened = isOpened))
    await waitAtMost(Math.min(BYPASS_WAIT_MS, deadline.left), noted, signal)
    return outcome.isOpened
  }

  /** Takes on a caller that asks for a bypass, if the two have met. `welcome` is called before anything is sent on it. */
  accept(stream: MessageStream, hello: Hello, welcome: () => void): boolean {
    const meeting = this.directory.meetings.allowingBypass(stream.remoteId)
    if (meeting === undefined || this.directory.links.bypasses.size >= MAX_BYPASSES) return false
    welcome()
    this.#adopt(meeting, stream, hello)
    return true
  }

  /**
   * A peer behind NAT cannot be dialled, so it must open the bypass itself. A peer with many links leaves that to the
   * askers, since it is seldom cut off, and a census from each neighbour of each peer that goes down would be many.
   */
  linkDown(link: Link): void {
    if (this.directory.links.all().length > FEW_LINKS) return
    const mark = trailMark(link.id)
    if (this.directory.meetings.allAllowingBypass().some(({ way }) => way.includes(mark))) this.#review.soon()
  }

  /** A link to a peer replaces a bypass to it. */
  linkUp({ id }: Link): void {
    this.directory.links.bypasses.get(id)?.channel?.close('a link has replaced it')
  }

  tick(): void {
    for (const { channel } of this.all()) channel?.tick()
  }

  stop(): void {
    for (const { channel } of this.all()) channel?.close('this peer is stopping')
  }

  /** The members that this peer has met and the census has not found. Those next behind a peer that is down come first. */
  #hiddenFrom(census: Census): Meeting[] {
    const cutPeers = census.absentCutPeers()
    if (cutPeers.length === 0) return []
    const next = new Set(cutPeers.flatMap(({ links }) => links))
    const distance = ({ id, way }: Meeting): number => (next.has(id) ? 0 : way.length)
    return this.directory.meetings
      .allAllowingBypass()
      .filter(
        ({ id, addresses }) => addresses.length > 0 && !census.knows(id) && !this.directory.links.bypasses.has(id),
      )
      .sort((a, b) => distance(a) - distance(b))
  }

  /** Stops at the first that answers, since the others may well be reached through it. */
  async #dialAny(hidden: readonly Meeting[]): Promise<boolean> {
    const due = hidden.filter(({ id }) => (this.#retries.get(id)?.until.left ?? 0) === 0)
    for (let at = 0; at < due.length && !this.stopping.aborted; at += BYPASS_DIALS) {
      if (this.directory.links.bypasses.size >= MAX_BYPASSES) break
      const others = newController()
      const unfollow = follow(others, this.stopping)
      const dials = due.slice(at, at + BYPASS_DIALS).map((meeting) => this.#dial(meeting, others))
      const isOpened = await Promise.any(dials).then(
        () => true,
        () => false,
      )
      unfollow()
      if (isOpened) return true
    }
    return false
  }

  async #dial(meeting: Meeting, others: AbortController): Promise<void> {
    try {
      const { stream, hello } = await this.handshake.dialBypass(meeting, others.signal)
      const isWanted = !others.signal.aborted && this.directory.meetings.allowingBypass(meeting.id) !== undefined
      if (!isWanted) stream.abort()
      if (!isWanted) throw new Error('it is no longer wanted')
      others.abort()
      this.#retries.delete(meeting.id)
      this.#adopt(meeting, stream, hello)
    } catch (error) {
      const wait = Math.min(
        LAST_BYPASS_RETRY_MS,
        2 * (this.#retries.get(meeting.id)?.wait ?? FIRST_BYPASS_RETRY_MS / 2),
      )
      if (!others.signal.aborted) this.#retries.set(meeting.id, { wait, until: new Deadline(wait) })
      throw error
    }
  }

  #adopt({ id, name, way, addresses }: Meeting, stream: MessageStream, hello: Hello): void {
    const { links, self } = this.directory
    const old = links.bypasses.get(id)?.channel
    // When both ends dial at once, both keep the connection that the lesser id dialled.
    if (old !== undefined && old.stream.weDialled !== stream.weDialled && stream.weDialled !== self.id < id) {
      void stream.finish()
      return
    }
    old?.close('a newer connection replaced it')
    const bypass = Object.assign(
      new Link(id, { name: stream.weDialled ? hello.name : name, namespaces: [], addresses }),
      { way },
    )
    links.bypasses.set(id, bypass)
    bypass.channel = new Channel(stream, nameOf(bypass), this.messenger.handlerFor(bypass), (cause) => {
      bypass.channel = undefined
      links.bypasses.delete(id)
      this.log.info({ peer: bypass.name, cause }, 'bypass is closed')
      if (this.stopping.aborted) this.announcer.gossip.down(bypass)
      else this.announcer.down(bypass)
    })
    this.log.info({ peer: bypass.name }, 'bypass is open')
    this.announcer.up(bypass, hello)
  }

  #closeEnded(): void {
    for (const { id, channel } of this.all())
      if (this.directory.meetings.allowingBypass(id) === undefined)
        channel?.close('a link between its ends was dropped')
  }

  /** Tells whether to look again. */
  async #reviewAll(): Promise<boolean> {
    const { self, links } = this.directory
    const census = await this.census()
    this.#closeEnded()
    for (const { id, channel } of this.all().filter((each) => each.channel?.stream.weDialled)) {
      const others = (census.crossed.get(self.id) ?? []).filter((each) => each !== id && links.hop(each)?.channel)
      if (routesFrom(self.id, new Map(census.crossed).set(self.id, others)).has(id))
        channel?.close('it is no longer needed')
    }
    const hidden = this.#hiddenFrom(census)
    if (hidden.length === 0) this.#retries.clear()
    else await this.reach(census, { deadline: new Deadline(BYPASS_WAIT_MS), signal: this.stopping })
    return hidden.length > 0 || this.all().some(({ channel }) => channel?.stream.weDialled)
  }
}
