/**
 * SomeRDFS as a library. Everything that this module exports is a promise to its users.
 *
 * @example
 * ```ts
 * import { createPeer } from 'somerdfs'
 *
 * const peer = await createPeer({ name: 'museum', namespaces: ['http://museum.example/ns#'] })
 * await peer.load('museum.ttl')
 * await peer.join(await other.invite(), { mappings: ['museum-to-library.ttl'] })
 * for await (const row of await peer.queryBindings('SELECT ?x { ?x a museum:Work }')) console.log(row.get('x')?.value)
 * await peer.stop()
 * ```
 */
export {
  IncompleteAnswerError,
  InputError,
  OperationError,
  type Missing,
  type PlanStep,
} from '../../common/src/index.js'
export type { Implicates, SearchOptions } from '../../deca/src/index.js'
export type { CutPeer, MirrorUse, NetworkMap, Warning } from '../../federation/src/types.js'
export type {
  CheckOptions,
  CheckReport,
  ConsequenceOptions,
  ModuleOptions,
  Witnesses,
} from '../../ontology/src/types.js'
export { createPeer } from './library/create-peer.js'
export type { JoinOptions, Peer, PeerOptions, ResultStream } from './library/peer.js'
export type {
  Entailment,
  Explanation,
  InviteOptions,
  JoinReport,
  Justification,
  LinkReport,
  LoadReport,
  PlanReport,
  PreviewReport,
  QueryOptions,
  RowChoice,
  UpdateOptions,
} from './types/index.js'
export type { LoadOptions } from './types/loading.js'
export type { KeptMirror, Mirrors, NamedPeer, Share, Sharing } from './types/members.js'
export type { CompactReport, Status, VerifyReport } from './types/status.js'
export type { ViewOptions, ViewReport } from './types/views.js'
