/**
 * Sends a part's letters, and tells when a search by cases has ended, by the method of Dijkstra and Scholten.
 *
 * A request that finds a peer at rest engages it, and is answered only when the peer has nothing left to do and all
 * of its own requests have been answered. Any other is answered soon. So engaged peers form a tree below the asker,
 * and when the asker comes to rest no work and no letter is left anywhere. Replies carry letters too.
 */
import { randomUUID } from 'node:crypto'
import { Deadline, entry, follow, newController, type Missing } from '../../../common/src/index.js'
import type { PeerName } from '../clauses/literal.js'
import { advance, outOfTime } from './budget.js'
import { silence, type CallOptions, type Letter, type Post, type Reply } from './messages.js'
import type { Correspondent, Part } from './part.js'

/** Mail for a peer that owes us a reply, or that we owe one, waits this long in case it can go with more. */
const holdMs = (age: number): number => Math.min(1_000, Math.max(50, age / 4))
const FAREWELL_MS = 5_000

export class Session<Why> {
  readonly #started = performance.now()
  readonly #controller = newController()
  /** Requests that have yet to be answered: ours by receiver, and others' that did not engage us. */
  readonly #outstanding = new Map<Correspondent<Why>, number>()
  #owed: (() => void)[] = []
  readonly #id = randomUUID().slice(-12)
  /** The ids of the parts that we have heard from, and that therefore have the brief. */
  readonly #briefed = new Map<Correspondent<Why>, string>()
  /** Our requests that brought a peer in, or may have for all that we have heard. We tell those peers of the end. */
  readonly #invitations = new Map<symbol, PeerName>()
  /** Since our last report. */
  #account = { gaps: [] as Missing[], messages: 0 }
  #cut: Missing | undefined
  #engaged = false
  #wake = (): void => undefined

  /** @param recruiter The id of the peer that brought us in, which the asker lacks. */
  constructor(
    readonly search: string,
    readonly recruiter: string | undefined,
    readonly part: Part<Why>,
    readonly post: Post<Why>,
    readonly onClose: (cut: Missing | undefined) => void,
  ) {}

  async receive(from: PeerName, letter: Letter<Why>, callOptions: CallOptions): Promise<Reply<Why>> {
    const sender = this.part.correspondent(from)
    this.#read(sender, letter)
    if (!this.#engaged) return this.run(sender, callOptions)
    return new Promise((resolve) => {
      this.#owed.push(() => resolve(this.#reply(sender, silence([]))))
      this.#wake()
    })
  }

  /** Works until at rest, for `parent` or else for the asker itself. */
  async run(parent: Correspondent<Why> | undefined, given: CallOptions): Promise<Reply<Why>> {
    const { deadline, signal } = given
    const { tables } = this.part
    const stopping = this.#controller.signal
    const unfollow = follow(this.#controller, signal)
    const wake = (): void => this.#wake()
    stopping.addEventListener('abort', wake)
    const callOptions = { ...given, signal: stopping }
    // The slice may have a long queue before it, so letters go by the clock too.
    const clock = setInterval(() => this.#flush(parent, callOptions), holdMs(0))
    this.#engaged = true

    for (let work: Generator<void, void> | undefined; !stopping.aborted;) {
      if (work !== undefined || !tables.isIdle) {
        const slice = advance((work ??= tables.work()))
        const result = await this.#untilWoken(slice)
        if (result?.done === true) work = undefined
        const cause =
          tables.account.overdrawn ?? (deadline.left === 0 && !tables.isIdle ? outOfTime(deadline) : undefined)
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
    const reply = this.#reply(parent, { ...silence([]), ...this.#account })
    this.#account = { gaps: [], messages: 0 }
    if (stopping.aborted) this.close()
    return reply
  }

  /** Forgets the search, here and at the peers that we brought into it. */
  close(): void {
    this.#controller.abort()
    if (this.#engaged) return
    for (const answer of this.#owed.splice(0)) answer()
    this.part.tables.account.close()
    this.onClose(this.#cut)
    const callOptions = { deadline: new Deadline(FAREWELL_MS), signal: new AbortController().signal }
    const recruits = new Set(this.#invitations.values())
    this.#invitations.clear()
    for (const peer of recruits) void this.post(peer, { search: this.search }, callOptions)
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

  #read(sender: Correspondent<Why>, letter: Letter<Why>): void {
    if (entry(this.#briefed, sender, () => letter.part) === letter.part) this.part.read(sender, letter)
    else this.#account.gaps.push({ kind: 'peer', ...sender.peer, reason: 'restarted during the search' })
  }

  #stop(cause: Missing): void {
    this.#cut ??= cause
    this.#controller.abort()
  }

  #flush(parent: Correspondent<Why> | undefined, callOptions: CallOptions): void {
    const owed = this.#owed
    this.#owed = []
    for (const answer of owed) answer()
    const now = performance.now()
    for (const other of this.part.correspondents.values()) {
      const { outbox } = other
      const canWait =
        (other === parent || this.#outstanding.has(other)) && now - outbox.since < holdMs(now - this.#started)
      if (!outbox.isEmpty && !canWait) this.#send(other, callOptions)
      while (!outbox.fitsOneLetter) this.#send(other, callOptions)
    }
  }

  #send(to: Correspondent<Why>, callOptions: CallOptions): void {
    const { tables, brief } = this.part
    const letter = to.outbox.take(tables.alphabet, this.#id)
    tables.account.send()
    if (tables.account.overdrawn !== undefined) this.#stop(tables.account.overdrawn)
    if (callOptions.signal.aborted) return
    this.#outstanding.set(to, (this.#outstanding.get(to) ?? 0) + 1)
    this.#account.messages += 2
    const request = { search: this.search, letter, brief: this.#briefed.has(to) ? undefined : brief }
    const invitation = Symbol()
    if (request.brief !== undefined) this.#invitations.set(invitation, to.peer)
    this.post(to.peer, request, callOptions).then(
      (reply) => {
        if (!reply.joined) this.#invitations.delete(invitation)
        this.#hear(to, reply)
      },
      () => this.#controller.abort(),
    )
  }

  #hear(from: Correspondent<Why>, { letter, gaps, cut, joined, messages }: Reply<Why>): void {
    if (this.#controller.signal.aborted) return
    const left = (this.#outstanding.get(from) ?? 1) - 1
    if (left > 0) this.#outstanding.set(from, left)
    else this.#outstanding.delete(from)
    this.#account.messages += messages + 2 * Number(joined)
    if (letter !== undefined) this.#read(from, letter)
    const limit = cut ? gaps.find(({ kind }) => kind === 'limit') : undefined
    for (const gap of gaps) {
      const known = this.#account.gaps.some(({ id, name }) => id === gap.id && name === gap.name)
      if (gap !== limit && !known) this.#account.gaps.push(gap)
    }
    if (limit !== undefined) this.#stop(limit)
    this.#wake()
  }

  #reply(to: Correspondent<Why> | undefined, reply: Reply<Why>): Reply<Why> {
    const letter = to?.outbox.take(this.part.tables.alphabet, this.#id)
    if (this.#cut !== undefined) return { ...reply, letter, gaps: [...reply.gaps, this.#cut], cut: true }
    const { self } = this.part.solver
    return { ...reply, letter, gaps: this.#controller.signal.aborted ? [...reply.gaps, withdrawn(self)] : reply.gaps }
  }
}

const WITHDRAWN = 'had left the search'

/** A peer whose part was cancelled. Mostly that is an effect of some other gap, and not worth telling beside it. */
export const withdrawn = ({ id, name }: PeerName): Missing => ({ kind: 'peer', id, name, reason: WITHDRAWN })
export const isWithdrawal = ({ reason }: Missing): boolean => reason === WITHDRAWN
