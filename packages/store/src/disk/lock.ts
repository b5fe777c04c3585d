/** Keeps a store open in one place at a time. */
import { closeSync, fstatSync, mkdirSync, openSync, readdirSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { codeOf, OperationError } from '../../../common/src/index.js'
import { DamageError } from './damage.js'
import { openDatabase, type Database } from './database.js'

export class LockedError extends OperationError {
  constructor(readonly isThisProcess: boolean) {
    super(`the store is open in ${isThisProcess ? 'this' : 'another'} process`)
  }
}

/** Opens a database, which LevelDB locks against other processes. */
export async function openLocked(path: string): Promise<Database> {
  try {
    return await openDatabase(path, true)
  } catch (error) {
    throw error instanceof Error && codeOf(error.cause) === 'LEVEL_LOCKED' ? new LockedError(false) : error
  }
}

/** Whether this process, in any of its threads, has a file open under another descriptor too. */
function isOpenTwice(descriptor: number): boolean {
  // There LevelDB's lock is an exclusive handle, which holds within a process as well.
  if (process.platform === 'win32') return false
  const { dev, ino } = fstatSync(descriptor, { bigint: true })
  return readdirSync(process.platform === 'linux' ? '/proc/self/fd' : '/dev/fd').some((name) => {
    try {
      const other = fstatSync(Number(name), { bigint: true })
      return Number(name) !== descriptor && other.dev === dev && other.ino === ino
    } catch {
      // Closed since it was listed, as the listing's own is.
      return false
    }
  })
}

const MARKER = 'in-use'

/**
 * Takes the lock at `path`, and returns the way to give it up. The system gives it up if the process dies.
 *
 * Node cannot lock a file, so an empty LevelDB database does. That is a POSIX record lock, which does not hold within
 * a process, and which the process loses when a second attempt is refused. So a second attempt must never reach it.
 */
export async function lock(path: string): Promise<() => Promise<void>> {
  mkdirSync(path, { recursive: true, mode: 0o700 })
  const marker = openSync(join(path, MARKER), 'a', 0o600)
  try {
    if (isOpenTwice(marker)) throw new LockedError(true)
    const database = await openLocked(path).catch((error: unknown) => {
      if (!(error instanceof DamageError)) throw error
      // It holds nothing, so it is made anew.
      for (const file of readdirSync(path)) if (file !== 'LOCK' && file !== MARKER) rmSync(join(path, file))
      return openLocked(path)
    })
    return () => database.close().finally(() => closeSync(marker))
  } catch (error) {
    closeSync(marker)
    throw error
  }
}
