/** The summary of a whole graph on the wire. Neighbours keep it and pass it on as it was sent, and only askers read it. */
import { BloomFilter, type TermKey } from '../../../common/src/index.js'
import { Malformed, wire } from '../../../proto/src/index.js'
import { GraphSummary } from '../../../somerdfs/src/index.js'
import { readSummary, writeSummary } from './summaries.js'

/** @param withAxioms Only a peer that is down is judged by its axioms, so only a profile needs them. */
export function writeGraphSummary({ ends, terms, axioms, periods }: GraphSummary, withAxioms: boolean): Uint8Array {
  const members: TermKey[] = []
  const { subjects, objects, buckets } = writeSummary(ends, members)
  return wire.graphSummary.encode({
    subjects,
    objects,
    buckets,
    members,
    periods: Array.from(periods, ([name, [from, until]]) => ({ name, from, until })),
    terms: terms.bytes,
    axioms: withAxioms ? axioms.bytes : undefined,
  })
}

/** Undefined if the peer gave none, or a malformed one. It may then have anything. */
export function readGraphSummary(bytes: Uint8Array): GraphSummary | undefined {
  if (bytes.length === 0) return undefined
  try {
    const { subjects, objects, buckets, members, terms, axioms, periods } = wire.graphSummary.decode(bytes)
    const ends = readSummary({ subjects, objects, buckets, revision: 0 }, members.values())
    const byName = new Map(periods.map(({ name, from, until }) => [name, [from, until] as const]))
    return new GraphSummary(ends, new BloomFilter(terms), new BloomFilter(axioms), byName)
  } catch (error) {
    if (error instanceof Malformed) return undefined
    throw error
  }
}
