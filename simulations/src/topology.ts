/** Generates the graph of links between peers. Every topology is connected. */
import { times, type SeededRandom } from './seeded-random.js'

export const TOPOLOGIES = ['small-world', 'scale-free', 'ring', 'star'] as const
export type Topology = (typeof TOPOLOGIES)[number]

/** Two peers by number, the greater first. */
export type Edge = readonly [number, number]

export interface Shape {
  peers: number
  topology: Topology
  /** The mean number of links at a peer, in a small world or a scale-free network. */
  degree: number
  /** The share of a small world's links that go to a peer chosen at random. */
  rewired: number
}

export function linksOf({ peers, topology, degree, rewired }: Shape, dice: SeededRandom): Edge[] {
  const edges = new Map<number, Edge>()
  const link = (a: number, b: number): boolean => {
    const edge = [Math.max(a, b), Math.min(a, b)] as const
    const key = edge[0] * peers + edge[1]
    if (a === b || edges.has(key)) return false
    edges.set(key, edge)
    return true
  }
  const reach = Math.max(1, Math.min(Math.round(degree / 2), peers - 1))

  if (topology === 'star') times(peers, (peer) => link(peer, 0))
  else if (topology === 'scale-free') {
    // Barabási and Albert: a peer is chosen as often as it has links already.
    const ends = [0]
    for (let peer = 1; peer < peers; peer++) {
      const chosen: number[] = []
      while (chosen.length < Math.min(reach, peer)) {
        const other = dice.pick(ends)
        if (link(peer, other)) chosen.push(other)
      }
      for (const other of chosen) ends.push(peer, other)
    }
  } else {
    // Watts and Strogatz, but the ring itself stays, so the chords take all the rewiring.
    times(peers, (peer) => link(peer, (peer + 1) % peers))
    for (let step = 2; topology === 'small-world' && step <= reach; step++) {
      times(
        peers,
        (peer) =>
          (dice.chance((rewired * reach) / (reach - 1)) && link(peer, dice.below(peers))) ||
          link(peer, (peer + step) % peers),
      )
    }
  }
  return [...edges.values()]
}
