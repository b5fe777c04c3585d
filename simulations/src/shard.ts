/** Some of a simulation's peers, in a process of their own. Its methods are called through shards.ts. */
import { Readable } from 'node:stream'
import { Deadline, eachAtOnce, messageOf, type Missing } from '../../packages/common/src/index.js'
import { search } from '../../packages/federation/src/index.js'
import { Cluster, type Contact, type Introduction, type Runtime } from '../../packages/peer/src/index.js'
import { below, RDFS_LOGIC } from '../../packages/somerdfs/src/index.js'
import { expectQuery } from '../../packages/sparql/src/index.js'
import type { Transport } from '../../packages/transport/src/index.js'
import { SeededRandom } from './seeded-random.js'
import type { Question } from './workload.js'

export interface Reply {
  rows: string[]
  missing: readonly Missing[]
  /** Milliseconds to the first row, if there was one, and to the end. */
  first?: number
  last: number
  /** How many mirrors stood in. */
  mirrored?: number
}

/** What the peers here have sent since it was last taken. */
export interface Traffic {
  messages: number
  bytes: number
  /** The links that requests have crossed, each as the names of its sender and its receiver. */
  crossings: [string, string][]
}

/** The names of two neighbours. */
export interface Mirror {
  origin: string
  keeper: string
}

export interface Wiring {
  transport: Transport
  latency: number
  jitter: number
  seed: number
}

export class Shard {
  #cluster = new Cluster({})
  readonly #away = new Map<string, Awaited<ReturnType<Runtime['suspend']>>>()
  #crossings = new Map<string, [string, string]>()
  readonly #counted = new WeakMap<Runtime, { messages: number; bytes: number }>()
  #traffic = { messages: 0, bytes: 0 }

  constructor(readonly onProgress: (stage: string, done: number, total: number) => void) {}

  async start(
    { transport, latency, jitter, seed }: Wiring,
    planned: { name: string; namespaces: string[] }[],
  ): Promise<Contact[]> {
    const dice = new SeededRandom(seed)
    const delay = latency + jitter > 0 ? (): number => latency + jitter * dice.fraction() : undefined
    this.#cluster = new Cluster({ transport, delay, onProgress: this.onProgress })
    const contacts = await this.#cluster.start(planned)
    for (const peer of this.#cluster.peers.values()) this.#watch(peer)
    return contacts
  }

  introduce(introductions: Introduction[]): Promise<void> {
    return this.#cluster.introduce(introductions)
  }

  async load(files: { name: string; file: string; text: string }[]): Promise<void> {
    for (const { name, file, text } of files) {
      await this.#cluster
        .named(name)
        .load([{ name: file, path: file, baseIRI: 'http://base.example/', bytes: Readable.from([Buffer.from(text)]) }])
    }
  }

  link(): Promise<void> {
    return this.#cluster.link()
  }

  settle(): Promise<boolean> {
    return this.#cluster.settle()
  }

  async allowMirrors(pairs: Mirror[]): Promise<void> {
    for (const { origin, keeper } of pairs) await this.#cluster.named(origin).member.mirroring.allow(keeper)
  }

  async addMirrors(pairs: Mirror[]): Promise<void> {
    let done = 0
    await eachAtOnce(pairs, 16, async ({ origin, keeper }) => {
      await this.#cluster.named(keeper).member.mirroring.add(origin)
      this.onProgress('Copying mirrors', ++done, pairs.length)
    })
  }

  async ask(question: Question): Promise<Reply> {
    const { at, timeout } = question
    const peer = this.#cluster.named(at)
    const started = performance.now()
    let first: number | undefined
    const arrived = (): void => void (first ??= performance.now() - started)
    if ('clause' in question) {
      const { clauses, missing } = await peer.consequences(question.clause, {
        target: question.target,
        timeout,
        onImplicate: arrived,
      })
      return { last: performance.now() - started, first, rows: clauses.map((clause) => clause.join(' ')), missing }
    }
    const run = peer.query(expectQuery(peer.parse(question.sparql)), { timeout })
    const batches = []
    for await (const batch of run.batches) {
      arrived()
      batches.push(batch)
    }
    const last = performance.now() - started
    return {
      first,
      last,
      rows: batches.flat().map((row) => row.join(' ')),
      missing: run.incomplete?.missing ?? [],
      mirrored: run.context.standIns.used.size,
    }
  }

  /** Finds a class's rewritings, and fetches nothing. */
  async reformulate(at: string, kind: string): Promise<{ milliseconds: number; messages: number }> {
    const started = performance.now()
    const { member } = this.#cluster.named(at)
    const context = member.createContext(new Deadline(60_000), member.stopping)
    await search(context, [below(kind, 'd'), below(kind, 'r')], RDFS_LOGIC)
    return { milliseconds: performance.now() - started, messages: context.messages.reformulation }
  }

  async leave(name: string): Promise<void> {
    const peer = this.#cluster.named(name)
    this.#away.set(name, await peer.suspend())
    this.#count(peer)
  }

  async comeBack(name: string): Promise<void> {
    const peer = await this.#away.get(name)?.(this.#cluster.optionsFor(name))
    if (peer === undefined) return
    this.#away.delete(name)
    this.#cluster.peers.set(name, peer)
    this.#watch(peer)
    await peer.member.connect()
  }

  takeTraffic(): Promise<Traffic> {
    for (const peer of this.#cluster.peers.values()) this.#count(peer)
    const traffic = { ...this.#traffic, crossings: [...this.#crossings.values()] }
    this.#traffic = { messages: 0, bytes: 0 }
    this.#crossings = new Map()
    return Promise.resolve(traffic)
  }

  /** The most that the process has had resident, in bytes. */
  peakMemory(): Promise<number> {
    return Promise.resolve(process.resourceUsage().maxRSS * 1024)
  }

  #watch({ identity: { name }, member }: Runtime): void {
    member.messenger.onRequest = (to) => void this.#crossings.set(`${name} ${to.name}`, [name, to.name])
  }

  #count(peer: Runtime): void {
    const [now, before] = [{ ...peer.member.messenger.traffic }, this.#counted.get(peer)]
    this.#traffic.messages += now.messages - (before?.messages ?? 0)
    this.#traffic.bytes += now.bytes - (before?.bytes ?? 0)
    this.#counted.set(peer, now)
  }
}

export type Method = Exclude<keyof Shard, 'onProgress'>
export type Message = { id: number; result?: unknown; error?: string } | { progress: Parameters<Shard['onProgress']> }

/** Answers the parent process's calls, and ends when it does. */
export function serveParent(): void {
  const send = (message: Message): unknown => process.connected && process.send?.(message)
  let told = 0
  const shard = new Shard((...progress) => {
    if (performance.now() - told < 100) return
    told = performance.now()
    send({ progress })
  })
  process.on('message', ({ id, method, given }: { id: number; method: Method; given: never[] }) => {
    const call: (...values: never[]) => Promise<unknown> = shard[method].bind(shard)
    call(...given).then(
      (result) => send({ id, result }),
      (error: unknown) => send({ id, error: messageOf(error) }),
    )
  })
  // Ctrl-C reaches the whole group of processes, and it is for the parent to act on.
  process.on('SIGINT', () => undefined)
  process.on('disconnect', () => process.exit())
}
