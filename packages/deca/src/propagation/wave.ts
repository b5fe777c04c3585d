/**
 * A *wave* spreads literals through the network along two-literal clauses. A solicited peer derives what it can
 * locally, and sends each derived literal to the other peers that may have clauses or facts for it.
 *
 * The thesis ends cycles with a history, which walks every path. With two-literal clauses, every implicate of a
 * literal is a literal, and does not depend on the path that led to it. So a peer instead remembers the literals
 * that it has expanded for a search, and expands each once: no literal crosses a link twice in one direction.
 * One reply is therefore partial, and only the asker, who gets them all, may close over them.
 *
 * The end of a wave is detected as Dijkstra and Scholten do for a diffusing computation. The solicitation that finds a
 * peer idle *engages* it, and is answered last. Those that come meanwhile are acknowledged at once, and what they give
 * goes into that one reply. So findings return by the way that the wave first reached each peer, which is far shorter
 * than the chain of mappings that led to each literal.
 */
import { deferred, entry, Pace, type FactSummary } from '../../../common/src/index.js'
import type { Literal, PeerName } from '../clauses/literal.js'
import type { Clause, Step } from '../clauses/theory.js'

export interface Solicitation {
  literals: Literal[]
  detours: Detour[]
}

/** Literals for a peer that the sender has no link to. The route ends with that peer, and is empty once there. */
export interface Detour {
  route: readonly string[]
  literals: readonly Literal[]
}

/** What one peer knows of one literal. */
export interface Finding<Why> {
  literal: Literal
  steps: Step<Why>[]
  /**
   * The clauses of other lengths that the literal resolves with. The wave stops at them, and the asker handles them.
   */
  splits: Clause<Why>[]
  /** How many facts the peer holds for the literal's variable. */
  facts: number
  /** Covers the subjects and the objects of those facts, if the peer reports it. */
  summary?: FactSummary
  /** Set by the asker, for a peer that is down: `facts` is a guess from what it last announced, and it may have none. */
  isPresumed?: boolean
  /** The names of the views that some of those facts may come from. */
  views?: readonly string[]
  /**
   * The neighbours that must answer for the literal too: its owner or, at the owner, those with clauses or facts for
   * it.
   */
  referrals: PeerName[]
  /** Whether the peer knows who owns its variable. */
  owned: boolean
  /** Whether the variable may have an owner that has had no chance to announce itself. */
  doubted?: boolean
  /** Digests of the peer's own mappings that lead to the literal. They confirm the copies that other peers report. */
  confirmed?: string[]
}

/** A peer, as a search sees it. */
export interface Site<Why> {
  find(literal: Literal): Finding<Why>
  /** The neighbours, beyond the referrals, through which other peers that use the literal are reached. */
  towards(literal: Literal): Iterable<string>
}

/** What a peer has found, and what the neighbours that it asked in turn have replied. */
export interface Gathered<Why, Reply> {
  findings: Finding<Why>[]
  replies: Reply[]
}

type Ask<Reply> = (neighbour: string, solicitation: Solicitation) => Promise<Reply>

/** A reply that has gathered this many findings takes on no further solicitation. That bounds what it holds. */
export const MOST_GATHERED = 4_096

/** A solicitation that has yet to be answered, with all the work that its reply waits for. */
class Engagement<Why, Reply> {
  readonly gathered: Gathered<Why, Reply> = { findings: [], replies: [] }
  readonly outcome = deferred<Gathered<Why, Reply>>()
  isOver = false
  #pending = 0

  constructor(readonly ask: Ask<Reply>) {}

  waitFor(work: Promise<unknown>): void {
    this.#pending++
    work.then(this.#onDone, this.#onError)
  }

  readonly #onDone = (): void => {
    if (--this.#pending > 0) return
    this.isOver = true
    this.outcome.resolve(this.gathered)
  }

  readonly #onError = (error: unknown): void => {
    this.isOver = true
    this.outcome.reject(error)
  }
}

/** One peer's part in one search. */
export class Visit<Why, Reply = unknown> {
  readonly #expanded = new Set<Literal>()
  #engagement: Engagement<Why, Reply> | undefined

  constructor(readonly site: Site<Why>) {}

  get size(): number {
    return this.#expanded.size
  }

  /**
   * Answers a solicitation from the neighbour `from`, or from the peer itself. Each neighbour is asked at most once for
   * it, with all of its literals. When the peer's own solicitation has returned, so has everything that it set off.
   */
  async solicit(given: Solicitation, from: string | undefined, ask: Ask<Reply>): Promise<Gathered<Why, Reply>> {
    const open = this.#engagement?.isOver === false ? this.#engagement : undefined
    // A detour's route avoids some peer, through which the engaging solicitation may have come.
    const mayJoin = from !== undefined && given.detours.length === 0
    if (open !== undefined && mayJoin && open.gathered.findings.length < MOST_GATHERED) {
      const expanding = this.#expand(given, from, open)
      open.waitFor(expanding.catch(() => undefined))
      await expanding
      return { findings: [], replies: [] }
    }
    const engagement = (this.#engagement = new Engagement<Why, Reply>(ask))
    engagement.waitFor(this.#expand(given, from, engagement))
    try {
      return await engagement.outcome.promise
    } finally {
      if (this.#engagement === engagement) this.#engagement = open
    }
  }

  async #expand(
    { literals, detours }: Solicitation,
    from: string | undefined,
    engagement: Engagement<Why, Reply>,
  ): Promise<void> {
    const { findings, replies } = engagement.gathered
    const onward = new Map<string, Solicitation>()
    const to = (neighbour: string): Solicitation => entry(onward, neighbour, () => ({ literals: [], detours: [] }))
    const send = (neighbour: string, literal: Literal): void => {
      const { literals: sent } = to(neighbour)
      if (sent.at(-1) !== literal) sent.push(literal)
    }

    const received = new Set(literals)
    const arrived = detours.filter(({ route }) => route.length === 0)
    const agenda = new Set([...literals, ...arrived.flatMap((detour) => detour.literals)])
    const pace = new Pace()
    for (const literal of agenda) {
      if (findings.length % 512 === 511) await pace.breathe()
      if (this.#expanded.has(literal)) continue
      this.#expanded.add(literal)
      const finding = this.site.find(literal)
      findings.push(finding)
      for (const { implicate } of finding.steps) agenda.add(implicate)

      // The sender has expanded the literal already, so it is not sent back. A peer that only relayed it on a detour
      // has not.
      const sender = received.has(literal) ? from : undefined
      for (const { id } of finding.referrals) if (id !== sender) send(id, literal)
      for (const id of this.site.towards(literal)) if (id !== sender) send(id, literal)
    }

    for (const { route, literals: carried } of detours) {
      if (route.length > 0) to(route[0]).detours.push({ route: route.slice(1), literals: carried })
    }
    for (const [neighbour, next] of onward)
      engagement.waitFor(engagement.ask(neighbour, next).then((reply) => replies.push(reply)))
  }
}
