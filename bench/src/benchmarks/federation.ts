/** Queries over a network of peers, against Comunica federating the same data. */
import { compare } from '../contest/compare.js'
import { contest } from '../contest/contest.js'
import { corpusOf, writeSaturated, type Corpus } from '../data/corpus.js'
import { museums } from '../data/museums.js'
import type { Bench, Comparison } from '../measure/measure.js'
import { Comunica } from '../rivals/comunica.js'
import { Network } from '../rivals/somerdfs.js'
import { tasksOf } from './queries.js'

async function federate(corpus: Corpus, bench: Bench): Promise<Comparison> {
  const ours = [{ engine: new Network(bench, corpus.manifest), files: [] }]
  const rivals = [{ engine: new Comunica(bench), files: await writeSaturated(corpus.manifest, bench.dir) }]
  const tasks = tasksOf(corpus)
  return compare(await contest({ ours, rivals, tasks }, bench), {
    work: `${tasks.length} queries on ${corpus.title}`,
    notes: [
      "We follow the schema and the mappings as we answer. Comunica does not reason, so each endpoint holds its peer's facts saturated beforehand. It gets the same queries, with no UNIONs added.",
    ],
  })
}

export const benchFederation = async (bench: Bench): Promise<Comparison[]> => [
  await federate(await (bench.network === undefined ? museums(bench) : corpusOf(bench)), bench),
]

/** Comunica takes seconds over the universities' joins even at the smallest size, which is too long for a quick run. */
export const benchFederatedJoins = async (bench: Bench): Promise<Comparison[]> =>
  bench.quick ? [] : [await federate(await corpusOf(bench), bench)]
