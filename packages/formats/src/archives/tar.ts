/**
 * The members of a tar archive: POSIX ustar and pax, and GNU's long names. The usual libraries take an archive that
 * was cut between two members for whole, so this insists on the blocks of zeros that end one.
 */
import { ByteReader, Damaged, drain, keptOpen, type Bytes } from '../input/bytes.js'
import { damaged } from '../input/compression.js'
import type { Member } from './members.js'

const BLOCK = 512
const LONGEST_EXTENSION = 2 ** 20

const textOf = (bytes: Buffer): string => bytes.toString('utf8').split('\0', 1)[0]

/** In octal, or where that would not fit, in binary after a set bit. */
function numberOf(field: Buffer): number {
  if (field[0] === 0x80) return field.subarray(1).reduce((value, byte) => value * 256 + byte, 0)
  const digits = textOf(field).trim()
  return /^[0-7]*$/.test(digits) ? Number(`0o0${digits}`) : NaN
}

/** Whether the bytes start with a header, by its checksum, which counts its own field as spaces. */
export function isTar(head: Buffer): boolean {
  const sum = head.subarray(0, BLOCK).reduce((total, byte, at) => total + (at >= 148 && at < 156 ? 32 : byte), 0)
  return head.length >= BLOCK && head.includes(0) && sum === numberOf(head.subarray(148, 156))
}

/** Each is "LENGTH KEY=VALUE" and a line feed. */
function paxRecordsOf(bytes: Buffer): [key: string, value: string][] {
  const records: [string, string][] = []
  for (let at = 0; at < bytes.length && bytes[at] !== 0;) {
    const length = parseInt(bytes.toString('latin1', at, at + 20))
    const record = length > 0 ? /^\d+ ([^=]*)=(.*)\n$/s.exec(bytes.toString('utf8', at, at + length)) : null
    if (record === null) throw new Damaged('an extended header is not valid')
    records.push([record[1], record[2]])
    at += length
  }
  return records
}

/** A member's bytes are gone once the next member is asked for. */
export async function* tarMembers(name: string, bytes: Bytes): AsyncGenerator<Member> {
  const reader = new ByteReader(bytes)
  const restated = (error: unknown): unknown => (error instanceof Damaged ? damaged(name, 'tar', error) : error)
  async function* bodyOf(size: number): AsyncGenerator<Uint8Array> {
    try {
      yield* reader.stream(size)
    } catch (error) {
      throw restated(error)
    }
  }

  /** What extended headers say of the next member. */
  let extended = new Map<string, string>()
  try {
    for (;;) {
      if ((await reader.ahead(1))[0] === 0) {
        const zeros = await reader.skipZeros()
        if (zeros >= BLOCK && (await reader.isAtEnd())) return
        // Another archive may follow, but one block of zeros in place of a header is a member that was lost.
        if (zeros < 2 * BLOCK || zeros % BLOCK !== 0) throw new Damaged('a header is not valid')
      }
      const header = await reader.read(BLOCK)
      const type = String.fromCharCode(header[156])
      const isExtension = 'xgLK'.includes(type)
      const size = Number((isExtension ? undefined : extended.get('size')) ?? numberOf(header.subarray(124, 136)))
      if (!isTar(header) || !Number.isSafeInteger(size) || size < 0 || (isExtension && size > LONGEST_EXTENSION))
        throw new Damaged('a header is not valid')

      if (isExtension) {
        const body = await reader.read(size)
        if (type === 'L') extended.set('path', textOf(body))
        if (type === 'x') for (const [key, value] of paxRecordsOf(body)) extended.set(key, value)
      } else {
        const folder = header.toString('latin1', 257, 263) === 'ustar\0' ? textOf(header.subarray(345, 500)) : ''
        const path = extended.get('path') ?? (folder && `${folder}/`) + textOf(header.subarray(0, 100))
        const isSparse = type === 'S' || extended.has('GNU.sparse.major') || extended.has('GNU.sparse.size')
        const body = bodyOf(size)
        if (type !== '5' && !path.endsWith('/'))
          yield { path, isFile: '07\0'.includes(type) && !isSparse, bytes: keptOpen(body) }
        await drain(body)
        extended = new Map()
      }
      await reader.read((BLOCK - (size % BLOCK)) % BLOCK)
    }
  } catch (error) {
    throw restated(error)
  }
}
