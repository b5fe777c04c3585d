/**
 * A backup is a gzip stream of parts, each a 32-bit big-endian length and that many bytes: a header in JSON, then the
 * store's keys and values in turn, then an empty part. Gzip's checksum covers it all.
 */
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { pipeline, Readable } from 'node:stream'
import { createGunzip, createGzip } from 'node:zlib'
import * as v from 'valibot'
import { codeOf, InputError } from '../../../common/src/index.js'
import type { Entry, Store } from '../../../store/src/index.js'
import type { Source } from '../files/sources.js'
import { FILES, readPeerFile } from './layout.js'

/** Of the framing. The format of the entries is the one that the header's peer.json names. */
const VERSION = 1
export const BACKED_UP = [FILES.settings, FILES.key, FILES.token, FILES.options]
const Header = v.object({ backup: v.literal('somerdfs'), version: v.number(), files: v.record(v.string(), v.string()) })
const LONGEST_PART = 2 ** 30

function framed(parts: readonly Uint8Array[]): Buffer {
  return Buffer.concat(
    parts.flatMap((part) => {
      const length = Buffer.alloc(4)
      length.writeUInt32BE(part.length)
      return [length, part]
    }),
  )
}

/** One state of the peer, whatever is written meanwhile, without the text of anything that was deleted. */
export function backupOf(dir: string, store: Store): AsyncIterable<Uint8Array> {
  async function* parts(): AsyncGenerator<Buffer> {
    const files = BACKED_UP.filter((name) => existsSync(join(dir, name))).map(
      (name) => [name, readPeerFile(dir, name)] as const,
    )
    yield framed([
      Buffer.from(JSON.stringify({ backup: 'somerdfs', version: VERSION, files: Object.fromEntries(files) })),
    ])
    for await (const [key, value] of store.dump()) yield framed([Buffer.from(key), value])
    yield framed([new Uint8Array()])
  }
  return pipeline(Readable.from(parts()), createGzip({ level: 1 }), () => undefined)
}

async function* partsOf({ name, bytes }: Source): AsyncGenerator<Buffer> {
  const damaged = (): InputError => new InputError(`${name} is not a backup of a peer, or is damaged or cut short`)
  let [held, size, wanted]: [Buffer[], number, number] = [[], 0, 4]
  let ended = false
  try {
    for await (const chunk of pipeline(
      Readable.from(bytes),
      createGunzip({ chunkSize: 2 ** 16 }),
      () => undefined,
    ) as AsyncIterable<Buffer>) {
      size += held[held.push(chunk) - 1].length
      if (size < wanted) continue
      let rest = Buffer.concat(held)
      while (rest.length >= (wanted = 4 + (rest.length < 4 ? 0 : rest.readUInt32BE()))) {
        if (ended) throw damaged()
        ended = wanted === 4
        if (!ended) yield rest.subarray(4, wanted)
        rest = rest.subarray(wanted)
      }
      if (wanted > LONGEST_PART) throw damaged()
      ;[held, size] = [[rest], rest.length]
    }
  } catch (error) {
    throw codeOf(error)?.startsWith('Z_') ? damaged() : error
  }
  if (!ended || size > 0) throw damaged()
}

/** The folder's small files by name, and the store's entries. Reading those to their end checks the whole backup. */
export async function readBackup(
  backup: Source,
): Promise<{ files: Record<string, string>; entries: AsyncIterable<Entry> }> {
  const parts = partsOf(backup)
  return { files: readHeader(backup.name, await parts.next()).files, entries: pairsOf(parts) }
}

function readHeader(name: string, first: IteratorResult<Buffer>): v.InferOutput<typeof Header> {
  let header: v.InferOutput<typeof Header>
  try {
    header = v.parse(Header, JSON.parse(String(first.value)))
  } catch {
    throw new InputError(`${name} is not a backup of a peer`)
  }
  if (header.version > VERSION) throw new InputError(`${name} was made by a later release: upgrade somerdfs`)
  return header
}

async function* pairsOf(parts: AsyncIterable<Buffer>): AsyncGenerator<Entry> {
  let key: Buffer | undefined
  for await (const part of parts) {
    if (key !== undefined) yield [key.toString(), part]
    key = key === undefined ? part : undefined
  }
}
