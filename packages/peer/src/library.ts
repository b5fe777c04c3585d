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
export { IncompleteAnswerError, InputError, OperationError, type Missing } from '../../common/src/index.js'
export { createPeer } from './create-peer.js'
export type { JoinOptions, Peer, PeerOptions, ResultStream } from './peer.js'
export type { ViewOptions, ViewReport } from './survey-types.js'
export type {
  CheckOptions,
  CheckReport,
  CompactReport,
  ConsequenceOptions,
  ModuleOptions,
  Entailment,
  Explanation,
  Implicates,
  InviteOptions,
  JoinReport,
  Justification,
  LinkReport,
  RowChoice,
  LoadOptions,
  LoadReport,
  PreviewReport,
  QueryOptions,
  SearchOptions,
  Status,
  UpdateOptions,
  VerifyReport,
  Warning,
  Witnesses,
} from './types.js'
