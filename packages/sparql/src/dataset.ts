import type { Selection, TermId, TermKey, Triples } from '../../common/src/index.js'
import type { Pattern } from './operations.js'

/** Numbers terms for the length of one query. Equal terms get equal ids. */
export interface Terms {
  id(key: TermKey): TermId
  key(id: number): TermKey
}

export interface Graph {
  /** Whether a selection may be shown to other peers. */
  readonly remote: boolean
  /** Roughly how many triples each selection has. A join asks once for all of its patterns. */
  estimate(selections: readonly Selection[], patterns: readonly Pattern[]): Promise<number[]>
  /** The selected triples, each once. `pattern` is the part of the query on whose behalf they are read. */
  match(selection: Selection, pattern: Pattern): AsyncIterable<Triples>
}

export interface Dataset {
  terms: Terms
  defaultGraph: Graph
  graphNames(): readonly number[]
  /** Undefined if the dataset has no graph of that name. */
  namedGraph(name: number): Graph | undefined
  /** Asks another SPARQL endpoint. Each row maps names, without the question mark, to keys. */
  service: (endpoint: string, query: string) => Promise<ReadonlyMap<string, TermKey>[]>
}
