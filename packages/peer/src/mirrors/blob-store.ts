/** Where a keeper holds the blobs of its mirrors: a file for each, named by its digest. They are no part of its own store. */
import { mkdir, readdir, readFile, rm, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { codeOf, entry } from '../../../common/src/index.js'

export interface BlobStore {
  digests(origin: string): Promise<string[]>
  /** Undefined if there is none. */
  get(origin: string, digest: string): Promise<Uint8Array | undefined>
  put(origin: string, digest: string, deflated: Uint8Array): Promise<void>
  /** Without a digest, all of that origin's. */
  remove(origin: string, digest?: string): Promise<void>
}

function unlessAbsent(error: unknown): undefined {
  if (codeOf(error) !== 'ENOENT') throw error
}

/** Nothing is flushed to the disk. A blob is checked against its digest, and one that a crash has spoilt is fetched again. */
export const blobsIn = (folder: string): BlobStore => ({
  digests: async (origin) => (await readdir(join(folder, origin)).catch(unlessAbsent)) ?? [],
  get: (origin, digest) => readFile(join(folder, origin, digest)).catch(unlessAbsent),
  async put(origin, digest, deflated) {
    await mkdir(join(folder, origin), { recursive: true, mode: 0o700 })
    await writeFile(join(folder, origin, digest), deflated)
  },
  remove: (origin, digest = '') => rm(join(folder, origin, digest), { recursive: true, force: true }),
})

export function blobsInMemory(): BlobStore {
  const origins = new Map<string, Map<string, Uint8Array>>()
  return {
    digests: (origin) => Promise.resolve([...(origins.get(origin)?.keys() ?? [])]),
    get: (origin, digest) => Promise.resolve(origins.get(origin)?.get(digest)),
    put(origin, digest, deflated) {
      entry(origins, origin, () => new Map()).set(digest, Uint8Array.from(deflated))
      return Promise.resolve()
    },
    remove(origin, digest) {
      if (digest === undefined) origins.delete(origin)
      else origins.get(origin)?.delete(digest)
      return Promise.resolve()
    },
  }
}
