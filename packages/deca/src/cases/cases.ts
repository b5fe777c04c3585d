/** All the searches by cases that one peer takes part in. */
import { randomUUID } from 'node:crypto'
import { LRUCache } from 'lru-cache'
import type { Missing } from '../../../common/src/index.js'
import type { Literal, PeerName } from '../clauses/literal.js'
import type { Resolution } from '../clauses/proof.js'
import { Account, type Budget } from './budget.js'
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
  /** So that a late letter cannot start a search afresh. With each, the limit that ended it. */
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

  /** As the asker: finds the implicates of each clause, which must follow from the brief's trunk. */
  async ask(
    brief: Brief,
    clauses: readonly Resolution<Why>[],
    found: (clause: Literal[], answer: Answer<Why>) => void,
    callOptions: CallOptions,
  ): Promise<Reply<Why>> {
    const part = new Part(this.solverFor(brief.logic), brief, this.#account(brief), found)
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
      // A peer that stops early may not know whom it brought in, and tells everyone that it might have.
      if (known?.recruiter === from.id) known.close()
      return silence([])
    }
    if (known !== undefined) return known.receive(from, letter, callOptions)
    const ended = this.#ended.get(search)
    if (ended?.cut !== undefined) return silence([ended.cut], true)
    if (ended !== undefined || brief === undefined) return silence([withdrawn(this.self)])
    if (this.#sessions.size >= MAX_SESSIONS)
      return silence([{ kind: 'peer', ...this.self, reason: 'is too busy to answer' }])
    const part = new Part(this.solverFor(brief.logic), brief, this.#account(brief))
    const session = this.#open(search, from.id, part, callOptions)
    return { ...(await session.receive(from, letter, callOptions)), joined: true }
  }

  stop(): void {
    for (const session of this.#sessions.values()) session.close()
  }

  #account({ budget }: Brief): Account {
    const [clauses, messages] = (['clauses', 'messages'] as const).map((what) =>
      Math.min(budget[what], LARGEST_BUDGET[what]),
    )
    return new Account({ clauses, messages }, this.self.name)
  }

  #open(search: string, recruiter: string | undefined, part: Part<Why>, { deadline }: CallOptions): Session<Why> {
    const session = new Session(search, recruiter, part, this.post, (cut) => {
      clearTimeout(timer)
      this.#sessions.delete(search)
      this.#ended.set(search, { cut })
    })
    const timer = setTimeout(() => session.close(), Math.min(2 ** 30, deadline.left + LINGER_MS)).unref()
    this.#sessions.set(search, session)
    return session
  }
}
