/** The census lists the network's peers by one flood along the links. It has namespaces, and no terms or facts. */
import { Deadline, entry, type Missing } from '../../../common/src/index.js'
import type { PeerName } from '../../../deca/src/index.js'
import type { Incoming } from '../../../proto/src/index.js'
import type { GraphHolder, GraphSummary } from '../../../somerdfs/src/index.js'
import { MARK_LENGTH, trailMark, type Failure } from '../../../transport/src/index.js'
import { NO_USAGE, type Usage } from '../directory/links.js'
import { prefixesOf, PrefixIndex, type Claim } from '../directory/namespaces.js'
import { CACHED_MS } from '../limits.js'
import { peerFrom, routesFrom, type Echoes } from '../messages/echo.js'
import { readGraphSummary } from '../messages/graph-summaries.js'
import type { SignedHead } from '../mirrors/heads.js'
import type { Sealer } from '../sealing/sealer.js'
import { digestOf, isStateOf } from '../sealing/signed-profiles.js'

/** How many triples a peer that is down is taken to have. With many, a plan asks it only about the things at hand. */
export const PRESUMED_FACTS = 100_000

interface Present extends Claim {
  route: readonly string[]
  triples: number
  usage: Usage
  /** An encoded GraphSummary. */
  summary: Uint8Array
  /** A trail of its neighbours. Empty for a peer of an earlier release. */
  neighbours: string
}

interface Absent extends Claim {
  empty: boolean
  usage: Usage
  /** Whether it has neighbours of whom nothing is known, because they can be reached only through it. */
  hidesPeers: boolean
  /** The ids of its neighbours that are present. */
  neighbours: string[]
  /**
   * Its last summary, as each of them has it. Left out unless all its neighbours are present and have one, since
   * another may have been told more.
   */
  graphs?: GraphSummary[]
  /** The ids of all its neighbours, as it last listed them. */
  links: string[]
  /** The mirrors of it that those which are present say that they keep. The heads have not been checked. */
  mirrors: { keeper: PeerName; head: SignedHead }[]
}

/** What one neighbour says of a peer that is absent. */
type Absence = Incoming<'presence'>['absent'][number] & { peer: Claim; reporter: PeerName }

const REASONS: Partial<Record<string, string>> = {
  down: 'is not reachable',
  timeout: 'did not answer in time',
  busy: 'is too busy to answer',
  blocked: 'has blocked this peer, or one on the way to it',
  unsealed: 'could not be heard under seal: it runs an earlier release, or a peer on the way has removed the seal',
  forged: 'could not be heard: a peer on the way altered a message',
}

export function missingPeer({ id, name }: PeerName, failure?: Failure): Missing {
  const { code = 'down', detail = '' } = failure ?? {}
  const reason = REASONS[code] ?? (code === 'unsupported' ? `runs a release that lacks ${detail}` : `failed: ${detail}`)
  return { kind: 'peer', id, name, reason }
}

const nothingKnown = (): Omit<Absent, keyof PeerName> => ({
  ...{ namespaces: [], empty: false, usage: NO_USAGE, hidesPeers: true },
  ...{ neighbours: [], links: [], mirrors: [] },
})

export class Census {
  readonly present = new Map<string, Present>()
  readonly absent = new Map<string, Absent>()
  readonly until = new Deadline(CACHED_MS)
  /** Whether some peer's report was lost on the way, with no peer down to account for it. */
  readonly hasLostReports: boolean
  /** The links and bypasses that it crossed, from each of their ends. */
  readonly crossed: Echoes<unknown>['neighbours']
  /** The peers whose reports were refused for lack of a seal. */
  readonly unsealed: PeerName[]
  readonly #owners = new PrefixIndex<Claim>()
  #holders: GraphHolder[] | undefined

  constructor(
    readonly search: string,
    { reports, neighbours, failures }: Echoes<Incoming<'presence'>>,
    private readonly sealer: Sealer,
  ) {
    this.crossed = neighbours
    this.unsealed = failures.flatMap(({ code, peer }) => (code === 'unsealed' && peer ? peer : []))
    const blocked = new Map(reports.map(({ peer, content }) => [peer.id, content.blocked]))
    const routes = routesFrom(reports[0].peer.id, neighbours, (id) => blocked.get(id) ?? [])
    for (const { peer, route: anyRoute, content } of reports) {
      const route = routes.get(peer.id) ?? anyRoute
      this.present.set(peer.id, {
        ...peer,
        route,
        namespaces: content.namespaces,
        triples: content.triples,
        usage: content.usage ?? NO_USAGE,
        summary: content.summary,
        neighbours: content.neighbours,
      })
    }
    const absences = new Map<string, Absence[]>()
    for (const { peer: reporter, content } of reports) {
      for (const absence of content.absent) {
        const { peer } = absence
        if (peer && !this.present.has(peer.id))
          entry(absences, peer.id, () => []).push(Object.assign(absence, { peer, reporter }))
      }
    }
    for (const [id, said] of absences)
      this.absent.set(
        id,
        this.#judge(said, (each) => this.present.has(each) || absences.has(each)),
      )
    const unreported = this.absentCutPeers().length === 0 ? this.#unreported(neighbours, failures) : []
    this.hasLostReports = unreported.length > 0
    for (const peer of unreported) this.absent.set(peer.id, { ...peer, ...nothingKnown() })
    for (const claim of this.claims()) for (const prefix of prefixesOf(claim)) this.#owners.add(prefix, claim)
  }

  /** Two neighbours may remember different profiles of the absent peer. It has data if either says so. */
  #judge(said: readonly Absence[], isKnown: (id: string) => boolean): Absent {
    const { meetings } = this.sealer
    const believed = said.filter((absence) => this.#isBelieved(absence))
    const [{ peer }] = [...believed, ...said]
    const latest = meetings.get(peer.id)?.issued ?? 0
    // Otherwise a neighbour could cut off the peer, and all behind it, by showing a profile from before they had anything.
    const isCurrent = believed.some(({ issued, signature }) => issued >= latest || signature.length === 0)
    const isWhole = isCurrent && believed.length === said.length
    const links = [...new Set(believed.flatMap((absence) => absence.links))]
    const isSurrounded = isWhole && links.every((id) => this.present.has(id))
    const graphs = isSurrounded ? said.flatMap(({ summary }) => readGraphSummary(summary) ?? []) : []
    return {
      ...peerFrom(peer),
      namespaces: peer.namespaces,
      empty: isWhole && said.every(({ empty }) => empty),
      hidesPeers: !isCurrent || !links.every(isKnown),
      neighbours: said.map(({ reporter }) => reporter.id),
      graphs: graphs.length === said.length ? graphs : undefined,
      usage: {
        uses: said.flatMap(({ usage }) => usage?.uses ?? []),
        reasons: said.flatMap(({ usage }) => usage?.reasons ?? []),
      },
      links,
      mirrors: said.flatMap(({ reporter, mirror }) => (mirror ? { keeper: reporter, head: mirror } : [])),
    }
  }

  #isBelieved({ peer, reporter, usage, summary, summaryDigest, signature, links, empty, issued }: Absence): boolean {
    const { sealer } = this
    if (reporter.id === sealer.keys.id) return true
    if (signature.length === 0) return sealer.takesUnsigned(reporter.id, peer.id)
    const digest = summary.length === 0 && summaryDigest !== '' ? summaryDigest : digestOf(summary)
    const state = { links, empty, issued, namespaces: peer.namespaces, usage: usage ?? NO_USAGE, summaryDigest: digest }
    return isStateOf(peer.id, state, signature)
  }

  /** The neighbours that peers have listed, and of which there is no report. A relay has dropped or spoilt it. */
  #unreported(crossed: Echoes<unknown>['neighbours'], failures: readonly Failure[]): PeerName[] {
    const known = new Set([...this.present.keys(), ...this.absent.keys()].map(trailMark))
    const unreported = new Map<string, PeerName>()
    for (const { id: by, name, neighbours } of this.present.values()) {
      for (let at = 0; at < neighbours.length; at += MARK_LENGTH) {
        const mark = neighbours.slice(at, at + MARK_LENGTH)
        if (known.has(mark) || unreported.has(mark)) continue
        const id = crossed.get(by)?.find((each) => each.endsWith(mark)) ?? mark
        const named = failures.find(({ peer }) => peer?.id === id)?.peer ?? this.sealer.meetings.get(id)
        unreported.set(mark, { id, name: named?.name ?? `behind ${name}` })
      }
    }
    return [...unreported.values()]
  }

  claims(): Claim[] {
    return [...this.present.values(), ...this.absent.values()]
  }

  /** The owners of a term. There is at most one, unless two peers claim its namespace. */
  ownersOf(address: string): Claim[] {
    return this.#owners.matches(address)
  }

  knows(id: string): boolean {
    return this.present.has(id) || this.absent.has(id)
  }

  /** Whether a peer is certainly no longer connected to this network, though other peers may still hold its card. */
  hasLeft(id: string): boolean {
    return !this.knows(id) && this.absentCutPeers().length === 0
  }

  /** The peers, present or not, that use a matching prefix. `beyondRdfs` adds those that use it only beyond RDFS. */
  usersOf(matches: (prefix: string) => boolean, beyondRdfs: boolean): PeerName[] {
    return [...this.present.values(), ...this.absent.values()].filter(
      ({ usage }) => usage.uses.some(matches) || (beyondRdfs && usage.reasons.some(matches)),
    )
  }

  /** The other peers that answered and share any triples. */
  holders(): readonly GraphHolder[] {
    return (this.#holders ??= [...this.present.values()]
      .filter(({ route, triples }) => route.length > 0 && triples > 0)
      .map(({ id, name, triples, summary }) => {
        const graph = readGraphSummary(summary)
        return { peer: { id, name }, facts: triples, graphs: graph && [graph] }
      }))
  }

  /** The absent peers that hide no others, and shared some triples when they were last heard. */
  presumedHolders(): GraphHolder[] {
    return [...this.absent.values()]
      .filter(({ hidesPeers, empty }) => !hidesPeers && !empty)
      .map(({ id, name, graphs }) => ({ peer: { id, name }, facts: PRESUMED_FACTS, graphs, isPresumed: true }))
  }

  /** The absent peers that have neighbours of whom nothing is known, so that any peer might be behind them. */
  absentCutPeers(): Absent[] {
    return [...this.absent.values()].filter(({ hidesPeers }) => hidesPeers)
  }
}
