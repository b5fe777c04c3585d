/**
 * Tells other peers whenever this peer's axioms, terms or links change: by profiles, cards and invalidations.
 *
 * A peer acknowledges an announcement only after the peers that it forwarded it to have. So the peer that made a change
 * can wait until every peer has seen it. Each wait is for a message that was sent later than the one that it holds up,
 * so the waits cannot deadlock.
 */
import { deferred, messageOf, waitAtMost, type Deferred, type Logger } from '../../../common/src/index.js'
import type { Card, Directory, Invalidations, Link, Messenger, Usage } from '../../../federation/src/index.js'
import type { Incoming } from '../../../proto/src/index.js'
import { CardGossip } from './card-gossip.js'
import type { Hello } from './handshake.js'
import { Profiles } from './profiles.js'

export class Announcer {
  readonly gossip: CardGossip
  /** Is given the cards that are new, and their spreading. It is awaited before they are acknowledged. */
  onCards: (cards: readonly Card[], spreading: Promise<unknown>) => Promise<void> = () => Promise.resolve()
  readonly #profiles: Profiles
  /** For each link that is up: settles when its first profile has come. */
  readonly #heard = new Map<Link, Deferred<undefined>>()
  readonly #pending = new Set<Promise<void>>()

  constructor(
    readonly directory: Directory,
    readonly messenger: Messenger,
    readonly invalidations: Invalidations,
    readonly log: Logger,
  ) {
    this.#profiles = new Profiles(directory, messenger, (work) => this.#track(work))
    this.gossip = new CardGossip(directory, messenger, invalidations, this.#profiles)
    messenger.serve('announce', async ({ profile, cards, crowded }, { link, deadline }) => {
      const heard = profile === null ? undefined : this.#track(this.#receiveProfile(link, profile))
      const before = directory.cards.crowded.size
      directory.cards.crowd(crowded)
      const fresh = await directory.cards.accept(cards, link.id)
      const isNews = fresh.length > 0 || directory.cards.crowded.size > before
      await waitAtMost(deadline.left, Promise.all([heard, isNews && this.#track(this.#receiveCards(fresh))]))
      return {}
    })
  }

  /** This peer's axioms or terms have changed. Resolves once everyone concerned knows. */
  changed(): Promise<void> {
    const revised = this.#profiles.revise()
    return this.#track(Promise.all([this.invalidations.invalidateAll(), revised.then(() => this.#tell())]))
  }

  /** For a link, or a bypass. */
  up(link: Link, hello: Hello): void {
    if (link.way === undefined) {
      this.#heard.get(link)?.resolve(undefined)
      this.#heard.set(link, deferred())
      this.#profiles.up(link)
    }
    const [offered, heard] = [this.gossip.up(link, hello.cards), this.#heard.get(link)?.promise]
    void this.#track(Promise.all([this.invalidations.invalidateAll(), this.#tell(), offered, heard]))
  }

  down(link: Link): void {
    this.#end(link)
    void this.#track(Promise.all([this.invalidations.invalidateAll(), this.#tell()]))
  }

  /** A link has been dropped. Resolves once everyone concerned knows what follows from that. */
  forget(link: Link): Promise<void> {
    const { unconfirmed } = this.directory.cards
    unconfirmed.settle(link.id, unconfirmed.at(link.id))
    this.#profiles.forget(link)
    return this.changed()
  }

  /** Lists on our card the namespaces that two peers claim, so that both owners publish cards. */
  publishClashes(namespaces: readonly string[]): Promise<void> {
    this.gossip.clashing = namespaces
    return this.changed()
  }

  stop(): void {
    for (const link of [...this.#heard.keys(), ...this.directory.links.bypasses.values()]) this.#end(link)
  }

  /** Resolves when a link has been heard from and has acknowledged our latest profile, or has gone down. */
  async exchanged(link: Link): Promise<void> {
    for (let heard; heard !== this.#heard.get(link);) {
      heard = this.#heard.get(link)
      await heard?.promise
      await this.#profiles.acknowledged(link)
    }
  }

  /** Whether a neighbour holds the mappings and literals that we have for it now. */
  isInSyncWith(link: Link): boolean {
    return this.#profiles.isInSyncWith(link)
  }

  usage(): Usage {
    return this.gossip.usage()
  }

  get isIdle(): boolean {
    return this.#pending.size === 0
  }

  /** Resolves when nothing is left to tell, and each link that is up has been heard from. */
  async settled(): Promise<void> {
    while (this.#pending.size > 0) await Promise.all(this.#pending)
  }

  #end(link: Link): void {
    this.#heard.get(link)?.resolve(undefined)
    this.#heard.delete(link)
    this.#profiles.down(link)
    this.gossip.down(link)
  }

  async #tell(): Promise<void> {
    await Promise.all([this.#profiles.send(), this.gossip.publish()])
  }

  #track(work: Promise<unknown>): Promise<void> {
    const tracked: Promise<void> = work
      .then(
        () => undefined,
        (error: unknown) => this.log.error({ cause: messageOf(error) }, 'could not record or pass on a change'),
      )
      .finally(() => this.#pending.delete(tracked))
    this.#pending.add(tracked)
    return tracked
  }

  async #receiveProfile(link: Link, profile: Incoming<'profile'>): Promise<void> {
    const heard = this.#heard.get(link)
    if (!(await this.#profiles.receive(link, profile))) return
    await Promise.all([
      this.invalidations.invalidateAll(),
      this.directory.links.saveProfile(link).finally(() => heard?.resolve(undefined)),
    ])
  }

  async #receiveCards(cards: Card[]): Promise<void> {
    const spreading = this.gossip.spread(cards)
    await Promise.all([spreading, this.gossip.publish(), this.onCards(cards, spreading)])
  }
}
