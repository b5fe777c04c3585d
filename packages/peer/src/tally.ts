import {
  Abbreviator,
  AXIOM_PREDICATES,
  CLASS_OPERATORS,
  CLAUSE,
  CLAUSES,
  CONFIDENCE,
  EQUIVALENT_CLASS,
  EQUIVALENT_PROPERTY,
  NO_TERM,
  REIFIES,
  SUB_CLASS_OF,
  SUB_PROPERTY_OF,
  writeTerm,
  type PrefixTable,
} from '../../common/src/index.js'
import { isUnused, levelOf, termsOf, type Axiom } from '../../somerdfs/src/index.js'
import type { TermTable } from '../../store/src/index.js'
import type { Directory } from './directory.js'
import type { Additions } from './types.js'

const TWINS = new Map([
  [SUB_PROPERTY_OF, SUB_CLASS_OF],
  [EQUIVALENT_PROPERTY, EQUIVALENT_CLASS],
])

/** One line of a mapping file may be stored as a class axiom and as its twin for properties. People count it once. */
export function withoutTwins(axioms: readonly Axiom[]): Axiom[] {
  const name = ([subject, predicate, object]: Axiom): string =>
    `${subject} ${TWINS.get(predicate) ?? predicate} ${object}`
  return [...new Map(axioms.map((axiom) => [name(axiom), axiom])).values()]
}

/** Sorts the quads that a write adds into facts, axioms, mappings and annotations. */
export class Tally {
  #added = 0
  #facts = 0
  #annotations = 0
  readonly #axioms: Axiom[] = []
  readonly #declared = new Set<Axiom>()
  readonly #private = new Map<string, number>()

  constructor(readonly directory: Directory) {}

  /** Takes rows of (graph, subject, predicate, object). A mapping file's axioms are mappings, whoever owns their terms. */
  count(quads: Uint32Array, terms: TermTable, ofMappings = false): void {
    const before = this.#axioms.length
    const idsOf = (keys: readonly string[]): Set<number | undefined> => new Set(keys.map((key) => terms.lookup(key)))
    const [axiomatic, annotating] = [idsOf([...AXIOM_PREDICATES, ...CLASS_OPERATORS]), idsOf([REIFIES, CONFIDENCE])]
    const [clauses, clause] = [CLAUSES, CLAUSE].map((key) => terms.lookup(key))
    this.#added += quads.length / 4
    for (let at = 0; at < quads.length; at += 4) {
      const predicate = quads[at + 2]
      if (quads[at] === clauses && predicate === clause) this.#axioms.push([CLAUSES, CLAUSE, terms.key(quads[at + 3])])
      else if (quads[at] !== NO_TERM) increment(this.#private, terms.key(quads[at]))
      else if (annotating.has(predicate)) this.#annotations++
      else if (!axiomatic.has(predicate)) this.#facts++
      else this.#axioms.push([terms.key(quads[at + 1]), terms.key(predicate), terms.key(quads[at + 3])])
    }
    if (ofMappings) for (const axiom of this.#axioms.slice(before)) this.#declared.add(axiom)
  }

  report(prefixes: PrefixTable): Additions {
    const abbreviator = new Abbreviator(prefixes)
    const axioms = withoutTwins(this.#axioms)
    const byPeer = new Map<string, number>()
    let [mappings, clauses] = [0, 0]
    for (const axiom of axioms) {
      const others = new Set(termsOf(axiom).flatMap((term) => this.directory.ownerOf(term)?.name ?? []))
      for (const peer of others) increment(byPeer, peer)
      if (others.size > 0 || this.#declared.has(axiom)) mappings++
      else if (levelOf(axiom) === 'clauses') clauses++
    }
    return {
      added: this.#added,
      facts: this.#facts,
      axioms: axioms.length - mappings - clauses,
      mappings,
      clauses,
      annotations: this.#annotations,
      mappingsWith: Array.from(byPeer, ([peer, count]) => ({ peer, mappings: count })),
      privateGraphs: Array.from(this.#private, ([graph, triples]) => ({ graph: writeTerm(graph, String), triples })),
      unusedAxioms: this.#axioms.filter(isUnused).map((axiom) => abbreviator.triple(axiom)),
    }
  }
}

function increment(counts: Map<string, number>, key: string): void {
  counts.set(key, (counts.get(key) ?? 0) + 1)
}
