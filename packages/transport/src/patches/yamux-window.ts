/**
 * Takes over the receive window of a yamux stream.
 *
 * The library renews the window after every frame, which doubles the packets of a small request. And it starts at
 * 256 KiB, which is all that a stream then carries in a round trip. It widens the window only if its keep-alive has
 * measured the round trip, and then by steps. Its option for a wider start cannot be used: each end assumes that the
 * other has the same setting, and an earlier release has not. A window update is understood by every release.
 */
import type { Stream } from '@libp2p/interface'
import { WINDOW_BYTES } from '../limits.js'

/** See Pipe in ../node.ts. */
export interface Window {
  consumed(bytes: number): void
  widen(): void
}

/** The private parts of YamuxStream that are used here. */
interface YamuxStream extends Stream {
  recvWindow: number
  sendWindowUpdate(): void
}

/** With its header, it fills one message of Noise. */
const FRAME_BYTES = 65_519 - 12

export function managedWindow(given: Stream): Window {
  const stream = given as YamuxStream
  const update = stream.sendWindowUpdate.bind(stream)
  stream.sendWindowUpdate = (): void => undefined
  // The library would make a frame as long as the window, and the receiver sees nothing of one until it has it all.
  Object.defineProperty(stream, 'maxMessageSize', { get: () => FRAME_BYTES, set: () => undefined })
  let consumed = 0
  const grant = (): void => {
    consumed = 0
    try {
      if (stream.status === 'open') update()
    } catch {
      // The connection is closing, and the stream's reader is about to be told.
    }
  }
  return {
    consumed(bytes) {
      consumed += bytes
      if (consumed >= stream.recvWindow / 4) grant()
    },
    widen() {
      stream.recvWindow = WINDOW_BYTES
      grant()
    },
  }
}
