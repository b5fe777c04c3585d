/** The part of the peer's public face that loads no network or store, so that a command starts quickly. */
export { readText } from '../../formats/src/index.js'
export { FolderInUseError, isPeerFolder, readDaemonNote, readToken, writeDaemonNote } from './layout.js'
export { LOG_LEVELS, type LogLevel } from './log.js'
export { canonicalPath, fileSource, readContexts, type Source } from './sources.js'
export type * from './types.js'
export type * from './survey-types.js'
