/** Where a large write keeps what it would otherwise hold in memory. */
import { randomUUID } from 'node:crypto'
import { close, openSync, readSync, rmSync, write, writeSync } from 'node:fs'
import { join } from 'node:path'
import { entry, messageOf, OperationError } from '../../../common/src/index.js'

/** Starts the name that a scratch file has for a moment. */
export const SCRATCH_PREFIX = 'scratch-'
/** So much stays in memory, so that a small write makes no file. */
const HELD_BYTES = 4 * 2 ** 20
/** The disk is asked for this much room at a time. */
const CLAIMED_BYTES = 4 * 2 ** 20
/** The file is written in chunks of this size, and so many may be on their way in the background. */
const CHUNK_BYTES = 2 ** 20
const BACKGROUND_CHUNKS = 6

/** Reads something back, until the scratch is closed. It may give the same array each time, which nobody may change. */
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
  /** The chunks that are not in the file yet, by their numbers, and the buffers of some that are. */
  readonly #unwritten = new Map<number, Buffer>()
  readonly #free: Buffer[] = []
  /** The numbers of the full chunks that wait for the background, where the first is being written. */
  readonly #queue: number[] = []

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

  /** Copies the rows. */
  keepRows(rows: Uint32Array): Kept<Uint32Array> {
    if (this.#holds(rows.byteLength)) return holding(rows.slice())
    return this.#rowReader(this.#append(bytesOf(rows)), rows.length)
  }

  close(): void {
    this.#isClosed = true
    // A write in the background closes the file when it ends, since the descriptor could otherwise be another file's.
    if (this.#queue.length > 0) return
    // Not awaited: the system may take a while to free a large file, and nothing depends on that.
    if (this.#file !== undefined) close(this.#file, () => undefined)
    this.#file = undefined
    this.#unwritten.clear()
    this.#free.length = 0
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
      this.expectRoom(bytes.length + CLAIMED_BYTES + this.#unwritten.size * CHUNK_BYTES)
      this.#claimed = start + bytes.length + CLAIMED_BYTES
    }
    try {
      const file = (this.#file ??= this.#open())
      for (let done = 0; done < bytes.length;) {
        const [number, at] = placeOf(this.#size)
        const part = bytes.subarray(done, done + CHUNK_BYTES - at)
        entry(this.#unwritten, number, () => this.#free.pop() ?? Buffer.allocUnsafeSlow(CHUNK_BYTES)).set(part, at)
        this.#size += part.length
        done += part.length
        if (at + part.length < CHUNK_BYTES) break
        // Either the disk is behind, or it has failed in the background. If it fails here too, the caller is told.
        if (this.#unwritten.size > BACKGROUND_CHUNKS) this.#writeNow(file, number)
        else if (this.#queue.push(number) === 1) this.#writeQueued(file)
      }
    } catch (error) {
      throw this.#failure('written', messageOf(error))
    }
    return start
  }

  #open(): number {
    const path = join(this.directory, SCRATCH_PREFIX + randomUUID())
    const file = openSync(path, 'wx+', 0o600)
    rmSync(path)
    return file
  }

  #writeNow(file: number, number: number): void {
    const chunk = this.#chunk(number)
    for (let done = 0; done < CHUNK_BYTES;)
      done += writeSync(file, chunk, done, CHUNK_BYTES - done, number * CHUNK_BYTES + done)
    this.#release(number)
  }

  /** A chunk that cannot be written stays in memory, where it can still be read. */
  #writeQueued(file: number): void {
    const [number] = this.#queue
    write(file, this.#chunk(number), 0, CHUNK_BYTES, number * CHUNK_BYTES, (error, written) => {
      if (error === null && written === CHUNK_BYTES) this.#release(number)
      this.#queue.splice(0, this.#isClosed ? Infinity : 1)
      if (this.#isClosed) this.close()
      else if (this.#queue.length > 0) this.#writeQueued(file)
    })
  }

  #chunk(number: number): Buffer {
    const chunk = this.#unwritten.get(number)
    if (chunk === undefined) throw new TypeError(`chunk ${number} has been written`)
    return chunk
  }

  #release(number: number): void {
    this.#free.push(this.#chunk(number))
    this.#unwritten.delete(number)
  }

  #reader(position: number, length: number): KeptBytes {
    return (start = 0, end = length) => this.#fill(Buffer.allocUnsafe(end - start), position + start)
  }

  #rowReader(position: number, length: number): Kept<Uint32Array> {
    return () => new Uint32Array(this.#fill(Buffer.allocUnsafeSlow(4 * length), position).buffer, 0, length)
  }

  #fill(bytes: Buffer, position: number): Buffer {
    if (this.#isClosed || this.#file === undefined) throw new TypeError('the scratch file is closed')
    for (let done = 0; done < bytes.length;) {
      const [number, at] = placeOf(position + done)
      const length = Math.min(bytes.length - done, CHUNK_BYTES - at)
      const read =
        this.#unwritten.get(number)?.copy(bytes, done, at, at + length) ??
        readSync(this.#file, bytes, done, length, position + done)
      if (read < length) throw this.#failure('read', 'it ends too soon')
      done += length
    }
    return bytes
  }

  #failure(action: string, cause: string): OperationError {
    return new OperationError(
      `a temporary file in ${this.directory} could not be ${action} (${cause}). Nothing was changed`,
    )
  }
}

const placeOf = (position: number): [chunk: number, at: number] => [
  Math.floor(position / CHUNK_BYTES),
  position % CHUNK_BYTES,
]

const bytesOf = (rows: Uint32Array): Uint8Array => new Uint8Array(rows.buffer, rows.byteOffset, rows.byteLength)

// Each reader is made by a function of its own. Two closures of one function would both keep the data in memory.
function holding(rows: Uint32Array): Kept<Uint32Array> {
  return () => rows
}

function partsOf(bytes: Buffer): KeptBytes {
  return (start, end) => bytes.subarray(start, end)
}
