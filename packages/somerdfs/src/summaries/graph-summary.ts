/**
 * The summary of a peer's whole shared graph: the prefixes of its subjects and objects, the classes and properties in
 * which it has triples, the days on which those hold, and the terms on which it has axioms. Like any summary, it may
 * cover more and never less.
 */
import type { Cut } from '../../../annotations/src/index.js'
import {
  BloomFilter,
  EQUIVALENT_CLASS,
  EQUIVALENT_PROPERTY,
  type FactSummary,
  type TermKey,
} from '../../../common/src/index.js'
import { isNegative, type Literal } from '../../../deca/src/index.js'
import { concernsFacts, decode, isOfProperty, levelOf, termsOf } from '../encoding/encoding.js'
import type { Schema } from '../schema/schema.js'

/** What a term is filed under. Peers exchange summaries, so these may not change. */
export const [CLASS, PROPERTY] = ['c', 'p']
const [DOWNWARDS, UPWARDS] = ['-', '+']

/** A first and a last day. */
export type Period = readonly [from: number, until: number]

export class GraphSummary {
  /** @param periods For some terms, a period outside which none of their triples holds. */
  constructor(
    readonly ends: FactSummary,
    readonly terms: BloomFilter,
    readonly axioms: BloomFilter,
    readonly periods: ReadonlyMap<string, Period>,
  ) {}

  mayHaveClass(term: TermKey, cut: Cut | undefined): boolean {
    return this.#mayHave(CLASS + term, cut)
  }

  mayHaveProperty(term: TermKey, cut: Cut | undefined): boolean {
    return this.#mayHave(PROPERTY + term, cut)
  }

  mayHaveFactsFor(literal: Literal, cut: Cut | undefined): boolean {
    const { term, role } = decode(literal)
    return role !== '' && concernsFacts(literal) && this.#mayHave((isOfProperty(role) ? PROPERTY : CLASS) + term, cut)
  }

  /** Whether the literal may resolve with a clause of one of the peer's own axioms, in either encoding. */
  mayHaveAxiomsFor(literal: Literal): boolean {
    return this.axioms.mayHave((isNegative(literal) ? DOWNWARDS : UPWARDS) + decode(literal).term)
  }

  #mayHave(name: string, cut: Cut | undefined): boolean {
    const [held, wanted] = [this.periods.get(name), cut?.period]
    return !(held && wanted && (held[0] > wanted[1] || held[1] < wanted[0])) && this.terms.mayHave(name)
  }
}

export function termFilterOf({ classes, properties }: Schema): BloomFilter {
  const filter = BloomFilter.withRoomFor(classes.size + properties.size)
  for (const term of classes.keys()) filter.add(CLASS + term)
  for (const term of properties.keys()) filter.add(PROPERTY + term)
  return filter
}

export function axiomFilterOf(schema: Schema): BloomFilter {
  const filter = BloomFilter.withRoomFor(2 * schema.size)
  for (const axiom of schema.axioms()) {
    const [subject, predicate, object] = axiom
    const isRdfs = levelOf(axiom) === 'rdfs'
    // An inclusion leads up from its subject and down from its object. Any other axiom is taken to lead both ways.
    if (isRdfs && predicate !== EQUIVALENT_CLASS && predicate !== EQUIVALENT_PROPERTY) {
      filter.add(UPWARDS + subject)
      filter.add(DOWNWARDS + object)
    } else
      for (const term of isRdfs ? [subject, object] : termsOf(axiom))
        for (const way of [UPWARDS, DOWNWARDS]) filter.add(way + term)
  }
  return filter
}
