/** Ways to read a stream of bytes: looking ahead, by exact lengths, and later from a temporary file. */
import { randomUUID } from 'node:crypto'
import { open, rm, type FileHandle } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { bufferOf, fileError } from '../../../common/src/index.js'

export type Bytes = AsyncIterable<Uint8Array>

export interface NamedBytes {
  /** What messages call it. */
  name: string
  bytes: Bytes
}

/** Readers get their input in chunks of at most this size, so that none holds the event loop for long. */
export const CHUNK_BYTES = 2 ** 16

/** Reads chunks until their lengths add up to `length`, and returns those with a stream that still yields everything. */
export async function peek<T extends { length: number }>(
  source: AsyncIterable<T>,
  length: number,
): Promise<[head: T[], all: AsyncIterable<T>]> {
  const iterator = source[Symbol.asyncIterator]()
  const head: T[] = []
  for (let size = 0; size < length;) {
    const next = await iterator.next()
    if (next.done === true) break
    head.push(next.value)
    size += next.value.length
  }
  return [head, prepended(head, iterator)]
}

/** Puts back what was read from a stream. */
export async function* prepended<T>(head: readonly T[], iterator: AsyncIterator<T>): AsyncGenerator<T> {
  try {
    yield* head
    for (let next = await iterator.next(); next.done !== true; next = await iterator.next()) yield next.value
  } finally {
    await iterator.return?.()
  }
}

const startOf = (chunks: readonly Uint8Array[], length: number): Buffer =>
  Buffer.concat(chunks.map((chunk) => chunk.subarray(0, length))).subarray(0, length)

export async function peekBytes(source: Bytes, length: number): Promise<[head: Buffer, all: Bytes]> {
  const [head, all] = await peek(source, length)
  return [startOf(head, length), all]
}

/** A stream whose start can be read a second time. */
export class Rewindable implements Bytes {
  readonly #source: AsyncIterator<Uint8Array>
  #read: Uint8Array[] | undefined = []

  constructor(source: Bytes) {
    this.#source = source[Symbol.asyncIterator]()
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Uint8Array> {
    for await (const chunk of prepended([], this.#source)) {
      this.#read?.push(chunk)
      yield chunk
    }
  }

  /** The first bytes, and the whole stream. Either that or the first reading may go on, but not both. */
  rewind(): { start: Buffer; all: Bytes } {
    const read = this.#read ?? []
    this.#read = undefined
    return { start: startOf(read, 256), all: prepended(read, this.#source) }
  }
}

/** The same stream, for a reader that may stop early and must not close it. */
export const keptOpen = (bytes: AsyncIterator<Uint8Array>): Bytes => ({
  [Symbol.asyncIterator]: () => ({ next: () => bytes.next() }),
})

/** Reads to the end, where checksums are. */
export async function drain(bytes: Bytes): Promise<void> {
  const iterator = bytes[Symbol.asyncIterator]()
  while ((await iterator.next()).done !== true);
}

/** Thrown by a decoder for data that it cannot make sense of. The caller adds the name of the file and of the format. */
export class Damaged extends Error {}

export class ByteReader {
  readonly #source: AsyncIterator<Uint8Array>
  #held: Buffer = Buffer.alloc(0)

  constructor(source: Bytes) {
    this.#source = source[Symbol.asyncIterator]()
  }

  /** What comes next, without moving on: at least `length` bytes, unless the stream ends sooner. */
  async ahead(length: number): Promise<Buffer> {
    const chunks: Uint8Array[] = this.#held.length > 0 ? [this.#held] : []
    for (let size = this.#held.length; size < length;) {
      const next = await this.#source.next()
      if (next.done === true) break
      chunks.push(next.value)
      size += next.value.length
    }
    return (this.#held = chunks.length === 1 ? bufferOf(chunks[0]) : Buffer.concat(chunks))
  }

  async isAtEnd(): Promise<boolean> {
    return (await this.ahead(1)).length === 0
  }

  async read(length: number): Promise<Buffer> {
    const bytes = await this.ahead(length)
    if (bytes.length < length) throw new Damaged('it ends too soon')
    this.#held = bytes.subarray(length)
    return bytes.subarray(0, length)
  }

  /** Exactly `length` bytes, in chunks. */
  async *stream(length: number): AsyncGenerator<Uint8Array> {
    for (let left = length; left > 0;) {
      const chunk = await this.read(Math.min(left, (await this.ahead(1)).length || 1))
      left -= chunk.length
      yield chunk
    }
  }

  /** Moves past zero bytes, which several formats pad with, and returns how many there were. */
  async skipZeros(): Promise<number> {
    for (let count = 0; ;) {
      const bytes = await this.ahead(1)
      const end = bytes.findIndex((byte) => byte !== 0)
      count += (await this.read(end < 0 ? bytes.length : end)).length
      if (end >= 0 || bytes.length === 0) return count
    }
  }
}

/** A temporary file that has no name, so that nothing of it outlives the process. */
export class Spool {
  size = 0

  private constructor(readonly file: FileHandle) {}

  static async open(): Promise<Spool> {
    const path = join(tmpdir(), `somerdfs-${randomUUID()}`)
    try {
      const file = await open(path, 'wx+', 0o600)
      await rm(path)
      return new Spool(file)
    } catch (error) {
      throw fileError(path, error)
    }
  }

  /** Returns the bytes, which can then be read any number of times. */
  async append(bytes: Bytes): Promise<Bytes> {
    const start = this.size
    for await (const chunk of bytes) {
      await this.file.appendFile(chunk)
      this.size += chunk.length
    }
    const end = this.size
    return { [Symbol.asyncIterator]: () => this.read(start, end) }
  }

  async *read(start: number, end: number): AsyncGenerator<Uint8Array> {
    for (let position = start; position < end;) {
      const buffer = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, end - position))
      const { bytesRead } = await this.file.read(buffer, 0, buffer.length, position)
      if (bytesRead === 0) throw new Damaged('it ends too soon')
      position += bytesRead
      yield buffer.subarray(0, bytesRead)
    }
  }

  close(): Promise<void> {
    return this.file.close()
  }
}
