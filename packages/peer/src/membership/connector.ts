/** Keeps each link connected: dials, redials with backoff, and settles which connection stays when there are two. */
import { messageOf, printable, type Logger } from '../../../common/src/index.js'
import { nameOf, type Claim, type Link } from '../../../federation/src/index.js'
import { Channel, MessageStream, type Handler } from '../../../transport/src/index.js'
import { FIRST_REDIAL_MS, LAST_REDIAL_MS } from '../limits.js'
import { Left, SecondCopy, type Handshake, type Hello, type OpenedLink } from './handshake.js'
import type { Ticket } from './tickets.js'

export interface LinkEvents {
  handlerFor(link: Link): Handler
  up(link: Link, hello: Hello): void
  down(link: Link): void
  /** The neighbour says that it has dropped the link. */
  left(link: Link): Promise<void>
  guest(stream: MessageStream, guest: Claim): void
}

export class Connector {
  readonly #redials = new Map<Link, { wait: number; timer?: NodeJS.Timeout }>()

  constructor(
    readonly handshake: Handshake,
    readonly events: LinkEvents,
    readonly log: Logger,
    readonly stopping: AbortSignal,
  ) {}

  async listen(): Promise<void> {
    const answer = async (stream: MessageStream): Promise<void> => {
      try {
        const call = await this.handshake.answer(stream, this.stopping, (opened) => this.#adopt(opened))
        if (call === undefined) return
        this.log.info({ peer: call.peer.name }, 'a ticket holder is previewing a join')
        this.events.guest(stream, call.peer)
      } catch (error) {
        const level = error instanceof SecondCopy ? 'warn' : 'debug'
        this.log[level]({ id: stream.remoteId, cause: messageOf(error) }, 'turned a caller away')
      }
    }
    await this.handshake.node.start((pipe) => void answer(new MessageStream(pipe, this.handshake.delay)))
  }

  /** Tries once now, and goes on trying in the background if that fails. */
  async connect(link: Link): Promise<void> {
    if (link.channel !== undefined || !this.#isWanted(link)) return
    try {
      await this.handshake.dial(link, this.stopping, (opened) => this.#adopt(opened))
    } catch (error) {
      link.problem = printable(messageOf(error))
      this.#redialLater(link)
      if (error instanceof Left) await this.events.left(link)
    }
  }

  async join(ticket: Ticket, signal: AbortSignal): Promise<Link> {
    const opened = await this.handshake.join(ticket, signal)
    this.#adopt(opened)
    return opened.link
  }

  /** Call this once the link has been removed. */
  forget(link: Link): void {
    link.channel?.close('the link was dropped')
    clearTimeout(this.#redials.get(link)?.timer)
    this.#redials.delete(link)
  }

  tick(): void {
    for (const link of this.handshake.links.all()) link.channel?.tick()
  }

  stop(): void {
    for (const { timer } of this.#redials.values()) clearTimeout(timer)
    for (const link of this.handshake.links.all()) link.channel?.close('this peer is stopping')
  }

  #adopt({ link, stream, hello }: OpenedLink): void {
    const old = link.channel
    // When two peers dial each other at once, both keep the connection that the lesser id dialled.
    const crossed = old !== undefined && link.run === hello.run && old.stream.weDialled !== stream.weDialled
    if (!this.#isWanted(link) || (crossed && stream.weDialled !== this.handshake.identity.id < link.id)) {
      void stream.finish()
      return
    }
    const channel: Channel = new Channel(stream, nameOf(link), this.events.handlerFor(link), (reason) => {
      if (link.channel === channel) this.#lose(link, reason)
    })
    link.channel = channel
    old?.close('a newer connection replaced it')
    link.run = hello.run
    clearTimeout(this.#redials.get(link)?.timer)
    link.since = new Date()
    this.log.info({ peer: link.name }, 'link is up')
    this.events.up(link, hello)
  }

  #lose(link: Link, reason: string): void {
    // The backoff is reset only if the link stayed up for a while, or a flapping link would redial in a tight loop.
    if (Date.now() - link.since.getTime() > 4 * FIRST_REDIAL_MS) this.#redials.delete(link)
    link.channel = undefined
    link.problem = /reset|closed|abort/i.test(reason) ? 'the connection was closed' : printable(reason)
    link.since = new Date()
    if (this.stopping.aborted) return
    if (this.#isWanted(link)) this.log.warn({ peer: link.name, cause: link.problem }, 'link is down')
    this.events.down(link)
    this.#redialLater(link)
  }

  #isWanted(link: Link): boolean {
    return !this.stopping.aborted && this.handshake.links.get(link.id) === link
  }

  #redialLater(link: Link): void {
    if (link.channel !== undefined || !this.#isWanted(link)) return
    const last = this.#redials.get(link)
    clearTimeout(last?.timer)
    const wait = Math.min(LAST_REDIAL_MS, last === undefined ? FIRST_REDIAL_MS : last.wait * 2)
    this.#redials.set(link, {
      wait,
      timer: setTimeout(() => void this.connect(link), wait * (0.5 + Math.random() / 2)),
    })
  }
}
