/** The census lists the network's peers by one flood along the links. It has namespaces, and no terms or facts. */
import type { Missing } from '../../../common/src/index.js'
import type { PeerName } from '../../../deca/src/index.js'
import type { Incoming } from '../../../proto/src/index.js'
import type { GraphHolder, GraphSummary } from '../../../somerdfs/src/index.js'
import type { Failure } from '../../../transport/src/index.js'
import { NO_USAGE, type Usage } from '../directory/links.js'
import { prefixesOf, PrefixIndex, type Claim } from '../directory/namespaces.js'
import { peerFrom, routesFrom, type Echoes } from '../messages/echo.js'
import { readGraphSummary } from '../messages/graph-summaries.js'

/** How many triples a peer that is down is taken to have. With many, a plan asks it only about the things at hand. */
export const PRESUMED_FACTS = 100_000

interface Present extends Claim {
  route: readonly string[]
  triples: number
  usage: Usage
  /** An encoded GraphSummary. */
  summary: Uint8Array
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
}

const REASONS: Partial<Record<string, string>> = {
  down: 'is not reachable',
  timeout: 'did not answer in time',
  busy: 'is too busy to answer',
  blocked: 'has blocked this peer, or one on the way to it',
}

export function missingPeer({ id, name }: PeerName, failure?: Failure): Missing {
  const { code = 'down', detail = '' } = failure ?? {}
  const reason = REASONS[code] ?? (code === 'unsupported' ? `runs a release that lacks ${detail}` : `failed: ${detail}`)
  return { kind: 'peer', id, name, reason }
}

export class Census {
  readonly present = new Map<string, Present>()
  readonly absent = new Map<string, Absent>()
  readonly #owners = new PrefixIndex<Claim>()
  #holders: GraphHolder[] | undefined

  constructor(
    readonly search: string,
    { reports, neighbours }: Echoes<Incoming<'presence'>>,
  ) {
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
      })
    }
    const absences = reports
      .flatMap(({ peer, content }) => content.absent.map((absence) => [absence, peer.id] as const))
      .flatMap(([{ peer, links, empty, usage, summary }, reporter]) =>
        peer && !this.present.has(peer.id) ? { peer, links, empty, usage: usage ?? NO_USAGE, summary, reporter } : [],
      )
    const known = new Set([...this.present.keys(), ...absences.map(({ peer }) => peer.id)])
    for (const { peer, links, empty, usage, summary, reporter } of absences) {
      // Two neighbours may remember different profiles of the absent peer. It has data if either says so.
      const other = this.absent.get(peer.id) ?? {
        empty: true,
        hidesPeers: false,
        usage: NO_USAGE,
        neighbours: [],
        graphs: [],
      }
      const graph = links.every((id) => this.present.has(id)) ? readGraphSummary(summary) : undefined
      const hidesPeers = other.hidesPeers || links.some((id) => !known.has(id))
      this.absent.set(peer.id, {
        ...peerFrom(peer),
        namespaces: peer.namespaces,
        empty: other.empty && empty,
        hidesPeers,
        neighbours: [...other.neighbours, reporter],
        graphs: graph && other.graphs && [...other.graphs, graph],
        usage: { uses: [...other.usage.uses, ...usage.uses], reasons: [...other.usage.reasons, ...usage.reasons] },
      })
    }
    for (const claim of this.claims()) for (const prefix of prefixesOf(claim)) this.#owners.add(prefix, claim)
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
