/** Connections between two peers, over TCP or in memory, and numbered requests on them. It knows nothing of RDF. */
export { sodiumReady, XCHACHA } from './aead.js'
export {
  Channel,
  Failure,
  MARK_LENGTH,
  trailMark,
  type CallOptions,
  type Handler,
  type Request,
  type WithTrail,
} from './channel.js'
export { createNode } from './create-node.js'
export { HELLO_MS, MAX_TIMEOUT_SECONDS, TICK_MS } from './limits.js'
export { MessageStream } from './message-stream.js'
export { checkAddress, type Node, type NodeOptions, type Transport } from './node.js'
