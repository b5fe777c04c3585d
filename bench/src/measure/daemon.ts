/** Starts `somerdfs serve` or `somerdfs up`, as a user would. */
import { once } from 'node:events'
import { createInterface } from 'node:readline'
import { fileURLToPath } from 'node:url'
import { Subprocess } from './subprocess.js'

export const COMMAND = fileURLToPath(new URL('../../../packages/cli/src/main.js', import.meta.url))
/** `up` loads all of its files before it is ready. */
const READY_SECONDS = 1_800

export interface Daemon {
  process: Subprocess
  peers: { url: string; token?: string }[]
}

export async function startDaemon(args: readonly string[], signal: AbortSignal): Promise<Daemon> {
  const command = [process.execPath, COMMAND, ...args, '--json', '--http', '127.0.0.1:0']
  const daemon = new Subprocess(`somerdfs ${args[0]}`, command, signal)
  try {
    const [line] = (await daemon.wait(once(createInterface(daemon.child.stdout), 'line'), READY_SECONDS)) as [string]
    const ready = JSON.parse(line) as { url: string } | Pick<Daemon, 'peers'>
    return { process: daemon, peers: 'peers' in ready ? ready.peers : [{ url: ready.url }] }
  } catch (error) {
    await daemon.kill()
    throw error
  }
}
