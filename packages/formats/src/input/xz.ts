/** xz, through xz-decompress, which is XZ Embedded as WebAssembly. Its version is pinned for what is assumed here. */
import { createRequire } from 'node:module'
import { InputError, messageOf } from '../../../common/src/index.js'
import { ByteReader, Damaged, type Bytes } from './bytes.js'

type XzStream = new (input: ReadableStream<Uint8Array>) => Bytes

/**
 * The module decodes one stream at a time, and makes others wait. A slow upload would hold up every other, and an
 * .xz inside a .tar.xz would wait for ever. So each file gets a copy of the module, whose memory also goes with it.
 */
function newDecoder(): XzStream {
  const require = createRequire(import.meta.url)
  const { XzReadableStream } = require('xz-decompress') as { XzReadableStream: XzStream }
  Reflect.deleteProperty(require.cache, require.resolve('xz-decompress'))
  return XzReadableStream
}

/** XZ Embedded's codes for a sound file that it cannot read: for its kind of checksum, dictionary size, or filters. */
const UNSUPPORTED = /error code [2346]$/
const CUT_SHORT = /error code 8$/

/** The decoder would take an empty chunk for the end. */
function inputOf(reader: ByteReader): ReadableStream<Uint8Array> {
  return new ReadableStream({
    async pull(controller) {
      const { length } = await reader.ahead(1)
      if (length === 0) controller.close()
      else controller.enqueue(await reader.read(length))
    },
  })
}

export async function* decodeXz(name: string, bytes: Bytes): AsyncGenerator<Uint8Array> {
  const Decoder = newDecoder()
  try {
    yield* new Decoder(inputOf(new ByteReader(bytes)))
  } catch (error) {
    if (UNSUPPORTED.test(messageOf(error)))
      throw new InputError(`${name}: the xz data was made with options that are not read here. Unpack it with "xz -d"`)
    throw new Damaged(CUT_SHORT.test(messageOf(error)) ? 'it ends too soon' : 'a block is not valid')
  }
}
