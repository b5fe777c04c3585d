/** A peer as a member of its network: the parts that talk to other peers, wired together. */
import {
  Deadline,
  eachAtOnce,
  InputError,
  messageOf,
  newController,
  OperationError,
  waitAtMost,
  withSignals,
  type Logger,
} from '../../../common/src/index.js'
import {
  BlobCache,
  CACHED_MS,
  Cards,
  CaseRouter,
  Directory,
  FetchServer,
  Grants,
  Invalidations,
  Keys,
  Links,
  Meetings,
  Messenger,
  nameOf,
  NetworkContext,
  OutlineExchange,
  Sealer,
  SearchCache,
  SearchServer,
  serveCopies,
  serveLookups,
  SPREAD_MS,
  writeStatement,
  type Requester,
  type Census,
  type Link,
  type NetworkAccess,
  type NetworkParts,
  type SharedCacheLimit,
  type SharedDirectLimit,
} from '../../../federation/src/index.js'
import type { QueryLimits } from '../../../federation/src/types.js'
import { Guest, Guests, mentions } from '../../../ontology/src/index.js'
import type { Schema } from '../../../somerdfs/src/index.js'
import type { Commit, Store } from '../../../store/src/index.js'
import {
  createNode,
  HELLO_MS,
  TICK_MS,
  trailMark,
  type CallOptions,
  type Node,
  type NodeOptions,
} from '../../../transport/src/index.js'
import type { Identity } from '../folder/identity.js'
import { LINK_UP_MS } from '../limits.js'
import type { BlobStore } from '../mirrors/blob-store.js'
import { Keeper } from '../mirrors/keeper.js'
import { Mirroring } from '../mirrors/mirroring.js'
import { Origin } from '../mirrors/origin.js'
import { Repeater } from '../repeater.js'
import { Shares } from '../sharing/shares.js'
import { Announcer } from './announcer.js'
import { Bypasses } from './bypasses.js'
import { Connector } from './connector.js'
import { Expulsions } from './expulsions.js'
import { Handshake, type HandshakeHooks } from './handshake.js'
import { LinkAdmin } from './link-admin.js'
import { Ownership } from './ownership.js'
import { Tickets, type Ticket } from './tickets.js'

export interface MemberOptions extends NodeOptions {
  /** These two are for a peer that shares its process with many. */
  cacheLimit?: SharedCacheLimit
  directLimit?: SharedDirectLimit
  /** The id of this copy of its folder. */
  copy?: string
  /** Those of the peer's own queries, which hold for other peers' subplans too. */
  limits: QueryLimits
  /** Whether to refuse all that would pass through another peer without a seal, and links to peers that cannot seal. */
  sealedOnly?: boolean
  /** The names or ids of the peers whose expulsions it follows. */
  admins?: readonly string[]
  blobs: BlobStore
}

/** What the parts of a member have stored, read before any of them starts. */
async function readStored(identity: Identity, store: Store): Promise<Stored> {
  return {
    keys: await Keys.of(identity),
    grants: await Grants.stored(store.records),
    chosen: await Shares.stored(store),
    keepers: await Origin.stored(store),
    mirrors: await Keeper.stored(store.records),
  }
}

interface Stored {
  keys: Keys
  grants: Grants['stored']
  chosen: Shares['chosen']
  keepers: Origin['allowed']
  mirrors: Awaited<ReturnType<typeof Keeper.stored>>
}

export class Member implements NetworkAccess {
  readonly messenger: Messenger
  readonly announcer: Announcer
  readonly connector: Connector
  readonly tickets: Tickets
  readonly linkAdmin: LinkAdmin
  readonly ownership: Ownership
  readonly bypasses: Bypasses
  readonly expulsions: Expulsions
  readonly shares: Shares
  readonly grants: Grants
  readonly mirroring: Mirroring
  readonly #parts: NetworkParts
  readonly #fetchServer: FetchServer
  readonly #guests: Guests
  readonly #searchCache: SearchCache
  readonly #stopping = newController()
  #grantsDue = new Deadline(CACHED_MS)
  readonly #ticker: NodeJS.Timeout

  private constructor(
    readonly identity: Identity,
    readonly node: Node,
    readonly directory: Directory,
    store: Store,
    stored: Stored,
    { delay, cacheLimit, directLimit, copy = '', limits, sealedOnly = false, admins = [], blobs }: MemberOptions,
    readonly log: Logger,
  ) {
    const [{ links, cards, meetings }, { records }, { stopping }] = [directory, store, this]
    const addresses = (): string[] => node.addresses
    const sealer = new Sealer(stored.keys, meetings, {
      sealedOnly,
      name: identity.name,
      addresses,
      version: () => directory.version,
    })
    const messenger = (this.messenger = new Messenger(identity.id, links, sealer, {
      addresses,
      dial: (peer, secret, signal) => this.connector.handshake.dialDirectly(peer, secret, signal),
      limit: directLimit,
    }))
    const census = (): Promise<Census> => this.census()
    const invalidations = new Invalidations(messenger)
    const announcer = (this.announcer = new Announcer(directory, messenger, invalidations, log))
    const shares = (this.shares = new Shares(stored.chosen, store, directory, messenger, census, log, stopping))
    const fetchServer = (this.#fetchServer = new FetchServer(store, directory, limits, messenger, (id) =>
      shares.graphsFor(id),
    ))
    const origin = new Origin(stored.keepers, store, directory, messenger, invalidations, stopping)
    const onRemoved = (): Promise<void> => waitAtMost(SPREAD_MS, invalidations.invalidateAll())
    const keeper = new Keeper(stored.mirrors, { messenger, records, blobs, stopping }, onRemoved, log)
    this.mirroring = new Mirroring(origin, keeper, messenger)
    const searchServer = new SearchServer(directory, messenger, invalidations, {
      usage: () => announcer.usage(),
      mirrorOf: (id) => keeper.headOf(id),
    })
    this.#searchCache = new SearchCache(invalidations, cacheLimit)
    const createContext = ({ deadline, signal }: Required<CallOptions>): NetworkContext =>
      this.createContext(deadline, signal)
    const caseRouter = new CaseRouter(
      directory,
      messenger,
      (link) => announcer.isInSyncWith(link),
      (callOptions) => createContext(callOptions).census(),
    )
    this.#parts = {
      ...{ searchServer, caseRouter, blobCache: new BlobCache() },
      outlines: new OutlineExchange(directory, messenger, () => invalidations.revision),
      grants: (this.grants = new Grants(stored.grants, records, messenger)),
      ownBlobs: (id, digests) => keeper.blobs(id, digests, trailMark(identity.id)),
      bypass: (taken, callOptions) => this.bypasses.reach(taken, callOptions),
    }
    this.#guests = new Guests(createContext)
    messenger.serve('mentions', ({ prefixes, uncopied, withoutAsker }, { link, origin }) => {
      const statements = uncopied
        ? directory.uncopiedFor(link).map((why) => ({ why, author: directory.self }))
        : mentions(directory.schema, prefixes).filter(({ author }) => !withoutAsker || author.id !== origin)
      return Promise.resolve({ statements: statements.map(writeStatement) })
    })
    serveLookups(messenger, store)
    serveCopies(messenger)
    cards.onDropped = (by, id) => meetings.noteDropped(by, id)
    this.tickets = new Tickets(store.records)

    const hooks: HandshakeHooks = {
      acceptDirect: (stream, name, secret) => messenger.introductions.accept(stream, name, secret),
      acceptBypass: (stream, hello, welcome) => this.bypasses.accept(stream, hello, welcome),
      sealedOnly,
      cardVersions: () => cards.versions(),
      claims: () => this.ownership.claims(),
      beforeNewClaims: () => this.ownership.scheduleClashCheck(),
      copy,
      copied: ({ name }: Link) => {
        log.warn({ peer: name }, 'two copies of a neighbour have been seen')
        void announcer.changed()
      },
    }
    const handshake = new Handshake(identity, node, links, this.tickets, hooks, delay)
    const bypasses = (this.bypasses = new Bypasses(directory, messenger, announcer, handshake, census, log, stopping))
    this.connector = new Connector(
      handshake,
      {
        handlerFor: (link) => messenger.handlerFor(link),
        up: (link, hello) => {
          bypasses.linkUp(link)
          announcer.up(link, hello)
          void keeper.refresh(link)
        },
        down: (link) => {
          announcer.down(link)
          bypasses.linkDown(link)
        },
        left: (link) =>
          this.linkAdmin
            .drop(link)
            .catch((error: unknown) => log.error({ cause: messageOf(error) }, 'could not drop a link')),
        guest: (stream, guest) => this.#guests.welcome(stream, guest),
      },
      log,
      this.#stopping.signal,
    )
    const ended: LinkAdmin['hooks'] = {
      dropped: (link) => this.mirroring.forget(link),
      blocked: (peer) => shares.withdrawFrom(peer),
    }
    this.linkAdmin = new LinkAdmin(directory, this.connector, announcer, messenger, census, ended, log)
    this.expulsions = new Expulsions(directory, announcer, this.linkAdmin, records, census, admins, log)
    cards.isVital = (id) => links.get(id) !== undefined || this.expulsions.admins().some((each) => each.id === id)
    this.ownership = new Ownership(directory, this.connector, announcer, store.records, census, log)
    const { direct, introductions } = messenger
    const parts = [
      node,
      this.connector,
      direct,
      introductions,
      fetchServer,
      searchServer,
      this.ownership,
      sealer,
      bypasses,
      shares,
      origin,
      keeper,
    ]
    this.#ticker = setInterval(() => {
      for (const part of parts) part.tick()
      if (this.#grantsDue.left === 0) void this.#refreshGrants()
      // A peer in memory has nothing to survive, and a second copy of every meeting would only take room.
      if (copy !== '') meetings.save().catch(() => undefined)
    }, TICK_MS).unref()
  }

  /** Starts listening. Links are dialled by `connect`. */
  static async start(
    identity: Identity,
    store: Store,
    schema: Schema,
    options: MemberOptions,
    log: Logger,
  ): Promise<Member> {
    const [links, cards] = [await Links.open(store.records), await Cards.open(identity, store.records)]
    for (const link of links.all()) schema.copy(nameOf(link), link.profile.mappings)
    const directory = new Directory(
      identity,
      schema,
      links,
      cards,
      await Meetings.open(identity.id, links, store.records),
      store,
    )
    const stored = await readStored(identity, store)
    const member = new Member(identity, await createNode(identity, options), directory, store, stored, options, log)
    try {
      await member.ownership.resume()
      await member.expulsions.resume()
      await member.connector.listen()
    } catch (error) {
      await member.stop()
      throw error
    }
    return member
  }

  get addresses(): string[] {
    return this.node.addresses
  }

  get stopping(): AbortSignal {
    return this.#stopping.signal
  }

  /** Dials every link. Resolves when those that answer promptly have been heard from. */
  async connect(): Promise<void> {
    const dials = eachAtOnce(this.directory.links.all(), 64, (link) => this.connector.connect(link))
    // A crash may have come between a write and its announcement.
    await waitAtMost(
      LINK_UP_MS,
      dials.then(() => this.announcer.changed()).then(() => this.announcer.settled()),
    )
    await waitAtMost(LINK_UP_MS, Promise.all([this.shares.tell(), this.#refreshGrants(), this.expulsions.review()]))
    for (const link of this.directory.links.all()) if (link.channel === undefined) this.bypasses.linkDown(link)
    if (this.expulsions.unresolved().length > 0) this.#findAdmins()
  }

  #refreshGrants(): Promise<void> {
    this.#grantsDue = new Deadline(CACHED_MS)
    return this.grants.refresh(() => this.census(), this.stopping)
  }

  /** An admin that the settings name may join later. */
  #findAdmins(): void {
    const find = (): Promise<boolean> => this.expulsions.review().then(() => this.expulsions.unresolved().length > 0)
    new Repeater(find, TICK_MS, this.log, this.stopping).soon()
  }

  /** Takes in a commit. Gives a promise that other peers have heard of it, if any must. */
  follow(commit: Commit, isRedefined: boolean): Promise<unknown> | undefined {
    const isNews = this.directory.follow(commit) || isRedefined
    this.mirroring.origin.follow(commit)
    const [announced, told] = [isNews ? this.announcer.changed() : undefined, this.shares.follow(commit)]
    return announced && told ? Promise.all([announced, told]) : (announced ?? told)
  }

  census(milliseconds = LINK_UP_MS): Promise<Census> {
    return this.createContext(new Deadline(milliseconds), this.stopping).census()
  }

  join(ticket: Ticket, signal: AbortSignal | undefined): Promise<Link> {
    return this.#call(ticket, signal, async (either) => {
      const link = await this.connector.join(ticket, either)
      await this.exchange(link)
      return link
    })
  }

  /** Shows a ticket without using it. The inviter refuses what it would refuse of a join. */
  visit(ticket: Ticket, signal: AbortSignal | undefined): Promise<Guest> {
    return this.#call(ticket, signal, async (either) => {
      const { stream, peer } = await this.connector.handshake.visit(ticket, either)
      return new Guest(stream, peer)
    })
  }

  async #call<T>(
    ticket: Ticket,
    signal: AbortSignal | undefined,
    call: (signal: AbortSignal) => Promise<T>,
  ): Promise<T> {
    if (ticket.id === this.identity.id) throw new InputError('that ticket is from this very peer: give it to another')
    const blocked = this.directory.links.blocked.get(ticket.id)
    if (blocked !== undefined)
      throw new InputError(`that ticket is from ${blocked.name}, which is blocked: run "somerdfs unblock" first`)
    try {
      return await withSignals([signal, this.stopping], call)
    } catch (error) {
      for (const each of [signal, this.stopping]) each?.throwIfAborted()
      if (error instanceof InputError) throw new InputError(`the inviting peer refused: ${error.message}`)
      throw new OperationError(
        `cannot link to the inviting peer at ${ticket.addresses.join(' or ')}: ${messageOf(error)}`,
      )
    }
  }

  /** Waits until a neighbour and this peer hold each other's mappings. */
  async exchange(link: Link): Promise<void> {
    await waitAtMost(HELLO_MS, this.announcer.exchanged(link))
    if (!this.announcer.isInSyncWith(link)) {
      throw new OperationError(`${link.name} is linked, but went silent; it will get the mappings when it is back`)
    }
  }

  createContext(deadline: Deadline, signal: AbortSignal, requester?: Requester): NetworkContext {
    // Work for another peer gets an empty cache, since blocks may give the two peers different results. So does any
    // work while some peer has two copies, since a cached reformulation does not say which peers it came from.
    const searchCache =
      requester || this.directory.copied().length > 0
        ? new SearchCache(this.#searchCache.invalidations)
        : this.#searchCache
    return new NetworkContext(this.#parts, searchCache, deadline, signal, requester)
  }

  async stop(): Promise<void> {
    const flushing = this.mirroring.origin.flush()
    if (flushing !== undefined) await flushing
    this.#stopping.abort(new OperationError('the peer has stopped'))
    clearInterval(this.#ticker)
    this.#parts.caseRouter.cases.stop()
    this.bypasses.stop()
    this.mirroring.origin.stop()
    this.#guests.stop()
    this.messenger.direct.stop()
    this.connector.stop()
    this.announcer.stop()
    this.directory.summaries.stop()
    await this.node.stop()
    this.#fetchServer.stop()
    await this.announcer.settled()
    await this.directory.meetings.save().catch(() => undefined)
  }
}
