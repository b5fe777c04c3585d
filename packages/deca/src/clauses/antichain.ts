/** A set of clauses that is kept minimal by forward and backward subsumption. */
import { RowIndex } from '../../../common/src/index.js'
import { isSubset, type Codes } from './codes.js'

export interface Member {
  readonly codes: Codes
  readonly signature: number
  /** Set once a shorter clause has taken its place. */
  subsumed: boolean
}

const edge = new Uint32Array(2)

/** Clauses of which none subsumes another. */
export class Antichain<T extends Member> {
  /**
   * A trie of every clause ever added, as edges (node, code). Edge n leads to node n + 1, and the root is 0.
   * A subsumed clause may stay in it, since whatever that subsumes, its subsumer does.
   */
  readonly #edges = new RowIndex(2)
  readonly #ends = new Set<number>()
  readonly #byLength: T[][] = []

  /** Whether a member is a subset of `codes`. */
  subsumes(codes: Codes): boolean {
    return this.#ends.size > 0 && this.#hasSubset(0, codes, 0)
  }

  /** Adds a clause that no member subsumes, and removes those that it does. */
  add(member: T): void {
    const { codes, signature } = member
    for (let length = codes.length + 1; length < this.#byLength.length; length++) {
      const longer = this.#byLength[length]
      let kept = 0
      for (const other of longer) {
        if ((signature & ~other.signature) === 0 && isSubset(codes, other.codes)) other.subsumed = true
        else longer[kept++] = other
      }
      longer.length = kept
    }
    while (this.#byLength.length <= codes.length) this.#byLength.push([])
    this.#byLength[codes.length].push(member)

    let node = 0
    for (const code of codes) {
      edge[0] = node
      edge[1] = code
      node = this.#edges.add(edge) + 1
    }
    this.#ends.add(node)
  }

  /** Shortest first. */
  members(): T[] {
    return this.#byLength.flat()
  }

  #hasSubset(node: number, codes: Codes, from: number): boolean {
    if (this.#ends.has(node)) return true
    for (let at = from; at < codes.length; at++) {
      edge[0] = node
      edge[1] = codes[at]
      const child = this.#edges.find(edge) + 1
      if (child > 0 && this.#hasSubset(child, codes, at + 1)) return true
    }
    return false
  }
}
