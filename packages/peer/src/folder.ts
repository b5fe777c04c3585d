/** Makes and opens a peer's folder. */
import { existsSync } from 'node:fs'
import { mkdir, readdir, rename, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { privateKeyFromProtobuf, privateKeyToProtobuf } from '@libp2p/crypto/keys'
import * as v from 'valibot'
import { codeOf, fileError, InputError, messageOf, OperationError } from '../../common/src/index.js'
import { Store } from '../../store/src/index.js'
import { identityOf, newIdentity, type Identity, type Settings } from './identity.js'
import { parseJson } from './json.js'
import { FILES, FolderInUseError, isPeerFolder, readPeerFile, readToken } from './layout.js'
import { checkClaim } from './namespaces.js'

/** The version of everything in the folder. See docs/storage.md. */
const FORMAT = 1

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
    // The settings come last and whole, since they are what makes the folder a peer.
    await writeNamespaces(dir, identity, identity.namespaces)
  } catch (error) {
    throw fileError(dir, error)
  }
  return identity
}

/** The file is replaced whole. */
export async function writeNamespaces(
  dir: string,
  { name, open }: Settings,
  namespaces: readonly string[],
): Promise<void> {
  const draft = join(dir, `${FILES.settings}.new`)
  await writeFile(draft, `${JSON.stringify({ format: FORMAT, name, namespaces, open }, null, 2)}\n`, {
    mode: 0o600,
    flush: true,
  })
  await rename(draft, join(dir, FILES.settings))
}

/** @param called What messages call the folder. */
export function readIdentity(dir: string, called = dir): Identity {
  const [path, text] = [join(dir, FILES.settings), readPeerFile(dir, FILES.settings)]
  const { format } = parseJson(path, text, Versioned)
  if (format !== FORMAT) {
    throw new InputError(`${called} is in format ${format}, and this release reads format ${FORMAT}: upgrade somerdfs`)
  }
  const settings = parseJson(path, text, SettingsFile)
  checkClaim(settings)
  const [key, token] = [readPeerFile(dir, FILES.key), readToken(dir)]
  if (token === '') throw new InputError(`${join(dir, FILES.token)} is empty: write a long random text in it`)
  try {
    return identityOf(settings, privateKeyFromProtobuf(Buffer.from(key, 'base64')), token)
  } catch {
    throw new InputError(`${join(dir, FILES.key)} does not hold a peer's key`)
  }
}

/** LevelDB would take a store that has lost its CURRENT for a new one, and delete the rest. */
async function expectWhole(store: string): Promise<void> {
  const remedy = 'Nothing was changed. Copy it again, or restore a backup'
  if (!existsSync(store)) throw new Error(`${store} is missing. ${remedy}`)
  const files = await readdir(store)
  if (files.some((file) => /^\d+\.(?:ldb|log)$/.test(file)) && !existsSync(join(store, 'CURRENT')))
    throw new Error(`${join(store, 'CURRENT')} is missing. ${remedy}`)
}

export async function openStore(dir: string): Promise<Store> {
  try {
    await expectWhole(join(dir, FILES.store))
    return await Store.open(join(dir, FILES.store))
  } catch (error) {
    const cause = error instanceof Error ? (error.cause ?? error) : error
    if (codeOf(cause) === 'LEVEL_LOCKED') throw new FolderInUseError(dir)
    throw new OperationError(`cannot open the store in ${dir}: ${messageOf(cause)}`)
  }
}
