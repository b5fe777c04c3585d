import type { Pace } from '../../common/src/index.js'
import type { Dataset, Graph } from './dataset.js'
import type { Environment } from './expression.js'

/** What an operation is evaluated in. */
export interface Scope {
  dataset: Dataset
  /** The active graph. */
  graph: Graph
  /** Set when the query reads private graphs: no value that it binds may then be shown to another peer. */
  discreet: boolean
  environment: Environment
  pace: Pace
}
