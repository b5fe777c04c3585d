/** Runs scans of stated triples, on this peer's store and at other peers. */
import {
  admits,
  isResource,
  merge,
  PEERS_AT_ONCE,
  NO_TERM,
  PrefixFilter,
  serialOf,
  Summary,
  TripleBuffer,
  TYPE,
  type IdSet,
  type Pace,
  type Selection,
  type TermKey,
  type Triples,
} from '../../../common/src/index.js'
import type { PeerName } from '../../../deca/src/index.js'
import type { Terms } from '../../../sparql/src/index.js'
import type { View } from '../../../store/src/index.js'
import { keptPositions, notesFor, OBJECT, PREDICATE, runScan, SUBJECT, type Scan } from '../schema/scan.js'
import type { GraphSummary } from '../summaries/graph-summary.js'
import { axiomScans } from './axiom-scans.js'
import { blankPrefix, type Network, type Shortfall, type WireScan } from './network.js'

/**
 * After so many peers have been asked one by one, those that hold few triples are asked together, a group at a time.
 * A query that needs only some rows has usually ended by then.
 */
const ASKED_ALONE = 96
const FEW_TRIPLES = 512
const PEERS_IN_GROUP = 1_024

/** A scan for one peer, with a tag that is returned with its rows. */
export interface ScanRequest<Tag> {
  scan: Scan
  tag: Tag
  /** How many triples the peer has for it, whatever the bindings. */
  size: number
  /** Between them, these cover the subjects and the objects of those triples. Left out if the peer has not said. */
  subjects?: readonly Summary[]
  objects?: readonly Summary[]
  /** Between them, these cover the classes and properties in which the peer has triples. */
  graphs?: readonly GraphSummary[]
  /** Whether it looks in lists for the terms of axioms, and so reads those of a peer whose facts do not count. */
  withLists?: boolean
}

export interface ScanResult<Tag> {
  peer: PeerName
  tag: Tag
  triples: Triples
  /** The annotations of each row, if the scan asked for them and the peer has any. */
  notes?: string[]
}

export type ScanRequests<Tag> = Iterable<readonly [PeerName, readonly ScanRequest<Tag>[]]>

/** The next group begins before one has ended, so that a slow peer does not hold up all that follow. */
function inGroups<T>(sources: readonly AsyncIterable<T>[]): AsyncIterable<T> {
  const groups: AsyncIterable<T>[] = []
  for (let at = 0; at < sources.length; at += PEERS_IN_GROUP)
    groups.push(merge(sources.slice(at, at + PEERS_IN_GROUP), PEERS_IN_GROUP))
  return merge(groups, 4)
}

export class Facts {
  readonly #prefixFilters = new WeakMap<IdSet, PrefixFilter>()

  constructor(
    readonly view: View,
    readonly terms: Terms,
    readonly network: Network,
    readonly shortfall: Shortfall,
    readonly pace: Pace,
  ) {}

  /** Sends each peer all of its scans in one request, and yields rows as they come. */
  read<Tag>(requests: ScanRequests<Tag>): AsyncIterable<ScanResult<Tag>> {
    const [sources, grouped]: AsyncIterable<ScanResult<Tag>>[][] = [[], []]
    const mayName = this.network.mayName?.()
    for (const [peer, all] of requests) {
      const own = this.network.counts(peer)
        ? all
        : all.flatMap((each) => axiomScans(each.scan, this.terms, each.withLists).map((scan) => ({ ...each, scan })))
      if (peer.id === this.network.self.id) {
        sources.push(this.#local(own))
        continue
      }
      const sent = own.flatMap((request) => {
        const wire = this.#toWire(peer, mayName ? this.#withoutValues(request, mayName) : request)
        return wire === undefined ? [] : [{ request, wire }]
      })
      if (sent.length === 0) continue
      const isGrouped = sources.length >= ASKED_ALONE && sent.every(({ request }) => request.size <= FEW_TRIPLES)
      ;(isGrouped ? grouped : sources).push(this.#remote(peer, sent, isGrouped))
    }
    if (grouped.length > 0) sources.splice(ASKED_ALONE, 0, inGroups(grouped))
    return sources.length === 1 ? sources[0] : merge(sources, PEERS_AT_ONCE)
  }

  /** The same scans, for every peer of the network. `read` sends them only where the summaries allow a match. */
  async everywhere<Tag>(
    scans: readonly (readonly [Tag, Scan])[],
    withLists = false,
  ): Promise<[PeerName, ScanRequest<Tag>[]][]> {
    const { holders, missing } = await this.network.everyone()
    this.shortfall.add(missing)
    return [{ peer: this.network.self, facts: 0 }, ...holders].map(({ peer, facts, graphs }) => {
      const [subjects, objects] = [graphs?.map(({ ends }) => ends.subjects), graphs?.map(({ ends }) => ends.objects)]
      return [peer, scans.map(([tag, scan]) => ({ tag, scan, size: facts, subjects, objects, graphs, withLists }))]
    })
  }

  /** Whether a summary covers any of `ids`. */
  mayHave(summary: Summary, ids: IdSet | undefined): boolean {
    return summary === Summary.ANY || ids === undefined || this.prefixFilterOf(ids).within([summary]).length > 0
  }

  /** Those of `ids` that any of the summaries covers. */
  covered(ids: IdSet, summaries: readonly Summary[]): IdSet {
    if (summaries.includes(Summary.ANY)) return ids
    const filter = this.prefixFilterOf(ids)
    const keys = new Set(filter.within(summaries))
    return ids.filter((_, at) => keys.has(filter.keys[at]))
  }

  /** False for a term that only the query or another peer has named. */
  isStored(id: number): boolean {
    return serialOf(id) < this.view.terms.size
  }

  countLocally(selection: Selection): number {
    return this.view.count(NO_TERM, selection)
  }

  async *#local<Tag>(requests: readonly ScanRequest<Tag>[]): AsyncGenerator<ScanResult<Tag>> {
    for (const { scan, tag } of requests) {
      for (const triples of runScan(this.view, scan, this.network.cut)) {
        if (this.pace.isDue) await this.pace.breathe()
        if (triples[0].length > 0)
          yield { peer: this.network.self, tag, triples, notes: notesFor(this.view, scan, triples) }
      }
    }
  }

  async *#remote<Tag>(
    peer: PeerName,
    sent: { request: ScanRequest<Tag>; wire: WireScan }[],
    isGrouped: boolean,
  ): AsyncGenerator<ScanResult<Tag>> {
    const scans = sent.map(({ wire }) => wire)
    for await (const page of this.network.fetch(peer, scans, this.shortfall, isGrouped)) {
      await this.pace.breathe()
      const ids = page.terms.map((key) => this.terms.id(key))
      for (const { scan: index, cells, notes: sentNotes } of page.rows) {
        const { scan, tag } = sent[index].request
        const sets = [scan.subjects, scan.predicates, scan.objects]
        const positions = keptPositions(sent[index].wire.keep)
        const [s, p, o] = [SUBJECT, PREDICATE, OBJECT].map((position) => ((scan.keep & position) === 0 ? 0 : -1))
        const found = new TripleBuffer()
        const row = [0, 0, 0]
        const notes: string[] | undefined = sentNotes.length > 0 ? [] : undefined
        for (let at = 0; at < cells.length;) {
          let wanted = true
          for (const position of positions) {
            row[position] = ids[cells[at++]]
            wanted &&= admits(sets[position], row[position])
          }
          if (!wanted || !isResource(row[0])) continue
          found.push(row[0] & s, row[1] & p, row[2] & o)
          notes?.push(sentNotes[at / positions.length - 1])
        }
        if (found.size > 0) yield { peer, tag, triples: found.take(), notes }
      }
    }
  }

  /** Asks for any term where the scan has one that may not be named, and for that position, so as to filter here. */
  #withoutValues<Tag>(request: ScanRequest<Tag>, mayName: (term: TermKey) => boolean): ScanRequest<Tag> {
    const scan = { ...request.scan, spans: undefined }
    for (const [at, position] of (['subjects', 'predicates', 'objects'] as const).entries()) {
      if (scan[position]?.every((id) => mayName(this.terms.key(id))) !== false) continue
      scan[position] = undefined
      scan.keep |= 1 << at
    }
    return { ...request, scan }
  }

  /** Undefined if the peer cannot have a match. */
  #toWire(peer: PeerName, request: ScanRequest<unknown>): WireScan | undefined {
    const { scan, size, graphs } = request
    if (scan.spans?.length === 0) return undefined
    const ownBlank = blankPrefix(peer.id)
    const kept = keptPositions(scan.keep)
    const summaries = [request.subjects, undefined, request.objects]
    const used = graphs ? this.#termsInUse(scan, graphs) : scan
    const sets = [scan.subjects, used.predicates, used.objects]
    const [subjects, predicates, objects] = sets.map((set, position) => {
      if (set === undefined) return []
      const keys = this.prefixFilterOf(set).within(summaries[position] ?? [Summary.ANY])
      // Where there are more bindings than the peer has triples, fetching them all and filtering here moves less.
      if (position !== 1 && keys.length > 2 * size && kept.includes(position)) return []
      const possible = keys.filter((key) => !key.startsWith('_:') || key.startsWith(ownBlank))
      return possible.length > 0 ? possible : undefined
    })
    return (
      subjects &&
      predicates &&
      objects && {
        subjects,
        predicates,
        objects,
        keep: scan.keep,
        resourcesOnly: scan.resourcesOnly ?? false,
        noted: scan.noted ?? false,
        literalsOnly: scan.literalsOnly ?? false,
        spans: scan.spans ?? [],
        filter: scan.filter ?? '',
      }
    )
  }

  /** Those of a scan's properties, and of its classes if it reads only types, in which a peer may have triples. */
  #termsInUse({ predicates, objects }: Scan, graphs: readonly GraphSummary[]): Selection {
    const [{ terms }, { cut }] = [this, this.network]
    const used = predicates?.filter((id) => graphs.some((graph) => graph.mayHaveProperty(terms.key(id), cut)))
    const isOfTypes = used?.length === 1 && terms.key(used[0]) === TYPE
    const isClass = (id: number): boolean => graphs.some((graph) => graph.mayHaveClass(terms.key(id), cut))
    return { predicates: used, objects: isOfTypes ? objects?.filter(isClass) : objects }
  }

  prefixFilterOf(set: IdSet): PrefixFilter {
    let prefixFilter = this.#prefixFilters.get(set)
    if (prefixFilter === undefined)
      this.#prefixFilters.set(set, (prefixFilter = new PrefixFilter(Array.from(set, (id) => this.terms.key(id)))))
    return prefixFilter
  }
}
