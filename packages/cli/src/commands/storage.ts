/** backup, restore, verify and compact. */
import { createWriteStream, existsSync, statSync } from 'node:fs'
import { open, rename, rm } from 'node:fs/promises'
import { pipeline } from 'node:stream/promises'
import type { Command } from 'commander'
import {
  codeOf,
  counted,
  fileError,
  InputError,
  messageOf,
  OperationError,
  printable,
} from '../../../common/src/index.js'
import { fileSource, readToken, type CompactReport, type VerifyReport } from '../../../peer/src/minimal.js'
import { Client } from '../client/client.js'
import { OPENING, whenFree, withPeer } from '../client/connect.js'
import { command, JSON_OPTION, type Reporting } from '../terminal/options.js'
import { interrupted, print, printJson, Progress } from '../terminal/terminal.js'

/** Reading all of a large store takes as long as it takes. The daemon is given up on only after this. */
const WHOLE_STORE_MS = 6 * 3_600_000
const SHOWN_FAULTS = 20

const sizeOf = (bytes: number): string =>
  bytes < 2 ** 20 ? `${Math.ceil(bytes / 2 ** 10)} kB` : `${(bytes / 2 ** 20).toFixed(1)} MB`

async function* shown(bytes: AsyncIterable<Uint8Array>, title: string, total: number): AsyncGenerator<Uint8Array> {
  const progress = new Progress()
  let done = 0
  try {
    for await (const chunk of bytes) {
      interrupted.throwIfAborted()
      done += chunk.length
      progress.update(`${title} (${Math.round(done / 2 ** 20)} MB)`, total && done, total || 1)
      yield chunk
    }
  } finally {
    progress.stop()
  }
}

/** An earlier backup of that name is replaced only by a whole one. */
async function backup(dir: string, file: string, { force }: { force?: boolean }): Promise<void> {
  if (existsSync(file) && !force) throw new InputError(`${file} exists: give another name, or --force to replace it`)
  const draft = `${file}.${process.pid}.part`
  try {
    await withPeer(dir, 'alone', async (client) => {
      const bytes = shown(await client.call('/backup'), 'Backing up', 0)
      await pipeline(bytes, createWriteStream(draft, { mode: 0o600, flags: 'wx', flush: true }))
    })
    await rename(draft, file)
  } catch (error) {
    await rm(draft, { force: true })
    const restated = fileError(file, error)
    if (codeOf(restated) === undefined) throw restated
    const hint = codeOf(restated) === 'ECONNRESET' ? '. If the store is damaged, "somerdfs verify" says so' : ''
    throw new OperationError(`no backup was made: ${messageOf(error)}${hint}`)
  }
  print(`Backed up ${dir} to ${file}. It holds the peer's key and private graphs, so keep it private.`)
}

async function restore(first: string, second: string): Promise<void> {
  const isFile = (path: string): boolean => existsSync(path) && statSync(path).isFile()
  const [dir, file] = isFile(first) && !isFile(second) ? [second, first] : [first, second]
  const source = fileSource(file)
  const bytes = shown(source.bytes, 'Restoring', isFile(file) ? statSync(file).size : 0)
  const { name } = await (await import('../../../peer/src/index.js')).restore(dir, { ...source, bytes }, interrupted)
  print(
    `Restored the peer ${name} in ${dir}. Its old tickets are void. Do not run it beside the peer that it was made from.`,
  )
}

async function verify(dir: string, { json, salvage: file }: Reporting & { salvage?: string }): Promise<void> {
  if (file !== undefined) return salvage(dir, file, json)
  const token = readToken(dir)
  const progress = new Progress().elapsed('Verifying')
  // A damaged peer may not start, so without a daemon the folder is read directly.
  const report = await whenFree(
    dir,
    (url) => new Client(url, token).json<VerifyReport>('/verify', { values: {}, timeoutMs: WHOLE_STORE_MS }),
    async () => (await import('../../../peer/src/index.js')).verifyFolder(dir, OPENING),
  ).finally(() => progress.stop())
  const { intact, triples, damage, remedies } = report
  if (json) printJson(report)
  else if (intact) print(`Nothing is damaged. Read all of the store, with ${counted(triples, 'triple')}.`)
  else {
    const more = damage.length > SHOWN_FAULTS ? [`and ${damage.length - SHOWN_FAULTS} more`] : []
    const faults = [...damage.slice(0, SHOWN_FAULTS), ...more].map((fault) => `  ${printable(fault)}`)
    print(['Damaged:', ...faults, '', 'To recover:', ...remedies.map((remedy) => `  ${remedy}`)].join('\n'))
  }
  if (!intact) throw new OperationError(`the store of ${dir} is damaged: ${damage[0]}`)
}

async function salvage(dir: string, file: string, json: boolean | undefined): Promise<void> {
  const { salvageFolder } = await import('../../../peer/src/index.js')
  const output = await open(file, 'wx', 0o600).catch((error: unknown) =>
    Promise.reject(fileError(file, error) as Error),
  )
  const progress = new Progress().elapsed('Salvaging')
  try {
    const { quads, unreadable } = await salvageFolder(dir, (text) => output.appendFile(text), interrupted)
    if (quads === 0)
      throw new OperationError(`no triple of ${dir} is still whole, so nothing was written: restore a backup`)
    await output.sync()
    progress.stop()
    if (json) printJson({ triples: quads, unreadable })
    else {
      const lost = unreadable > 0 ? ` ${counted(unreadable, 'other')} could not be read.` : ''
      print(
        `Wrote ${counted(quads, 'triple')} to ${file}.${lost}\n` +
          'If the store has lost writes, what they added is missing, and what they deleted is back. Look it over before you load it.',
      )
    }
  } catch (error) {
    await rm(file)
    throw error
  } finally {
    progress.stop()
    await output.close()
  }
}

async function compact(dir: string, { json }: Reporting): Promise<void> {
  const progress = new Progress().elapsed('Compacting')
  const report = await withPeer(dir, 'alone', (client) =>
    client.json<CompactReport>('/compact', { values: {}, timeoutMs: WHOLE_STORE_MS }),
  ).finally(() => progress.stop())
  const sizes = `Compacted the store from ${sizeOf(report.bytesBefore)} to ${sizeOf(report.bytesAfter)}.`
  if (json) printJson(report)
  else print(report.removed ? `${sizes} What was deleted is gone from its files.` : sizes)
  if (!report.removed) {
    throw new OperationError(
      'a query, an export or a backup still reads the old files. They are removed, with what was deleted, when it ends',
    )
  }
}

export function addStorageCommands(root: Command): void {
  command(
    root,
    'backup <dir> <file>',
    "Write a peer's identity, data and links to one file. The daemon may be running.",
    'backup museum museum.backup',
  )
    .option('--force', 'replace the file if it exists')
    .action(backup)
  command(
    root,
    'restore <dir> <file>',
    'Make a new or empty folder the peer of a backup.',
    'restore museum museum.backup',
  ).action(restore)
  command(
    root,
    'verify <dir>',
    "Read all of a peer's store, and say what is damaged and how to recover. The daemon may be running.",
    'verify museum',
    'verify museum --salvage rescued.nq',
  )
    .option(
      '--salvage <file>',
      'write every triple that is still whole to a new file, as N-Quads; stop the daemon first',
    )
    .option(...JSON_OPTION)
    .action(verify)
  command(
    root,
    'compact <dir>',
    'Give back the space of what was deleted, and remove its text from the disk. Queries go on meanwhile, and writes wait.',
    'compact museum',
  )
    .option(...JSON_OPTION)
    .action(compact)
}
