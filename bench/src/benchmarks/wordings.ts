/** How much speed hangs on wording: questions as people write them, against the easiest wording of each. */
import { peerOf, startCluster } from '../../../packages/peer/src/index.js'
import type { Peer } from '../../../packages/peer/src/library.js'
import { PROLOGUE, writeCourier } from '../data/parcels.js'
import { askPeer } from '../measure/ask-peer.js'
import {
  digestOf,
  figure,
  geometricMean,
  ranOut,
  warmTime,
  type Bench,
  type Comparison,
  type Solution,
} from '../measure/measure.js'

interface Timing {
  milliseconds: number
  /** Absent if the query was stopped at the cap. */
  rows?: Solution[]
}

/** Through the library, since the cost of HTTP would be the same on both sides and so hide a difference. */
async function timeQuery(peer: Peer, text: string, { cap, quick, signal }: Bench): Promise<Timing> {
  const options = { timeout: cap, signal }
  let started = 0
  const ask = async (): Promise<Solution[]> => {
    started = performance.now()
    if (!text.startsWith('ASK')) return askPeer(peer, PROLOGUE + text, options)
    return (await peer.queryBoolean(PROLOGUE + text, options)) ? [[]] : []
  }
  try {
    return { rows: await ask(), milliseconds: await warmTime(ask, quick) }
  } catch (error) {
    if (signal.aborted || !ranOut(started, cap)) throw error
    return { milliseconds: cap * 1000 }
  }
}

export async function benchWordings(bench: Bench): Promise<Comparison[]> {
  const { manifest, triples, pairs } = await writeCourier(bench)
  const cluster = await startCluster(manifest, { signal: bench.signal, onProgress: bench.progress })
  const results: { name: string; written: Timing; easiest: Timing; ratio: number }[] = []
  try {
    // The peer with the customers, so that the parcels are another peer's.
    const peer = peerOf(cluster.named('office'))
    for (const pair of pairs) {
      bench.progress(pair.name, results.length, pairs.length)
      const easiest = await timeQuery(peer, pair.easiest, bench)
      const written = await timeQuery(peer, pair.written, bench)
      results.push({ name: pair.name, written, easiest, ratio: written.milliseconds / easiest.milliseconds })
    }
  } finally {
    await cluster.stop()
  }
  const [worst] = results.toSorted((a, b) => b.ratio - a.ratio)
  const bound = ({ rows }: Timing): string => (rows === undefined ? '>' : '')
  const differ = (a?: Solution[], b?: Solution[]): boolean =>
    a !== undefined && b !== undefined && (a.length !== b.length || digestOf(a) !== digestOf(b))
  return [
    {
      work: `${pairs.length} questions as people write them, on ${figure(triples)} triples at two peers`,
      rival: 'The easiest wording of each',
      result: `${figure(geometricMean(results.map(({ ratio }) => ratio)))} times as long in geometric mean; the worst is "${worst.name}", at ${bound(worst.written)}${figure(worst.ratio)}`,
      detail: [
        ['Question', 'Rows', 'As written, ms', 'Easiest, ms', 'Times as long'],
        ...results.map(({ name, written, easiest, ratio }) => [
          ...[name, easiest.rows === undefined ? '-' : figure(easiest.rows.length)],
          ...[written, easiest].map((timing) => bound(timing) + figure(timing.milliseconds)),
          bound(written) + figure(ratio),
        ]),
      ],
      notes: [
        'The easiest wording of a range, a top ten, MIN or MAX lists the values that it will find. That of an absence reads a fact that states it.',
        `> marks a query that was stopped at ${bench.cap} s, and counts as that. Its rows are not compared.`,
      ],
      faults: results.flatMap(({ name, written, easiest }) =>
        differ(written.rows, easiest.rows) ? `${name}: the two wordings give different rows` : [],
      ),
    },
  ]
}
