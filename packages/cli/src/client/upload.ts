/** Sends files to a peer. */
import { randomUUID } from 'node:crypto'
import { statSync } from 'node:fs'
import { Option, type Command } from 'commander'
import { fileError, InputError, printable } from '../../../common/src/index.js'
import { isPeerFolder, readContexts, type Source } from '../../../peer/src/minimal.js'
import { sourceOf, spooled } from '../terminal/input.js'
import { ALLOW_OPTION, JSON_OPTION, repeated, type Reporting } from '../terminal/options.js'
import { interrupted, note, Progress } from '../terminal/terminal.js'
import type { Call, Client } from './client.js'
import { findDaemon } from './connect.js'

/** The files' total size, or 0 if it cannot be known. */
function measure(files: readonly string[]): number {
  const sizes = files.map((file) => {
    try {
      const stats = file === '-' ? undefined : statSync(file)
      if (stats?.isDirectory() === true) throw new InputError(`${file}: is a folder, not a file`)
      return stats?.isFile() === true ? stats.size : NaN
    } catch (error) {
      throw fileError(file, error)
    }
  })
  return sizes.reduce((total, size) => total + size, 0) || 0
}

export interface LoadFlags extends Reporting {
  format?: string
  graph?: string
  replace?: boolean
  append?: boolean
  lenient?: boolean
  asIdentity?: boolean
  encoding?: string
  context?: string[]
  allowUrl?: string[]
}

/** Adds the options of any command that loads files. */
export function loading(target: Command): Command {
  return target
    .option(
      '--format <format>',
      'turtle, trig, ntriples, nquads, rdfxml, jsonld, alignment, sssom, clauses or dimacs (default: found from the content)',
    )
    .addOption(
      new Option('--replace', 'for a file edited since it was loaded: swap what it brought').conflicts('append'),
    )
    .option('--append', 'for a file edited since it was loaded: add to what it brought')
    .option('--lenient', 'skip bad statements, and report them')
    .option('--as-identity', 'read exact matches as owl:sameAs links between things, for queries with --same-as')
    .option('--encoding <name>', 'for a file that declares none, such as windows-1252 (default: UTF-8)')
    .option('--context <url=file>', 'a local file that stands in for a JSON-LD context; may be repeated', repeated)
    .option(...ALLOW_OPTION)
    .option(...JSON_OPTION)
}

function standIn(given: string): [url: string, file: string] {
  const at = given.lastIndexOf('=')
  if (at < 1) throw new InputError(`--context takes URL=FILE, not "${given}"`)
  return [given.slice(0, at), given.slice(at + 1)]
}

type Upload = <T>(client: Client, route: string, more?: Pick<Call, 'headers' | 'values'>) => Promise<T>

/** Refuses unreadable files before any peer is started, and returns a function that sends the files. */
export async function prepareUpload(dir: string, files: readonly string[], flags: LoadFlags): Promise<Upload> {
  const { format, graph, replace, append, lenient, encoding, context = [], allowUrl, asIdentity } = flags
  const values = { format, graph, replace, append, lenient, encoding, 'allow-url': allowUrl, 'as-identity': asIdentity }
  const total = measure(files)
  const contexts = await readContexts(Object.fromEntries(context.map(standIn)))
  const sources: Source[] = []
  for (const source of files.map(sourceOf)) {
    // The pipe's writer may be a command on the same folder, which only one process can open. So without a daemon the
    // pipe is read to its end first.
    const waits = source.path === undefined && isPeerFolder(dir) && (await findDaemon(dir)) === undefined
    // The peer pairs a table with its metadata by their names, and need not keep the table waiting if that comes first.
    if (source.metadata !== undefined) sources.push(sourceOf(source.metadata.name))
    sources.push(waits ? await spooled(source) : source)
  }
  const boundary = randomUUID()
  const part = (disposition: string): string =>
    `\r\n--${boundary}\r\nContent-Disposition: form-data; ${disposition}\r\n\r\n`

  let isSent = false
  async function* body(progress: Progress): AsyncGenerator<Uint8Array | string> {
    for (const [url, text] of contexts) yield `${part('name="context"')}${url} ${text}`
    let sent = 0
    for (const { name, path = '', baseIRI, bytes } of sources) {
      yield part('name="name"') + name + part('name="path"') + path + part('name="base"') + baseIRI
      yield part('name="file"; filename="file"')
      for await (const chunk of bytes) {
        yield chunk
        sent += chunk.length
        progress.update(`Reading ${printable(name)} (${Math.round(sent / 2 ** 20)} MB)`, total && sent, total || 1)
      }
    }
    progress.update('Storing', 1, 1)
    isSent = true
    yield `\r\n--${boundary}--\r\n`
  }
  return async (client, route, more) => {
    const progress = new Progress()
    try {
      const type = { 'Content-Type': `multipart/form-data; boundary=${boundary}` }
      return await client.json(route, {
        values: { ...values, ...more?.values },
        headers: { ...more?.headers, ...type },
        body: body(progress),
      })
    } finally {
      progress.stop()
      if (isSent && interrupted.aborted)
        note('The files had been sent, so they may yet be stored, all or none. "somerdfs status" lists those that are.')
    }
  }
}
