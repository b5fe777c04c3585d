/** The context that is passed down to every operator. */
import type { Operation } from '../algebra/operations.js'
import type { Batch, Batches, Hints } from '../execution/batch.js'
import type { Dataset, Graph } from '../execution/dataset.js'
import type { QueryPace } from '../execution/pace.js'
import type { Environment } from '../expressions/expression.js'

/** A hidden column of `Scope.seed`, which holds each row's number plus one. */
export const SEED_ROW = '?#row'

/** The dataset, the active graph and the query's resources, with which an operation is evaluated. */
export interface Scope {
  dataset: Dataset
  /** The active graph. */
  graph: Graph
  /** Its name, unless it is the default graph. */
  graphName?: number
  /** Set when the query reads private graphs: no value that it binds may then be shown to anyone else. */
  hasPrivateValues: boolean
  /**
   * Inside EXISTS, the rows being tested. Every leaf of the pattern starts from them, which has the effect of
   * substituting each row's values, for thousands of rows in one evaluation.
   */
  seed?: Batch
  environment: Environment
  pace: QueryPace
  /** Lets an operator evaluate its parts without importing the module that imports it. */
  evaluate: (operation: Operation, scope: Scope, hints: Hints) => Batches
}
