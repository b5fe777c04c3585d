/** The interface that TCP and the in-memory transport implement. The layers above, from framing up, are shared. */
import type { PrivateKey } from '@libp2p/interface'
import { multiaddr } from '@multiformats/multiaddr'
import { InputError } from '../../common/src/index.js'

export const TRANSPORTS = ['tcp', 'memory'] as const
export type Transport = (typeof TRANSPORTS)[number]

export interface PeerName {
  id: string
  name: string
}

export interface NodeOptions {
  transport: Transport
  listen: readonly string[]
  announce: readonly string[]
  /** Holds back what is sent, by this many milliseconds each time, in order to simulate distance. */
  delay?: () => number
}

export interface Reader {
  data(chunk: Uint8Array): void
  /** It may be called more than once. */
  end(error?: Error): void
}

/** Ordered bytes both ways, with a peer whose id has been proved. */
export interface Pipe {
  remoteId: string
  weDialled: boolean
  /** Set if it cannot break without its reader being told, as a socket can. It is then not pinged while it is idle. */
  isInProcess?: boolean
  /** Call it once. The reader is first called later, and misses nothing that came before. */
  read(reader: Reader): void
  /** Says that so many bytes have been dealt with, which gives the sender room for as many more. */
  consumed(bytes: number): void
  /** Gives the sender enough room to fill a long link. */
  widen(): void
  /** Throws if the pipe is closed or overfull. */
  send(bytes: Uint8Array): void
  abort(): void
}

/** A peer's end of the transport. */
export interface Node {
  /** Where others can dial it, without its peer id. */
  readonly addresses: string[]
  /** How many connections it has open. */
  readonly connections: number
  start(accept: (pipe: Pipe) => void): Promise<void>
  dial(id: string, addresses: readonly string[], signal: AbortSignal): Promise<Pipe>
  tick(): void
  stop(): Promise<void>
}

export type NodeMaker = (peer: { id: string; key: PrivateKey }, options: NodeOptions) => Promise<Node>

export function checkAddress(address: string): void {
  let names: string[] = []
  try {
    names = multiaddr(address)
      .getComponents()
      .map(({ name }) => name)
  } catch {
    // Refused below, with an example that says more than the parser does.
  }
  if (!names.includes('tcp') && !names.includes('memory')) {
    throw new InputError(`"${address}" is not a TCP multiaddress, such as /ip4/0.0.0.0/tcp/4001`)
  }
}
