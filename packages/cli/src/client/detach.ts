/** `serve --detach` and `stop`: a daemon without a terminal of its own. */
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { closeSync, fstatSync, openSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { setTimeout as sleep } from 'node:timers/promises'
import { Deadline, InputError, OperationError } from '../../../common/src/index.js'
import { readDaemonFile, readToken } from '../../../peer/src/minimal.js'
import { columns, interrupted, print, printJson } from '../terminal/terminal.js'
import { Client } from './client.js'
import { findDaemon, isRunning } from './connect.js'

const START_MS = 300_000
const STOP_MS = 60_000

/** What a daemon says of itself when it is ready. */
export interface Serving {
  url: string
  name: string
  id: string
  addresses: string[]
}

export function announce(serving: Serving, json: boolean | undefined): void {
  const { url, name, addresses } = serving
  if (json) printJson(serving)
  else
    print(
      `${name} is serving.\n${columns([['Page', url], ['SPARQL', `${url}/sparql`], ...addresses.map((each) => ['Peers', each])], '  ')}`,
    )
}

/** Runs this same command again as a process of its own, and resolves once that is serving. */
export async function detach(dir: string): Promise<Serving> {
  readToken(dir)
  const logPath = join(dir, 'daemon.log')
  const log = openSync(logPath, 'a', 0o600)
  const logStart = fstatSync(log).size
  const args = [...process.execArgv, ...process.argv.slice(1).filter((argument) => argument !== '--detach'), '--json']
  const child = spawn(process.execPath, args, { detached: true, windowsHide: true, stdio: ['ignore', 'pipe', log] })
  closeSync(log)

  const closed = once(child, 'close')
  const kill = (): boolean => child.kill()
  const timer = setTimeout(kill, START_MS)
  interrupted.addEventListener('abort', kill)
  try {
    for await (const line of child.stdout ? createInterface(child.stdout) : []) return JSON.parse(line) as Serving
    await closed
    const said = /^somerdfs: (.*)/m.exec(readFileSync(logPath).subarray(logStart).toString())?.[1]
    throw new (child.exitCode === 2 ? InputError : OperationError)(said ?? `the daemon did not start: see ${logPath}`)
  } finally {
    clearTimeout(timer)
    interrupted.removeEventListener('abort', kill)
    child.stdout?.destroy()
    child.unref()
  }
}

/** Tells whether there was a daemon to stop. */
export async function stopDaemon(dir: string): Promise<boolean> {
  const token = readToken(dir)
  // The process id is trusted only once the daemon at the noted address has shown that it is this folder's.
  const note = (await findDaemon(dir)) === undefined ? undefined : readDaemonFile(dir)
  if (note === undefined) return false
  // Asked over HTTP, since on Windows any signal ends a process at once. A daemon of the first release has no such
  // route.
  await new Client(note.url, token).json('/stop', { values: {}, timeoutMs: STOP_MS }).catch(() => {
    if (isRunning(note.pid)) process.kill(note.pid, 'SIGTERM')
  })
  for (
    const deadline = new Deadline(STOP_MS);
    readDaemonFile(dir)?.instance === note.instance && isRunning(note.pid);
  ) {
    if (deadline.left === 0) throw new OperationError(`process ${note.pid} has not stopped after ${STOP_MS / 1000} s`)
    await sleep(25, undefined, { signal: interrupted })
  }
  return true
}
