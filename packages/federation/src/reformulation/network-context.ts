/** What one query has learnt of the network so far, and the time that it has left. */
import { Deadline, entry, printable, type Missing, type TermKey } from '../../../common/src/index.js'
import { outOfTime, type PeerName } from '../../../deca/src/index.js'
import { wire, type Incoming, type Outgoing } from '../../../proto/src/index.js'
import { peerOfHolder } from '../../../somerdfs/src/index.js'
import { trailMark, type CallOptions, type Failure, type WithTrail } from '../../../transport/src/index.js'
import type { Proved } from '../directory/meetings.js'
import { nameOf } from '../directory/namespaces.js'
import { FAIR_SHARE, FAIR_WAIT_MS, FETCH_SHARE, SEARCH_SHARE } from '../limits.js'
import { peerFrom, unfold, type Echoes } from '../messages/echo.js'
import type { BlobCache } from '../mirrors/mirror-reader.js'
import type { Grant, Grants } from '../outlines/grants.js'
import type { OutlineExchange } from '../outlines/outline-exchange.js'
import type { Outline } from '../outlines/outline.js'
import type { Warning } from '../types.js'
import type { CaseRouter } from './case-router.js'
import { Census, missingPeer } from './census.js'
import { Confidentiality } from './confidentiality.js'
import type { SearchCache } from './search-cache.js'
import { purposeOf, type SearchServer, type WaveHeader } from './search-server.js'
import { StandIns } from './stand-ins.js'

/** One other peer's part in a query. */
export interface Contribution {
  peer: PeerName
  /** Whether it took part in a search or the census. */
  reformulated: boolean
  /** The ids of the peers on the way to it, itself last. */
  route: readonly string[]
  requests: number
  /** How many subplans it ran, and how many it declined, so that its triples were fetched instead. */
  subplans: number
  declined: number
  /** Its fetches and their replies, counted on each link. One that shares a bundle counts as if it had gone alone. */
  messages: number
  rows: number
  /** Of its replies to fetches. */
  bytes: number
  milliseconds: number
}

/**
 * Marks work that is done for another peer. `without` lists the peers that the requester has blocked. `trail` says
 * which peers the request came through, so that others can refuse it if they have blocked one.
 */
export interface Requester {
  without: readonly string[]
  trail: string
}

/** The parts of a peer that all of its queries use. */
export interface NetworkParts {
  searchServer: SearchServer
  caseRouter: CaseRouter
  outlines: OutlineExchange
  grants: Grants
  blobCache: BlobCache
  /** Reads from the mirrors that this peer keeps. */
  ownBlobs: StandIns['ownBlobs']
  /** Tries to reach members that a census shows to be cut off. Tells whether it has opened a bypass. */
  bypass(census: Census, callOptions: CallOptions): Promise<boolean>
}

/** How many parts of the network one census may reach, one after another, by opening bypasses. */
const MOST_BYPASSES = 8

export class NetworkContext {
  readonly searchServer: SearchServer
  readonly caseRouter: CaseRouter
  readonly standIns: StandIns
  /** Set if the query is to read graphs that other peers share with this one. */
  confidentiality: Confidentiality | undefined
  readonly self: PeerName
  readonly contributions = new Map<string, Contribution>()
  readonly messages = { reformulation: 0, evaluation: 0 }
  /** In the replies to all its fetches. */
  bytesReceived = 0
  /** The warnings for the answer. Duplicates are shown once. */
  readonly warnings: Warning[] = []
  /** The ids of the peers that a search has reached. A census does not count, since it reads no axioms or facts. */
  readonly #searched = new Set<string>()
  readonly #failures = new Map<string, Failure>()
  readonly #outlines = new Map<string, Promise<Outline>>()
  #census: Promise<Census> | undefined
  #isOutOfTime = false

  constructor(
    private readonly parts: NetworkParts,
    readonly searchCache: SearchCache,
    readonly deadline: Deadline,
    readonly signal: AbortSignal,
    readonly requester?: Requester,
  ) {
    const { searchServer, caseRouter, blobCache, ownBlobs } = parts
    this.searchServer = searchServer
    this.caseRouter = caseRouter
    this.self = nameOf(searchServer.directory.self)
    this.standIns = new StandIns(searchServer.messenger, blobCache, ownBlobs, {
      signal,
      census: () => this.census(),
      isBlocked: (peer) => this.isBlocked(peer),
      callOptions: () => this.callOptions(FETCH_SHARE),
      count: (keeper, route, bytes) => {
        Object.assign(this.contributionOf(keeper), { route }).bytes += bytes
        this.bytesReceived += bytes
      },
    })
  }

  /**
   * Lets the query read the graphs that other peers share with this one. That is only for this peer's own callers.
   * @param constants Gives the terms that the query's own text has.
   */
  readGrants(constants: () => Iterable<TermKey>): void {
    const grants = this.parts.grants.all().filter(({ from }) => !this.isBlocked(from))
    if (grants.length > 0) this.confidentiality = new Confidentiality(grants, constants())
  }

  /** Those of the grants whose peers are still members. */
  async currentGrants(): Promise<Grant[]> {
    const census = await this.census()
    return (this.confidentiality?.grants ?? []).filter(({ from }) => !census.hasLeft(from.id))
  }

  /** It is read once for the query, unless that fails. */
  outlineOf(peer: PeerName, route: readonly string[], callOptions: CallOptions): Promise<Outline> {
    return entry(this.#outlines, peer.id, () => {
      this.messages.reformulation += 2 * route.length
      const reading = this.parts.outlines.read(nameOf(peer), route, callOptions)
      reading.catch(() => this.#outlines.delete(peer.id))
      return reading
    })
  }

  /** Unfolds an echo, and checks that each report is its peer's. This peer has then met those that sealed theirs. */
  unfold<T>(echo: Outgoing<'echo'>, purpose: string, read: (report: Uint8Array, peer: PeerName) => T): Echoes<T> {
    const { sealer } = this.searchServer.messenger
    const proofs = new Map<string, Proved>()
    const echoes = unfold(this.self, echo, read, (report, peer) => {
      const { body, proved } = sealer.openReport(peer, purpose, report)
      if (proved !== undefined) proofs.set(peer.id, proved)
      // A relay could have given the peer another name.
      return { body, peer: proved?.sender ? peerFrom({ id: peer.id, name: proved.sender.name }) : peer }
    })
    for (const { peer, route } of echoes.reports) {
      const proved = proofs.get(peer.id)
      if (proved === undefined || !proofs.delete(peer.id)) continue
      const way = route.map(trailMark).join('') + (sealer.meetings.links.bypasses.get(route[0])?.way ?? '')
      sealer.meetings.note(peer.id, way, proved)
    }
    return echoes
  }

  /** Whether this peer, or the one that it works for, has blocked a peer. A blocked peer's statements are ignored. */
  isBlocked({ id }: PeerName): boolean {
    return this.searchServer.directory.links.blocked.has(id) || (this.requester?.without.includes(id) ?? false)
  }

  callOptions(share: number): CallOptions & WithTrail {
    return { deadline: new Deadline(this.deadline.left * share), signal: this.signal, trail: this.requester?.trail }
  }

  /** The header of a new wave of requests, which avoids the peers that have timed out in this query. */
  waveHeader(): WaveHeader {
    return {
      search: this.searchCache.invalidations.begin(),
      avoid: [...this.#failures.keys()].filter((id) => this.avoids(id)),
    }
  }

  avoids(id: string): boolean {
    return this.#failures.get(id)?.code === 'timeout'
  }

  get outOfTime(): Missing {
    return outOfTime(this.deadline)
  }

  /** Whether a wait has failed only because so little time was left for it. Nothing further is then tried. */
  get isOutOfTime(): boolean {
    return this.#isOutOfTime
  }

  noteFailure(failure: Failure, waited: Deadline): void {
    // A census from before may show routes through that peer.
    if (this.#recordFailure(failure, waited) && ['timeout', 'down'].includes(failure.code))
      this.#census = this.searchCache.census = undefined
  }

  /** Records a failure against its peer, and returns whether it did. A timeout counts only after a long enough wait. */
  #recordFailure(failure: Failure, waited: Deadline): boolean {
    const unfair = waited.milliseconds < Math.max(FAIR_WAIT_MS, this.deadline.milliseconds * FAIR_SHARE)
    const excused = unfair && (failure.code === 'timeout' || failure.code === 'late')
    this.#isOutOfTime ||= excused
    if (excused || failure.peer === undefined || this.avoids(failure.peer.id)) return false
    this.#failures.set(failure.peer.id, failure)
    return true
  }

  /** A warning for each peer that has been used so far, and of which two copies have been seen. */
  copiesUsed(): Warning[] {
    const isUsed = ({ id }: PeerName): boolean =>
      id === this.self.id || this.#searched.has(id) || (this.contributions.get(id)?.requests ?? 0) > 0
    return this.searchServer.directory
      .copied()
      .filter(({ peer }) => isUsed(peer))
      .map(({ peer, seenBy }) => ({
        kind: 'copies',
        text: printable(
          `${seenBy.name} has seen two copies of ${peer.name.slice(0, 200)}, so what this answer has from it may be stale. "somerdfs status" at ${seenBy.name} says how to settle that`,
        ),
      }))
  }

  noteSearch(echoes: Echoes<unknown>): void {
    for (const { peer } of echoes.reports) this.#searched.add(peer.id)
    this.#noteEchoes(echoes)
  }

  #noteEchoes(echoes: Echoes<unknown>): void {
    this.messages.reformulation += echoes.messages
    this.searchCache.learnRoutes(echoes.reports)
    for (const { peer, route } of echoes.reports)
      if (route.length > 0) Object.assign(this.contributionOf(peer), { reformulated: true, route })
  }

  contributionOf(holder: PeerName): Contribution {
    const peer = peerOfHolder(holder)
    return entry(this.contributions, peer.id, () => ({
      peer,
      reformulated: false,
      route: [],
      requests: 0,
      subplans: 0,
      declined: 0,
      messages: 0,
      rows: 0,
      bytes: 0,
      milliseconds: 0,
    }))
  }

  missing(peer: PeerName): Missing {
    const failure = this.#failures.get(peer.id)
    if (failure === undefined ? this.#isOutOfTime : failure.code === 'late') return this.outOfTime
    const [missing, fault] = [missingPeer(peer, failure), this.standIns.faults.get(peer.id)]
    return fault === undefined ? missing : { ...missing, reason: `${missing.reason}, and ${fault}` }
  }

  /** Why `peer` could not be reached: itself, and if nothing is known of it, the absent peers that it may be behind. */
  unreachable(peer: PeerName, census: Census): Missing[] {
    const hidden = !census.knows(peer.id)
    return [...(hidden ? census.absentCutPeers() : []), peer].map((each) => this.missing(each))
  }

  census(): Promise<Census> {
    const kept = this.searchCache.census
    return (this.#census ??= kept === undefined ? this.#takeCensus() : Promise.resolve(kept))
  }

  /** A census in which each peer also tells of its links. It is not cached. */
  async censusOfLinks(): Promise<{ census: Census; echoes: Echoes<Incoming<'presence'>> }> {
    await this.census()
    return this.#flood({ ...this.waveHeader(), withLinks: true })
  }

  async #takeCensus(): Promise<Census> {
    for (let opened = 0; ; opened++) {
      const census = await this.#takeOneCensus()
      const mayBypass = opened < MOST_BYPASSES && census.absentCutPeers().length > 0 && !this.#isOutOfTime
      if (!mayBypass || !(await this.parts.bypass(census, this.callOptions(SEARCH_SHARE / 2)))) return census
    }
  }

  async #flood(waveHeader: WaveHeader): ReturnType<NetworkContext['censusOfLinks']> {
    const callOptions = this.callOptions(SEARCH_SHARE)
    const echo = await this.searchServer.census(waveHeader, callOptions)
    const echoes = this.unfold(echo, purposeOf(waveHeader), (report) => wire.presence.decode(report))
    this.#noteEchoes(echoes)
    for (const failure of echoes.failures) this.#recordFailure(failure, callOptions.deadline)
    return { echoes, census: new Census(waveHeader.search, echoes, this.searchServer.messenger.sealer) }
  }

  async #takeOneCensus(): Promise<Census> {
    const waveHeader = this.waveHeader()
    const { census, echoes } = await this.#flood(waveHeader)
    // A census stays valid while a link is down, since the link's return invalidates it. Nothing signals that a slow
    // peer has recovered, so a census that missed one is not cached.
    const lost = echoes.failures.filter(({ code, peer }) => code !== 'blocked' || !census.present.has(peer?.id ?? ''))
    if (lost.length + waveHeader.avoid.length === 0 && !census.hasLostReports) this.searchCache.census = census
    else this.searchCache.invalidations.forget(waveHeader.search)
    return census
  }
}
