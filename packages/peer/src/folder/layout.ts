/** The files of a peer's folder. This module has few imports, since the command line loads it on every call. */
import { existsSync, readFileSync, realpathSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileError, InputError } from '../../../common/src/index.js'

export const FILES = {
  settings: 'peer.json',
  options: 'settings.json',
  key: 'key',
  token: 'token',
  store: 'store',
  mirrors: 'mirrors',
  daemon: 'daemon.json',
}

export const isPeerFolder = (dir: string): boolean => existsSync(join(dir, FILES.settings))

export function readPeerFile(dir: string, name: string): string {
  if (!isPeerFolder(dir)) throw new InputError(`${dir} is not a peer's folder: make one with "somerdfs init ${dir}"`)
  try {
    // Editors on Windows may begin a file with a byte order mark.
    return readFileSync(join(dir, name), 'utf8').replace(/^\ufeff/, '')
  } catch (error) {
    throw fileError(join(dir, name), error)
  }
}

export const readToken = (dir: string): string => readPeerFile(dir, FILES.token).trim()

/** How to reach the daemon that has a folder open. One that was killed leaves its daemon.json behind. */
export interface DaemonFile {
  url: string
  pid: number
  /** Also given by /health, so that a command can tell this daemon from whatever has its port now. */
  instance: string
}

/** Two identifiers of a folder. The inode survives a move, and the path a file system whose inodes are not stable. */
function folderIdsOf(dir: string): string[] {
  const { dev, ino } = statSync(dir, { bigint: true })
  return [`${dev}:${ino}`, realpathSync(dir)]
}

export function writeDaemonFile(dir: string, note: DaemonFile | undefined): void {
  const path = join(dir, FILES.daemon)
  if (note === undefined) rmSync(path, { force: true })
  else writeFileSync(path, `${JSON.stringify({ ...note, folder: folderIdsOf(dir) })}\n`, { mode: 0o600 })
}

/** A daemon.json that came with a copy of a folder is ignored, or a command on the copy would act on the original. */
export function readDaemonFile(dir: string): DaemonFile | undefined {
  try {
    const note = JSON.parse(readFileSync(join(dir, FILES.daemon), 'utf8')) as DaemonFile & { folder: string[] }
    return folderIdsOf(dir).some((mark) => note.folder.includes(mark)) ? note : undefined
  } catch {
    // Absent, or being written this instant.
    return undefined
  }
}

/** The folder's store is open already. */
export class FolderInUseError extends InputError {
  constructor(dir: string, isThisProcess = false) {
    const note = readDaemonFile(dir)
    const other = note ? `the daemon at ${note.url} (process ${note.pid})` : 'another process'
    super(`${dir} is in use by ${isThisProcess ? 'a peer of this same process: stop that one first' : other}`)
  }
}
