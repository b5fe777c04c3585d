/** A courier's customers at one peer and its parcels at another, and questions about them in two wordings each. */
import { writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { XSD } from '../../../packages/common/src/index.js'
import type { Manifest } from '../../../packages/peer/src/index.js'
import { SeededRandom, times } from '../../../simulations/src/seeded-random.js'
import type { Bench } from '../measure/measure.js'

export const PROLOGUE = `PREFIX : <http://courier.example/> PREFIX xsd: <${XSD}>\n`
const [START, DAY_MS, DAYS] = [Date.UTC(2020, 0, 1), 86_400_000, 1_000]
/** For each customer, on average. */
const PARCELS = 10
const TOWNS = 50

export interface Pair {
  name: string
  /** As people write it. */
  written: string
  /** The same question, put so that the plain way to evaluate it is the fast one. */
  easiest: string
}

export interface Courier {
  manifest: Manifest
  triples: number
  pairs: Pair[]
}

const date = (day: number): string => `"${new Date(START + day * DAY_MS).toISOString().slice(0, 10)}"^^xsd:date`

/** Parcels weigh 1 to `parcels` grams, each a different number. So the easiest wording of a range or a top ten lists its values. */
function pairsFor(customers: number, parcels: number): Pair[] {
  const chosen = times(Math.min(200, customers / 2), (at) => `:customer${2 * at}`)
  const few = chosen.slice(0, 40)
  const sentBy = (senders: string[]): string => `SELECT * { VALUES ?c { ${senders.join(' ')} } ?p :sender ?c }`
  const weighing = (least: number, count: number): string =>
    `VALUES ?g { ${times(count, (at) => least + at).join(' ')} } ?p :grams ?g`
  const local = '?c :town :town3'
  const sentFromTown = `SELECT ?c ?p { ${local} . ?p :sender ?c }`
  // The data states outright that a parcel has no claim, so that the easiest wording of an absence is a plain join.
  const neverClaimed = `SELECT ?p { ${local} . ?p :sender ?c ; :status :unclaimed }`
  const pairs: Record<string, [written: string, easiest: string]> = {
    'A join by FILTER =': [`SELECT ?c ?p { ${local} . ?p :sender ?s FILTER (?s = ?c) }`, sentFromTown],
    'A join by sameTerm': [`SELECT ?c ?p { ${local} . ?p :sender ?s FILTER sameTerm(?s, ?c) }`, sentFromTown],
    'A join on text by FILTER =': [
      `SELECT ?c ?p { ${local} ; :email ?email . ?p :notify ?address FILTER (?address = ?email) }`,
      `SELECT ?c ?p { ${local} ; :email ?email . ?p :notify ?email }`,
    ],
    'An IRI by FILTER': [
      'SELECT ?p ?g { ?p :sender ?c ; :grams ?g FILTER (?c = :customer7) }',
      'SELECT ?p ?g { ?p :sender :customer7 ; :grams ?g }',
    ],
    'A string by FILTER': [
      'SELECT ?p ?g { ?p :code ?code ; :grams ?g FILTER (?code = "P-77") }',
      'SELECT ?p ?g { ?p :code "P-77" ; :grams ?g }',
    ],
    'A long IN': [`SELECT * { ?p :sender ?c FILTER (?c IN (${chosen.join(', ')})) }`, sentBy(chosen)],
    'A chain of ||': [
      `SELECT * { ?p :sender ?c FILTER (${few.map((each) => `?c = ${each}`).join(' || ')}) }`,
      sentBy(few),
    ],
    'Absence by NOT EXISTS': [
      `SELECT ?p { ${local} . ?p :sender ?c FILTER NOT EXISTS { ?p :claim ?claim } }`,
      neverClaimed,
    ],
    'Absence by MINUS': [`SELECT ?p { ${local} . ?p :sender ?c MINUS { ?p :claim ?claim } }`, neverClaimed],
    'Absence by !BOUND': [
      `SELECT ?p { ${local} . ?p :sender ?c OPTIONAL { ?p :claim ?claim } FILTER (!BOUND(?claim)) }`,
      neverClaimed,
    ],
    'The greatest by NOT EXISTS': [
      'SELECT ?c ?g { ?p :sender ?c ; :grams ?g FILTER NOT EXISTS { ?q :sender ?c ; :grams ?h FILTER (?h > ?g) } }',
      'SELECT ?c (MAX(?h) AS ?g) { ?p :sender ?c ; :grams ?h } GROUP BY ?c',
    ],
    'A range of numbers': [
      'SELECT * { ?p :grams ?g FILTER (?g >= 500 && ?g < 550) }',
      `SELECT * { ${weighing(500, 50)} }`,
    ],
    'A range of dates': [
      `SELECT * { ?p :posted ?day FILTER (?day >= ${date(400)} && ?day <= ${date(406)}) }`,
      `SELECT * { VALUES ?day { ${times(7, (at) => date(400 + at)).join(' ')} } ?p :posted ?day }`,
    ],
    'ORDER BY with LIMIT': [
      'SELECT * { ?p :grams ?g ; :code ?code } ORDER BY DESC(?g) LIMIT 10',
      `SELECT * { ${weighing(parcels - 9, 10)} ; :code ?code } ORDER BY DESC(?g)`,
    ],
    MIN: ['SELECT (MIN(?g) AS ?least) { ?p :grams ?g }', `SELECT (MIN(?g) AS ?least) { ${weighing(1, 1)} }`],
    MAX: ['SELECT (MAX(?g) AS ?most) { ?p :grams ?g }', `SELECT (MAX(?g) AS ?most) { ${weighing(parcels, 1)} }`],
    'Selective after an OPTIONAL': [
      'SELECT * { ?p :grams ?g OPTIONAL { ?p :claim ?claim } ?p :sender :customer7 }',
      'SELECT * { ?p :sender :customer7 ; :grams ?g OPTIONAL { ?p :claim ?claim } }',
    ],
    'Selective outside a subquery': [
      `SELECT * { { SELECT ?c (SUM(?g) AS ?total) { ?p :sender ?c ; :grams ?g } GROUP BY ?c } ${local} }`,
      `SELECT ?c (SUM(?g) AS ?total) { ${local} . ?p :sender ?c ; :grams ?g } GROUP BY ?c`,
    ],
    'A path under ASK': ['ASK { ?c :referredBy+ :customer0 }', 'ASK { ?c :referredBy :customer0 }'],
    // Any five rows are a right answer, so it is their number that is asked for.
    'A path under LIMIT': [
      'SELECT (COUNT(*) AS ?found) { SELECT * { ?c :referredBy+ ?d } LIMIT 5 }',
      'SELECT (COUNT(*) AS ?found) { SELECT * { ?c :referredBy ?d } LIMIT 5 }',
    ],
  }
  return Object.entries(pairs).map(([name, [written, easiest]]) => ({ name, written, easiest }))
}

export async function writeCourier({ quick, seed, dir }: Bench): Promise<Courier> {
  const customers = quick ? 100 : 4_000
  const parcels = customers * PARCELS
  const dice = new SeededRandom(seed)
  const email = (customer: number): string => `"c${customer}@mail.example"`
  const office = times(customers, (at) => [
    `:customer${at} :town :town${at % TOWNS}`,
    `:customer${at} :email ${email(at)}`,
    ...(at === 0 ? [] : [`:customer${at} :referredBy :customer${dice.below(at)}`]),
  ]).flat()
  const weights = times(parcels, (at) => at + 1)
  const depot = times(parcels, (at) => {
    // A shuffle, one step for each parcel.
    const drawn = dice.between(at, parcels - 1)
    const grams = weights[drawn]
    weights[drawn] = weights[at]
    return [
      ...[`:sender :customer${dice.below(customers)}`, `:notify ${email(dice.below(customers))}`],
      ...[`:code "P-${at}"`, `:grams ${grams}`, `:posted ${date(dice.below(DAYS))}`],
      dice.chance(0.2) ? `:claim :claim${at}` : ':status :unclaimed',
    ].map((fact) => `:parcel${at} ${fact}`)
  }).flat()

  const peers: Manifest['peers'] = []
  for (const [name, facts] of Object.entries({ office, depot })) {
    const file = join(dir, `${name}.ttl`)
    await writeFile(file, PROLOGUE + facts.map((fact) => `${fact} .\n`).join(''))
    peers.push({ name, namespaces: [], files: [file], links: peers.map((peer) => peer.name) })
  }
  return { manifest: { peers }, triples: office.length + depot.length, pairs: pairsFor(customers, parcels) }
}
