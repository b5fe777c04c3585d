/** A rival behind the pipe of pipe-protocol.ts. It has no timeout of its own, so at the cap it is killed and started again. */
import { messageOf } from '../../../packages/common/src/index.js'
import { timed, type Cost } from '../measure/measure.js'
import { Subprocess, TimedOut } from '../measure/subprocess.js'
import { LOAD_SECONDS, type Engine, type Question, type Reply } from './engine.js'
import { readFrame, type Request } from './pipe-protocol.js'

const START_SECONDS = 120

export interface Worker {
  name: string
  command: readonly string[]
  describe: (version: string) => string
  /** Whether its data outlives its process. If not, the files are loaded again after each start. */
  durable: boolean
}

export class PipedEngine implements Engine {
  readonly name: string
  #version = ''
  #process: Subprocess | undefined
  #files: readonly string[] | undefined

  constructor(
    readonly worker: Worker,
    readonly signal: AbortSignal,
  ) {
    this.name = worker.name
  }

  get build(): string {
    return this.worker.describe(this.#version)
  }

  async load(files: readonly string[]): Promise<Cost> {
    const worker = await this.started()
    const [milliseconds] = await timed(() => this.call(worker, { do: 'load', files }, LOAD_SECONDS))
    this.#files = files
    return { milliseconds, memory: await worker.peakMemory() }
  }

  async prepare(): Promise<void> {
    await this.call(await this.started(), { do: 'optimize' }, LOAD_SECONDS)
  }

  async ask({ text, graph = false }: Question, capSeconds: number): Promise<Reply> {
    const worker = await this.started()
    try {
      const [milliseconds, body] = await timed(() => this.call(worker, { do: 'query', text, graph }, capSeconds))
      return { outcome: 'answered', milliseconds, body }
    } catch (error) {
      this.signal.throwIfAborted()
      if (!(error instanceof TimedOut)) return { outcome: 'failed', reason: messageOf(error) }
      await worker.kill()
      return { outcome: 'capped' }
    }
  }

  async stop(): Promise<void> {
    await this.#process?.kill()
  }

  protected async started(): Promise<Subprocess> {
    if (this.#process?.alive) return this.#process
    const worker = (this.#process = new Subprocess(this.name, this.worker.command, this.signal))
    this.#version = (await this.call(worker, { do: 'version' }, START_SECONDS)).toString()
    if (this.#files !== undefined && !this.worker.durable)
      await this.call(worker, { do: 'load', files: this.#files }, LOAD_SECONDS)
    return worker
  }

  protected async call(worker: Subprocess, request: Request, seconds: number): Promise<Buffer> {
    const frame = readFrame(worker.child.stdout)
    worker.child.stdin.write(`${JSON.stringify(request)}\n`)
    const { ok, body } = await worker.wait(frame, seconds)
    if (!ok) throw new Error(`${this.name}: ${body.toString()}`)
    return body
  }
}
