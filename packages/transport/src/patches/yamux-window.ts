/** Renews a yamux window in bulk. */
import type { Stream } from '@libp2p/interface'
import type { Chunks } from '../../../proto/src/index.js'

/** What yamux lets a stream send before it is granted more. */
const WINDOW_BYTES = 256 * 2 ** 10

export async function* withBulkWindowUpdates(stream: Stream & { sendWindowUpdate?: () => void }): Chunks {
  const grant = stream.sendWindowUpdate?.bind(stream)
  stream.sendWindowUpdate = (): void => undefined
  let read = 0
  for await (const chunk of stream) {
    read += chunk.byteLength
    if (read >= WINDOW_BYTES / 4) {
      read = 0
      grant?.()
    }
    yield chunk
  }
}
