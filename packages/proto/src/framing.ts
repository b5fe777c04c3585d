/** Messages on a stream of bytes. Each is preceded by its length, as a varint of protobuf. */

/** The most that a peer reads from someone who has not yet shown that they are a member. */
export const MAX_HELLO_BYTES = 4 * 2 ** 20
/** The most that a member may send in one message. */
export const MAX_MESSAGE_BYTES = 64 * 2 ** 20
/** Seven bits of a length go in each byte. */
const MAX_PREFIX_BYTES = 5

/** What no peer that keeps to the protocol would have sent. */
export class Malformed extends Error {}

/** Splits a stream of bytes into messages. A message that lies within one chunk is not copied. */
export class MessageSplitter {
  readonly #chunks: Uint8Array[] = []
  /** How much of the first chunk has been taken. */
  #offset = 0
  #unread = 0
  /** The next message's length, as far as its prefix has been read. */
  #length = 0
  #prefixBytes = 0
  #isLengthKnown = false

  append(chunk: Uint8Array): void {
    if (chunk.length === 0) return
    this.#chunks.push(chunk)
    this.#unread += chunk.length
  }

  /** The next message, if all of it has come. Throws as soon as its length is known to be over `limit`. */
  next(limit: number): Uint8Array | undefined {
    while (!this.#isLengthKnown) {
      if (this.#unread === 0) return undefined
      if (this.#prefixBytes === MAX_PREFIX_BYTES) throw new Malformed('the length of a message is malformed')
      const byte = this.#chunks[0][this.#offset]
      this.#skip(1)
      this.#length += (byte & 0x7f) * 128 ** this.#prefixBytes++
      this.#isLengthKnown = byte < 0x80
    }
    const length = this.#length
    if (length > limit) throw new RangeError(`a message of ${length} bytes is over the limit of ${limit}`)
    if (length > this.#unread) return undefined
    this.#length = this.#prefixBytes = 0
    this.#isLengthKnown = false
    return this.#take(length)
  }

  #take(length: number): Uint8Array {
    if (length === 0) return new Uint8Array()
    const first = this.#chunks[0].subarray(this.#offset, this.#offset + length)
    if (first.length === length) {
      this.#skip(length)
      return first
    }
    // The chunks are dropped together, since a sender may make them as short as it likes.
    const parts = [first]
    let lacking = length - first.length
    while (lacking > this.#chunks[parts.length].length)
      lacking -= parts[parts.push(this.#chunks[parts.length]) - 1].length
    this.#chunks.splice(0, parts.length)
    parts.push(this.#chunks[0].subarray(0, lacking))
    this.#offset = 0
    this.#unread -= length - lacking
    this.#skip(lacking)
    return Buffer.concat(parts, length)
  }

  /** Within the first chunk. */
  #skip(bytes: number): void {
    this.#unread -= bytes
    this.#offset += bytes
    if (this.#offset < this.#chunks[0].length) return
    this.#chunks.shift()
    this.#offset = 0
  }
}

/** Several messages as one run of bytes, since a write to the socket costs more than the copy. */
export function frameMessages(messages: readonly Uint8Array[]): Uint8Array {
  const bytes = Buffer.allocUnsafe(messages.reduce((total, { length }) => total + MAX_PREFIX_BYTES + length, 0))
  let at = 0
  for (const message of messages) {
    let rest = message.length
    for (; rest >= 0x80; rest >>>= 7) bytes[at++] = (rest & 0x7f) | 0x80
    bytes[at++] = rest
    bytes.set(message, at)
    at += message.length
  }
  return bytes.subarray(0, at)
}
