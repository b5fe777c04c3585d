/** The data that the query benchmarks run on: generated, or read from a network.json. */
import { createWriteStream } from 'node:fs'
import { readFile, writeFile } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { pipeline } from 'node:stream/promises'
import { writeQuad } from '../../../packages/common/src/index.js'
import { readDocument } from '../../../packages/formats/src/index.js'
import { fileSource, readManifest, type Manifest } from '../../../packages/peer/src/index.js'
import { Reference, type Triple } from '../../../simulations/src/reference.js'
import { SeededRandom, times } from '../../../simulations/src/seeded-random.js'
import { linksOf } from '../../../simulations/src/topology.js'
import type { Bench } from '../measure/measure.js'
import { departments, ONTOLOGY, QUERIES } from './universities.js'

export interface Corpus {
  title: string
  manifest: Manifest
  /** `at` names the peer to ask. `ordered` is set if ORDER BY leaves only one order of the rows. */
  queries: { name: string; text: string; at?: string; ordered?: boolean }[]
}

const PEERS = 16

export const lines = (triples: Iterable<Triple>): string =>
  Array.from(triples, (triple) => writeQuad([...triple, ''])).join('')

/** One N-Triples file of about so many triples. */
export async function writeUniversities(file: string, triples: number, seed: number): Promise<string> {
  function* text(): Generator<string> {
    yield lines(ONTOLOGY)
    for (const each of departments(triples, seed)) yield lines(each)
  }
  await pipeline(text(), createWriteStream(file))
  return file
}

export async function corpusOf({ network, quick, seed, dir }: Bench): Promise<Corpus> {
  if (network !== undefined) {
    const cases = JSON.parse(await readFile(join(dirname(network), 'cases.json'), 'utf8')) as {
      name: string
      query: string
      at?: string
    }[]
    return {
      title: network,
      manifest: await readManifest(network),
      queries: cases.map(({ name, query, at }) => ({ name, text: query, at })),
    }
  }
  // The first peer has the ontology, which nobody owns, and each of the others a run of departments.
  const all = [...departments(quick ? 10_000 : 500_000, seed)]
  const shares = [
    [ONTOLOGY],
    ...times(PEERS - 1, (peer) => all.filter((_, at) => Math.floor((at * (PEERS - 1)) / all.length) === peer)),
  ]
  const edges = linksOf({ peers: PEERS, topology: 'small-world', degree: 4, rewired: 0.1 }, new SeededRandom(seed))
  const peers = shares.map((_, peer) => ({
    ...{ name: `p${peer}`, namespaces: [], files: [join(dir, `p${peer}.nt`)] },
    links: edges.flatMap(([a, b]) => (a === peer ? `p${b}` : [])),
  }))
  for (const [at, { files }] of peers.entries()) await writeFile(files[0], lines(shares[at].flat()))
  return {
    title: `${all.flat().length.toLocaleString('en')} university triples`,
    manifest: { peers },
    queries: QUERIES,
  }
}

/** @param scope Keeps its blank nodes apart from those of other files. */
export async function triplesIn(file: string, scope: string): Promise<Triple[]> {
  const triples: Triple[] = []
  const scoped = (key: string): string => (key.startsWith('_:') ? `_:${scope}_${key.slice(2)}` : key)
  await readDocument(fileSource(file), {
    quad: (s, p, o) => void triples.push([scoped(s), p, scoped(o)]),
    prefix: () => undefined,
  })
  return triples
}

/**
 * For rivals that do not reason: a file for each peer, of its facts and all that follows from them. No triple is in two.
 * @param dir Where to write them.
 */
export async function writeSaturated({ peers }: Manifest, dir: string): Promise<string[]> {
  const stated: Triple[][] = []
  for (const { files } of peers) {
    const triples: Triple[] = []
    for (const [at, file] of files.entries())
      for (const triple of await triplesIn(file, `f${stated.length}_${at}`)) triples.push(triple)
    stated.push(triples)
  }
  const schema = stated.flat().filter(Reference.isAxiom)
  const seen = new Set<string>()
  const files = stated.map((_, at) => join(dir, `saturated${at}.nt`))
  for (const [at, triples] of stated.entries()) {
    const reference = new Reference()
    for (const triple of [...schema, ...triples.filter((each) => !Reference.isAxiom(each))]) reference.add(triple)
    const fresh = [...reference.saturation()].filter((triple) => seen.size < seen.add(triple.join(' ')).size)
    await writeFile(files[at], lines(fresh))
  }
  return files
}
