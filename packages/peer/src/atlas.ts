/** The map of the network: a census in which each peer also tells of its links. */
import { entry } from '../../common/src/index.js'
import { wire } from '../../proto/src/index.js'
import { Census } from './census.js'
import { unfold } from './echo.js'
import type { Inquiry } from './inquiry.js'
import { SEARCH_SHARE } from './limits.js'
import type { NetworkMap } from './survey-types.js'

export async function mapOf(inquiry: Inquiry): Promise<NetworkMap> {
  const errand = { ...inquiry.errand(), withLinks: true }
  const echo = await inquiry.solicitations.census(errand, inquiry.patience(SEARCH_SHARE))
  const echoes = unfold(inquiry.self, echo, (report) => wire.presence.decode(report))
  const census = new Census(errand.search, echoes)

  const links = new Map<string, NetworkMap['links'][number]>()
  for (const { peer, content } of echoes.reports) {
    for (const { id, up, mappings } of content.links.filter((link) => census.knows(link.id))) {
      const [from, to] = [peer.id, id].sort()
      entry(links, `${from} ${to}`, () => ({ from, to, mappings, up: up && census.present.has(id) }))
    }
  }
  return {
    self: inquiry.self.id,
    peers: census.claims().map(({ id, name, namespaces }) => {
      const present = census.present.get(id)
      return { id, name, namespaces: [...namespaces], up: present !== undefined, triples: present?.triples }
    }),
    links: [...links.values()],
    missing: census.screens().map((screen) => inquiry.missing(screen)),
  }
}
