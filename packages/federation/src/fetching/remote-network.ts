/** Implements `Network` for one query, by sending searches, scans and subplans to other peers. */
import { writeCut, type Cut } from '../../../annotations/src/index.js'
import {
  Deadline,
  entry,
  isKey,
  NO_SUMMARY,
  type FactSummary,
  type Missing,
  type TermKey,
} from '../../../common/src/index.js'
import type { Asker, Literal, PeerName } from '../../../deca/src/index.js'
import type { Incoming, Outgoing } from '../../../proto/src/index.js'
import {
  Declined,
  Shortfall,
  isChosen,
  isGrantHolder,
  keptPositions,
  peerOfHolder,
  type Axiom,
  type ChosenPeers,
  type GraphHolder,
  type Logic,
  type Network,
  type Page,
  type Search,
  type Solutions,
  type Subplans,
  type Summarised,
  type WireScan,
  type WireSubplan,
} from '../../../somerdfs/src/index.js'
import { Snapshot, type View } from '../../../store/src/index.js'
import { Failure } from '../../../transport/src/index.js'
import { FETCH_SHARE, MAX_HOLD_MS, PAGE_ROWS, SPREAD_MS } from '../limits.js'
import { malformed } from '../messages/echo.js'
import { missingPeer } from '../reformulation/census.js'
import type { NetworkContext } from '../reformulation/network-context.js'
import { askerOf, search } from '../reformulation/search.js'
import { Bundler } from './bundles.js'
import { readPage } from './pages.js'

/** How many routes to one peer are tried before it counts as missing. */
const ROUTES = 3

/** `isGrouped` is not sent. See `Network.fetch`. */
type Fetch = Outgoing<'fetch'> & { isGrouped?: boolean }

export class RemoteNetwork implements Network, Subplans {
  readonly subplans = this
  readonly self: PeerName
  readonly isAlone: boolean
  readonly #bundler: Bundler

  /** @param versions The version of each peer's store that this query reads. The peer's first reply fixes it. */
  constructor(
    readonly context: NetworkContext,
    readonly chosen: ChosenPeers = {},
    readonly cut?: Cut,
    readonly versions = new Map<string, number>(),
  ) {
    this.self = context.self
    this.#bundler = new Bundler(context.searchServer.messenger)
    this.isAlone = context.searchServer.directory.links.all().length === 0
  }

  within(cut: Cut): Network {
    return new RemoteNetwork(this.context, this.chosen, cut, this.versions)
  }

  counts(peer: PeerName): boolean {
    return isChosen(this.chosen, peer)
  }

  mayName(): ((term: TermKey) => boolean) | undefined {
    const { confidentiality } = this.context
    return confidentiality?.isOn ? confidentiality.mayName : undefined
  }

  search(inputs: readonly Literal[], logic: Logic): Promise<ReadonlyMap<Literal, Search>> {
    return search(this.context, inputs, logic, this.cut)
  }

  asker(logic: Logic): Asker<Axiom> {
    return askerOf(this.context, logic, this.cut)
  }

  async everyone(): Promise<{ holders: GraphHolder[]; missing: Missing[] }> {
    const census = await this.context.census()
    const { context } = this
    const granted = (context.confidentiality ? await context.currentGrants() : []).map(({ outline }) => ({
      peer: outline.peer,
      facts: outline.triples,
    }))
    if (context.confidentiality && granted.length > 0) context.confidentiality.isOn = true
    // Those that are down come first, so that it is known early what the answer lacks, and which mirrors it uses.
    const holders = [...census.presumedHolders(), ...census.holders()].filter(({ peer }) => !context.isBlocked(peer))
    return {
      holders: [...holders, ...granted],
      missing: census.absentCutPeers().map((peer) => context.missing(peer)),
    }
  }

  /** A fetch whose route breaks starts again by another. Rows may then come twice, and every reader drops repeats. */
  async *fetch(peer: PeerName, scans: WireScan[], shortfall: Shortfall, isGrouped = false): AsyncGenerator<Page> {
    const counted = (page: Incoming<'page'>): Page => {
      this.context.contributionOf(peer).rows += countRows(page, scans, peer)
      return page
    }
    const { standIns } = this.context
    if (isGrantHolder(peer)) {
      yield* this.#read(peer, { scans, granted: true }, counted, shortfall)
      return
    }
    // Once a copy has stood in, the peer itself is not read beside it, even if it is back.
    const lack = new Shortfall()
    if (!standIns.used.has(peer.id)) yield* this.#read(peer, { scans, isGrouped }, counted, lack)
    if (!standIns.used.has(peer.id) && lack.list().length === 0) return
    const standIn = this.context.isOutOfTime ? undefined : await standIns.of(peer)
    // Rows from two states of the peer must not be mixed.
    if (standIn !== undefined && entry(this.versions, peer.id, () => standIn.copy.version) === standIn.copy.version) {
      if (yield* standIns.scan(standIn, scans, this.cut)) return
    }
    shortfall.add(standIns.faults.has(peer.id) || lack.list().length === 0 ? [this.context.missing(peer)] : [])
    shortfall.add(lack.list())
  }

  async ownSummary(facts: Summarised, view: View): Promise<FactSummary> {
    const { summaries } = this.context.searchServer.directory
    const summary = await summaries.of(facts, false)
    // An update's WHERE reads its own uncommitted writes.
    return view instanceof Snapshot && summaries.covers(facts, summary.revision, view) ? summary : NO_SUMMARY
  }

  async *run(peer: PeerName, subplan: WireSubplan, shortfall: Shortfall): AsyncGenerator<Solutions> {
    if (this.mayName() !== undefined) throw new Declined('the query reads a graph that is shared with chosen peers')
    const contribution = this.context.contributionOf(peer)
    const checked = ({ terms, solutions }: Incoming<'page'>): Solutions => {
      const { size = NaN, cells = [], reads = [] } = solutions ?? {}
      const isWhole = size <= PAGE_ROWS && cells.length === size * subplan.variables.length
      if (!isWhole || cells.some((cell) => cell > terms.length) || !terms.every(isKey)) throw malformed(peer)
      contribution.rows += size
      return { terms, size, cells, reads }
    }
    const [{ standIns, searchServer }, lack] = [this.context, new Shortfall()]
    let hasBegun = false
    for await (const solutions of standIns.used.has(peer.id) ? [] : this.#read(peer, { subplan }, checked, lack)) {
      hasBegun = true
      yield solutions
    }
    if (lack.list().length === 0 && hasBegun) return
    // The work was divided by the peer's summaries. They are known to cover a copy only of the state that they came with.
    const standIn = hasBegun || this.context.isOutOfTime ? undefined : await standIns.of(peer)
    if (standIn !== undefined && standIn.copy.version === searchServer.messenger.sealer.versionOf(peer.id)) {
      standIns.noteUse(standIn.use)
      throw new Declined('it is down, and its mirror stands in')
    }
    shortfall.add(lack.list().length > 0 ? lack.list() : [this.context.missing(peer)])
  }

  /** @param take Reads a page, and throws unless it is well formed. */
  async *#read<Taken>(
    peer: PeerName,
    request: Fetch,
    take: (page: Incoming<'page'>) => Taken,
    shortfall: Shortfall,
  ): AsyncGenerator<Taken> {
    const { context } = this
    // Nobody could tell which of a subplan's rows had come before.
    let canRepeat = true
    const target = peerOfHolder(peer)
    for (let attempt = 1; ; attempt++) {
      try {
        const route = await this.#routeTo(target, attempt > 1)
        let page = await this.#first(peer, route, request)
        try {
          for (; ; page = await this.#request(peer, route, { cursor: page.cursor })) {
            canRepeat = request.subplan === undefined
            yield take(page)
            if (page.cursor === '') return
          }
        } finally {
          this.#close(route, page)
        }
      } catch (error) {
        if (!(error instanceof Unreachable || error instanceof Failure)) throw error
        const isOnTheWay = error instanceof Failure && ['down', 'timeout', 'blocked'].includes(error.code)
        if (isOnTheWay) context.searchCache.forgetRoute(target.id)
        if (isOnTheWay && canRepeat && attempt < ROUTES && !context.isOutOfTime) continue
        shortfall.add(error instanceof Unreachable ? error.missing : this.#blame(target, error))
        return
      }
    }
  }

  /** The first page of a reply, from the state of the peer's store that this query reads. */
  async #first(peer: PeerName, route: readonly string[], request: Fetch): Promise<Incoming<'page'>> {
    const version = this.versions.get(peer.id)
    const page = await this.#request(peer, route, { ...request, cut: writeCut(this.cut), version })
    if (request.subplan !== undefined) {
      this.context.contributionOf(peer)[page.solutions ? 'subplans' : 'declined']++
      if (page.solutions === null) throw new Declined(page.declined)
    }
    if (page.version === entry(this.versions, peer.id, () => page.version)) return page
    this.#close(route, page)
    // Requests that went out together may have met different states. The peer still holds the first.
    if (version === undefined) return this.#first(peer, route, request)
    throw new Failure('error', peer, 'its data changed while it was being read')
  }

  /** @param afresh Whether a route has failed, so that only the census is to be trusted. */
  async #routeTo(peer: PeerName, afresh: boolean): Promise<readonly string[]> {
    const { context } = this
    if (context.avoids(peer.id)) throw new Unreachable([context.missing(peer)])
    if (context.searchServer.directory.links.hop(peer.id)?.channel) return [peer.id]
    const known = afresh ? undefined : context.searchCache.routeTo(peer.id)
    if (known !== undefined && !known.some((id) => context.avoids(id))) return known
    const census = await context.census()
    const route = census.present.get(peer.id)?.route
    if (route === undefined) throw new Unreachable(context.unreachable(peer, census))
    context.searchCache.forgetRoute(peer.id)
    context.searchCache.learnRoutes([{ peer, route }])
    return route
  }

  async #request(peer: PeerName, route: readonly string[], request: Fetch): Promise<Incoming<'page'>> {
    const { context } = this
    const contribution = context.contributionOf(peer)
    const started = performance.now()
    const holdMs = Math.min(MAX_HOLD_MS, Math.ceil(context.deadline.left))
    contribution.requests++
    const onRoute = (taken: readonly string[]): void => {
      contribution.route = taken
      contribution.messages += 2 * taken.length
      context.messages.evaluation += 2 * taken.length
    }
    const callOptions = { ...context.callOptions(FETCH_SHARE), onRoute, isConfidential: isGrantHolder(peer) }
    let reply: Uint8Array
    try {
      const message = { ...request, holdMs, inflates: true }
      reply = await (request.isGrouped
        ? this.#bundler.fetch(route, message, callOptions)
        : context.searchServer.messenger.request(route, 'fetch', message, callOptions))
    } catch (error) {
      if (error instanceof Failure) context.noteFailure(error, callOptions.deadline)
      throw error
    } finally {
      contribution.milliseconds += performance.now() - started
    }
    contribution.bytes += reply.length
    context.bytesReceived += reply.length
    try {
      return readPage(reply)
    } catch {
      throw malformed(peer)
    }
  }

  /** The peer at fault and, if that is another peer on the route, also the peer whose rows are missing. */
  #blame(peer: PeerName, failure: Failure): Missing[] {
    const culprit = failure.peer ?? peer
    const cause = ['timeout', 'late'].includes(failure.code)
      ? this.context.missing(culprit)
      : missingPeer(culprit, failure)
    return cause.kind === 'limit' || culprit.id === peer.id ? [cause] : [cause, missingPeer(peer)]
  }

  /** Frees the cursor early. If this is lost, it expires with the query's deadline. */
  #close(route: readonly string[], { cursor }: Incoming<'page'>): void {
    if (cursor === '') return
    const callOptions = { deadline: new Deadline(SPREAD_MS) }
    this.context.searchServer.messenger
      .request(route, 'fetch', { cursor, close: true }, callOptions)
      .catch(() => undefined)
  }
}

class Unreachable extends Error {
  constructor(readonly missing: Missing[]) {
    super()
  }
}

/** Throws unless the page is well formed, which is all that its readers assume. */
function countRows({ terms, rows }: Page, scans: WireScan[], peer: PeerName): number {
  let count = 0
  for (const { scan, cells } of rows) {
    count += scan < scans.length ? cells.length / keptPositions(scans[scan].keep).length : NaN
    if (!Number.isInteger(count) || cells.some((cell) => cell >= terms.length)) throw malformed(peer)
  }
  if (!terms.every(isKey)) throw malformed(peer)
  return count
}
