/** Runs a whole network in one process. Its peers share nothing but messages. */
import { Deadline, eachAtOnce, OperationError, waitAtMost } from '../../common/src/index.js'
import type { Link } from './links.js'
import type { Logger } from './log.js'
import type { Manifest } from './manifest.js'
import type { Transport } from './node.js'
import { Runtime } from './runtime.js'
import { fileSource } from './sources.js'
import type { LoadReport } from './types.js'

export interface ClusterOptions {
  transport?: Transport
  allowUrls?: readonly string[]
  signal?: AbortSignal
  logFor?(name: string): Logger
  onProgress?(stage: string, done: number, total: number): void
  onLoad?(name: string, report: LoadReport): void
}

export interface Cluster {
  /** In the manifest's order. */
  peers: ReadonlyMap<string, Runtime>
  stop(): Promise<void>
}

const AT_ONCE = 16
const SETTLE_MS = 600_000

/** Resolves when every peer will answer in full. */
export async function startCluster({ peers: planned }: Manifest, options: ClusterOptions = {}): Promise<Cluster> {
  const { transport, allowUrls, signal } = options
  const started = new Map<string, Runtime>()
  const stop = async (): Promise<void> => {
    await Promise.all(Array.from(started.values(), (peer) => peer.stop()))
  }
  const named = (name: string): Runtime => {
    const peer = started.get(name)
    if (peer === undefined) throw new RangeError(`no peer is called ${name}`)
    return peer
  }
  const stage = async <T>(title: string, items: readonly T[], job: (item: T) => Promise<void>): Promise<void> => {
    let done = 0
    await eachAtOnce(items, AT_ONCE, async (item) => {
      signal?.throwIfAborted()
      await job(item)
      options.onProgress?.(title, ++done, items.length)
    })
  }

  try {
    await stage('Starting peers', planned, async ({ name, namespaces }) => {
      started.set(
        name,
        await Runtime.start({ name, namespaces, open: false }, { transport, allowUrls, log: options.logFor?.(name) }),
      )
    })
    // The manifest's author speaks for every peer, and has been checked for clashes, so links need no tickets.
    const dials: [Runtime, Link][] = []
    for (const { name, links } of planned) {
      for (const other of links) {
        const [from, to] = [named(name), named(other)]
        if (from.member.directory.links.get(to.identity.id) !== undefined) continue
        dials.push([from, await introduce(from, to)])
        await introduce(to, from)
      }
    }
    await stage('Loading files', planned, async ({ name, files }) => {
      const report = await named(name).load(files.map(fileSource), { signal })
      options.onLoad?.(name, report)
    })
    await stage('Linking peers', dials, async ([{ identity, member }, link]) => {
      await member.connector.connect(link)
      if (link.channel === undefined)
        throw new OperationError(`${identity.name} cannot link to ${link.name}: ${link.problem}`)
    })
    const busy = (): Runtime[] => [...started.values()].filter(({ member }) => !member.announcer.isQuiet)
    for (const deadline = new Deadline(SETTLE_MS); busy().length > 0;) {
      signal?.throwIfAborted()
      if (deadline.left === 0)
        throw new OperationError(`the network did not settle: ${busy()[0].identity.name} is still busy`)
      options.onProgress?.('Exchanging mappings', started.size - busy().length, started.size)
      await waitAtMost(250, Promise.all(busy().map(({ member }) => member.announcer.settled())))
    }
  } catch (error) {
    await stop()
    throw error
  }
  return { peers: new Map(planned.map(({ name }) => [name, named(name)])), stop }
}

function introduce(
  peer: Runtime,
  { identity: { id, name, namespaces }, member: { addresses } }: Runtime,
): Promise<Link> {
  return peer.member.directory.links.add(id, { name, namespaces, addresses })
}
