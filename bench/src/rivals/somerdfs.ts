/** Our side of a comparison: real daemons, asked over HTTP. */
import { writeFile } from 'node:fs/promises'
import { join, resolve } from 'node:path'
import { messageOf } from '../../../packages/common/src/index.js'
import type { Manifest } from '../../../packages/peer/src/index.js'
import { startDaemon, type Daemon } from '../measure/daemon.js'
import { ranOut, sum, timed, type Bench, type Cost } from '../measure/measure.js'
import { inChild } from './children.js'
import type { Engine, Question, Reply } from './engine.js'
import { refusalIn, SparqlClient } from './sparql-client.js'

/** How long after its timeout a peer may take to say so. */
const GRACE_SECONDS = 30

export abstract class Served {
  protected daemon: Daemon | undefined
  readonly #client = new SparqlClient()

  constructor(protected readonly bench: Bench) {}

  async ask(question: Question, capSeconds: number): Promise<Reply> {
    if (this.daemon === undefined) throw new Error('nothing is loaded')
    const { peers, process: daemon } = this.daemon
    const { url, token } = peers[(question.peer ?? 0) % peers.length]
    const parameters = { ...question.parameters, timeout: String(capSeconds) }
    const started = performance.now()
    const late = (): boolean => ranOut(started, capSeconds)
    try {
      const posted = this.#client.post(`${url}/sparql`, question, parameters, token)
      const response = await daemon.wait(posted, capSeconds + GRACE_SECONDS)
      if (response.status !== 200)
        return late() ? { outcome: 'capped' } : { outcome: 'failed', reason: refusalIn(response) }
      return { outcome: 'answered', milliseconds: response.milliseconds, body: response.body }
    } catch (error) {
      this.bench.signal.throwIfAborted()
      // A peer breaks the connection if its time runs out in the middle of an answer.
      return late() && daemon.alive ? { outcome: 'capped' } : { outcome: 'failed', reason: messageOf(error) }
    }
  }

  async stop(): Promise<void> {
    this.#client.close()
    await this.daemon?.process.kill()
  }
}

export class OnePeer extends Served implements Engine {
  readonly name = 'One peer'
  readonly build = 'one peer, on disk, over HTTP'

  async load(files: readonly string[]): Promise<Cost> {
    const { dir, cap, signal } = this.bench
    const cost = await inChild('loadOurs', [join(dir, 'peer'), [...files]], signal)
    this.daemon = await startDaemon(['serve', join(dir, 'peer'), '--timeout', String(cap)], signal)
    return cost
  }
}

/** The peers of a manifest, under `up`. Each loads the files that the manifest gives it. */
export class Network extends Served implements Engine {
  readonly name: string
  readonly build: string

  constructor(
    bench: Bench,
    readonly manifest: Manifest,
  ) {
    super(bench)
    this.name = `${manifest.peers.length} peers`
    this.build = `${this.name} in one process, in memory, linked by TCP and Noise, over HTTP`
  }

  /** The cost includes starting and linking the peers, which `up` does not do apart. */
  async load(): Promise<Cost> {
    const file = join(this.bench.dir, 'network.json')
    const peers = this.manifest.peers.map((peer) => ({ ...peer, files: peer.files.map((each) => resolve(each)) }))
    await writeFile(file, JSON.stringify({ peers }))
    const [milliseconds, daemon] = await timed(() => startDaemon(['up', file], this.bench.signal))
    this.daemon = daemon
    return { milliseconds, memory: await daemon.process.peakMemory() }
  }

  /** A request counts once for each link that it crosses. */
  async requests(): Promise<number> {
    const signal = AbortSignal.any([this.bench.signal, AbortSignal.timeout(GRACE_SECONDS * 1000)])
    const messages: number[] = []
    for (const { url } of this.daemon?.peers ?? []) {
      const metrics = await (await fetch(`${url}/metrics`, { signal })).text()
      messages.push(Number(/^somerdfs_messages\w* (.*)/m.exec(metrics)?.[1]))
    }
    // Each request has a reply.
    return sum(messages) / 2
  }
}
