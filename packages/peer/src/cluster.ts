/** Runs many peers in one process. They share nothing but messages. */
import { Deadline, eachAtOnce, InputError, OperationError, waitAtMost, type Logger } from '../../common/src/index.js'
import { SharedCacheLimit, SharedDirectLimit, type LinkRecord } from '../../federation/src/index.js'
import { fileSource } from './files/sources.js'
import type { Manifest } from './manifest.js'
import { Runtime, type StartOptions } from './runtime.js'
import type { LoadReport } from './types/index.js'
import type { Sources } from './writes/editor.js'

export interface ClusterOptions extends Pick<StartOptions, 'transport' | 'allowUrls' | 'delay'> {
  signal?: AbortSignal
  logFor?(name: string): Logger
  onProgress?(stage: string, done: number, total: number): void
  onLoad?(name: string, report: LoadReport): void
}

/** What a neighbour must know of a peer. */
export interface Contact extends LinkRecord {
  id: string
}

/** A link, as one of its ends is to have it. One of the two dials. */
export interface Introduction {
  at: string
  to: Contact
  dials: boolean
}

const AT_ONCE = 16
/** On a busy machine one dial among thousands may time out, which should not cost the whole start. */
const DIALS = 3
const SETTLE_MS = 600_000
/** For the standard streams, the HTTP server and its clients. */
const SPARE_FILES = 200

function openFileLimit(): number {
  const { userLimits } = process.report.getReport() as { userLimits?: { open_files?: { soft: number | string } } }
  const limit = userLimits?.open_files?.soft
  return typeof limit === 'number' ? limit : Infinity
}

/** Refuses at the start what would otherwise fail halfway. Over TCP, each peer and each end of a link is a socket. */
export function checkOpenFiles(sockets: number, remedy = ''): void {
  const [limit, needed] = [openFileLimit(), Math.ceil(sockets) + SPARE_FILES]
  if (limit >= needed) return
  throw new InputError(
    `this needs some ${needed} open files, and the limit is ${limit}: raise it with "ulimit -n ${needed}", or use --transport memory${remedy}`,
  )
}

/** Call its steps in the order in which they are written here. */
export class Cluster {
  /** In the order in which they were planned. */
  readonly peers = new Map<string, Runtime>()
  readonly #cacheLimit = new SharedCacheLimit()
  readonly #directLimit = new SharedDirectLimit()
  #dials: Introduction[] = []

  constructor(readonly options: ClusterOptions) {}

  named(name: string): Runtime {
    const peer = this.peers.get(name)
    if (peer === undefined) throw new RangeError(`no peer is called ${name}`)
    return peer
  }

  async start(planned: readonly { name: string; namespaces: readonly string[] }[]): Promise<Contact[]> {
    await this.#stage('Starting peers', planned, async ({ name, namespaces }) => {
      this.peers.set(name, await Runtime.start({ name, namespaces, open: false }, this.optionsFor(name)))
    })
    return planned.map(({ name }) => {
      const peer = this.named(name)
      this.peers.delete(name)
      this.peers.set(name, peer)
      return { id: peer.identity.id, name, namespaces: peer.identity.namespaces, addresses: peer.member.addresses }
    })
  }

  optionsFor(name: string): StartOptions {
    const { transport, allowUrls, delay } = this.options
    return {
      transport,
      allowUrls,
      delay,
      cacheLimit: this.#cacheLimit,
      directLimit: this.#directLimit,
      log: this.options.logFor?.(name),
    }
  }

  /** Adds links without tickets. The cluster's planner acts for every peer, and has checked for namespace clashes. */
  async introduce(introductions: readonly Introduction[]): Promise<void> {
    for (const [done, { at, to }] of introductions.entries()) {
      await this.named(at).member.directory.links.add(to.id, to)
      this.options.onProgress?.('Introducing neighbours', done + 1, introductions.length)
    }
    this.#dials = introductions.filter(({ dials }) => dials)
    const sockets = this.peers.size + introductions.length
    if (this.options.transport === 'memory' || sockets <= SPARE_FILES) return
    // Direct connections get only the files that the links leave over. Both ends of each may be in this process.
    const room = Math.floor((openFileLimit() - sockets - SPARE_FILES) / 2)
    this.#directLimit.connections = Math.min(this.#directLimit.connections, room)
  }

  load(contents: readonly { name: string; sources: Sources }[]): Promise<void> {
    return this.#stage('Loading files', contents, async ({ name, sources }) => {
      const report = await this.named(name).load(sources, { signal: this.options.signal })
      this.options.onLoad?.(name, report)
    })
  }

  link(): Promise<void> {
    return this.#stage('Linking peers', this.#dials.splice(0), async ({ at, to }) => {
      const { connector, directory } = this.named(at).member
      const link = directory.links.get(to.id)
      for (let dials = 0; dials < DIALS && link !== undefined && link.channel === undefined; dials++)
        await connector.connect(link)
      if (link?.channel === undefined)
        throw new OperationError(`${at} cannot link to ${to.name}: ${link?.problem ?? ''}`)
    })
  }

  /** Resolves when no peer here has an announcement pending. Returns whether any had. */
  async settle(): Promise<boolean> {
    const { size } = this.peers
    const deadline = new Deadline(SETTLE_MS)
    for (let waited = false; ; waited = true) {
      const busy = [...this.peers.values()].filter(({ member }) => !member.announcer.isIdle)
      if (busy.length === 0) return waited
      this.options.signal?.throwIfAborted()
      if (deadline.left === 0)
        throw new OperationError(`the network did not settle: ${busy[0].identity.name} is still busy`)
      this.options.onProgress?.('Exchanging mappings', size - busy.length, size)
      await waitAtMost(250, Promise.all(busy.map(({ member }) => member.announcer.settled())))
    }
  }

  async stop(): Promise<void> {
    await Promise.all(Array.from(this.peers.values(), (peer) => peer.stop()))
  }

  async #stage<T>(title: string, items: readonly T[], job: (item: T) => Promise<void>): Promise<void> {
    let done = 0
    await eachAtOnce(items, AT_ONCE, async (item) => {
      this.options.signal?.throwIfAborted()
      await job(item)
      this.options.onProgress?.(title, ++done, items.length)
    })
  }
}

/** Resolves when every peer will answer in full. */
export async function startCluster({ peers }: Manifest, options: ClusterOptions = {}): Promise<Cluster> {
  const pairs = peers.flatMap(({ name, links }) => links.map((other) => [name, other] as const))
  const links = [...new Map(pairs.map((pair) => [JSON.stringify(pair.toSorted()), pair])).values()]
  if (options.transport !== 'memory' && links.length > SPARE_FILES) checkOpenFiles(peers.length + 2 * links.length)
  const cluster = new Cluster(options)
  try {
    const contacts = new Map((await cluster.start(peers)).map((contact) => [contact.name, contact]))
    const end = (at: string, other: string, dials: boolean): Introduction[] => {
      const to = contacts.get(other)
      return to === undefined ? [] : [{ at, to, dials }]
    }
    await cluster.introduce(links.flatMap(([from, to]) => [...end(from, to, true), ...end(to, from, false)]))
    await cluster.load(peers.map(({ name, files }) => ({ name, sources: files.map(fileSource) })))
    await cluster.link()
    await cluster.settle()
    return cluster
  } catch (error) {
    await cluster.stop()
    throw error
  }
}
