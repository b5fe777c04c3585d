import { basename, resolve } from 'node:path'
import { InputError } from '../../../common/src/index.js'
import { sameNamespaces } from '../../../federation/src/index.js'
import { createFolder, readIdentity } from '../folder/folder.js'
import { isPeerFolder } from '../folder/layout.js'
import { peerOf } from './facade.js'
import { checked } from './options.js'
import type { Peer, PeerOptions } from './peer.js'
import { Runtime } from '../runtime.js'

/** Starts a peer, and resolves once those of its links that answer promptly are up. */
export async function createPeer(options?: PeerOptions): Promise<Peer> {
  const { name, dir, namespaces, open = false, ...rest } = checked('createPeer', options)
  const settings = { name: name ?? (dir ? basename(resolve(dir)) : 'peer'), namespaces: namespaces ?? [], open }
  if (dir !== undefined) {
    const identity = isPeerFolder(dir) ? readIdentity(dir) : await createFolder(dir, settings)
    if (namespaces !== undefined && !sameNamespaces(namespaces, identity.namespaces)) {
      throw new InputError(
        `the peer in ${dir} was made with other namespaces: ${identity.namespaces.join(' ') || 'none'}`,
      )
    }
  }
  const runtime = await Runtime.start(dir ?? settings, rest)
  await runtime.member.connect()
  return peerOf(runtime)
}
