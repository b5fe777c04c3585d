/**
 * DECA as the thesis gives it (section 5.1.1.2), to measure ours against. A solicited peer derives its local
 * implicates, puts each remote literal of them to its owner with the history, and recombines. Nothing is remembered
 * from one solicitation to the next, so there is a request for each literal and path.
 *
 * It is counted generously: all the implicates of a solicitation come back in one reply, a literal is put only once
 * however many local implicates hold it, and subsumed implicates are dropped at each peer.
 */
import { entry, Pace } from '../../../packages/common/src/index.js'
import type { Deliver } from '../../../packages/deca/src/library.js'

type Clause = readonly string[]

const not = (literal: string): string => (literal.startsWith('-') ? literal.slice(1) : `-${literal}`)
const ownerOf = (literal: string): string => literal.slice(Number(literal.startsWith('-')), literal.indexOf(':'))

export class PlainDeca {
  /** By literal: the clauses that its owner resolves it with, its mappings included. */
  readonly #against = new Map<string, Clause[]>()

  constructor(
    clauses: readonly Clause[],
    readonly deliver: Deliver,
  ) {
    for (const clause of clauses)
      for (const literal of clause) entry(this.#against, not(literal), () => []).push(clause)
  }

  /** Rejects once `signal` aborts. `found` is called when the first peer has an implicate beyond the input. */
  consequences(input: string, signal: AbortSignal, found: () => void): Promise<Clause[]> {
    const pace = new Pace(signal)
    const solicit = async (literal: string, history: readonly string[]): Promise<Clause[]> => {
      if (history.includes(not(literal))) return [[]]
      if (history.includes(literal)) return []
      const peer = ownerOf(literal)
      const local = await this.#locally(literal, history, pace)
      if (history.length === 0 && local.length > 1) found()
      const remote = new Set(local.flat().filter((each) => ownerOf(each) !== peer))
      const replies = new Map(
        await Promise.all(
          Array.from(remote, async (each) => {
            const reply = await this.deliver(peer, ownerOf(each), () => solicit(each, [...history, literal]))
            return [each, reply] as const
          }),
        ),
      )
      const implicates: Clause[][] = []
      for (const clause of local)
        implicates.push(
          await disjunctions(
            clause.map((each) => replies.get(each) ?? [[each]]),
            pace,
          ),
        )
      return minimal(implicates.flat(), pace)
    }
    return solicit(input, [])
  }

  /** Linear resolution on the peer's own variables, in which the ancestors and the history refute their complements. */
  async #locally(
    literal: string,
    ancestors: readonly string[],
    pace: Pace,
    peer = ownerOf(literal),
  ): Promise<Clause[]> {
    if (ancestors.includes(not(literal))) return [[]]
    if (ancestors.includes(literal)) return []
    const implicates: Clause[][] = [[[literal]]]
    for (const clause of ownerOf(literal) === peer ? (this.#against.get(literal) ?? []) : []) {
      const cases: Clause[][] = []
      for (const each of clause)
        if (each !== not(literal)) cases.push(await this.#locally(each, [...ancestors, literal], pace, peer))
      implicates.push(await disjunctions(cases, pace))
    }
    return minimal(implicates.flat(), pace)
  }
}

/** Every way to take one clause from each list, but for tautologies. */
async function disjunctions(cases: readonly Clause[][], pace: Pace): Promise<Clause[]> {
  let partial: Clause[] = [[]]
  for (const choices of cases) {
    const longer: Clause[] = []
    for (const left of partial) {
      await pace.breathe()
      for (const right of choices) {
        if (!right.some((literal) => left.includes(not(literal)))) longer.push([...new Set([...left, ...right])])
      }
    }
    partial = await minimal(longer, pace)
  }
  return partial
}

async function minimal(clauses: Clause[], pace: Pace): Promise<Clause[]> {
  const kept: Clause[] = []
  const byFirst = new Map<string, Clause[]>()
  for (const [at, clause] of clauses.sort((a, b) => a.length - b.length).entries()) {
    if (clause.length === 0) return [clause]
    if (at % 64 === 0) await pace.breathe()
    const subsumes = (other: Clause): boolean => other.every((literal) => clause.includes(literal))
    if (clause.some((literal) => byFirst.get(literal)?.some(subsumes))) continue
    kept.push(clause)
    entry(byFirst, clause[0], () => []).push(clause)
  }
  return kept
}
