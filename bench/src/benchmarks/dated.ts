/** Dated facts, against other stores holding them as reified statements that FILTERs pick from. */
import { createWriteStream } from 'node:fs'
import { join } from 'node:path'
import { pipeline } from 'node:stream/promises'
import { RDF, XSD } from '../../../packages/common/src/index.js'
import { SeededRandom, times } from '../../../simulations/src/seeded-random.js'
import { compare } from '../contest/compare.js'
import { contest, type Task } from '../contest/contest.js'
import { figure, type Bench, type Comparison } from '../measure/measure.js'
import { rivalStores } from '../rivals/installed.js'
import { OnePeer } from '../rivals/somerdfs.js'

const PROLOGUE = `PREFIX : <http://posts.example/> PREFIX sr: <urn:somerdfs:> PREFIX rdf: <${RDF}> PREFIX xsd: <${XSD}>\n`
const [START, DAY_MS] = [Date.UTC(1950, 0, 1), 86_400_000]
/** Each person has so many posts and so many homes, one after another, and never returns to one. */
const SPELLS = 10

type Fact = [subject: string, property: string, object: string, from: string, until: string]

const date = (day: number): string => `"${new Date(START + day * DAY_MS).toISOString().slice(0, 10)}"^^xsd:date`

function historyOf(person: number, people: number, dice: SeededRandom): Fact[] {
  return [
    [':worksFor', ':firm'],
    [':livesIn', ':town'],
  ].flatMap(([property, kind]) => {
    const places = Math.max(SPELLS, Math.ceil(people / 50))
    const first = dice.below(places)
    let day = dice.below(50 * 365)
    return times(SPELLS, (spell): Fact => {
      const [from, until] = [day, (day += dice.between(30, 1500))]
      day += dice.between(1, 60)
      return [`:p${person}`, property, `${kind}${(first + spell) % places}`, date(from), date(until)]
    })
  })
}

const QUERIES: { name: string; patterns: string[]; from: string; until?: string }[] = [
  { name: 'Every post on a day', patterns: ['?x :worksFor ?firm'], from: '1990-06-15' },
  { name: "A firm's staff on a day", patterns: ['?x :worksFor :firm7'], from: '1990-06-15' },
  { name: "One person's post on a day", patterns: [':p7 :worksFor ?firm'], from: '1990-06-15' },
  { name: 'Where its staff live', patterns: ['?x :worksFor :firm7', '?x :livesIn ?town'], from: '1985-02-01' },
  { name: 'Every post with its home', patterns: ['?x :worksFor ?firm', '?x :livesIn ?town'], from: '1960-01-01' },
  { name: 'Posts held all year', patterns: ['?x :worksFor ?firm'], from: '2001-01-01', until: '2001-12-31' },
  { name: "A firm's staff all year", patterns: ['?x :worksFor :firm7'], from: '1980-01-01', until: '1980-12-31' },
]

/** No triple has two periods here, so one that covers the period is all that `during` can come to. */
function reified({ patterns, from, until = from }: (typeof QUERIES)[number]): string {
  const parts = patterns.map((pattern, at) => {
    const [s, p, o] = pattern.split(' ')
    return `?r${at} rdf:subject ${s} ; rdf:object ${o} ; rdf:predicate ${p} ; sr:from ?f${at} ; sr:until ?u${at} .
      FILTER (?f${at} <= "${from}"^^xsd:date && ?u${at} >= "${until}"^^xsd:date)`
  })
  return `${PROLOGUE}SELECT ${[...new Set(patterns.join(' ').match(/\?\w+/g))].join(' ')} { ${parts.join('\n')} }`
}

function taskOf(query: (typeof QUERIES)[number]): Task {
  const { name, patterns, from, until } = query
  const text = `${PROLOGUE}SELECT * { ${patterns.join(' . ')} }`
  const parameters: Record<string, string> = until === undefined ? { at: from } : { during: `${from}/${until}` }
  return { name, next: () => ({ text, parameters, forRivals: reified(query) }) }
}

export async function benchDated(bench: Bench): Promise<Comparison[]> {
  const { quick, seed, dir, progress, signal } = bench
  const people = quick ? 500 : 25_000
  function* documents(write: (fact: Fact, number: number) => string): Generator<string> {
    const dice = new SeededRandom(seed)
    let count = 0
    for (let person = 0; person < people; person += 500) {
      signal.throwIfAborted()
      progress('Dated facts', person, people)
      const facts = times(500, (at) => historyOf(person + at, people, dice)).flat()
      yield PROLOGUE + facts.map((fact) => write(fact, count++)).join('')
    }
  }
  const [annotated, statements] = [join(dir, 'annotated.ttl'), join(dir, 'reified.ttl')]
  await pipeline(
    documents(([s, p, o, from, until]) => `${s} ${p} ${o} {| sr:from ${from} ; sr:until ${until} |} .\n`),
    createWriteStream(annotated),
  )
  const statement = ([s, p, o, from, until]: Fact, number: number): string =>
    `:s${number} rdf:subject ${s} ; rdf:predicate ${p} ; rdf:object ${o} ; sr:from ${from} ; sr:until ${until} .\n`
  await pipeline(documents(statement), createWriteStream(statements))

  const ours = [{ engine: new OnePeer(bench), files: [annotated] }]
  const rivals = rivalStores(bench).map((engine) => ({ engine, files: [statements] }))
  const results = await contest({ ours, rivals, tasks: QUERIES.map(taskOf) }, bench)
  return [
    compare(results, {
      work: `${QUERIES.length} queries on ${figure(2 * SPELLS * people)} dated facts`,
      notes: ['Rivals hold each fact as a reified statement, and pick its period with FILTERs.'],
      loads: true,
    }),
  ]
}
