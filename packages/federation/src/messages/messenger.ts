/** Typed requests to neighbours, and through them to any peer whose route is known, directly where that pays. */
import { Deadline } from '../../../common/src/index.js'
import type { PeerName } from '../../../deca/src/index.js'
import { Malformed, wire, type Codec, type Incoming, type Outgoing } from '../../../proto/src/index.js'
import {
  Failure,
  trailMark,
  type CallOptions,
  type Handler,
  type Request,
  type WithTrail,
} from '../../../transport/src/index.js'
import type { DirectConnection } from '../direct/direct-connection.js'
import { DirectPool, type DirectDial, type SharedDirectLimit } from '../direct/direct-pool.js'
import { Introductions, type Arrival } from '../direct/introductions.js'
import type { Link, Links } from '../directory/links.js'
import { nameOf } from '../directory/namespaces.js'
import { MAX_ROUTE_LENGTH, MAX_SEARCH_NAME, PUSH_MS } from '../limits.js'
import { isSealed } from '../sealing/keys.js'
import { CARRIER, type Plain, type Sealer } from '../sealing/sealer.js'

/** The message that each method takes, and the one that it returns. */
const METHODS = {
  ping: ['empty', 'empty'],
  leave: ['empty', 'empty'],
  introduce: ['introduce', 'empty'],
  locate: ['empty', 'located'],
  announce: ['announce', 'empty'],
  invalidate: ['invalidate', 'empty'],
  ask: ['ask', 'echo'],
  census: ['census', 'echo'],
  fetch: ['fetch', 'page'],
  bundle: ['bundle', 'bundled'],
  lookup: ['lookup', 'lookedUp'],
  solve: ['solve', 'solved'],
  mentions: ['mentions', 'statements'],
  uncopied: ['uncopied', 'empty'],
  check: ['check', 'checked'],
  copies: ['copies', 'signedMappings'],
  outline: ['wantedOutline', 'outlined'],
  grant: ['grant', 'empty'],
  regrant: ['empty', 'empty'],
  mirror: ['empty', 'mirrorOffer'],
  mirrorStale: ['empty', 'empty'],
  blobs: ['wantedBlobs', 'blobs'],
} as const
export type Method = keyof typeof METHODS
type Takes<M extends Method> = (typeof METHODS)[M][0]
type Returns<M extends Method> = (typeof METHODS)[M][1]

/** The methods that may go by a direct connection. They only read, so they can be sent again if it breaks. */
const DIRECT: readonly string[] = ['fetch', 'lookup', 'mentions', 'check', 'copies', 'outline', 'blobs']
/** The methods that may be relayed without a seal, to or from a peer of an earlier release. */
const RELAYED: readonly string[] = ['fetch', 'lookup', 'solve', 'mentions', 'check', 'introduce', 'locate']
/** The methods that may be relayed under seal. The others act on the link that they arrive by. */
const SEALED: readonly string[] = [...DIRECT, 'solve', 'locate', 'ping', 'grant', 'regrant']

/** A request for the next page moves a cursor. If it was served and is sent again, a page is skipped. */
const isRepeatable = (message: object): boolean => !('cursor' in message && Boolean(message.cursor))

export interface RequestOptions extends CallOptions, WithTrail {
  /** Is told the route that the request takes, which is the last peer alone if it goes directly. And again if it is resent. */
  onRoute?: (route: readonly string[]) => void
  /** Whether it must fail, rather than pass through another peer without a seal. */
  isConfidential?: boolean
}

/** What direct connections need of the transport. */
export interface DirectOptions {
  addresses(): string[]
  dial: DirectDial
  limit?: SharedDirectLimit
}

export interface Caller extends Required<CallOptions & WithTrail> {
  /** The link that the request came by, or that the introduction of its direct connection did. */
  link: Link
  /** The id of the peer that made the request: the link's, unless it was relayed or came directly. */
  origin: string
  /** Whether Noise or a seal has proved that id. Otherwise a relay has only said so. */
  isProved: boolean
}

type Service<M extends Method> = (request: Incoming<Takes<M>>, caller: Caller) => Promise<Outgoing<Returns<M>>>
type EncodedService = (body: Uint8Array, caller: Caller) => Promise<Uint8Array>
type Routed = Request & { route: readonly string[] }

const codecOf = (name: keyof typeof wire): Codec<object> => wire[name]

export class Messenger {
  /** Sees each request that this peer sends, its own or relayed. For counting. */
  onRequest: (to: PeerName, request: Request) => void = () => undefined
  /** The requests that this peer has sent and the replies to them, but for pings and introductions, and the bytes of their bodies. */
  readonly traffic = { messages: 0, bytes: 0 }
  readonly direct: DirectPool
  readonly introductions = new Introductions((arrival) => this.#directHandlerFor(arrival))
  readonly #services = new Map<string, EncodedService>()

  constructor(
    readonly selfId: string,
    readonly links: Links,
    readonly sealer: Sealer,
    direct: DirectOptions,
  ) {
    this.direct = new DirectPool(
      (route, method, body, callOptions) => this.#send({ method, body, route }, callOptions),
      direct.dial,
      direct.limit,
    )
    this.serve('ping', () => Promise.resolve({}))
    this.serve('locate', () => Promise.resolve({ addresses: direct.addresses() }))
    this.serve('introduce', async ({ secret }, { link, origin, trail, signal }) => {
      await this.introductions.receive(secret, { link, origin, trail }, signal)
      return {}
    })
  }

  serve<M extends Method>(method: M, service: Service<M>): void {
    const [takes, returns] = METHODS[method].map(codecOf)
    this.#services.set(method, async (body, caller) => {
      const request = takes.decode(body)
      // The name of a search is kept in memory, so its length is bounded.
      if ('search' in request && String(request.search).length > MAX_SEARCH_NAME)
        throw new Malformed('a request is malformed')
      return returns.encode(await service(request as Incoming<Takes<M>>, caller))
    })
  }

  /**
   * Asks the last peer of `route`, which starts at a neighbour. The reply comes back still encoded.
   *
   * If there is a direct connection to that peer, the request goes by it, and along the route if the connection breaks.
   * Only a request for a next page then fails instead, as "down", just as when a link breaks.
   */
  request<M extends Method>(
    route: readonly string[],
    method: M,
    message: Outgoing<Takes<M>>,
    options: RequestOptions,
  ): Promise<Uint8Array> {
    const body = codecOf(METHODS[method][0]).encode(message)
    const request = { method, body, route }
    // Work for another peer keeps to the links, where each relay can refuse it if it has blocked that peer.
    if (route.length < 2 || !DIRECT.includes(method) || options.trail) {
      options.onRoute?.(route)
      return this.#send(request, options)
    }
    const connection = this.direct.to(route[route.length - 1])
    return connection === undefined
      ? this.#askByLinks(request, options)
      : this.#askDirectly(connection, request, isRepeatable(message), options)
  }

  /** Sends a request of this peer's own along the links. If it passes through another peer, it is sealed. */
  #send({ method, body, route }: Routed, options: RequestOptions): Promise<Uint8Array> {
    // These two are no part of any query's work, and happen in the background.
    const isCounted = method !== 'introduce' && method !== 'locate'
    if (route.length < 2) return this.#forward({ method, body, route }, options, isCounted)
    const send = (sent: Plain): Promise<Uint8Array> =>
      this.#forward({ ...sent, route, origin: this.selfId }, options, isCounted)
    // Relays must know an introduction for what it is. Its secret is of no use to any peer but its origin.
    if (method === 'introduce') return send({ method, body })
    const sealing = { isRepeatable: method !== 'solve', isConfidential: options.isConfidential ?? false }
    return this.sealer.request(route[route.length - 1], { method, body }, sealing, send)
  }

  async #askByLinks(request: Routed, options: RequestOptions): Promise<Uint8Array> {
    options.onRoute?.(request.route)
    const reply = await this.#send(request, options)
    this.direct.noteRelayed(request.route, request.body.length + reply.length, options.signal)
    return reply
  }

  async #askDirectly(
    connection: DirectConnection,
    request: Routed,
    mayRepeat: boolean,
    options: RequestOptions,
  ): Promise<Uint8Array> {
    const { peer } = connection.channel
    const direct = { method: request.method, body: request.body, route: [] }
    options.onRoute?.([peer.id])
    this.onRequest(peer, direct)
    this.#count(direct.body)
    try {
      return this.#count(await connection.call(direct, options))
    } catch (error) {
      if (connection.isOpen || !mayRepeat || !(error instanceof Failure && error.code === 'down')) throw error
      return this.#askByLinks(request, options)
    }
  }

  /** Sends a message that the neighbour must not miss. If it fails, the connection is closed, and resyncs on redial. */
  async push<M extends 'announce' | 'invalidate'>(
    link: Link,
    method: M,
    message: Outgoing<Takes<M>>,
  ): Promise<boolean> {
    const { channel } = link
    try {
      await this.request([link.id], method, message, { deadline: new Deadline(PUSH_MS) })
      return true
    } catch (error) {
      channel?.close(`it could not be told of a change: ${Failure.of(error).message}`)
      return false
    }
  }

  /** Call this when a peer has been blocked. It ends the direct connections that the block forbids. */
  enforceBlocks(): void {
    for (const id of this.links.blocked.keys()) this.direct.close(id)
    this.introductions.endWhere((trail) => this.#isBlocked(trail))
  }

  handlerFor(link: Link): Handler {
    return async (request, callOptions) => {
      const { method, body, route, origin } = request
      const [isRelayed, { deadline }] = [route.length > 0 || origin !== link.id, callOptions]
      // What comes by a bypass counts as having come the way by which its ends met.
      const trail = callOptions.trail + (link.way ?? '')
      const isAllowed = (!isRelayed || RELAYED.includes(method)) && route.length <= MAX_ROUTE_LENGTH
      const service = this.#serviceFor(method, isAllowed, trail)
      const work = (signal: AbortSignal): Promise<Uint8Array> => {
        if (route.length > 0) return this.#forward(request, { deadline, signal, trail }, method !== 'introduce')
        const caller = { deadline, signal, trail, link, origin, isProved: !isRelayed }
        if (method === CARRIER && isSealed(body)) return this.#serveSealed(body, caller)
        if (isRelayed && method !== 'introduce' && !this.sealer.takesUnsealedFrom(origin)) throw new Failure('unsealed')
        return service(body, caller)
      }
      return method === 'introduce'
        ? this.introductions.hold(link, { ...callOptions, trail }, work)
        : work(callOptions.signal)
    }
  }

  #serveSealed(envelope: Uint8Array, caller: Caller): Promise<Uint8Array> {
    // A relay could have taken the origin off the trail.
    const mark = trailMark(caller.origin)
    const trail = caller.trail.includes(mark) ? caller.trail : mark + caller.trail
    return this.sealer.serve(caller.origin, trail, envelope, ({ method, body }) =>
      this.#serviceFor(method, SEALED.includes(method), trail)(body, { ...caller, trail, isProved: true }),
    )
  }

  /** The origin is the peer that Noise has proved, whatever a request says. */
  #directHandlerFor({ link, origin, trail: introducedBy }: Arrival): Handler {
    return async ({ method, body, route }, { deadline, signal, trail: own }) => {
      const trail = own + introducedBy
      const isAllowed = route.length === 0 && (DIRECT.includes(method) || method === 'ping')
      return this.#serviceFor(method, isAllowed, trail)(body, { deadline, signal, trail, link, origin, isProved: true })
    }
  }

  #serviceFor(method: string, isAllowed: boolean, trail: string): EncodedService {
    if (this.#isBlocked(trail)) throw new Failure('blocked')
    const service = this.#services.get(method)
    if (service === undefined || !isAllowed) throw new Failure('unsupported', undefined, `the method "${method}"`)
    return service
  }

  #isBlocked(trail: string): boolean {
    for (const id of this.links.blocked.keys()) if (trail.includes(trailMark(id))) return true
    return false
  }

  async #forward(
    { method, body, route, origin }: Routed,
    callOptions: CallOptions & WithTrail,
    isCounted: boolean,
  ): Promise<Uint8Array> {
    const link = this.links.hop(route[0])
    if (link?.channel === undefined) throw new Failure('down', link && nameOf(link))
    const request = { method, body, route: route.slice(1), origin }
    if (!isCounted) return link.channel.call(request, callOptions)
    this.onRequest(link, request)
    this.#count(body)
    return this.#count(await link.channel.call(request, callOptions))
  }

  #count(body: Uint8Array): Uint8Array {
    this.traffic.messages++
    this.traffic.bytes += body.length
    return body
  }
}
