/** The exports that load no network or store, so that a command starts quickly. */
import type * as Folder from './folder/folder.js'

export type { Implicates } from '../../deca/src/index.js'
export type { CutPeer, NetworkMap } from '../../federation/src/types.js'
export { readText } from '../../formats/src/index.js'
export type {
  CheckReport,
  Cited,
  Contradiction,
  Example,
  LinkMappings,
  Proposal,
  Suggestion,
  Term,
  Vocabulary,
  Witness,
  Witnesses,
} from '../../ontology/src/types.js'
export { canonicalPath, fileSource, readContexts, type Source } from './files/sources.js'
export { FolderInUseError, isPeerFolder, readDaemonFile, readToken } from './folder/layout.js'
export type {
  Additions,
  ExplainedRewriting,
  Explanation,
  JoinReport,
  Justification,
  LinkReport,
  LoadReport,
  PreviewReport,
  UpdateReport,
} from './types/index.js'
export type { KeptMirror, Mirrors, NamedPeer, Share, Sharing } from './types/members.js'
export type { CompactReport, Status, VerifyReport } from './types/status.js'
export type { ViewReport } from './types/views.js'

/** Loads the store when it is called, and still no network. */
export const createFolder: typeof Folder.createFolder = async (dir, settings) =>
  (await import('./folder/folder.js')).createFolder(dir, settings)
