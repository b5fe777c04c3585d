/** Serves DECA solicitations and the census: a peer's part in other peers' searches, and in its own. */
import { LRUCache } from 'lru-cache'
import { Visit, type Solicitation } from '../../deca/src/index.js'
import { wire, type Outgoing } from '../../proto/src/index.js'
import type { Axiom } from '../../somerdfs/src/index.js'
import type { Patience } from './channel.js'
import { isBeyond, type Directory } from './directory.js'
import { branchFor, type Branch } from './echo.js'
import { writeFindings } from './findings.js'
import { reportOnLinks } from './link-reports.js'
import { MAX_VISITED_LITERALS } from './limits.js'
import type { Link, Usage } from './links.js'
import { readLogic } from './logics.js'
import type { Messenger } from './messenger.js'
import { parcelled } from './parcels.js'
import type { Watchers } from './watchers.js'

/** What every request of one search carries. */
export interface Errand {
  search: string
  avoid: string[]
  /** For a census: whether each peer is to tell of its links. */
  withLinks?: boolean
}

/** A visit is kept this much longer than its first request allows, for those that come by a quicker path. */
const LINGER_MS = 30_000

export class Solicitations {
  readonly #visits = new LRUCache<string, Visit<Axiom> | 'counted'>({
    maxSize: MAX_VISITED_LITERALS,
    sizeCalculation: (visit) => 32 + (visit === 'counted' ? 0 : visit.size),
  })

  constructor(
    readonly directory: Directory,
    readonly messenger: Messenger,
    watchers: Watchers,
    readonly usage: () => Usage,
  ) {
    messenger.serve('ask', ({ search, avoid, logic, literals, detours }, caller) => {
      watchers.watch(search, caller.link)
      const solicitation = { literals, detours } as unknown as Solicitation // A Literal is any string.
      return this.ask({ search, avoid }, logic, solicitation, caller, caller.link)
    })
    messenger.serve('census', ({ search, avoid, withLinks }, caller) => {
      watchers.watch(search, caller.link)
      return this.census({ search, avoid, withLinks }, caller, caller.link)
    })
  }

  async ask(
    errand: Errand,
    written: string,
    given: Solicitation,
    patience: Patience,
    from?: Link,
  ): Promise<Outgoing<'echo'>> {
    const [logic, cut] = readLogic(written)
    let visit = this.#visits.get(errand.search)
    if (!(visit instanceof Visit)) this.#keep(errand, (visit = new Visit(this.directory.site(logic, cut))), patience)
    const { findings, replies } = await visit.solicit(given, from?.id, async (id, { literals, detours }) => {
      const link = this.#usable(id, errand)
      if (link === undefined) return []
      const carried = detours.map((detour) => ({ route: [...detour.route], literals: [...detour.literals] }))
      return [
        await branchFor(
          link,
          this.messenger.request([id], 'ask', { ...errand, logic: written, literals, detours: carried }, patience),
        ),
      ]
    })
    // It is weighed when it is put in, and has grown since.
    if (findings.length > 0 && this.#visits.delete(errand.search)) this.#keep(errand, visit, patience)
    const { self, schema } = this.directory
    if (from !== undefined && !isBeyond(logic))
      for (const finding of findings) Object.assign(finding, schema.whereabouts(finding.literal))
    const branches = replies.flat()
    return { report: writeFindings(findings, self), ...(from === undefined ? { branches } : parcelled(branches)) }
  }

  async census(errand: Errand, patience: Patience, from?: Link): Promise<Outgoing<'echo'>> {
    if (this.#visits.has(errand.search)) return {}
    this.#keep(errand, 'counted', patience)
    const { self, schema, links } = this.directory
    const others = links.all().filter((link) => link !== from)
    const branches = await Promise.all(
      others.map(
        async (link): Promise<Branch | undefined> =>
          this.#usable(link.id, errand) &&
          branchFor(link, this.messenger.request([link.id], 'census', errand, patience)),
      ),
    )
    const absent = others
      .filter((_, at) => branches[at]?.echo === undefined)
      .map(({ id, name, namespaces, profile }) => ({
        peer: { id, name, namespaces: [...namespaces] },
        links: profile.links,
        empty: profile.empty,
        usage: profile.usage,
      }))
    const triples = [...schema.properties.values()].reduce((total, count) => total + count, 0)
    return {
      report: wire.presence.encode({
        present: true,
        namespaces: [...self.namespaces],
        triples,
        absent,
        usage: this.usage(),
        blocked: [...links.blocked.keys()],
        links: (errand.withLinks ? reportOnLinks(this, links.all()) : []).map(({ id, up, mappings }) => ({
          id,
          up,
          mappings: mappings.ours + mappings.theirs,
        })),
      }),
      branches: branches.filter((branch) => branch !== undefined),
    }
  }

  tick(): void {
    this.#visits.purgeStale()
  }

  #usable(id: string, { avoid }: Errand): Link | undefined {
    const link = this.directory.links.get(id)
    return link?.channel !== undefined && !avoid.includes(id) ? link : undefined
  }

  #keep({ search }: Errand, visit: Visit<Axiom> | 'counted', { deadline }: Patience): void {
    this.#visits.set(search, visit, { ttl: Math.ceil(deadline.left) + LINGER_MS })
  }
}
