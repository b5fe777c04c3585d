/** Random propositional networks, after the experiments of Adjiman and others (JAIR 25, 2006). */
import { times, type SeededRandom } from './seeded-random.js'
import type { Edge } from './topology.js'

export interface TheoryShape {
  peers: number
  /** At each peer. Its own clauses have two literals. */
  variables: number
  clauses: number
  /** On each link, and the share of them that have three literals. */
  mappings: number
  ternary: number
}

/** Variable 7 of peer 3 is `p3:v7`. */
export const variableName = (peer: number, variable: number): string => `p${peer}:v${variable}`

/**
 * The clauses that each peer states. Every one is true under a hidden assignment, since with more two-literal clauses
 * than variables a random network is almost surely unsatisfiable, and then has no proper implicates at all.
 */
export function theoriesOf(shape: TheoryShape, edges: readonly Edge[], dice: SeededRandom): string[][][] {
  const truth = times(shape.peers, () => times(shape.variables, () => dice.chance(0.5)))
  const clause = (owners: number[]): string[] => {
    for (;;) {
      const drawn = owners.map((peer) => ({ peer, variable: dice.below(shape.variables), positive: dice.chance(0.5) }))
      const names = drawn.map(({ peer, variable }) => variableName(peer, variable))
      const holds = drawn.some(({ peer, variable, positive }) => truth[peer][variable] === positive)
      if (holds && new Set(names).size === names.length)
        return names.map((name, at) => (drawn[at].positive ? name : `-${name}`))
    }
  }
  const theories = times(shape.peers, (peer) => times(shape.clauses, () => clause([peer, peer])))
  for (const edge of edges) {
    times(shape.mappings, () =>
      theories[dice.pick(edge)].push(clause([...edge, ...(dice.chance(shape.ternary) ? [dice.pick(edge)] : [])])),
    )
  }
  return theories
}

export function randomInput({ peers, variables }: TheoryShape, dice: SeededRandom): { peer: number; literal: string } {
  const peer = dice.below(peers)
  return { peer, literal: (dice.chance(0.5) ? '-' : '') + variableName(peer, dice.below(variables)) }
}
