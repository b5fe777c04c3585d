/** Serves DECA solicitations and the census: a peer's part in other peers' searches, and in its own. */
import { LRUCache } from 'lru-cache'
import type { Cut } from '../../../annotations/src/index.js'
import { waitAtMost } from '../../../common/src/index.js'
import { Visit, type Finding, type Solicitation } from '../../../deca/src/index.js'
import { wire, type Outgoing } from '../../../proto/src/index.js'
import { decode, isOfProperty, type Axiom, type GraphSummary } from '../../../somerdfs/src/index.js'
import { Failure, trailMark, type CallOptions } from '../../../transport/src/index.js'
import type { Directory } from '../directory/directory.js'
import type { Link, Usage } from '../directory/links.js'
import { CENSUS_SUMMARY_WAIT_MS, MAX_VISITED_LITERALS, SUMMARY_WAIT_MS } from '../limits.js'
import { compressedIfLarge } from '../messages/compressed-replies.js'
import { mappingsOnLinks } from '../directory/mapping-counts.js'
import { askerOfSearch, branchFor, type Branch } from '../messages/echo.js'
import { writeFindings } from '../messages/findings.js'
import { writeGraphSummary } from '../messages/graph-summaries.js'
import { readLogic } from '../messages/logics.js'
import type { Caller, Messenger } from '../messages/messenger.js'
import { confirmationOf, digestOf } from '../sealing/signed-profiles.js'
import type { SignedHead } from '../mirrors/heads.js'
import type { Invalidations } from './invalidations.js'

/** What every request of one search carries. */
export interface WaveHeader {
  search: string
  avoid: string[]
  /** For a census: whether each peer is to tell of its links. */
  withLinks?: boolean
}

/** What the reports of a wave are sealed for. */
export const purposeOf = ({ search, withLinks }: WaveHeader, logic?: string): string =>
  `${search} ${logic ?? (withLinks ? 'map' : 'census')}`

export interface CensusHooks {
  usage(): Usage
  /** The head of the mirror that this peer keeps of a neighbour. */
  mirrorOf(id: string): SignedHead | undefined
}

type Absence = NonNullable<Outgoing<'presence'>['absent']>[number]

/** A search's state outlives its first request's deadline by this much, as later requests may have more time left. */
const LINGER_MS = 30_000

export class SearchServer {
  readonly #visits = new LRUCache<string, Visit<Axiom, Branch[]> | 'counted'>({
    maxSize: MAX_VISITED_LITERALS,
    sizeCalculation: (visit) => 32 + (visit === 'counted' ? 0 : visit.size),
  })

  constructor(
    readonly directory: Directory,
    readonly messenger: Messenger,
    readonly invalidations: Invalidations,
    readonly hooks: CensusHooks,
  ) {
    messenger.serve('ask', ({ search, avoid, logic, literals, detours }, caller) => {
      this.#admit(search, caller)
      const solicitation = { literals, detours } as unknown as Solicitation // A Literal is any string.
      return this.ask({ search, avoid }, logic, solicitation, caller, caller.link)
    })
    messenger.serve('census', ({ search, avoid, withLinks }, caller) => {
      this.#admit(search, caller)
      return this.census({ search, avoid, withLinks }, caller, caller.link)
    })
  }

  #admit(search: string, { link, trail }: Caller): void {
    const asker = askerOfSearch(search)
    if (asker !== undefined) this.directory.meetings.note(asker, trail)
    else if (this.messenger.sealer.options.sealedOnly) throw new Failure('unsealed')
    this.invalidations.watch(search, link)
  }

  /** A report that is to pass through other peers is sealed, unless the asker's release could not open it. */
  #sealed(report: Uint8Array, waveHeader: WaveHeader, logic?: string): Uint8Array {
    const asker = report.length > 0 ? askerOfSearch(waveHeader.search) : undefined
    return asker === undefined ? report : this.messenger.sealer.sealReport(asker, purposeOf(waveHeader, logic), report)
  }

  async ask(
    waveHeader: WaveHeader,
    written: string,
    given: Solicitation,
    callOptions: CallOptions,
    from?: Link,
  ): Promise<Outgoing<'echo'>> {
    const [logic, cut] = readLogic(written)
    // With the logic in its name, no relay can have a report sealed for one logic and made under another.
    const name = `${waveHeader.search} ask ${written}`
    let visit = this.#visits.get(name)
    if (!(visit instanceof Visit))
      this.#keep(name, (visit = new Visit<Axiom, Branch[]>(this.directory.site(logic, cut))), callOptions)
    const { findings, replies } = await visit.solicit(given, from?.id, async (id, { literals, detours }) => {
      const link = this.#usable(id, waveHeader)
      if (link === undefined) return []
      const carried = detours.map((detour) => ({ route: [...detour.route], literals: [...detour.literals] }))
      return [
        await branchFor(
          link,
          this.messenger.request(
            [id],
            'ask',
            { ...waveHeader, logic: written, literals, detours: carried },
            callOptions,
          ),
        ),
      ]
    })
    // The cache computes an entry's size on insertion, and the visit has grown since, so it is inserted again.
    if (findings.length > 0 && this.#visits.delete(name)) this.#keep(name, visit, callOptions)
    const { directory } = this
    const isSealed = from !== undefined && askerOfSearch(waveHeader.search) !== undefined
    const confirm = ({ literal }: Finding<Axiom>): string[] =>
      directory.mappingsInto(literal, logic, cut).map(confirmationOf)
    if (from !== undefined && cut?.period && findings.some(({ facts }) => facts > 0))
      await this.#dropOutside(cut, findings, callOptions)
    const making = from === undefined || logic.hasDisjunctions ? [] : this.#summarise(findings)
    if (making.length > 0) await this.#awaitSummaries(making, callOptions)
    const [report, branches] = [writeFindings(findings, directory.self, isSealed ? confirm : undefined), replies.flat()]
    return from === undefined
      ? { report, branches }
      : { report: this.#sealed(report, waveHeader, written), ...compressedIfLarge(branches, isSealed) }
  }

  async census(waveHeader: WaveHeader, callOptions: CallOptions, from?: Link): Promise<Outgoing<'echo'>> {
    if (this.#visits.has(waveHeader.search)) return {}
    this.#keep(waveHeader.search, 'counted', callOptions)
    const { self, schema, links } = this.directory
    const others = [...links.all(), ...links.bypasses.values()].filter((link) => link !== from)
    const branches = await Promise.all(
      others.map(
        async (link): Promise<Branch | undefined> =>
          this.#usable(link.id, waveHeader) &&
          branchFor(link, this.messenger.request([link.id], 'census', waveHeader, callOptions)),
      ),
    )
    const absent = others.flatMap((link, at) =>
      branches[at]?.echo === undefined && link.way === undefined
        ? this.#absenceOf(link, branches[at]?.failure?.code === 'blocked')
        : [],
    )
    const summary = from === undefined ? undefined : await this.#graphSummary(callOptions)
    const triples = [...schema.properties.values()].reduce((total, count) => total + count, 0)
    const report = wire.presence.encode({
      present: true,
      namespaces: [...self.namespaces],
      triples,
      absent,
      summary: summary && writeGraphSummary(summary, false),
      usage: this.hooks.usage(),
      blocked: [...links.blocked.keys()],
      neighbours: links.all().reduce((marks, { id }) => marks + trailMark(id), ''),
      links: (waveHeader.withLinks ? mappingsOnLinks(this.directory, links.all()) : []).map(
        ({ link, ours, theirs }) => ({ id: link.id, up: link.channel !== undefined, mappings: ours + theirs }),
      ),
    })
    return {
      report: from === undefined ? report : this.#sealed(report, waveHeader),
      branches: branches.filter((branch) => branch !== undefined),
    }
  }

  /** @param hasBlocked Whether the neighbour has blocked the asker, and so is to tell it nothing of its facts. */
  #absenceOf({ id, name, namespaces, profile }: Link, hasBlocked: boolean): Absence {
    const { links, empty, usage, issued } = profile
    const [summary, signature] = [profile.summary, profile.signature].map((text = '') => Buffer.from(text, 'base64'))
    return {
      ...{ peer: { id, name, namespaces: [...namespaces] }, links, empty, usage, issued, signature },
      ...(hasBlocked ? { summaryDigest: digestOf(summary) } : { summary, mirror: this.hooks.mirrorOf(id) }),
    }
  }

  /** Reports no facts for a term if all of them lie outside the days of the cut. */
  async #dropOutside(cut: Cut, findings: readonly Finding<Axiom>[], callOptions: CallOptions): Promise<void> {
    const graph = await this.#graphSummary(callOptions)
    for (const finding of findings) if (graph?.mayHaveFactsFor(finding.literal, cut) === false) finding.facts = 0
  }

  /** Undefined if it takes too long to make. */
  async #graphSummary(callOptions: CallOptions): Promise<GraphSummary | undefined> {
    const latest = this.directory.ownSummary.latest()
    if (!(latest instanceof Promise)) return latest
    const made: { summary?: GraphSummary } = {}
    await this.#awaitSummaries([latest.then((graph) => (made.summary = graph))], callOptions, CENSUS_SUMMARY_WAIT_MS)
    return made.summary
  }

  /** Gives each finding the summary of its facts. Returns a promise for each summary that is still being made. */
  #summarise(findings: readonly Finding<Axiom>[]): Promise<unknown>[] {
    const making: Promise<unknown>[] = []
    for (const finding of findings) {
      if (finding.facts === 0) continue
      const { term, role } = decode(finding.literal)
      const summary = this.directory.summaries.of({ isClass: !isOfProperty(role), term })
      if (summary instanceof Promise) making.push(summary.then((made) => (finding.summary = made)))
      else finding.summary = summary
    }
    return making
  }

  /** If they take too long, the reply goes without them, and the asker is told to search again once they are made. */
  async #awaitSummaries(
    making: Promise<unknown>[],
    { deadline, signal }: CallOptions,
    mostMs = SUMMARY_WAIT_MS,
  ): Promise<void> {
    const state = { isLate: false }
    const made = Promise.allSettled(making).then(() => (state.isLate ? this.invalidations.invalidateAll() : undefined))
    await waitAtMost(Math.min(mostMs, deadline.left / 2), made, signal)
    state.isLate = true
  }

  tick(): void {
    this.#visits.purgeStale()
  }

  #usable(id: string, { avoid }: WaveHeader): Link | undefined {
    const link = this.directory.links.hop(id)
    return link?.channel !== undefined && !avoid.includes(id) ? link : undefined
  }

  #keep(name: string, visit: Visit<Axiom, Branch[]> | 'counted', { deadline }: CallOptions): void {
    this.#visits.set(name, visit, { ttl: Math.ceil(deadline.left) + LINGER_MS })
  }
}
