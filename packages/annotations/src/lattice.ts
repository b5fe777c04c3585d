/** The interface that confidence, time and trust share, and the lattice of confidences. */

/** A partial order of annotations. A derivation has the meet of its steps, and a triple the join of its derivations. */
export interface Lattice<T> {
  top: T
  bottom: T
  meet(a: T, b: T): T
  join(a: T, b: T): T
  isAtMost(a: T, b: T): boolean
}

export const CONFIDENCES: Lattice<number> = {
  top: 1,
  bottom: 0,
  meet: Math.min,
  join: Math.max,
  isAtMost: (a, b) => a <= b,
}
