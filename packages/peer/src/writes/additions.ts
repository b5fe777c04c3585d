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
    const axiomPredicates = new Set<number>()
    this.#added += quads.length / 4
    for (const [graph, counts] of tally(quads)) {
      for (const [predicate, count] of counts) {
        if (graph === clauses && predicate === clause) continue
        if (graph === views) this.#views += predicate === construct ? count : 0
        else if (graph !== NO_TERM) increment(this.#private, terms.key(graph), count)
        else if (annotating.has(predicate)) this.#annotations += count
        else if (axiomatic.has(predicate) || isMisspelt(terms.key(predicate))) axiomPredicates.add(predicate)
        else {
          this.#facts += count
          if (predicate === sameAs) this.#identityLinks += count
        }
      }
    }
    const keys = new Map<number, string>()
    const keyOf = (id: number): string => entry(keys, id, () => terms.key(id))
    for (const at of placesOf(quads, new Set([...axiomPredicates, clause]), characteristics)) {
      const [graph, subject, predicate, object] = quads.subarray(at, at + 4)
      const isCharacteristic = graph === NO_TERM && predicate === type && characteristics.has(object)
      if (isCharacteristic) this.#facts--
      if (graph === clauses && predicate === clause) this.#axioms.push([CLAUSES, CLAUSE, terms.key(object)])
      else if (isCharacteristic || (graph === NO_TERM && axiomPredicates.has(predicate)))
        this.#axioms.push([keyOf(subject), keyOf(predicate), keyOf(object)])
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

function increment<Key>(counts: Map<Key, number>, key: Key, by = 1): void {
  counts.set(key, (counts.get(key) ?? 0) + by)
}

/** How many quads there are, by graph and then by predicate. */
function tally(quads: Uint32Array): Map<number, Map<number, number>> {
  const graphs = new Map<number, Map<number, number>>()
  for (let at = 0; at < quads.length; at += 4) {
    let counts = graphs.get(quads[at])
    if (counts === undefined) graphs.set(quads[at], (counts = new Map<number, number>()))
    increment(counts, quads[at + 2])
  }
  return graphs
}

type Ids = ReadonlySet<number | undefined>

/** Where the quads start that have one of the predicates or one of the objects. */
function placesOf(quads: Uint32Array, predicates: Ids, objects: Ids): number[] {
  const places: number[] = []
  for (let at = 0; at < quads.length; at += 4)
    if (predicates.has(quads[at + 2]) || objects.has(quads[at + 3])) places.push(at)
  return places
}
