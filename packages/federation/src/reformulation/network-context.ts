/** What one query has learnt of the network so far, and the time that it has left. */
import { Deadline, entry, printable, type Missing } from '../../../common/src/index.js'
import { outOfTime, type PeerName } from '../../../deca/src/index.js'
import { wire } from '../../../proto/src/index.js'
import type { CallOptions, Failure, WithTrail } from '../../../transport/src/index.js'
import { nameOf } from '../directory/namespaces.js'
import { FAIR_SHARE, FAIR_WAIT_MS, SEARCH_SHARE } from '../limits.js'
import { unfold, type Echoes } from '../messages/echo.js'
import type { Warning } from '../types.js'
import type { CaseRouter } from './case-router.js'
import { Census, missingPeer } from './census.js'
import type { SearchCache } from './search-cache.js'
import type { SearchServer, WaveHeader } from './search-server.js'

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

export class NetworkContext {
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
  #census: Promise<Census> | undefined
  #isOutOfTime = false

  constructor(
    readonly searchServer: SearchServer,
    readonly caseRouter: CaseRouter,
    readonly searchCache: SearchCache,
    readonly deadline: Deadline,
    readonly signal: AbortSignal,
    readonly requester?: Requester,
  ) {
    this.self = nameOf(searchServer.directory.self)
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

  contributionOf(peer: PeerName): Contribution {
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
    return (failure === undefined ? this.#isOutOfTime : failure.code === 'late')
      ? this.outOfTime
      : missingPeer(peer, failure)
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

  async #takeCensus(): Promise<Census> {
    const waveHeader = this.waveHeader()
    const callOptions = this.callOptions(SEARCH_SHARE)
    const echo = await this.searchServer.census(waveHeader, callOptions)
    const echoes = unfold(this.self, echo, (report) => wire.presence.decode(report))
    this.#noteEchoes(echoes)
    for (const failure of echoes.failures) this.#recordFailure(failure, callOptions.deadline)
    const census = new Census(waveHeader.search, echoes)
    // A census stays valid while a link is down, since the link's return invalidates it. Nothing signals that a slow
    // peer has recovered, so a census that missed one is not cached.
    const lost = echoes.failures.filter(({ code, peer }) => code !== 'blocked' || !census.present.has(peer?.id ?? ''))
    if (lost.length + waveHeader.avoid.length === 0) this.searchCache.census = census
    else this.searchCache.invalidations.forget(waveHeader.search)
    return census
  }
}
