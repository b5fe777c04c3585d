import type { Directory } from './directory.js'
import type { Link } from './links.js'
import { withoutTwins } from './tally.js'
import type { LinkReport } from './types.js'

export function reportOnLinks({ directory }: { directory: Directory }, links: readonly Link[]): LinkReport[] {
  const { byLink } = directory.holdings()
  return links.map((link) => ({
    name: link.name,
    id: link.id,
    namespaces: [...link.namespaces],
    addresses: [...link.addresses],
    up: link.channel !== undefined,
    since: link.since.toISOString(),
    ...(link.channel === undefined && { problem: link.problem }),
    mappings: {
      ours: withoutTwins(byLink.get(link)?.mappings ?? []).length,
      theirs: withoutTwins(link.profile.mappings).length,
    },
  }))
}
