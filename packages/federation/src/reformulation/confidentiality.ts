/**
 * Keeps what a query has from graphs that are shared with this peer from reaching any other peer.
 *
 * A query becomes confidential as soon as such a graph may have a part in it. From then on it sends no literal, and reads
 * outlines instead. It sends no subplan. And its scans name only the query's own constants, and the classes and
 * properties in which some peer has said that it has facts.
 */
import { SR } from '../../../annotations/src/index.js'
import type { Missing, TermKey } from '../../../common/src/index.js'
import { decode, isBuiltIn, isGrantHolder, type Search } from '../../../somerdfs/src/index.js'
import type { Grant } from '../outlines/grants.js'

export class Confidentiality {
  isOn = false
  readonly #nameable: Set<TermKey>
  readonly #noted = new WeakSet<Search>()

  constructor(
    readonly grants: readonly Grant[],
    constants: Iterable<TermKey>,
  ) {
    this.#nameable = new Set(constants)
  }

  readonly mayName = (term: TermKey): boolean => this.#nameable.has(term) || isBuiltIn(term) || term.startsWith(SR)

  /** Cases are explored at other peers, which must not see a shared graph's axioms. */
  gapsInCases(): Missing[] {
    return this.grants
      .filter(({ outline }) => outline.schema.size > 0)
      .map(({ from }) => ({
        kind: 'limit',
        name: 'shared-axioms',
        reason: `reasoning by cases cannot use the axioms in a graph that ${from.name} shares with this peer: use another entailment than clu`,
      }))
  }

  noteSearch(search: Search): void {
    if (this.#noted.has(search)) return
    this.#noted.add(search)
    for (const literal of search.consequences.literals()) {
      if (search.consequences.holders(literal).some(({ peer }) => !isGrantHolder(peer)))
        this.#nameable.add(decode(literal).term)
    }
  }
}
