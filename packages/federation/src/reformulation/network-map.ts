/** The map of the network: a census in which each peer also tells of its links. */
import { entry } from '../../../common/src/index.js'
import { wire } from '../../../proto/src/index.js'
import { SEARCH_SHARE } from '../limits.js'
import { unfold } from '../messages/echo.js'
import type { NetworkMap } from '../types.js'
import { Census } from './census.js'
import type { NetworkContext } from './network-context.js'

export async function networkMapOf(context: NetworkContext): Promise<NetworkMap> {
  const waveHeader = { ...context.waveHeader(), withLinks: true }
  const echo = await context.searchServer.census(waveHeader, context.callOptions(SEARCH_SHARE))
  const echoes = unfold(context.self, echo, (report) => wire.presence.decode(report))
  const census = new Census(waveHeader.search, echoes)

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
  }
}
