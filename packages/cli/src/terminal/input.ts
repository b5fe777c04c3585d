/** Files and standard input, as a command reads them. */
import { open, rm, writeFile } from 'node:fs/promises'
import { randomUUID } from 'node:crypto'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { addAbortSignal } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'
import { pathToFileURL } from 'node:url'
import { fileError } from '../../../common/src/index.js'
import { fileSource, type Source } from '../../../peer/src/minimal.js'
import { interrupted, Progress } from './terminal.js'

const SIGNAL_MS = 50

/**
 * Waits a moment at the end of a pipe. Ctrl-C also kills the pipe's writer, and the end of input may arrive before the
 * signal does.
 */
async function* untilReallyEnded(pipe: Source['bytes']): AsyncGenerator<Uint8Array> {
  yield* pipe
  await sleep(SIGNAL_MS, undefined, { signal: interrupted })
}

/** A file, or standard input for `-`. */
export function sourceOf(file: string): Source {
  const source: Source =
    file === '-'
      ? { name: 'standard input', baseIRI: pathToFileURL('./').href, bytes: addAbortSignal(interrupted, process.stdin) }
      : fileSource(file)
  return source.path === undefined ? { ...source, bytes: untilReallyEnded(source.bytes) } : source
}

/** Reads a pipe to its end, into a temporary file that has no name. */
export async function spooled(source: Source): Promise<Source> {
  const [path, progress] = [join(tmpdir(), `somerdfs-${randomUUID()}`), new Progress()]
  async function* counted(): AsyncGenerator<Uint8Array> {
    let size = 0
    for await (const chunk of source.bytes) {
      yield chunk
      progress.update(`Receiving (${Math.round((size += chunk.length) / 2 ** 20)} MB)`, 0, 1)
    }
  }
  try {
    const file = await open(path, 'wx+', 0o600)
    await rm(path)
    await writeFile(file, counted())
    return { ...source, bytes: file.createReadStream({ start: 0 }) }
  } catch (error) {
    throw fileError(path, error)
  } finally {
    progress.stop()
  }
}
