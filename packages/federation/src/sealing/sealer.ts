/** Seals requests, replies and reports between their two ends, and decides when one without a seal will do. */
import { deflateRawSync, inflateRawSync } from 'node:zlib'
import { LRUCache } from 'lru-cache'
import type { PeerName } from '../../../deca/src/index.js'
import { MAX_MESSAGE_BYTES, wire, type Incoming } from '../../../proto/src/index.js'
import { Failure } from '../../../transport/src/index.js'
import type { Meetings, Proved } from '../directory/meetings.js'
import { ACQUAINTED_MS, COMPRESSED_REPORT_BYTES, MAX_SESSIONS, UNSEALED_MS } from '../limits.js'
import { isSealed, newNonce, seal, unseal, type Keys, type SessionKeys } from './keys.js'
import { clock, ReplayGuard } from './replays.js'

/** The method that every sealed request travels as. A peer of any release relays it. */
export const CARRIER = 'fetch'

export interface SealerOptions {
  /** Whether nothing at all is to be sent, served or believed through another peer without a seal. */
  sealedOnly: boolean
  name: string
  addresses(): string[]
  /** Names the state of this peer's default graph. */
  version(): number
}

export interface Plain {
  method: string
  body: Uint8Array
}

export interface SealingOptions {
  /** Whether serving it twice would do no harm. */
  isRepeatable: boolean
  /** Whether it may not be sent to a peer that does not seal. */
  isConfidential: boolean
}

/** What this peer keeps of one that it asks. */
interface Session {
  keys: SessionKeys
  /** The other peer's clock when it was last heard, and this one's then. */
  heard?: { theirs: number; ours: number }
  /** When it last had this peer's name and addresses. */
  toldAt: number
  /** The state of its default graph at its last report. */
  version?: number
}

/** Clocks run at slightly different speeds, and a stamp may be a little old but never from the future. */
const SLOWER = 0.99
const ATTEMPTS = 3
const NOTHING = new Uint8Array()

const bounded = <T extends object>(ttl?: number): LRUCache<string, T> =>
  new LRUCache<string, T>({ maxSize: MAX_SESSIONS, sizeCalculation: () => 1, ttl })

function readReply(message: Uint8Array, peer: PeerName): Incoming<'sealedReply'> {
  try {
    return wire.sealedReply.decode(message)
  } catch {
    throw new Failure('error', peer, 'its reply was malformed')
  }
}

export class Sealer {
  /** The `issued` of this peer's latest profile. */
  issued = 0
  readonly #asked = bounded<Session>()
  readonly #served = bounded<SessionKeys>()
  /** The peers that have lately replied without a seal, as those of an earlier release do. */
  readonly #unsealed = bounded<PeerName>(UNSEALED_MS)
  readonly #replays = new ReplayGuard()

  constructor(
    readonly keys: Keys,
    readonly meetings: Meetings,
    readonly options: SealerOptions,
  ) {}

  /** Whether a message that came through other peers without a seal may be taken as this peer's. */
  takesUnsealedFrom(id: string): boolean {
    return !this.options.sealedOnly && !this.meetings.seals(id)
  }

  /** Whether a peer is of an earlier release, as far as can be told. */
  isUnsealed(id: string): boolean {
    return this.takesUnsealedFrom(id) && (this.#unsealed.has(id) || this.meetings.links.get(id)?.seals === false)
  }

  /**
   * Whether what one peer says of another may be believed without that one's signature. A peer of an earlier release keeps
   * none. But a relay could invent such a peer, so only a neighbour's word is taken about a peer that is known to sign.
   */
  takesUnsigned(reporter: string, about: string): boolean {
    const isOldNeighbour = this.meetings.links.get(reporter)?.seals === false && !this.options.sealedOnly
    return reporter === this.keys.id || isOldNeighbour || this.takesUnsealedFrom(about)
  }

  /** The state of a peer's default graph when it last reported to this one. */
  versionOf(id: string): number | undefined {
    return this.#asked.peek(id)?.version
  }

  /** Asks a peer through others, by `send`, and returns the body of its reply. */
  async request(
    id: string,
    request: Plain,
    options: SealingOptions,
    send: (request: Plain) => Promise<Uint8Array>,
  ): Promise<Uint8Array> {
    const peer = { id, name: this.meetings.get(id)?.name ?? this.#unsealed.get(id)?.name ?? id }
    const session = this.#sessionWith(id)
    if (session === undefined) throw new Failure('forged', peer)
    // A relay could provoke the refusal that has a request sent again. So this one must have the right stamp at once.
    if (!options.isRepeatable && !this.isUnsealed(id) && !(clock() - (session.heard?.ours ?? 0) < ACQUAINTED_MS))
      await this.#exchange(peer, session, { method: 'ping', body: NOTHING }, ATTEMPTS, send)
    const reply = this.isUnsealed(id)
      ? undefined
      : await this.#exchange(peer, session, request, options.isRepeatable ? ATTEMPTS : 1, send)
    if (reply !== undefined) return reply
    if (options.isConfidential) throw new Failure('unsealed', peer)
    return send(request)
  }

  /** Undefined if the peer does not seal. It has then taken the request for an empty fetch. */
  async #exchange(
    peer: PeerName,
    session: Session,
    { method, body }: Plain,
    attempts: number,
    send: (request: Plain) => Promise<Uint8Array>,
  ): Promise<Uint8Array | undefined> {
    for (let attempt = 0; attempt < attempts; attempt++) {
      const [now, nonce, { heard }] = [clock(), newNonce(), session]
      const stamp = heard === undefined ? now : heard.theirs + SLOWER * (now - heard.ours)
      const sender = now - session.toldAt < ACQUAINTED_MS ? undefined : this.#sender()
      const sealed = seal(session.keys, wire.sealedRequest.encode({ method, body, stamp, sender }), 'request', nonce)
      const envelope = await send({ method: CARRIER, body: sealed })
      if (!isSealed(envelope)) {
        if (!this.noteUnsealed(peer)) throw new Failure('unsealed', peer)
        return undefined
      }
      const opened = unseal(session.keys, envelope, nonce)
      if (opened === undefined) throw new Failure('forged', peer)
      const reply = readReply(opened.message, peer)
      session.heard = { theirs: reply.clock, ours: clock() }
      if (reply.stale) continue
      if (sender !== undefined) session.toldAt = now
      if (reply.failure !== null) throw Failure.from(reply.failure, peer)
      return reply.body.length > 0 ? reply.body : NOTHING
    }
    throw new Failure('error', peer, 'it took the request for a replay')
  }

  /** Opens a request that says it is from `origin`, has `serve` answer it, and seals the reply or the failure. */
  async serve(
    origin: string,
    trail: string,
    envelope: Uint8Array,
    serve: (request: Plain) => Promise<Uint8Array>,
  ): Promise<Uint8Array> {
    const keys = this.#keysFor(origin)
    const opened = keys && unseal(keys, envelope, 'request')
    if (keys === undefined || opened === undefined) throw new Failure('forged')
    const { method, body, stamp, sender } = wire.sealedRequest.decode(opened.message)
    const reply = (outcome: Parameters<typeof wire.sealedReply.encode>[0]): Uint8Array =>
      seal(keys, wire.sealedReply.encode({ ...outcome, clock: clock() }), opened.nonce)
    if (!this.#replays.admits(opened.nonce, stamp)) return reply({ stale: true })
    this.meetings.note(origin, trail, { sender })
    try {
      return reply({ body: await serve({ method, body: body.length > 0 ? body : NOTHING }) })
    } catch (error) {
      const { code, peer = { id: this.keys.id, name: this.options.name }, detail } = Failure.of(error)
      return reply({ failure: new Failure(code, peer, detail).toWire() })
    }
  }

  /** @param wave What the report answers. It is good for nothing else. */
  sealReport(asker: string, wave: string, report: Uint8Array): Uint8Array {
    const keys = this.#keysFor(asker)
    if (keys === undefined) throw new Failure('forged')
    // Nothing can compress it once it is sealed.
    const deflated = report.length >= COMPRESSED_REPORT_BYTES
    const body = deflated ? deflateRawSync(report, { level: 1 }) : report
    const message = {
      body,
      deflated,
      sender: this.#sender(),
      clock: clock(),
      issued: this.issued,
      version: this.options.version(),
    }
    return seal(keys, wire.sealedReport.encode(message), `report ${wave}`)
  }

  /** Throws a Failure unless the report is that peer's, or may be taken for it. `proved` is there if it was sealed. */
  openReport(peer: PeerName, wave: string, report: Uint8Array): { body: Uint8Array; proved?: Proved } {
    if (!isSealed(report)) {
      if (!this.noteUnsealed(peer)) throw new Failure('unsealed', peer)
      return { body: report }
    }
    const session = this.#sessionWith(peer.id)
    const opened = session && unseal(session.keys, report, `report ${wave}`)
    if (session === undefined || opened === undefined) throw new Failure('forged', peer)
    const { body, deflated, sender, issued, version, clock: theirs } = wire.sealedReport.decode(opened.message)
    session.heard = { theirs, ours: clock() }
    session.version = version
    const plain = deflated ? inflateRawSync(body, { maxOutputLength: MAX_MESSAGE_BYTES }) : body
    return { body: plain, proved: { sender, issued } }
  }

  /** Notes that a peer has replied without a seal. Returns whether that will do. */
  noteUnsealed(peer: PeerName): boolean {
    const willDo = this.takesUnsealedFrom(peer.id)
    if (willDo) this.#unsealed.set(peer.id, peer)
    return willDo
  }

  tick(): void {
    this.#replays.tick()
  }

  #sender(): { name: string; addresses: string[] } {
    return { name: this.options.name, addresses: this.options.addresses() }
  }

  #sessionWith(id: string): Session | undefined {
    const known = this.#asked.get(id)
    const keys = known ? undefined : this.keys.sessionWith(id, true)
    if (keys !== undefined) this.#asked.set(id, { keys, toldAt: 0 })
    return known ?? this.#asked.get(id)
  }

  #keysFor(asker: string): SessionKeys | undefined {
    const known = this.#served.get(asker)
    const keys = known ?? this.keys.sessionWith(asker, false)
    if (known === undefined && keys !== undefined) this.#served.set(asker, keys)
    return keys
  }
}
