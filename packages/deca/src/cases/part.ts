/**
 * One peer's part in one search by cases. The peer resolves each literal with its own clauses, and sends the literal,
 * with its history, to the other peers that may have clauses for it. Their implicates are added to the literal's table,
 * and are passed on to the peers that asked this one about the literal.
 */
import { entry } from '../../../common/src/index.js'
import { complement, sorted, type Code } from '../clauses/codes.js'
import { positive, type Literal, type PeerName } from '../clauses/literal.js'
import type { Resolution } from '../clauses/proof.js'
import { isTautology, remainder, type Clause } from '../clauses/theory.js'
import type { Usage } from './budget.js'
import { Outbox, type Brief, type Letter } from './messages.js'
import { Tables, type Answer, type Table } from './tables.js'

/** A peer, as a search by cases sees it. */
export interface Solver<Why> {
  self: PeerName
  /** The clauses that this peer resolves the literal with. Two peers store each mapping, and only one need use it. */
  clauses(literal: Literal): Clause<Why>[]
  /**
   * The peers to ask about the literal, or undefined if this peer cannot tell who owns it. A peer that is listed in
   * `without` is asked only if other peers are reached through it.
   */
  others(literal: Literal, without: readonly string[]): PeerName[] | undefined
  /** Whether the asker follows this two-literal clause by itself, and so wants only what lies beyond it. */
  covers?(clause: Clause<Why>): boolean
}

export interface RemotePeer<Why> {
  peer: PeerName
  outbox: Outbox<Why>
}

interface Exchange<Why> {
  /** The peers that asked us about the literal. */
  solicitors: Set<RemotePeer<Why>>
  /** The peers that we have asked about the literal. */
  solicited: Set<RemotePeer<Why>>
  /** Whether a rule of ours has it as a premise. */
  needed: boolean
  others?: RemotePeer<Why>[]
}

export class Part<Why> {
  readonly tables: Tables<Why>
  readonly remotePeers = new Map<string, RemotePeer<Why>>()
  readonly #exchanges = new Map<Table<Why>, Exchange<Why>>()
  readonly #trunk: ReadonlySet<Code>
  /**
   * For a premise of the root: a peer that has a clause with it. That peer is asked if the literal's owner is unknown.
   */
  readonly #guides = new Map<Code, PeerName>()

  /** @param found Takes the implicates of the clauses given to `begin`. */
  constructor(
    readonly solver: Solver<Why>,
    readonly brief: Brief,
    usage: Usage,
    found?: (clause: Literal[], answer: Answer<Why>) => void,
  ) {
    this.tables = new Tables<Why>(brief.field, brief.explain, usage, {
      opened: (table, code) => this.#solve(table, code),
      needed: (table) => {
        this.#exchange(table).needed = true
        this.#solicit(table)
      },
      assumed: (table, history) => {
        if (table.code === undefined) return
        for (const { outbox } of this.#exchange(table).solicited) outbox.solicit(table.code, history)
      },
      released: (table, answer) => {
        if (table.code === undefined) found?.(answer.codes.map(this.tables.alphabet.literal), answer)
        else for (const solicitor of this.#exchange(table).solicitors) tell(solicitor, table.code, answer)
      },
    })
    this.#trunk = new Set(brief.trunk.map(this.tables.alphabet.code))
  }

  /** At the asker: splits a clause that the trunk has left open into its cases. */
  begin(by: Resolution<Why>): void {
    const premises = this.#open(by.clause.literals)
    if (premises === undefined) return
    if (by.peer.id !== this.solver.self.id) for (const code of premises) entry(this.#guides, code, () => by.peer)
    this.tables.addRule(this.tables.root, { premises, by })
  }

  remotePeer(peer: PeerName): RemotePeer<Why> {
    return entry(this.remotePeers, peer.id, () => ({ peer, outbox: new Outbox() }))
  }

  read(sender: RemotePeer<Why>, { variables, solicitations, implicates }: Letter<Why>): void {
    const { tables } = this
    const known = tables.alphabet.variables.length
    const codes = variables.map((variable) => tables.alphabet.code(positive(variable)))
    // Names take memory too, and a letter may bring any number of any length.
    for (const variable of tables.alphabet.variables.slice(known)) tables.usage.keep(variable.length / 256)
    const recode = (code: Code): Code => (codes[code >> 1] | (code & 1)) as Code

    for (const solicitation of solicitations) {
      const literal = recode(solicitation.literal)
      const table = tables.open(literal)
      tables.assume(table, solicitation.history.map(recode))
      const { solicitors } = this.#exchange(table)
      if (solicitors.has(sender)) continue
      solicitors.add(sender)
      for (const answer of table.released) tell(sender, literal, answer)
      this.#solicit(table)
    }
    for (const { literal, clause, proof } of implicates) {
      const table = tables.find(recode(literal))
      if (table !== undefined) tables.offer(table, sorted(clause.map(recode)), () => proof, sender.peer.id)
    }
  }

  #solve(table: Table<Why>, code: Code): void {
    const { solver, tables } = this
    const literal = tables.alphabet.literal(code)
    for (const clause of solver.clauses(literal)) {
      if (this.brief.without.includes(clause.author.id)) continue
      const premises = isTautology(clause.literals) ? undefined : this.#open(remainder(clause, literal))
      if (premises === undefined) continue
      tables.addRule(table, { premises, by: { clause, peer: solver.self }, covered: solver.covers?.(clause) })
    }
  }

  /** The literals that the trunk does not refute. Undefined if it implies one, when the clause has nothing to add. */
  #open(literals: readonly Literal[]): Code[] | undefined {
    const codes = literals.map(this.tables.alphabet.code)
    if (codes.some((code) => this.#trunk.has(code))) return undefined
    return codes.filter((code) => !this.#trunk.has(complement(code)))
  }

  /** Asks each relevant peer about the literal, unless that peer is the only one that needs the answer. */
  #solicit(table: Table<Why>): void {
    const { code } = table
    if (code === undefined) return
    const exchange = this.#exchange(table)
    const { solicitors, solicited, needed } = exchange
    const guide = this.#guides.get(code)
    exchange.others ??= (
      this.solver.others(this.tables.alphabet.literal(code), this.brief.without) ?? (guide ? [guide] : [])
    ).map((peer) => this.remotePeer(peer))
    for (const other of exchange.others) {
      if (solicited.has(other) || (!needed && solicitors.size === 1 && solicitors.has(other))) continue
      solicited.add(other)
      other.outbox.solicit(code, table.history)
    }
  }

  #exchange(table: Table<Why>): Exchange<Why> {
    return entry(this.#exchanges, table, () => ({ solicitors: new Set(), solicited: new Set(), needed: false }))
  }
}

/** Queues an implicate for a peer, unless it came from that peer or is just the literal itself. */
function tell<Why>({ peer, outbox }: RemotePeer<Why>, literal: Code, answer: Answer<Why>): void {
  const { codes, from } = answer
  if (from !== peer.id && !(codes.length === 1 && codes[0] === literal)) outbox.tell(literal, answer)
}
