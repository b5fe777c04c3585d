/** The options and the report of a view. */
import type { Cancellable } from '../../../common/src/index.js'

export interface ViewReport {
  name: string
  query: string
  shared: boolean
  /** One that is not shared is never stored: it is unfolded into the queries that use it. */
  kept: 'unfolded' | 'incremental' | 'recomputed'
  /** How many triples it has, if it is shared. */
  triples?: number
  /** The likely reason why a shared one has no triples. */
  warning?: string
  /** The views that it reads. */
  uses: string[]
}

export interface ViewOptions extends Cancellable {
  /** Evaluates it on this peer's own data, private graphs included, and shares the result. */
  share?: boolean
  /** Swaps a view of that name for this one. */
  replace?: boolean
}
