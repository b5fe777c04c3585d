/** The map of the network: a census in which each peer also tells of its links. */
import { entry } from '../../../common/src/index.js'
import type { NetworkMap } from '../types.js'
import { cutPeersOf, unprotectedIn } from './weak-points.js'
import type { NetworkContext } from './network-context.js'

export async function networkMapOf(context: NetworkContext): Promise<NetworkMap> {
  const { census, echoes } = await context.censusOfLinks()

  const links = new Map<string, NetworkMap['links'][number]>()
  for (const { peer, content } of echoes.reports) {
    for (const { id, up, mappings } of content.links.filter((link) => census.knows(link.id))) {
      const [from, to] = [peer.id, id].sort()
      entry(links, `${from} ${to}`, () => ({ from, to, mappings, up: up && census.present.has(id) }))
    }
  }
  return {
    self: context.self.id,
    peers: census.claims().map(({ id, name, namespaces }) => {
      const present = census.present.get(id)
      return { id, name, namespaces: [...namespaces], up: present !== undefined, triples: present?.triples }
    }),
    links: [...links.values()],
    missing: census.absentCutPeers().map((cutPeer) => context.missing(cutPeer)),
    cutPeers: cutPeersOf(census, context.self),
    unprotected: unprotectedIn(census, context.searchServer.messenger.sealer),
  }
}
