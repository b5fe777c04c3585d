import type { Directory } from './directory.js'
import type { Link } from './links.js'
import { countWithoutTwins } from './tally.js'
import type { LinkReport } from './types.js'

/** How many of this peer's mappings bear on a neighbour that keeps no copy of them. */
export function countUncopied(directory: Directory, link: Link): number {
  const { byLink, general } = directory.uncopiedMappings()
  return countWithoutTwins(general) + countWithoutTwins(byLink.get(link) ?? [])
}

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
      ours: countWithoutTwins(byLink.get(link)?.mappings ?? []) + countUncopied(directory, link),
      theirs: countWithoutTwins(link.profile.mappings) + (directory.uncopiedAt.get(link) ?? 0),
    },
  }))
}
