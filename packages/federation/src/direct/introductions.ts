/**
 * The introductions that a peer relays or has received, and the direct connections that it has accepted by them.
 *
 * An introduction is a request along the links that stays open. It shows that its sender is a member, and that no peer
 * on the way has blocked it. When a link on the way closes, the request fails towards the asker and is cancelled
 * towards the holder, as any request is. Both then close the connection, so it never outlasts the route.
 */
import { deferred, follow, newController } from '../../../common/src/index.js'
import type { PeerName } from '../../../deca/src/index.js'
import {
  Channel,
  Failure,
  type CallOptions,
  type Handler,
  type MessageStream,
  type WithTrail,
} from '../../../transport/src/index.js'
import type { Link } from '../directory/links.js'
import { MAX_ACCEPTED_DIRECT, MAX_INTRODUCTIONS_PER_LINK } from '../limits.js'

/** How an introduction came. A request on its connection counts as having come the same way. */
export interface Arrival {
  link: Link
  origin: string
  trail: string
}

interface Received extends Arrival {
  channel?: Channel
  end(): void
}

const keyOf = (origin: string, secret: Uint8Array): string => `${origin} ${Buffer.from(secret).toString('base64')}`
const MAX_KEY = 128

export class Introductions {
  /** Those that are relayed as well as those that are for this peer, with the trail of each. */
  readonly #open = new Map<AbortController, string>()
  readonly #countOn = new WeakMap<Link, number>()
  readonly #received = new Map<string, Received>()

  constructor(readonly handlerFor: (arrival: Arrival) => Handler) {}

  /** The peers whose direct connections are open. */
  peers(): PeerName[] {
    return [...this.#received.values()].flatMap(({ channel }) => channel?.peer ?? [])
  }

  /** Relays or serves an introduction, by `work`, with a signal that `endWhere` can abort. */
  async hold<T>(
    link: Link,
    { signal, trail }: Required<CallOptions & WithTrail>,
    work: (signal: AbortSignal) => Promise<T>,
  ): Promise<T> {
    const count = (): number => this.#countOn.get(link) ?? 0
    // They last long, and must leave most of a link's requests to queries.
    if (count() >= MAX_INTRODUCTIONS_PER_LINK) throw new Failure('busy')
    const controller = newController()
    const unfollow = follow(controller, signal)
    this.#countOn.set(link, count() + 1)
    this.#open.set(controller, trail)
    try {
      return await work(controller.signal)
    } finally {
      unfollow()
      this.#countOn.set(link, count() - 1)
      this.#open.delete(controller)
    }
  }

  /** Lets the peer that is introduced dial, once. Resolves when its connection has closed, or `signal` aborts. */
  async receive(secret: Uint8Array, arrival: Arrival, signal: AbortSignal): Promise<void> {
    const key = keyOf(arrival.origin, secret)
    if (key.length > MAX_KEY || this.#received.has(key))
      throw new Failure('error', undefined, 'the secret is not usable')
    if (this.#received.size >= MAX_ACCEPTED_DIRECT) throw new Failure('busy')
    const { promise: ended, resolve } = deferred<undefined>()
    const received: Received = {
      ...arrival,
      end: () => {
        if (this.#received.get(key) === received) this.#received.delete(key)
        received.channel?.close('its introduction has ended')
        resolve(undefined)
      },
    }
    this.#received.set(key, received)
    signal.addEventListener('abort', () => received.end())
    await ended
  }

  /** Serves a caller from now on, if it was introduced with this secret. Returns whether it was. */
  accept(stream: MessageStream, name: string, secret: Uint8Array): boolean {
    const received = this.#received.get(keyOf(stream.remoteId, secret))
    if (received === undefined || received.channel !== undefined) return false
    const [peer, load] = [{ id: stream.remoteId, name }, received.link.channel?.load]
    // It shares the limits of the link, so that a member gains nothing by opening many.
    received.channel = new Channel(stream, peer, this.handlerFor(received), () => received.end(), load)
    return true
  }

  endWhere(isBlocked: (trail: string) => boolean): void {
    for (const [controller, trail] of this.#open) if (isBlocked(trail)) controller.abort(new Failure('blocked'))
  }

  tick(): void {
    for (const { channel } of this.#received.values()) channel?.tick()
  }
}
