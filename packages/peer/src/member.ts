/** A peer as a member of its network: the parts that talk to other peers, wired together. */
import {
  Deadline,
  eachAtOnce,
  follow,
  InputError,
  messageOf,
  newController,
  OperationError,
  waitAtMost,
} from '../../common/src/index.js'
import type { Schema } from '../../somerdfs/src/index.js'
import type { Store } from '../../store/src/index.js'
import { Announcer } from './announcer.js'
import { Cards } from './cards.js'
import { Casework } from './casework.js'
import type { Census } from './census.js'
import type { Patience } from './channel.js'
import { Connector } from './connector.js'
import { Directory } from './directory.js'
import { Guest, Guests } from './guests.js'
import { Handshake } from './handshake.js'
import type { Identity } from './identity.js'
import { createMemoryNode } from './in-memory.js'
import { Inquiry, type Behalf } from './inquiry.js'
import { GREETING_MS, HELLO_MS, TICK_MS } from './limits.js'
import { Links, type Link } from './links.js'
import type { Logger } from './log.js'
import { serveLookups } from './lookups.js'
import { Memory, type SharedRoom } from './memory.js'
import { Messenger } from './messenger.js'
import { nameOf } from './namespaces.js'
import { Ownership } from './ownership.js'
import { Parting } from './parting.js'
import { Solicitations } from './solicitations.js'
import { writeStatement } from './statements.js'
import { Supplier } from './supplier.js'
import { Tickets, type Ticket } from './tickets.js'
import type { Node, NodeOptions } from './transport.js'
import { Watchers } from './watchers.js'
import { mentions } from './witnesses.js'

export interface MemberOptions extends NodeOptions {
  /** For a peer that shares its process with many. */
  room?: SharedRoom
  /** The id of this copy of its folder. */
  copy?: string
}

export class Member {
  readonly messenger: Messenger
  readonly announcer: Announcer
  readonly connector: Connector
  readonly tickets: Tickets
  readonly parting: Parting
  readonly ownership: Ownership
  readonly #solicitations: Solicitations
  readonly #casework: Casework
  readonly #guests: Guests
  readonly #memory: Memory
  readonly #stopping = newController()
  readonly #ticker: NodeJS.Timeout

  private constructor(
    readonly identity: Identity,
    readonly node: Node,
    readonly directory: Directory,
    store: Store,
    { delay, room, copy = '' }: MemberOptions,
    log: Logger,
  ) {
    const { links, cards } = directory
    const messenger = (this.messenger = new Messenger(identity.id, links))
    const watchers = new Watchers(messenger)
    const announcer = (this.announcer = new Announcer(directory, messenger, watchers, log))
    const supplier = new Supplier(store, messenger)
    this.#solicitations = new Solicitations(directory, messenger, watchers, () => announcer.usage())
    this.#memory = new Memory(watchers, room)
    const inquire = ({ deadline, signal }: Required<Patience>): Inquiry => this.inquire(deadline, signal)
    this.#casework = new Casework(
      directory,
      messenger,
      (link) => announcer.isLevelWith(link),
      (patience) => inquire(patience).census(),
    )
    this.#guests = new Guests(inquire)
    messenger.serve('mentions', ({ prefixes, uncopied, withoutAsker }, { link, origin }) => {
      const statements = uncopied
        ? directory.uncopiedFor(link).map((why) => ({ why, author: directory.self }))
        : mentions(directory.schema, prefixes).filter(({ author }) => !withoutAsker || author.id !== origin)
      return Promise.resolve({ statements: statements.map(writeStatement) })
    })
    serveLookups(messenger, store)
    this.tickets = new Tickets(store.records)

    const surroundings = {
      cardVersions: () => cards.versions(),
      claims: () => this.ownership.claims(),
      growing: () => this.ownership.lookAgain(),
      copy,
      copied: ({ name }: Link) => {
        log.warn({ peer: name }, 'two copies of a neighbour have been seen')
        void announcer.changed()
      },
    }
    this.connector = new Connector(
      new Handshake(identity, node, links, this.tickets, surroundings, delay),
      {
        handlerFor: (link) => messenger.handlerFor(link),
        up: (link, hello) => announcer.up(link, hello),
        down: (link) => announcer.down(link),
        left: (link) =>
          this.parting
            .drop(link)
            .catch((error: unknown) => log.error({ cause: messageOf(error) }, 'could not drop a link')),
        guest: (line, guest) => this.#guests.welcome(line, guest),
      },
      log,
      this.#stopping.signal,
    )
    const census = (): Promise<Census> => this.inquire(new Deadline(GREETING_MS), this.stopping).census()
    this.parting = new Parting(directory, this.connector, announcer, messenger, census, log)
    this.ownership = new Ownership(directory, this.connector, announcer, store.records, census, log)
    this.#ticker = setInterval(() => {
      for (const part of [node, this.connector, supplier, this.#solicitations, this.ownership]) part.tick()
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
    const createNode = options.transport === 'tcp' ? (await import('./tcp.js')).createTcpNode : createMemoryNode
    const node = await createNode(identity, options)
    const member = new Member(identity, node, new Directory(identity, schema, links, cards), store, options, log)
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
      GREETING_MS,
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
      const { line, peer } = await this.connector.handshake.visit(ticket, either)
      return new Guest(line, peer)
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
    const controller = newController()
    const unfollows = [follow(controller, signal), follow(controller, this.stopping)]
    try {
      return await call(controller.signal)
    } catch (error) {
      controller.signal.throwIfAborted()
      if (error instanceof InputError) throw new InputError(`the inviting peer refused: ${error.message}`)
      throw new OperationError(
        `cannot link to the inviting peer at ${ticket.addresses.join(' or ')}: ${messageOf(error)}`,
      )
    } finally {
      for (const unfollow of unfollows) unfollow()
    }
  }

  /** Waits until a neighbour and this peer hold each other's mappings. */
  async exchange(link: Link): Promise<void> {
    await waitAtMost(HELLO_MS, this.announcer.exchanged(link))
    if (!this.announcer.isLevelWith(link)) {
      throw new OperationError(`${link.name} is linked, but went silent; it will get the mappings when it is back`)
    }
  }

  inquire(deadline: Deadline, signal: AbortSignal, behalf?: Behalf): Inquiry {
    // Another peer may be shown less than we are, so neither takes what was learnt for the other.
    // And a kept reformulation does not say which peers it came from, which matters while one of them has two copies.
    const memory = behalf || this.directory.copied().length > 0 ? new Memory(this.#memory.watchers) : this.#memory
    return new Inquiry(this.#solicitations, this.#casework, memory, deadline, signal, behalf)
  }

  async stop(): Promise<void> {
    this.#stopping.abort(new OperationError('the peer has stopped'))
    clearInterval(this.#ticker)
    this.#casework.cases.stop()
    this.#guests.stop()
    this.connector.stop()
    this.announcer.stop()
    await this.node.stop()
    await this.announcer.settled()
  }
}
