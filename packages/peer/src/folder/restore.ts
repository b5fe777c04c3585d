/** Restores a backup into a folder. */
import { existsSync } from 'node:fs'
import { chown, mkdir, readdir, rename, rm, rmdir, stat, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { fileError, InputError } from '../../../common/src/index.js'
import { DamageError, fillFormat1, flushDirectory, lock, LockedError, Store } from '../../../store/src/index.js'
import type { Source } from '../files/sources.js'
import { BACKED_UP, readBackup } from './backup.js'
import { formatOf, openStore, readIdentity } from './folder.js'
import type { Identity } from './identity.js'
import { FILES, isPeerFolder } from './layout.js'

/**
 * The peer is put together here, inside the folder, which may be a mount point and has an owner and a mode of its own.
 */
const DRAFT = '.restoring'
/** What a new file system, or a file manager, leaves in a folder that is otherwise empty. */
const HARMLESS = ['lost+found', '.DS_Store', '.fseventsd', '.Trashes', 'System Volume Information', '$RECYCLE.BIN']
/** In this order: the settings are what makes the folder a peer. */
const MOVED = [FILES.store, ...BACKED_UP.filter((name) => name !== FILES.settings), FILES.settings]

/** The folder becomes a peer whole, or not at all. */
export async function restore(dir: string, backup: Source, signal?: AbortSignal): Promise<Identity> {
  const [isNew, draft] = [!existsSync(dir), join(dir, DRAFT)]
  try {
    await mkdir(dir, { recursive: true, mode: 0o700 })
    // A restore that was killed has left its draft, and may have moved some of it into place.
    const leftovers = existsSync(join(draft, 'peer', FILES.settings)) ? [DRAFT, ...MOVED] : [DRAFT]
    const others = (await readdir(dir)).filter((name) => ![...HARMLESS, ...leftovers].includes(name))
    if (others.length > 0 || isPeerFolder(dir)) throw new InputError(`${dir} is not empty: restore into a new folder`)
    const unlock = await lock(join(draft, 'locked'))
    try {
      return await putInPlace(dir, join(draft, 'peer'), backup, signal)
    } finally {
      await unlock()
      await rm(draft, { recursive: true, force: true })
    }
  } catch (error) {
    if (isNew) await rmdir(dir).catch(() => undefined)
    if (error instanceof LockedError) throw new InputError(`another restore into ${dir} is under way`)
    if (error instanceof DamageError) throw new InputError(`${backup.name} holds a damaged store: ${error.fault}`)
    throw fileError(dir, error)
  }
}

async function putInPlace(dir: string, draft: string, backup: Source, signal?: AbortSignal): Promise<Identity> {
  const clear = async (): Promise<void> => {
    for (const path of [...MOVED.toReversed().map((name) => join(dir, name)), draft])
      await rm(path, { recursive: true, force: true })
  }
  await clear()
  try {
    const identity = await unpack(draft, backup, signal)
    await giveToOwner(draft, dir)
    for (const name of MOVED.filter((each) => existsSync(join(draft, each)))) {
      if (name === FILES.settings) await flushDirectory(dir)
      await rename(join(draft, name), join(dir, name))
    }
    await flushDirectory(dir)
    return identity
  } catch (error) {
    await clear()
    throw error
  }
}

async function unpack(draft: string, backup: Source, signal: AbortSignal | undefined): Promise<Identity> {
  const path = join(draft, FILES.store)
  await mkdir(path, { recursive: true, mode: 0o700 })
  const { files, entries } = await readBackup(backup)
  for (const name of BACKED_UP.filter((each) => Object.hasOwn(files, each)))
    await writeFile(join(draft, name), files[name], { mode: 0o600, flush: true })
  const identity = readIdentity(draft, `the peer in ${backup.name}`)
  await (formatOf(draft) === 1 ? fillFormat1(path, entries) : Store.create(path, entries))
  const store = await openStore(draft, { signal })
  try {
    // Tickets are dropped, or one that was used or revoked since the backup would be valid again. Records of former
    // neighbours are dropped, or they would undo a newer link. The copy id is dropped, so that the neighbours can tell
    // this copy from the original.
    const stale: [string, undefined][] = []
    for (const kind of ['ticket/', 'left/', 'copy'])
      for (const name of (await store.records.list(kind)).keys()) stale.push([kind + name, undefined])
    await store.records.write(stale)
  } finally {
    await store.close()
  }
  return identity
}

/** When root restores into a service's folder, the service must be able to read what it gets. */
async function giveToOwner(draft: string, dir: string): Promise<void> {
  const { uid, gid } = await stat(dir)
  if (process.getuid?.() !== 0 || uid === 0) return
  for (const name of await readdir(draft, { recursive: true })) await chown(join(draft, name), uid, gid)
}
