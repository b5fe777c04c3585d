/** A long-lived program that a benchmark starts. No wait on it is endless, and it does not outlive this process. */
import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process'
import { readFile } from 'node:fs/promises'

/** How much of its standard error is kept, to say why it ended. */
const LOG_CHARACTERS = 1_000

export class TimedOut extends Error {}

const running = new Set<ChildProcessWithoutNullStreams>()
process.once('exit', () => running.forEach((child) => child.kill('SIGKILL')))

export class Subprocess {
  readonly child: ChildProcessWithoutNullStreams
  readonly #closed: Promise<void>
  #log = ''

  /** @param signal Ends any wait. */
  constructor(
    readonly name: string,
    [program, ...args]: readonly string[],
    readonly signal: AbortSignal,
    cwd?: string,
  ) {
    const child = (this.child = spawn(program, args, { cwd }))
    const log = (text: unknown): void => void (this.#log = (this.#log + String(text)).slice(-LOG_CHARACTERS))
    running.add(child)
    child.on('error', log)
    child.stdin.on('error', log)
    child.stderr.on('data', log)
    this.#closed = new Promise((resolve) =>
      child.once('close', () => {
        running.delete(child)
        resolve()
      }),
    )
  }

  get alive(): boolean {
    return running.has(this.child)
  }

  /** Rejects if the program ends first or the signal aborts, and with TimedOut after so many seconds. */
  async wait<T>(work: Promise<T>, seconds: number): Promise<T> {
    let release = (): void => undefined
    const givenUp = new Promise<never>((_, reject) => {
      const late = (): void => reject(new TimedOut(`${this.name} did not reply within ${seconds} s`))
      const ended = (): void => reject(new Error(`${this.name} ended early: ${this.#log.trim()}`))
      const aborted = (): void => reject(new Error('cancelled'))
      const timer = setTimeout(late, seconds * 1000)
      this.child.once('close', ended)
      this.signal.addEventListener('abort', aborted)
      release = () => {
        clearTimeout(timer)
        this.child.off('close', ended)
        this.signal.removeEventListener('abort', aborted)
      }
      if (this.signal.aborted) aborted()
      if (!this.alive) ended()
    })
    try {
      return await Promise.race([work, givenUp])
    } finally {
      release()
    }
  }

  /** In bytes. Only Linux tells this of another process, so elsewhere it is NaN. */
  async peakMemory(): Promise<number> {
    const status = await readFile(`/proc/${this.child.pid ?? 0}/status`, 'utf8').catch(() => '')
    return Number(/^VmHWM:\s*(\d+)/m.exec(status)?.[1]) * 1024
  }

  async kill(): Promise<void> {
    this.child.kill('SIGKILL')
    // A process does not close while some of its output is unread.
    for (const output of [this.child.stdout, this.child.stderr]) output.destroy()
    await this.#closed
  }
}
