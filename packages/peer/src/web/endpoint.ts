/** Reads a SPARQL endpoint's reply, and what its headers say that it lacks. */
import { messageOf, OperationError, printable, type Pace } from '../../../common/src/index.js'
import { MalformedResults, readResults, type Results } from '../../../formats/src/index.js'
import type { ServiceReply } from '../../../sparql/src/index.js'
import { MAX_REPLY_BYTES } from '../limits.js'
import { bounded, type Reply } from './client.js'

/** Virtuoso answers a query that runs out of time with the rows so far, as if all were well. */
function interruptionOf({ status, headers }: Reply): string | undefined {
  if (headers.get('x-sql-state')?.trim() === 'S1TAT') return 'ran out of time (X-SQL-State: S1TAT)'
  return status === 206 ? 'sent only part of its answer (status 206)' : undefined
}

export async function readReply(name: string, reply: Reply, pace: Pace): Promise<ServiceReply> {
  const { url, type, headers } = reply
  const interruption = interruptionOf(reply)
  // Each byte of the reply may take two as text while it is parsed. The rows are counted as they are made.
  let bytes = 0
  const take = (size: number): void => {
    pace.allowance.take(size)
    bytes += size
  }
  let results: Results
  try {
    results = await readResults(
      bounded(reply, MAX_REPLY_BYTES, (size) => take(2 * size)),
      type,
      { baseIRI: url, pace, take },
    )
  } catch (error) {
    pace.allowance.give(bytes)
    if (!(error instanceof MalformedResults)) throw error
    if (interruption === undefined)
      throw new OperationError(
        `${name} did not answer with SPARQL results: ${printable(messageOf(error).slice(0, 200))}`,
      )
    ;[results, bytes] = [{ rows: [], repaired: new Map(), unusable: [] }, 0]
  }
  const { rows, repaired, unusable } = results
  const cap = headers.get('x-sparql-maxrows')
  const count = rows.length + unusable.length
  const invalid = unusable.length > 0 ? `sent the invalid term ${printable(unusable[0])}` : undefined
  return {
    name,
    rows,
    repaired,
    // The test is negated so that a cap which is not a number counts as reached.
    isCapped: cap !== null && !(count < Number(cap)),
    fault: interruption ?? invalid,
    milliseconds: reply.milliseconds,
    isVirtuoso: headers.get('server')?.includes('Virtuoso') ?? false,
    release: () => pace.allowance.give(bytes),
  }
}
