/** Describes links for `peers` and for the report of a join. */

import { mappingsOnLinks, type Directory, type Link } from '../../../federation/src/index.js'
import type { LinkReport } from '../types/index.js'

export function reportOnLinks(directory: Directory, links: readonly Link[]): LinkReport[] {
  return mappingsOnLinks(directory, links).map(({ link, ...mappings }) => ({
    name: link.name,
    id: link.id,
    namespaces: [...link.namespaces],
    addresses: [...link.addresses],
    up: link.channel !== undefined,
    since: link.since.toISOString(),
    ...(link.channel === undefined && { problem: link.problem }),
    mappings,
  }))
}
