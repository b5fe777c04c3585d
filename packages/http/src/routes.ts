/** Every route under a peer's URL, and who may use it. */
import type { LoadOptions } from '../../peer/src/index.js'
import { HttpError, type AccessLevel, type Exchange } from './exchange.js'
import { metrics } from './metrics.js'
import { preferred } from './negotiation.js'
import { check, ontologyModule } from './ontology.js'
import { asset, page } from './page.js'
import type { Parameters } from './parameters.js'
import { consequences, witnesses } from './reasoning.js'
import { explain, plan, sparql, syntax, why } from './sparql.js'
import { graphStore } from './store.js'
import { uploads } from './uploads.js'

interface Route {
  methods: readonly string[]
  /** The lowest access level that it needs. The handler may require more once it has read the request. */
  accessLevel: AccessLevel
  handle(exchange: Exchange, where: Daemon & { path: string }): Promise<void> | void
}

/** What the routes need of the process that serves them. */
export interface Daemon {
  instance: string
  /** Undefined unless the process is one peer's daemon. */
  stop?: () => void
}

const READ = ['GET', 'HEAD']

const report = (make: (exchange: Exchange, parameters: Parameters) => unknown): Route => ({
  methods: READ,
  accessLevel: 'local',
  handle: async (exchange) => exchange.sendJson(await make(exchange, await exchange.parameters())),
})

const action = (act: (exchange: Exchange, parameters: Parameters) => Promise<unknown>): Route => ({
  methods: ['POST'],
  accessLevel: 'owner',
  handle: async (exchange) => exchange.sendJson(await act(exchange, await exchange.parameters())),
})

const loadOptions = ({ signal }: Exchange, parameters: Parameters): LoadOptions => ({
  format: parameters.one('format'),
  graph: parameters.one('graph'),
  replace: parameters.flag('replace'),
  append: parameters.flag('append'),
  lenient: parameters.flag('lenient'),
  asIdentity: parameters.flag('as-identity'),
  encoding: parameters.one('encoding'),
  allowUrls: parameters.all('allow-url'),
  signal,
})

const ROUTES = new Map<string, Route>(
  Object.entries<Route>({
    // The page is the same at every peer, and asks for the token if it needs one.
    '/': { methods: READ, accessLevel: 'stranger', handle: welcome },
    '/assets': { methods: READ, accessLevel: 'stranger', handle: (exchange, { path }) => asset(exchange, path) },
    '/health': {
      methods: READ,
      accessLevel: 'stranger',
      handle: (exchange, { instance }) => exchange.sendJson({ status: 'ok', instance }),
    },
    '/sparql': { methods: [...READ, 'POST'], accessLevel: 'public', handle: sparql },
    '/explain': { methods: [...READ, 'POST'], accessLevel: 'public', handle: explain },
    '/plan': { methods: [...READ, 'POST'], accessLevel: 'public', handle: plan },
    '/why': { methods: [...READ, 'POST'], accessLevel: 'local', handle: why },
    '/syntax': { methods: [...READ, 'POST'], accessLevel: 'public', handle: syntax },
    '/access': {
      methods: READ,
      accessLevel: 'stranger',
      handle: (exchange) => exchange.sendJson({ standing: exchange.accessLevel }),
    },
    '/store': {
      methods: [...READ, 'POST', 'PUT', 'DELETE'],
      accessLevel: 'public',
      handle: (exchange, { path }) => graphStore(exchange, path),
    },
    '/consequences': { methods: ['GET', 'POST'], accessLevel: 'local', handle: consequences },
    '/witnesses': { methods: ['GET', 'POST'], accessLevel: 'local', handle: witnesses },
    '/check': { methods: ['GET', 'POST'], accessLevel: 'local', handle: check },
    '/module': { methods: ['GET', 'POST'], accessLevel: 'local', handle: ontologyModule },
    '/status': report(({ peer }) => peer.fullStatus()),
    '/links': report(({ peer }) => peer.peers()),
    '/network': report(({ peer, signal }, parameters) =>
      peer.overview.network({ timeout: parameters.one('timeout') ? parameters.timeout() : undefined, signal }),
    ),
    '/vocabulary': report(({ peer, signal }, parameters) =>
      peer.overview.vocabulary(parameters.one('peer'), { signal }),
    ),
    '/examples': report(({ peer, signal }) => peer.overview.examples({ signal })),
    '/mappings': report(({ peer }) => peer.overview.mappings()),
    '/suggestions': report(({ peer, signal }, parameters) =>
      peer.overview.suggestions(parameters.required('peer'), { signal }),
    ),
    '/preview': action((exchange, parameters) =>
      exchange.peer.overview.propose(uploads(exchange), loadOptions(exchange, parameters)),
    ),
    '/views': { ...report(({ peer }) => peer.viewEditor.views()), accessLevel: 'owner' },
    '/add-view': action(({ peer, signal }, parameters) =>
      peer.viewEditor.addView(parameters.required('name'), parameters.required('query'), {
        share: parameters.flag('share'),
        replace: parameters.flag('replace'),
        signal,
      }),
    ),
    '/remove-view': action(({ peer, signal }, parameters) =>
      peer.viewEditor.removeView(parameters.required('name'), { signal }),
    ),
    '/clauses': { methods: READ, accessLevel: 'local', handle: clauses },
    '/metrics': { methods: READ, accessLevel: 'local', handle: metrics },
    '/backup': { methods: ['GET'], accessLevel: 'owner', handle: backup },
    '/verify': action(({ peer, signal }) => peer.verify({ signal })),
    '/compact': action(({ peer, signal }) => peer.compact({ signal })),
    '/stop': { methods: ['POST'], accessLevel: 'owner', handle: stopDaemon },
    '/export': { methods: READ, accessLevel: 'owner', handle: exportQuads },
    '/load': action((exchange, parameters) => exchange.peer.load(uploads(exchange), loadOptions(exchange, parameters))),
    '/unload': action(({ peer, signal }, parameters) => peer.unload(parameters.all('path'), { signal })),
    '/invite': action(({ peer }, parameters) =>
      peer.invite({ expires: parameters.one('expires'), uses: parameters.number('uses') }),
    ),
    '/revoke': action(({ peer }, parameters) =>
      peer.revoke(parameters.flag('all') ? undefined : parameters.required('ticket')),
    ),
    '/leave': action(({ peer }, parameters) => peer.member.linkAdmin.leave(parameters.required('peer'))),
    '/block': action(({ peer }, parameters) => peer.member.linkAdmin.block(parameters.required('peer'))),
    '/unblock': action(({ peer }, parameters) => peer.member.linkAdmin.unblock(parameters.required('peer'))),
    '/settle': action(({ peer }, parameters) => peer.member.linkAdmin.settle(parameters.required('peer'))),
    '/expel': action(({ peer }, parameters) =>
      peer.member.expulsions[parameters.flag('undo') ? 'readmit' : 'expel'](parameters.required('peer')),
    ),
    '/add-admin': action(({ peer }, parameters) => peer.member.expulsions.addAdmin(parameters.required('peer'))),
    '/remove-admin': action(({ peer }, parameters) => peer.member.expulsions.removeAdmin(parameters.required('peer'))),
    '/shares': { ...report(({ peer }) => peer.sharing()), accessLevel: 'owner' },
    '/share': action(({ peer }, parameters) => peer.share(parameters.required('graph'), parameters.all('with'))),
    '/unshare': action(({ peer }, parameters) => peer.unshare(parameters.required('graph'), parameters.all('with'))),
    '/mirrors': report(({ peer }) => peer.member.mirroring.list()),
    '/allow-mirror': action(({ peer }, parameters) => peer.member.mirroring.allow(parameters.required('peer'))),
    '/add-mirror': action(({ peer, signal }, parameters) =>
      peer.member.mirroring.add(parameters.required('peer'), { signal }),
    ),
    '/remove-mirror': action(({ peer }, parameters) => peer.member.mirroring.remove(parameters.required('peer'))),
    '/claim': action(({ peer }, parameters) => peer.own(parameters.required('namespace'), true)),
    '/release': action(({ peer }, parameters) => peer.own(parameters.required('namespace'), false)),
    '/join': action((exchange, parameters) => {
      // In a header, since a URL tends to end up in logs and the body is for the mappings.
      const ticket = exchange.request.headers['somerdfs-ticket']?.toString() ?? ''
      return exchange.peer[parameters.flag('dry-run') ? 'preview' : 'join'](
        ticket,
        uploads(exchange),
        loadOptions(exchange, parameters),
      )
    }),
  }),
)

export async function route(exchange: Exchange, path: string, daemon: Daemon): Promise<void> {
  const { request, response } = exchange
  const found = ROUTES.get(/^\/(?:store|assets)(?=\/)/.exec(path)?.[0] ?? (path.replace(/\/$/, '') || '/'))
  if (found === undefined) throw new HttpError(404, 'there is no such route; queries go to /sparql')
  if (!found.methods.includes(request.method ?? '')) {
    response.setHeader('Allow', [...found.methods, 'OPTIONS'].join(', '))
    if (request.method !== 'OPTIONS') throw new HttpError(405, `${path} takes ${found.methods.join(', ')}`)
    response.writeHead(204).end()
    return
  }
  exchange.require(found.accessLevel, found.accessLevel === 'owner' ? path : 'reading from this address')
  await found.handle(exchange, { ...daemon, path })
}

async function welcome(exchange: Exchange, { path }: { path: string }): Promise<void> {
  if (preferred(exchange, ['text/html', 'text/plain']) !== 'text/plain') return page(exchange, path)
  exchange.require('public', 'reading from this address')
  const { peer, base } = exchange
  exchange.sendText(
    `This is ${peer.identity.name}, a SomeRDFS peer. Its SPARQL endpoint is ${base}/sparql\n\n` +
      `  curl ${base}/sparql -H 'Accept: text/plain' --data-urlencode 'query=SELECT * { ?thing a ?class } LIMIT 10'\n\n` +
      `Send the same to ${base}/explain to see how the answer is found.\n`,
  )
}

function stopDaemon(exchange: Exchange, { stop }: Daemon): void {
  if (stop === undefined) throw new HttpError(404, 'this peer has no daemon of its own to stop')
  exchange.response.once('close', stop)
  exchange.sendJson({ stopping: true })
}

function clauses(exchange: Exchange): void {
  const listing = exchange.peer.clauses()
  const type = preferred(exchange, ['application/json', 'text/plain'])
  if (type === 'text/plain') exchange.sendText(listing.text)
  else exchange.sendJson({ clauses: listing.clauses })
}

async function exportQuads(exchange: Exchange): Promise<void> {
  exchange.response.setHeader('Content-Type', 'application/n-quads; charset=utf-8')
  for await (const text of exchange.peer.export(exchange)) await exchange.write(text)
  exchange.response.end()
}

async function backup(exchange: Exchange): Promise<void> {
  const bytes = exchange.peer.backup()
  exchange.response.setHeader('Content-Type', 'application/gzip')
  for await (const chunk of bytes) await exchange.write(chunk)
  exchange.response.end()
}
