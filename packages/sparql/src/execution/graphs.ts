/** FROM and FROM NAMED, which choose among a dataset's named graphs. Nothing is fetched from the web. */
import { DistinctTriples } from '../../../common/src/index.js'
import type { Graphs } from '../algebra/operations.js'
import type { Dataset, Graph } from './dataset.js'

/** A dataset, and the graph of it that patterns are matched in. */
export interface ActiveGraph {
  dataset: Dataset
  graph: Graph
  /** Its name, unless it is the default graph. */
  graphName?: number
}

export function merged(graphs: readonly Graph[]): Graph {
  if (graphs.length === 1) return graphs[0]
  return {
    remote: false,
    async estimate(selections, patterns) {
      const sizes = await Promise.all(graphs.map((graph) => graph.estimate(selections, patterns)))
      return selections.map((_, at) => ({ rows: sizes.reduce((total, each) => total + each[at].rows, 0) }))
    },
    async *match(selection, pattern) {
      const found = new DistinctTriples()
      for (const graph of graphs) {
        for await (const [subjects, predicates, objects] of graph.match(selection, pattern)) {
          subjects.forEach((subject, row) => found.push(subject, predicates[row], objects[row]))
          yield found.take()
        }
      }
    },
  }
}

export function choose(dataset: Dataset, graphs: Graphs): Dataset {
  const ids = (names: readonly string[]): number[] => [...new Set(names)].map((name) => dataset.terms.id(name))
  const defaultGraph = merged(ids(graphs.default).flatMap((name) => dataset.namedGraph(name) ?? []))
  const within = async (iri: string): Promise<Dataset> => choose((await dataset.within?.(iri)) ?? dataset, graphs)
  if (graphs.named === undefined) return { ...dataset, defaultGraph, within }
  const names = ids(graphs.named)
  return {
    ...dataset,
    defaultGraph,
    within,
    graphNames: () => names,
    namedGraph: (name) => (names.includes(name) ? (dataset.namedGraph(name) ?? merged([])) : undefined),
  }
}

/** The scope for the patterns inside `GRAPH <urn:somerdfs:where?…>`: the same active graph, under the IRI's options. */
export async function narrowed<Scope extends ActiveGraph>(scope: Scope, iri: string): Promise<Scope> {
  const dataset = (await scope.dataset.within?.(iri)) ?? scope.dataset
  return { ...scope, dataset, graph: (scope.graphName && dataset.namedGraph(scope.graphName)) || dataset.defaultGraph }
}
