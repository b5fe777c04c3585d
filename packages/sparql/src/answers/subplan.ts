/** Runs a subplan that another peer has sent. */
import type { Allowance } from '../../../common/src/index.js'
import type { Batch, Hints } from '../execution/batch.js'
import type { Dataset, Graph, Terms } from '../execution/dataset.js'
import { QueryPace } from '../execution/pace.js'
import { Environment } from '../expressions/environment.js'
import { evaluate } from '../operators/evaluate.js'
import { run } from '../operators/run.js'
import { runPart, type SubplanPart } from '../operators/subplan.js'

function refused(): never {
  throw new TypeError('a subplan reads only the graph that it is given')
}

export interface SubplanResources {
  graph: Graph
  terms: Terms
  signal: AbortSignal
  allowance: Allowance
}

/** Its dataset has that one graph: no named graph, no view and no endpoint. */
export function answerSubplan(part: SubplanPart, hints: Hints, resources: SubplanResources): AsyncGenerator<Batch> {
  const { graph, terms, signal, allowance } = resources
  const dataset: Dataset = {
    terms,
    defaultGraph: graph,
    graphNames: () => [],
    namedGraph: () => undefined,
    blankFor: refused,
    service: refused,
  }
  const [environment, pace] = [new Environment(terms, undefined, allowance), new QueryPace(signal, allowance)]
  return runPart(part, { dataset, graph, readsNamedGraphs: false, environment, pace, run, evaluate }, hints)
}
