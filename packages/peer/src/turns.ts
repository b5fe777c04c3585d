import { setImmediate as nextTurn } from 'node:timers/promises'

/** Resolves once the sockets have been polled. One turn is not enough, since it may come before the next poll. */
export async function afterIo(): Promise<void> {
  await nextTurn()
  await nextTurn()
}
