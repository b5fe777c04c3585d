/**
 * bzip2, through unbzip2-stream's block decoder, for which its version is pinned. Its own stream decodes a megabyte
 * of input at a time, which can be gigabytes of output. This takes one block at a time.
 */
import { createRequire } from 'node:module'
import { ByteReader, CHUNK_BYTES, Damaged, type Bytes } from './bytes.js'

/** Gives the next bits, or with null moves to the start of the next byte. */
type Bits = (count: number | null) => number

interface BlockDecoder {
  /** Reads the start of a stream, and returns its block size in units of 100,000 bytes. */
  header(bits: Bits): number
  /** Returns the stream's checksum so far, or null at its end. */
  decompress(bits: Bits, put: (byte: number) => void, scratch: Int32Array, size: number, crc: number): number | null
}

const decoder = createRequire(import.meta.url)('unbzip2-stream/lib/bzip2.js') as BlockDecoder

/** A block has at most 900,000 symbols of at most 20 bits, and its tables. */
const LONGEST_BLOCK = 2_300_000

export async function* decodeBzip2(bytes: Bytes): AsyncGenerator<Uint8Array> {
  const reader = new ByteReader(bytes)
  let input: Buffer
  /** In bits, from the start of `input`. Blocks do not start at whole bytes. */
  let position = 0
  const bits: Bits = (count) => {
    if (count === null) return (position = (position + 7) & ~7)
    if (position + count > input.length * 8) throw new Damaged('it ends too soon')
    let value = 0
    for (const end = position + count; position < end; position++)
      value = (value << 1) | ((input[position >> 3] >> (7 - (position & 7))) & 1)
    return value
  }
  async function decoding<T>(step: () => T): Promise<T> {
    input = await reader.ahead(LONGEST_BLOCK)
    try {
      return step()
    } catch (error) {
      throw error instanceof Damaged ? error : new Damaged('a block is not valid')
    } finally {
      await reader.read(position >> 3)
      position &= 7
    }
  }

  const scratch = new Int32Array(900_000)
  const output: Uint8Array[] = []
  let [chunk, filled] = [new Uint8Array(CHUNK_BYTES), 0]
  const put = (byte: number): void => {
    chunk[filled++] = byte
    if (filled < CHUNK_BYTES) return
    output.push(chunk)
    ;[chunk, filled] = [new Uint8Array(CHUNK_BYTES), 0]
  }
  // Parallel compressors, and `cat`, put one stream after another.
  while (!(await reader.isAtEnd())) {
    const size = 100_000 * (await decoding(() => decoder.header(bits)))
    for (let crc: number | null = 0; crc !== null; yield* output.splice(0)) {
      const before: number = crc
      crc = await decoding(() => decoder.decompress(bits, put, scratch, size, before))
    }
    await reader.skipZeros()
    // A chunk for each stream, even an empty one, lets the caller pause between any two.
    yield chunk.slice(0, filled)
    filled = 0
  }
}
