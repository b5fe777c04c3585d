import { waitAtMost } from '../../common/src/index.js'
import { frameMessages, MAX_HELLO_BYTES, MAX_MESSAGE_BYTES, readMessages } from '../../proto/src/index.js'
import type { NodeOptions, Pipe } from './node.js'

/** Whole messages over a link's one pipe. */
export class MessageStream {
  readonly remoteId: string
  readonly weDialled: boolean
  readonly #pipe: Pipe
  readonly #delay: NodeOptions['delay']
  readonly #incoming: AsyncGenerator<Uint8Array, void>
  #outgoing: Uint8Array[] = []
  /** The writes that a simulated delay holds back. Each timer sends the oldest, so they stay in order. */
  readonly #delayed: Uint8Array[] = []
  #limit = MAX_HELLO_BYTES

  constructor(pipe: Pipe, delay?: NodeOptions['delay']) {
    ;({ remoteId: this.remoteId, weDialled: this.weDialled } = pipe)
    this.#pipe = pipe
    this.#delay = delay
    this.#incoming = readMessages(pipe.incoming, () => this.#limit)
  }

  /** Raises the message size limit from that of a handshake to that of an established link. */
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
    this.#pipe.abort()
  }

  #flush(): void {
    if (this.#outgoing.length === 0) return
    const bytes = frameMessages(this.#outgoing)
    this.#outgoing = []
    if (this.#delay === undefined) this.#write(bytes)
    else {
      this.#delayed.push(bytes)
      setTimeout(() => this.#delayed.splice(0, 1).forEach((oldest) => this.#write(oldest)), this.#delay())
    }
  }

  #write(bytes: Uint8Array): void {
    try {
      this.#pipe.send(bytes)
    } catch {
      // The pipe is closed or overfull. Whoever is waiting in `receive` learns of it.
      this.abort()
    }
  }
}
