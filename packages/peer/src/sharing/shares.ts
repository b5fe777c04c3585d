/**
 * The named graphs that this peer shares with chosen peers. Nothing about them is in its profile, its card, its summaries
 * or its replies to searches. Each chosen peer is sent their outline, under seal, and asks for their triples itself.
 */
import {
  Deadline,
  eachAtOnce,
  InputError,
  isAbsoluteIri,
  Mutex,
  PEERS_AT_ONCE,
  printable,
  waitAtMost,
  type Logger,
  type TermKey,
} from '../../../common/src/index.js'
import type { PeerName } from '../../../deca/src/index.js'
import {
  axiomsOf,
  compress,
  digestOf,
  termCountsOf,
  type Census,
  type Directory,
  type Messenger,
} from '../../../federation/src/index.js'
import { wire } from '../../../proto/src/index.js'
import { levelOf, nearestTo, Schema } from '../../../somerdfs/src/index.js'
import { changesGraph, GraphView, type Commit, type Store, type View } from '../../../store/src/index.js'
import { Failure } from '../../../transport/src/index.js'
import { GRANT_MS, GRANT_RETRY_MS, RETELL_MS } from '../limits.js'
import { findMember } from '../queries/find-member.js'
import { pickPeer, unknownPeer } from '../queries/peer-names.js'
import { Repeater } from '../repeater.js'
import type { Share } from '../types/members.js'

/** One with no graphs is kept until it has been told so. */
export interface Chosen extends PeerName {
  graphs: TermKey[]
}

const triplesIn = (view: View, graph: TermKey): number => {
  const id = view.terms.lookup(graph)
  return id === undefined ? 0 : view.count(id)
}

/** The outline of some graphs, and a digest of what a search depends on. A mere change of counts is not worth telling. */
function outlineOf(view: View, self: PeerName, graphs: readonly TermKey[]): { digest: string; deflated: Uint8Array } {
  const schemas = graphs
    .flatMap((graph) => view.terms.lookup(graph) ?? [])
    .map((id) => new Schema(self, new GraphView(view, id)))
  // Stated clauses are in no graph, and everyone has them.
  const axioms = axiomsOf(
    schemas.flatMap((schema) => [...schema.axioms()]).filter((each) => levelOf(each) !== 'clauses'),
  )
  const counts = new Map<string, number>()
  for (const { name, count } of schemas.flatMap(termCountsOf)) counts.set(name, count + (counts.get(name) ?? 0))
  const terms = Array.from(counts, ([name, count]) => ({ name, count }))
  const digest = digestOf(
    JSON.stringify([graphs.length > 0, axioms, terms.map(({ name, count }) => [name, Math.floor(Math.log2(count))])]),
  )
  return { digest, deflated: graphs.length > 0 ? compress(wire.outline.encode({ axioms, terms })) : new Uint8Array() }
}

export class Shares {
  /** What each chosen peer has acknowledged. It is told again now and then, since it may have been restored from a backup. */
  readonly #told = new Map<string, { digest: string; until: Deadline }>()
  /** Those that have yet to acknowledge the latest change. */
  readonly #behind = new Set<string>()
  readonly #outlines = new Map<string, ReturnType<typeof outlineOf>>()
  readonly #changing = new Mutex()
  readonly #retelling: Repeater
  #issued = 0

  /** @param chosen By their ids. */
  constructor(
    readonly chosen: Map<string, Chosen>,
    readonly store: Store,
    readonly directory: Directory,
    readonly messenger: Messenger,
    readonly census: () => Promise<Census>,
    log: Logger,
    readonly stopping: AbortSignal,
  ) {
    this.#retelling = new Repeater(() => this.tell().then(() => false), GRANT_RETRY_MS, log, stopping)
    for (const id of chosen.keys()) this.#behind.add(id)
    messenger.serve('regrant', async (_, { origin, isProved }) => {
      if (isProved && chosen.has(origin)) {
        this.#told.delete(origin)
        await this.tell([origin])
      }
      return {}
    })
  }

  static stored(store: Store): Promise<Map<string, Chosen>> {
    return store.records.list<Chosen>('chosen/')
  }

  graphsFor(id: string): readonly TermKey[] {
    return this.chosen.get(id)?.graphs ?? []
  }

  list(): Share[] {
    const all = [...this.chosen.values()]
    return [...new Set(all.flatMap(({ graphs }) => graphs))].sort().map((graph) => ({
      graph,
      triples: this.store.read((view) => triplesIn(view, graph)),
      with: all.flatMap(({ id, name, graphs }) =>
        graphs.includes(graph) ? { id, name, told: !this.#behind.has(id) } : [],
      ),
    }))
  }

  async share(graph: TermKey, given: readonly string[]): Promise<Share> {
    this.#checkGraph(graph)
    if (given.length === 0) throw new InputError('name at least one peer to share the graph with')
    const peers: PeerName[] = []
    for (const each of given) {
      const peer = await findMember(each, this.directory, this.census)
      if (this.directory.links.blocked.has(peer.id))
        throw new InputError(`${peer.name} is blocked: run "somerdfs unblock" first`)
      if (this.messenger.sealer.isUnsealed(peer.id))
        throw new InputError(`${peer.name} runs a release that cannot read a shared graph: it must be upgraded first`)
      peers.push(peer)
    }
    await this.#change(peers, (graphs) => [...new Set([...graphs, graph])])
    return this.#shareOf(graph)
  }

  /** @param given With none, it is taken back from all. */
  async unshare(graph: TermKey, given: readonly string[]): Promise<Share> {
    const having = [...this.chosen.values()].filter(({ graphs }) => graphs.includes(graph))
    if (having.length === 0) throw new InputError(`the graph <${printable(graph)}> is shared with nobody`)
    const peers = given.map((each) => {
      const peer = pickPeer(having, each)
      if (peer === undefined) throw unknownPeer('peer that the graph is shared with', each, having)
      return peer
    })
    await this.#change(given.length > 0 ? peers : having, (graphs) => graphs.filter((each) => each !== graph))
    return this.#shareOf(graph)
  }

  /** Call this when a peer has been blocked. */
  async withdrawFrom({ id }: PeerName): Promise<void> {
    const peer = this.chosen.get(id)
    if (peer !== undefined) await this.#change([peer], () => [])
  }

  /** If the commit has changed a shared graph, gives a promise that the chosen peers have been told. */
  follow(commit: Commit): Promise<void> | undefined {
    if (this.chosen.size === 0) return undefined
    const ids = new Set<number | undefined>(
      [...this.chosen.values()].flatMap(({ graphs }) => graphs).map((each) => commit.view.terms.lookup(each)),
    )
    if (!changesGraph(commit, (graph) => ids.has(graph))) return undefined
    this.#outlines.clear()
    return this.tell()
  }

  tick(): void {
    for (const [id, { until }] of this.#told) if (until.left === 0 && this.#told.delete(id)) this.#retelling.soon()
  }

  /** Tells each chosen peer that is behind. It never fails, and goes on trying in the background. */
  async tell(ids = [...this.chosen.keys()]): Promise<void> {
    await eachAtOnce(ids, PEERS_AT_ONCE, async (id) => {
      const isTold = await this.#tellOne(id).catch(() => false)
      if (!isTold) this.#retelling.soon()
    })
  }

  async #tellOne(id: string): Promise<boolean> {
    const { digest } = this.#outlineFor(id)
    if (this.#told.get(id)?.digest === digest) return true
    this.#behind.add(id)
    this.#told.delete(id)
    const route = this.directory.links.hop(id)?.channel ? [id] : (await this.census()).present.get(id)?.route
    if (route === undefined) return false
    // It is read again, since only the message that is issued last counts.
    const outline = this.#outlineFor(id)
    const grant = {
      name: this.directory.self.name,
      issued: (this.#issued = Math.max(Date.now(), this.#issued + 1)),
      ...outline,
    }
    const callOptions = { deadline: new Deadline(GRANT_MS), signal: this.stopping, isConfidential: true }
    await this.messenger.request(route, 'grant', grant, callOptions).catch((error: unknown) => {
      // A peer of an earlier release has nothing to forget.
      const isEarlier = error instanceof Failure && ['unsupported', 'unsealed'].includes(error.code)
      if (!isEarlier || this.graphsFor(id).length > 0 || this.directory.meetings.seals(id)) throw error
    })
    return this.#changing.run(async () => {
      if (this.#outlineFor(id).digest !== outline.digest) return false
      this.#behind.delete(id)
      if (this.graphsFor(id).length > 0) this.#told.set(id, { digest: outline.digest, until: new Deadline(RETELL_MS) })
      else if (this.chosen.delete(id)) await this.store.records.write([[`chosen/${id}`, undefined]])
      return true
    })
  }

  #outlineFor(id: string): ReturnType<typeof outlineOf> {
    const graphs = this.graphsFor(id).toSorted()
    const name = graphs.join(' ')
    const outline = this.#outlines.get(name) ?? this.store.read((view) => outlineOf(view, this.directory.self, graphs))
    this.#outlines.set(name, outline)
    return outline
  }

  async #change(peers: readonly PeerName[], change: (graphs: readonly TermKey[]) => TermKey[]): Promise<void> {
    await this.#changing.run(async () => {
      const changed = peers.map(({ id, name }) => ({ id, name, graphs: change(this.graphsFor(id)) }))
      await this.store.records.write(changed.map((each) => [`chosen/${each.id}`, each]))
      for (const each of changed) this.chosen.set(each.id, each)
      this.#outlines.clear()
    })
    await waitAtMost(GRANT_MS, this.tell())
  }

  #shareOf(graph: TermKey): Share {
    const triples = this.store.read((view) => triplesIn(view, graph))
    return this.list().find((each) => each.graph === graph) ?? { graph, triples, with: [] }
  }

  #checkGraph(graph: TermKey): void {
    if (!isAbsoluteIri(graph) || graph.startsWith('urn:somerdfs:'))
      throw new InputError(
        `"${printable(graph)}" is not the IRI of a named graph. The default graph is shared with every member`,
      )
    this.store.read((view) => {
      if (triplesIn(view, graph) > 0) return
      const names = view
        .graphs()
        .slice(0, 10_000)
        .map((each) => view.terms.key(each))
      const near = nearestTo(graph, names, true).map((each) => `<${each}>`)
      const hint =
        near.length > 0 ? `Did you mean ${near.join(' or ')}?` : 'Fill it first, with "somerdfs load --graph".'
      throw new InputError(printable(`this peer has no graph <${graph}>. ${hint}`))
    })
  }
}
