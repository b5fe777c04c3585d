import { isGraphFormat, type GraphFormat, type PrefixTable, type ResultFormat } from '../../common/src/index.js'
import type { Answer } from './answer.js'
import { RESULT_WRITERS } from './results.js'
import { GRAPH_WRITERS } from './serialisations.js'

/** An answer as text, a batch at a time. A graph may be written in either kind of format; rows only as results. */
export async function* writeAnswer(
  answer: Answer,
  format: ResultFormat | GraphFormat,
  prefixes: PrefixTable,
): AsyncGenerator<string> {
  const results = isGraphFormat(format) ? undefined : RESULT_WRITERS[format](answer.variables, prefixes)
  const writer = results ?? GRAPH_WRITERS[format as GraphFormat](prefixes)
  let count = 0
  for await (const rows of answer.batches) {
    if (answer.form !== 'ask' && rows.length > 0)
      yield (count === 0 ? writer.head : '') + writer.rows(rows, count === 0)
    count += rows.length
  }
  yield answer.form === 'ask' && results ? results.boolean(count > 0) : (count === 0 ? writer.head : '') + writer.tail()
}
