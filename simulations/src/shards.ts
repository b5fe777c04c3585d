/** Drives a simulated network. The peers run in child processes (shards), so they cost this process no memory. */
import { fork, type ChildProcess } from 'node:child_process'
import { totalmem } from 'node:os'
import { OperationError } from '../../packages/common/src/index.js'
import { checkOpenFiles } from '../../packages/peer/src/index.js'
import { times } from './seeded-random.js'
import type { Message, Method, Mirror, Reply, Shard, Traffic, Wiring } from './shard.js'
import type { Edge } from './topology.js'
import { nameOf, namespaceOf, type OnProgress, type Question, type Workload } from './workload.js'

export interface Oversight {
  signal: AbortSignal
  progress: OnProgress
}

/** No step of a simulation takes this long without a sign of progress, beyond a query's own timeout. */
const STUCK_MS = 900_000
/** How many peers' files are sent to a shard at a time. */
const FILES_AT_ONCE = 50

class Remote {
  readonly #child: ChildProcess
  readonly #calls = new Map<number, (outcome: { result?: unknown; error?: string }) => void>()
  readonly #timers = new Set<NodeJS.Timeout>()
  #count = 0
  #ended: string | undefined

  constructor(onProgress: Shard['onProgress']) {
    // Node's own limit on the heap is a few gigabytes whatever the machine has, and a young generation of its default
    // size would be collected many times for each wave.
    const execArgv = [`--max-old-space-size=${Math.floor((totalmem() * 0.75) / 2 ** 20)}`, '--max-semi-space-size=64']
    this.#child = fork(new URL('shard-main.js', import.meta.url), {
      execArgv,
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
    })
    this.#child.on('message', (message: Message) => {
      if ('id' in message) return this.#calls.get(message.id)?.(message)
      for (const timer of this.#timers) timer.refresh()
      onProgress(...message.progress)
    })
    const end = (cause: unknown): void => {
      this.#ended ??= `a process of peers ended (${String(cause)}); if it ran out of memory, use fewer peers`
      for (const settle of this.#calls.values()) settle({ error: this.#ended })
    }
    this.#child.on('error', end).on('exit', (status, signal) => end(signal ?? status))
  }

  call<M extends Method>(method: M, given: Parameters<Shard[M]>, extraMs = 0): Promise<Awaited<ReturnType<Shard[M]>>> {
    return new Promise((resolve, reject) => {
      if (this.#ended !== undefined) throw new OperationError(this.#ended)
      const id = this.#count++
      const timer = setTimeout(
        () => this.#calls.get(id)?.({ error: `the peers are stuck, at "${method}"` }),
        STUCK_MS + extraMs,
      )
      this.#timers.add(timer)
      this.#calls.set(id, ({ result, error }) => {
        clearTimeout(timer)
        this.#timers.delete(timer)
        this.#calls.delete(id)
        if (error === undefined) resolve(result as Awaited<ReturnType<Shard[M]>>)
        else reject(new OperationError(error))
      })
      this.#child.send({ id, method, given })
    })
  }

  /** Nothing of its peers is on disk, so there is nothing to wind down. */
  kill(): void {
    this.#child.kill('SIGKILL')
  }
}

export interface Plan extends Wiring {
  peers: number
  processes: number
  edges: readonly Edge[]
  workload: Pick<Workload, 'extension' | 'contents'>
}

export class Simulated {
  readonly #shards: Remote[]
  readonly stop = (): void => this.#shards.forEach((shard) => shard.kill())

  private constructor(
    readonly plan: Plan,
    oversight: Oversight,
  ) {
    // The shards go in step, so the first speaks for all.
    this.#shards = times(plan.processes, (at) => new Remote(at === 0 ? oversight.progress : () => undefined))
  }

  /** Starts the network, and runs `work` once every peer will answer in full. */
  static async run<T>(plan: Plan, oversight: Oversight, work: (network: Simulated) => Promise<T>): Promise<T> {
    const { peers, edges, processes, transport } = plan
    const { signal } = oversight
    if (transport === 'tcp') checkOpenFiles((peers + 2 * edges.length) / processes, ', or more --processes')
    signal.throwIfAborted()
    const network = new Simulated(plan, oversight)
    signal.addEventListener('abort', network.stop)
    try {
      await network.#start(oversight)
      return await work(network)
    } catch (error) {
      throw signal.aborted ? signal.reason : error
    } finally {
      signal.removeEventListener('abort', network.stop)
      network.stop()
    }
  }

  ask(peer: number, question: Question): Promise<Reply> {
    return this.#shardOf(peer).call('ask', [question], question.timeout * 1000)
  }

  reformulate(peer: number, kind: string): ReturnType<Shard['reformulate']> {
    return this.#shardOf(peer).call('reformulate', [nameOf(peer), kind])
  }

  /** Has each keeper copy its origin. */
  async mirror(pairs: readonly [origin: number, keeper: number][]): Promise<void> {
    for (const [end, method] of (['allowMirrors', 'addMirrors'] as const).entries()) {
      const own = (shard: Remote): Mirror[] =>
        pairs
          .filter((pair) => this.#shardOf(pair[end]) === shard)
          .map(([origin, keeper]) => ({ origin: nameOf(origin), keeper: nameOf(keeper) }))
      await Promise.all(this.#shards.map((shard) => shard.call(method, [own(shard)])))
    }
  }

  leave(peer: number): Promise<void> {
    return this.#shardOf(peer).call('leave', [nameOf(peer)])
  }

  comeBack(peer: number): Promise<void> {
    return this.#shardOf(peer).call('comeBack', [nameOf(peer)])
  }

  async takeTraffic(): Promise<Traffic> {
    const parts = await Promise.all(this.#shards.map((shard) => shard.call('takeTraffic', [])))
    const total = (of: 'messages' | 'bytes'): number => parts.reduce((sum, part) => sum + part[of], 0)
    return {
      messages: total('messages'),
      bytes: total('bytes'),
      crossings: parts.flatMap(({ crossings }) => crossings),
    }
  }

  async peakMemory(): Promise<number> {
    const parts = await Promise.all(this.#shards.map((shard) => shard.call('peakMemory', [])))
    return parts.reduce((sum, part) => sum + part, 0)
  }

  /** Neighbours on the ring share a process, as far as they can. */
  #shardOf(peer: number): Remote {
    return this.#shards[Math.floor((peer * this.#shards.length) / this.plan.peers)]
  }

  async #start({ progress }: Oversight): Promise<void> {
    const { peers, edges, workload, transport, latency, jitter, seed } = this.plan
    const everywhere = <T>(job: (shard: Remote, own: number[]) => Promise<T>): Promise<T[]> =>
      Promise.all(
        this.#shards.map((shard) =>
          job(
            shard,
            times(peers, Number).filter((peer) => this.#shardOf(peer) === shard),
          ),
        ),
      )

    const planned = (peer: number): { name: string; namespaces: string[] } => ({
      name: nameOf(peer),
      namespaces: [namespaceOf(peer)],
    })
    const contacts = (
      await everywhere((shard, own) => shard.call('start', [{ transport, latency, jitter, seed }, own.map(planned)]))
    ).flat()
    const ends = edges.flatMap(([a, b]) => [[a, b, true] as const, [b, a, false] as const])
    await everywhere((shard) => {
      const own = ends.filter(([peer]) => this.#shardOf(peer) === shard)
      return shard.call('introduce', [
        own.map(([peer, other, dials]) => ({ at: nameOf(peer), to: contacts[other], dials })),
      ])
    })
    let loaded = 0
    await everywhere(async (shard, own) => {
      while (own.length > 0) {
        const files = own.splice(0, FILES_AT_ONCE).map((peer) => ({
          name: nameOf(peer),
          file: `${nameOf(peer)}.${workload.extension}`,
          text: workload.contents(peer),
        }))
        await shard.call('load', [files])
        progress('Loading files', (loaded += files.length), peers)
      }
    })
    await everywhere((shard) => shard.call('link', []))
    // News that one shard is still spreading may set another going again.
    while ((await everywhere((shard) => shard.call('settle', []))).includes(true));
  }
}
