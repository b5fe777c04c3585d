/** The explore and business-intelligence mixes of the Berlin SPARQL Benchmark, on one peer and on a network. */
import { existsSync } from 'node:fs'
import { readdir } from 'node:fs/promises'
import { join } from 'node:path'
import { InputError } from '../../../packages/common/src/index.js'
import { readManifest } from '../../../packages/peer/src/index.js'
import { SeededRandom } from '../../../simulations/src/seeded-random.js'
import { prologueOf } from '../contest/blocks.js'
import { compare } from '../contest/compare.js'
import { contest, type Task } from '../contest/contest.js'
import { copyWithout, mostOf, readCatalogue } from '../data/bsbm-catalogue.js'
import { instantiator, templatesIn } from '../data/bsbm-queries.js'
import { figure, Skipped, type Bench, type Comparison } from '../measure/measure.js'
import type { Engine } from '../rivals/engine.js'
import { rivalStores } from '../rivals/installed.js'
import { Network, OnePeer } from '../rivals/somerdfs.js'

/** A quick run keeps one product in so many. */
const QUICK_SAMPLE = 40

function folderOf({ bsbm }: Bench): string {
  if (bsbm === undefined)
    throw new Skipped(
      "BSBM's data and queries are not part of this repository. Give their folder with --bsbm, as docs/explanation/performance.md describes.",
    )
  if (!existsSync(bsbm)) throw new InputError(`${bsbm}: no such folder`)
  return bsbm
}

/** The files themselves, or for a quick run a small sample of each. */
async function dataFor(files: readonly string[], bench: Bench): Promise<string[]> {
  if (!bench.quick) return [...files]
  const dropped = mostOf(await readCatalogue(files, bench), QUICK_SAMPLE)
  const samples = files.map((_, at) => join(bench.dir, `sample${at}.nt`))
  for (const [at, file] of files.entries()) await copyWithout(dropped, file, samples[at], bench.signal)
  return samples
}

async function runMixes(engine: Engine, files: string[], bench: Bench): Promise<Comparison[]> {
  const templates = await templatesIn(join(folderOf(bench), 'queries'))
  const catalogue = await readCatalogue(files, bench)
  const instantiate = instantiator(catalogue)
  const tasks = templates.map((template, peer): Task => {
    const { name, mix, text } = template
    const dice = new SeededRandom(bench.seed * 1_009 + peer)
    const graph = /^(CONSTRUCT|DESCRIBE)/i.test(text.slice(prologueOf(text).length))
    const next: Task['next'] = () => ({ text: instantiate(template, dice), graph, peer })
    // A parameter that has no value is better found now than after the loads.
    next()
    return { name, mix, next, ordering: /\bLIMIT\b/i.test(text) ? 'ties' : undefined }
  })
  const rivals = rivalStores(bench).map((rival) => ({ engine: rival, files }))
  const results = await contest({ ours: [{ engine, files }], rivals, tasks }, bench)
  return [
    compare(results, {
      work: `The Berlin SPARQL Benchmark on ${figure(catalogue.triples)} triples`,
      notes: ['Each asking has new constants, the same for every engine. Each rival holds all the data in one store.'],
      loads: true,
    }),
  ]
}

export async function benchBsbm(bench: Bench): Promise<Comparison[]> {
  const folder = folderOf(bench)
  const files = (await readdir(folder)).filter((name) => /\.nt(\.gz)?$/.test(name)).map((name) => join(folder, name))
  if (files.length === 0) throw new InputError(`${folder} has no *.nt and no *.nt.gz`)
  return runMixes(new OnePeer(bench), await dataFor(files.sort(), bench), bench)
}

/** Each template is asked at another peer. */
export async function benchBsbmNetwork(bench: Bench): Promise<Comparison[]> {
  const file = join(folderOf(bench), 'network.json')
  if (!existsSync(file)) throw new Skipped(`There is no ${file} to say which peer has which files.`)
  const manifest = await readManifest(file)
  const listed = [...new Set(manifest.peers.flatMap(({ files }) => files))]
  const data = await dataFor(listed, bench)
  const peers = manifest.peers.map((peer) => ({ ...peer, files: peer.files.map((each) => data[listed.indexOf(each)]) }))
  return runMixes(new Network(bench, { peers }), data, bench)
}
