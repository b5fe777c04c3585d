/** The context that is passed down to every operator. */
import type { Operation } from '../algebra/operations.js'
import type { Batch, Batches, Hints } from '../execution/batch.js'
import type { ActiveGraph } from '../execution/graphs.js'
import type { QueryPace } from '../execution/pace.js'
import type { Environment } from '../expressions/environment.js'
import type { Plan } from '../plan/plan.js'
import type { Profile } from './profile.js'

/** The dataset, the active graph and the query's resources, with which a plan is run. */
export interface Scope extends ActiveGraph {
  readsNamedGraphs: boolean
  /**
   * Inside EXISTS, the rows being tested. Every leaf of the pattern starts from them, which has the effect of
   * substituting each row's values, for thousands of rows in one evaluation.
   */
  seed?: Batch
  environment: Environment
  pace: QueryPace
  /** With this, what each operator does is recorded. */
  profile?: Profile
  /** Runs a plan. It lets an operator run its parts without importing the module that imports it. */
  run: (plan: Plan, scope: Scope, hints: Hints) => Batches
  /** Plans an operation and runs it, for one that is made while the query runs, as when a view is unfolded. */
  evaluate: (operation: Operation, scope: Scope, hints: Hints) => Batches
}

/** Whether the query may have read what others must not learn. No value that it binds may then be shown to anyone else. */
export const hasPrivateValues = ({ readsNamedGraphs, dataset }: Scope): boolean =>
  readsNamedGraphs || dataset.isConfidential?.() === true
