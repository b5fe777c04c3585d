/** libp2p with nothing on top: the same nodes and connections as a network of peers has. */
import { noise } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import { tcp } from '@libp2p/tcp'
import { createLibp2p, type Libp2p } from 'libp2p'
import { eachAtOnce } from '../../../packages/common/src/index.js'
import { supplyWithResolvers } from '../../../packages/transport/src/patches/with-resolvers.js'
import { times } from '../../../simulations/src/seeded-random.js'
import type { Edge } from '../../../simulations/src/topology.js'

const AT_ONCE = 16

export async function connectBare(peers: number, edges: readonly Edge[]): Promise<void> {
  // Without this one patch, libp2p does not run on Node 20.
  supplyWithResolvers()
  const nodes: Libp2p[] = []
  await eachAtOnce(times(peers, Number), AT_ONCE, async (peer) => {
    nodes[peer] = await createLibp2p({
      addresses: { listen: ['/ip4/127.0.0.1/tcp/0'] },
      ...{ transports: [tcp()], connectionEncrypters: [noise()], streamMuxers: [yamux({ enableKeepAlive: false })] },
      connectionMonitor: { enabled: false },
      connectionManager: { inboundConnectionThreshold: 1_024, maxIncomingPendingConnections: 1_024 },
    })
  })
  await eachAtOnce(edges, AT_ONCE, async ([from, to]) => {
    await nodes[from].dial(nodes[to].getMultiaddrs())
  })
}
