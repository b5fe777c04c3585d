/** The direct connections that a peer has dialled. They are made in the background, so no request waits for one. */
import { randomBytes } from 'node:crypto'
import { Deadline, newController } from '../../../common/src/index.js'
import type { PeerName } from '../../../deca/src/index.js'
import { wire } from '../../../proto/src/index.js'
import { MAX_TIMEOUT_SECONDS, type CallOptions, type MessageStream } from '../../../transport/src/index.js'
import {
  DIRECT_IDLE_TICKS,
  DIRECT_SPARE_TICKS,
  MAX_DIRECT,
  MAX_DIRECT_ADDRESSES,
  MAX_DIRECT_DIALS,
  MAX_SHARED_DIRECT,
  PROBE_MS,
} from '../limits.js'
import { DirectConnection } from './direct-connection.js'
import { Partners } from './partners.js'

/** Bounds the direct connections that the peers of one process dial, since they share its sockets and its processor. */
export class SharedDirectLimit {
  /** Those that are open or being made, and those that are being made. */
  taken = 0
  dialling = 0

  constructor(public connections = MAX_SHARED_DIRECT) {}

  get hasRoom(): boolean {
    return this.taken < this.connections && this.dialling < MAX_DIRECT_DIALS
  }
}

export interface Greeted {
  stream: MessageStream
  peer: PeerName
}

/** Dials a peer, and shows it the secret of an introduction. */
export type DirectDial = (
  peer: { id: string; addresses: readonly string[] },
  secret: Uint8Array,
  signal: AbortSignal,
) => Promise<Greeted>

/** Sends a request along the links. */
type Relay = (
  route: readonly string[],
  method: 'introduce' | 'locate',
  body: Uint8Array,
  callOptions: CallOptions,
) => Promise<Uint8Array>

interface Place {
  /** Aborting it withdraws the introduction. */
  controller: AbortController
  /** These two are set once the peer has been reached. */
  connection?: DirectConnection
  addresses: readonly string[]
  ticks: number
}

export class DirectPool {
  readonly #places = new Map<string, Place>()
  readonly #partners = new Partners()
  #isStopped = false

  constructor(
    readonly relay: Relay,
    readonly dial: DirectDial,
    readonly limit = new SharedDirectLimit(),
  ) {}

  /** The peers to which a connection is open. */
  peers(): PeerName[] {
    return [...this.#places.values()].flatMap(({ connection }) => connection?.channel.peer ?? [])
  }

  /** The connection to use for a peer, if there is one. */
  to(id: string): DirectConnection | undefined {
    const connection = this.#places.get(id)?.connection
    return connection?.isSuspect === false ? connection : undefined
  }

  /** Counts a request that has been answered along `route`, and starts to dial its last peer if that now pays. */
  noteRelayed(route: readonly string[], bytes: number, signal: AbortSignal | undefined): void {
    const id = route[route.length - 1]
    if (this.#isStopped || this.#places.has(id) || !this.#partners.noteRelayed(id, bytes, signal)) return
    if (this.#hasRoom() || (this.#closeSpare() && this.#hasRoom())) void this.#open(id, route)
  }

  close(id: string): void {
    const place = this.#places.get(id)
    if (place !== undefined) this.#end(id, place, false)
  }

  tick(): void {
    this.#partners.tick()
    for (const [id, place] of this.#places) {
      place.ticks++
      place.connection?.tick()
      if ((place.connection?.idleTicks ?? 0) > DIRECT_IDLE_TICKS) this.close(id)
    }
  }

  stop(): void {
    this.#isStopped = true
    for (const id of this.#places.keys()) this.close(id)
  }

  #hasRoom(): boolean {
    return this.#places.size < MAX_DIRECT && this.limit.hasRoom
  }

  /** Closes the connection that has been unused for longest, unless even that one was used a moment ago. */
  #closeSpare(): boolean {
    if (this.limit.dialling >= MAX_DIRECT_DIALS) return false
    let [spare, longest]: [string | undefined, number] = [undefined, DIRECT_SPARE_TICKS]
    for (const [id, { connection }] of this.#places)
      if (connection !== undefined && connection.idleTicks > longest) [spare, longest] = [id, connection.idleTicks]
    if (spare !== undefined) this.close(spare)
    return spare !== undefined
  }

  async #open(id: string, route: readonly string[]): Promise<void> {
    const place: Place = { controller: newController(), addresses: [], ticks: 0 }
    const { signal } = place.controller
    // One that has lasted long is no sign of a bad path, however it ends.
    const lose = (): void => this.#end(id, place, place.ticks <= DIRECT_IDLE_TICKS)
    const locate = (): Promise<Uint8Array> =>
      this.relay(route, 'locate', new Uint8Array(), { deadline: new Deadline(PROBE_MS), signal })
    const secret = randomBytes(16)
    const reach = async (addresses: readonly string[]): Promise<Greeted> => {
      const greeted = await this.dial({ id, addresses }, secret, signal)
      place.addresses = addresses
      return greeted
    }

    this.#places.set(id, place)
    this.limit.taken++
    this.limit.dialling++
    // This request stays open, and ends as soon as any link on the route does. See introductions.ts.
    const deadline = new Deadline(MAX_TIMEOUT_SECONDS * 1000)
    this.relay(route, 'introduce', wire.introduce.encode({ secret }), { deadline, signal }).then(lose, lose)
    try {
      // A dial at the remembered addresses may overtake the introduction. `locate` follows it on each link, and cannot.
      const { stream, peer } = await reach(this.#partners.addressesOf(id)).catch(async () =>
        reach(wire.located.decode(await locate()).addresses.slice(0, MAX_DIRECT_ADDRESSES)),
      )
      const answersByLinks = (): Promise<boolean> => locate().then(Boolean, () => false)
      if (signal.aborted) stream.abort()
      else place.connection = new DirectConnection(stream, peer, answersByLinks, lose)
    } catch {
      lose()
    } finally {
      this.limit.dialling--
    }
  }

  #end(id: string, place: Place, hasFailed: boolean): void {
    if (this.#places.get(id) !== place) return
    this.#places.delete(id)
    this.limit.taken--
    this.#partners.noteEnd(id, place.addresses, hasFailed)
    place.controller.abort()
    place.connection?.channel.close('it is no longer used')
  }
}
