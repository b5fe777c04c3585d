import * as lengthPrefixed from 'it-length-prefixed'
import { pipe } from 'it-pipe'

/** The most that a peer reads from someone who has not yet shown that they are a member. */
export const MAX_HELLO_BYTES = 4 * 2 ** 20
/** The most that a member may send in one message. */
export const MAX_MESSAGE_BYTES = 64 * 2 ** 20

/** What no peer that keeps to the protocol would have sent. */
export class Malformed extends Error {}

export type Chunks = AsyncIterable<Uint8Array | ReturnType<typeof lengthPrefixed.encode.single>>

/** Splits a byte stream into messages. `limit` is asked anew for each, as soon as its length is known. */
export function readMessages(stream: Chunks, limit: () => number): AsyncGenerator<Uint8Array, void> {
  const onLength = (length: number): void => {
    if (length > limit()) throw new RangeError(`a message of ${length} bytes is over the limit of ${limit()}`)
  }
  return pipe(
    stream,
    (chunks) => lengthPrefixed.decode(chunks, { maxDataLength: MAX_MESSAGE_BYTES, onLength }),
    async function* (messages) {
      for await (const message of messages) yield message.subarray()
    },
  )
}

/** Several messages as one run of bytes, since a write to the socket costs more than the copy. */
export function frameMessages(messages: readonly Uint8Array[]): Uint8Array {
  return Buffer.concat([...lengthPrefixed.encode(messages, { maxDataLength: MAX_MESSAGE_BYTES })])
}
