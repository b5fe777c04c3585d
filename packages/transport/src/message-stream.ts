import { deferred, waitAtMost, type Deferred } from '../../common/src/index.js'
import { frameMessages, MAX_HELLO_BYTES, MAX_MESSAGE_BYTES, MessageSplitter } from '../../proto/src/index.js'
import type { NodeOptions, Pipe } from './node.js'

/** Takes each message as it arrives. If `message` throws, the stream ends with that error. */
export interface Listener {
  message(bytes: Uint8Array): void
  end(error: unknown): void
}

/** Whole messages over a connection's one pipe. A greeting is read by `receive`, and all that follows by `listen`. */
export class MessageStream {
  readonly remoteId: string
  readonly weDialled: boolean
  readonly isInProcess: boolean
  /** It grows while a long message arrives, and so tells a slow connection from a silent one. */
  bytesReceived = 0
  readonly #pipe: Pipe
  readonly #delay: NodeOptions['delay']
  readonly #incoming = new MessageSplitter()
  readonly #receivers: Deferred<Uint8Array>[] = []
  #listener: Listener | undefined
  /** Bytes that came while nothing was reading. The sender gets no room for more until something does. */
  #heldBytes = 0
  #ended: { error: unknown } | undefined
  #outgoing: Uint8Array[] = []
  /** The writes that a simulated delay holds back. Each timer sends the oldest, so they stay in order. */
  readonly #delayed: Uint8Array[] = []

  constructor(pipe: Pipe, delay?: NodeOptions['delay']) {
    ;({ remoteId: this.remoteId, weDialled: this.weDialled } = pipe)
    this.isInProcess = pipe.isInProcess ?? false
    this.#pipe = pipe
    this.#delay = delay
    pipe.read({
      data: (chunk) => {
        this.bytesReceived += chunk.length
        this.#heldBytes += chunk.length
        this.#incoming.append(chunk)
        this.#deliver()
      },
      end: (error = new Error('the connection was closed')) => {
        this.#ended ??= { error }
        this.#deliver()
      },
    })
  }

  /** The next message, within the size limit of a greeting. Rejects once the stream has ended. */
  receive(): Promise<Uint8Array> {
    const receiver = deferred<Uint8Array>()
    this.#receivers.push(receiver)
    this.#deliver()
    return receiver.promise
  }

  /**
   * For a peer that has been admitted: it raises the size limit and the window. The listener is first called after the
   * caller's own code has run to its end.
   */
  listen(listener: Listener): void {
    queueMicrotask(() => {
      this.#listener = listener
      this.#pipe.widen()
      this.#deliver()
    })
  }

  /** Messages sent in one turn of the event loop go out in one write. */
  send(message: Uint8Array): void {
    if (this.#outgoing.push(message) === 1) process.nextTick(this.#flush)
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

  #deliver(): void {
    try {
      while (this.#listener !== undefined || this.#receivers.length > 0) {
        const message = this.#incoming.next(this.#listener === undefined ? MAX_HELLO_BYTES : MAX_MESSAGE_BYTES)
        if (message === undefined) {
          if (this.#ended !== undefined) throw this.#ended.error
          const bytes = this.#heldBytes
          this.#heldBytes = 0
          this.#pipe.consumed(bytes)
          return
        }
        if (this.#listener === undefined) this.#receivers.shift()?.resolve(message)
        else this.#listener.message(message)
      }
    } catch (error) {
      const listener = this.#listener
      this.#listener = undefined
      this.#ended ??= { error }
      for (const { reject } of this.#receivers.splice(0)) reject(error)
      listener?.end(error)
    }
  }

  readonly #flush = (): void => {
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
      // The pipe is closed or overfull. Whoever is reading learns of it.
      this.abort()
    }
  }
}
