import { isGraphFormat, type GraphFormat, type PrefixTable, type ResultFormat } from '../../../common/src/index.js'
import type { Answer } from '../answers/answer.js'
import { QueryPace } from '../execution/pace.js'
import { BATCH_CHARACTERS, charactersIn, type Row } from '../operators/rows.js'
import { LongTerms } from './long-terms.js'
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
  const [long, pace] = [new LongTerms(), new QueryPace()]
  async function* restored(output: string): AsyncGenerator<string> {
    for (const piece of long.restore(output, writer.escape)) {
      yield piece
      await pace.breathe()
    }
  }
  let count = 0
  for await (const batch of answer.batches) {
    for (const rows of portionsOf(batch)) {
      const isFirst = count === 0
      count += rows.length
      if (answer.form === 'ask') continue
      const short = rows.map((row) => long.shorten(row))
      const output = (isFirst ? writer.head : '') + writer.rows(short, isFirst)
      if (long.isPending) yield* restored(output)
      else yield output
      if (pace.isDue) await pace.breathe()
      if (long.isPending && writer.flush) yield* restored(writer.flush())
    }
  }
  if (answer.form === 'ask' && results) yield results.boolean(count > 0)
  else if (long.isPending) yield* restored(writer.tail())
  else yield (count === 0 ? writer.head : '') + writer.tail()
}

/** Splits rows into non-empty portions. Each ends with the row that takes it to `BATCH_CHARACTERS`. */
function* portionsOf(rows: Row[]): Generator<Row[]> {
  for (let from = 0, to = 0; from < rows.length; from = to) {
    for (let characters = 0; to < rows.length && characters < BATCH_CHARACTERS;) characters += charactersIn(rows[to++])
    yield rows.slice(from, to)
  }
}
