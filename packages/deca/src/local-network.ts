/** Peers in one process, each with its own clauses, that know of each other only through messages. */
import { entry } from '../../common/src/index.js'
import { Cases } from './cases/cases.js'
import type { Solver } from './cases/part.js'
import { negate, variableOf, type Literal, type PeerName } from './clauses/literal.js'
import { resolve, Theory, type Clause } from './clauses/theory.js'
import type { Asker } from './deca.js'
import { Consequences } from './propagation/findings.js'
import { Survey } from './propagation/trunk.js'
import { Visit, type Finding, type Solicitation } from './propagation/wave.js'

/** Carries one request, by calling `handle`, and its reply back. It may delay either. */
export type Deliver = <Reply>(from: string, to: string, handle: () => Promise<Reply>) => Promise<Reply>

interface LocalPeer<Why> {
  name: PeerName
  theory: Theory<Why>
  cases: Cases<Why>
}

export class LocalNetwork<Why> {
  readonly #peers = new Map<string, LocalPeer<Why>>()
  readonly #mappings = new Set<Clause<Why>>()
  /** Who has a clause, other than a mapping, that a literal resolves with. Only the literal's owner looks here. */
  readonly #holders = new Map<Literal, Set<PeerName>>()

  /** @param ownerOf The id of the peer that owns a variable. */
  constructor(
    names: readonly PeerName[],
    readonly ownerOf: (variable: string) => string,
    readonly deliver: Deliver = (_from, _to, handle) => handle(),
  ) {
    for (const name of names) {
      const theory = new Theory<Why>()
      const solver = {
        self: name,
        clauses: (literal: Literal) =>
          theory.against(literal).filter((clause) => !this.#mappings.has(clause) || this.#owner(literal).name === name),
        others: (literal: Literal) => this.#others(name, literal),
      }
      const cases = new Cases<Why>(
        name,
        () => solver,
        (to, request, callOptions) =>
          deliver(name.id, to.id, () => this.#peer(to.id).cases.receive(name, request, callOptions)),
      )
      this.#peers.set(name.id, { name, theory, cases })
    }
  }

  /** Gives a clause to its author, and to the other owner too if it is a mapping between two. */
  add(clause: Clause<Why>): void {
    const author = this.#peer(clause.author.id)
    const owners = new Set(clause.literals.map((literal) => this.#owner(literal)))
    if (owners.size === 2 && owners.has(author)) {
      for (const { theory } of owners) theory.add(clause)
      this.#mappings.add(clause)
    } else {
      author.theory.add(clause)
      for (const literal of clause.literals) entry(this.#holders, negate(literal), () => new Set()).add(author.name)
    }
  }

  /** Builds the asker for one search from a peer. `count` is called with the messages that its waves take. */
  asker(id: string, count: (messages: number) => void): Asker<Why> {
    const consequences = new Consequences<Why>()
    const visits = new Map<string, Visit<Why, [PeerName, Finding<Why>][]>>()
    const solicit = async (at: string, given: Solicitation, from?: string): Promise<[PeerName, Finding<Why>][]> => {
      const { name, theory } = this.#peer(at)
      const find = (literal: Literal): Finding<Why> => ({
        ...resolve(literal, theory.against(literal)),
        ...{ literal, facts: 0, referrals: this.#others(name, literal), owned: true },
      })
      const visit = entry(visits, at, () => new Visit<Why, [PeerName, Finding<Why>][]>({ find, towards: () => [] }))
      const { findings, replies } = await visit.solicit(given, from, (to, onward) => {
        count(2)
        return this.deliver(at, to, () => solicit(to, onward, at))
      })
      return [...findings.map((finding): [PeerName, Finding<Why>] => [name, finding]), ...replies.flat()]
    }
    const send = async (literals: Literal[]): Promise<void> => {
      for (const [peer, finding] of await solicit(id, { literals, detours: [] })) consequences.record(peer, finding)
    }
    return { logic: '', survey: new Survey({ consequences, gaps: new Map(), send }), cases: this.#peer(id).cases }
  }

  #others(self: PeerName, literal: Literal): PeerName[] {
    const owner = this.#owner(literal).name
    return owner === self ? [...(this.#holders.get(literal) ?? [])].filter((holder) => holder !== self) : [owner]
  }

  #owner(literal: Literal): LocalPeer<Why> {
    return this.#peer(this.ownerOf(variableOf(literal)))
  }

  #peer(id: string): LocalPeer<Why> {
    const peer = this.#peers.get(id)
    if (peer === undefined) throw new RangeError(`there is no peer "${id}"`)
    return peer
  }
}

/** An asker that reasons with one peer's clauses, and asks no other peer. */
export function alone<Why>(solver: Omit<Solver<Why>, 'others'>, logic: string): Asker<Why> {
  const { self } = solver
  const consequences = new Consequences<Why>()
  const find = (literal: Literal): Finding<Why> => ({
    ...resolve(literal, solver.clauses(literal)),
    ...{ literal, facts: 0, referrals: [], owned: true },
  })
  const visit = new Visit({ find, towards: () => [] })
  const nobody = (): Promise<never> => Promise.reject(new TypeError('a lone peer has no one to ask'))
  const send = async (literals: Literal[]): Promise<void> => {
    const { findings } = await visit.solicit({ literals, detours: [] }, undefined, nobody)
    for (const finding of findings) consequences.record(self, finding)
  }
  const cases = new Cases(self, () => ({ ...solver, others: () => [] }), nobody)
  return { logic, survey: new Survey({ consequences, gaps: new Map(), send }), cases }
}
