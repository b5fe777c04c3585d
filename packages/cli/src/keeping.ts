/** backup and restore. */
import { createWriteStream, existsSync, statSync } from 'node:fs'
import { rename, rm } from 'node:fs/promises'
import { pipeline } from 'node:stream/promises'
import type { Command } from 'commander'
import { codeOf, fileError, InputError, messageOf, OperationError } from '../../common/src/index.js'
import { fileSource } from '../../peer/src/light.js'
import { command } from './commands.js'
import { withPeer } from './reach.js'
import { interrupted, print, Progress } from './terminal.js'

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
    throw codeOf(restated) === undefined ? restated : new OperationError(`no backup was made: ${messageOf(error)}`)
  }
  print(`Backed up ${dir} to ${file}. It holds the peer's key and private graphs, so keep it private.`)
}

async function restore(first: string, second: string): Promise<void> {
  const isFile = (path: string): boolean => existsSync(path) && statSync(path).isFile()
  const [dir, file] = isFile(first) && !isFile(second) ? [second, first] : [first, second]
  const source = fileSource(file)
  const bytes = shown(source.bytes, 'Restoring', isFile(file) ? statSync(file).size : 0)
  const { name } = await (await import('../../peer/src/index.js')).restore(dir, { ...source, bytes })
  print(
    `Restored the peer ${name} in ${dir}. Its old tickets are void. Do not run it beside the peer that it was made from.`,
  )
}

export function addKeepingCommands(root: Command): void {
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
    'Make a new folder the peer of a backup.',
    'restore museum museum.backup',
  ).action(restore)
}
