/** Who is in the network, from one wave along the links. It names peers and namespaces, never terms or facts. */
import type { Missing } from '../../common/src/index.js'
import type { Holder, PeerName } from '../../deca/src/index.js'
import type { Incoming } from '../../proto/src/index.js'
import type { Failure } from './channel.js'
import { peerFrom, type Echoes } from './echo.js'
import { PrefixIndex, prefixesOf, type Claim } from './namespaces.js'

interface Present extends Claim {
  route: readonly string[]
  triples: number
}

interface Absent extends Claim {
  empty: boolean
  /** Whether it has neighbours of whom nothing is known, because they can be reached only through it. */
  hides: boolean
}

const REASONS: Partial<Record<string, string>> = {
  down: 'is not reachable',
  timeout: 'did not answer in time',
  busy: 'is too busy to answer',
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

  constructor(
    readonly search: string,
    { reports }: Echoes<Incoming<'presence'>>,
  ) {
    for (const { peer, route, content } of reports) {
      this.present.set(peer.id, { ...peer, route, namespaces: content.namespaces, triples: content.triples })
    }
    const absences = reports
      .flatMap(({ content }) => content.absent)
      .flatMap(({ peer, links, empty }) => (peer && !this.present.has(peer.id) ? { peer, links, empty } : []))
    const known = new Set([...this.present.keys(), ...absences.map(({ peer }) => peer.id)])
    for (const { peer, links, empty } of absences) {
      // Two neighbours may remember it differently. Either's word that it has something is enough.
      const other = this.absent.get(peer.id) ?? { empty: true, hides: false }
      const hides = other.hides || links.some((id) => !known.has(id))
      this.absent.set(peer.id, { ...peerFrom(peer), namespaces: peer.namespaces, empty: other.empty && empty, hides })
    }
    for (const claim of this.claims()) for (const prefix of prefixesOf(claim)) this.#owners.add(prefix, claim)
  }

  claims(): Claim[] {
    return [...this.present.values(), ...this.absent.values()]
  }

  ownerOf(address: string): Claim | undefined {
    return this.#owners.matches(address).at(0)
  }

  /** The other peers that answered and share any triples. */
  holders(): Holder[] {
    return [...this.present.values()]
      .filter(({ route, triples }) => route.length > 0 && triples > 0)
      .map(({ id, name, triples }) => ({ peer: { id, name }, facts: triples }))
  }

  /** The absent peers behind which anyone might be. */
  screens(): Absent[] {
    return [...this.absent.values()].filter(({ hides }) => hides)
  }
}
