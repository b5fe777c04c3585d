/** CECA at a peer: gathers the clauses that name a peer's terms, and finds what they make of those terms. */
import { eachAtOnce, Pace, type Missing, type TermKey } from '../../../common/src/index.js'
import {
  ceca,
  isTautology,
  type Asker,
  type Goal,
  type Literal,
  type PeerName,
  type Resolution,
  type SearchOptions,
} from '../../../deca/src/index.js'
import {
  askerOf,
  nameOf,
  overlap,
  prefixesOf,
  readStatement,
  SEARCH_SHARE,
  type Claim,
  type Directory,
  type NetworkAccess,
  type NetworkContext,
} from '../../../federation/src/index.js'
import { wire } from '../../../proto/src/index.js'
import {
  decode,
  encode,
  isDefinition,
  isVocabularyTerm,
  namedTermsUnder,
  namespaceOf,
  PROPOSITIONAL_LOGIC,
  termsOf,
  withoutRepeats,
  type Axiom,
  type Schema,
  type Stated,
} from '../../../somerdfs/src/index.js'
import { Failure } from '../../../transport/src/index.js'
import { searching, type Found } from './consequences.js'

/**
 * Two subjects are searched at once, so that both ends of a link share a short search. Past this many statements that
 * takes too much memory.
 */
const MANY_STATEMENTS = 5_000

const within = (prefixes: readonly string[], term: string): boolean =>
  prefixes.some((prefix) => term.startsWith(prefix))

export const names = ({ why }: Stated, prefixes: readonly string[]): boolean =>
  termsOf(why).some((term) => within(prefixes, term))

/** The statements kept here, copies too, that name a term with one of the prefixes. */
export const mentions = (schema: Schema, prefixes: readonly string[]): Stated[] =>
  [...schema.statements()].filter((statement) => names(statement, prefixes))

/** Some terms in which witnesses are looked for. */
export interface Subject {
  /** Each of the terms starts with one of these. */
  prefixes: readonly string[]
  has(term: TermKey): boolean
  /**
   * Whether this author's clauses in these terms alone belong to their theory. A witness is what that does not imply.
   */
  isAuthority(author: PeerName): boolean
}

/** The terms that a peer owns. Their theory is what that peer states. */
export function ownedBy(owner: Claim): Subject {
  const all = prefixesOf(owner)
  return { prefixes: owner.namespaces, has: (term) => within(all, term), isAuthority: ({ id }) => id === owner.id }
}

/** A vocabulary that nobody owns. Its theory is what any peer states in its terms alone, anonymous classes included. */
export function unowned(namespace: string, statements: readonly Stated[]): Subject {
  const definitions = statements.map(({ why }) => why).filter(isDefinition)
  const namedTermsOf = namedTermsUnder(definitions)
  const isNamed = (term: TermKey): boolean => term.startsWith(namespace) && namespaceOf(term) === namespace
  const anonymous = new Set(definitions.filter((why) => namedTermsOf(why).every(isNamed)).map(([blank]) => blank))
  return { prefixes: [namespace], has: (term) => isNamed(term) || anonymous.has(term), isAuthority: () => true }
}

/** The namespaces that nobody is known to own, of the terms that the mappings among some axioms name. */
export function unownedIn(axioms: Iterable<Axiom>, directory: Directory, others: readonly Claim[] = []): string[] {
  const owned = [directory.self, ...others].flatMap(prefixesOf)
  const isMapping = directory.mappingTest()
  const namespaces = new Set<string>()
  for (const axiom of axioms) {
    for (const term of termsOf(axiom)) {
      if (within(owned, term) || !isVocabularyTerm(term) || namespaces.has(namespaceOf(term))) continue
      if (directory.ownerOf(term) === undefined && isMapping(axiom)) namespaces.add(namespaceOf(term))
    }
  }
  return [...namespaces].sort()
}

/**
 * The witnesses in a subject's terms.
 *
 * @param statements All that name its terms, or at least its theory and those that `starts` accepts.
 * @param starts Leaves out the witnesses that need none of the statements that it accepts.
 */
async function witnessesOf(
  subject: Subject,
  statements: readonly Stated[],
  newAsker: () => Asker<Axiom>,
  goal: Goal<Axiom>,
  starts: (statement: Stated) => boolean,
): Promise<Found> {
  const isOwn = (literal: Literal): boolean => subject.has(decode(literal).term)
  function* theory(): Generator<Literal[]> {
    for (const { why, author } of statements)
      if (subject.isAuthority(author) && termsOf(why).some((term) => subject.has(term)))
        yield* encode(why).filter((literals) => literals.every(isOwn))
  }
  function* boundary(): Generator<Resolution<Axiom>> {
    for (const statement of subject.prefixes.length > 0 ? statements : []) {
      const { why, author } = statement
      const terms = termsOf(why)
      const named = terms.filter((term) => subject.has(term)).length
      if (named === 0 || (named === terms.length && subject.isAuthority(author)) || !starts(statement)) continue
      for (const literals of encode(why)) {
        const isTheory = subject.isAuthority(author) && literals.every(isOwn)
        if (!isTheory && !isTautology(literals)) yield { clause: { why, author, literals }, peer: author }
      }
    }
  }
  const found = await ceca(theory(), boundary(), newAsker, {
    ...goal,
    field: { ...goal.field, prefixes: subject.prefixes },
  })
  // One namespace may start with another.
  return { ...found, implicates: found.implicates.filter(({ literals }) => literals.every(isOwn)) }
}

/** The witnesses of several subjects together. */
export async function witnessesOfAll(
  subjects: readonly Subject[],
  statements: readonly Stated[],
  newAsker: () => Asker<Axiom>,
  goal: Goal<Axiom>,
  starts: (statement: Stated) => boolean = () => true,
): Promise<Found> {
  const pace = new Pace(goal.signal)
  const distinct = withoutRepeats(statements)
  const searchIn = async (subject: Subject): Promise<void> => {
    await pace.breathe()
    const found = await witnessesOf(subject, distinct, newAsker, goal, starts)
    const isRefuted = all.implicates.some(({ literals }) => literals.length === 0)
    const implicates = [
      ...all.implicates,
      ...found.implicates.filter(({ literals }) => !isRefuted || literals.length > 0),
    ]
    const unsatisfiable = all.unsatisfiable || found.unsatisfiable
    all = withGaps({ ...all, implicates, unsatisfiable, messages: all.messages + found.messages }, found.missing)
  }
  let all: Found = { implicates: [], missing: [], unsatisfiable: false, messages: 0 }
  await eachAtOnce(subjects, distinct.length > MANY_STATEMENTS ? 1 : 2, searchIn)
  return { ...all, implicates: all.implicates.sort((a, b) => a.literals.length - b.literals.length) }
}

/** Fetches a peer's statements on some prefixes, less its copies of ours. A failure is added to `missing`. */
export async function fetchMentions(
  context: NetworkContext,
  peer: PeerName,
  prefixes: string[],
  missing: Missing[],
): Promise<Stated[]> {
  const { directory, messenger } = context.searchServer
  const census = directory.links.get(peer.id)?.channel ? undefined : await context.census()
  if (context.isBlocked(peer) || census?.hasLeft(peer.id)) return []
  const route = census === undefined ? [peer.id] : census.present.get(peer.id)?.route
  const callOptions = context.callOptions(SEARCH_SHARE / 2)
  try {
    if (route === undefined) throw new Failure('down', peer)
    context.messages.reformulation += 2 * route.length
    return wire.statements
      .decode(await messenger.request(route, 'mentions', { prefixes, withoutAsker: true }, callOptions))
      .statements.map(readStatement)
  } catch (error) {
    context.signal.throwIfAborted()
    context.noteFailure(
      error instanceof Failure ? error : new Failure('error', peer, 'its reply was malformed'),
      callOptions.deadline,
    )
    missing.push(context.missing(peer))
    return []
  }
}

/**
 * Every statement in the network that names a term with one of the prefixes. A peer that has one is a neighbour that
 * has announced so, has a card, or is found by the census if the prefix is crowded.
 */
export async function statementsAbout(
  prefixes: string[],
  context: NetworkContext,
  missing: Missing[],
): Promise<Stated[]> {
  const { self, schema, links, cards } = context.searchServer.directory
  const isOurs = (used: string): boolean => prefixes.some((own) => overlap(own, used))
  const census = [...cards.crowded].some(isOurs) ? await context.census() : undefined
  missing.push(...(census?.absentCutPeers().map((screen) => context.missing(screen)) ?? []))
  const far =
    census?.usersOf(isOurs, true) ?? cards.all().filter(({ uses, reasons }) => [...uses, ...reasons].some(isOurs))
  const holders = [
    ...links.all().filter(({ resolves }) => resolves.size > 0),
    ...far.filter(({ id }) => id !== self.id),
  ]
  const heard = new Map<string, Stated[]>()
  await eachAtOnce([...new Map(holders.map((peer) => [peer.id, nameOf(peer)])).values()], 64, async (peer) => {
    const theirs = (await fetchMentions(context, peer, prefixes, missing)).filter(({ author }) => author.id === peer.id)
    if (!missing.some(({ id }) => id === peer.id)) heard.set(peer.id, theirs)
  })
  return [...mentions(schema, prefixes).filter(({ author }) => !heard.has(author.id)), ...[...heard.values()].flat()]
}

export function withGaps(found: Found, gaps: readonly Missing[]): Found {
  const missing = new Map([...gaps, ...found.missing].map((gap) => [gap.id ?? gap.name, gap]))
  return { ...found, missing: [...missing.values()] }
}

/** This peer's witnesses. If it owns no namespace, they are sought in the vocabularies that its mappings join. */
export function witnesses(network: NetworkAccess, options: SearchOptions): Promise<Found> {
  return searching(network, options, async (context, goal) => {
    const { directory } = network
    const identity = directory.self
    const missing: Missing[] = []
    const namespaces = identity.namespaces.length > 0 ? [] : unownedIn(directory.schema.axioms(), directory)
    const statements = await statementsAbout([...prefixesOf(identity), ...namespaces], context, missing)
    const subjects = [ownedBy(identity), ...namespaces.map((namespace) => unowned(namespace, statements))]
    return withGaps(
      await witnessesOfAll(subjects, statements, () => askerOf(context, PROPOSITIONAL_LOGIC), goal),
      missing,
    )
  })
}
