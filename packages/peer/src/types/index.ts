/** A peer's options and reports. The library, the HTTP routes and `--json` share these types. */
import type { RestrictionOptions } from '../../../annotations/src/index.js'
import type { Cancellable, Missing, PlanStep } from '../../../common/src/index.js'
import type { Warning } from '../../../federation/src/types.js'
import type { Cited, Statement, Witnesses } from '../../../ontology/src/types.js'
import type { FileReport } from './loading.js'

export const ENTAILMENTS = ['none', 'rdfs', 'owl', 'clu'] as const
export type Entailment = (typeof ENTAILMENTS)[number]

export interface QueryOptions extends Cancellable, RestrictionOptions {
  /** Adds each row's confidence, periods and greatest levels of trust as columns. */
  annotate?: boolean
  /** The names or ids of the peers whose facts count. By default all do. Everyone's axioms count in any case. */
  only?: readonly string[]
  /** The names or ids of peers whose facts do not count. */
  except?: readonly string[]
  /** Adds a last column, `sources`, with the names of the peers whose facts support each row. */
  sources?: boolean
  /** Lets no mirror stand in for a peer that is down. */
  fresh?: boolean
  /** `owl` by default. */
  entailment?: Entailment
  /** In seconds, for the whole answer. 60 by default. */
  timeout?: number
  /** Answers from this peer's own triples alone. */
  local?: boolean
  /** Takes what owl:sameAs links as one thing. Off by default, unless the peer's settings turn it on. */
  sameAs?: boolean
  baseIRI?: string
  /** URL prefixes that SERVICE and LOAD may reach, beside those that the peer allows. */
  allowUrls?: readonly string[]
  /** Takes each of the answer's warnings, before the answer ends. */
  onWarning?: (warning: Warning) => void
}

export interface UpdateOptions extends Omit<QueryOptions, 'local' | 'annotate' | 'sources'> {
  /** Makes WHERE read the whole network, as a query does. If that answer is incomplete, nothing is changed. */
  network?: boolean
}

export interface InviteOptions {
  /** Such as `30m` or `12h`. `7d` by default. */
  expires?: string
  /** How many peers may join with it. 1 by default. */
  uses?: number
}

/** The triples that a write added. Those that the peer held already are not counted. */
export interface Additions {
  added: number
  facts: number
  axioms: number
  /** Axioms that name another peer's term, join two vocabularies, or come from a mapping file. */
  mappings: number
  /** Stated clauses, other than those that are mappings. */
  clauses: number
  /** Triples that annotate others, as with a mapping's confidence. */
  annotations: number
  /** Definitions of views. */
  views: number
  mappingsWith: { peer: string; mappings: number }[]
  privateGraphs: { graph: string; triples: number }[]
  /** How many axioms `owl` does not use, or uses only in part, by kind. `check` lists them. */
  unusedAxioms: { kind: string; count: number }[]
  /** The facts that are owl:sameAs links. */
  identityLinks: number
}

export interface UpdateReport extends Additions {
  removed: number
}

export interface LoadReport extends UpdateReport {
  files: FileReport[]
  /** The owl:imports that were not fetched. */
  importsLeft: string[]
}

export interface LinkReport {
  name: string
  id: string
  namespaces: string[]
  addresses: string[]
  up: boolean
  /** When it last came up or went down, or else when this peer started. */
  since: string
  /** Why it is down. */
  problem?: string
  /**
   * The mappings between the two peers, by who stated them. One that names no neighbour's term counts on every link.
   */
  mappings: { ours: number; theirs: number }
}

export interface JoinReport {
  link: LinkReport
  load: LoadReport
  /** What a short search found to follow through the link, in the terms of either peer, that the peer does not say. */
  witnesses: Witnesses
}

export interface PreviewReport {
  /** The inviting peer. */
  peer: { name: string; id: string; namespaces: string[] }
  /** How many axioms, mappings and clauses the files have. */
  statements: number
  witnesses: Witnesses
}

export interface ExplainedRewriting {
  pattern: Statement
  /** For a rewriting by cases or by a chain, the patterns that must hold with it. */
  conjuncts?: Statement[]
  /** Set if it is a subclass or subproperty that the axioms alone give, so that no peer has rows for it. */
  inHierarchy?: true
  /** The class or property that it gives instances of. */
  gives: string
  /** From the rewriting to the query's pattern, each with the peer that stated it. */
  axioms: Cited[]
  /** The peers that hold triples for it, and how many rows each gave. */
  peers: { name: string; facts?: number; rows: number; views?: string[] }[]
}

export interface PlanReport {
  entailment: Entailment
  /** A limit that stopped the planning, or peers whose axioms could not be had. */
  missing: Missing[]
  /** Absent if the planning was stopped. */
  plan?: PlanStep
}

export interface Explanation {
  entailment: Entailment
  complete: boolean
  missing: Missing[]
  warnings: Warning[]
  rows: number
  /** The first rows of the answer, as a table. */
  preview: string
  milliseconds: number
  /** Requests and replies, counted on each link that they cross. */
  messages: { reformulation: number; evaluation: number }
  /** Prefixes that the texts below use, beyond those that the peer knows. */
  prefixes: Record<string, string>
  /** The views of this peer that the query reads. */
  views: string[]
  /** Absent for a DESCRIBE of constants, which needs none, and for a query that was stopped before it had one. */
  plan?: PlanStep
  /** `throughUnnamed` marks a way to match by unnamed things, and lists the other patterns that are matched with it. */
  patterns: { pattern: Statement; throughUnnamed?: Statement[]; rewritings: ExplainedRewriting[] }[]
  /**
   * The other peers that took part. `route` has the ids of the peers on the way to one, and `messages` are its
   * fetches'.
   */
  peers: {
    name: string
    id: string
    route: readonly string[]
    reformulated: boolean
    requests: number
    /** How many subplans it ran, and how many it declined, so that its triples were fetched instead. */
    subplans: number
    declined: number
    messages: number
    rows: number
    bytes: number
    milliseconds: number
  }[]
}

/** A row of an answer: its number, from 1, or the values of some of its columns, written as in a query. */
export type RowChoice = number | Readonly<Record<string, string>>

export interface Justification {
  /** Its bound variables. `term` is in N-Triples syntax. */
  row: { variable: string; term: string; text: string }[]
  /** What the query matched for it, each with the stated facts and the axioms that lead from those to it. */
  triples: { triple: Statement; graph?: string; facts: Cited[]; axioms: Cited[] }[]
  notes: string[]
  prefixes: Record<string, string>
  warnings: Warning[]
  complete: boolean
  missing: Missing[]
}
