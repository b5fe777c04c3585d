/** Reads from the data of the Berlin SPARQL Benchmark (Bizer and Schultz, 2009) what its queries' constants are drawn from. */
import { createReadStream, createWriteStream } from 'node:fs'
import { pipeline } from 'node:stream/promises'
import { createGunzip } from 'node:zlib'
import { entry, RDFS, TYPE } from '../../../packages/common/src/index.js'
import type { Bench } from '../measure/measure.js'

const BSBM = 'http://www4.wiwiss.fu-berlin.de/bizer/bsbm/v01/vocabulary/'
const PROPERTIES = {
  type: TYPE,
  subClassOf: `${RDFS}subClassOf`,
  feature: `${BSBM}productFeature`,
  producer: `${BSBM}producer`,
  offerFor: `${BSBM}product`,
  reviewFor: `${BSBM}reviewFor`,
  reviewDate: `${BSBM}reviewDate`,
  country: `${BSBM}country`,
}

/** For each of those properties, the objects of each subject. Terms are as N-Triples writes them. */
export type Catalogue = Record<keyof typeof PROPERTIES, Map<string, string[]>> & { triples: number }

/** The generator writes a triple on each line, with one space between terms, so no parser is needed. */
async function* linesIn(file: string, signal: AbortSignal): AsyncGenerator<string[]> {
  const bytes = createReadStream(file, { signal })
  const text = file.endsWith('.gz') ? bytes.pipe(createGunzip()) : bytes
  bytes.on('error', (error) => text.destroy(error))
  let rest = ''
  for await (const chunk of text.setEncoding('utf8') as AsyncIterable<string>) {
    const lines = (rest + chunk).split('\n')
    rest = lines.pop() ?? ''
    yield lines
  }
  if (rest !== '') yield [rest]
}

/** A slice of a string keeps the whole alive, which here would be all of the data. */
const detached = (slice: string): string => Buffer.from(slice).toString()

export async function readCatalogue(files: readonly string[], { signal, progress }: Bench): Promise<Catalogue> {
  const names = Object.keys(PROPERTIES) as (keyof typeof PROPERTIES)[]
  const catalogue = { ...Object.fromEntries(names.map((name) => [name, new Map()])), triples: 0 } as Catalogue
  const wanted = new Map(names.map((name) => [`<${PROPERTIES[name]}>`, catalogue[name]]))
  for (const [done, file] of files.entries()) {
    progress('Reading the products', done, files.length)
    for await (const lines of linesIn(file, signal)) {
      for (const line of lines) {
        if (!line.startsWith('<')) continue
        catalogue.triples++
        const [subject, predicate, object] = line.split(' ', 3)
        const objects = wanted.get(predicate)
        if (objects !== undefined) entry(objects, detached(subject), () => []).push(detached(object))
      }
    }
  }
  return catalogue
}

/** All but one product in so many, with their offers and reviews. */
export function mostOf({ producer, offerFor, reviewFor }: Catalogue, keepOneIn: number): Set<string> {
  const dropped = new Set([...producer.keys()].filter((_, at) => at % keepOneIn !== 0))
  for (const [thing, [product]] of [...offerFor, ...reviewFor]) if (dropped.has(product)) dropped.add(thing)
  return dropped
}

/** Copies a file as plain N-Triples, without the triples of some subjects. */
export async function copyWithout(subjects: Set<string>, from: string, to: string, signal: AbortSignal): Promise<void> {
  async function* kept(): AsyncGenerator<string> {
    for await (const lines of linesIn(from, signal))
      yield lines.map((line) => (subjects.has(line.slice(0, line.indexOf(' '))) ? '' : `${line}\n`)).join('')
  }
  await pipeline(kept(), createWriteStream(to))
}
