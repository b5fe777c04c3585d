/** Queries that need reasoning, on one peer and on many, against other stores that each hold everything. */
import { compare } from '../contest/compare.js'
import { contest, type Task } from '../contest/contest.js'
import { corpusOf, writeSaturated, type Corpus } from '../data/corpus.js'
import type { Bench, Comparison } from '../measure/measure.js'
import { rivalStores } from '../rivals/installed.js'
import { Network, OnePeer } from '../rivals/somerdfs.js'

/** Under RDFS, which is what the rivals' data is saturated by. In a network, each query is asked at another peer. */
export const tasksOf = ({ queries }: Corpus): Task[] =>
  queries.map(({ name, text, ordered }, at) => ({
    name,
    next: () => ({ text, parameters: { entailment: 'rdfs' }, peer: at + 1 }),
    ordering: ordered ? 'total' : undefined,
  }))

export async function benchQueries(bench: Bench): Promise<Comparison[]> {
  const corpus = await corpusOf(bench)
  const stated = corpus.manifest.peers.flatMap(({ files }) => files)
  const saturated = await writeSaturated(corpus.manifest, bench.dir)
  const ours = [new OnePeer(bench), new Network(bench, corpus.manifest)].map((engine) => ({ engine, files: stated }))
  const rivals = rivalStores(bench).map((engine) => ({ engine, files: saturated }))
  const results = await contest({ ours, rivals, tasks: tasksOf(corpus) }, bench)
  const work = `${corpus.queries.length} queries on ${corpus.title}`
  const notes = ['We reason as we answer. Each rival holds all the data, saturated beforehand, in one store.']
  return ours.map((_, side) => compare(results, { work, side, notes }))
}
