/** Compressed data, as a stream. Each format is known by its first bytes, and each checksum is verified. */
import { pipeline, Readable, type Transform } from 'node:stream'
import { createGunzip, createInflateRaw } from 'node:zlib'
import { InputError, messageOf } from '../../../common/src/index.js'
import type { Bytes } from './bytes.js'

export type Compression = 'gzip' | 'deflate' | 'bzip2' | 'xz' | 'zstd'

/** Of the first bytes in hexadecimal. A zstd file may start with a frame that is to be skipped, as pzstd's do. */
const SIGNATURES: [Compression, RegExp][] = [
  ['gzip', /^1f8b/],
  ['bzip2', /^425a683[1-9](?:314159265359|177245385090)/],
  ['xz', /^fd377a585a00/],
  ['zstd', /^(?:28b52ffd|5.2a4d18)/],
]

export const compressionOf = (head: Buffer): Compression | undefined =>
  SIGNATURES.find(([, signature]) => signature.test(head.toString('hex', 0, 10)))?.[0]

/** A file's name without an ending such as `.gz`. */
export const withoutCompression = (name: string): string => name.replace(/\.(?:gz|bz2|xz|zstd?)$/i, '')

/** A file may expand to this much, and this many times what has been read besides. Real RDF comes to under 100 times. */
const FREE_EXPANSION = 2 ** 26
const EXPANSION_RATIO = 300

/** Bounds what one file expands to, over all its layers and members, so that nesting cannot multiply the bound. */
export class Expansion {
  #left = FREE_EXPANSION

  /** The file's own bytes, which earn the right to expand as they are read. */
  async *counting(bytes: Bytes): AsyncGenerator<Uint8Array> {
    for await (const chunk of bytes) {
      this.#left += EXPANSION_RATIO * chunk.length
      yield chunk
    }
  }

  spend(bytes: number, name: string, format: string): void {
    if ((this.#left -= bytes) >= 0) return
    throw new InputError(
      `${name}: the ${format} data expands over ${EXPANSION_RATIO} times. If that is meant, unpack it first`,
    )
  }
}

export const damaged = (name: string, format: string, cause: unknown): InputError =>
  new InputError(`${name}: the ${format} data is damaged or cut short (${messageOf(cause)})`)

// An error on either side reaches the reader through the stream that is read.
const through = (bytes: Bytes, inflater: Transform): Bytes => pipeline(Readable.from(bytes), inflater, () => undefined)

async function decoderOf(compression: Compression, name: string, bytes: Bytes): Promise<Bytes> {
  switch (compression) {
    case 'gzip':
      return through(bytes, createGunzip({ chunkSize: 2 ** 18 }))
    case 'deflate':
      return through(bytes, createInflateRaw({ chunkSize: 2 ** 16 }))
    case 'bzip2':
      return (await import('./bzip2.js')).decodeBzip2(bytes)
    case 'xz':
      return (await import('./xz.js')).decodeXz(name, bytes)
    case 'zstd':
      return (await import('./zstd.js')).decodeZstd(name, bytes)
  }
}

export async function* decompress(
  compression: Compression,
  name: string,
  bytes: Bytes,
  expansion: Expansion,
): AsyncGenerator<Uint8Array> {
  // A failure of the source, such as a cancelled upload, says nothing of the data, and is passed on as it is.
  const failures: unknown[] = []
  async function* source(): AsyncGenerator<Uint8Array> {
    try {
      yield* bytes
    } catch (error) {
      failures.push(error)
      throw error
    }
  }
  const output = await decoderOf(compression, name, source())
  try {
    for await (const chunk of output) {
      expansion.spend(chunk.length, name, compression)
      yield chunk
    }
  } catch (error) {
    if (failures.length > 0) throw failures[0]
    throw error instanceof InputError ? error : damaged(name, compression, error)
  }
}
