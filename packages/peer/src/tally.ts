import { Abbreviator, AXIOM_PREDICATES, NO_TERM, writeTerm, type PrefixTable } from '../../common/src/index.js'
import { isUnused, type Axiom } from '../../somerdfs/src/index.js'
import type { TermTable } from '../../store/src/index.js'
import type { Directory } from './directory.js'
import type { Additions } from './types.js'

/** Sorts the quads that a write adds into facts, axioms and mappings. */
export class Tally {
  #facts = 0
  #axioms = 0
  #mappings = 0
  readonly #byPeer = new Map<string, number>()
  readonly #private = new Map<string, number>()
  readonly #unused: Axiom[] = []

  constructor(readonly directory: Directory) {}

  /** @param quads Rows of (graph, subject, predicate, object). */
  count(quads: Uint32Array, terms: TermTable): void {
    const axiomPredicates = new Set<number | undefined>(AXIOM_PREDICATES.map((predicate) => terms.lookup(predicate)))
    for (let at = 0; at < quads.length; at += 4) {
      if (quads[at] !== NO_TERM) increment(this.#private, terms.key(quads[at]))
      else if (!axiomPredicates.has(quads[at + 2])) this.#facts++
      else this.#countAxiom([terms.key(quads[at + 1]), terms.key(quads[at + 2]), terms.key(quads[at + 3])])
    }
  }

  report(prefixes: PrefixTable): Additions {
    const abbreviator = new Abbreviator(prefixes)
    const hidden = [...this.#private.values()].reduce((total, count) => total + count, 0)
    return {
      added: this.#facts + this.#axioms + this.#mappings + hidden,
      facts: this.#facts,
      axioms: this.#axioms,
      mappings: this.#mappings,
      mappingsWith: Array.from(this.#byPeer, ([peer, mappings]) => ({ peer, mappings })),
      privateGraphs: Array.from(this.#private, ([graph, triples]) => ({ graph: writeTerm(graph, String), triples })),
      unusedAxioms: this.#unused.map((axiom) => abbreviator.triple(axiom)),
    }
  }

  #countAxiom(axiom: Axiom): void {
    if (isUnused(axiom)) this.#unused.push(axiom)
    const others = new Set([axiom[0], axiom[2]].flatMap((term) => this.directory.ownerOf(term)?.name ?? []))
    for (const peer of others) increment(this.#byPeer, peer)
    if (others.size > 0) this.#mappings++
    else this.#axioms++
  }
}

function increment(counts: Map<string, number>, key: string): void {
  counts.set(key, (counts.get(key) ?? 0) + 1)
}
