/** Looks at, and damages, the files of a folder. */
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'

/** Not the lock's: closing that file would release the lock of a store that this process has open. */
export const filesIn = (dir) =>
  readdirSync(dir, { recursive: true })
    .map((name) => join(dir, name))
    .filter((path) => statSync(path, { throwIfNoEntry: false })?.isFile() && !/\blocked\b/.test(path))
    .sort()

/** An open store may replace a file meanwhile, and then all are read again. */
export function bytesOf(dir) {
  try {
    return Buffer.concat(filesIn(dir).map((path) => readFileSync(path)))
  } catch (error) {
    if (error.code === 'ENOENT' && existsSync(dir)) return bytesOf(dir)
    throw error
  }
}

export function flipBit(path, offset, bit = 0) {
  const bytes = readFileSync(path)
  bytes[offset] ^= 1 << bit
  writeFileSync(path, bytes)
}
