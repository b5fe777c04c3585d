/** What the engine needs from the data that it queries: terms, graphs and remote endpoints. */
import type { IdSet, Line, Pace, Selection, Span, TermId, TermKey, Triples } from '../../../common/src/index.js'
import type { Expression, Node, Pattern, Variable } from '../algebra/operations.js'
import type { DistributionOf, ShareIn } from './distribution.js'

/** Numbers terms for the length of one query. Equal terms get equal ids. */
export interface Terms {
  id(key: TermKey): TermId
  key(id: number): TermKey
}

/**
 * A tree witness: some blank nodes of a pattern match unnamed things, which existential axioms imply and which form a
 * tree below one named thing, the root.
 */
export interface TreeWitness {
  /** The blank nodes that match unnamed things. The witness satisfies every pattern that has one of them. */
  interior: Variable[]
  /**
   * The other subjects and objects of those patterns, which must all be the root. If there are none, any root will do.
   */
  roots: Node[]
  /** The class of the things that can be the root. The graph makes this class up for the query. */
  type: TermKey
  /** The variables that stand for classes and properties in those patterns. `rows` has their values. */
  variables: Variable[]
  rows: TermKey[][]
}

/** What a graph knows of a triple pattern before reading it. */
export interface Statistics {
  /** Roughly how many triples it has. */
  rows: number
  /** If `rows` is only a guess: how many it may have. */
  mostRows?: number
  /** The names of the peers that hold any, where that is known. */
  peers?: readonly string[]
  /** Whether reading it takes a request to another peer. */
  isRemote?: boolean
  /** Whether it ranges over all properties, or all classes. */
  isOpen?: boolean
  /** Roughly how many distinct terms its property has at each end, where that is known. */
  ends?: { subjects: number; objects: number }
}

/** For each match of a lookup, the row that it is for, and the term at the end that was not given. */
export type Matches = readonly [rows: Uint32Array, found: Uint32Array]

/**
 * The triples of one pattern, where they all lie sorted in this process. Reading them takes no request and no reasoning,
 * so a join can look each of its rows up.
 */
export interface Index {
  /** As `Graph.match`. */
  scan(selection: Selection): Iterable<Triples>
  /** At least one end is given, as a column. The rows come in ascending order. */
  lookUp(subjects: Uint32Array | undefined, objects: Uint32Array | undefined): Iterable<Matches>
  /** Roughly how many triples `scan` would give. */
  count(selection: Selection): number
  /** Roughly how many triples the property has, and how many distinct terms at each end of them. */
  shape(): { rows: number; subjects: number; objects: number }
  /** How many of the property's triples have objects in these spans. */
  countWithin(spans: readonly Span[]): number
  /** The line on which all of the property's objects lie, if there is one. */
  line(): Line | undefined
  /** The position of the object that has `rank` triples before it, from one end of the line. */
  positionAt(line: Line, rank: number, descending: boolean): number | undefined
}

/**
 * What a graph does with a filter on a pattern. `exact`: it gives only triples that pass. `rough`: it may give others
 * too, so the engine checks again. `none`: it has no use for it.
 */
export type FilterSupport = 'exact' | 'rough' | 'none'

/** A source of triples: the store, the network under its axioms, or a view. */
export interface Graph {
  /** Whether matching may send a selection to other peers. */
  readonly remote: boolean
  /** Reformulates some patterns, all at once, and tells what it found. Each selection has its pattern's constants. */
  estimate(selections: readonly Selection[], patterns: readonly Pattern[]): Promise<Statistics[]>
  /**
   * Yields the selected triples, each once. `pattern` is the triple pattern of the query that they are read for, and
   * `filters` are among those that the graph supports.
   */
  match(selection: Selection, pattern: Pattern, filters?: readonly Expression<never>[]): AsyncIterable<Triples>
  /** Without this, it takes no filter. */
  supports?(filter: Expression<never>, pattern: Pattern): FilterSupport
  /** For a pattern that has been estimated. */
  indexFor?(pattern: Pattern): Index | undefined
  /** Present if the peers that hold its triples can run parts of a query. */
  readonly distribution?: Distribution
  /** Present if axioms can imply unnamed things. It finds every way in which some of `blanks` match those. */
  treeWitnesses?: (patterns: readonly Pattern[], blanks: readonly Variable[]) => Promise<TreeWitness[]>
}

export type Distribution = DistributionOf<Graph>
export type Share = ShareIn<Graph>

/** Equality under owl:sameAs. The dataset's graphs match any name of a thing, and return only its canonical name. */
export interface Identity {
  /** Fetches the links of some terms. A term must be resolved before it is passed to `canonical`. */
  resolve(ids: Iterable<number>): Promise<void>
  canonical: (id: number) => number
  /** All the names of some things. Undefined if they are too many to list. */
  aliases(ids: IdSet): Promise<IdSet | undefined>
  /** Wraps a graph that ignores owl:sameAs, so that it matches any name and returns the canonical one. */
  over(graph: Graph): Graph
}

/** The options that add columns to an answer. */
export interface GradeOptions {
  annotate?: boolean
  sources?: boolean
}

/** The lattice of grades that `annotate` and `sources` compute with, and the way to look up a triple's. */
export interface Grading<Grade> {
  shown: GradeOptions
  top: Grade
  meet(a: Grade, b: Grade): Grade
  join(a: Grade, b: Grade): Grade
  /** @param graph 0 for the default graph. */
  of(graph: number, triples: Triples): Promise<Grade[]>
  /** Its confidence, periods, trust and sources. */
  columns(grade: Grade): TermKey[]
}

export interface Dataset {
  /** With this, each row is given with its grade. */
  grading?: Grading<unknown>
  /** Whether options on time, confidence or trust exclude some statements. */
  isRestricted?: boolean
  /** Whether the default graph may by now have given values that no other peer or endpoint must learn. */
  isConfidential?(): boolean
  /** The dataset under the options of a `GRAPH <urn:somerdfs:where?…>`. */
  within?(iri: string): Promise<Dataset>
  terms: Terms
  defaultGraph: Graph
  /** Makes a blank node for a view. The same text gives the same node, and the label does not reveal the text. */
  blankFor(text: string): TermKey
  /** The stored result of a view, if it has one. */
  sharedView?(name: TermKey): Graph | undefined
  identity?: Identity
  graphNames(): readonly number[]
  /** Undefined if the dataset has no graph of that name. */
  namedGraph(name: number): Graph | undefined
  /** Asks another SPARQL endpoint. */
  service: (endpoint: string, request: ServiceRequest) => Promise<ServiceReply>
}

export interface ServiceRequest {
  query: string
  /** Reading the reply yields to the event loop by this, and counts against its memory allowance. */
  pace: Pace
}

export interface ServiceReply {
  /** The endpoint, as messages may show it. */
  name: string
  /** Each maps names, without the question mark, to keys. */
  rows: readonly ReadonlyMap<string, TermKey>[]
  /** The IRIs that had to be changed to be valid, each with its text as it was sent. */
  repaired: ReadonlyMap<TermKey, string>
  /** Whether it has as many rows as the endpoint will send in one reply. */
  isCapped: boolean
  /** Any other reason why rows may be missing, in words that follow the endpoint's name. */
  fault?: string
  /** Virtuoso keeps a literal's value and not its spelling, and may stop at its time limit without saying so. */
  isVirtuoso: boolean
  /** How long the endpoint took to start its reply. */
  milliseconds: number
  /** Gives its memory back to the allowance. */
  release: () => void
}
