/** Propositional logic by truth tables, to check the reasoner against. A clause is a list such as ['-p0:a', 'p1:b']. */
import { expect } from 'vitest'
import { times } from './random.js'

export const not = (literal) => (literal.startsWith('-') ? literal.slice(1) : `-${literal}`)
export const variableOf = (literal) => literal.replace(/^-/, '')
export const spelt = (clauses) => clauses.map((clause) => clause.toSorted().join(' ')).sort()

export class TruthTable {
  constructor(variables) {
    this.variables = variables
    const rows = 2 ** variables.length
    this.all = (1n << BigInt(rows)) - 1n
    // Bit r of a literal's column says whether it is true in row r.
    const column = (at) => BigInt(`0b${times(rows, (row) => (row >> at) & 1).join('')}`)
    this.columns = new Map(
      variables.flatMap((name, at) => [
        [name, column(at)],
        [not(name), this.all ^ column(at)],
      ]),
    )
  }

  rowsOf = (clause) => clause.reduce((rows, literal) => rows | this.columns.get(literal), 0n)
  models = (clauses) => clauses.reduce((rows, clause) => rows & this.rowsOf(clause), this.all)
  implies = (models, clause) => (models & this.rowsOf(clause)) === models

  primeImplicates(models) {
    const primes = []
    const extend = (clause, rows, from) => {
      if ((models & rows) === models) {
        if (clause.every((_, at) => !this.implies(models, clause.toSpliced(at, 1)))) primes.push(clause)
        return
      }
      for (let at = from; at < this.variables.length; at++) {
        for (const literal of [this.variables[at], not(this.variables[at])]) {
          extend([...clause, literal], rows | this.columns.get(literal), at + 1)
        }
      }
    }
    extend([], 0n, 0)
    return primes
  }
}

/** Peers p0, p1… that state clauses of one to four literals, mostly in their own variables and the next peer's. */
export function randomTheories(dice, peers, variables, name = (peer, at) => `p${peer}:v${at}`) {
  const literal = (peer) => (dice.chance(0.5) ? '-' : '') + name(peer, dice.below(variables))
  const clause = (peer) => {
    const owner = () => (dice.chance(0.5) ? peer : dice.chance(0.8) ? (peer + 1) % peers : dice.below(peers))
    return [
      ...new Set(times(dice.pick([2, 2, 2, 2, 2, 3, 3, 3, 3, 3, 4, dice.chance(0.3) ? 1 : 2]), () => literal(owner()))),
    ]
  }
  const size = 1 + dice.below(5)
  return {
    theories: times(peers, (peer) => times(size, () => clause(peer))),
    variables: times(peers, (peer) => times(variables, (at) => name(peer, at))).flat(),
    literal,
  }
}

/** Checks each resolution of a derivation from `input`, and that it keeps only literals of `implicate`. */
export function expectDerivation({ lines }, input, implicate, clauses) {
  const below = (at, depth) => {
    const end = lines.findIndex((line, index) => index > at && line.depth < depth)
    const children = lines.slice(at + 1, end < 0 ? undefined : end).filter((line) => line.depth === depth)
    return children.map(({ literal }) => literal).sort()
  }
  expect(below(-1, 0)).toEqual(input.toSorted())
  const path = []
  for (const [at, { depth, literal, fate, clause }] of lines.entries()) {
    path.length = depth
    if (fate === 'kept') expect(implicate).toContain(literal)
    else if (fate === 'history') expect(path).toContain(not(literal))
    else {
      expect(spelt(clauses)).toContain(spelt([clause])[0])
      expect([...below(at, depth + 1), not(literal)].sort()).toEqual(clause.toSorted())
    }
    path.push(literal)
  }
}
