/** The searches by cases that one peer takes part in. It starts them, and routes each request to its session. */
import { randomUUID } from 'node:crypto'
import { LRUCache } from 'lru-cache'
import type { Missing } from '../../../common/src/index.js'
import type { Literal, PeerName } from '../clauses/literal.js'
import type { Resolution } from '../clauses/proof.js'
import { Usage, type Budget } from './budget.js'
import { silence, type Brief, type CallOptions, type Post, type Reply, type Request } from './messages.js'
import { Part, type Solver } from './part.js'
import { Session, withdrawn } from './session.js'
import type { Answer } from './tables.js'

/** The most that a peer spends on one search, whatever its asker would allow. */
export const LARGEST_BUDGET: Budget = { clauses: 2_000_000, messages: 1_000_000 }
const MAX_SESSIONS = 1_024
const MAX_ENDED = 16_384
/** A session whose end is never announced is kept this much longer than its first request allows. */
const LINGER_MS = 10_000

export class Cases<Why> {
  readonly #sessions = new Map<string, Session<Why>>()
  /** Searches that have ended, each with any limit that ended it. A late message must not start one again. */
  readonly #ended = new LRUCache<string, { cut?: Missing }>({ maxSize: MAX_ENDED, sizeCalculation: () => 1 })

  constructor(
    readonly self: PeerName,
    readonly solverFor: (logic: string) => Solver<Why>,
    readonly post: Post<Why>,
  ) {}

  /** How many searches it holds state for. */
  get size(): number {
    return this.#sessions.size
  }

  /** Runs a search as its asker, to find the implicates of each clause. The clauses must follow from `brief.trunk`. */
  async ask(
    brief: Brief,
    clauses: readonly Resolution<Why>[],
    found: (clause: Literal[], answer: Answer<Why>) => void,
    callOptions: CallOptions,
  ): Promise<Reply<Why>> {
    const part = new Part(this.solverFor(brief.logic), brief, this.#newUsage(brief), found)
    for (const clause of clauses) part.begin(clause)
    const session = this.#open(randomUUID(), undefined, part, callOptions)
    try {
      return await session.run(undefined, callOptions)
    } finally {
      session.close()
    }
  }

  async receive(
    from: PeerName,
    { search, brief, letter }: Request<Why>,
    callOptions: CallOptions,
  ): Promise<Reply<Why>> {
    const known = this.#sessions.get(search)
    if (letter === undefined) {
      // Only the peer that brought us into the search may end it here. A peer that stops early may not know whom it
      // brought in, so it tells every peer that it might have.
      if (known?.invitedBy === from.id) known.close()
      return silence([])
    }
    if (known !== undefined) return known.receive(from, letter, callOptions)
    const ended = this.#ended.get(search)
    if (ended?.cut !== undefined) return silence([ended.cut], true)
    if (ended !== undefined || brief === undefined) return silence([withdrawn(this.self)])
    if (this.#sessions.size >= MAX_SESSIONS)
      return silence([{ kind: 'peer', ...this.self, reason: 'is too busy to answer' }])
    const part = new Part(this.solverFor(brief.logic), brief, this.#newUsage(brief))
    const session = this.#open(search, from.id, part, callOptions)
    return { ...(await session.receive(from, letter, callOptions)), joined: true }
  }

  stop(): void {
    for (const session of this.#sessions.values()) session.close()
  }

  #newUsage({ budget }: Brief): Usage {
    const [clauses, messages] = (['clauses', 'messages'] as const).map((what) =>
      Math.min(budget[what], LARGEST_BUDGET[what]),
    )
    return new Usage({ clauses, messages }, this.self.name)
  }

  #open(search: string, invitedBy: string | undefined, part: Part<Why>, { deadline }: CallOptions): Session<Why> {
    const session = new Session(search, invitedBy, part, this.post, (cut) => {
      clearTimeout(timer)
      this.#sessions.delete(search)
      this.#ended.set(search, { cut })
    })
    const timer = setTimeout(() => session.close(), Math.min(2 ** 30, deadline.left + LINGER_MS)).unref()
    this.#sessions.set(search, session)
    return session
  }
}
