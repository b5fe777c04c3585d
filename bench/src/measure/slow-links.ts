/** TCP proxies on loopback that stand for distance: they delay and throttle what passes, and count it. */
import { once } from 'node:events'
import { connect, createServer, type AddressInfo, type Server, type Socket } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { Deadline } from '../../../packages/common/src/index.js'

export interface Distance {
  roundTripMs: number
  /** For each direction of each connection. */
  bitsPerSecond: number
}

/** How much may be on its way in one direction of a connection before the sender is made to wait. */
const MAX_BYTES_IN_FLIGHT = 64 * 2 ** 20

export class SlowLinks {
  /** Through all of the proxies, both ways. */
  bytes = 0
  readonly #servers: Server[] = []
  readonly #sockets = new Set<Socket>()

  constructor(readonly distance: Distance) {}

  /** Starts a proxy, and returns its port. `target` is asked for the port behind it at each connection. */
  async before(target: () => number): Promise<number> {
    const options = { noDelay: true, allowHalfOpen: true }
    const server = createServer(options, (near) => {
      const far = connect({ ...options, host: '127.0.0.1', port: target() })
      this.#carry(near, far)
      this.#carry(far, near)
    })
    this.#servers.push(server)
    await once(server.listen(0, '127.0.0.1'), 'listening')
    return (server.address() as AddressInfo).port
  }

  /** Waits until nothing has passed for a while, so that abandoned work is not counted against what follows. */
  async quiet(atMostSeconds: number): Promise<void> {
    const deadline = new Deadline(atMostSeconds * 1000)
    for (let before = -1; before < this.bytes && deadline.left > 0;) {
      before = this.bytes
      await sleep(5 * this.distance.roundTripMs)
    }
  }

  stop(): void {
    for (const socket of this.#sockets) socket.destroy()
    for (const server of this.#servers) server.close()
  }

  #carry(from: Socket, to: Socket): void {
    const { roundTripMs, bitsPerSecond } = this.distance
    /** An entry without bytes is the end of the stream. */
    const onTheWay: { due: number; bytes?: Buffer }[] = []
    let [inFlight, freeAt] = [0, 0]
    const deliver = (): void => {
      while (onTheWay.length > 0 && onTheWay[0].due <= performance.now()) {
        const [{ bytes }] = onTheWay.splice(0, 1)
        inFlight -= bytes?.length ?? 0
        if (to.destroyed) continue
        if (bytes === undefined) to.end()
        else to.write(bytes)
      }
      if (inFlight < MAX_BYTES_IN_FLIGHT) from.resume()
      if (onTheWay.length > 0) setTimeout(deliver, onTheWay[0].due - performance.now()).unref()
    }
    const send = (bytes?: Buffer): void => {
      const length = bytes?.length ?? 0
      this.bytes += length
      inFlight += length
      if (inFlight >= MAX_BYTES_IN_FLIGHT) from.pause()
      freeAt = Math.max(freeAt, performance.now()) + (8_000 * length) / bitsPerSecond
      if (onTheWay.push({ due: freeAt + roundTripMs / 2, bytes }) === 1) deliver()
    }
    this.#sockets.add(from)
    from.on('data', send)
    from.on('end', send)
    from.on('error', () => to.destroy())
    from.on('close', () => this.#sockets.delete(from))
  }
}
