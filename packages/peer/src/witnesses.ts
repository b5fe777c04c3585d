/** CECA at a peer: gathers the clauses that name a peer's terms, and finds what they make of those terms. */
import { eachAtOnce, type Missing } from '../../common/src/index.js'
import {
  ceca,
  isTautology,
  type Asker,
  type Goal,
  type Literal,
  type PeerName,
  type SearchOptions,
} from '../../deca/src/index.js'
import { wire } from '../../proto/src/index.js'
import { decode, encode, termsOf, type Axiom, type Schema, type Stated } from '../../somerdfs/src/index.js'
import { Failure } from './channel.js'
import type { Inquiry } from './inquiry.js'
import { SEARCH_SHARE } from './limits.js'
import type { Member } from './member.js'
import { nameOf, overlap, prefixesOf, type Claim } from './namespaces.js'
import { searching, type Found } from './reasoning.js'
import { askerOf } from './search.js'
import { readStatement } from './statements.js'

const within = (prefixes: readonly string[], term: string): boolean =>
  prefixes.some((prefix) => term.startsWith(prefix))

export const names = ({ why }: Stated, prefixes: readonly string[]): boolean =>
  termsOf(why).some((term) => within(prefixes, term))

/** The statements kept here, copies too, that name a term with one of the prefixes. */
export const mentions = (schema: Schema, prefixes: readonly string[]): Stated[] =>
  [...schema.statements()].filter((statement) => names(statement, prefixes))

/**
 * The witnesses in `owner`'s terms.
 *
 * @param statements All that name its terms, or at least its own and those that `starts` accepts.
 * @param starts Leaves out the witnesses that need none of the statements that it accepts.
 */
export function witnessesOf(
  owner: Claim,
  statements: readonly Stated[],
  asker: Asker<Axiom>,
  goal: Goal<Axiom>,
  starts: (statement: Stated) => boolean = () => true,
): Promise<Found> {
  const prefixes = prefixesOf(owner)
  const isOwn = (literal: Literal): boolean => within(prefixes, decode(literal).term)
  const own: Literal[][] = []
  const boundary = statements.flatMap((statement) =>
    encode(statement.why).flatMap((literals) => {
      const isTheory = statement.author.id === owner.id && literals.every(isOwn)
      if (isTheory) own.push(literals)
      const isStart = !isTheory && owner.namespaces.length > 0 && !isTautology(literals) && starts(statement)
      return isStart ? { clause: { ...statement, literals }, peer: statement.author } : []
    }),
  )
  return ceca(own, boundary, asker, { ...goal, field: { ...goal.field, prefixes: owner.namespaces } })
}

/** What another peer keeps on some prefixes. If it cannot be had, `missing` is told why. */
export async function fetchMentions(
  inquiry: Inquiry,
  peer: PeerName,
  prefixes: string[],
  missing: Missing[],
): Promise<Stated[]> {
  const { directory, messenger } = inquiry.solicitations
  const census = directory.links.get(peer.id)?.channel ? undefined : await inquiry.census()
  if (inquiry.isBlocked(peer) || census?.hasLeft(peer.id)) return []
  const route = census === undefined ? [peer.id] : census.present.get(peer.id)?.route
  const patience = inquiry.patience(SEARCH_SHARE / 2)
  try {
    if (route === undefined) throw new Failure('down', peer)
    inquiry.messages.reformulation += 2 * route.length
    return wire.statements
      .decode(await messenger.request(route, 'mentions', { prefixes }, patience))
      .statements.map(readStatement)
  } catch (error) {
    inquiry.signal.throwIfAborted()
    inquiry.noteFailure(
      error instanceof Failure ? error : new Failure('error', peer, 'its reply was malformed'),
      patience.deadline,
    )
    missing.push(inquiry.missing(peer))
    return []
  }
}

/** Every statement of the network that names one of our terms. Those who have any have told us, or have a card. */
async function aboutUs(inquiry: Inquiry, missing: Missing[]): Promise<Stated[]> {
  const { self, schema, links, cards } = inquiry.solicitations.directory
  const prefixes = prefixesOf(self)
  const isOurs = (used: string): boolean => prefixes.some((own) => overlap(own, used))
  const census = [...cards.crowded].some(isOurs) ? await inquiry.census() : undefined
  missing.push(...(census?.screens().map((screen) => inquiry.missing(screen)) ?? []))
  const far =
    census?.usersOf(isOurs, true) ?? cards.all().filter(({ uses, reasons }) => [...uses, ...reasons].some(isOurs))
  const holders = [
    ...links.all().filter(({ resolves }) => resolves.size > 0),
    ...far.filter(({ id }) => id !== self.id),
  ]
  const heard = new Map<string, Stated[]>()
  await eachAtOnce([...new Map(holders.map((peer) => [peer.id, nameOf(peer)])).values()], 64, async (peer) => {
    const theirs = (await fetchMentions(inquiry, peer, prefixes, missing)).filter(({ author }) => author.id === peer.id)
    if (!missing.some(({ id }) => id === peer.id)) heard.set(peer.id, theirs)
  })
  return [...mentions(schema, prefixes).filter(({ author }) => !heard.has(author.id)), ...[...heard.values()].flat()]
}

export function withGaps(found: Found, gaps: readonly Missing[]): Found {
  const missing = new Map([...gaps, ...found.missing].map((gap) => [gap.id ?? gap.name, gap]))
  return { ...found, missing: [...missing.values()] }
}

export function witnesses(member: Member, options: SearchOptions): Promise<Found> {
  return searching(member, options, async (inquiry, goal) => {
    const missing: Missing[] = []
    const statements = await aboutUs(inquiry, missing)
    return withGaps(await witnessesOf(member.identity, statements, askerOf(inquiry, 'all'), goal), missing)
  })
}
