/** The options and reports of the ontology services. The library, the HTTP routes and `--json` share these types. */
import type { Cancellable, Missing, PrefixTable } from '../../common/src/index.js'
import type { Implicates, SearchOptions } from '../../deca/src/index.js'

export interface ConsequenceOptions extends SearchOptions {
  /** Only implicates in these variables, terms or namespaces. */
  target?: readonly string[]
  /** Takes each implicate as it is found. None is subsumed by an earlier one, but it may be by a later. */
  onImplicate?: (clause: string[]) => void
}

/** A witness in words. */
export interface Witness {
  /** What follows "the network", such as "makes your p:Painter a subclass of your p:Sculptor". */
  text: string
  /** The axioms and mappings that cause it. */
  through: { text: string; statedBy: string }[]
}

export interface Witnesses extends Implicates {
  /**
   * With `explain`: the first 10,000 clauses in words, those with the fewest causes first. A statement about classes
   * stands for two clauses, one for domains and one for ranges.
   */
  statements?: Witness[]
}

/** A triple or a pattern: its terms in N-Triples syntax, and all of it with prefixed names. */
export interface Statement {
  terms: [string, string, string]
  text: string
}

export interface CheckOptions extends Cancellable {
  /** In seconds. 60 by default. */
  timeout?: number
  /** Takes what owl:sameAs links as one thing. */
  sameAs?: boolean
}

export interface ModuleOptions extends CheckOptions {
  /** Adds every instance of the terms. */
  data?: boolean
  /** `consistency`, `queries`, or both. */
  robust?: readonly string[]
}

/** A fact or an axiom, and the peer that stated it. `weakest` marks the least confident step of a derivation. */
export type Cited = Statement & { statedBy: string; annotation?: string; confidence?: number; weakest?: boolean }

export interface Contradiction {
  kind: string
  thing: string
  text: string
  facts: Cited[]
  axioms: Cited[]
  peers: string[]
}

/** Its terms are in N-Triples syntax. */
export interface CheckReport {
  /** Null if no contradiction was found, but the check is not complete. */
  consistent: boolean | null
  contradictions: Contradiction[]
  /**
   * The contradictions, unlisted ones too, grouped by the constraint that they break and the mappings that lead to it.
   */
  causes: { count: number; mappings: Cited[]; example: Contradiction }[]
  /**
   * Classes and properties that can have no instance. `mappings` are among the `axioms`, and none can be left out.
   * One that is so because another is names that `root`. Roots come first, and say how many lie `under` them.
   */
  unsatisfiable: { term: string; text: string; mappings: Cited[]; axioms: Cited[]; root?: string; under?: number }[]
  /**
   * Terms that mappings name, and that are in none of their owner's shared triples. Without an owner, it is "the
   * network".
   */
  unknownTerms: { term: string; owner: string; text: string; suggestions: string[]; mappings: Cited[] }[]
  /** How many more of each were found than are listed. */
  unlisted: { contradictions: number; unsatisfiable: number; unknownTerms: number }
  /** This peer's own, by kind. */
  unusedAxioms: { kind: string; count: number; axioms: string[] }[]
  complete: boolean
  missing: Missing[]
}

export interface Term {
  iri: string
  /** As a query here may write it. */
  name: string
  labels: string[]
  /** How many this peer states in it. Absent for a neighbour's. */
  facts?: number
}

export interface Vocabulary {
  peer: string
  /** Those that queries at this peer need not declare. */
  prefixes: PrefixTable
  classes: Term[]
  properties: Term[]
}

export interface Example {
  title: string
  query: string
}

export interface LinkMappings {
  name: string
  id: string
  /** `removal` is the update that withdraws one of our own, if it is a plain triple. */
  mappings: (Cited & { removal?: string })[]
}

export interface Suggestion {
  sort: 'class' | 'property'
  ours: Term
  theirs: Term
  /** What ours is to theirs. */
  relation: 'equivalent' | 'broader' | 'narrower'
  /** From 0 to 1. It orders the suggestions, and is no probability. */
  score: number
  reason: string
}

/** What would newly follow from some axioms. Where they are cited, they are stated by "proposed". */
export interface Proposal extends Pick<CheckReport, 'contradictions' | 'unsatisfiable' | 'complete' | 'missing'> {
  witnesses: Witness[]
}
