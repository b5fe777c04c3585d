import { PROPERTIES, SR } from '../../../annotations/src/index.js'
import {
  AXIOM_PREDICATES,
  CHARACTERISTICS,
  CLAUSE,
  CLAUSES,
  entry,
  NO_TERM,
  REIFIES,
  SAME_AS,
  TYPE,
  VIEW,
  writeTerm,
} from '../../../common/src/index.js'
import { distinctMappings, type Directory } from '../../../federation/src/index.js'
import { isMisspelt, levelOf, OWL_PREDICATES, termsOf, unusedIn, type Axiom } from '../../../somerdfs/src/index.js'
import type { TermTable, View } from '../../../store/src/index.js'
import type { Additions } from '../types/index.js'

/** Sorts the quads that a write adds into facts, axioms, mappings and annotations. */
export class AdditionCounter {
  #added = 0
  #facts = 0
  #annotations = 0
  #views = 0
  #identityLinks = 0
  readonly #axioms: Axiom[] = []
  readonly #declared = new Set<Axiom>()
  readonly #private = new Map<string, number>()

  constructor(readonly directory: Directory) {}

  /**
   * Takes rows of (graph, subject, predicate, object). A mapping file's axioms are mappings, whoever owns their terms.
   */
  count(quads: Uint32Array, terms: TermTable, ofMappings = false): void {
    const before = this.#axioms.length
    const idsOf = (keys: readonly string[]): Set<number | undefined> => new Set(keys.map((key) => terms.lookup(key)))
    const [axiomatic, annotating] = [
      idsOf([...AXIOM_PREDICATES, ...OWL_PREDICATES]),
      idsOf([REIFIES, ...PROPERTIES.map((name) => SR + name)]),
    ]
    const characteristics = idsOf(CHARACTERISTICS)
    const [clauses, clause, type, sameAs] = [CLAUSES, CLAUSE, TYPE, SAME_AS].map((key) => terms.lookup(key))
    const [views, construct] = [VIEW.graph, VIEW.construct].map((key) => terms.lookup(key))
    const known = new Map<number, boolean>()
    const isAxiomatic = (predicate: number): boolean =>
      known.get(predicate) ??
      entry(known, predicate, () => axiomatic.has(predicate) || isMisspelt(terms.key(predicate)))
    const keys = new Map<number, string>()
    const keyOf = (id: number): string => entry(keys, id, () => terms.key(id))
    this.#added += quads.length / 4
    for (let at = 0; at < quads.length; at += 4) {
      const predicate = quads[at + 2]
      if (quads[at] === clauses && predicate === clause) this.#axioms.push([CLAUSES, CLAUSE, terms.key(quads[at + 3])])
      else if (quads[at] === views) this.#views += Number(predicate === construct)
      else if (quads[at] !== NO_TERM) increment(this.#private, terms.key(quads[at]))
      else if (annotating.has(predicate)) this.#annotations++
      else if (isAxiomatic(predicate) || (predicate === type && characteristics.has(quads[at + 3])))
        this.#axioms.push([keyOf(quads[at + 1]), keyOf(predicate), keyOf(quads[at + 3])])
      else {
        this.#facts++
        if (predicate === sameAs) this.#identityLinks++
      }
    }
    if (ofMappings) for (const axiom of this.#axioms.slice(before)) this.#declared.add(axiom)
  }

  /** @param view The store after the write. */
  report(view: View): Additions {
    const all = this.#axioms.length > 0 ? unusedIn(view) : []
    const subjects = new Set(all.map(({ triple }) => triple[0]))
    const added = new Set(this.#axioms.filter(([subject]) => subjects.has(subject)).map(String))
    const unused = new Map<string, number>()
    for (const { kind, triple } of all) if (added.has(String(triple))) increment(unused, kind)
    const axioms = distinctMappings(this.#axioms)
    const byPeer = new Map<string, number>()
    let [mappings, clauses] = [0, 0]
    const isMapping = axioms.length > 0 ? this.directory.mappingTest() : undefined
    for (const axiom of axioms) {
      const others = new Set(termsOf(axiom).flatMap((term) => this.directory.ownerOf(term)?.name ?? []))
      for (const peer of others) increment(byPeer, peer)
      if (others.size > 0 || this.#declared.has(axiom) || isMapping?.(axiom)) mappings++
      else if (levelOf(axiom) === 'clauses') clauses++
    }
    return {
      added: this.#added,
      facts: this.#facts,
      axioms: axioms.length - mappings - clauses,
      mappings,
      clauses,
      views: this.#views,
      annotations: this.#annotations,
      mappingsWith: Array.from(byPeer, ([peer, count]) => ({ peer, mappings: count })),
      privateGraphs: Array.from(this.#private, ([graph, triples]) => ({ graph: writeTerm(graph, String), triples })),
      unusedAxioms: Array.from(unused, ([kind, count]) => ({ kind, count })),
      identityLinks: this.#identityLinks,
    }
  }
}

function increment(counts: Map<string, number>, key: string): void {
  counts.set(key, (counts.get(key) ?? 0) + 1)
}
