/** The members of a zip archive, through yauzl. Its directory is at its end, so it is first written to a temporary file. */
import { isUtf8 } from 'node:buffer'
import { crc32 } from 'node:zlib'
import yauzl, { type Entry, type ZipFile } from 'yauzl'
import { InputError, printable } from '../../../common/src/index.js'
import { NotRdf } from '../input/binary.js'
import { Damaged, keptOpen, Spool, type Bytes } from '../input/bytes.js'
import { damaged, decompress, type Compression, type Expansion } from '../input/compression.js'
import type { Member } from './members.js'

const STORED = 0
const METHODS: Partial<Record<number, Compression>> = { 8: 'deflate', 12: 'bzip2', 93: 'zstd', 95: 'xz' }
const SYMBOLIC_LINK = 0xa

/** Office documents are zip archives, and OpenDocument's even have some RDF about themselves. */
const OFFICE_PARTS = ['[Content_Types].xml', 'META-INF/manifest.xml']

/** Many tools write UTF-8 without saying so. */
function pathOf({ fileNameRaw, generalPurposeBitFlag, extraFields }: Entry): string {
  const path = isUtf8(fileNameRaw)
    ? fileNameRaw.toString()
    : yauzl.getFileNameLowLevel(generalPurposeBitFlag, fileNameRaw, extraFields, false)
  return path.replaceAll('\\', '/')
}

/** A member's bytes can be read until the last member has been passed. */
export async function* zipMembers(name: string, bytes: Bytes, expansion: Expansion): AsyncGenerator<Member> {
  const spool = await Spool.open()
  const refuse = (error: unknown): never => {
    throw damaged(name, 'zip', error)
  }
  // The archive is never closed through yauzl, since the spool owns the descriptor.
  const open = (): Promise<ZipFile> =>
    yauzl
      .fromFdPromise(spool.file.fd, { autoClose: false, decodeStrings: false })
      .catch(() => refuse('it has no directory at its end'))
  async function* entriesOf(zip: ZipFile): AsyncGenerator<Entry> {
    try {
      yield* zip.eachEntry()
    } catch (error) {
      refuse(error)
    }
  }

  async function* bodyOf(zip: ZipFile, entry: Entry): AsyncGenerator<Uint8Array> {
    const member = `${name}/${printable(pathOf(entry))}`
    const method = METHODS[entry.compressionMethod]
    if (entry.isEncrypted()) throw new InputError(`${member}: it is encrypted. Unpack the archive first`)
    if (method === undefined && entry.compressionMethod !== STORED)
      throw new InputError(
        `${member}: zip's method ${entry.compressionMethod} is not read here. Unpack the archive first`,
      )
    const { fileDataStart } = await zip.readLocalFileHeaderPromise(entry, { minimal: true }).catch(refuse)
    const packed = spool.read(fileDataStart, fileDataStart + entry.compressedSize)
    let [size, crc] = [0, 0]
    try {
      for await (const chunk of method === undefined ? packed : decompress(method, member, packed, expansion)) {
        // Members can overlap, so even those that are not compressed can add up to far more than the archive.
        if (method === undefined) expansion.spend(chunk.length, name, 'zip')
        size += chunk.length
        if (chunk.length > 0) crc = crc32(chunk, crc)
        yield chunk
      }
      if (size !== entry.uncompressedSize || crc !== entry.crc32) throw new Damaged('a checksum does not match')
    } catch (error) {
      throw error instanceof Damaged ? damaged(member, 'zip', error) : error
    }
  }

  try {
    await spool.append(bytes)
    for await (const entry of entriesOf(await open())) {
      if (OFFICE_PARTS.includes(pathOf(entry)))
        throw new NotRdf(
          name,
          'a workbook or another office document',
          'For SSSOM, save the sheet as tab-separated text',
        )
    }
    const zip = await open()
    for await (const entry of entriesOf(zip)) {
      const path = pathOf(entry)
      const isFile = entry.externalFileAttributes >>> 28 !== SYMBOLIC_LINK
      if (!path.endsWith('/')) yield { path, isFile, bytes: keptOpen(bodyOf(zip, entry)) }
    }
  } finally {
    await spool.close()
  }
}
