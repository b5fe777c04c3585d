/**
 * What the HTTP server and the command line import. Users import library.ts, and minimal.ts loads no network or store.
 */
export type { Implicates, SearchOptions } from '../../deca/src/index.js'
export type { Warning } from '../../federation/src/types.js'
export { formatOfMediaType, readText, withMetadata } from '../../formats/src/index.js'
export { ClauseWriter } from '../../ontology/src/index.js'
export type { CheckOptions } from '../../ontology/src/types.js'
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
export { MAX_TIMEOUT_SECONDS, type Transport } from '../../transport/src/index.js'
export { checkOpenFiles, Cluster, startCluster, type Contact, type Introduction } from './cluster.js'
export { fileSource, type Source } from './files/sources.js'
export { createFolder } from './folder/folder.js'
export { FolderInUseError, readDaemonFile, writeDaemonFile } from './folder/layout.js'
export { restore } from './folder/restore.js'
export { readSettings, type FolderSettings } from './folder/settings.js'
export { salvageFolder, verifyFolder } from './folder/verification.js'
export { peerOf } from './library/facade.js'
export { readManifest, type Manifest } from './manifest.js'
export { describeExplanation } from './queries/explanation.js'
export { describeJustification } from './queries/justification.js'
export { secondsSince } from './queries/mirror-warning.js'
export { describePlan } from './queries/plans.js'
export { STATED, type QueryRun, type UncheckedOptions } from './queries/query-run.js'
export { Runtime, type CallerOptions } from './runtime.js'
export type { LoadOptions } from './types/loading.js'
