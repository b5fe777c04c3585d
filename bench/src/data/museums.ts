/**
 * Museums that each describe their works in a vocabulary of their own. They form a binary tree, and each maps its terms
 * to its parent's. The queries are in the root's terms, so an answer from a leaf follows a chain of mappings.
 */
import { writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { literalKey, SUB_CLASS_OF, SUB_PROPERTY_OF, TYPE, XSD } from '../../../packages/common/src/index.js'
import type { Triple } from '../../../simulations/src/reference.js'
import { SeededRandom, times } from '../../../simulations/src/seeded-random.js'
import { figure, sum, type Bench } from '../measure/measure.js'
import { lines, type Corpus } from './corpus.js'

const KINDS = ['Painting', 'Sculpture', 'Print']
const PROPERTIES = ['title', 'year', 'value', 'creator', 'lentTo', 'name', 'born', 'country']
const SUBJECTS = ['Harbour', 'Orchard', 'Storm', 'Window', 'Dancer', 'Bridge', 'Market', 'Garden', 'Horse', 'River']
const COUNTRIES = 12

const namespaceOf = (museum: number): string => `http://museum${museum}.example/terms#`
const parentOf = (museum: number): number => (museum - 1) >> 1
const artistOf = (number: number): string => `http://artists.example/${number}`
const integer = (value: number): string => literalKey(String(value), `${XSD}integer`)

interface Sizes {
  museums: number
  /** At each museum. */
  works: number
  artists: number
}

/** An artist is described at one museum, and has works at any. So a join on artists crosses peers. */
function collectionOf(museum: number, sizes: Sizes, dice: SeededRandom): Triple[] {
  const [own, parent] = [museum, parentOf(museum)].map(namespaceOf)
  const schema: Triple[] =
    museum === 0
      ? KINDS.map((kind) => [own + kind, SUB_CLASS_OF, `${own}Work`])
      : [
          ...KINDS.map((kind): Triple => [own + kind, SUB_CLASS_OF, parent + kind]),
          ...PROPERTIES.map((property): Triple => [own + property, SUB_PROPERTY_OF, parent + property]),
        ]
  const state = (subject: string, values: Record<string, string>): Triple[] =>
    Object.entries(values).map(([property, value]) => [subject, own + property, value])
  const artists = times(sizes.artists, (at) =>
    state(artistOf(museum * sizes.artists + at), {
      name: literalKey(`Artist ${museum}-${at}`),
      born: integer(dice.between(1500, 1950)),
      country: `http://countries.example/${dice.below(COUNTRIES)}`,
    }),
  )
  const works = times(sizes.works, (at): Triple[] => {
    const work = `http://museum${museum}.example/works/${at}`
    const values = {
      title: literalKey(`${dice.pick(SUBJECTS)} and ${dice.pick(SUBJECTS)} ${museum}-${at}`),
      year: integer(dice.between(1520, 2000)),
      value: integer(dice.between(100, 1_000_000)),
      creator: artistOf(dice.below(sizes.museums * sizes.artists)),
      ...(dice.chance(0.1) ? { lentTo: `http://museum${dice.below(sizes.museums)}.example/` } : {}),
    }
    return [[work, TYPE, own + dice.pick(KINDS)], ...state(work, values)]
  })
  return [...schema, ...artists.flat(), ...works.flat()]
}

const QUERIES: Corpus['queries'] = Object.entries({
  'Every sculpture': 'SELECT * { ?work a :Sculpture }',
  "One artist's works": `SELECT * { ?work :creator <${artistOf(7)}> ; :title ?title ; :year ?year }`,
  'A range of years': 'SELECT * { ?work a :Painting ; :year ?year FILTER (?year >= 1880 && ?year < 1890) }',
  'Words in a title': 'SELECT * { ?work :title ?title FILTER CONTAINS(?title, "Storm and Harbour") }',
  'A filter across peers':
    'SELECT * { ?work :creator ?artist ; :year ?year . ?artist :born ?born FILTER (?year - ?born = 30) }',
  'Works by country':
    'SELECT ?country (COUNT(*) AS ?works) { ?work :creator ?artist . ?artist :country ?country } GROUP BY ?country ORDER BY DESC(?works) ?country',
  'A count of works': 'SELECT (COUNT(*) AS ?works) { ?work a :Work }',
  'Averages, with HAVING':
    'SELECT ?artist (AVG(?value) AS ?mean) { ?work :creator ?artist ; :value ?value } GROUP BY ?artist HAVING (AVG(?value) > 600000)',
  'The ten dearest': 'SELECT * { ?work :value ?value ; :title ?title } ORDER BY DESC(?value) ?title LIMIT 10',
  'A page, with OPTIONAL':
    'SELECT * { ?work a :Print ; :title ?title OPTIONAL { ?work :lentTo ?borrower } } ORDER BY ?title OFFSET 20 LIMIT 20',
}).map(([name, text]) => ({ name, text: `PREFIX : <${namespaceOf(0)}> ${text}`, ordered: text.includes('ORDER BY') }))

export async function museums({ quick, seed, dir }: Bench): Promise<Corpus> {
  const sizes = quick ? { museums: 4, works: 20, artists: 4 } : { museums: 16, works: 500, artists: 25 }
  const dice = new SeededRandom(seed)
  const collections = times(sizes.museums, (museum) => collectionOf(museum, sizes, dice))
  const peers = times(sizes.museums, (museum) => ({
    name: `museum${museum}`,
    namespaces: [namespaceOf(museum)],
    files: [join(dir, `museum${museum}.nt`)],
    links: museum === 0 ? [] : [`museum${parentOf(museum)}`],
  }))
  for (const [at, { files }] of peers.entries()) await writeFile(files[0], lines(collections[at]))
  const triples = figure(sum(collections.map(({ length }) => length)))
  return {
    title: `${triples} triples in ${sizes.museums} mapped vocabularies, with filters, aggregates and ordering`,
    manifest: { peers },
    queries: QUERIES,
  }
}
