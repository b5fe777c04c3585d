/** Makes and opens a peer's folder. */
import { existsSync } from 'node:fs'
import { mkdir, readdir, rename, writeFile } from 'node:fs/promises'
import { dirname, join, resolve } from 'node:path'
import { privateKeyFromProtobuf, privateKeyToProtobuf } from '@libp2p/crypto/keys'
import * as v from 'valibot'
import { fileError, InputError, messageOf, OperationError, Pace } from '../../../common/src/index.js'
import { checkClaim } from '../../../federation/src/minimal.js'
import { DamageError, flushDirectory, LockedError, migrate, Store } from '../../../store/src/index.js'
import { parseJson } from '../files/json.js'
import { identityOf, newIdentity, type Identity, type Settings } from './identity.js'
import { FILES, FolderInUseError, isPeerFolder, readPeerFile, readToken } from './layout.js'

/** The version of everything in the folder. See docs/reference/storage.md. */
const FORMAT = 2

const Versioned = v.object({ format: v.number() })
const SettingsFile = v.object({ name: v.string(), namespaces: v.array(v.string()), open: v.boolean() })

export async function createFolder(dir: string, settings: Settings): Promise<Identity> {
  if (isPeerFolder(dir)) throw new InputError(`${dir} already holds a peer`)
  const identity = await newIdentity(settings)
  const { key, token } = identity
  const write = (file: string, text: string): Promise<void> =>
    writeFile(join(dir, file), `${text}\n`, { mode: 0o600, flag: 'wx', flush: true })
  try {
    await mkdir(dir, { recursive: true, mode: 0o700 })
    const taken = (await readdir(dir)).find((file) => file !== FILES.options && Object.values(FILES).includes(file))
    if (taken !== undefined) throw new InputError(`${join(dir, taken)} is in the way: use another folder`)
    await write(FILES.key, Buffer.from(privateKeyToProtobuf(key)).toString('base64'))
    await write(FILES.token, token)
    await mkdir(join(dir, FILES.store), { mode: 0o700 })
    await Store.create(join(dir, FILES.store))
    // The settings come last and whole, since they are what makes the folder a peer.
    await writeSettings(dir, identity)
    // The parent may be a folder that we can enter and not read.
    await flushDirectory(dirname(resolve(dir))).catch(() => undefined)
  } catch (error) {
    throw fileError(dir, error)
  }
  return identity
}

/** Replaces peer.json, whole and durably. */
export async function writeSettings(dir: string, { name, namespaces, open }: Settings): Promise<void> {
  const draft = join(dir, `${FILES.settings}.new`)
  await writeFile(draft, `${JSON.stringify({ format: FORMAT, name, namespaces, open }, null, 2)}\n`, {
    mode: 0o600,
    flush: true,
  })
  await rename(draft, join(dir, FILES.settings))
  await flushDirectory(dir)
}

export const formatOf = (dir: string): number =>
  parseJson(join(dir, FILES.settings), readPeerFile(dir, FILES.settings), Versioned).format

/** @param called What messages call the folder. */
export function readIdentity(dir: string, called = dir): Identity {
  const format = formatOf(dir)
  if (format !== 1 && format !== FORMAT) {
    throw new InputError(
      `${called} is in format ${format}, and this release reads formats up to ${FORMAT}: upgrade somerdfs`,
    )
  }
  const settings = parseJson(join(dir, FILES.settings), readPeerFile(dir, FILES.settings), SettingsFile)
  checkClaim(settings)
  const [key, token] = [readPeerFile(dir, FILES.key), readToken(dir)]
  if (token === '') throw new InputError(`${join(dir, FILES.token)} is empty: write a long random text in it`)
  try {
    return identityOf(settings, privateKeyFromProtobuf(Buffer.from(key, 'base64')), token)
  } catch {
    throw new InputError(`${join(dir, FILES.key)} does not hold a peer's key`)
  }
}

export interface OpenOptions {
  /** Cancels a migration. */
  signal?: AbortSignal
  /** Is called when a folder of an earlier format is about to be migrated, which takes as long as reading all of it. */
  onMigrate?: () => void
}

/** Runs `work` on the path of a folder's store, and restates what goes wrong with the store in terms of the folder. */
export async function withStorePath<T>(dir: string, work: (path: string) => Promise<T>): Promise<T> {
  const path = join(dir, FILES.store)
  try {
    if (!existsSync(path)) throw new DamageError(`${path} is missing`)
    return await work(path)
  } catch (error) {
    if (error instanceof LockedError) throw new FolderInUseError(dir, error.isThisProcess)
    if (error instanceof DamageError || (error instanceof Error && error.name === 'AbortError')) throw error
    const cause = error instanceof Error ? (error.cause ?? error) : error
    throw new OperationError(`cannot open the store in ${dir}: ${messageOf(cause)}`)
  }
}

export function openStore(dir: string, { signal, onMigrate }: OpenOptions = {}): Promise<Store> {
  return withStorePath(dir, async (path) => {
    const isFormat1 = (): boolean => formatOf(dir) === 1
    if (isFormat1()) {
      const setFormat2 = (): Promise<void> => writeSettings(dir, readIdentity(dir))
      await migrate(path, { isFormat1, setFormat2, onStart: onMigrate }, new Pace(signal))
    }
    return Store.open(path)
  })
}
