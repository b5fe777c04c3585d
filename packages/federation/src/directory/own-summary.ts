/** The summary of this peer's whole shared graph. Nothing is made until another peer is to be told. */
import type { FactSummary } from '../../../common/src/index.js'
import { axiomFilterOf, GraphSummary, termFilterOf, type Schema, type Summaries } from '../../../somerdfs/src/index.js'

type Filters = Pick<GraphSummary, 'terms' | 'axioms'>

export class OwnSummary {
  #filters: (Filters & { revision: number }) | undefined

  constructor(
    readonly schema: Schema,
    readonly summaries: Summaries,
  ) {}

  /** It is a promise only while a large graph is being read. */
  latest(): GraphSummary | Promise<GraphSummary> {
    const whole = (ends: FactSummary): GraphSummary => {
      const { terms, axioms } = this.filters()
      return new GraphSummary(ends, terms, axioms, this.summaries.periods())
    }
    const ends = this.summaries.of({ isClass: false })
    return ends instanceof Promise ? ends.then(whole) : whole(ends)
  }

  filters(): Filters {
    const { schema } = this
    if (this.#filters?.revision !== schema.revision)
      this.#filters = { revision: schema.revision, terms: termFilterOf(schema), axioms: axiomFilterOf(schema) }
    return this.#filters
  }
}
