/** The TCP transport: libp2p with Noise and yamux, and no service that would reveal anything to an outsider. */
import { noise, type NoiseComponents } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import type { Connection, Libp2p, Stream } from '@libp2p/interface'
import { tcp } from '@libp2p/tcp'
import { multiaddr } from '@multiformats/multiaddr'
import { createLibp2p } from 'libp2p'
import {
  deferred,
  eachAtOnce,
  follow,
  InputError,
  messageOf,
  newController,
  waitAtMost,
} from '../../common/src/index.js'
import { LINK_PROTOCOL } from '../../proto/src/index.js'
import { sodiumReady } from './aead.js'
import { CLOSING_MS, DIAL_STAGGER_MS, DIALS_AT_ONCE, HELLO_MS, MAX_UNSENT_BYTES } from './limits.js'
import { checkAddress, type Node, type NodeMaker, type NodeOptions, type Pipe } from './node.js'
import { PATCHES, type Patches } from './patches/index.js'
import { supplyWithResolvers } from './patches/with-resolvers.js'

const LISTEN_PROBLEMS = {
  EADDRINUSE: 'the port is taken',
  EACCES: 'permission denied',
  EADDRNOTAVAIL: 'it is not an address of this machine',
  EMFILE: 'too many files are open',
}

/** @param patches Only the benchmark that measures the patches passes this. */
export async function createTcpNode(
  { key }: Parameters<NodeMaker>[0],
  { listen, announce }: NodeOptions,
  patches = PATCHES,
): Promise<Node> {
  supplyWithResolvers()
  await sodiumReady
  for (const address of [...listen, ...announce]) checkAddress(address)
  const libp2p = await createLibp2p({
    start: false,
    privateKey: key,
    addresses: { listen: [...listen], announce: [...announce] },
    transports: [tcp()],
    connectionEncrypters: [
      (components: NoiseComponents) => patches.encrypter(noise({ crypto: patches.ciphers })(components)),
    ],
    // Each link has its own heartbeat, so neither of libp2p's is needed.
    streamMuxers: [yamux({ enableKeepAlive: false, maxInboundStreams: 4 })],
    connectionMonitor: { enabled: false },
    // The defaults suit a node among strangers: they would turn away, or prune, the neighbours of a hub.
    connectionManager: {
      maxConnections: 16_384,
      inboundConnectionThreshold: 1_024,
      maxIncomingPendingConnections: 1_024,
      inboundUpgradeTimeout: HELLO_MS,
    },
  })
  return new TcpNode(libp2p, listen, patches)
}

class TcpNode implements Node {
  addresses: string[] = []
  /** Connections that have not asked for a link, by when they opened. */
  readonly #idle = new Map<Connection, number>()

  constructor(
    readonly libp2p: Libp2p,
    readonly listen: readonly string[],
    readonly patches: Patches,
  ) {}

  get connections(): number {
    return this.libp2p.getConnections().length
  }

  async start(accept: (pipe: Pipe) => void): Promise<void> {
    const { libp2p } = this
    libp2p.addEventListener('connection:open', ({ detail }) => {
      if (detail.direction === 'inbound' && detail.streams.length === 0) this.#idle.set(detail, performance.now())
    })
    const handler = (stream: Stream, connection: Connection): void => {
      this.#idle.delete(connection)
      accept(pipeOf(stream, connection, this.patches))
    }
    await libp2p.handle(LINK_PROTOCOL, handler, { maxInboundStreams: 1 })
    try {
      await libp2p.start()
    } catch (error) {
      const cause = Object.entries(LISTEN_PROBLEMS).find(([code]) => messageOf(error).includes(code))?.[1]
      throw new InputError(`cannot listen on ${this.listen.join(' and ')}: ${cause ?? 'the address is not usable'}`)
    }
    this.#readAddresses()
  }

  async dial(id: string, addresses: readonly string[], signal: AbortSignal): Promise<Pipe> {
    try {
      const connection = await this.#connect(id, addresses, signal)
      const stream = await connection.newStream(LINK_PROTOCOL, { signal }).catch((error: unknown) => {
        connection.abort(new Error(messageOf(error)))
        throw error
      })
      return pipeOf(stream, connection, this.patches)
    } catch (error) {
      throw new Error(dialProblem(messageOf(error instanceof AggregateError ? error.errors[0] : error)), {
        cause: error,
      })
    }
  }

  /**
   * libp2p tries one peer's addresses in turn, so that two silent ones use up the time. So each is dialled as if it
   * were another peer's, and the first at which Noise proves the right id is kept. Each starts a moment after the one
   * before, or when that has failed, so that a peer that is near costs one handshake.
   */
  async #connect(id: string, addresses: readonly string[], signal: AbortSignal): Promise<Connection> {
    if (addresses.length === 1) return this.libp2p.dial(multiaddr(`${addresses[0]}/p2p/${id}`), { signal, force: true })
    const { promise: first, resolve, reject } = deferred<Connection>()
    const failures: unknown[] = []
    // A signal for each: libp2p goes on listening to it, and would close the winner's socket with the others.
    const attempts = new Set<AbortController>()
    let isWon = false
    let turn: Promise<unknown> = Promise.resolve()
    const attempt = async (address: string): Promise<void> => {
      if (isWon || signal.aborted) return
      const controller = newController()
      const unfollow = follow(controller, signal)
      attempts.add(controller)
      try {
        const connection = await this.libp2p.dial(multiaddr(address), { signal: controller.signal, force: true })
        attempts.delete(controller)
        if (connection.remotePeer.toString() !== id) {
          const stranger = new Error('it has another peer id')
          connection.abort(stranger)
          throw stranger
        }
        // eslint-disable-next-line @typescript-eslint/no-unnecessary-condition -- another attempt may have won meanwhile
        if (isWon) connection.abort(new Error('another address answered first'))
        else resolve(connection)
        isWon = true
        for (const other of attempts) other.abort()
      } catch (error) {
        failures.push(error)
      } finally {
        unfollow()
      }
    }
    const staggered = (address: string): Promise<void> => {
      const before = turn
      const attempted = before.then(() => attempt(address))
      turn = before.then(() => waitAtMost(DIAL_STAGGER_MS, attempted))
      return attempted
    }
    void eachAtOnce([...new Set(addresses)], DIALS_AT_ONCE, staggered).then(() =>
      reject(failures.at(0) ?? signal.reason),
    )
    return first
  }

  tick(): void {
    // A listener on all interfaces gets other addresses when the machine moves.
    if (this.listen.some((address) => /^\/ip[46]\/(?:0\.0\.0\.0|::)\//.test(address))) this.#readAddresses()
    for (const [connection, since] of this.#idle) {
      if (connection.status === 'open' && performance.now() - since < HELLO_MS) continue
      connection.abort(new Error('no link was asked for'))
      this.#idle.delete(connection)
    }
  }

  /**
   * libp2p waits for a connection that is already closed, on a timer that does not keep the process alive. The timer of
   * `waitAtMost` does, or Node would exit in the middle of stopping.
   */
  stop(): Promise<void> {
    return waitAtMost(CLOSING_MS, Promise.resolve(this.libp2p.stop()))
  }

  #readAddresses(): void {
    this.addresses = this.libp2p.getMultiaddrs().map((address) => address.toString().replace(/\/p2p\/[^/]+$/, ''))
  }
}

/** Wraps a stream as a pipe. Aborting the pipe closes the whole connection. */
function pipeOf(stream: Stream, connection: Connection, patches: Patches): Pipe {
  stream.maxWriteBufferLength = MAX_UNSENT_BYTES
  return {
    remoteId: connection.remotePeer.toString(),
    weDialled: connection.direction === 'outbound',
    ...patches.window(stream),
    read(reader) {
      // The stream's events are used, since its iterator costs several promises for each chunk.
      stream.addEventListener('message', ({ data }) => reader.data(data.subarray()))
      const end = (error?: Error): void => queueMicrotask(() => reader.end(error))
      stream.addEventListener('close', ({ error }) => end(error))
      stream.addEventListener('remoteCloseWrite', () => end())
      if (stream.remoteWriteStatus === 'closed') end()
    },
    send: (bytes) => void stream.send(bytes),
    abort: () => connection.abort(new Error('the link was closed')),
  }
}

function dialProblem(message: string): string {
  if (message.includes('ECONNREFUSED')) return 'nothing is listening at its address'
  if (/timeout|timed out/i.test(message)) return 'it did not answer'
  return /identity key|peer id/i.test(message) ? 'another peer is at its address' : message
}
