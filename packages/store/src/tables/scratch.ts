/** Where a large write keeps what it would otherwise hold in memory. */
import { randomUUID } from 'node:crypto'
import { close, openSync, readSync, rmSync, writeSync } from 'node:fs'
import { join } from 'node:path'
import { messageOf, OperationError } from '../../../common/src/index.js'

/** Starts the name that a scratch file has for a moment. */
export const SCRATCH_PREFIX = 'scratch-'
/** So much stays in memory, so that a small write makes no file. */
const HELD_BYTES = 4 * 2 ** 20
/** The disk is asked for this much room at a time. */
const CLAIMED_BYTES = 4 * 2 ** 20

/** Reads something back, until the scratch is closed. It may give the very array that was kept, which nobody may change. */
export type Kept<T> = () => T
/** The same, for all of some bytes or a part. */
export type KeptBytes = (start?: number, end?: number) => Buffer

/** A file that has no name, so that nothing of it outlives the process. It is made when it is first needed. */
export class Scratch {
  #held = 0
  #file: number | undefined
  #size = 0
  #claimed = 0
  #isClosed = false

  /** @param expectRoom Throws if the disk cannot take so many more bytes. */
  constructor(
    private readonly directory: string,
    private readonly expectRoom: (bytes: number) => void,
  ) {}

  /** Copies the parts, one after another. */
  keep(parts: readonly Buffer[]): KeptBytes {
    const [start, length] = [this.#size, parts.reduce((total, part) => total + part.length, 0)]
    if (this.#holds(length)) return partsOf(Buffer.concat(parts))
    for (const part of parts) this.#append(part)
    return this.#reader(start, length)
  }

  keepRows(rows: Uint32Array): Kept<Uint32Array> {
    if (this.#holds(rows.byteLength)) return holding(rows)
    return this.#rowReader(this.#append(bytesOf(rows)), rows.length)
  }

  close(): void {
    this.#isClosed = true
    // Not awaited: the system may take a while to free a large file, and nothing depends on that.
    if (this.#file !== undefined) close(this.#file, () => undefined)
    this.#file = undefined
  }

  #holds(bytes: number): boolean {
    if (this.#held + bytes > HELD_BYTES) return false
    this.#held += bytes
    return true
  }

  /** Returns where the bytes start. */
  #append(bytes: Uint8Array): number {
    if (this.#isClosed) throw new TypeError('the scratch file is closed')
    const start = this.#size
    if (start + bytes.length > this.#claimed) {
      this.expectRoom(bytes.length + CLAIMED_BYTES)
      this.#claimed = start + bytes.length + CLAIMED_BYTES
    }
    try {
      if (this.#file === undefined) {
        const path = join(this.directory, SCRATCH_PREFIX + randomUUID())
        this.#file = openSync(path, 'wx+', 0o600)
        rmSync(path)
      }
      for (let done = 0; done < bytes.length;)
        done += writeSync(this.#file, bytes, done, bytes.length - done, start + done)
    } catch (error) {
      throw this.#failure('written', messageOf(error))
    }
    this.#size += bytes.length
    return start
  }

  #reader(position: number, length: number): KeptBytes {
    return (start = 0, end = length) => this.#fill(Buffer.allocUnsafe(end - start), position + start)
  }

  #rowReader(position: number, length: number): Kept<Uint32Array> {
    return () => new Uint32Array(this.#fill(Buffer.allocUnsafeSlow(4 * length), position).buffer, 0, length)
  }

  #fill(bytes: Buffer, position: number): Buffer {
    if (this.#file === undefined) throw new TypeError('the scratch file is closed')
    if (readSync(this.#file, bytes, 0, bytes.length, position) < bytes.length)
      throw this.#failure('read', 'it ends too soon')
    return bytes
  }

  #failure(action: string, cause: string): OperationError {
    return new OperationError(
      `a temporary file in ${this.directory} could not be ${action} (${cause}). Nothing was changed`,
    )
  }
}

const bytesOf = (rows: Uint32Array): Uint8Array => new Uint8Array(rows.buffer, rows.byteOffset, rows.byteLength)

// Each reader is made by a function of its own. Two closures of one function would both keep the data in memory.
function holding(rows: Uint32Array): Kept<Uint32Array> {
  return () => rows
}

function partsOf(bytes: Buffer): KeptBytes {
  return (start, end) => bytes.subarray(start, end)
}
