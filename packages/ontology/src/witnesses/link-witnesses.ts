/** Finds the witnesses (CECA) that a link causes in the terms of its two peers, after the link is made or before. */
import { Pace, type Missing } from '../../../common/src/index.js'
import {
  alone,
  outOfTime,
  remainder,
  type Clause,
  type Goal,
  type Literal,
  type SearchOptions,
} from '../../../deca/src/index.js'
import {
  askerOf,
  nameOf,
  prefixesOf,
  type Claim,
  type Directory,
  type NetworkAccess,
} from '../../../federation/src/index.js'
import {
  encode,
  PROPOSITIONAL_LOGIC,
  StatementIndex,
  withoutRepeats,
  type Axiom,
  type Stated,
} from '../../../somerdfs/src/index.js'
import { searching, type Found } from './consequences.js'
import { gather, type Guest } from './join-preview.js'
import {
  fetchMentions,
  mentions,
  names,
  ownedBy,
  statementsAbout,
  unowned,
  unownedIn,
  withGaps,
  witnessesOfAll,
  type Subject,
} from './witnesses.js'

/** How many literals' statements are fetched together. */
const LITERALS_AT_ONCE = 2_048

/** Gives a test of whether a statement is one of `brought`, or joins the link's ends by its terms or its author. */
function bridging(ends: readonly Claim[], brought: readonly Stated[]): (statement: Stated) => boolean {
  const [index, prefixes] = [new StatementIndex(brought), ends.map(prefixesOf)]
  return (statement) =>
    index.has(statement) || ends.every((end, at) => statement.author.id === end.id || names(statement, prefixes[at]))
}

/** The terms of the ends, and the vocabularies that nobody owns. */
const subjectsOf = (ends: readonly Claim[], namespaces: readonly string[], known: readonly Stated[]): Subject[] => [
  ...ends.map(ownedBy),
  ...namespaces.map((namespace) => unowned(namespace, known)),
]

/** The vocabularies that nobody owns, of those that the mappings among `brought` join. */
function joinedBy(brought: readonly Stated[], directory: Directory, ends: readonly Claim[]): string[] {
  const axioms = brought.map(({ why }) => why)
  return unownedIn(axioms, directory, ends)
}

/** For a link that has just been made. */
export function witnessesOfLink(
  network: NetworkAccess,
  other: Claim,
  brought: Stated[],
  options: SearchOptions,
): Promise<Found> {
  return searching(network, options, async (context, goal) => {
    const { directory } = network
    const missing: Missing[] = []
    const ends = [directory.self, other]
    const pace = new Pace(goal.signal)
    const namespaces = joinedBy(brought, directory, ends)
    const [index, known]: [StatementIndex, Stated[]] = [new StatementIndex(), []]
    const learn = async (statements: readonly Stated[]): Promise<void> => {
      for (const [at, statement] of statements.entries()) {
        if (index.add(statement)) known.push(statement)
        if (at % 256 === 0) await pace.breathe()
      }
    }
    await pace.breathe()
    await learn(mentions(directory.schema, ends.flatMap(prefixesOf)))
    await learn(await fetchMentions(context, other, ends.flatMap(prefixesOf), missing))
    if (namespaces.length > 0) await learn(await statementsAbout(namespaces, context, missing))
    await learn(brought)
    const [subjects, starts] = [subjectsOf(ends, namespaces, known), bridging(ends, brought)]
    await pace.breathe()
    return withGaps(
      await witnessesOfAll(subjects, known, () => askerOf(context, PROPOSITIONAL_LOGIC), goal, starts),
      missing,
    )
  })
}

/**
 * Distributed reasoning uses only stated axioms and existing links. For a mapping or link that does not exist yet, this
 * fetches the clauses that are reachable from the `starts`, up to a fixpoint, so that reasoning can be local.
 */
async function closure(
  first: readonly Stated[],
  starts: (statement: Stated) => boolean,
  fetch: (literals: Literal[]) => Promise<Stated[]>,
  { deadline, signal }: Goal<Axiom>,
  missing: Missing[],
): Promise<Stated[]> {
  const [theory, known]: [StatementIndex, Stated[]] = [new StatementIndex(), []]
  const pace = new Pace(signal)
  const learn = (statements: readonly Stated[]): void => {
    for (const statement of statements) if (theory.add(statement)) known.push(statement)
  }
  learn(first)
  const reached = new Set(first.filter(starts).flatMap(({ why }) => encode(why).flat()))
  const fetched = new Set<Literal>()
  const isLate = (): boolean => deadline.left < deadline.milliseconds / 3
  while (fetched.size < reached.size && missing.every(({ kind }) => kind === 'peer')) {
    const literals = [...reached].filter((literal) => !fetched.has(literal))
    for (let from = 0; from < literals.length && !isLate(); from += LITERALS_AT_ONCE) {
      const some = literals.slice(from, from + LITERALS_AT_ONCE)
      for (const literal of some) fetched.add(literal)
      learn(await fetch(some))
      await pace.breathe()
    }
    for (const literal of reached) {
      for (const clause of theory.against(literal)) for (const each of remainder(clause, literal)) reached.add(each)
      await pace.breathe()
    }
    if (isLate() && fetched.size < reached.size) missing.push(outOfTime(deadline))
  }
  return known
}

/** Computes the witnesses of some statements locally. */
function witnessesAmong(
  subjects: readonly Subject[],
  statements: readonly Stated[],
  starts: (statement: Stated) => boolean,
  { self, schema }: Directory,
  goal: Goal<Axiom>,
): Promise<Found> {
  const index = new StatementIndex(withoutRepeats(statements))
  const clauses = (literal: Literal): Clause<Axiom>[] => [...schema.given(literal), ...index.against(literal)]
  return witnessesOfAll(
    subjects,
    statements,
    () => alone({ self: nameOf(self), clauses }, PROPOSITIONAL_LOGIC.name),
    goal,
    starts,
  )
}

/** The witnesses that a link would cause, for the dry run of a join. */
export function witnessesOfPreview(
  network: NetworkAccess,
  guest: Guest,
  brought: Stated[],
  options: SearchOptions,
): Promise<Found> {
  return searching(network, options, async (context, goal) => {
    const { directory } = network
    const ends = [directory.self, guest.host]
    const namespaces = joinedBy(brought, directory, ends)
    const [prefixes, starts] = [[...ends.flatMap(prefixesOf), ...namespaces], bridging(ends, brought)]
    const missing: Missing[] = []
    const fetch = async (literals: Literal[]): Promise<Stated[]> =>
      (
        await Promise.all([
          gather(askerOf(context, PROPOSITIONAL_LOGIC).survey, literals, missing),
          guest.preview([], literals, context, missing),
        ])
      ).flat()
    const first = [
      ...brought,
      ...mentions(directory.schema, prefixes),
      ...(await guest.preview(prefixes, [], context, missing)),
    ]
    const known = await closure(first, starts, fetch, goal, missing)
    return withGaps(await witnessesAmong(subjectsOf(ends, namespaces, known), known, starts, directory, goal), missing)
  })
}

/** For mappings to some neighbours that are not stated yet: the witnesses that there would be, and are not now. */
export function witnessesOfProposal(
  network: NetworkAccess,
  others: Claim[],
  brought: Stated[],
  options: SearchOptions,
): Promise<Found> {
  return searching(network, options, async (context, goal) => {
    const { directory } = network
    const ends = [directory.self, ...others]
    const prefixes = ends.flatMap(prefixesOf)
    const missing: Missing[] = []
    const theirs = await Promise.all(others.map((other) => fetchMentions(context, other, prefixes, missing)))
    const proposed = new StatementIndex(brought)
    const isBrought = (statement: Stated): boolean => proposed.has(statement)
    const namespaces = joinedBy(brought, directory, ends)
    const general = namespaces.length > 0 ? await statementsAbout(namespaces, context, missing) : []
    const first = [...mentions(directory.schema, prefixes), ...theirs.flat(), ...general, ...brought]
    const fetch = (literals: Literal[]): Promise<Stated[]> =>
      gather(askerOf(context, PROPOSITIONAL_LOGIC).survey, literals, missing)
    const known = await closure(first, isBrought, fetch, goal, missing)
    const subjects = subjectsOf(ends, namespaces, known)
    const found = await witnessesAmong(subjects, known, isBrought, directory, goal)
    const now = known.filter((statement) => !isBrought(statement))
    const old = found.implicates.length > 0 ? await witnessesAmong(subjects, now, () => true, directory, goal) : found
    const held = new Set(old.implicates.map(({ literals }) => literals.toSorted().join(' ')))
    const implicates = found.implicates.filter(({ literals }) => !held.has(literals.toSorted().join(' ')))
    return withGaps({ ...found, implicates }, missing)
  })
}
