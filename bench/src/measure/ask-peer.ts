/** A query to a peer in this process, through the library. */
import type { Peer, QueryOptions } from '../../../packages/peer/src/library.js'
import type { Solution } from './measure.js'

/** Resolves once the value of every term has been read. */
export async function askPeer(
  peer: Peer,
  text: string,
  options: QueryOptions = { entailment: 'rdfs' },
): Promise<Solution[]> {
  const rows: Solution[] = []
  for await (const bindings of await peer.queryBindings(text, options)) {
    const row: Solution = []
    for (const [variable, term] of bindings) row.push(variable.value, term.value)
    rows.push(row)
  }
  return rows
}
