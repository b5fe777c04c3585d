/** What a peer reports of its surroundings, for the web page and the routes behind it. */
import type { Cancellable } from '../../../common/src/index.js'

export interface ViewReport {
  name: string
  query: string
  shared: boolean
  /** One that is not shared is never stored: it is unfolded into the queries that use it. */
  kept: 'unfolded' | 'incremental' | 'recomputed'
  /** Of a shared one. */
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
