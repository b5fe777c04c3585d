/** The options and the results of a search, in the form that the libraries, HTTP and `--json` share. */
import { Deadline, InputError, type Missing } from '../../common/src/index.js'
import { DEFAULT_BUDGET, type Budget } from './cases/budget.js'
import { LARGEST_BUDGET } from './cases/cases.js'
import { variableOf, type Literal } from './clauses/literal.js'
import { linesOf } from './clauses/proof.js'
import type { Implicate, Outcome } from './deca.js'

export interface SearchOptions {
  /** Only implicates of at most this many literals. */
  maxLength?: number
  /** In seconds. 60 by default. */
  timeout?: number
  /** What the search may use at each peer: clauses kept, and requests sent. */
  maxClauses?: number
  maxMessages?: number
  /** Adds a derivation for each clause. */
  explain?: boolean
  signal?: AbortSignal
}

/** One literal of a derivation. Those one deeper that follow it are the other literals of its `clause`. */
export interface DerivationLine {
  depth: number
  literal: string
  /**
   * `resolved` with a clause; `kept` in the implicate; refuted by the `history`, which holds its complement; or, in a
   * very long derivation, `repeated` from an earlier line.
   */
  fate: 'resolved' | 'kept' | 'history' | 'repeated'
  /** The clause that it is resolved with, the peer that did so, and the peer that stated the clause. */
  clause?: string[]
  at?: string
  statedBy?: string
}

export interface Derivation {
  /** For a witness: the clause that it is derived from. A consequence is derived from the input. */
  start?: { clause: string[]; statedBy: string }
  lines: DerivationLine[]
}

export interface Implicates {
  /** Shortest first, and none subsumes another. A literal is its variable, with `-` before it if it is negated. */
  clauses: string[][]
  complete: boolean
  /** The peers that were not heard, and the limits that were reached. */
  missing: Missing[]
  /** Whether the search showed that the network contradicts itself, whatever the input. */
  unsatisfiable: boolean
  /** Requests and replies. */
  messages: number
  /** With `explain`: one for each of the first 2,000 clauses. */
  derivations?: Derivation[]
}

const DEFAULT_SECONDS = 60
const LONGEST_SECONDS = 24 * 3600

function whole(what: string, value: number, least: number, most: number): number {
  if (Number.isInteger(value) && value >= least && value <= most) return value
  throw new InputError(`${what} must be a whole number from ${least} to ${most}`)
}

/** Checks the options, and starts the clock. */
export function limitsOf(options: SearchOptions): { maxLength: number; budget: Budget; deadline: Deadline } {
  const { maxLength, timeout = 0, maxClauses = DEFAULT_BUDGET.clauses, maxMessages = DEFAULT_BUDGET.messages } = options
  if (!(timeout >= 0)) {
    throw new InputError('the timeout must be a number of seconds, or 0 for the default')
  }
  return {
    maxLength: maxLength === undefined ? Infinity : whole('the greatest length', maxLength, 0, 1_000_000),
    budget: {
      clauses: whole('the budget of clauses', maxClauses, 1, LARGEST_BUDGET.clauses),
      messages: whole('the budget of messages', maxMessages, 1, LARGEST_BUDGET.messages),
    },
    deadline: new Deadline(Math.min(timeout || DEFAULT_SECONDS, LONGEST_SECONDS) * 1000),
  }
}

const compare = (a: string, b: string): number => (a < b ? -1 : a > b ? 1 : 0)

/** By variable, so that a clause is always written one way. */
export const inOrder = (literals: readonly Literal[]): Literal[] =>
  literals.toSorted((a, b) => compare(variableOf(a), variableOf(b)))

export function derivationOf({ start, proofs }: Implicate<unknown>): Derivation {
  const lines = linesOf(proofs).map(({ by, ...line }) =>
    by ? { ...line, clause: [...by.clause.literals], at: by.peer.name, statedBy: by.clause.author.name } : line,
  )
  return { ...(start && { start: { clause: [...start.clause.literals], statedBy: start.clause.author.name } }), lines }
}

/** Sorting or explaining more implicates than these would block the peer, for output that is too long to read. */
const MOST_SORTED = 20_000
const MOST_DERIVED = 2_000

/** Puts an outcome's implicates, which come shortest first, in an order that does not depend on that of messages. */
export function arranged<Why>(implicates: readonly Implicate<Why>[]): Implicate<Why>[] {
  const all = implicates.map((implicate) => ({ ...implicate, literals: inOrder(implicate.literals) }))
  if (all.length > MOST_SORTED) return all
  return all
    .map((implicate) => ({ implicate, key: implicate.literals.join(' ') }))
    .sort((a, b) => a.implicate.literals.length - b.implicate.literals.length || compare(a.key, b.key))
    .map(({ implicate }) => implicate)
}

export function reportOn(outcome: Outcome<unknown>, explain: boolean): Implicates {
  const { missing, unsatisfiable, messages } = outcome
  const implicates = arranged(outcome.implicates)
  return {
    clauses: implicates.map(({ literals }) => literals),
    ...{ complete: missing.length === 0, missing, unsatisfiable, messages },
    ...(explain && { derivations: implicates.slice(0, MOST_DERIVED).map(derivationOf) }),
  }
}
