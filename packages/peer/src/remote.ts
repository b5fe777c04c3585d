/** The real network, as one query sees it. */
import { writeCut, type Cut } from '../../annotations/src/index.js'
import { Deadline, entry, isKey, type Missing } from '../../common/src/index.js'
import type { Asker, Holder, Literal, PeerName } from '../../deca/src/index.js'
import { wire, type Incoming, type Outgoing } from '../../proto/src/index.js'
import {
  keptPositions,
  type Axiom,
  type Logic,
  type Network,
  type Page,
  type Search,
  type Shortfall,
  type WireScan,
} from '../../somerdfs/src/index.js'
import { missingPeer } from './census.js'
import { Failure } from './channel.js'
import type { Inquiry } from './inquiry.js'
import { FETCH_SHARE, MAX_HOLD_MS, SPREAD_MS } from './limits.js'
import { askerOf, search } from './search.js'

/** How many routes to one peer are tried before it counts as missing. */
const ROUTES = 3

export class RemoteNetwork implements Network {
  readonly self: PeerName

  /** @param versions The state of each peer's store that this query reads, once its first reply has said. */
  constructor(
    readonly inquiry: Inquiry,
    readonly cut?: Cut,
    readonly versions = new Map<string, number>(),
  ) {
    this.self = inquiry.self
  }

  within(cut: Cut): Network {
    return new RemoteNetwork(this.inquiry, cut, this.versions)
  }

  search(inputs: readonly Literal[], logic: Logic): Promise<ReadonlyMap<Literal, Search>> {
    return search(this.inquiry, inputs, logic, this.cut)
  }

  asker(logic: Logic): Asker<Axiom> {
    return askerOf(this.inquiry, logic, this.cut)
  }

  async everyone(): Promise<{ holders: Holder[]; missing: Missing[] }> {
    const census = await this.inquiry.census()
    const { inquiry } = this
    const missing = [...census.absent.values()].filter((peer) => peer.hides || !(peer.empty || inquiry.isBlocked(peer)))
    return {
      holders: census.holders().filter(({ peer }) => !inquiry.isBlocked(peer)),
      missing: missing.map((peer) => inquiry.missing(peer)),
    }
  }

  /** A fetch whose route breaks starts again by another. Rows may then come twice, and every reader drops repeats. */
  async *fetch(peer: PeerName, scans: WireScan[], shortfall: Shortfall): AsyncGenerator<Page> {
    const { inquiry } = this
    for (let attempt = 1; ; attempt++) {
      try {
        yield* this.#pages(peer, await this.#routeTo(peer, attempt > 1), scans)
        return
      } catch (error) {
        if (!(error instanceof Unreachable || error instanceof Failure)) throw error
        const isOnTheWay = error instanceof Failure && ['down', 'timeout', 'blocked'].includes(error.code)
        if (isOnTheWay) inquiry.memory.forgetRoute(peer.id)
        if (isOnTheWay && attempt < ROUTES && !inquiry.isSpent) continue
        shortfall.add(error instanceof Unreachable ? error.missing : this.#blame(peer, error))
        return
      }
    }
  }

  async *#pages(peer: PeerName, route: readonly string[], scans: WireScan[]): AsyncGenerator<Page> {
    let page = await this.#request(peer, route, { scans, cut: writeCut(this.cut), version: this.versions.get(peer.id) })
    try {
      if (page.version !== entry(this.versions, peer.id, () => page.version)) {
        throw new Failure('error', peer, 'its data changed while it was being read')
      }
      for (;;) {
        this.inquiry.contributionOf(peer).rows += countRows(page, scans, peer)
        yield page
        if (page.cursor === '') return
        page = await this.#request(peer, route, { cursor: page.cursor })
      }
    } finally {
      if (page.cursor !== '') this.#close(route, page.cursor)
    }
  }

  /** @param afresh Whether a route has failed, so that only the census is to be trusted. */
  async #routeTo(peer: PeerName, afresh: boolean): Promise<readonly string[]> {
    const { inquiry } = this
    if (inquiry.avoids(peer.id)) throw new Unreachable([inquiry.missing(peer)])
    if (inquiry.solicitations.directory.links.get(peer.id)?.channel) return [peer.id]
    const known = afresh ? undefined : inquiry.memory.routeTo(peer.id)
    if (known !== undefined && !known.some((id) => inquiry.avoids(id))) return known
    const census = await inquiry.census()
    const route = census.present.get(peer.id)?.route
    if (route === undefined) throw new Unreachable(inquiry.unreachable(peer, census))
    inquiry.memory.forgetRoute(peer.id)
    inquiry.memory.learnRoutes([{ peer, route }])
    return route
  }

  async #request(peer: PeerName, route: readonly string[], request: Outgoing<'fetch'>): Promise<Incoming<'page'>> {
    const { inquiry } = this
    const contribution = inquiry.contributionOf(peer)
    const started = performance.now()
    const holdMs = Math.min(MAX_HOLD_MS, Math.ceil(inquiry.deadline.left))
    contribution.route = route
    contribution.requests++
    contribution.messages += 2 * route.length
    inquiry.messages.evaluation += 2 * route.length
    const patience = inquiry.patience(FETCH_SHARE)
    let reply: Uint8Array
    try {
      reply = await inquiry.solicitations.messenger.request(route, 'fetch', { ...request, holdMs }, patience)
    } catch (error) {
      if (error instanceof Failure) inquiry.noteFailure(error, patience.deadline)
      throw error
    } finally {
      contribution.milliseconds += performance.now() - started
    }
    try {
      return wire.page.decode(reply)
    } catch {
      throw malformed(peer)
    }
  }

  /** The peer at fault, and with it the one whose rows are lacking if that is another. */
  #blame(peer: PeerName, failure: Failure): Missing[] {
    const culprit = failure.peer ?? peer
    const cause = ['timeout', 'late'].includes(failure.code)
      ? this.inquiry.missing(culprit)
      : missingPeer(culprit, failure)
    return cause.kind === 'limit' || culprit.id === peer.id ? [cause] : [cause, missingPeer(peer)]
  }

  /** Frees the cursor early. If this is lost, it expires with the query's deadline. */
  #close(route: readonly string[], cursor: string): void {
    const patience = { deadline: new Deadline(SPREAD_MS) }
    this.inquiry.solicitations.messenger
      .request(route, 'fetch', { cursor, close: true }, patience)
      .catch(() => undefined)
  }
}

class Unreachable extends Error {
  constructor(readonly missing: Missing[]) {
    super()
  }
}

const malformed = (peer: PeerName): Failure => new Failure('error', peer, 'its reply was malformed')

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
