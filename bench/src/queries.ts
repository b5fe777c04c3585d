/** Queries on one peer and on many, against Oxigraph holding everything and Comunica federating. */
import { join } from 'node:path'
import { Store } from 'oxigraph'
import { peerOf, startCluster } from '../../packages/peer/src/index.js'
import { createPeer, type Peer, type QueryOptions } from '../../packages/peer/src/library.js'
import { inChild } from './children.js'
import { corpusOf, saturated, type Corpus } from './corpus.js'
import type { Federated } from './federation.js'
import {
  digestOf,
  figure,
  geometricMean,
  sum,
  warmTime,
  type Bench,
  type Comparison,
  type Solution,
} from './measure.js'

interface Named {
  queries: readonly { name: string }[]
}

interface Timing {
  milliseconds: number
  rows: number
  digest: string
}

/** Both sides are timed through their public interface, until the value of every term has been read. */
export async function timeQuery(ask: () => Promise<Solution[]> | Solution[], quick: boolean): Promise<Timing> {
  const rows = await ask()
  return { milliseconds: await warmTime(ask, quick), rows: rows.length, digest: digestOf(rows) }
}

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

export function askOxigraph(store: Store, text: string): Solution[] {
  return (store.query(text) as Map<string, { value: string }>[]).map((bindings) => {
    const row: Solution = []
    for (const [variable, term] of bindings) row.push(variable, term.value)
    return row
  })
}

async function timeAll(
  { queries }: Corpus,
  bench: Bench,
  title: string,
  ask: (text: string, at: number) => Promise<Solution[]> | Solution[],
): Promise<Timing[]> {
  const timings: Timing[] = []
  for (const [at, { text }] of queries.entries()) {
    bench.signal.throwIfAborted()
    bench.progress(title, at, queries.length)
    timings.push(await timeQuery(() => ask(text, at), bench.quick))
  }
  return timings
}

function expectSame({ queries }: Named, ours: Timing[], theirs: { digest?: string }[], rival: string): void {
  const differing = queries.filter((_, at) => (theirs[at].digest ?? ours[at].digest) !== ours[at].digest)
  if (differing.length > 0)
    throw new Error(`${rival} gives another answer to ${differing.map(({ name }) => name).join(', ')}`)
}

export function compare(
  corpus: Named,
  ours: Timing[],
  theirs: { milliseconds: number; digest?: string }[],
  rival: string,
): Pick<Comparison, 'rival' | 'bars' | 'detail'> & { ratios: number[] } {
  expectSame(corpus, ours, theirs, rival)
  const rows = corpus.queries.map(({ name }, at) => ({
    label: name,
    ours: ours[at].milliseconds,
    rival: theirs[at].milliseconds,
  }))
  const ratios = rows.map((row) => row.rival / row.ours)
  const detail = rows.map((row, at) => [row.label, ...[ours[at].rows, row.ours, row.rival, ratios[at]].map(figure)])
  return {
    rival,
    ratios,
    bars: { unit: 'ms', rows },
    detail: [['Query', 'Rows', 'Ours, ms', 'Rival, ms', 'Times faster'], ...detail],
  }
}

async function timeOxigraph(corpus: Corpus, bench: Bench): Promise<Timing[]> {
  const store = new Store()
  for (const text of await saturated(corpus.manifest)) store.load(text, { format: 'application/n-triples' })
  return timeAll(corpus, bench, 'Oxigraph', (text) => askOxigraph(store, text))
}

/** Each query is asked at another peer, over TCP and Noise. `requests` are those of one warm run, on each link crossed. */
async function timeNetwork(corpus: Corpus, bench: Bench): Promise<(Timing & { requests: number })[]> {
  const cluster = await startCluster(corpus.manifest, { signal: bench.signal, onProgress: bench.progress })
  try {
    const runtimes = [...cluster.peers.values()]
    const peers = runtimes.map(peerOf)
    const ask = (text: string, at: number): Promise<Solution[]> => askPeer(peers[(at + 1) % peers.length], text)
    const requests = (): number => sum(runtimes.map(({ member }) => member.messenger.traffic.messages)) / 2
    const results = []
    for (const [at, timing] of (await timeAll(corpus, bench, `${peers.length} peers`, ask)).entries()) {
      const before = requests()
      await ask(corpus.queries[at].text, at)
      results.push({ ...timing, requests: requests() - before })
    }
    return results
  } finally {
    await cluster.stop()
  }
}

export async function benchQueries(bench: Bench): Promise<Comparison[]> {
  const corpus = await corpusOf(bench)
  const peer = await createPeer({ dir: join(bench.dir, 'one'), listen: [] })
  await peer.load(corpus.manifest.peers.flatMap(({ files }) => files))
  const alone = await timeAll(corpus, bench, 'One peer', (text) => askPeer(peer, text)).finally(() => peer.stop())
  const spread = await timeNetwork(corpus, bench)
  const oxigraph = await timeOxigraph(corpus, bench)

  const [one, many] = [alone, spread].map((ours) => compare(corpus, ours, oxigraph, 'Oxigraph, on the saturated data'))
  const [faster, worst, slower] = [geometricMean(one.ratios), Math.min(...one.ratios), 1 / geometricMean(many.ratios)]
  return [
    {
      ...{ ...one, work: `${corpus.queries.length} queries on one peer, warm: ${corpus.title}` },
      result: `${figure(faster)} times faster in geometric mean; the worst query takes ${figure(1 / worst)} times as long`,
      ...{ target: '3 times faster, and none over 1.5 times slower', met: faster >= 3 && worst >= 1 / 1.5 },
    },
    {
      ...{ ...many, work: `The same over ${corpus.manifest.peers.length} peers, reasoning included` },
      ...{
        result: `${figure(slower)} times as long in geometric mean`,
        target: 'at most 3 times slower',
        met: slower <= 3,
      },
    },
  ]
}

export async function benchFederation(bench: Bench): Promise<Comparison[]> {
  const corpus = await corpusOf(bench)
  const ours = await timeNetwork(corpus, bench)
  const [shares, cap] = [await saturated(corpus.manifest), bench.quick ? 1 : bench.cap]
  const theirs: Federated[] = []
  while (theirs.length < corpus.queries.length) {
    bench.progress('Comunica', theirs.length, corpus.queries.length)
    theirs.push(
      ...(await inChild(
        'federate',
        [shares, corpus.queries.slice(theirs.length).map(({ text }) => text), cap],
        bench.signal,
      )),
    )
  }
  const {
    ratios,
    detail = [],
    ...rest
  } = compare(corpus, ours, theirs, `Comunica, federating ${shares.length} Oxigraph endpoints`)
  const [faster, fewer] = [
    geometricMean(ratios),
    sum(theirs.map(({ requests }) => requests)) / sum(ours.map(({ requests }) => requests)),
  ]
  const capped = theirs.filter(({ digest }) => digest === undefined).length
  return [
    {
      ...{
        ...rest,
        work: `${corpus.queries.length} queries over ${shares.length} peers, reasoning included: ${corpus.title}`,
      },
      result: `${figure(faster)} times faster in geometric mean, with 1/${figure(fewer)} of the requests; Comunica was stopped at ${cap} s on ${capped}`,
      ...{ target: '30 times faster, and a tenth of the requests', met: faster >= 30 && fewer >= 10 },
      detail: detail.map((row, at) => [
        ...row,
        ...(at === 0 ? ['Requests, ours', 'rival'] : [ours, theirs].map((side) => figure(side[at - 1].requests))),
      ]),
    },
  ]
}
