/**
 * Exchanges profiles and cards with the neighbours, whenever this peer's axioms, terms or links change.
 *
 * A peer acknowledges an announcement only after the peers that it forwarded it to have. So the peer that made a change
 * can wait until every peer has seen it. Each wait is for a message that was sent later than the one that it holds up,
 * so the waits cannot deadlock.
 */
import { createHash } from 'node:crypto'
import { setImmediate as nextTurn } from 'node:timers/promises'
import {
  afterIo,
  Deadline,
  deferred,
  entry,
  messageOf,
  Mutex,
  waitAtMost,
  type Deferred,
  type Logger,
} from '../../../common/src/index.js'
import type { Literal } from '../../../deca/src/index.js'
import {
  countUncopied,
  nameOf,
  overlap,
  PUSH_MS,
  receiveAxiom,
  sendAxiom,
  writeGraphSummary,
  type Card,
  type Directory,
  type Holdings,
  type Invalidations,
  type Link,
  type Messenger,
  type Usage,
} from '../../../federation/src/index.js'
import { wire, type Incoming, type Outgoing } from '../../../proto/src/index.js'
import type { Axiom } from '../../../somerdfs/src/index.js'
import type { Hello } from './handshake.js'

/** What has passed over a link since it last came up. */
interface LinkSession {
  /** A digest of the profile last sent. */
  sent?: string
  /** How many crowded prefixes it has been told of. */
  crowded: number
  /** The count of uncopied mappings that it was last told. */
  uncopied: number
  /** Cards that go out together at the next turn of the event loop. */
  outbox?: { cards: Map<string, Card>; delivered: Promise<unknown> }
  /** Settles when that profile has been acknowledged, or has failed. */
  acknowledged?: Promise<void>
  heard: Deferred<undefined>
}

const NOTHING: Holdings = { mappings: [], literals: new Set(), resolves: new Set() }
/** Keeps a message of cards far below the size limit. */
const CARDS_PER_MESSAGE = 512

const MANY_AXIOMS = 1_000
/** How long a peer that starts or joins waits for its summary to reach its neighbours. */
const SUMMARY_GRACE_MS = 1_000

const digest = (data: string | Uint8Array): string => createHash('sha256').update(data).digest('base64')

/** Gives a way to make axioms share their equal strings, which each arrive as a copy. */
function interning(): (axiom: Axiom) => Axiom {
  const texts = new Map<string, string>()
  const shared = (text: string): string => entry(texts, text, () => text)
  return ([subject, predicate, object, notes]) =>
    notes === undefined
      ? [shared(subject), shared(predicate), shared(object)]
      : [shared(subject), shared(predicate), shared(object), shared(notes)]
}

export class Announcer {
  readonly #sessions = new Map<Link, LinkSession>()
  readonly #pending = new Set<Promise<void>>()
  readonly #publishing = new Mutex()
  #holdings: ReturnType<Directory['holdings']> | undefined
  /** The revision of the links that the holdings were worked out for. */
  #owners = 0
  readonly #digests = new Map<Link, string>()
  readonly #profilesReceived = new WeakMap<Link, number>()
  #clashing: readonly string[] = []
  #isAwaitingSummary = false

  constructor(
    readonly directory: Directory,
    readonly messenger: Messenger,
    readonly invalidations: Invalidations,
    readonly log: Logger,
  ) {
    messenger.serve('announce', async ({ profile, cards, crowded }, { link, deadline }) => {
      const heard = profile === null ? undefined : this.#track(this.#receiveProfile(link, profile))
      const before = directory.cards.crowded.size
      directory.cards.crowd(crowded)
      const fresh = await directory.cards.accept(cards, link.id)
      const isNews = fresh.length > 0 || directory.cards.crowded.size > before
      await waitAtMost(deadline.left, Promise.all([heard, isNews && this.#track(this.#receiveCards(fresh))]))
      return {}
    })
    messenger.serve('uncopied', ({ mappings }, { link }) => {
      directory.uncopiedAt.set(link, mappings)
      return Promise.resolve({})
    })
  }

  /** This peer's axioms or terms have changed. Resolves once everyone concerned knows. */
  changed(): Promise<void> {
    this.#holdings = undefined
    return this.#track(
      Promise.all([this.invalidations.invalidateAll(), this.#prepare().then(() => this.#sendProfiles())]),
    )
  }

  /** Computes the holdings in steps, yielding to I/O between them, since with many axioms each step is long. */
  async #prepare(): Promise<void> {
    const { directory } = this
    if (directory.schema.size < MANY_AXIOMS) return
    for (const step of [
      () => directory.holdings(),
      () => directory.uncopiedMappings(),
      () => this.#currentHoldings(),
      () => this.#sessions.size > 0 && directory.ownSummary.filters(),
    ]) {
      await afterIo()
      step()
    }
    await afterIo()
  }

  up(link: Link, hello: Hello): void {
    this.#sessions.get(link)?.heard.resolve(undefined)
    const session: LinkSession = { heard: deferred(), crowded: 0, uncopied: 0 }
    this.directory.uncopiedAt.delete(link)
    this.#sessions.set(link, session)
    // A link that is new, or whose namespaces are, changes which terms are a neighbour's.
    if (!this.#digests.has(link) || this.#owners !== this.directory.links.revision) this.#holdings = undefined
    const { cards, self } = this.directory
    const ours = Object.hasOwn(hello.cards, self.id) ? hello.cards[self.id] : 0
    if (ours > cards.ownVersionAbroad && ours < 2 ** 48) cards.ownVersionAbroad = ours
    const news = cards
      .all()
      .filter((card) =>
        Object.hasOwn(hello.cards, card.id) ? card.version > hello.cards[card.id] : cards.isWorthSending(card),
      )
    const known = cards.unconfirmed.at(link.id).filter((prefix) => !news.some(({ uses }) => uses.includes(prefix)))
    const offers = [this.#confirmPrefixes(link, known), this.#offer(link, news)]
    void this.#track(
      Promise.all([this.invalidations.invalidateAll(), this.#sendProfiles(), ...offers, session.heard.promise]),
    )
  }

  down(link: Link): void {
    this.#sessions.get(link)?.heard.resolve(undefined)
    this.#sessions.delete(link)
    void this.#track(Promise.all([this.invalidations.invalidateAll(), this.#sendProfiles()]))
  }

  /** A link has been dropped. Resolves once everyone concerned knows what follows from that. */
  forget(link: Link): Promise<void> {
    const { unconfirmed } = this.directory.cards
    unconfirmed.settle(link.id, unconfirmed.at(link.id))
    this.#digests.delete(link)
    return this.changed()
  }

  /** Lists on our card the namespaces that two peers claim, so that both owners publish cards. */
  publishClashes(namespaces: readonly string[]): Promise<void> {
    this.#clashing = namespaces
    return this.changed()
  }

  stop(): void {
    for (const { heard } of this.#sessions.values()) heard.resolve(undefined)
    this.#sessions.clear()
  }

  /** Resolves when a link has been heard from and has acknowledged our latest profile, or has gone down. */
  async exchanged(link: Link): Promise<void> {
    for (let session; session !== this.#sessions.get(link);) {
      session = this.#sessions.get(link)
      await session?.heard.promise
      // A later profile may go out meanwhile, and only the last one's acknowledgement counts.
      for (let awaited; awaited !== session?.acknowledged;) await (awaited = session?.acknowledged)
    }
  }

  /** Whether a neighbour holds the mappings and literals that we have for it now. */
  isInSyncWith(link: Link): boolean {
    this.#currentHoldings()
    return link.told === this.#digests.get(link)
  }

  get isIdle(): boolean {
    return this.#pending.size === 0
  }

  /** Resolves when nothing is left to tell, and each link that is up has been heard from. */
  async settled(): Promise<void> {
    while (this.#pending.size > 0) await Promise.all(this.#pending)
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

  async #receiveProfile(
    link: Link,
    { mappings, literals, resolves, links, empty, usage, summary }: Incoming<'profile'>,
  ): Promise<void> {
    const { heard } = this.#sessions.get(link) ?? {}
    const turn = (this.#profilesReceived.get(link) ?? 0) + 1
    this.#profilesReceived.set(link, turn)
    const isLong = mappings.length >= MANY_AXIOMS
    if (isLong) await afterIo()
    const copies = mappings
      .map(receiveAxiom)
      .map(interning())
      .filter((axiom) => this.directory.partnerOf(axiom) === link)
    if (isLong) await afterIo()
    // Meanwhile a later profile may have come, or the link have been dropped.
    if (this.#profilesReceived.get(link) !== turn || this.directory.links.get(link.id) !== link) return
    const profile = {
      mappings: copies,
      literals: literals as Literal[],
      resolves: resolves as Literal[],
      links,
      empty,
      usage: { uses: usage?.uses ?? [], reasons: usage?.reasons ?? [] },
      summary: Buffer.from(summary).toString('base64'),
    }
    link.setProfile(profile)
    this.directory.schema.copy(nameOf(link), profile.mappings)
    await Promise.all([
      this.invalidations.invalidateAll(),
      this.directory.links.saveProfile(link).finally(() => heard?.resolve(undefined)),
    ])
  }

  async #receiveCards(cards: Card[]): Promise<void> {
    await Promise.all([this.#gossip(cards), this.#publish()])
  }

  async #gossip(cards: Card[]): Promise<void> {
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

  #currentHoldings(): ReturnType<Directory['holdings']> {
    if (this.#holdings === undefined) {
      this.#holdings = this.directory.holdings()
      this.#owners = this.directory.links.revision
      for (const link of this.directory.links.all()) {
        const { mappings, literals, resolves } = this.#holdings.byLink.get(link) ?? NOTHING
        this.#digests.set(
          link,
          digest(JSON.stringify([mappings.map(String).sort(), [...literals].sort(), [...resolves].sort()])),
        )
      }
    }
    return this.#holdings
  }

  async #sendProfiles(): Promise<void> {
    const { links, schema } = this.directory
    const { byLink, uses, reasons } = this.#currentHoldings()
    const common = {
      links: links.all().map(({ id }) => id),
      empty: schema.properties.size === 0,
      usage: { uses, reasons },
      summary: this.#sessions.size > 0 ? this.#summary() : undefined,
    }
    const commonDigest = digest(wire.profile.encode(common))
    const counts = Array.from(this.#sessions, ([link, session]) => this.#sendUncopiedCount(link, session))
    for (const [link, session] of this.#sessions) {
      const told = this.#digests.get(link) ?? ''
      if (session.sent === told + commonDigest) continue
      session.sent = told + commonDigest
      const { mappings, literals, resolves } = byLink.get(link) ?? NOTHING
      const axioms = mappings.map(sendAxiom)
      session.acknowledged = this.#sendProfile(
        link,
        { ...common, mappings: axioms, literals: [...literals], resolves: [...resolves] },
        told,
      )
    }
    await Promise.all([
      ...Array.from(this.#sessions.values(), ({ acknowledged }) => acknowledged ?? Promise.resolve()),
      this.#publish(),
      ...counts,
    ])
  }

  /** Undefined while it is being made. The profiles then go without it, and again once it is there. */
  #summary(): Uint8Array | undefined {
    const latest = this.directory.ownSummary.latest()
    if (!(latest instanceof Promise)) return writeGraphSummary(latest, true)
    const sent = latest.then(
      () => {
        if (!this.#isAwaitingSummary) return undefined
        this.#isAwaitingSummary = false
        return this.#sessions.size > 0 ? this.#track(this.#sendProfiles()) : undefined
      },
      // Without a summary, the peer is only taken to have more than it does.
      () => undefined,
    )
    this.#isAwaitingSummary = true
    void this.#track(waitAtMost(SUMMARY_GRACE_MS, sent))
    return undefined
  }

  /** The count is only shown to people, so nothing is lost if a neighbour's release does not take it. */
  async #sendUncopiedCount(link: Link, session: LinkSession): Promise<void> {
    const mappings = countUncopied(this.directory, link)
    if (mappings === session.uncopied) return
    session.uncopied = mappings
    await this.messenger
      .request([link.id], 'uncopied', { mappings }, { deadline: new Deadline(PUSH_MS) })
      .catch(() => undefined)
  }

  async #sendProfile(link: Link, profile: Outgoing<'profile'>, told: string): Promise<void> {
    const turn = ++link.profilesSent
    const delivered = await this.messenger.push(link, 'announce', { profile })
    if (turn !== link.profilesSent || link.told === told) return
    // The profile may or may not have arrived, so the neighbour's copy counts as out of date.
    link.told = delivered ? told : 'unknown'
    await this.directory.links.save(link)
  }

  /** What our card would say if no prefix were crowded. */
  usage(): Usage {
    const { uses, reasons } = this.#currentHoldings()
    const advertised = this.directory.links.all().flatMap((link) => (this.#advertisesFor(link) ? link.namespaces : []))
    // Unconfirmed prefixes are listed so that searches ask us, and we can say that their owner may be unreachable.
    const unconfirmedPrefixes = this.directory.links
      .all()
      .flatMap(({ id, channel, profile }) =>
        channel || profile.links.length < 2 ? [] : this.directory.cards.unconfirmed.at(id),
      )
    return { uses: [...new Set([...uses, ...advertised, ...unconfirmedPrefixes, ...this.#clashing])].sort(), reasons }
  }

  async #publish(): Promise<void> {
    const { self, cards } = this.directory
    const before = cards.crowded.size
    const card = await this.#publishing.run(() => {
      const usage = this.usage()
      const ours = (prefix: string): boolean => self.namespaces.some((namespace) => overlap(namespace, prefix))
      return cards.publish(
        usage,
        cards.mention(self.namespaces) || [...usage.uses, ...usage.reasons].some(ours) ? self.namespaces : [],
        this.directory.links.copied().map(nameOf),
      )
    })
    if (card !== undefined || cards.crowded.size > before) await this.#gossip(card ? [card] : [])
  }

  /**
   * Whether to list a neighbour's namespaces on our card while its link is down, so that searches ask us about them.
   * That is needed if it has missed a change of ours, or has had no chance to claim them on its own card.
   */
  #advertisesFor(link: Link): boolean {
    if (link.channel !== undefined || link.told === undefined) return false
    const { cards } = this.directory
    const unclaimed = (cards.get(link.id)?.owns.length ?? 0) === 0
    return !this.isInSyncWith(link) || (unclaimed && cards.mention(link.namespaces))
  }
}
