/** Carries searches by cases between peers: along a link where there is one, and otherwise relayed along several. */
import { LRUCache } from 'lru-cache'
import { Deadline } from '../../../common/src/index.js'
import {
  Cases,
  outOfTime,
  silence,
  type Brief,
  type PeerName,
  type Reply,
  type Request,
  type Solver,
} from '../../../deca/src/index.js'
import { wire, type Incoming, type Outgoing } from '../../../proto/src/index.js'
import { CASES_LOGIC, PROPOSITIONAL_LOGIC, type Axiom } from '../../../somerdfs/src/index.js'
import { Failure, type CallOptions } from '../../../transport/src/index.js'
import type { Directory } from '../directory/directory.js'
import type { Link } from '../directory/links.js'
import { nameOf } from '../directory/namespaces.js'
import { FAIR_WAIT_MS, FRESH_ROUTE_MS, MAX_ROUTES, SEARCH_SHARE } from '../limits.js'
import { peerFrom } from '../messages/echo.js'
import { readLogic } from '../messages/logics.js'
import type { Messenger } from '../messages/messenger.js'
import { readGap, readLetter, writeLetter } from '../messages/statements.js'
import { missingPeer, type Census } from './census.js'

export class CaseRouter {
  readonly cases: Cases<Axiom>
  /** Recently used routes. They expire soon: a message is never resent, so a stale route would fail a search. */
  readonly routes = new LRUCache<string, readonly string[]>({
    maxSize: MAX_ROUTES,
    sizeCalculation: () => 1,
    ttl: FRESH_ROUTE_MS,
  })

  /** @param isInSyncWith Whether a neighbour holds our mappings as they are now. */
  constructor(
    readonly directory: Directory,
    readonly messenger: Messenger,
    readonly isInSyncWith: (link: Link) => boolean,
    readonly census: (callOptions: Required<CallOptions>) => Promise<Census>,
  ) {
    this.cases = new Cases(
      nameOf(directory.self),
      (logic) => this.#solver(logic),
      (to, request, callOptions) => this.#post(to, request, callOptions),
    )
    messenger.serve('solve', async ({ search, brief, letter, name, back }, caller) => {
      const isRelayed = caller.origin !== caller.link.id
      const from = isRelayed ? peerFrom({ id: caller.origin, name }) : nameOf(caller.link)
      if (isRelayed && back.at(-1) === from.id) this.routes.set(from.id, back)
      const request = {
        search,
        brief: brief ? readBrief(brief) : undefined,
        letter: letter ? readLetter(letter, from) : undefined,
      }
      const reply = await this.cases.receive(from, request, caller)
      return { ...reply, gaps: [...reply.gaps], letter: reply.letter && writeLetter(reply.letter) }
    })
  }

  #solver(written: string): Solver<Axiom> {
    const [logic, cut] = readLogic(written, [CASES_LOGIC, PROPOSITIONAL_LOGIC])
    const { directory } = this
    return {
      self: nameOf(directory.self),
      clauses: (literal) => directory.share(literal, logic, cut, this.isInSyncWith),
      others: (literal, without) => directory.others(literal, logic, without),
      covers: logic.isCovered,
    }
  }

  async #post(
    to: PeerName,
    { search, brief, letter }: Request<Axiom>,
    callOptions: Required<CallOptions>,
  ): Promise<Reply<Axiom>> {
    const { self, links } = this.directory
    const { deadline, signal } = callOptions
    const isFair = deadline.left >= FAIR_WAIT_MS
    try {
      const known = links.get(to.id)?.channel ? [to.id] : this.routes.get(to.id, { updateAgeOnGet: true })
      const census = known
        ? undefined
        : await this.census({ deadline: new Deadline(deadline.left * SEARCH_SHARE), signal })
      const route = known ?? census?.present.get(to.id)?.route
      if (route === undefined) return silence(census?.hasLeft(to.id) ? [] : [missingPeer(to)])
      const relayed = route.length > 1 && { name: self.name, back: [...route.slice(0, -1).reverse(), self.id] }
      const message = { search, brief: brief && writeBrief(brief), letter: letter && writeLetter(letter), ...relayed }
      const solved = wire.solved.decode(await this.messenger.request(route, 'solve', message, callOptions))
      const { cut, joined, messages } = solved
      return {
        ...{ cut, joined, messages: messages + 2 * (route.length - 1), gaps: solved.gaps.map(readGap) },
        letter: solved.letter ? readLetter(solved.letter, to) : undefined,
      }
    } catch (error) {
      signal.throwIfAborted()
      this.routes.delete(to.id)
      const failure = Failure.of(error)
      const isLate = failure.code === 'late' || (failure.code === 'timeout' && !isFair)
      return isLate ? silence([outOfTime(deadline)], true) : silence([missingPeer(failure.peer ?? to, failure)])
    }
  }
}

function writeBrief({ logic, without, trunk, field, explain, budget }: Brief): NonNullable<Outgoing<'solve'>['brief']> {
  const lists = {
    without: [...without],
    trunk: [...trunk],
    variables: [...field.variables],
    prefixes: [...field.prefixes],
  }
  return { ...field, ...lists, logic, explain, maxClauses: budget.clauses, maxMessages: budget.messages }
}

function readBrief(brief: NonNullable<Incoming<'solve'>['brief']>): Brief {
  const { logic, without, trunk, variables, prefixes, negative, maxLength, explain, maxClauses, maxMessages } = brief
  return {
    ...{ logic, without, explain, trunk: trunk as unknown as Brief['trunk'] }, // A Literal is any string.
    field: { variables, prefixes, negative, maxLength },
    budget: { clauses: maxClauses, messages: maxMessages },
  }
}
