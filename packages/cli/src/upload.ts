/** Sends files to a peer, and says what came of them. */
import { randomUUID } from 'node:crypto'
import { statSync } from 'node:fs'
import { pathToFileURL } from 'node:url'
import { counted, fileError, InputError, printable } from '../../common/src/index.js'
import { fileSource, type Additions, type LoadReport, type Source } from '../../peer/src/light.js'
import type { Call, Client } from './client.js'
import { note, Progress } from './terminal.js'

/** A file, or standard input for `-`. */
export function sourceOf(file: string): Source {
  return file === '-'
    ? { name: 'standard input', baseIRI: pathToFileURL('./').href, bytes: process.stdin }
    : fileSource(file)
}

/** The files' total size, or 0 if it cannot be known. Refuses any that cannot be read, before a peer is started. */
export function measure(files: readonly string[]): number {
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

export async function upload<T>(
  client: Client,
  route: string,
  files: readonly string[],
  { values, headers }: Call,
): Promise<T> {
  const boundary = randomUUID()
  const total = measure(files)
  const progress = new Progress()
  const part = (disposition: string): string =>
    `\r\n--${boundary}\r\nContent-Disposition: form-data; ${disposition}\r\n\r\n`

  async function* body(): AsyncGenerator<Uint8Array | string> {
    let sent = 0
    for (const { name, path = '', baseIRI, bytes } of files.map(sourceOf)) {
      yield part('name="name"') + name + part('name="path"') + path + part('name="base"') + baseIRI
      yield part('name="file"; filename="file"')
      for await (const chunk of bytes) {
        yield chunk
        sent += chunk.length
        progress.update(`Reading ${printable(name)} (${Math.round(sent / 2 ** 20)} MB)`, total && sent, total || 1)
      }
    }
    progress.update('Storing', 1, 1)
    yield `\r\n--${boundary}--\r\n`
  }
  try {
    const type = { 'Content-Type': `multipart/form-data; boundary=${boundary}` }
    return await client.json<T>(route, { values, headers: { ...headers, ...type }, body: body() })
  } finally {
    progress.stop()
  }
}

const SHOWN = 5

/** Tells the user what is easy to miss about a write: what stays private, and what is not used. */
export function warnAbout({ privateGraphs, unusedAxioms }: Additions, who = ''): void {
  for (const { graph, triples } of privateGraphs.slice(0, SHOWN)) {
    note(
      `${who}${counted(triples, 'triple')} went into the named graph ${printable(graph)}, which stays private to this peer.`,
    )
  }
  if (privateGraphs.length > SHOWN)
    note(`${who}${counted(privateGraphs.length - SHOWN, 'more named graph')} stay private too.`)
  if (unusedAxioms.length === 0) return
  note(`${who}${counted(unusedAxioms.length, 'axiom')} would turn facts into types or schema, and will be left unused:`)
  for (const axiom of unusedAxioms.slice(0, SHOWN)) note(`  ${printable(axiom)}`)
}

export function describeAdditions({ added, facts, axioms, mappings, mappingsWith }: Additions): string {
  const peers = mappingsWith.map(({ peer, mappings: count }) => (mappingsWith.length > 1 ? `${peer} (${count})` : peer))
  const hidden = added - facts - axioms - mappings
  const parts = [
    counted(facts, 'fact'),
    counted(axioms, 'axiom'),
    counted(mappings, 'mapping') + (mappings > 0 ? ` with ${peers.join(', ')}` : ''),
  ]
  return `Added ${counted(added, 'triple')}${added > 0 ? `: ${[...parts, ...(hidden > 0 ? [`${hidden} private`] : [])].join(', ')}` : ''}.`
}

export function describeLoad(report: LoadReport): string {
  const { files, removed } = report
  const unchanged = files.filter(({ outcome }) => outcome === 'unchanged')
  return [
    ...unchanged.map(({ name }) => `${printable(name)} is already loaded.`),
    ...(removed > 0 ? [`Removed ${counted(removed, 'triple')} of the earlier version.`] : []),
    ...(unchanged.length < files.length ? [describeAdditions(report)] : []),
  ].join('\n')
}
