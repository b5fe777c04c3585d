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
  Cards,
  CaseRouter,
  Directory,
  FetchServer,
  Invalidations,
  Links,
  Messenger,
  nameOf,
  NetworkContext,
  SearchCache,
  SearchServer,
  serveLookups,
  writeStatement,
  type Requester,
  type Census,
  type Link,
  type NetworkAccess,
  type SharedCacheLimit,
  type SharedDirectLimit,
} from '../../../federation/src/index.js'
import type { QueryLimits } from '../../../federation/src/types.js'
import { Guest, Guests, mentions } from '../../../ontology/src/index.js'
import type { Schema } from '../../../somerdfs/src/index.js'
import type { Store } from '../../../store/src/index.js'
import {
  createNode,
  HELLO_MS,
  TICK_MS,
  type CallOptions,
  type Node,
  type NodeOptions,
} from '../../../transport/src/index.js'
import type { Identity } from '../folder/identity.js'
import { LINK_UP_MS } from '../limits.js'
import { Announcer } from './announcer.js'
import { Connector } from './connector.js'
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
}

export class Member implements NetworkAccess {
  readonly messenger: Messenger
  readonly announcer: Announcer
  readonly connector: Connector
  readonly tickets: Tickets
  readonly linkAdmin: LinkAdmin
  readonly ownership: Ownership
  readonly #searchServer: SearchServer
  readonly #fetchServer: FetchServer
  readonly #caseRouter: CaseRouter
  readonly #guests: Guests
  readonly #searchCache: SearchCache
  readonly #stopping = newController()
  readonly #ticker: NodeJS.Timeout

  private constructor(
    readonly identity: Identity,
    readonly node: Node,
    readonly directory: Directory,
    store: Store,
    { delay, cacheLimit, directLimit, copy = '', limits }: MemberOptions,
    log: Logger,
  ) {
    const { links, cards } = directory
    const messenger = (this.messenger = new Messenger(identity.id, links, {
      addresses: () => node.addresses,
      dial: (peer, secret, signal) => this.connector.handshake.dialDirectly(peer, secret, signal),
      limit: directLimit,
    }))
    const invalidations = new Invalidations(messenger)
    const announcer = (this.announcer = new Announcer(directory, messenger, invalidations, log))
    const fetchServer = (this.#fetchServer = new FetchServer(store, directory, limits, messenger))
    this.#searchServer = new SearchServer(directory, messenger, invalidations, () => announcer.usage())
    this.#searchCache = new SearchCache(invalidations, cacheLimit)
    const createContext = ({ deadline, signal }: Required<CallOptions>): NetworkContext =>
      this.createContext(deadline, signal)
    this.#caseRouter = new CaseRouter(
      directory,
      messenger,
      (link) => announcer.isInSyncWith(link),
      (callOptions) => createContext(callOptions).census(),
    )
    this.#guests = new Guests(createContext)
    messenger.serve('mentions', ({ prefixes, uncopied, withoutAsker }, { link, origin }) => {
      const statements = uncopied
        ? directory.uncopiedFor(link).map((why) => ({ why, author: directory.self }))
        : mentions(directory.schema, prefixes).filter(({ author }) => !withoutAsker || author.id !== origin)
      return Promise.resolve({ statements: statements.map(writeStatement) })
    })
    serveLookups(messenger, store)
    this.tickets = new Tickets(store.records)

    const hooks: HandshakeHooks = {
      acceptDirect: (stream, name, secret) => messenger.introductions.accept(stream, name, secret),
      cardVersions: () => cards.versions(),
      claims: () => this.ownership.claims(),
      beforeNewClaims: () => this.ownership.scheduleClashCheck(),
      copy,
      copied: ({ name }: Link) => {
        log.warn({ peer: name }, 'two copies of a neighbour have been seen')
        void announcer.changed()
      },
    }
    this.connector = new Connector(
      new Handshake(identity, node, links, this.tickets, hooks, delay),
      {
        handlerFor: (link) => messenger.handlerFor(link),
        up: (link, hello) => announcer.up(link, hello),
        down: (link) => announcer.down(link),
        left: (link) =>
          this.linkAdmin
            .drop(link)
            .catch((error: unknown) => log.error({ cause: messageOf(error) }, 'could not drop a link')),
        guest: (stream, guest) => this.#guests.welcome(stream, guest),
      },
      log,
      this.#stopping.signal,
    )
    const census = (): Promise<Census> => this.createContext(new Deadline(LINK_UP_MS), this.stopping).census()
    this.linkAdmin = new LinkAdmin(directory, this.connector, announcer, messenger, census, log)
    this.ownership = new Ownership(directory, this.connector, announcer, store.records, census, log)
    const { direct, introductions } = messenger
    const parts = [node, this.connector, direct, introductions, fetchServer, this.#searchServer, this.ownership]
    this.#ticker = setInterval(() => {
      for (const part of parts) part.tick()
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
    const node = await createNode(identity, options)
    const member = new Member(identity, node, new Directory(identity, schema, links, cards, store), store, options, log)
    try {
      await member.ownership.resume()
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
    return new NetworkContext(this.#searchServer, this.#caseRouter, searchCache, deadline, signal, requester)
  }

  async stop(): Promise<void> {
    this.#stopping.abort(new OperationError('the peer has stopped'))
    clearInterval(this.#ticker)
    this.#caseRouter.cases.stop()
    this.#guests.stop()
    this.messenger.direct.stop()
    this.connector.stop()
    this.announcer.stop()
    this.directory.summaries.stop()
    await this.node.stop()
    this.#fetchServer.stop()
    await this.announcer.settled()
  }
}
