/**
 * What the engine needs of a graph whose triples lie at several peers, to have parts of a query run there.
 *
 * A *star* is a part of a query whose rows are each about one thing, its *centre*, and follow from the triples of that
 * thing. If only one peer describes the thing, that peer can find those rows alone.
 */
import type { IdSet } from '../../../common/src/index.js'
import type { Expression, Node, Pattern, Variable } from '../algebra/operations.js'
import type { Batches } from './batch.js'

export interface FilteredPattern {
  pattern: Pattern
  /** Those that read only this pattern. */
  filters: Expression<never>[]
}

export interface StarPattern extends FilteredPattern {
  /** Whether every row of the star matches it. */
  isRequired: boolean
  /** For a required pattern: the only objects that are of use, if they are known. */
  objects?: IdSet
  /** Whether those come from a hint, and so are not in the star's own text. */
  isHinted?: boolean
}

export interface Star {
  centre: Node
  /** The only values of the centre that are of use, if they are known. */
  things?: IdSet
  /** Whether it binds a variable to the result of a function. */
  computes: boolean
  /** In the order in which the operation has them. */
  patterns: StarPattern[]
}

/** A star, perhaps under a partial aggregate, a DISTINCT or a top-k, as it is sent. */
export interface Subplan {
  /** As `writeOperation` gives it. */
  operation: string
  centre: Node
  /** The columns that are wanted. */
  variables: readonly Variable[]
  /** If the reader may stop early: about how many rows to begin with. */
  first?: number
}

/** Some of a star's things. No thing is in two shares. */
export interface ShareIn<Graph> {
  only?: IdSet
  except?: IdSet
  /** Has the peer that holds them find their rows. It throws `Declined`, before any row, if the peer will not. */
  send?: (subplan: Subplan) => Batches
  /** A graph in which this peer can find the same rows. It has the triples of no other share's things, beside `except`. */
  graph: () => Promise<Graph>
}

/** A peer does not run a subplan: it has a release that cannot, its summary has grown since, or it is at a limit. */
export class Declined extends Error {}

export interface DistributionOf<Graph> {
  /**
   * Finds who holds the triples of some patterns that have been estimated.
   * @param withClasses Whether it is worth a request to every peer to do so for a pattern whose class is a variable.
   */
  locate(patterns: readonly FilteredPattern[], withClasses: boolean): Promise<void>
  /** How many facts a pattern has. Undefined unless it was located, and each peer can match it by its own facts. */
  sizeOf(pattern: FilteredPattern): number | undefined
  /** Whether no other peer has a triple of `next` about any object that a peer has for `link`. */
  isColocated(link: FilteredPattern, next: FilteredPattern): boolean
  /** The names of the peers that hold a star. Undefined if no other peer does, or if too much of it is shared. */
  holdersOf(star: Star): string[] | undefined
  /** Undefined if one of its patterns cannot be located. */
  divide(star: Star): Promise<ShareIn<Graph>[] | undefined>
}
