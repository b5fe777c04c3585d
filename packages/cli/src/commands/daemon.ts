/** The commands that keep running: serve and up. */
import { counted } from '../../../common/src/index.js'
import { listen, type HttpServer } from '../../../http/src/index.js'
import {
  FolderInUseError,
  readDaemonFile,
  readManifest,
  readSettings,
  Runtime,
  startCluster,
  writeDaemonFile,
  type Cluster,
  type FolderSettings,
  type Transport,
} from '../../../peer/src/index.js'
import { whenFree } from '../client/connect.js'
import { announce } from '../client/detach.js'
import { createLogger } from '../terminal/logging.js'
import type { Reporting } from '../terminal/options.js'
import {
  columns,
  interrupt,
  interrupted,
  note,
  print,
  printJson,
  Progress,
  untilInterrupted,
} from '../terminal/terminal.js'
import { warnAbout } from '../terminal/write-reports.js'

export interface UpFlags extends Reporting {
  http?: string
  cors?: string[]
  allowUrl?: string[]
  transport?: Transport
}

export type ServeFlags = FolderSettings & Reporting

export async function serve(dir: string, given: ServeFlags): Promise<void> {
  const flags = { ...(await readSettings(dir)), ...given }
  const log = createLogger(flags.logLevel ?? 'info')
  const start = async (): Promise<[HttpServer, Runtime]> => {
    // The port first: if it is taken, the folder has not been touched.
    const { http: address, cors, publicRead, requireToken } = flags
    const server = await listen({ address, cors, publicRead, requireToken, log, stop: interrupt })
    const opening = { signal: interrupted, onMigrate: () => log.info({}, 'upgrading the folder to format 2') }
    try {
      return [server, await Runtime.start(dir, { ...flags, ...opening, allowUrls: flags.allowUrl, log })]
    } catch (error) {
      await server.close()
      throw error
    }
  }
  const [server, peer] = await whenFree(dir, () => Promise.reject(new FolderInUseError(dir)), start)
  try {
    await peer.member.connect()
    const url = server.mount(peer)
    writeDaemonFile(dir, { url, pid: process.pid, instance: server.instance })
    const { name, id } = peer.identity
    const addresses = peer.member.addresses.map((address) => `${address}/p2p/${id}`)
    announce({ url, name, id, addresses }, flags.json)
    for (const { kind, text, remedy } of peer.status().problems) if (kind !== 'link') log.warn({ remedy }, text)
    await untilInterrupted()
    log.debug('stopping')
  } finally {
    await server.close()
    await peer.stop()
    if (readDaemonFile(dir)?.instance === server.instance) writeDaemonFile(dir, undefined)
  }
}

export interface Mounted {
  name: string
  url: string
  token: string
}

/** Runs the network of a manifest for as long as `work` takes. */
export async function withNetwork(
  file: string,
  flags: UpFlags,
  work: (cluster: Cluster, peers: Mounted[]) => Promise<void>,
): Promise<void> {
  const manifest = await readManifest(file)
  const log = createLogger('warn')
  const server = await listen({ address: flags.http, cors: flags.cors, log })
  const progress = new Progress().orLines()
  let cluster: Cluster | undefined
  try {
    cluster = await startCluster(manifest, {
      transport: flags.transport,
      allowUrls: flags.allowUrl,
      signal: interrupted,
      logFor: (name) => log.child({ at: name }),
      onProgress: progress.update,
      onLoad: (name, report) => warnAbout(report, `${name}: `),
    })
    progress.stop()
    const peers = Array.from(cluster.peers, ([name, peer]) => ({
      name,
      url: server.mount(peer, true),
      token: peer.identity.token,
    }))
    await work(cluster, peers)
  } finally {
    progress.stop()
    await server.close()
    await cluster?.stop()
  }
}

export function up(file: string, flags: UpFlags): Promise<void> {
  return withNetwork(file, flags, async (_, peers) => {
    if (flags.json) printJson({ peers })
    else {
      print(columns([['Peer', 'Web page', 'Token'], ...peers.map(({ name, url, token }) => [name, url, token])]))
      note(
        `\n${counted(peers.length, 'peer')} up. Each has its SPARQL endpoint at /sparql. Ctrl-C stops them, and nothing is kept.`,
      )
    }
    await untilInterrupted()
  })
}
