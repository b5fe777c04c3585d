/** What a peer takes and reports. These shapes are the library's, the HTTP routes' and `--json`'s alike. */
import type { RestrictionOptions } from '../../annotations/src/index.js'
import type { Missing } from '../../common/src/index.js'
import type { Implicates, SearchOptions } from '../../deca/src/index.js'
import type { FileReport, LoadOptions } from './load-types.js'

export type * from './status-types.js'
export type { FileReport, Implicates, LoadOptions, SearchOptions }

export const ENTAILMENTS = ['none', 'rdfs', 'owl', 'clu'] as const
export type Entailment = (typeof ENTAILMENTS)[number]

export interface Cancellable {
  signal?: AbortSignal
}

/** Something that the reader of an answer should know, and that does not make the answer incomplete. */
export interface Warning {
  /** For programs, such as `unknown-term`. */
  kind: string
  /** For people. */
  text: string
}

export interface QueryOptions extends Cancellable, RestrictionOptions {
  /** Adds each row's confidence, periods and greatest levels of trust as columns. */
  annotate?: boolean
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

export interface UpdateOptions extends Omit<QueryOptions, 'local' | 'annotate'> {
  /** Makes WHERE read the whole network, as a query does. If that answer is incomplete, nothing is changed. */
  network?: boolean
}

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
  /** With `explain`: the first 10,000 clauses, those with the fewest causes first. One about classes stands for two. */
  statements?: Witness[]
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
  /** The mappings between the two peers, by who stated them. One that names no neighbour's term counts on every link. */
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

/** A triple or a pattern: its terms in N-Triples syntax, and all of it with prefixed names. */
export interface Statement {
  terms: [string, string, string]
  text: string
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
  /** `throughUnnamed` marks a way to match by unnamed things, and lists the other patterns that are matched with it. */
  patterns: { pattern: Statement; throughUnnamed?: Statement[]; rewritings: ExplainedRewriting[] }[]
  /** The other peers that took part. `route` has the ids of the peers on the way to one, and `messages` are its fetches'. */
  peers: {
    name: string
    id: string
    route: readonly string[]
    reformulated: boolean
    requests: number
    messages: number
    rows: number
    milliseconds: number
  }[]
}

export type CheckOptions = Pick<QueryOptions, 'timeout' | 'sameAs' | 'signal'>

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
  /** The contradictions, unlisted ones too, grouped by the constraint that they break and the mappings that lead to it. */
  causes: { count: number; mappings: Cited[]; example: Contradiction }[]
  /**
   * Classes and properties that can have no instance. `mappings` are among the `axioms`, and none can be left out.
   * One that is so because another is names that `root`. Roots come first, and say how many lie `under` them.
   */
  unsatisfiable: { term: string; text: string; mappings: Cited[]; axioms: Cited[]; root?: string; under?: number }[]
  /** Terms that mappings name, and that are in none of their owner's shared triples. Without an owner, it is "the network". */
  unknownTerms: { term: string; owner: string; text: string; suggestions: string[]; mappings: Cited[] }[]
  /** How many more of each were found than are listed. */
  unlisted: { contradictions: number; unsatisfiable: number; unknownTerms: number }
  /** This peer's own, by kind. */
  unusedAxioms: { kind: string; count: number; axioms: string[] }[]
  complete: boolean
  missing: Missing[]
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
  complete: boolean
  missing: Missing[]
}
