import { basename, resolve } from 'node:path'
import type * as RdfJs from '@rdfjs/types'
import { InputError, termOf } from '../../common/src/index.js'
import { expectQuery, expectUpdate, type Query } from '../../sparql/src/index.js'
import type { Run } from './answering.js'
import { Bindings } from './bindings.js'
import { createFolder, readIdentity } from './folder.js'
import { isPeerFolder } from './layout.js'
import { sameNamespaces } from './namespaces.js'
import type { Peer, PeerOptions, ResultStream } from './peer.js'
import { Runtime } from './runtime.js'
import { canonicalPath, fileSource } from './sources.js'
import { resultStream } from './stream.js'
import type { QueryOptions } from './types.js'

/** Starts a peer, and resolves once those of its links that answer promptly are up. */
export async function createPeer(options: PeerOptions = {}): Promise<Peer> {
  const { dir, namespaces, open = false, listen, announce } = options
  const settings = { name: options.name ?? (dir ? basename(resolve(dir)) : 'peer'), namespaces: namespaces ?? [], open }
  if (dir !== undefined) {
    const identity = isPeerFolder(dir) ? readIdentity(dir) : await createFolder(dir, settings)
    if (namespaces !== undefined && !sameNamespaces(namespaces, identity.namespaces)) {
      throw new InputError(
        `the peer in ${dir} was made with other namespaces: ${identity.namespaces.join(' ') || 'none'}`,
      )
    }
  }
  const runtime = await Runtime.start(dir ?? settings, { listen, announce })
  await runtime.member.connect()
  return peerOf(runtime)
}

const METHODS: Record<Query['form'], string> = { select: 'queryBindings', ask: 'queryBoolean' }

export function peerOf(runtime: Runtime): Peer {
  const start = async (form: Query['form'], text: string, options: QueryOptions): Promise<Run> => {
    options.signal?.throwIfAborted()
    const query = expectQuery(runtime.parse(text, options.baseIRI))
    if (query.form !== form) throw new InputError(`use ${METHODS[query.form]} for ${query.form.toUpperCase()}`)
    return Promise.resolve(runtime.query(query, options))
  }
  return {
    name: runtime.identity.name,
    id: runtime.identity.id,
    load: (files, options) => runtime.load([files].flat().map(fileSource), options),
    unload: (files, options) => runtime.unload([files].flat().map(canonicalPath), options),
    invite: async (options) => (await runtime.invite(options)).ticket,
    join: (ticket, options = {}) => runtime.join(ticket, (options.mappings ?? []).map(fileSource), options),

    async queryBindings(text, options = {}): Promise<ResultStream<RdfJs.Bindings>> {
      const run = await start('select', text, options)
      return resultStream(run, (row) => {
        const terms = new Map<string, RdfJs.Term>()
        row.forEach((key, at) => key !== '' && terms.set(run.variables[at], termOf(key)))
        return new Bindings(terms)
      })
    },
    async queryBoolean(text, options = {}) {
      return (await resultStream(await start('ask', text, options), (row) => row).toArray()).length > 0
    },
    async queryVoid(text, options = {}) {
      await runtime.update(expectUpdate(runtime.parse(text, options.baseIRI)), options)
    },
    explain: async (text, options = {}) => runtime.explain(expectQuery(runtime.parse(text, options.baseIRI)), options),

    status: () => runtime.status(),
    peers: () => runtime.peers(),
    stop: () => runtime.stop(),
  }
}
