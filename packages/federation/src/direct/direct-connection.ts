/** The asker's end of a direct connection. It notices silence much sooner than a link does, since it has the links to compare with. */
import { setTimeout as sleep } from 'node:timers/promises'
import { afterIo, Deadline } from '../../../common/src/index.js'
import type { PeerName } from '../../../deca/src/index.js'
import { Channel, Failure, type CallOptions, type MessageStream, type Request } from '../../../transport/src/index.js'
import { DIRECT_QUIET_MS, PROBE_MS } from '../limits.js'

const NOTHING = new Uint8Array()

export class DirectConnection {
  readonly channel: Channel
  /** Ticks since it was last used. */
  idleTicks = 0
  isOpen = true
  /** Whether a ping is overdue. New requests then go along the links. */
  isSuspect = false
  #pending = 0
  #isWatching = false

  /** @param answersByLinks Whether the peer answers a request that is relayed. */
  constructor(
    stream: MessageStream,
    peer: PeerName,
    readonly answersByLinks: () => Promise<boolean>,
    onClose: () => void,
  ) {
    // Requests go one way: the other end has shown no introduction.
    const serve = ({ method }: Request): Promise<Uint8Array> =>
      method === 'ping'
        ? Promise.resolve(NOTHING)
        : Promise.reject(new Failure('unsupported', undefined, `the method "${method}"`))
    this.channel = new Channel(stream, peer, serve, () => {
      this.isOpen = false
      onClose()
    })
  }

  async call(request: Request, callOptions: CallOptions): Promise<Uint8Array> {
    this.#pending++
    this.idleTicks = 0
    if (!this.#isWatching) void this.#watch()
    try {
      return await this.channel.call(request, callOptions)
    } finally {
      this.#pending--
    }
  }

  tick(): void {
    if (this.#pending === 0) this.idleTicks++
    this.channel.tick()
  }

  /**
   * While replies are due, closes the connection if it is silent though the peer answers along the links. A peer that
   * is silent both ways is busy or stalled, and the links would do no better.
   */
  async #watch(): Promise<void> {
    const { channel } = this
    const pause = (): Promise<void> => sleep(DIRECT_QUIET_MS, undefined, { ref: false })
    this.#isWatching = true
    do {
      const before = channel.stream.bytesReceived
      const staysSilent = async (): Promise<boolean> => {
        await pause()
        // After a stall of our own, the timer comes before what has arrived meanwhile.
        if (channel.stream.bytesReceived === before) await afterIo()
        return this.isOpen && channel.stream.bytesReceived === before
      }
      if (!(await staysSilent())) continue
      channel.call({ method: 'ping', body: NOTHING }, { deadline: new Deadline(PROBE_MS) }).catch(() => undefined)
      for (let hasAnswered = false; (this.isSuspect = await staysSilent());) {
        if (hasAnswered) channel.close('it is silent')
        else hasAnswered = await this.answersByLinks()
      }
    } while (this.isOpen && this.#pending > 0)
    this.#isWatching = false
  }
}
