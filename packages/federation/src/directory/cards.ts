/**
 * A card lists the vocabularies that a peer uses and that neither it nor a neighbour owns. Cards are signed and
 * versioned, and are gossiped to every peer. The owner of a namespace that appears on a card answers with a card of its
 * own. So a namespace that is on cards, and that no card owns, has no owner (but see unconfirmed-prefixes.ts). A
 * network that uses only its own and its neighbours' vocabularies has no cards.
 *
 * If every peer used one public vocabulary, every peer would hold everyone's card. So a prefix that is on many cards is
 * permanently declared "crowded". That declaration is gossiped in place of the cards, and a querying peer learns from
 * the census who uses the prefix.
 */
import { peerIdFromString } from '@libp2p/peer-id'
import type { PrivateKey } from '@libp2p/interface'
import type { PeerName } from '../../../deca/src/index.js'
import { Malformed, wire } from '../../../proto/src/index.js'
import type { Records } from '../../../store/src/index.js'
import { CROWDED_AT_CARDS, MAX_ALL_CARD_BYTES, MAX_CARD_BYTES, MAX_CROWDED, MAX_REMOVALS } from '../limits.js'
import type { Usage } from './links.js'
import { checkClaim, overlap } from './claim-checks.js'
import { nameOf, PrefixIndex } from './namespaces.js'
import { UnconfirmedPrefixes } from './unconfirmed-prefixes.js'

export interface SignedCard {
  card: Uint8Array
  signature: Uint8Array
}

/** A link that a peer has dropped, or a member that it asks the others to put out. */
export interface Removal extends PeerName {
  time: number
}

/** What a card tells of other members. */
export interface Notices {
  /** The neighbours of which its peer has seen two copies. */
  copied: PeerName[]
  dropped: Removal[]
  expelled: Removal[]
}

export interface Card extends Notices {
  id: string
  name: string
  version: number
  uses: readonly string[]
  reasons: readonly string[]
  owns: readonly string[]
  signed: SignedCard
  /** The neighbour that it came from, and so the first step towards its peer. */
  via?: string
}

/** This peer, with the key that signs its own card. */
interface Signer extends PeerName {
  key: PrivateKey
}

interface StoredCard {
  card: string
  signature: string
  via?: string
}

const signedPart = (card: Uint8Array): Uint8Array => Buffer.concat([Buffer.from('somerdfs-card:'), card])
const base64 = (bytes: Uint8Array): string => Buffer.from(bytes).toString('base64')

const weightOf = (card: Card | undefined): number => (card === undefined ? 0 : card.signed.card.length + 512)

const NO_NOTICES: Notices = { copied: [], dropped: [], expelled: [] }

const removalOf = ({ id, name, time }: Removal): Removal => ({ id, name, time })

const noticesOf = ({ copied, dropped, expelled }: Notices): PeerName[][] => [copied, dropped, expelled]

function open(signed: SignedCard, via: string | undefined): Card {
  const { id, name, version, uses, reasons, owns, copied, ...rest } = wire.card.decode(signed.card)
  const [dropped, expelled] = [rest.dropped, rest.expelled].map((removals) =>
    removals.slice(0, MAX_REMOVALS).map(removalOf),
  )
  return { id, name, version, uses, reasons, owns, copied: copied.map(nameOf), dropped, expelled, signed, via }
}

async function isGenuine({ id, name, owns, signed }: Card): Promise<boolean> {
  try {
    checkClaim({ name, namespaces: owns })
    return (await peerIdFromString(id).publicKey?.verify(signedPart(signed.card), signed.signature)) === true
  } catch {
    return false
  }
}

export class Cards {
  readonly crowded = new Set<string>()
  readonly #cards = new Map<string, Card>()
  /** How many of the cards list each prefix. */
  readonly #listings = new Map<string, number>()
  /** The cards that report two copies of a peer, by their own peers' ids. */
  readonly reportingCopies = new Map<string, Card>()
  #index: Record<'uses' | 'reasons', PrefixIndex<Card>> | undefined

  /** The prefixes that no card listed before, each with the link that it came by. The announcer empties this map. */
  readonly newPrefixes = new Map<string, string | undefined>()
  #bytes = 0
  /** Whether a peer's card is to be kept however many others there are, as an admin's is. */
  isVital: (id: string) => boolean = () => false
  /** Is told of each link that another peer's card newly lists as dropped. */
  onDropped: (by: string, id: string) => void = () => undefined
  /** The latest version of our own card that a neighbour has. */
  ownVersionAbroad = 0

  private constructor(
    readonly identity: Signer,
    readonly records: Records,
    readonly unconfirmed: UnconfirmedPrefixes,
  ) {}

  static async open(identity: Signer, records: Records): Promise<Cards> {
    const cards = new Cards(
      identity,
      records,
      new UnconfirmedPrefixes((await records.list<Record<string, string[]>>('doubts')).get('')),
    )
    for (const { card, signature, via } of (await records.list<StoredCard>('card/')).values()) {
      cards.#keep(open({ card: Buffer.from(card, 'base64'), signature: Buffer.from(signature, 'base64') }, via))
    }
    cards.crowd((await records.list<string[]>('crowded')).get('') ?? [])
    cards.newPrefixes.clear()
    return cards
  }

  all(): Card[] {
    return [...this.#cards.values()]
  }

  get(id: string): Card | undefined {
    return this.#cards.get(id)
  }

  isCrowded(address: string): boolean {
    for (const prefix of this.crowded) if (address.startsWith(prefix)) return true
    return false
  }

  /** Declares prefixes crowded. Too many are replaced by the empty one, since to refuse any would hide its users. */
  crowd(prefixes: readonly string[]): void {
    for (const prefix of prefixes)
      if (!this.isCrowded(prefix)) this.crowded.add(this.crowded.size < MAX_CROWDED ? prefix : '')
  }

  /** Whether a card is worth sending to a peer that has no earlier card from the same author. */
  readonly isWorthSending = (card: Card): boolean =>
    card.owns.length + noticesOf(card).flat().length > 0 ||
    ![...card.uses, ...card.reasons].every((prefix) => this.isCrowded(prefix))

  versions(): Record<string, number> {
    return Object.fromEntries(this.all().map(({ id, version }) => [id, version]))
  }

  /**
   * The cards of the peers that use or own a term. `beyondRdfs` adds the peers that have it only in clauses beyond
   * RDFS. A card may be listed twice.
   */
  concerning(address: string, beyondRdfs = false): Card[] {
    if (this.#cards.size === 0) return []
    if (this.#index === undefined) {
      this.#index = { uses: new PrefixIndex(), reasons: new PrefixIndex() }
      for (const card of this.#cards.values()) {
        for (const prefix of [...card.uses, ...card.owns]) this.#index.uses.add(prefix, card)
        for (const prefix of card.reasons) this.#index.reasons.add(prefix, card)
      }
    }
    const cards = [...this.#index.uses.matches(address), ...(beyondRdfs ? this.#index.reasons.matches(address) : [])]
    return this.isCrowded(address) ? cards.filter(({ owns }) => owns.some((each) => address.startsWith(each))) : cards
  }

  /** Whether another peer's card may list terms in these namespaces, or claims them too. */
  mention(namespaces: readonly string[]): boolean {
    const touches = (prefix: string): boolean => namespaces.some((namespace) => overlap(namespace, prefix))
    if ([...this.crowded].some(touches)) return true
    return (
      namespaces.length > 0 &&
      this.all().some(
        ({ id, uses, reasons, owns }) =>
          id !== this.identity.id && [uses, reasons, owns].some((prefixes) => prefixes.some(touches)),
      )
    )
  }

  /** Keeps the cards that are genuine and newer than ours, and returns them. */
  async accept(offered: readonly SignedCard[], via: string): Promise<Card[]> {
    const fresh: Card[] = []
    for (const signed of offered) {
      if (signed.card.length > MAX_CARD_BYTES) throw new Malformed('a card is too large')
      // Copied, or a card would keep alive the whole message that it came in.
      const card = open({ card: Uint8Array.from(signed.card), signature: Uint8Array.from(signed.signature) }, via)
      if (
        card.id === this.identity.id ||
        !this.#isNewer(card) ||
        !(this.#cards.has(card.id) || this.isWorthSending(card))
      )
        continue
      if (!(await isGenuine(card))) throw new Malformed('a card is not signed by its peer')
      // Once the empty prefix is crowded no search needs a card, so a flood of cards can only slow searches.
      const isFull = this.#bytes > MAX_ALL_CARD_BYTES
      if (isFull) this.crowd([''])
      if ((!isFull || this.isVital(card.id)) && this.#isNewer(card)) {
        const known = this.#cards.get(card.id)?.dropped ?? []
        for (const { id, time } of card.dropped)
          if (!known.some((each) => each.id === id && each.time === time)) this.onDropped(card.id, id)
        fresh.push(this.#keep(card))
      }
    }
    return fresh
  }

  /** Signs a new card of our own, if it would say something new. */
  async publish(usage: Usage, owns: readonly string[], notices: Notices): Promise<Card | undefined> {
    const { id, name, key } = this.identity
    const last = this.#cards.get(id) ?? { name, uses: [], reasons: [], owns: [], ...NO_NOTICES, version: 0 }
    const [uses, reasons, ...before] = [usage.uses, usage.reasons, last.uses, last.reasons].map((prefixes) =>
      prefixes.filter((prefix) => !this.isCrowded(prefix)),
    )
    // After a restore or a crash, the network may hold a card of ours that we know nothing of.
    const isCurrent = last.version >= this.ownVersionAbroad
    if (
      isCurrent &&
      JSON.stringify([last.name, ...before, last.owns, noticesOf(last)]) ===
        JSON.stringify([name, uses, reasons, owns, noticesOf(notices)])
    )
      return undefined
    // The version comes from the clock, so that a restored folder still supersedes the cards that it signed later.
    const version = Math.max(Date.now(), last.version + 1, this.ownVersionAbroad + 1)
    const card = wire.card.encode({ id, name, version, uses, reasons, owns: [...owns], ...notices })
    return this.#keep(open({ card, signature: await key.sign(signedPart(card)) }, undefined))
  }

  save(cards: readonly Card[]): Promise<void> {
    const stored = cards.map(
      ({ id, signed, via }) =>
        [`card/${id}`, { card: base64(signed.card), signature: base64(signed.signature), via }] as const,
    )
    return this.records.write([...stored, ['crowded', [...this.crowded]], ['doubts', this.unconfirmed.toJSON()]])
  }

  #isNewer({ id, version }: Card): boolean {
    return version > (this.#cards.get(id)?.version ?? 0)
  }

  #keep(card: Card): Card {
    for (const prefix of card.uses) if (!this.#listings.has(prefix)) this.newPrefixes.set(prefix, card.via)
    for (const [each, change] of [
      [this.#cards.get(card.id), -1],
      [card, 1],
    ] as const) {
      for (const prefix of new Set(each ? [...each.uses, ...each.reasons] : [])) {
        const count = (this.#listings.get(prefix) ?? 0) + change
        if (count === 0) this.#listings.delete(prefix)
        else this.#listings.set(prefix, count)
        if (count >= CROWDED_AT_CARDS) this.crowd([prefix])
      }
    }
    this.#bytes += weightOf(card) - weightOf(this.#cards.get(card.id))
    this.#cards.set(card.id, card)
    if (card.copied.length > 0) this.reportingCopies.set(card.id, card)
    else this.reportingCopies.delete(card.id)
    this.#index = undefined
    return card
  }
}
