/** Typed requests to neighbours, and through them to any peer whose route is known. */
import { Deadline } from '../../../common/src/index.js'
import { Malformed, wire, type Codec, type Incoming, type Outgoing } from '../../../proto/src/index.js'
import {
  Failure,
  trailMark,
  type CallOptions,
  type Handler,
  type Request,
  type WithTrail,
} from '../../../transport/src/index.js'
import type { Link, Links } from '../directory/links.js'
import { nameOf } from '../directory/namespaces.js'
import { MAX_ROUTE_LENGTH, MAX_SEARCH_NAME, PUSH_MS } from '../limits.js'

/** The message that each method takes, and the one that it returns. */
const METHODS = {
  ping: ['empty', 'empty'],
  leave: ['empty', 'empty'],
  announce: ['announce', 'empty'],
  invalidate: ['invalidate', 'empty'],
  ask: ['ask', 'echo'],
  census: ['census', 'echo'],
  fetch: ['fetch', 'page'],
  lookup: ['lookup', 'lookedUp'],
  solve: ['solve', 'solved'],
  mentions: ['mentions', 'statements'],
  uncopied: ['uncopied', 'empty'],
  check: ['check', 'checked'],
} as const
export type Method = keyof typeof METHODS
type Takes<M extends Method> = (typeof METHODS)[M][0]
type Returns<M extends Method> = (typeof METHODS)[M][1]

/** The methods that may be relayed. The others act on the link that they arrive by. */
const RELAYED: readonly string[] = ['fetch', 'lookup', 'solve', 'mentions', 'check']

export interface Caller extends Required<CallOptions & WithTrail> {
  link: Link
  /** The id of the peer that made the request: the link's, unless it was relayed. */
  origin: string
}

type Service<M extends Method> = (request: Incoming<Takes<M>>, caller: Caller) => Promise<Outgoing<Returns<M>>>

const codecOf = (name: keyof typeof wire): Codec<object> => wire[name]

export class Messenger {
  /** Sees each request that this peer sends, its own or relayed. For counting. */
  onRequest: (to: Link, request: Request) => void = () => undefined
  /** The requests that this peer has sent and the replies to them, but for pings, and the bytes of their bodies. */
  readonly traffic = { messages: 0, bytes: 0 }
  readonly #services = new Map<string, (body: Uint8Array, caller: Caller) => Promise<Uint8Array>>()

  constructor(
    readonly selfId: string,
    readonly links: Links,
  ) {
    this.serve('ping', () => Promise.resolve({}))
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

  /** Asks the last peer of `route`, which starts at a neighbour. The reply comes back still encoded. */
  request<M extends Method>(
    route: readonly string[],
    method: M,
    message: Outgoing<Takes<M>>,
    callOptions: CallOptions,
  ): Promise<Uint8Array> {
    const body = codecOf(METHODS[method][0]).encode(message)
    return this.#forward({ method, body, route, origin: route.length > 1 ? this.selfId : undefined }, callOptions)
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

  handlerFor(link: Link): Handler {
    return async (request, callOptions) => {
      const { method, body, route, origin } = request
      for (const id of this.links.blocked.keys())
        if (callOptions.trail.includes(trailMark(id))) throw new Failure('blocked')
      const service = this.#services.get(method)
      const relayed = route.length > 0 || origin !== link.id
      if (service === undefined || (relayed && !RELAYED.includes(method)) || route.length > MAX_ROUTE_LENGTH) {
        throw new Failure('unsupported', undefined, `the method "${method}"`)
      }
      return route.length > 0 ? this.#forward(request, callOptions) : service(body, { ...callOptions, link, origin })
    }
  }

  async #forward({ route: [next, ...route] = [], ...rest }: Request, callOptions: CallOptions): Promise<Uint8Array> {
    const link = this.links.get(next)
    if (link?.channel === undefined) throw new Failure('down', link && nameOf(link))
    const request = { ...rest, route }
    this.onRequest(link, request)
    this.#count(request.body)
    return this.#count(await link.channel.call(request, callOptions))
  }

  #count(body: Uint8Array): Uint8Array {
    this.traffic.messages++
    this.traffic.bytes += body.length
    return body
  }
}
