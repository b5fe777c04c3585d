/** Decodes batches of term ids to rows of term keys, in portions small enough to write without a pause. */
import type { TermKey } from '../../../common/src/index.js'
import type { Variable } from '../algebra/operations.js'
import { columnOf, type Batch } from '../execution/batch.js'
import type { Scope } from './scope.js'

/** A key for each variable, empty where it is unbound. */
export type Row = readonly TermKey[]

/** A batch of rows ends once it has this many characters. */
export const BATCH_CHARACTERS = 2 ** 18
/** The overhead of a cell, in characters, which is added to the length of its key. */
const CELL_CHARACTERS = 8

export const charactersIn = (row: Row): number => row.reduce((total, key) => total + CELL_CHARACTERS + key.length, 0)

/** Keys beyond `BATCH_CHARACTERS` count against the memory allowance until the next rows are asked for. */
export function* rowsOf(batch: Batch, variables: readonly Variable[], { dataset, pace }: Scope): Generator<Row[]> {
  const columns = variables.map((variable) => columnOf(batch, variable))
  for (let row = 0; row < batch.size;) {
    const rows: Row[] = []
    let [characters, bytes] = [0, 0]
    const cell = (column: Uint32Array): TermKey => {
      const key = dataset.terms.key(column[row])
      if ((characters += CELL_CHARACTERS + key.length) > BATCH_CHARACTERS) {
        pace.allowance.take(2 * key.length)
        bytes += 2 * key.length
      }
      return key
    }
    for (; row < batch.size && characters < BATCH_CHARACTERS; row++) rows.push(columns.map(cell))
    yield rows
    pace.allowance.give(bytes)
  }
}
