/** Whether a peer's folder is whole, and what to do if it is not. */
import { InputError, Pace, writeQuad } from '../../../common/src/index.js'
import { DamageError, salvage, type Salvaged, type Store } from '../../../store/src/index.js'
import type { VerifyReport } from '../types/status.js'
import { formatOf, openStore, readIdentity, withStorePath, type OpenOptions } from './folder.js'
import type { Identity } from './identity.js'
import { FILES } from './layout.js'

const RESTORE = 'Stop the peer, and restore its latest backup into a new folder with "somerdfs restore".'
const SALVAGE =
  'Without a backup, "somerdfs verify DIR --salvage FILE" writes out every triple that is still whole, to load into a new peer.'
const EXPORT =
  'The folder is still in format 1. Without a backup, export it with the release that wrote it, look over the export, and load it into a new peer.'

/** The file holds both halves of the key, so damage to either makes them disagree. */
async function isWholeKey({ key }: Identity): Promise<boolean> {
  const sample = Buffer.from('somerdfs-verify')
  try {
    return await key.publicKey.verify(sample, await key.sign(sample))
  } catch {
    return false
  }
}

const reportOf = (triples: number, damage: string[], lastResort: string): VerifyReport => ({
  intact: damage.length === 0,
  triples,
  damage,
  remedies: damage.length === 0 ? [] : [RESTORE, lastResort],
})

export async function verifyStore(store: Store, identity: Identity, signal?: AbortSignal): Promise<VerifyReport> {
  const { quads, faults } = await store.verify(signal)
  if (!(await isWholeKey(identity))) faults.unshift(`the two halves of the file ${FILES.key} do not match`)
  return reportOf(quads, faults, SALVAGE)
}

/** For a folder whose peer is not running, and may be too damaged to start. */
export async function verifyFolder(dir: string, options: OpenOptions = {}): Promise<VerifyReport> {
  const identity = readIdentity(dir)
  let store: Store
  try {
    store = await openStore(dir, options)
  } catch (error) {
    if (!(error instanceof DamageError)) throw error
    return reportOf(0, [error.fault], formatOf(dir) === 1 ? EXPORT : SALVAGE)
  }
  return verifyStore(store, identity, options.signal).finally(() => store.close())
}

/** Hands `write` the N-Quads of every stated triple that can still be read. The folder stays as it is. */
export function salvageFolder(
  dir: string,
  write: (text: string) => Promise<void>,
  signal?: AbortSignal,
): Promise<Salvaged> {
  if (formatOf(dir) === 1) throw new InputError(`format 1 has no checksums to tell what is whole. ${EXPORT}`)
  return withStorePath(dir, (path) => salvage(path, (quads) => write(quads.map(writeQuad).join('')), new Pace(signal)))
}
