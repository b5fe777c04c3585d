/** Standard output for results; standard error for progress and logs; signals. */
import { once } from 'node:events'
import { createRequire } from 'node:module'
import type * as CliProgress from 'cli-progress'
import { codeOf, newController, printable } from '../../../common/src/index.js'

/** The answer is incomplete, and the message says what it lacks. The exit status is 3. */
export class Incomplete extends Error {}

const controller = newController()
/** Aborted by Ctrl-C, by SIGTERM, or when whoever reads the output goes away. A second signal kills. */
export const interrupted: AbortSignal = controller.signal
export const interrupt = (): void => controller.abort()
// Windows sends no SIGTERM. It sends these two on Ctrl-Break, and when the console window is closed.
for (const name of ['SIGINT', 'SIGTERM', ...(process.platform === 'win32' ? ['SIGBREAK', 'SIGHUP'] : [])])
  process.once(name, interrupt)
process.stdout.on('error', (error: Error) => {
  // This may come after the command has returned, so it is reported here.
  if (codeOf(error) !== 'EPIPE' && !interrupted.aborted) {
    note(`somerdfs: cannot write the output: ${codeOf(error) === 'ENOSPC' ? 'the disk is full' : error.message}`)
    process.exitCode = 1
  }
  controller.abort(error)
})
process.stderr.on('error', () => undefined)

export async function untilInterrupted(): Promise<void> {
  if (!interrupted.aborted) await once(interrupted, 'abort')
}

export function print(text: string): void {
  process.stdout.write(`${text}\n`)
}

export function printJson(value: unknown): void {
  print(printable(JSON.stringify(value)))
}

/** Exactly as they come, except to a terminal, which is shown any control character in the data as an escape. */
export async function printAll(chunks: AsyncIterable<Uint8Array>): Promise<void> {
  const decoder = new TextDecoder()
  const shown = (chunk: Uint8Array): string =>
    decoder
      .decode(chunk, { stream: true })
      .replace(/\r(?=\n|$)/g, '')
      .replace(/[^\n\t]+/g, printable)
  for await (const chunk of chunks) {
    if (!process.stdout.write(process.stdout.isTTY ? shown(chunk) : chunk))
      await once(process.stdout, 'drain', { signal: interrupted })
  }
}

export function note(text: string): void {
  process.stderr.write(`${text}\n`)
}

/** Rows of cells, in columns. The last cell of a row is never padded. */
export function columns(rows: readonly (readonly string[])[], indent = ''): string {
  const width = (at: number): number => rows.reduce((most, row) => Math.max(most, row.at(at)?.length ?? 0), 0)
  const widths = rows.at(0)?.map((_, at) => width(at)) ?? []
  return rows
    .map(
      (row) =>
        indent +
        row
          .map((cell, at) => cell.padEnd(widths[at]))
          .join('  ')
          .trimEnd(),
    )
    .join('\n')
}

/** A job shorter than this shows no bar. */
const QUIET_MS = 300
/** Where there can be no bar, the time between two lines of progress. */
const LINE_MS = 5_000

/** A progress bar on standard error, if that is a terminal. */
export class Progress {
  readonly #started = performance.now()
  #bar: CliProgress.SingleBar | undefined
  #timer: NodeJS.Timeout | undefined
  /** The next line of progress, if lines are written. */
  #latest: string | undefined
  #nextLineAt = this.#started + LINE_MS

  readonly update = (title: string, done: number, total: number): void => {
    if (this.#latest !== undefined) {
      this.#latest = `${title}: ${Math.floor(done).toLocaleString('en')} of ${total.toLocaleString('en')}`
      this.#writeLine()
    }
    if (!process.stderr.isTTY || performance.now() - this.#started < QUIET_MS) return
    if (this.#bar === undefined) {
      const { SingleBar, Presets } = createRequire(import.meta.url)('cli-progress') as typeof CliProgress
      const format = '{bar} {percentage}%  {title}'
      this.#bar = new SingleBar({ format, clearOnComplete: true, barsize: 30, linewrap: null }, Presets.shades_classic)
      this.#bar.start(total, done, { title })
    }
    this.#bar.setTotal(total)
    this.#bar.update(done, { title })
  }

  /** For a job that may take minutes: if standard error is not a terminal, writes a line there every few seconds. */
  orLines(): this {
    if (process.stderr.isTTY) return this
    this.#latest = 'Starting'
    // `update` writes too, since a busy job may keep the timer waiting.
    this.#timer = setInterval(() => this.#writeLine(), LINE_MS / 5).unref()
    return this
  }

  #writeLine(): void {
    const now = performance.now()
    if (now < this.#nextLineAt) return
    this.#nextLineAt = now + LINE_MS
    note(`${this.#latest ?? ''} (${Math.round((now - this.#started) / 1000)} s)`)
  }

  /** For a job of which only the deadline is known: shows how much of its time has gone, until stopped. */
  clock(title: string, seconds: number): this {
    const show = (): void =>
      this.update(
        `${title} (at most ${seconds} s; Ctrl-C stops it)`,
        (performance.now() - this.#started) / 1000,
        seconds,
      )
    this.#timer = setInterval(show, 200).unref()
    return this
  }

  /** For a job whose length is not known: shows how long it has run, until stopped. */
  elapsed(title: string): this {
    const show = (): void => {
      const seconds = Math.round((performance.now() - this.#started) / 1000)
      this.update(`${title} (${seconds} s; Ctrl-C stops it)`, 0, 1)
    }
    this.#timer = setInterval(show, 200).unref()
    return this
  }

  stop(): void {
    clearInterval(this.#timer)
    this.#latest = undefined
    this.#bar?.stop()
    this.#bar = undefined
  }
}
