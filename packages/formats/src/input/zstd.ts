/**
 * Zstandard (RFC 8878), through fzstd. That library verifies no checksum, takes any window size, and decodes all that
 * it is given at once. So frames are read here, and it gets a block at a time.
 */
import { Decompress } from 'fzstd'
import xxhash from 'xxhash-wasm'
import { InputError } from '../../../common/src/index.js'
import { ByteReader, Damaged, drain, type Bytes } from './bytes.js'

const FRAME = 0xfd2fb528
/** With any four bits after it. */
const SKIPPABLE_FRAME = 0x184d2a5
/** What `zstd` itself reads without being told to take more. */
const LARGEST_WINDOW = 2 ** 27
const LARGEST_BLOCK = 2 ** 17
const RUN_BLOCK = 1

interface Header {
  bytes: Buffer
  window: number
  hasChecksum: boolean
  hasDictionary: boolean
  /** Of the content, if the frame says. */
  size?: number
}

const littleEndian = (bytes: Buffer): number => bytes.reduceRight((value, byte) => value * 256 + byte, 0)

async function readHeader(reader: ByteReader): Promise<Header> {
  const start = await reader.read(5)
  const flags = start[4]
  const isOneSegment = (flags & 0x20) !== 0
  const window = await reader.read(isOneSegment ? 0 : 1)
  const dictionary = await reader.read([0, 1, 2, 4][flags & 3])
  const content = await reader.read([Number(isOneSegment), 2, 4, 8][flags >> 6])
  const size = content.length === 0 ? undefined : littleEndian(content) + (content.length === 2 ? 256 : 0)
  return {
    bytes: Buffer.concat([start, window, dictionary, content]),
    window: isOneSegment ? littleEndian(content) : 2 ** (10 + (window[0] >> 3)) * (1 + (window[0] & 7) / 8),
    hasChecksum: (flags & 4) !== 0,
    hasDictionary: littleEndian(dictionary) !== 0,
    size,
  }
}

export async function* decodeZstd(name: string, bytes: Bytes): AsyncGenerator<Uint8Array> {
  const [reader, hashes] = [new ByteReader(bytes), await xxhash()]
  while (!(await reader.isAtEnd())) {
    const magic = littleEndian((await reader.ahead(4)).subarray(0, 4))
    if (magic >>> 4 === SKIPPABLE_FRAME) {
      await drain(reader.stream((await reader.read(8)).readUInt32LE(4)))
      continue
    }
    if (magic !== FRAME) throw new Damaged('a frame is not valid')
    const header = await readHeader(reader)
    if (header.hasDictionary || header.window > LARGEST_WINDOW) {
      const need = header.hasDictionary ? 'a dictionary' : `a window of over ${LARGEST_WINDOW / 2 ** 20} MB`
      throw new InputError(`${name}: the zstd data needs ${need}. Unpack it with "zstd -d"`)
    }

    const output: Uint8Array[] = []
    const [decoder, hash] = [new Decompress((block) => output.push(block)), hashes.create64()]
    decoder.push(header.bytes)
    let size = 0
    let checksum: Buffer | undefined
    while (checksum === undefined) {
      const fields = littleEndian((await reader.ahead(3)).subarray(0, 3))
      if (fields >> 3 > LARGEST_BLOCK) throw new Damaged('a block is not valid')
      decoder.push(await reader.read(3 + (((fields >> 1) & 3) === RUN_BLOCK ? 1 : fields >> 3)))
      const isLast = (fields & 1) !== 0
      if (isLast) decoder.push((checksum = await reader.read(header.hasChecksum ? 4 : 0)), true)
      for (const block of output.splice(0)) {
        hash.update(block)
        size += block.length
        yield block
      }
    }
    if (size !== (header.size ?? size)) throw new Damaged('a frame has the wrong length')
    if (header.hasChecksum && littleEndian(checksum) !== Number(hash.digest() & 0xffffffffn))
      throw new Damaged('a checksum does not match')
  }
}
