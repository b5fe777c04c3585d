/** Data and queries in the style of the Lehigh University Benchmark (Guo, Pan and Heflin, 2005), in RDFS. */
import { DOMAIN, RANGE, SUB_CLASS_OF, SUB_PROPERTY_OF, TYPE } from '../../../packages/common/src/index.js'
import type { Triple } from '../../../simulations/src/reference.js'
import { SeededRandom, times } from '../../../simulations/src/seeded-random.js'

const U = 'http://campus.example/terms#'
const DEPARTMENTS_EACH = 19
/** Those that people have degrees from. Only the first few have departments. */
const UNIVERSITIES = 1_000

const axioms = (predicate: string, table: Record<string, string>): Triple[] =>
  Object.entries(table).flatMap(([object, subjects]) =>
    subjects.split(' ').map((subject): Triple => [U + subject, predicate, U + object]),
  )

export const ONTOLOGY: Triple[] = [
  ...axioms(SUB_CLASS_OF, {
    Person: 'Employee Student TeachingAssistant',
    Employee: 'Faculty ResearchAssistant',
    Faculty: 'Professor Lecturer',
    Professor: 'FullProfessor AssociateProfessor AssistantProfessor Chair',
    Student: 'UndergraduateStudent GraduateStudent',
    Organization: 'University Department ResearchGroup',
    Work: 'Course',
    Course: 'GraduateCourse',
  }),
  ...axioms(SUB_PROPERTY_OF, {
    memberOf: 'worksFor',
    worksFor: 'headOf',
    degreeFrom: 'bachelorFrom masterFrom doctorFrom',
  }),
  ...axioms(DOMAIN, {
    Person: 'advisor degreeFrom email telephone',
    Faculty: 'teaches',
    Publication: 'author',
    Chair: 'headOf',
    Organization: 'partOf',
    TeachingAssistant: 'assists',
  }),
  ...axioms(RANGE, {
    Professor: 'advisor',
    University: 'degreeFrom',
    Course: 'teaches assists',
    Person: 'author',
    Organization: 'partOf',
  }),
]

const universityOf = (number: number): string => `http://www.university${number}.example/`
const departmentOf = (number: number): string =>
  `http://department${number % DEPARTMENTS_EACH}.university${Math.floor(number / DEPARTMENTS_EACH)}.example/`

/** How many of each rank a department has, and how many publications each of them. */
const RANKS = {
  FullProfessor: [7, 10, 15, 20],
  AssociateProfessor: [10, 14, 10, 18],
  AssistantProfessor: [8, 11, 5, 10],
  Lecturer: [5, 7, 0, 5],
}

/** Some 6,500 triples. */
function department(number: number, seed: number): Triple[] {
  const dice = new SeededRandom(seed * 100_003 + number)
  const [home, university] = [departmentOf(number), universityOf(Math.floor(number / DEPARTMENTS_EACH))]
  const triples: Triple[] = []
  const state = (subject: string, property: string, object: string): unknown =>
    triples.push([subject, U + property, object])
  const counts = new Map<string, number>()
  const make = (kind: string, under = home, label = `${kind}${counts.get(under + kind) ?? 0}`): string => {
    counts.set(under + kind, (counts.get(under + kind) ?? 0) + 1)
    triples.push([under + label, TYPE, U + kind])
    state(under + label, 'name', `"${label || kind}"`)
    return under + label
  }
  const person = (kind: string, bond: string, degrees: string[]): string => {
    const who = make(kind)
    state(who, bond, home)
    state(who, 'email', `"${who.slice(home.length)}@${home.slice('http://'.length, -1)}"`)
    state(who, 'telephone', '"unlisted"')
    for (const degree of degrees) state(who, degree, universityOf(dice.below(UNIVERSITIES)))
    return who
  }
  const some = <T>(items: readonly T[], least: number, most: number): T[] => [
    ...new Set(times(dice.between(least, most), () => dice.pick(items))),
  ]

  if (number % DEPARTMENTS_EACH === 0) make('University', university, '')
  state(make('Department', home, ''), 'partOf', university)
  times(dice.between(10, 20), () => state(make('ResearchGroup'), 'partOf', home))
  const [courses, graduateCourses, professors, publications]: string[][] = [[], [], [], []]
  let faculty = 0
  for (const [rank, [least, most, fewest, mostWritten]] of Object.entries(RANKS)) {
    times(dice.between(least, most), () => {
      const who = person(rank, 'worksFor', ['bachelorFrom', 'masterFrom', 'doctorFrom'])
      faculty++
      if (rank !== 'Lecturer') professors.push(who)
      for (const [kind, list] of [
        ['Course', courses],
        ['GraduateCourse', graduateCourses],
      ] as const) {
        times(dice.between(1, 2), () => state(who, 'teaches', list[list.push(make(kind)) - 1]))
      }
      times(dice.between(fewest, mostWritten), () =>
        state(publications[publications.push(make('Publication', `${who}/`)) - 1], 'author', who),
      )
    })
  }
  state(professors[0], 'headOf', home)
  times(faculty * dice.between(8, 14), () => {
    const who = person('UndergraduateStudent', 'memberOf', [])
    for (const course of some(courses, 2, 4)) state(who, 'takes', course)
    if (dice.chance(0.2)) state(who, 'advisor', dice.pick(professors))
  })
  times(faculty * dice.between(3, 4), () => {
    const who = person('GraduateStudent', 'memberOf', ['bachelorFrom'])
    for (const course of some(graduateCourses, 1, 3)) state(who, 'takes', course)
    state(who, 'advisor', dice.pick(professors))
    if (dice.chance(0.22)) state(who, 'assists', dice.pick(courses))
    if (dice.chance(0.28)) triples.push([who, TYPE, `${U}ResearchAssistant`])
    for (const publication of some(publications, 0, 5)) state(publication, 'author', who)
  })
  return triples
}

/** Whole departments, until there are at least so many triples. */
export function* departments(triples: number, seed: number): Generator<Triple[]> {
  for (let number = 0, made = 0; made < triples; number++) {
    const next = department(number, seed)
    made += next.length
    yield next
  }
}

const [HOME, UNIVERSITY] = [departmentOf(0), universityOf(0)]

/** Numbered as their models are. Those that need OWL there are put in terms that RDFS can answer. */
export const QUERIES = [
  `?x a :GraduateStudent ; :takes <${HOME}GraduateCourse0>`,
  '?x a :GraduateStudent ; :memberOf ?z ; :bachelorFrom ?y . ?y a :University . ?z a :Department ; :partOf ?y',
  `?x a :Publication ; :author <${HOME}AssistantProfessor0>`,
  `?x a :Professor ; :worksFor <${HOME}> ; :name ?name ; :email ?email ; :telephone ?telephone`,
  `?x a :Person ; :memberOf <${HOME}>`,
  '?x a :Student',
  `?x a :Student ; :takes ?y . ?y a :Course . <${HOME}AssociateProfessor0> :teaches ?y`,
  `?x a :Student ; :memberOf ?y ; :email ?email . ?y a :Department ; :partOf <${UNIVERSITY}>`,
  '?x a :Student ; :advisor ?y ; :takes ?z . ?y a :Faculty ; :teaches ?z . ?z a :Course',
  `?x a :Student ; :takes <${HOME}GraduateCourse0>`,
  `?x a :ResearchGroup ; :partOf ?y . ?y :partOf <${UNIVERSITY}>`,
  `?x a :Chair ; :worksFor ?y . ?y a :Department ; :partOf <${UNIVERSITY}>`,
  `?x a :Person ; :degreeFrom <${UNIVERSITY}>`,
  '?x a :UndergraduateStudent',
].map((patterns, at) => ({ name: `Q${at + 1}`, text: `PREFIX : <${U}> SELECT * { ${patterns} }` }))
