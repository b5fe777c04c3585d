import { Pace, type TermKey } from '../../common/src/index.js'
import { columnOf, NO_HINTS } from './batch.js'
import type { Dataset } from './dataset.js'
import { evaluate, slice } from './evaluate.js'
import { Environment } from './expression.js'
import type { Query } from './operations.js'
import type { Scope } from './scope.js'

/** A key for each variable, empty where it is unbound. */
export type Row = readonly TermKey[]

/** The rows of a query. An ASK has no variables, and one row if it is true. */
export interface Answer {
  form: Query['form']
  /** Without the question mark. */
  variables: string[]
  batches: AsyncIterable<Row[]>
}

export const headOf = ({ form, variables }: Query): Omit<Answer, 'batches'> => ({
  form,
  variables: variables.map((variable) => variable.slice(1)),
})

/** Nothing is evaluated until the batches are read, and the work stops when the reading does. */
export async function* answer(query: Query, dataset: Dataset, signal: AbortSignal): AsyncGenerator<Row[]> {
  const { terms } = dataset
  const scope: Scope = {
    dataset,
    graph: dataset.defaultGraph,
    discreet: query.readsNamedGraphs,
    environment: new Environment(terms, query.baseIRI),
    pace: new Pace(signal),
  }
  for await (const batch of slice(evaluate(query.where, scope, NO_HINTS), 0, query.limit)) {
    await scope.pace.breathe()
    const columns = query.variables.map((variable) => columnOf(batch, variable))
    yield Array.from({ length: batch.size }, (_, row) => columns.map((column) => terms.key(column[row])))
  }
}
