/** network.json: the peers of a network, their files and their links. */
import { existsSync } from 'node:fs'
import { dirname, isAbsolute, join } from 'node:path'
import * as v from 'valibot'
import { InputError, messageOf } from '../../common/src/index.js'
import { checkClaim, findClash } from '../../federation/src/index.js'
import { readText } from '../../formats/src/index.js'
import { jsonError, parseJson, type JsonPath } from './files/json.js'
import { fileSource } from './files/sources.js'

const Names = v.array(v.string())
const ManifestFile = v.strictObject({
  peers: v.array(
    v.strictObject({ name: v.string(), namespaces: v.optional(Names, []), files: Names, links: v.optional(Names, []) }),
  ),
})

export type Manifest = v.InferOutput<typeof ManifestFile>

/** Reads and checks a manifest. In what it returns, files are relative to the working directory. */
export async function readManifest(file: string): Promise<Manifest> {
  const text = await readText(file, fileSource(file).bytes)
  const { peers } = parseJson(file, text, ManifestFile)
  const fault = (path: JsonPath, cause: string): InputError => jsonError(file, text, ['peers', ...path], cause)
  if (peers.length === 0) throw fault([], 'there are no peers')

  const positions = new Map(peers.map(({ name }, at) => [name, at] as const).reverse())
  for (const [at, peer] of peers.entries()) {
    const { name, links } = peer
    try {
      checkClaim(peer)
    } catch (error) {
      throw fault([at], messageOf(error))
    }
    if (positions.get(name) !== at) throw fault([at, 'name'], `two peers are called "${name}"`)
    for (const [index, link] of links.entries()) {
      if (link === name) throw fault([at, 'links', index], `${name} links to itself`)
      if (!positions.has(link))
        throw fault([at, 'links', index], `${name} links to "${link}", but no peer has that name`)
    }
    peer.files = peer.files.map((given, index) => {
      const path = isAbsolute(given) ? given : join(dirname(file), given)
      if (!existsSync(path)) throw fault([at, 'files', index], `${path}: no such file`)
      return path
    })
  }

  const claims = peers.map((peer) => ({ ...peer, id: peer.name }))
  const clash = findClash(claims, claims.toReversed())
  if (clash !== undefined) throw fault([positions.get(clash.rival.name) ?? 0, 'namespaces'], clash.message)
  return { peers }
}
