import { createMemoryNode } from './memory.js'
import type { NodeMaker } from './node.js'

/** libp2p is loaded only for TCP, since loading it takes longer than most commands. */
export const createNode: NodeMaker = async (peer, options) =>
  (options.transport === 'tcp' ? (await import('./tcp.js')).createTcpNode : createMemoryNode)(peer, options)
