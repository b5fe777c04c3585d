/** Chooses where a peer listens. It reuses its last port if it can, so that two peers that both restart reconnect. */
import { InputError } from '../../../common/src/index.js'
import type { Records } from '../../../store/src/index.js'

export const LOOPBACK = '/ip4/127.0.0.1/tcp/0'

interface Listening {
  /** What it gave out, for tickets that are made while it is not serving. */
  addresses: string[]
  port?: string
}

export async function lastListening(records: Records): Promise<Listening> {
  return (await records.list<Listening>('listening')).get('') ?? { addresses: [] }
}

/** Starts on the previous port wherever `listen` has port 0, and on any free port if that fails. */
export async function startListening<Listener extends { addresses: string[]; stop(): Promise<void> }>(
  records: Records,
  listen: readonly string[],
  start: (listen: readonly string[]) => Promise<Listener>,
): Promise<Listener> {
  const { port } = await lastListening(records)
  const asBefore = listen.map((address) => address.replace(/\/tcp\/0$/, `/tcp/${port ?? 0}`))
  const listener = await start(asBefore).catch((error: unknown) => {
    if (!(error instanceof InputError) || asBefore.join() === listen.join()) throw error
    return start(listen)
  })
  if (listen.length > 0) {
    const { addresses } = listener
    // A peer whose disk is full still serves.
    await records
      .write([['listening', { addresses, port: /\/tcp\/(\d+)/.exec(addresses.join())?.[1] }]])
      .catch(() => undefined)
  }
  return listener
}
