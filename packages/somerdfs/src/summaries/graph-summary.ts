/**
 * The summary of a peer's whole shared graph: the prefixes of its subjects and objects, the classes and properties in
 * which it has triples, and the terms on which it has axioms. Like any summary, it may cover more and never less.
 */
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

/** What a filter files a term under. Peers exchange filters, so these may not change. */
const [CLASS, PROPERTY, DOWNWARDS, UPWARDS] = ['c', 'p', '-', '+']

export class GraphSummary {
  constructor(
    readonly ends: FactSummary,
    readonly terms: BloomFilter,
    readonly axioms: BloomFilter,
  ) {}

  mayHaveClass(term: TermKey): boolean {
    return this.terms.mayHave(CLASS + term)
  }

  mayHaveProperty(term: TermKey): boolean {
    return this.terms.mayHave(PROPERTY + term)
  }

  mayHaveFactsFor(literal: Literal): boolean {
    const { term, role } = decode(literal)
    return role !== '' && concernsFacts(literal) && this.terms.mayHave((isOfProperty(role) ? PROPERTY : CLASS) + term)
  }

  /** Whether the literal may resolve with a clause of one of the peer's own axioms, in either encoding. */
  mayHaveAxiomsFor(literal: Literal): boolean {
    return this.axioms.mayHave((isNegative(literal) ? DOWNWARDS : UPWARDS) + decode(literal).term)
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
