/** Publishes this peer's card whenever it would say something new, and passes every new card on along links and bypasses. */
import { setImmediate as nextTurn } from 'node:timers/promises'
import { Mutex } from '../../../common/src/index.js'
import {
  MAX_REMOVALS,
  MEETING_MS,
  nameOf,
  overlap,
  type Card,
  type Directory,
  type Invalidations,
  type Link,
  type Messenger,
  type Removal,
  type Usage,
} from '../../../federation/src/index.js'
import type { Profiles } from './profiles.js'

/** What has passed over a link since it last came up. */
interface Session {
  /** How many crowded prefixes it has been told of. */
  crowded: number
  /** Cards that go out together at the next turn of the event loop. */
  outbox?: { cards: Map<string, Card>; delivered: Promise<unknown> }
}

/** Keeps a message of cards far below the size limit. */
const CARDS_PER_MESSAGE = 512

export class CardGossip {
  /** The namespaces that two peers claim. They are listed on the card, so that both owners publish cards. */
  clashing: readonly string[] = []
  /** The members that this peer asks the others to put out. */
  expelled: Removal[]
  readonly #sessions = new Map<Link, Session>()
  readonly #publishing = new Mutex()

  constructor(
    readonly directory: Directory,
    readonly messenger: Messenger,
    readonly invalidations: Invalidations,
    readonly profiles: Pick<Profiles, 'holdings' | 'isInSyncWith'>,
  ) {
    this.expelled = directory.cards.get(directory.self.id)?.expelled ?? []
  }

  /** @param theirs The version of each card that the other end holds. */
  async up(link: Link, theirs: Readonly<Record<string, number>>): Promise<void> {
    this.#sessions.set(link, { crowded: 0 })
    const { cards, self } = this.directory
    const ours = Object.hasOwn(theirs, self.id) ? theirs[self.id] : 0
    if (ours > cards.ownVersionAbroad && ours < 2 ** 48) cards.ownVersionAbroad = ours
    const news = cards
      .all()
      .filter((card) => (Object.hasOwn(theirs, card.id) ? card.version > theirs[card.id] : cards.isWorthSending(card)))
    const known = cards.unconfirmed.at(link.id).filter((prefix) => !news.some(({ uses }) => uses.includes(prefix)))
    await Promise.all([this.#confirmPrefixes(link, known), this.#offer(link, news)])
  }

  down(link: Link): void {
    this.#sessions.delete(link)
  }

  /** Resolves when the cards have reached every peer beyond this one. */
  async spread(cards: Card[]): Promise<void> {
    // Every peer receives the cards and invalidates its own searches, so only ours need invalidating here.
    this.invalidations.invalidateOwn()
    const { newPrefixes, unconfirmed } = this.directory.cards
    for (const [prefix, via] of newPrefixes)
      for (const { id } of this.directory.links.all()) if (id !== via) unconfirmed.raise(id, [prefix])
    newPrefixes.clear()
    const offers = Array.from(this.#sessions.keys(), (link) =>
      this.#offer(
        link,
        cards.filter(({ id, via }) => via !== link.id && id !== link.id),
      ),
    )
    await Promise.all([this.directory.cards.save(cards), ...offers])
  }

  /** What our card would say if no prefix were crowded. */
  usage(): Usage {
    const { uses, reasons } = this.profiles.holdings()
    const advertised = this.directory.links.all().flatMap((link) => (this.#advertisesFor(link) ? link.namespaces : []))
    // Unconfirmed prefixes are listed so that searches ask us, and we can say that their owner may be unreachable.
    const unconfirmedPrefixes = this.directory.links
      .all()
      .flatMap(({ id, channel, profile }) =>
        channel || profile.links.length < 2 ? [] : this.directory.cards.unconfirmed.at(id),
      )
    return { uses: [...new Set([...uses, ...advertised, ...unconfirmedPrefixes, ...this.clashing])].sort(), reasons }
  }

  async publish(): Promise<void> {
    const { self, cards, links } = this.directory
    const before = cards.crowded.size
    const card = await this.#publishing.run(() => {
      const usage = this.usage()
      const ours = (prefix: string): boolean => self.namespaces.some((namespace) => overlap(namespace, prefix))
      // No meeting that such a link had a part in lasts longer.
      const dropped = Array.from(links.left, ([id, time]) => ({ id, name: '', time }))
        .filter(({ time }) => Date.now() - time < MEETING_MS)
        .sort((a, b) => b.time - a.time)
      return cards.publish(
        usage,
        cards.mention(self.namespaces) || [...usage.uses, ...usage.reasons].some(ours) ? self.namespaces : [],
        { copied: links.copied().map(nameOf), dropped: dropped.slice(0, MAX_REMOVALS), expelled: this.expelled },
      )
    })
    if (card !== undefined || cards.crowded.size > before) await this.spread(card ? [card] : [])
  }

  async #offer(link: Link, cards: Card[]): Promise<void> {
    const session = this.#sessions.get(link)
    const { crowded } = this.directory.cards
    if (session === undefined || (cards.length === 0 && session.crowded === crowded.size)) return
    const deliver = async (all: Map<string, Card>): Promise<void> => {
      session.outbox = undefined
      const signed = Array.from(all.values(), (card) => card.signed)
      const pushes: Promise<boolean>[] = []
      do {
        const untold = [...crowded].slice(session.crowded)
        session.crowded = crowded.size
        pushes.push(
          this.messenger.push(link, 'announce', { crowded: untold, cards: signed.splice(0, CARDS_PER_MESSAGE) }),
        )
      } while (signed.length > 0)
      if ((await Promise.all(pushes)).every(Boolean))
        await this.#confirmPrefixes(
          link,
          [...all.values()].flatMap(({ uses }) => uses),
        )
    }
    const waiting = new Map<string, Card>()
    const outbox = (session.outbox ??= { cards: waiting, delivered: nextTurn().then(() => deliver(waiting)) })
    for (const card of cards) outbox.cards.set(card.id, card)
    await outbox.delivered
  }

  /** Confirms prefixes on a link. Any owner beyond it has now answered, or a peer there holds them as unconfirmed. */
  async #confirmPrefixes(link: Link, prefixes: readonly string[]): Promise<void> {
    const { cards } = this.directory
    if (cards.unconfirmed.settle(link.id, prefixes)) await cards.save([])
  }

  /**
   * Whether to list a neighbour's namespaces on our card while its link is down, so that searches ask us about them.
   * That is needed if it has missed a change of ours, or has had no chance to claim them on its own card.
   */
  #advertisesFor(link: Link): boolean {
    if (link.channel !== undefined || link.told === undefined) return false
    const { cards } = this.directory
    const unclaimed = (cards.get(link.id)?.owns.length ?? 0) === 0
    return !this.profiles.isInSyncWith(link) || (unclaimed && cards.mention(link.namespaces))
  }
}
