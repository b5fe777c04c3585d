/** What a peer reports of its surroundings, for the web page and the routes behind it. */
import type { Missing, PrefixTable } from '../../common/src/index.js'
import type { Cancellable, CheckReport, Cited, Witness } from './types.js'

export interface NetworkMap {
  self: string
  /** `triples` are the shared ones of a peer that is up. */
  peers: { id: string; name: string; namespaces: string[]; up: boolean; triples?: number }[]
  links: { from: string; to: string; up: boolean; mappings: number }[]
  /** The peers that are down, and behind which there are others. */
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

export interface ViewReport {
  name: string
  query: string
  shared: boolean
  /** One that is not shared is never stored: it is unfolded into the queries that use it. */
  kept: 'unfolded' | 'incremental' | 'recomputed'
  /** Of a shared one. */
  triples?: number
  /** The likely reason why a shared one has no triples. */
  warning?: string
  /** The views that it reads. */
  uses: string[]
}

export interface ViewOptions extends Cancellable {
  /** Evaluates it on this peer's own data, private graphs included, and shares the result. */
  share?: boolean
  /** Swaps a view of that name for this one. */
  replace?: boolean
}
