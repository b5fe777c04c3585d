/**
 * Herbaria that each catalogue their specimens in a vocabulary of their own, a register of the collectors, and a portal
 * that holds no specimen. A herbarium links and maps to a parent, so the farthest is three links from the portal.
 * Words, towns and ranges are drawn so that an answer has about as many rows at any size.
 */
import { writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { literalKey, SUB_CLASS_OF, SUB_PROPERTY_OF, TYPE, XSD } from '../../../packages/common/src/index.js'
import type { Manifest } from '../../../packages/peer/src/index.js'
import type { Triple } from '../../../simulations/src/reference.js'
import { SeededRandom, times } from '../../../simulations/src/seeded-random.js'
import { lines, type Corpus } from './corpus.js'

/** Each herbarium's parent. A parent comes before its children. */
const PARENTS = { north: 'portal', south: 'portal', coast: 'north', hills: 'north', delta: 'south', isles: 'coast' }
const GROUPS = ['Fern', 'Moss', 'Grass', 'Orchid']
const FIELDS = ['note', 'habitat', 'elevation', 'sheets', 'collector', 'scan', 'cabinet']
const SYLLABLES = ['ba', 'de', 'fi', 'go', 'ku', 'la', 'me', 'ni', 'po', 'ru']
const [HABITATS, HIGHEST, LOANS] = [25, 4_000_000, 40]

const namespaceOf = (peer: string): string => `http://${peer}.example/terms#`
const integer = (value: number): string => literalKey(String(value), `${XSD}integer`)
/** All are of one length, so none is part of another. */
const wordOf = (number: number): string =>
  String(number)
    .padStart(6, '0')
    .replace(/\d/g, (digit) => SYLLABLES[Number(digit)])

export interface Herbaria {
  specimens: number
  /** The portal is first, and each other peer has one link, to a peer before it. */
  manifest: Manifest
  /** For engines that do not reason: each holder's facts in the portal's terms. No triple is in two. */
  translated: string[]
  /** The same questions each time, with other constants. */
  draw(): Corpus['queries']
}

interface Sizes {
  /** At each herbarium. */
  specimens: number
  words: number
  collectors: number
  towns: number
}

/** A specimen's group, or one of its fields, in no vocabulary yet. */
type Fact = [specimen: string, field: string, value: string]

function catalogueOf(herbarium: string, sizes: Sizes, dice: SeededRandom): Fact[] {
  return times(sizes.specimens, (at) => {
    const values = {
      group: dice.pick(GROUPS),
      note: literalKey(`Found near ${times(3, () => wordOf(dice.below(sizes.words))).join(' ')}`),
      habitat: literalKey(`habitat ${dice.below(HABITATS)}`),
      elevation: integer(dice.below(HIGHEST)),
      sheets: integer(dice.between(1, 9)),
      collector: `http://register.example/people/${dice.below(sizes.collectors)}`,
      ...(dice.chance(0.85) ? { scan: `http://${herbarium}.example/scans/${dice.below(2 ** 30)}.tif` } : {}),
      ...(dice.chance(0.4) ? { cabinet: integer(dice.below(200)) } : {}),
    }
    return Object.entries(values).map(([field, value]): Fact => [specimenOf(herbarium, at), field, value])
  }).flat()
}

const specimenOf = (herbarium: string, at: number): string => `http://${herbarium}.example/specimens/${at}`

const inTermsOf = (peer: string, [specimen, field, value]: Fact): Triple =>
  field === 'group' ? [specimen, TYPE, namespaceOf(peer) + value] : [specimen, namespaceOf(peer) + field, value]

function questionsOf(sizes: Sizes, dice: SeededRandom): Corpus['queries'] {
  const [group, word] = [`:${dice.pick(GROUPS)}`, (): string => wordOf(dice.below(sizes.words))]
  const span = Math.min(HIGHEST / 2, Math.round((HIGHEST * 20) / sizes.specimens))
  const low = dice.below(HIGHEST - span)
  const one = `<${specimenOf(dice.pick(Object.keys(PARENTS)), dice.below(sizes.specimens))}>`
  const byHeight = `SELECT ?s ?e { ?s a ${group} ; :elevation ?e } ORDER BY DESC(?e) ?s`
  return Object.entries({
    'A word in a text': `SELECT * { ?s :note ?note FILTER CONTAINS(?note, "${word()}") }`,
    'A regular expression': `SELECT * { ?s :note ?note FILTER REGEX(?note, "^found near (${word()}|${word()}) ", "i") }`,
    'A count': `SELECT (COUNT(*) AS ?n) { ?s a ${group} }`,
    'A facet': `SELECT ?h (COUNT(*) AS ?n) { ?s a ${group} ; :habitat ?h } GROUP BY ?h`,
    'A sum': `SELECT (SUM(?sheets) AS ?n) { ?s a ${group} ; :sheets ?sheets }`,
    'A distinct count': `SELECT (COUNT(DISTINCT ?c) AS ?n) { ?s a ${group} ; :cabinet ?c }`,
    'A top ten': `${byHeight} LIMIT 10`,
    'A later page': `${byHeight} OFFSET 60 LIMIT 20`,
    'A star with a range': `SELECT * { ?s a ${group} ; :elevation ?e ; :habitat ?h ; :note ?note FILTER (?e >= ${low} && ?e < ${low + span}) }`,
    'A join with an authority': `SELECT ?name ?note { ?p register:town "town ${dice.below(sizes.towns)}" ; register:name ?name . ?s :collector ?p ; :note ?note }`,
    "A record's page": `SELECT * { ${one} a :Specimen ${FIELDS.map((field) => `OPTIONAL { ${one} :${field} ?${field} }`).join(' ')} }`,
    'An absence': `SELECT (COUNT(*) AS ?n) { ?s a ${group} FILTER NOT EXISTS { ?s :scan ?scan } }`,
    'Classes with counts': `SELECT ?c (COUNT(*) AS ?n) { ?s a ?c FILTER STRSTARTS(STR(?c), "${namespaceOf('portal')}") } GROUP BY ?c`,
  }).map(([name, text]) => ({
    name,
    text: `PREFIX : <${namespaceOf('portal')}> PREFIX register: <${namespaceOf('register')}> ${text}`,
    ordered: text.includes('ORDER BY'),
  }))
}

/** @param specimens At each herbarium. */
export async function herbaria(specimens: number, seed: number, dir: string): Promise<Herbaria> {
  const dice = new SeededRandom(seed)
  const share = (divisor: number): number => Math.ceil(specimens / divisor)
  const sizes = { specimens, words: share(2), collectors: share(2), towns: share(8) }
  const names = Object.keys(PARENTS)
  const catalogues = names.map((name) => catalogueOf(name, sizes, dice))
  // A borrower repeats a specimen's group and note, and gives it a cabinet. So no herbarium can count or join alone.
  const repeated = names.map((): Fact[] => [])
  for (let loan = 0; loan < Math.min(LOANS, specimens); loan++) {
    const lender = dice.below(names.length)
    const borrower = (lender + dice.between(1, names.length - 1)) % names.length
    const specimen = specimenOf(names[lender], loan)
    repeated[borrower].push(...catalogues[lender].filter(([subject]) => subject === specimen).slice(0, 2))
    catalogues[borrower].push([specimen, 'cabinet', integer(1_000 + loan)])
  }

  const [peers, translated]: [Manifest['peers'][number][], string[]] = [[], []]
  const add = async (name: string, links: string[], own: Triple[], inPortalTerms?: Triple[]): Promise<void> => {
    const [file, other] = [join(dir, `${name}.nt`), join(dir, `${name}-translated.nt`)]
    peers.push({ name, namespaces: [namespaceOf(name)], files: [file], links })
    await writeFile(file, lines(own))
    if (inPortalTerms === undefined) return
    translated.push(other)
    await writeFile(other, lines(inPortalTerms))
  }
  const top = `${namespaceOf('portal')}Specimen`
  await add(
    'portal',
    [],
    GROUPS.map((group) => [namespaceOf('portal') + group, SUB_CLASS_OF, top]),
  )
  for (const [at, [name, parent]] of Object.entries(PARENTS).entries()) {
    const mapping =
      (relation: string) =>
      (term: string): Triple => [namespaceOf(name) + term, relation, namespaceOf(parent) + term]
    const facts = [...catalogues[at], ...repeated[at]].map((fact) => inTermsOf(name, fact))
    await add(
      name,
      [parent],
      [...GROUPS.map(mapping(SUB_CLASS_OF)), ...FIELDS.map(mapping(SUB_PROPERTY_OF)), ...facts],
      catalogues[at].flatMap((fact): Triple[] =>
        fact[1] === 'group' ? [inTermsOf('portal', fact), [fact[0], TYPE, top]] : [inTermsOf('portal', fact)],
      ),
    )
  }
  const people = times(sizes.collectors, (at): Triple[] => [
    [`http://register.example/people/${at}`, `${namespaceOf('register')}name`, literalKey(`Collector ${wordOf(at)}`)],
    [`http://register.example/people/${at}`, `${namespaceOf('register')}town`, literalKey(`town ${at % sizes.towns}`)],
  ]).flat()
  await add('register', ['south'], people, people)
  return { specimens: specimens * names.length, manifest: { peers }, translated, draw: () => questionsOf(sizes, dice) }
}
