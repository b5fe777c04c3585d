/**
 * A backup is a gzip stream of parts, each a 32-bit big-endian length and that many bytes: a header in JSON, then the
 * store's keys and values in turn, then an empty part. Gzip's checksum covers it all.
 */
import { existsSync, readdirSync } from 'node:fs'
import { mkdir, mkdtemp, rename, rm, writeFile } from 'node:fs/promises'
import { dirname, join, resolve } from 'node:path'
import { pipeline, Readable } from 'node:stream'
import { createGunzip, createGzip } from 'node:zlib'
import * as v from 'valibot'
import { codeOf, fileError, InputError } from '../../common/src/index.js'
import { Store } from '../../store/src/index.js'
import { openStore, readIdentity } from './folder.js'
import type { Identity } from './identity.js'
import { FILES, readPeerFile } from './layout.js'
import type { Source } from './sources.js'

const VERSION = 1
const KEPT = [FILES.settings, FILES.key, FILES.token, FILES.options]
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

/** One state of the peer, whatever is written meanwhile. */
export function backupOf(dir: string, store: Store): AsyncIterable<Uint8Array> {
  async function* parts(): AsyncGenerator<Buffer> {
    const files = KEPT.filter((name) => existsSync(join(dir, name))).map(
      (name) => [name, readPeerFile(dir, name)] as const,
    )
    yield framed([
      Buffer.from(JSON.stringify({ backup: 'somerdfs', version: VERSION, files: Object.fromEntries(files) })),
    ])
    for await (const entries of store.dump()) yield framed(entries.flat())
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

/** Makes `dir` the peer of a backup. The folder appears whole or not at all. */
export async function restore(dir: string, backup: Source): Promise<Identity> {
  const home = resolve(dir)
  let draft: string | undefined
  try {
    if (existsSync(home) && readdirSync(home).length > 0)
      throw new InputError(`${dir} is not empty: restore into a new folder`)
    await mkdir(dirname(home), { recursive: true })
    draft = await mkdtemp(`${home}.restoring-`)
    const parts = partsOf(backup)
    const { files } = readHeader(backup.name, await parts.next())
    for (const name of KEPT.filter((each) => Object.hasOwn(files, each))) {
      await writeFile(join(draft, name), files[name], { mode: 0o600, flush: true })
    }
    const identity = readIdentity(draft, `the peer in ${backup.name}`)
    await mkdir(join(draft, FILES.store), { mode: 0o700 })
    await Store.fill(join(draft, FILES.store), pairsOf(parts))
    const store = await openStore(draft)
    // A ticket that has been used or revoked since would be good again, and an old leave would undo a newer link.
    const stale: [string, undefined][] = []
    for (const kind of ['ticket/', 'left/'])
      for (const name of (await store.records.list(kind)).keys()) stale.push([kind + name, undefined])
    await store.records.write(stale).finally(() => store.close())
    await rename(draft, home)
    return identity
  } catch (error) {
    if (draft !== undefined) await rm(draft, { recursive: true, force: true })
    throw fileError(dir, error)
  }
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

async function* pairsOf(parts: AsyncIterable<Buffer>): AsyncGenerator<[Uint8Array, Uint8Array]> {
  let key: Buffer | undefined
  for await (const part of parts) {
    if (key !== undefined) yield [key, part]
    key = key === undefined ? part : undefined
  }
}
