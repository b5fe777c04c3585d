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

async function atBothEnds(
  ends: Claim[],
  known: Stated[],
  brought: Stated[],
  asker: Asker<Axiom>,
  goal: Goal<Axiom>,
): Promise<Found> {
  const starts = bridging(ends, brought)
  const [ours, theirs] = await Promise.all(ends.map((end) => witnessesOf(end, known, asker, goal, starts)))
  const implicates = [...ours.implicates, ...theirs.implicates.filter(({ literals }) => literals.length > 0)]
  const unsatisfiable = ours.unsatisfiable || theirs.unsatisfiable
  return withGaps({ ...ours, implicates, unsatisfiable, messages: ours.messages + theirs.messages }, theirs.missing)
}

/** For a link that has just been made. */
export function outlookOf(member: Member, other: Claim, brought: Stated[], options: SearchOptions): Promise<Found> {
  return searching(member, options, async (inquiry, goal) => {
    const { self, schema } = member.directory
    const missing: Missing[] = []
    const ends = [self, other]
    const theirs = await fetchMentions(inquiry, other, ends.flatMap(prefixesOf), missing)
    const known = distinctStatements([...mentions(schema, ends.flatMap(prefixesOf)), ...theirs, ...brought])
    return withGaps(await atBothEnds(ends, known, brought, askerOf(inquiry, 'all'), goal), missing)
  })
}

/**
 * For a link that is not made. Peers can reason together only along links, so the clauses that the mappings lead to
 * are fetched from both networks, in turn until there are no more, and the reasoning is done here.
 */
export function previewOf(member: Member, guest: Guest, brought: Stated[], options: SearchOptions): Promise<Found> {
  return searching(member, options, async (inquiry, goal) => {
    const { self, schema } = member.directory
    const ends = [self, guest.host]
    const prefixes = ends.flatMap(prefixesOf)
    const missing: Missing[] = []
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
    learn([...brought, ...mentions(schema, prefixes), ...(await guest.preview(prefixes, [], inquiry, missing))])

    const { survey } = askerOf(inquiry, 'all')
    const reached = new Set(
      [...known.values()].filter(bridging(ends, brought)).flatMap(({ why }) => encode(why).flat()),
    )
    const fetched = new Set<Literal>()
    while (fetched.size < reached.size && missing.every(({ kind }) => kind === 'peer')) {
      const literals = [...reached].filter((literal) => !fetched.has(literal))
      for (const literal of literals) fetched.add(literal)
      learn(
        (await Promise.all([gather(survey, literals, missing), guest.preview([], literals, inquiry, missing)])).flat(),
      )
      for (const literal of reached) {
        for (const clause of theory.against(literal)) for (const each of remainder(clause, literal)) reached.add(each)
      }
      if (goal.deadline.left < goal.deadline.milliseconds / 3 && fetched.size < reached.size)
        missing.push(outOfTime(goal.deadline))
    }
    const clauses = (literal: Literal): ReturnType<typeof theory.against> => [
      ...schema.given(literal),
      ...theory.against(literal),
    ]
    return withGaps(
      await atBothEnds(ends, [...known.values()], brought, alone({ self: nameOf(self), clauses }, 'all'), goal),
      missing,
    )
  })
}
