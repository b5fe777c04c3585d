/** The libp2p node: TCP, Noise and yamux, and nothing that would tell an outsider anything. */
import { noise } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import type { Libp2p, PrivateKey } from '@libp2p/interface'
import { tcp } from '@libp2p/tcp'
import { multiaddr } from '@multiformats/multiaddr'
import { createLibp2p } from 'libp2p'
import { InputError, messageOf } from '../../common/src/index.js'
import { HELLO_MS } from './limits.js'

// libp2p calls this, and Node has it only from version 22.
if (!Object.hasOwn(Promise, 'withResolvers')) {
  Object.defineProperty(Promise, 'withResolvers', {
    configurable: true,
    writable: true,
    value: () => {
      const settlers = {}
      const promise = new Promise((resolve, reject) => Object.assign(settlers, { resolve, reject }))
      return { promise, ...settlers }
    },
  })
}

export const TRANSPORTS = ['tcp', 'memory'] as const
export type Transport = (typeof TRANSPORTS)[number]

export interface NodeOptions {
  transport: Transport
  listen: readonly string[]
  announce: readonly string[]
}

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

/** Not yet started. */
export async function createNode(
  privateKey: PrivateKey,
  { transport, listen, announce }: NodeOptions,
): Promise<Libp2p> {
  for (const address of [...listen, ...announce]) checkAddress(address)
  return createLibp2p({
    start: false,
    privateKey,
    addresses: { listen: [...listen], announce: [...announce] },
    transports: [transport === 'tcp' ? tcp() : (await import('@libp2p/memory')).memory()],
    connectionEncrypters: [noise()],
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
}

export async function startNode(node: Libp2p, listen: readonly string[]): Promise<void> {
  try {
    await node.start()
  } catch (error) {
    const message = messageOf(error)
    const causes = {
      EADDRINUSE: 'the port is taken',
      EACCES: 'permission denied',
      EADDRNOTAVAIL: 'it is not an address of this machine',
    }
    const cause = Object.entries(causes).find(([code]) => message.includes(code))?.[1] ?? 'the address is not usable'
    throw new InputError(`cannot listen on ${listen.join(' and ')}: ${cause}`)
  }
}

/** Where others can dial the node, without its peer id. */
export const addressesOf = (node: Libp2p): string[] =>
  node.getMultiaddrs().map((address) => address.toString().replace(/\/p2p\/[^/]+$/, ''))
