/** Bytes to text, however the file was saved. No byte is ever replaced silently. */
import { isAscii } from 'node:buffer'
import { pipeline, Readable } from 'node:stream'
import { TextDecoder } from 'node:util'
import { createGunzip } from 'node:zlib'
import { codeOf, InputError, messageOf } from '../../common/src/index.js'

export type Bytes = AsyncIterable<Uint8Array>

/** Reads chunks until they are `enough`, and returns those with a stream that still yields everything. */
export async function peek<T>(
  source: AsyncIterable<T>,
  enough: (chunks: T[]) => boolean,
): Promise<[head: T[], all: AsyncIterable<T>]> {
  const iterator = source[Symbol.asyncIterator]()
  const head: T[] = []
  while (!enough(head)) {
    const next = await iterator.next()
    if (next.done === true) break
    head.push(next.value)
  }
  async function* all(): AsyncGenerator<T> {
    try {
      yield* head
      for (let next = await iterator.next(); next.done !== true; next = await iterator.next()) yield next.value
    } finally {
      await iterator.return?.()
    }
  }
  return [head, all()]
}

async function peekBytes(source: Bytes): Promise<[Buffer, Bytes]> {
  const [head, all] = await peek(source, (chunks) => chunks.reduce((total, { length }) => total + length, 0) >= 256)
  return [Buffer.concat(head), all]
}

/** Gzip may expand to this much, and this many times what has been read besides. Real RDF comes to under 100 times. */
const FREE_EXPANSION = 2 ** 26
const EXPANSION_RATIO = 300

async function* gunzip(name: string, bytes: Bytes): AsyncGenerator<Uint8Array> {
  const inflater = createGunzip({ chunkSize: 2 ** 16 })
  let size = 0
  try {
    // An error on either side reaches the reader through the stream that is read.
    for await (const chunk of pipeline(Readable.from(bytes), inflater, () => undefined) as AsyncIterable<Buffer>) {
      size += chunk.length
      if (size > FREE_EXPANSION + EXPANSION_RATIO * inflater.bytesWritten) {
        throw new InputError(
          `${name}: the gzip data expands over ${EXPANSION_RATIO} times. If that is meant, unpack it first`,
        )
      }
      yield chunk
    }
  } catch (error) {
    if (codeOf(error)?.startsWith('Z_') !== true) throw error
    throw new InputError(`${name}: the gzip data is damaged or cut short (${messageOf(error)})`)
  }
}

/** From a byte-order mark, the zero byte that UTF-16 puts beside an ASCII first character, or an XML declaration. */
function encodingOf(head: Buffer): string | undefined {
  if ((head[0] === 0xff && head[1] === 0xfe) || (head[0] > 0 && head[1] === 0)) return 'utf-16le'
  if ((head[0] === 0xfe && head[1] === 0xff) || (head[0] === 0 && head[1] > 0)) return 'utf-16be'
  if (head[0] === 0xef && head[1] === 0xbb && head[2] === 0xbf) return 'utf-8'
  const declared = /^\s*<\?xml[^>]*encoding\s*=\s*["']([\w.:-]+)/.exec(head.toString('latin1'))?.[1]
  // A declaration that could be read as ASCII is not in UTF-16, whatever it says.
  return declared === undefined || /^utf-?16/i.test(declared) ? undefined : declared
}

function decoderFor(name: string, encoding: string): TextDecoder {
  try {
    return new TextDecoder(encoding, { fatal: true })
  } catch {
    throw new InputError(`${name}, line 1: the encoding "${encoding}" is not known`)
  }
}

export function countLines(text: string): number {
  let count = 0
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) count++
  return count
}

/** The text before the first bytes in `chunk` that are not valid, given the bytes that came just before. */
function validStart(encoding: string, before: Uint8Array, chunk: Uint8Array): string {
  // A character may have begun in the chunk before; what was whole in that one holds no fault.
  const lead = encoding === 'utf-8' ? before.findLastIndex((byte) => (byte & 0xc0) !== 0x80) : -1
  const bytes = lead >= 0 && before[lead] >= 0xc0 ? Buffer.concat([before.subarray(lead), chunk]) : chunk
  const decoder = new TextDecoder(encoding, { fatal: true })
  let text = ''
  try {
    for (let at = 0; at < bytes.length; at++) text += decoder.decode(bytes.subarray(at, at + 1), { stream: true })
  } catch {
    return text
  }
  return text
}

/** A file's text, in pieces. It may be gzipped. `assumed` is its encoding if it does not mark or declare one. */
export async function* decode(name: string, source: Bytes, assumed = 'utf-8'): AsyncGenerator<string> {
  let [head, bytes] = await peekBytes(source)
  if (head[0] === 0x1f && head[1] === 0x8b) [head, bytes] = await peekBytes(gunzip(name, bytes))
  if (head.toString('latin1', 0, 4) === 'PK\x03\x04') {
    throw new InputError(`${name}: this is a zip archive or a workbook. Unpack it, or save the sheet as text`)
  }
  const decoder = decoderFor(name, encodingOf(head) ?? assumed)
  const { encoding } = decoder

  let line = 1
  let before: Uint8Array = new Uint8Array()
  const read = (chunk: Uint8Array, stream: boolean): string => {
    try {
      // Copying is quicker than decoding. The decoder must have seen the start, and hold no part of a character.
      const isPlain = encoding === 'utf-8' && stream && (before.at(-1) ?? 0x80) < 0x80 && isAscii(chunk)
      const text = isPlain
        ? Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length).toString('latin1')
        : decoder.decode(chunk, { stream })
      line += countLines(text)
      before = Buffer.concat([before, chunk.subarray(-4)]).subarray(-4)
      return text
    } catch {
      line += countLines(validStart(encoding, before, chunk))
      throw new InputError(
        `${name}, line ${line}: the bytes here are not valid ${encoding.toUpperCase()}. ` +
          'Save it as UTF-8, or when loading give its encoding, such as --encoding windows-1252',
      )
    }
  }
  for await (const chunk of bytes) yield read(chunk, true)
  yield read(new Uint8Array(), false)
}

/** A whole file as text. */
export async function readText(name: string, source: Bytes): Promise<string> {
  let text = ''
  for await (const piece of decode(name, source)) text += piece
  return text
}
