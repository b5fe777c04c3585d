/** Numbered requests and their replies, both ways over one link. */
import { Deadline, messageOf, newController, printable } from '../../common/src/index.js'
import { FrameKind, Malformed, MAX_MESSAGE_BYTES, wire, type Incoming, type Outgoing } from '../../proto/src/index.js'
import {
  IDLE_TICKS,
  MAX_REQUEST_BYTES_PER_LINK,
  MAX_REQUESTS_PER_LINK,
  MAX_TIMEOUT_SECONDS,
  PING_TICKS,
  TICK_MS,
} from './limits.js'
import type { MessageStream } from './message-stream.js'
import type { PeerName } from './node.js'

/** A request that got no reply. `peer` is the one at fault; where it is left out, the peer that throws is. */
export class Failure extends Error {
  constructor(
    readonly code: string,
    readonly peer?: PeerName,
    readonly detail = '',
  ) {
    super(detail || code)
  }

  static from({ code, peer, detail }: Incoming<'failure'>, sender: PeerName): Failure {
    const { id, name } = peer ?? sender
    return new Failure(code, { id, name: printable(name) }, printable(detail.slice(0, 500)))
  }

  static of(error: unknown): Failure {
    return error instanceof Failure ? error : new Failure('error', undefined, messageOf(error))
  }

  toWire(): Outgoing<'failure'> {
    return { code: this.code, peer: this.peer, detail: this.detail.slice(0, 500) }
  }
}

/** How long to wait for a reply, and what cancels the wait. */
export interface CallOptions {
  deadline: Deadline
  signal?: AbortSignal
}

/** A request that is made while serving another request passes on that one's trail. See Frame in link.proto. */
export interface WithTrail {
  trail?: string
}

export const MARK_LENGTH = 10
export const trailMark = (id: string): string => id.slice(-MARK_LENGTH)
/** No honest trail is this long: each hop shortens the deadline, which would run out first. */
const MAX_TRAIL = 2 ** 24

export interface Request {
  method: string
  body: Uint8Array
  route?: readonly string[]
  origin?: string
}

export type Handler = (
  request: Required<Request>,
  callOptions: Required<CallOptions & WithTrail>,
) => Promise<Uint8Array>

/** The time that a peer reserves from its caller's deadline, so that it can still report which peer timed out. */
const margin = (budget: number): number => Math.min(100, Math.max(4, budget / 25))

/** The requests that are being served, and the size of their bodies. */
interface Load {
  requests: number
  bytes: number
}

export class Channel {
  readonly #calls = new Map<number, (outcome: Uint8Array | Error) => void>()
  readonly #serving = new Map<number, AbortController>()
  /** Requests turned away since the last tick. */
  #refusals = 0
  #nextId = 0
  #silentTicks = 0
  /** Whether a reply was due at the last tick, and nothing has come since. */
  #wasWaiting = false
  #pingedAt: number | undefined
  #closed = false

  constructor(
    readonly stream: MessageStream,
    readonly peer: PeerName,
    readonly handler: Handler,
    readonly onClose: (reason: string) => void,
    /** Channels that are given the same one share the limits of one link. */
    readonly load: Load = { requests: 0, bytes: 0 },
  ) {
    stream.listen({ message: (bytes) => this.#receive(bytes), end: (error) => this.close(messageOf(error)) })
  }

  /** Rejects with a Failure, or with the signal's reason. */
  call(
    { method, body, route = [], origin }: Request,
    { deadline, signal, trail }: CallOptions & WithTrail,
  ): Promise<Uint8Array> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted()
      if (this.#closed) throw new Failure('down', this.peer)
      const budgetMs = Math.floor(deadline.left)
      if (budgetMs <= margin(budgetMs)) throw new Failure('late', this.peer)
      const id = (this.#nextId = (this.#nextId + 1) >>> 0)
      this.#send({ kind: FrameKind.REQUEST, id, method, body, budgetMs, route: [...route], origin, trail })

      const giveUp = (reason: Error): void => {
        this.#send({ kind: FrameKind.CANCEL, id })
        settle(reason)
      }
      const onAbort = (): void => giveUp(signal?.reason as Error)
      const timer = setTimeout(() => giveUp(new Failure('timeout', this.peer)), budgetMs)
      const settle = (outcome: Uint8Array | Error): void => {
        this.#calls.delete(id)
        clearTimeout(timer)
        signal?.removeEventListener('abort', onAbort)
        if (outcome instanceof Uint8Array) resolve(outcome)
        else reject(outcome)
      }
      signal?.addEventListener('abort', onAbort)
      this.#calls.set(id, settle)
    })
  }

  /** Pings a link that has gone silent, sooner if we are waiting on it, and drops one that stays so. */
  tick(): void {
    this.#silentTicks++
    this.#refusals = 0
    // Most replies come within a tick. To ping for each would double the messages of a search over many links.
    const isOverdue = this.#wasWaiting && this.#calls.size > 0
    this.#wasWaiting = this.#calls.size > 0
    if (this.#pingedAt !== undefined) {
      if (this.#silentTicks - this.#pingedAt >= PING_TICKS) this.close('it stopped answering')
    } else if (isOverdue || (this.#silentTicks >= IDLE_TICKS && !this.stream.isInProcess)) {
      // The tick for which the reply has been awaited counts against the link.
      this.#pingedAt = this.#silentTicks - Number(isOverdue)
      const deadline = new Deadline(PING_TICKS * TICK_MS)
      // Any frame counts as the answer, and `tick` closes the link if none comes, so the result is ignored.
      this.call({ method: 'ping', body: new Uint8Array() }, { deadline }).catch(() => undefined)
    }
  }

  close(reason: string): void {
    if (this.#closed) return
    this.#closed = true
    this.stream.abort()
    this.onClose(reason)
    for (const settle of this.#calls.values()) settle(new Failure('down', this.peer))
    for (const controller of this.#serving.values()) controller.abort()
  }

  #receive(bytes: Uint8Array): void {
    if (this.#closed) return
    const frame = wire.frame.decode(bytes)
    this.#silentTicks = 0
    this.#wasWaiting = false
    this.#pingedAt = undefined
    switch (frame.kind) {
      case FrameKind.REQUEST:
        void this.#serve(frame)
        break
      case FrameKind.REPLY:
        this.#calls.get(frame.id)?.(frame.body.length > 0 ? frame.body : new Uint8Array())
        break
      case FrameKind.FAILURE:
        this.#calls.get(frame.id)?.(Failure.from(wire.failure.decode(frame.body), this.peer))
        break
      case FrameKind.CANCEL:
        this.#serving.get(frame.id)?.abort()
    }
  }

  async #serve({ id, method, body, route, origin, trail, budgetMs: asked }: Incoming<'frame'>): Promise<void> {
    const controller = newController()
    const budgetMs = Math.min(asked, MAX_TIMEOUT_SECONDS * 1000)
    const { load } = this
    load.requests++
    load.bytes += body.length
    try {
      if (this.#serving.has(id) || trail.length > MAX_TRAIL) throw new Malformed('a request is malformed')
      if (load.requests > MAX_REQUESTS_PER_LINK || load.bytes > MAX_REQUEST_BYTES_PER_LINK) {
        // An honest peer may overshoot, and stops when it is told.
        if (++this.#refusals > MAX_REQUESTS_PER_LINK * 4) throw new Malformed('it sent requests without end')
        throw new Failure('busy')
      }
      this.#serving.set(id, controller)
      const callOptions = {
        deadline: new Deadline(budgetMs - margin(budgetMs)),
        signal: controller.signal,
        trail: trail + trailMark(this.peer.id),
      }
      const request = { method, body: body.length > 0 ? body : new Uint8Array(), route, origin: origin || this.peer.id }
      const reply = await this.handler(request, callOptions)
      if (!controller.signal.aborted) this.#send({ kind: FrameKind.REPLY, id, body: reply })
    } catch (error) {
      // A neighbour that only relayed the request has not read it, and is not to blame.
      if (error instanceof Malformed && origin === '') this.close(error.message)
      const failure = wire.failure.encode(Failure.of(error).toWire())
      if (!controller.signal.aborted) this.#send({ kind: FrameKind.FAILURE, id, body: failure })
    } finally {
      load.requests--
      load.bytes -= body.length
      if (this.#serving.get(id) === controller) this.#serving.delete(id)
    }
  }

  #send(frame: Outgoing<'frame'>): void {
    const bytes = wire.frame.encode(frame)
    if (bytes.length > MAX_MESSAGE_BYTES) {
      throw new Failure('error', undefined, `a message would be over the limit of ${MAX_MESSAGE_BYTES} bytes`)
    }
    if (!this.#closed) this.stream.send(bytes)
  }
}
