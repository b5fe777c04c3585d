/**
 * Sends the messages of a `Part`, and detects the termination of a search by the method of Dijkstra and Scholten.
 *
 * A request that finds a peer idle engages it. That request is answered only when the peer has nothing left to do and
 * all of its own requests have been answered. Any other request is answered soon. So the engaged peers form a tree
 * below the asker, and once the asker is idle no work and no message is left anywhere. Replies carry letters too.
 */
import { randomUUID } from 'node:crypto'
import { Deadline, entry, follow, newController, type Missing } from '../../../common/src/index.js'
import type { PeerName } from '../clauses/literal.js'
import { advance, outOfTime } from './budget.js'
import { silence, type CallOptions, type Letter, type Post, type Reply } from './messages.js'
import type { RemotePeer, Part } from './part.js'

/** How long messages to our parent, or to a peer that has yet to reply, are held back so that more can go with them. */
const holdMs = (age: number): number => Math.min(1_000, Math.max(50, age / 4))
const CLOSE_TIMEOUT_MS = 5_000

export class Session<Why> {
  readonly #started = performance.now()
  readonly #controller = newController()
  /**
   * How many of our requests each peer has yet to answer. `#owed` has the replies due to requests that did not engage
   * us.
   */
  readonly #outstanding = new Map<RemotePeer<Why>, number>()
  #owed: (() => void)[] = []
  readonly #id = randomUUID().slice(-12)
  /** The session id of each peer that we have heard from. Those peers already have the brief. */
  readonly #briefed = new Map<RemotePeer<Why>, string>()
  /**
   * Our requests that brought a peer into the search, or that may have and are unanswered. Those peers are told its
   * end.
   */
  readonly #invitations = new Map<symbol, PeerName>()
  /** The gaps and the count of messages since we last replied to a parent. */
  #report = { gaps: [] as Missing[], messages: 0 }
  #cut: Missing | undefined
  #engaged = false
  #wake = (): void => undefined

  /** @param invitedBy The id of the peer that brought us into the search. It is undefined at the asker. */
  constructor(
    readonly search: string,
    readonly invitedBy: string | undefined,
    readonly part: Part<Why>,
    readonly post: Post<Why>,
    readonly onClose: (cut: Missing | undefined) => void,
  ) {}

  async receive(from: PeerName, letter: Letter<Why>, callOptions: CallOptions): Promise<Reply<Why>> {
    const sender = this.part.remotePeer(from)
    this.#read(sender, letter)
    if (!this.#engaged) return this.run(sender, callOptions)
    return new Promise((resolve) => {
      this.#owed.push(() => resolve(this.#reply(sender, silence([]))))
      this.#wake()
    })
  }

  /** Works until nothing is left to do, and returns the reply for `parent`. The asker has no parent. */
  async run(parent: RemotePeer<Why> | undefined, given: CallOptions): Promise<Reply<Why>> {
    const { deadline, signal } = given
    const { tables } = this.part
    const stopping = this.#controller.signal
    const unfollow = follow(this.#controller, signal)
    const wake = (): void => this.#wake()
    stopping.addEventListener('abort', wake)
    const callOptions = { ...given, signal: stopping }
    // A time slice may wait long behind other searches, so a timer sends the queued messages too.
    const clock = setInterval(() => this.#flush(parent, callOptions), holdMs(0))
    this.#engaged = true

    for (let work: Generator<void, void> | undefined; !stopping.aborted;) {
      if (work !== undefined || !tables.isIdle) {
        const slice = advance((work ??= tables.work()))
        const result = await this.#untilWoken(slice)
        if (result?.done === true) work = undefined
        const cause = tables.usage.exceeded ?? (deadline.left === 0 && !tables.isIdle ? outOfTime(deadline) : undefined)
        if (cause !== undefined) this.#stop(cause)
        continue
      }
      this.#flush(parent, callOptions)
      if (this.#outstanding.size === 0) break
      await new Promise<void>((resolve) => (this.#wake = resolve))
    }

    clearInterval(clock)
    stopping.removeEventListener('abort', wake)
    unfollow()
    this.#engaged = false
    const reply = this.#reply(parent, { ...silence([]), ...this.#report })
    this.#report = { gaps: [], messages: 0 }
    if (stopping.aborted) this.close()
    return reply
  }

  /** Forgets the search, here and at the peers that we brought into it. */
  close(): void {
    this.#controller.abort()
    if (this.#engaged) return
    for (const answer of this.#owed.splice(0)) answer()
    this.part.tables.usage.close()
    this.onClose(this.#cut)
    const callOptions = { deadline: new Deadline(CLOSE_TIMEOUT_MS), signal: new AbortController().signal }
    const invited = new Set(this.#invitations.values())
    this.#invitations.clear()
    for (const peer of invited) void this.post(peer, { search: this.search }, callOptions)
  }

  /** A slice's result, or undefined if the search is stopped while the slice awaits its turn. */
  #untilWoken<T>(slice: Promise<T>): Promise<T | undefined> {
    return new Promise((resolve, reject) => {
      this.#wake = () => {
        if (this.#controller.signal.aborted) resolve(undefined)
      }
      slice.then(resolve, reject)
    })
  }

  #read(sender: RemotePeer<Why>, letter: Letter<Why>): void {
    if (entry(this.#briefed, sender, () => letter.part) === letter.part) this.part.read(sender, letter)
    else this.#report.gaps.push({ kind: 'peer', ...sender.peer, reason: 'restarted during the search' })
  }

  #stop(cause: Missing): void {
    this.#cut ??= cause
    this.#controller.abort()
  }

  #flush(parent: RemotePeer<Why> | undefined, callOptions: CallOptions): void {
    const owed = this.#owed
    this.#owed = []
    for (const answer of owed) answer()
    const now = performance.now()
    for (const other of this.part.remotePeers.values()) {
      const { outbox } = other
      const canWait =
        (other === parent || this.#outstanding.has(other)) && now - outbox.since < holdMs(now - this.#started)
      if (!outbox.isEmpty && !canWait) this.#send(other, callOptions)
      while (!outbox.fitsOneLetter) this.#send(other, callOptions)
    }
  }

  #send(to: RemotePeer<Why>, callOptions: CallOptions): void {
    const { tables, brief } = this.part
    const letter = to.outbox.take(tables.alphabet, this.#id)
    tables.usage.send()
    if (tables.usage.exceeded !== undefined) this.#stop(tables.usage.exceeded)
    if (callOptions.signal.aborted) return
    this.#outstanding.set(to, (this.#outstanding.get(to) ?? 0) + 1)
    this.#report.messages += 2
    const request = { search: this.search, letter, brief: this.#briefed.has(to) ? undefined : brief }
    const invitation = Symbol()
    if (request.brief !== undefined) this.#invitations.set(invitation, to.peer)
    this.post(to.peer, request, callOptions).then(
      (reply) => {
        if (!reply.joined) this.#invitations.delete(invitation)
        this.#onReply(to, reply)
      },
      () => this.#controller.abort(),
    )
  }

  #onReply(from: RemotePeer<Why>, { letter, gaps, cut, joined, messages }: Reply<Why>): void {
    if (this.#controller.signal.aborted) return
    const left = (this.#outstanding.get(from) ?? 1) - 1
    if (left > 0) this.#outstanding.set(from, left)
    else this.#outstanding.delete(from)
    this.#report.messages += messages + 2 * Number(joined)
    if (letter !== undefined) this.#read(from, letter)
    const limit = cut ? gaps.find(({ kind }) => kind === 'limit') : undefined
    for (const gap of gaps) {
      const known = this.#report.gaps.some(({ id, name }) => id === gap.id && name === gap.name)
      if (gap !== limit && !known) this.#report.gaps.push(gap)
    }
    if (limit !== undefined) this.#stop(limit)
    this.#wake()
  }

  #reply(to: RemotePeer<Why> | undefined, reply: Reply<Why>): Reply<Why> {
    const letter = to?.outbox.take(this.part.tables.alphabet, this.#id)
    if (this.#cut !== undefined) return { ...reply, letter, gaps: [...reply.gaps, this.#cut], cut: true }
    const { self } = this.part.solver
    return { ...reply, letter, gaps: this.#controller.signal.aborted ? [...reply.gaps, withdrawn(self)] : reply.gaps }
  }
}

const WITHDRAWN = 'had left the search'

/** The gap for a peer whose part was cancelled. Another gap is usually the cause, and is then reported instead. */
export const withdrawn = ({ id, name }: PeerName): Missing => ({ kind: 'peer', id, name, reason: WITHDRAWN })
export const isWithdrawal = ({ reason }: Missing): boolean => reason === WITHDRAWN
