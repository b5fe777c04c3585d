/** The files of a peer's folder. This module is light, since the command line reads them on every call. */
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileError, InputError } from '../../common/src/index.js'

export const FILES = {
  settings: 'peer.json',
  options: 'settings.json',
  key: 'key',
  token: 'token',
  store: 'store',
  daemon: 'daemon.json',
}

export const isPeerFolder = (dir: string): boolean => existsSync(join(dir, FILES.settings))

export function readPeerFile(dir: string, name: string): string {
  if (!isPeerFolder(dir)) throw new InputError(`${dir} is not a peer's folder: make one with "somerdfs init ${dir}"`)
  try {
    return readFileSync(join(dir, name), 'utf8')
  } catch (error) {
    throw fileError(join(dir, name), error)
  }
}

export const readToken = (dir: string): string => readPeerFile(dir, FILES.token).trim()

/** How to reach the daemon that has a folder open. One that was killed leaves its note behind. */
export interface DaemonNote {
  url: string
  pid: number
  /** Also given by /health, so that a command can tell this daemon from whatever has its port now. */
  instance: string
}

export function writeDaemonNote(dir: string, note: DaemonNote | undefined): void {
  if (note === undefined) rmSync(join(dir, FILES.daemon), { force: true })
  else writeFileSync(join(dir, FILES.daemon), `${JSON.stringify(note)}\n`, { mode: 0o600 })
}

export function readDaemonNote(dir: string): DaemonNote | undefined {
  try {
    return JSON.parse(readFileSync(join(dir, FILES.daemon), 'utf8')) as DaemonNote
  } catch {
    // Absent, or being written this instant.
    return undefined
  }
}

/** Another process has the folder's store open. */
export class FolderInUseError extends InputError {
  constructor(dir: string) {
    const note = readDaemonNote(dir)
    super(`${dir} is in use by ${note ? `the daemon at ${note.url} (process ${note.pid})` : 'another process'}`)
  }
}
