/** What follows from a link, in the terms of the peers at its two ends: after it is made, or before. */
import { entry, type Missing } from '../../common/src/index.js'
import {
  alone,
  outOfTime,
  remainder,
  Theory,
  type Asker,
  type Goal,
  type Literal,
  type SearchOptions,
} from '../../deca/src/index.js'
import {
  distinctStatements,
  encode,
  nameOfStatement,
  Schema,
  type Axiom,
  type Stated,
} from '../../somerdfs/src/index.js'
import { Store } from '../../store/src/index.js'
import type { Directory } from './directory.js'
import { gather, type Guest } from './guests.js'
import type { Member } from './member.js'
import { nameOf, prefixesOf, type Claim } from './namespaces.js'
import { searching, type Found } from './reasoning.js'
import { askerOf } from './search.js'
import { quadsOf, type Staged } from './staging.js'
import { fetchMentions, mentions, names, withGaps, witnessesOf } from './witnesses.js'

/** The axioms that some files would bring. */
export async function statementsIn(files: readonly Staged[], author: Claim): Promise<Stated[]> {
  if (files.length === 0) return []
  const store = await Store.open()
  try {
    await store.write(async (transaction) => {
      for (const [at, file] of files.entries()) await transaction.add(quadsOf(file, transaction), at + 1)
    })
    return store.read((view) => [...new Schema(nameOf(author), view).statements()])
  } finally {
    await store.close()
  }
}

/** Whether a statement is one of `brought`, or by its terms or its author joins the two ends. */
function bridging(ends: readonly Claim[], brought: readonly Stated[]): (statement: Stated) => boolean {
  const keys = new Set(brought.map(nameOfStatement))
  return (statement) =>
    keys.has(nameOfStatement(statement)) ||
    ends.every((end) => statement.author.id === end.id || names(statement, prefixesOf(end)))
}

async function atEachEnd(
  ends: Claim[],
  known: Stated[],
  starts: (statement: Stated) => boolean,
  asker: Asker<Axiom>,
  goal: Goal<Axiom>,
): Promise<Found> {
  const all = await Promise.all(ends.map((end) => witnessesOf(end, known, asker, goal, starts)))
  return all.reduce((ours, theirs) => {
    const implicates = [...ours.implicates, ...theirs.implicates.filter(({ literals }) => literals.length > 0)]
    const unsatisfiable = ours.unsatisfiable || theirs.unsatisfiable
    return withGaps({ ...ours, implicates, unsatisfiable, messages: ours.messages + theirs.messages }, theirs.missing)
  })
}

/** For a link that has just been made. */
export function outlookOf(member: Member, other: Claim, brought: Stated[], options: SearchOptions): Promise<Found> {
  return searching(member, options, async (inquiry, goal) => {
    const { self, schema } = member.directory
    const missing: Missing[] = []
    const ends = [self, other]
    const theirs = await fetchMentions(inquiry, other, ends.flatMap(prefixesOf), missing)
    const known = distinctStatements([...mentions(schema, ends.flatMap(prefixesOf)), ...theirs, ...brought])
    return withGaps(await atEachEnd(ends, known, bridging(ends, brought), askerOf(inquiry, 'all'), goal), missing)
  })
}

/**
 * Peers can reason together only with what they hold, along links. So for what is not held, the clauses that the
 * `starts` lead to are fetched, until there are no more, and the reasoning is done here.
 */
async function closure(
  first: readonly Stated[],
  starts: (statement: Stated) => boolean,
  fetch: (literals: Literal[]) => Promise<Stated[]>,
  { deadline }: Goal<Axiom>,
  missing: Missing[],
): Promise<Stated[]> {
  const known = new Map<string, Stated>()
  const theory = new Theory<Axiom>()
  const learn = (statements: readonly Stated[]): void => {
    for (const statement of statements) {
      entry(known, nameOfStatement(statement), () => {
        for (const literals of encode(statement.why)) theory.add({ ...statement, literals })
        return statement
      })
    }
  }
  learn(first)
  const reached = new Set(first.filter(starts).flatMap(({ why }) => encode(why).flat()))
  const fetched = new Set<Literal>()
  while (fetched.size < reached.size && missing.every(({ kind }) => kind === 'peer')) {
    const literals = [...reached].filter((literal) => !fetched.has(literal))
    for (const literal of literals) fetched.add(literal)
    learn(await fetch(literals))
    for (const literal of reached) {
      for (const clause of theory.against(literal)) for (const each of remainder(clause, literal)) reached.add(each)
    }
    if (deadline.left < deadline.milliseconds / 3 && fetched.size < reached.size) missing.push(outOfTime(deadline))
  }
  return [...known.values()]
}

function aloneWith(statements: readonly Stated[], { self, schema }: Directory): Asker<Axiom> {
  const theory = new Theory<Axiom>()
  for (const statement of statements)
    for (const literals of encode(statement.why)) theory.add({ ...statement, literals })
  return alone(
    { self: nameOf(self), clauses: (literal) => [...schema.given(literal), ...theory.against(literal)] },
    'all',
  )
}

/** For a link that is not made. */
export function previewOf(member: Member, guest: Guest, brought: Stated[], options: SearchOptions): Promise<Found> {
  return searching(member, options, async (inquiry, goal) => {
    const { directory } = member
    const ends = [directory.self, guest.host]
    const [prefixes, starts] = [ends.flatMap(prefixesOf), bridging(ends, brought)]
    const missing: Missing[] = []
    const { survey } = askerOf(inquiry, 'all')
    const fetch = async (literals: Literal[]): Promise<Stated[]> =>
      (await Promise.all([gather(survey, literals, missing), guest.preview([], literals, inquiry, missing)])).flat()
    const first = [
      ...brought,
      ...mentions(directory.schema, prefixes),
      ...(await guest.preview(prefixes, [], inquiry, missing)),
    ]
    const known = await closure(first, starts, fetch, goal, missing)
    return withGaps(await atEachEnd(ends, known, starts, aloneWith(known, directory), goal), missing)
  })
}

/** For mappings to some neighbours that are not stated yet: the witnesses that there would be, and are not now. */
export function proposalOf(member: Member, others: Claim[], brought: Stated[], options: SearchOptions): Promise<Found> {
  return searching(member, options, async (inquiry, goal) => {
    const { directory } = member
    const ends = [directory.self, ...others]
    const prefixes = ends.flatMap(prefixesOf)
    const missing: Missing[] = []
    const theirs = await Promise.all(others.map((other) => fetchMentions(inquiry, other, prefixes, missing)))
    const isBrought = (statement: Stated): boolean => brought.includes(statement)
    const { survey } = askerOf(inquiry, 'all')
    const first = [...mentions(directory.schema, prefixes), ...theirs.flat(), ...brought]
    const known = await closure(first, isBrought, (literals) => gather(survey, literals, missing), goal, missing)
    const found = await atEachEnd(ends, known, isBrought, aloneWith(known, directory), goal)
    const now = known.filter((statement) => !isBrought(statement))
    const old =
      found.implicates.length > 0 ? await atEachEnd(ends, now, () => true, aloneWith(now, directory), goal) : found
    const held = new Set(old.implicates.map(({ literals }) => literals.toSorted().join(' ')))
    const implicates = found.implicates.filter(({ literals }) => !held.has(literals.toSorted().join(' ')))
    return withGaps({ ...found, implicates }, missing)
  })
}
