/** Bytes to text, however the file was saved. No byte is ever replaced silently. */
import { isAscii } from 'node:buffer'
import { TextDecoder } from 'node:util'
import { getHeapStatistics } from 'node:v8'
import { bufferOf, InputError } from '../../../common/src/index.js'
import { CHUNK_BYTES, peekBytes, type Bytes } from './bytes.js'
import { compressionOf, decompress, Expansion } from './compression.js'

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

/** Whether `decode` reads a file that starts so as UTF-8. */
export const isReadAsUtf8 = (head: Buffer, assumed = 'utf-8'): boolean => /^utf-?8$/i.test(encodingOf(head) ?? assumed)

/** How many lines end in a text: at a line feed, a carriage return, or both together. */
export function countLines(text: string): number {
  let count = 0
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) count++
  for (let at = text.indexOf('\r'); at >= 0; at = text.indexOf('\r', at + 1)) if (text[at + 1] !== '\n') count++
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

/**
 * A file's text, in small pieces, none of which ends between a carriage return and a line feed. `assumed` is its
 * encoding if it does not mark or declare one.
 */
export async function* decode(name: string, source: Bytes, assumed = 'utf-8', firstLine = 1): AsyncGenerator<string> {
  const [head, bytes] = await peekBytes(source, 256)
  const decoder = decoderFor(name, (firstLine === 1 ? encodingOf(head) : undefined) ?? assumed)
  const { encoding } = decoder

  let [line, held] = [firstLine, '']
  let before: Uint8Array = new Uint8Array()
  const read = (chunk: Uint8Array, stream: boolean): string => {
    try {
      // Copying is quicker than decoding. The decoder must have seen the start, and hold no part of a character.
      const isPlain = encoding === 'utf-8' && stream && (before.at(-1) ?? 0x80) < 0x80 && isAscii(chunk)
      const all = held + (isPlain ? bufferOf(chunk).toString('latin1') : decoder.decode(chunk, { stream }))
      held = stream && all.endsWith('\r') ? '\r' : ''
      const text = all.slice(0, all.length - held.length)
      line += countLines(text)
      before = Buffer.concat([before, chunk.subarray(-4)]).subarray(-4)
      return text
    } catch {
      line += countLines(held + validStart(encoding, before, chunk))
      throw new InputError(
        `${name}, line ${line}: the bytes here are not valid ${encoding.toUpperCase()}. ` +
          'Save it as UTF-8, or when loading give its encoding, such as --encoding windows-1252',
      )
    }
  }
  for await (const chunk of bytes)
    for (let at = 0; at < chunk.length; at += CHUNK_BYTES) yield read(chunk.subarray(at, at + CHUNK_BYTES), true)
  yield read(new Uint8Array(), false)
}

/** The start of a file that may not be text at all, good enough to tell what it is. */
export function previewOf(head: Buffer): string {
  const encoding = encodingOf(head.subarray(0, 256)) ?? ''
  return new TextDecoder(encoding.startsWith('utf-16') ? encoding : 'utf-8').decode(head)
}

/** A character may take two bytes, and a text is copied once when its pieces are joined. */
const LONGEST_TEXT = Math.min(2 ** 28, Math.floor(getHeapStatistics().heap_size_limit / 8))

/** A whole file as text. It may be gzipped. */
export async function readText(name: string, source: Bytes, limit = LONGEST_TEXT): Promise<string> {
  const expansion = new Expansion()
  const [head, bytes] = await peekBytes(expansion.counting(source), 2)
  let text = ''
  for await (const piece of decode(name, compressionOf(head) ? decompress('gzip', name, bytes, expansion) : bytes)) {
    if ((text += piece).length > limit)
      throw new InputError(`${name} is longer than the limit of ${limit.toLocaleString('en')} characters`)
  }
  return text
}
