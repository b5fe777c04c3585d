import type { Connection, Stream } from '@libp2p/interface'
import { waitAtMost } from '../../common/src/index.js'
import { frameMessages, MAX_HELLO_BYTES, MAX_MESSAGE_BYTES, readMessages } from '../../proto/src/index.js'
import { MAX_UNSENT_BYTES } from './limits.js'

/** Whole messages over a link's one stream. Closing it closes the connection. */
export class Wire {
  readonly #stream: Stream
  readonly #connection: Connection
  readonly #incoming: AsyncGenerator<Uint8Array, void>
  #outgoing: Uint8Array[] = []
  #limit = MAX_HELLO_BYTES

  constructor(stream: Stream, connection: Connection) {
    this.#stream = stream
    this.#connection = connection
    stream.maxWriteBufferLength = MAX_UNSENT_BYTES
    this.#incoming = readMessages(stream, () => this.#limit)
  }

  get remoteId(): string {
    return this.#connection.remotePeer.toString()
  }

  get weDialled(): boolean {
    return this.#connection.direction === 'outbound'
  }

  /** Lifts the size limit from an outsider's to a member's. */
  trust(): void {
    this.#limit = MAX_MESSAGE_BYTES
  }

  /** Rejects once the stream has ended. */
  async receive(): Promise<Uint8Array> {
    const next = await this.#incoming.next()
    if (next.done === true) throw new Error('the connection was closed')
    return next.value
  }

  /** Messages sent in one turn of the event loop go out in one write. */
  send(message: Uint8Array): void {
    if (this.#outgoing.push(message) === 1) process.nextTick(() => this.#flush())
  }

  /** Closes after the other side has had a moment to read what was sent and hang up. */
  async finish(): Promise<void> {
    this.#flush()
    await waitAtMost(1000, this.receive())
    this.abort()
  }

  abort(): void {
    this.#connection.abort(new Error('the link was closed'))
  }

  #flush(): void {
    const messages = this.#outgoing
    this.#outgoing = []
    try {
      if (messages.length > 0) this.#stream.send(frameMessages(messages))
    } catch {
      // The stream is closed or overfull. Whoever is waiting in `receive` learns of it.
      this.abort()
    }
  }
}
