import type { IdSet, Pace, Selection, TermId, TermKey, Triples } from '../../../common/src/index.js'
import type { Expression, Node, Pattern, Variable } from '../algebra/operations.js'

/** Numbers terms for the length of one query. Equal terms get equal ids. */
export interface Terms {
  id(key: TermKey): TermId
  key(id: number): TermKey
}

/** A way in which some blank nodes match unnamed things, which all hang from one named thing. */
export interface TreeWitness {
  /** The blank nodes. It accounts for every pattern that has one of them. */
  interior: Variable[]
  /** The other subjects and objects of those patterns, which must all be that thing. With none, any thing will do. */
  roots: Node[]
  /** A class, known to the graph for this query, of the things from which it hangs. */
  type: TermKey
  /** The values that it gives to any variables that stand for classes and properties in those patterns. */
  variables: Variable[]
  rows: TermKey[][]
}

export interface Graph {
  /** Whether a selection may be shown to other peers. */
  readonly remote: boolean
  /** Roughly how many triples each selection has. A join asks once for all of its patterns. */
  estimate(selections: readonly Selection[], patterns: readonly Pattern[]): Promise<number[]>
  /** The selected triples, each once. `pattern` is the part of the query on whose behalf they are read. It may leave out those that `filters` would. */
  match(selection: Selection, pattern: Pattern, filters?: readonly Expression[]): AsyncIterable<Triples>
  /** For a graph that knows of things that it cannot name: every way in which some of `blanks` match them. */
  treeWitnesses?: (patterns: readonly Pattern[], blanks: readonly Variable[]) => Promise<TreeWitness[]>
}

/** Takes several names for one thing. The dataset's graphs give only the canonical one, and match any. */
export interface Identity {
  /** Must have been given a term before `canonical` is. */
  resolve(ids: Iterable<number>): Promise<void>
  canonical: (id: number) => number
  /** All the names of some things. Undefined if they are too many to list. */
  aliases(ids: IdSet): Promise<IdSet | undefined>
  /** Makes such a graph of one that knows nothing of this. */
  over(graph: Graph): Graph
}

/** How strongly triples hold, in some partial order. */
export interface Grading<Grade> {
  top: Grade
  meet(a: Grade, b: Grade): Grade
  join(a: Grade, b: Grade): Grade
  /** @param graph 0 for the default graph. */
  of(graph: number, triples: Triples): Promise<Grade[]>
  columns(grade: Grade): TermKey[]
}

export interface Dataset {
  /** With this, each row is given with its grade. */
  grading?: Grading<unknown>
  /** Whether only some statements count. */
  isRestricted?: boolean
  /** The dataset under the options that such a GRAPH names. */
  within?(iri: string): Promise<Dataset>
  terms: Terms
  defaultGraph: Graph
  /** A blank node for a view: the same for the same text, of which its label tells nothing. */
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
  /** The reply is read at this pace, and drawn from its allowance. */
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
