/**
 * Derivations, as in Figure 5.1 of the thesis. A literal is resolved with a clause, and then so is each literal of the
 * resolvent.
 */
import { negate, type Literal, type PeerName } from './literal.js'
import { remainder, type Clause } from './theory.js'

export interface Resolution<Why> {
  clause: Clause<Why>
  /** The peer that resolved with the clause. */
  peer: PeerName
}

export interface Proof<Why> {
  literal: Literal
  /** Absent if the literal is left as it is: in the implicate, or for the history to refute. */
  by?: Resolution<Why>
  /** The proofs from the literals of the resolvent, except those that the trunk refutes. */
  premises: readonly Proof<Why>[]
  /** On an input literal: the refutation of each literal that its trunk makes false. */
  refutations?: ReadonlyMap<Literal, Proof<Why>>
}

export const leaf = <Why>(literal: Literal): Proof<Why> => ({ literal, premises: [] })

/** The steps from a proof's literal to its first leaf. */
export function depthOf(proof: Proof<unknown> | undefined): number {
  let depth = 0
  for (let step = proof; step !== undefined; step = step.premises.at(0)) depth++
  return depth
}

/** One literal of a derivation. Those one deeper that follow it are what its resolution leaves. */
export interface Line<Why> {
  depth: number
  literal: Literal
  /**
   * `kept`: it is in the implicate. `history`: its complement is on the way to it, so this case is impossible.
   * `repeated`: it is resolved as it was on an earlier line.
   */
  fate: 'resolved' | 'kept' | 'history' | 'repeated'
  by?: Resolution<Why>
}

/** A derivation shares its parts, and written out in full may be exponential. Past this, repeats are left out. */
const LINES_IN_FULL = 500

/** The derivation from each literal of a clause, depth first. */
export function linesOf<Why>(proofs: readonly Proof<Why>[]): Line<Why>[] {
  const lines: Line<Why>[] = []
  const written = new Set<Proof<Why>>()
  for (const root of proofs) {
    const path: Literal[] = []
    const onPath = new Map<Literal, number>()
    const stack = [{ proof: root, depth: 0 }]
    for (let next = stack.pop(); next !== undefined; next = stack.pop()) {
      const { proof, depth } = next
      const { literal, by, premises } = proof
      for (const left of path.splice(depth)) onPath.set(left, (onPath.get(left) ?? 0) - 1)

      if ((onPath.get(negate(literal)) ?? 0) > 0) lines.push({ depth, literal, fate: 'history' })
      else if (by === undefined) lines.push({ depth, literal, fate: 'kept' })
      else if (written.has(proof) && lines.length > LINES_IN_FULL) lines.push({ depth, literal, fate: 'repeated' })
      else {
        lines.push({ depth, literal, fate: 'resolved', by })
        written.add(proof)
        path.push(literal)
        onPath.set(literal, (onPath.get(literal) ?? 0) + 1)
        for (const each of remainder(by.clause, literal).reverse()) {
          const premise = premises.find((given) => given.literal === each) ?? root.refutations?.get(each)
          stack.push({ proof: premise ?? leaf(each), depth: depth + 1 })
        }
      }
    }
  }
  return lines
}
