/** A peer, for the ways in. What users import is library.ts; what needs no running peer is in light.ts. */
export {
  expectQuery,
  expectUpdate,
  givesGraph,
  withGraphs,
  writeAnswer,
  type Graphs,
  type Query,
  type Request,
  type Update,
} from '../../sparql/src/index.js'
export { formatOfMediaType, withMetadata } from '../../formats/src/index.js'
export { STATED, type LooseOptions, type Run } from './answering.js'
export { checkOpenFiles, Cluster, startCluster, type Contact, type Introduction } from './cluster.js'
export { describeExplanation } from './explanation.js'
export { describeJustification } from './justification.js'
export { createFolder } from './folder.js'
export { SILENT, type Logger } from './log.js'
export { readManifest, type Manifest } from './manifest.js'
export { TRANSPORTS, type Transport } from './transport.js'
export { restore } from './restore.js'
export { salvageFolder, verifyFolder } from './verification.js'
export { readSettings, type FolderSettings } from './settings.js'
export { peerOf } from './facade.js'
export { search } from './search.js'
export { MAX_TIMEOUT_SECONDS } from './limits.js'
export { Runtime, type CallerOptions } from './runtime.js'
export { ClauseWriter } from './wording.js'
export * from './light.js'
