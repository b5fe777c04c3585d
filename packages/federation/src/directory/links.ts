/** A peer's neighbours: what it remembers of each, and the channel to those that are up. */
import { Mutex } from '../../../common/src/index.js'
import type { Literal, PeerName } from '../../../deca/src/index.js'
import type { Axiom } from '../../../somerdfs/src/index.js'
import type { Records } from '../../../store/src/index.js'
import type { Channel } from '../../../transport/src/index.js'
import { prefixesOf, PrefixIndex, type Claim } from './namespaces.js'

/** The prefixes of the terms that a peer uses beyond its own and its neighbours'. See Card in link.proto. */
export interface Usage {
  uses: string[]
  reasons: string[]
}

export const NO_USAGE: Usage = { uses: [], reasons: [] }

/** What a neighbour last announced. See Profile in link.proto. */
export interface Profile {
  mappings: Axiom[]
  literals: Literal[]
  resolves: Literal[]
  links: string[]
  empty: boolean
  usage: Usage
  /** The summary of its graph, encoded and in base64. A peer of an earlier release gives none. */
  summary?: string
  /** The signatures are in base64. A peer of an earlier release gives none of these. */
  issued?: number
  signature?: string
  mappingsSignature?: string
  /** The mappings as they were signed, if not all of them were kept. */
  signedMappings?: Axiom[]
}

export interface LinkRecord {
  name: string
  namespaces: readonly string[]
  addresses: readonly string[]
  /** A digest of the mappings and literals that it last acknowledged from us. */
  told?: string
  copies?: Copies
  /** Whether its release seals, as its last greeting said. */
  seals?: boolean
}

/** What a peer knows of a neighbour's copies. */
export interface Copies {
  /** The id of the one that was last connected. */
  current?: string
  former: readonly string[]
  /** When two were first seen, until the operator settles it. */
  twoSince?: string
}

export const NO_COPIES: Copies = { former: [] }

export class Link implements Claim, LinkRecord {
  name: string
  namespaces: readonly string[]
  addresses: readonly string[]
  told?: string
  copies: Copies
  seals?: boolean
  /** Set if this is a bypass, and no link: the trail by which its two ends had met. */
  way?: string
  channel?: Channel
  /** Locked from a Hello until its connection is in use or closed, so that a link has one handshake at a time. */
  readonly handshakeLock = new Mutex()
  /** The `run` of the neighbour's last Hello, which changes each time the neighbour starts. */
  run?: string
  /** Acknowledgements can come out of order, and only that of the last profile counts. */
  profilesSent = 0
  /** Why the link is down, and when it last came up or went down. */
  problem = 'not dialled yet'
  since = new Date()
  profile: Profile = { mappings: [], literals: [], resolves: [], links: [], empty: false, usage: NO_USAGE }
  /** The profile's literals. */
  holds: ReadonlySet<Literal> = new Set()
  resolves: ReadonlySet<Literal> = new Set()

  constructor(
    readonly id: string,
    { name, namespaces, addresses, told, copies = NO_COPIES, seals }: LinkRecord,
  ) {
    this.name = name
    this.namespaces = namespaces
    this.addresses = addresses
    this.told = told
    this.copies = copies
    this.seals = seals
  }

  setProfile(profile: Profile): void {
    this.profile = profile
    this.holds = new Set(profile.literals)
    this.resolves = new Set(profile.resolves)
  }
}

const recordOf = ({ name, namespaces, addresses, told, copies, seals }: Link): LinkRecord => ({
  name,
  namespaces,
  addresses,
  told,
  copies,
  seals,
})

export class Links {
  readonly #links = new Map<string, Link>()
  #owners = new PrefixIndex<Link>()
  /** Is incremented whenever a link is removed or a neighbour's namespaces change. */
  revision = 0
  /** By id. */
  readonly blocked = new Map<string, PeerName>()
  /** The ids of former neighbours, who are told so if they redial, and of peers that were blocked. Each has the time of that. */
  readonly left = new Map<string, number>()
  /** The bypasses that are open, by the ids of their other ends. They carry requests as links do, and make no member. */
  readonly bypasses = new Map<string, Link>()

  private constructor(readonly records: Records) {}

  static async open(records: Records): Promise<Links> {
    const links = new Links(records)
    for (const [id, record] of await records.list<LinkRecord>('link/')) links.#enter(new Link(id, record))
    for (const [id, profile] of await records.list<Profile>('profile/')) links.get(id)?.setProfile(profile)
    for (const [id, name] of await records.list<string>('blocked/')) links.blocked.set(id, { id, name })
    // An earlier release wrote `true`, which as a number is a time long ago.
    for (const [id, time] of await records.list<number | true>('left/')) links.left.set(id, Number(time))
    return links
  }

  all(): Link[] {
    return [...this.#links.values()]
  }

  get(id: string): Link | undefined {
    return this.#links.get(id)
  }

  /** The link or the bypass by which a request goes to a peer. */
  hop(id: string): Link | undefined {
    return this.#links.get(id) ?? this.bypasses.get(id)
  }

  /** The neighbours of which two copies have been seen. */
  copied(): Link[] {
    return this.all().filter(({ copies }) => copies.twoSince !== undefined)
  }

  /** The neighbour that owns a term. */
  ownerOf(address: string): Link | undefined {
    return this.#owners.matches(address).at(0)
  }

  /** Makes a link, and writes it together with any other records. */
  async add(id: string, record: LinkRecord, alongside: [string, unknown][] = []): Promise<Link> {
    const link = new Link(id, record)
    await this.records.write([[`link/${id}`, recordOf(link)], [`left/${id}`, undefined], ...alongside])
    this.left.delete(id)
    return this.get(id) ?? this.#enter(link)
  }

  /** The link is removed from memory at once, and from the disk when the promise resolves. */
  remove({ id }: Link): Promise<void> {
    this.#links.delete(id)
    this.left.set(id, Date.now())
    this.reindex()
    return this.records.write([
      [`link/${id}`, undefined],
      [`profile/${id}`, undefined],
      [`left/${id}`, this.left.get(id)],
    ])
  }

  async setBlocked(peer: PeerName, isBlocked: boolean): Promise<void> {
    const now = Date.now()
    const left = isBlocked && !this.#links.has(peer.id) ? [[`left/${peer.id}`, now] as const] : []
    await this.records.write([[`blocked/${peer.id}`, isBlocked ? peer.name : undefined], ...left])
    if (left.length > 0) this.left.set(peer.id, now)
    if (isBlocked) this.blocked.set(peer.id, peer)
    else this.blocked.delete(peer.id)
  }

  save(link: Link): Promise<void> {
    return this.#write(link, 'link', recordOf(link))
  }

  saveProfile(link: Link): Promise<void> {
    return this.#write(link, 'profile', link.profile)
  }

  /** Call this when a link's namespaces have changed. */
  reindex(): void {
    this.#owners = new PrefixIndex()
    this.revision++
    for (const link of this.all()) this.#enter(link)
  }

  /** Work that was under way when a link was dropped must not bring it back. */
  async #write(link: Link, kind: string, record: unknown): Promise<void> {
    if (this.get(link.id) === link) await this.records.write([[`${kind}/${link.id}`, record]])
  }

  #enter(link: Link): Link {
    this.#links.set(link.id, link)
    for (const prefix of prefixesOf(link)) this.#owners.add(prefix, link)
    return link
  }
}
