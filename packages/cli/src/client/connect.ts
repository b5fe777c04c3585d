/** Reaches the peer in a folder, through its daemon if that is running, and otherwise by starting it for a moment. */
import { setTimeout as sleep } from 'node:timers/promises'
import { codeOf, Deadline, OperationError } from '../../../common/src/index.js'
import { FolderInUseError, readDaemonFile, readToken } from '../../../peer/src/minimal.js'
import { interrupted, note } from '../terminal/terminal.js'
import { Client, NoAnswerError } from './client.js'

/** How long to wait for a folder that a daemon is still opening, or another command is using. */
const BUSY_MS = 10_000

/** For opening a folder, which may have to be migrated first. */
export const OPENING = {
  signal: interrupted,
  onMigrate: (): void => note('Upgrading the folder to format 2, once. Earlier releases will not open it afterwards.'),
}

/** The URL of the folder's daemon, if it is running. */
export async function findDaemon(dir: string): Promise<string | undefined> {
  const daemon = readDaemonFile(dir)
  if (daemon === undefined) return undefined
  try {
    // Without the token: whatever has the port now may be a stranger.
    const health = await new Client(daemon.url).json<{ instance: string }>('/health', { timeoutMs: BUSY_MS })
    return health.instance === daemon.instance ? daemon.url : undefined
  } catch (error) {
    if (!(error instanceof NoAnswerError && isRunning(daemon.pid))) return undefined
    throw new OperationError(
      `the daemon of ${dir} (process ${daemon.pid}) is running but does not answer at ${daemon.url}`,
    )
  }
}

export function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0)
  } catch (error) {
    return codeOf(error) === 'EPERM'
  }
}

/** Tries `open` until the folder is free. If a daemon has the folder, the result is what `served` makes of its URL. */
export async function whenFree<T>(
  dir: string,
  served: (url: string) => Promise<T>,
  open: () => Promise<T>,
): Promise<T> {
  for (const deadline = new Deadline(BUSY_MS); ;) {
    const url = await findDaemon(dir)
    if (url !== undefined) return served(url)
    try {
      return await open()
    } catch (error) {
      if (!(error instanceof FolderInUseError) || deadline.left === 0) throw error
    }
    await sleep(100, undefined, { signal: interrupted })
  }
}

/** Both ways go through the same routes, so a command does the same whether or not the daemon runs. */
export function withPeer<T>(
  dir: string,
  needs: 'alone' | 'linked',
  work: (client: Client, served: boolean) => Promise<T>,
): Promise<T> {
  const token = readToken(dir)
  return whenFree(
    dir,
    (url) => work(new Client(url, token), true),
    async () => {
      const [{ Runtime }, { listen }] = await Promise.all([
        import('../../../peer/src/index.js'),
        import('../../../http/src/index.js'),
      ])
      // It only dials out, so its neighbours keep the address at which it last served.
      const peer = await Runtime.start(dir, { listen: [], ...OPENING })
      const server = await listen({ address: '127.0.0.1:0' })
      try {
        if (needs === 'linked') await peer.member.connect()
        return await work(new Client(server.mount(peer), token), false)
      } finally {
        await server.close()
        await peer.stop()
      }
    },
  )
}
