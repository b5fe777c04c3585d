/**
 * Wraps a running peer as the library's `Peer`. It is apart from createPeer so that the library's type declarations do
 * not depend on the peer's internal ones.
 */
import type * as RdfJs from '@rdfjs/types'
import { factory, IncompleteAnswerError, InputError, LimitReached, termOf } from '../../../common/src/index.js'
import { expectQuery, expectUpdate, type Query, type Request } from '../../../sparql/src/index.js'
import { canonicalPath, fileSource, readContexts, type Source } from '../files/sources.js'
import type { QueryRun } from '../queries/query-run.js'
import type { Runtime } from '../runtime.js'
import type { QueryOptions } from '../types/index.js'
import type { LoadOptions } from '../types/loading.js'
import { Bindings } from './bindings.js'
import { checked, checkedRow, checkedText } from './options.js'
import type { Peer, ResultStream } from './peer.js'
import { RowStream } from './row-stream.js'

const METHODS = {
  select: 'queryBindings',
  ask: 'queryBoolean',
  construct: 'queryQuads',
  describe: 'queryQuads',
} as const

const named = (peer: string): string => checkedText("the peer's name or id", peer)

const pathsOf = (files: string | readonly string[]): string[] =>
  [files].flat().map((file) => checkedText("a file's path", file))

async function* sourcesOf(files: string | readonly string[], options: LoadOptions): AsyncGenerator<Source> {
  const contexts = await readContexts(options.contexts)
  for (const file of pathsOf(files)) yield { ...fileSource(file), contexts }
}

export function peerOf(runtime: Runtime): Peer {
  const parse = (text: string, { baseIRI, signal, timeout }: QueryOptions): Promise<Request> =>
    runtime.read(checkedText('the SPARQL', text), { baseIRI, signal, timeout }).catch((error: unknown) => {
      throw error instanceof LimitReached ? new InputError(error.message) : error
    })
  const start = async (
    method: (typeof METHODS)[Query['form']],
    text: string,
    given?: QueryOptions,
  ): Promise<QueryRun> => {
    const options = checked('query', given)
    const query = expectQuery(await parse(text, options))
    if (METHODS[query.form] !== method)
      throw new InputError(`use ${METHODS[query.form]} for ${query.form.toUpperCase()}`)
    return Promise.resolve(runtime.query(runtime.withDefinitions(query), { ...options, quiet: !options.onWarning }))
  }
  const linkAdmin =
    (act: 'leave' | 'block' | 'unblock' | 'settle') =>
    async (peer: string): Promise<void> => {
      await runtime.member.linkAdmin[act](named(peer))
    }
  const { expulsions, mirroring } = runtime.member
  return {
    name: runtime.identity.name,
    id: runtime.identity.id,
    load: async (files, options = {}) => runtime.load(sourcesOf(files, options), checked('load', options)),
    unload: async (files, options) => runtime.unload(pathsOf(files).map(canonicalPath), checked('unload', options)),
    invite: async (options) => (await runtime.invite(checked('invite', options))).ticket,
    join: async (ticket, options = {}) =>
      runtime.join(
        checkedText('the ticket', ticket),
        sourcesOf(options.mappings ?? [], options),
        checked('join', options),
      ),
    previewJoin: async (ticket, options = {}) =>
      runtime.preview(
        checkedText('the ticket', ticket),
        sourcesOf(options.mappings ?? [], options),
        checked('join', options),
      ),
    revoke: async (ticket) => (await runtime.revoke(checkedText('the ticket', ticket))).revoked,
    leave: linkAdmin('leave'),
    block: linkAdmin('block'),
    unblock: linkAdmin('unblock'),
    settle: linkAdmin('settle'),
    expel: async (peer) => expulsions.expel(named(peer)),
    readmit: async (peer) => expulsions.readmit(named(peer)),
    addAdmin: async (peer) => expulsions.addAdmin(named(peer)),
    removeAdmin: async (peer) => expulsions.removeAdmin(named(peer)),
    share: async (graph, options) =>
      runtime.share(checkedText('the graph', graph), checked('share', options).with ?? []),
    async unshare(graph, options) {
      const peers = checked('unshare', options).with
      if (peers?.length === 0) throw new InputError('unshare: name some peers, or leave out "with" to mean all')
      return runtime.unshare(checkedText('the graph', graph), peers ?? [])
    },
    shares: () => runtime.sharing(),
    allowMirror: async (peer) => mirroring.allow(named(peer)),
    addMirror: async (peer, options) => mirroring.add(named(peer), checked('addMirror', options)),
    async removeMirror(peer) {
      await mirroring.remove(named(peer))
    },
    mirrors: () => mirroring.list(),
    network: async (options) => runtime.overview.network(checked('network', options)),

    async queryBindings(text, options): Promise<ResultStream<RdfJs.Bindings>> {
      const run = await start('queryBindings', text, options)
      const variables = run.variables.map((name) => factory.variable(name))
      return new RowStream(
        run,
        (row) =>
          new Bindings(
            variables,
            row.map((key) => (key === '' ? undefined : termOf(key))),
          ),
      )
    },
    async queryQuads(text, options): Promise<ResultStream<RdfJs.Quad>> {
      const run = await start('queryQuads', text, options)
      return new RowStream(run, ([subject, predicate, object]) =>
        factory.quad(termOf(subject), termOf(predicate), termOf(object)),
      )
    },
    async queryBoolean(text, options) {
      return (await new RowStream(await start('queryBoolean', text, options), (row) => row).toArray()).length > 0
    },
    async queryVoid(text, options) {
      await runtime.update(expectUpdate(await parse(text, checked('update', options))), options)
    },
    explain: async (text, options = {}) =>
      runtime.explain(expectQuery(await parse(text, checked('query', options))), options),
    plan: async (text, options = {}) =>
      runtime.plan(expectQuery(await parse(text, checked('query', options))), options),
    why: async (text, row, options = {}) =>
      runtime.why(expectQuery(await parse(text, checked('query', options))), checkedRow(row), options),

    consequences: async (clause, options) =>
      runtime.consequences(checkedText('the clause', clause), checked('consequences', options)),
    witnesses: async (options) => runtime.witnesses(checked('witnesses', options)),
    check: async (options) => runtime.check(checked('check', options)),
    async module(terms, options) {
      const names = [terms].flat().map((term) => checkedText('a term', term))
      const { turtle, missing } = await runtime.module(names, checked('module', options))
      if (missing.length > 0) throw new IncompleteAnswerError(missing)
      return turtle
    },

    addView: async (name, query, options) =>
      runtime.viewEditor.addView(
        checkedText('the name', name),
        checkedText('the query', query),
        checked('addView', options),
      ),
    async removeView(name, options) {
      await runtime.viewEditor.removeView(checkedText('the name', name), checked('removeView', options))
    },
    views: () => runtime.viewEditor.views(),
    verify: async (options) => runtime.verify(checked('verify', options)),
    compact: async (options) => runtime.compact(checked('compact', options)),
    status: () => runtime.status(),
    peers: () => runtime.peers(),
    stop: () => runtime.stop(),
  }
}
