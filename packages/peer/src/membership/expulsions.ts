/**
 * Puts a member out of the whole network. The peer that expels lists the member on its card, which is signed, spreads to
 * every peer, and reaches those that are down when they are back. Each peer that has it among its admins then blocks the member.
 */
import { InputError, messageOf, Mutex, printable, waitAtMost, type Logger } from '../../../common/src/index.js'
import type { PeerName } from '../../../deca/src/index.js'
import {
  MAX_REMOVALS,
  nameOf,
  SPREAD_MS,
  type Card,
  type Census,
  type Directory,
} from '../../../federation/src/index.js'
import type { Records } from '../../../store/src/index.js'
import { EXPEL_MS } from '../limits.js'
import { findMember, isPeerId } from '../queries/find-member.js'
import { pickPeer, unknownPeer } from '../queries/peer-names.js'
import type { Expulsion } from '../types/members.js'
import type { Announcer } from './announcer.js'
import type { LinkAdmin } from './link-admin.js'

interface Stored {
  /** Those that were added by a command. */
  admins: PeerName[]
  /** The peer that each name in the settings was first found to mean. */
  named: [given: string, peer: PeerName][]
  /** The expulsions that have been acted on, each once. `blocked` is false if the member had been blocked already. */
  followed: { by: string; id: string; time: number; blocked: boolean }[]
}

const RECORD = 'expulsions'

export class Expulsions {
  #stored: Stored = { admins: [], named: [], followed: [] }
  readonly #changing = new Mutex()

  /** @param given The admins that the settings name, by their ids or their names. */
  constructor(
    readonly directory: Directory,
    readonly announcer: Announcer,
    readonly linkAdmin: LinkAdmin,
    readonly records: Records,
    readonly census: () => Promise<Census>,
    readonly given: readonly string[],
    readonly log: Logger,
  ) {
    announcer.onCards = async (cards, spreading) => {
      const isOfAdmin = ({ id }: Card): boolean => this.#stored.followed.some(({ by }) => by === id)
      if (!cards.some((card) => card.expelled.length > 0 || isOfAdmin(card))) return
      // The card must first pass on, since the member that is put out may be the only way to some others.
      await waitAtMost(SPREAD_MS, spreading)
      await this.review()
    }
  }

  async resume(): Promise<void> {
    this.#stored = (await this.records.list<Stored>(RECORD)).get('') ?? this.#stored
  }

  admins(): PeerName[] {
    const { links, meetings } = this.directory
    const named = new Map(this.#stored.named)
    const set = this.given.flatMap((each) =>
      isPeerId(each)
        ? { id: each, name: (links.get(each) ?? meetings.get(each))?.name ?? each }
        : (named.get(each) ?? []),
    )
    return [...new Map([...set, ...this.#stored.admins].map((peer) => [peer.id, peer])).values()]
  }

  /** The names in the settings that no member has been found to have. */
  unresolved(): string[] {
    return this.given.filter((each) => !isPeerId(each) && !this.#stored.named.some(([name]) => name === each))
  }

  /** Every member that some peer asks the others to put out. */
  list(): Expulsion[] {
    const { self, cards, links, meetings } = this.directory
    return cards
      .all()
      .filter(({ id }) => !links.blocked.has(id))
      .flatMap((card) =>
        card.expelled.map(({ id, name: said }): Expulsion => {
          const known = id === self.id ? self : (links.get(id) ?? links.blocked.get(id) ?? meetings.get(id))
          const peer = { id: printable(id.slice(0, 64)), name: known?.name ?? printable(said.slice(0, 100)) }
          return { peer, by: nameOf(card), blocked: links.blocked.has(id) }
        }),
      )
  }

  async expel(given: string): Promise<PeerName> {
    const { gossip } = this.announcer
    const peer = await findMember(given, this.directory, this.census)
    const others = gossip.expelled.filter(({ id }) => id !== peer.id)
    if (others.length >= MAX_REMOVALS) throw new InputError(`a peer may expel ${MAX_REMOVALS} members at most`)
    gossip.expelled = [...others, { ...peer, time: Date.now() }]
    await waitAtMost(EXPEL_MS, this.announcer.changed())
    await this.linkAdmin.blockPeer(peer)
    return peer
  }

  /** Takes an expulsion back. The links that were dropped need new tickets. */
  async readmit(given: string): Promise<PeerName> {
    const { gossip } = this.announcer
    const peer = pickPeer(gossip.expelled, given)
    if (peer === undefined) throw unknownPeer('peer that this one has expelled', given, gossip.expelled)
    gossip.expelled = gossip.expelled.filter((each) => each !== peer)
    await this.directory.links.setBlocked(peer, false)
    await waitAtMost(EXPEL_MS, this.announcer.changed())
    return nameOf(peer)
  }

  async addAdmin(given: string): Promise<PeerName> {
    const peer = await findMember(given, this.directory, this.census)
    await this.#change(({ admins }) => ({ admins: [...admins.filter(({ id }) => id !== peer.id), peer] }))
    await this.review()
    return peer
  }

  /** The members that it has had put out stay blocked. */
  async removeAdmin(given: string): Promise<PeerName> {
    const peer = pickPeer(this.admins(), given)
    if (peer === undefined) throw unknownPeer('admin', given, this.admins())
    if (!this.#stored.admins.some(({ id }) => id === peer.id))
      throw new InputError(`${peer.name} is an admin by settings.json or --admins: take it out there, and restart`)
    await this.#change(({ admins }) => ({ admins: admins.filter(({ id }) => id !== peer.id) }))
    return peer
  }

  /** Finds whom the names in the settings mean. Tells whether any is left to find. */
  async resolveNames(): Promise<boolean> {
    for (const name of this.unresolved()) {
      const peer = await findMember(name, this.directory, this.census).catch(() => undefined)
      if (peer === undefined) continue
      await this.#change(({ named }) => ({ named: [...named.filter(([each]) => each !== name), [name, peer]] }))
      this.log.info({ peer: peer.name, id: peer.id }, 'took this peer as the admin that the settings name')
    }
    return this.unresolved().length > 0
  }

  /** Acts on what the admins' cards say now. */
  async review(): Promise<void> {
    const { self, cards, links } = this.directory
    await this.resolveNames()
    const work: Promise<unknown>[] = []
    await this.#change(({ followed }) => {
      const admins = new Set(this.admins().flatMap(({ id }) => (links.blocked.has(id) ? [] : id)))
      const asked = [...admins].flatMap((by) => (cards.get(by)?.expelled ?? []).map((each) => ({ ...each, by })))
      const isAsked = ({ by, id }: Stored['followed'][number]): boolean =>
        !admins.has(by) || asked.some((each) => each.id === id)
      for (const { id, blocked } of followed.filter((each) => !isAsked(each)))
        if (blocked && links.blocked.has(id)) work.push(this.linkAdmin.unblock(id))
      const fresh = asked
        .filter(({ id }) => id !== self.id && isPeerId(id))
        .filter(({ by, id, time }) => !followed.some((each) => each.by === by && each.id === id && each.time === time))
        .map((each) => ({ ...each, blocked: !links.blocked.has(each.id) }))
      for (const { id, name, by } of fresh) {
        const peer = nameOf(links.get(id) ?? { id, name: printable(name.slice(0, 100)) })
        this.log.warn({ peer: peer.name, by: cards.get(by)?.name }, 'an admin has expelled a member')
        work.push(this.linkAdmin.blockPeer(peer))
      }
      return { followed: [...followed.filter(isAsked), ...fresh] }
    }, work)
  }

  /** @param work It is awaited before the change is recorded, so that after a crash it is done again. */
  #change(change: (stored: Stored) => Partial<Stored>, work: Promise<unknown>[] = []): Promise<void> {
    return this.#changing.run(async () => {
      const changed = { ...this.#stored, ...change(this.#stored) }
      for (const outcome of await Promise.allSettled(work))
        if (outcome.status === 'rejected')
          throw new Error(`an expulsion could not be followed: ${messageOf(outcome.reason)}`)
      if (JSON.stringify(changed) !== JSON.stringify(this.#stored)) await this.records.write([[RECORD, changed]])
      this.#stored = changed
    })
  }
}
