/**
 * The handshake that makes a link, and that reopens it after each disconnection.
 *
 * A member is a peer that has a link, and a link is bound to the peer id that Noise authenticates. Any other caller gets
 * one fixed refusal, unless it shows a ticket, has been introduced along the links, or asks for a bypass
 * to a peer that it has met.
 */
import { randomUUID } from 'node:crypto'
import { Deadline, follow, InputError, Mutex, printable } from '../../../common/src/index.js'
import {
  checkClaim,
  findClash,
  sameNamespaces,
  type Claim,
  type Copies,
  type Greeted,
  type Link,
  type LinkRecord,
  type Links,
} from '../../../federation/src/index.js'
import { wire, type Incoming, type Outgoing } from '../../../proto/src/index.js'
import { checkAddress, HELLO_MS, MessageStream, type Node, type NodeOptions } from '../../../transport/src/index.js'
import { afterConnectionTo, withSecondCopySeen } from '../folder/copies.js'
import type { Identity } from '../folder/identity.js'
import { DIAL_MS, MAX_HELLO_ITEMS, SECOND_COPY_MS } from '../limits.js'
import type { Ticket, Tickets } from './tickets.js'

export type Hello = Incoming<'hello'>

type Address = Pick<Link, 'id' | 'addresses'>

export interface OpenedLink {
  link: Link
  stream: MessageStream
  hello: Hello
}

/** Puts a connection to use. It is called before the link's next handshake can begin. */
type Adopt = (meeting: OpenedLink) => void

/** A guest's connection, which makes no link. */
export interface Call {
  stream: MessageStream
  peer: Claim
}

/** The other peer was reached, and said no. */
export class Refused extends InputError {}
/** It said that it has dropped the link. */
export class Left extends Refused {}
/** The caller is a second copy of a connected neighbour. If the two took turns, each would hide the other's data. */
export class SecondCopy extends Refused {}

const INVALID_TICKET = 'the ticket is not valid there: it has been used, has expired, or was never issued'

export interface HandshakeHooks {
  cardVersions(): Record<string, number>
  /** Every owner of a namespace in this peer's network. */
  claims(): Promise<Claim[]>
  /** Called before a link is made that brings new claims into the network. */
  beforeNewClaims(): Promise<void>
  /** Called when a second copy of a neighbour is first seen. */
  copied(link: Link): void
  /** Takes on a direct connection, if its caller was introduced with this secret. Returns whether it did. */
  acceptDirect(stream: MessageStream, name: string, secret: Uint8Array): boolean
  /** Takes on a bypass, if its caller may have one, and then calls `welcome` first. Returns whether it did. */
  acceptBypass(stream: MessageStream, hello: Hello, welcome: () => void): boolean
  /** Whether to refuse a link to a peer of a release that seals nothing. */
  sealedOnly: boolean
  /** The id of this peer's own copy. */
  copy: string
}

export class Handshake {
  readonly run = randomUUID()
  /** So that two joins cannot share one use of a ticket, or each miss the other's claim. */
  readonly #admitting = new Mutex()

  constructor(
    readonly identity: Identity,
    readonly node: Node,
    readonly links: Links,
    readonly tickets: Tickets,
    readonly hooks: HandshakeHooks,
    readonly delay: NodeOptions['delay'],
  ) {}

  /** Dials a neighbour, and says nothing to it if the link has come up in the meantime. */
  async dial(link: Link, signal: AbortSignal, adopt: Adopt): Promise<void> {
    const stream = await this.#connect(link, signal)
    await this.#within(stream, signal, () =>
      link.handshakeLock.run(async () => {
        if (link.channel !== undefined) {
          stream.abort()
          return
        }
        const hello = await this.#sendHello(stream, {})
        if (this.links.get(link.id) !== link) throw new Refused('the link has been dropped')
        await this.#refresh(link, hello, [])
        adopt({ link, stream, hello })
      }),
    )
  }

  /** Dials a peer that is to become a neighbour. */
  join(ticket: Ticket, signal: AbortSignal): Promise<OpenedLink> {
    return this.#presentTicket(ticket, false, signal, async (stream, hello) => {
      const known = this.links.get(stream.remoteId)
      if (known === undefined) await this.hooks.beforeNewClaims()
      const link = known ?? (await this.links.add(stream.remoteId, recordOf(hello, ticket)))
      await this.#refresh(link, hello, ticket.addresses)
      return { link, stream, hello }
    })
  }

  /** Dials an inviter as its guest. */
  visit(ticket: Ticket, signal: AbortSignal): Promise<Call> {
    return this.#presentTicket(ticket, true, signal, (stream, hello) => Promise.resolve(callOf(stream, hello)))
  }

  /** Dials a member that is no neighbour, to which this peer has been introduced. */
  async dialDirectly(peer: Address, secret: Uint8Array, signal: AbortSignal): Promise<Greeted> {
    peer.addresses.forEach(checkAddress)
    const stream = await this.#connect(peer, signal)
    return this.#within(stream, signal, async () => {
      const { name } = await this.#greet(stream, { introduced: { secret, name: this.identity.name } })
      return { stream, peer: { id: peer.id, name } }
    })
  }

  /** Dials a member that this peer has met, and that the links no longer lead to. */
  async dialBypass(peer: Address, signal: AbortSignal): Promise<{ stream: MessageStream; hello: Hello }> {
    peer.addresses.forEach(checkAddress)
    const stream = await this.#connect(peer, signal)
    const greeting = { bypass: {}, cards: this.hooks.cardVersions() }
    return this.#within(stream, signal, async () => ({ stream, hello: await this.#greet(stream, greeting) }))
  }

  async #presentTicket<T>(
    ticket: Ticket,
    guest: boolean,
    signal: AbortSignal,
    meet: (stream: MessageStream, hello: Hello) => Promise<T>,
  ): Promise<T> {
    const owners = await this.hooks.claims()
    const claims = owners.map(({ id, name, namespaces }) => ({ id, name, namespaces: [...namespaces] }))
    const secret = Buffer.from(ticket.secret, 'base64url')
    const stream = await this.#connect(ticket, signal)
    return this.#within(stream, signal, async () =>
      meet(stream, await this.#sendHello(stream, { secret, guest, joining: true, claims })),
    )
  }

  async #sendHello(stream: MessageStream, besides: Outgoing<'hello'>): Promise<Hello> {
    const hello = await this.#greet(stream, { ...this.#hello(), ...besides })
    this.#checkSeals(hello)
    return hello
  }

  #checkSeals({ name, seals }: Hello): void {
    if (this.hooks.sealedOnly && !seals)
      throw new Refused(`${this.identity.name} is sealed-only, and ${name} runs a release that seals nothing`)
  }

  async #greet(stream: MessageStream, ours: Outgoing<'hello'>): Promise<Hello> {
    stream.send(wire.hello.encode(ours))
    const { hello, refusal, left } = wire.welcome.decode(await stream.receive())
    if (hello === null) throw new (left ? Left : Refused)(printable(refusal.slice(0, 1_000)))
    check(hello)
    return hello
  }

  /** Answers a peer that dialled us. Resolves to the call if it is a guest's. */
  answer(stream: MessageStream, signal: AbortSignal, adopt: Adopt): Promise<Call | undefined> {
    return this.#within(stream, signal, async () => {
      const hello = wire.hello.decode(await stream.receive())
      try {
        if (hello.introduced !== null) {
          this.#welcomeDirectly(stream, hello.introduced)
          return undefined
        }
        if (hello.bypass !== null) {
          const ours = { name: this.identity.name, cards: this.hooks.cardVersions() }
          if (!this.hooks.acceptBypass(stream, hello, () => stream.send(wire.welcome.encode({ hello: ours }))))
            throw new Refused(INVALID_TICKET)
          return undefined
        }
        if (!hello.joining && this.links.left.has(stream.remoteId)) throw new Left('it has dropped the link')
        if (this.links.blocked.has(stream.remoteId)) throw new Refused(INVALID_TICKET)
        if (hello.guest) {
          if (this.links.get(stream.remoteId) === undefined) await this.#checkAdmission(stream.remoteId, hello)
          check(hello)
          stream.send(wire.welcome.encode({ hello: { ...this.#hello(), cards: {}, guest: true } }))
          return callOf(stream, hello)
        }
        const link =
          this.links.get(stream.remoteId) ?? (await this.#admitting.run(() => this.#admit(stream.remoteId, hello)))
        const welcome = (): Promise<void> => this.#welcome({ link, stream, hello }, adopt)
        // When both ends dial at once, the peer with the lesser id finishes its own handshake first. Otherwise the
        // losing connection could come up, and be closed during a query. If both ends waited, they would deadlock.
        await (this.identity.id < link.id ? link.handshakeLock.run(welcome) : welcome())
        return undefined
      } catch (error) {
        if (error instanceof InputError)
          stream.send(wire.welcome.encode({ refusal: error.message, left: error instanceof Left }))
        await stream.finish()
        throw error
      }
    })
  }

  #welcomeDirectly(stream: MessageStream, { name, secret }: NonNullable<Hello['introduced']>): void {
    if (
      this.links.blocked.has(stream.remoteId) ||
      !this.hooks.acceptDirect(stream, printable(name.slice(0, 100)), secret)
    )
      throw new Refused(INVALID_TICKET)
    stream.send(wire.welcome.encode({ hello: { name: this.identity.name } }))
  }

  async #welcome({ link, stream, hello }: OpenedLink, adopt: Adopt): Promise<void> {
    check(hello)
    this.#checkSeals(hello)
    if (link.run !== hello.run && (await isAlive(link))) {
      await this.#noteCopies(link, withSecondCopySeen(link.copies))
      throw new SecondCopy(`another copy of ${link.name} is running, and is connected to ${this.identity.name}`)
    }
    await this.#refresh(link, hello, [])
    stream.send(wire.welcome.encode({ hello: this.#hello() }))
    adopt({ link, stream, hello })
  }

  async #admit(id: string, hello: Hello): Promise<Link> {
    const use = await this.#checkAdmission(id, hello)
    await this.hooks.beforeNewClaims()
    return this.links.add(id, recordOf(hello, { addresses: [] }), use)
  }

  /** Throws unless the peer may join. Returns the records to write if it does. */
  async #checkAdmission(id: string, hello: Hello): Promise<[string, unknown][]> {
    const use = await this.tickets.redeem(hello.secret)
    if (use === undefined && !this.identity.open) throw new Refused(INVALID_TICKET)
    check(hello)
    this.#checkSeals(hello)
    const newcomers = [{ id, name: hello.name, namespaces: hello.namespaces }, ...hello.claims]
    const clash = findClash(await this.hooks.claims(), newcomers)
    if (clash !== undefined) throw new Refused(clash.message)
    return use ? [use] : []
  }

  /** A neighbour may change its name and addresses, give up a namespace, and claim one that is free. */
  async #refresh(link: Link, hello: Hello, dialled: readonly string[]): Promise<void> {
    const { name, namespaces } = hello
    const claimed = namespaces.filter((namespace) => !link.namespaces.includes(namespace))
    const clash =
      claimed.length > 0 && findClash(await this.hooks.claims(), [{ id: link.id, name, namespaces: claimed }])
    if (clash) throw new Refused(clash.message)
    await this.#noteCopies(link, afterConnectionTo(link.copies, hello.copy))
    const addresses = hello.addresses.length > 0 ? [...new Set([...dialled, ...hello.addresses])] : link.addresses
    const ownsTheSame = sameNamespaces(link.namespaces, namespaces)
    const isSame = link.name === name && link.seals === hello.seals && addresses.join() === link.addresses.join()
    if (ownsTheSame && isSame) return
    link.seals = hello.seals
    link.name = name
    link.namespaces = namespaces
    if (!ownsTheSame) this.links.reindex()
    link.addresses = addresses
    // A peer whose disk is full must still be able to link, and the next Hello repeats all of this.
    await this.links.save(link).catch(() => undefined)
  }

  async #noteCopies(link: Link, copies: Copies): Promise<void> {
    const before = link.copies
    if (copies === before) return
    link.copies = copies
    if (copies.twoSince !== before.twoSince) this.hooks.copied(link)
    await this.links.save(link).catch(() => undefined)
  }

  #hello(): Outgoing<'hello'> {
    const { name, namespaces } = this.identity
    const cards = this.hooks.cardVersions()
    return {
      name,
      namespaces: [...namespaces],
      addresses: this.node.addresses,
      run: this.run,
      cards,
      copy: this.hooks.copy,
      seals: true,
    }
  }

  async #connect({ id, addresses }: Address, outer: AbortSignal): Promise<MessageStream> {
    if (addresses.length === 0) throw new Error('it has no address, and must dial us')
    const controller = new AbortController()
    const unfollow = follow(controller, outer)
    const timer = setTimeout(() => controller.abort(new Error('it did not answer')), DIAL_MS)
    const { signal } = controller
    try {
      return new MessageStream(await this.node.dial(id, addresses, signal), this.delay)
    } catch (error) {
      throw signal.aborted ? new Error('it did not answer', { cause: error }) : error
    } finally {
      clearTimeout(timer)
      unfollow()
    }
  }

  /** Closes the stream if `exchange` fails, takes too long or is cancelled. */
  async #within<T>(stream: MessageStream, signal: AbortSignal, exchange: () => Promise<T>): Promise<T> {
    const abort = (): void => stream.abort()
    const timer = setTimeout(abort, HELLO_MS)
    signal.addEventListener('abort', abort)
    try {
      signal.throwIfAborted()
      return await exchange()
    } catch (error) {
      abort()
      throw error
    } finally {
      clearTimeout(timer)
      signal.removeEventListener('abort', abort)
    }
  }
}

/** Pings the channel, since one to a neighbour that has restarted may still look open. */
const isAlive = async ({ channel }: Link): Promise<boolean> =>
  (await channel
    ?.call({ method: 'ping', body: new Uint8Array() }, { deadline: new Deadline(SECOND_COPY_MS) })
    .catch(() => undefined)) !== undefined

function check(hello: Hello): void {
  if (hello.namespaces.length + hello.addresses.length > MAX_HELLO_ITEMS)
    throw new Refused('the greeting lists too much')
  checkClaim(hello)
  hello.addresses.forEach(checkAddress)
}

const callOf = (stream: MessageStream, { name, namespaces }: Hello): Call => ({
  stream,
  peer: { id: stream.remoteId, name, namespaces },
})

const recordOf = ({ name, namespaces }: Hello, { addresses }: Pick<Link, 'addresses'>): LinkRecord => ({
  name,
  namespaces,
  addresses,
})
