/** What a census shows to be weak in a network: the peers that hold it together, and those that seal nothing. */
import { entry } from '../../../common/src/index.js'
import type { PeerName } from '../../../deca/src/index.js'
import { MARK_LENGTH, trailMark } from '../../../transport/src/index.js'
import { nameOf } from '../directory/namespaces.js'
import type { Sealer } from '../sealing/sealer.js'
import type { CutPeer } from '../types.js'
import type { Census } from './census.js'

const MOST_LISTED = 20

/** Each peer's neighbours, whether their links are up or not. */
function graphOf(census: Census): Map<PeerName, Set<PeerName>> {
  const byMark = new Map(census.claims().map((peer) => [trailMark(peer.id), peer]))
  const graph = new Map<PeerName, Set<PeerName>>()
  for (const peer of byMark.values()) {
    const listed =
      census.present.get(peer.id)?.neighbours ?? census.absent.get(peer.id)?.links.map(trailMark).join('') ?? ''
    const marks = Array.from({ length: listed.length / MARK_LENGTH }, (_, at) =>
      listed.slice(at * MARK_LENGTH, (at + 1) * MARK_LENGTH),
    )
    // A peer of an earlier release lists none. Of its links, those that the census crossed are known.
    const crossed = listed === '' ? (census.crossed.get(peer.id) ?? []).map(trailMark) : []
    for (const other of [...marks, ...crossed].flatMap((mark) => byMark.get(mark) ?? [])) {
      entry(graph, peer, () => new Set()).add(other)
      entry(graph, other, () => new Set()).add(peer)
    }
  }
  return graph
}

/** A part into which the loss of a peer would cut the network, and one of that peer's neighbours in it. */
interface Part {
  size: number
  neighbour: PeerName
}

interface Visit {
  peer: PeerName
  parent?: Visit
  order: number
  /** The earliest peer that its subtree has a link to. */
  low: number
  size: number
  unvisited: Iterator<PeerName, undefined>
  parts: Part[]
}

/** The articulation points, by Hopcroft and Tarjan's depth-first search. */
export function cutPeersOf(census: Census, self: PeerName): CutPeer[] {
  const graph = graphOf(census)
  const visits = new Map<PeerName, Visit>()
  const visit = (peer: PeerName, parent?: Visit): Visit => {
    const [order, unvisited] = [visits.size, (graph.get(peer) ?? new Set()).values()]
    return entry(visits, peer, () => ({ peer, parent, order, low: order, size: 1, unvisited, parts: [] }))
  }
  const root = census.present.get(self.id)
  for (let at = root && visit(root); at !== undefined;) {
    const next: PeerName | undefined = at.unvisited.next().value
    const { parent }: Visit = at
    if (next !== undefined && !visits.has(next)) at = visit(next, at)
    else if (next !== undefined) at.low = Math.min(at.low, visits.get(next)?.order ?? Infinity)
    else {
      if (parent !== undefined) {
        parent.size += at.size
        parent.low = Math.min(parent.low, at.low)
        if (at.low >= parent.order) parent.parts.push({ size: at.size, neighbour: at.peer })
      }
      at = parent
    }
  }
  return [...visits.values()]
    .flatMap(({ peer, parent, parts: below }): CutPeer[] => {
      const rest = visits.size - 1 - below.reduce((total, { size }) => total + size, 0)
      const parts = [...below, ...(parent ? [{ size: rest, neighbour: parent.peer }] : [])].sort(
        (a, b) => b.size - a.size,
      )
      if (parts.length < 2) return []
      const suggestion: CutPeer['suggestion'] = [nameOf(parts[0].neighbour), nameOf(parts[1].neighbour)]
      return [{ ...nameOf(peer), cutsOff: visits.size - 1 - parts[0].size, suggestion }]
    })
    .sort((a, b) => b.cutsOff - a.cutsOff)
    .slice(0, MOST_LISTED)
}

export function unprotectedIn(census: Census, sealer: Sealer): PeerName[] {
  const { meetings } = sealer
  const heard = [...census.present.values(), ...census.unsealed]
  const old = [
    ...heard.filter(({ id }) => !meetings.seals(id)),
    ...meetings.links.all().filter(({ seals }) => seals === false),
  ]
  return [...new Map(old.map((peer) => [peer.id, nameOf(peer)])).values()]
}
