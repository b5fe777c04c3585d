/** The library's view of a peer. */
import type * as RdfJs from '@rdfjs/types'
import type { Cancellable } from '../../../common/src/index.js'
import type { Implicates, SearchOptions } from '../../../deca/src/index.js'
import type { NetworkMap } from '../../../federation/src/types.js'
import type {
  CheckOptions,
  CheckReport,
  ConsequenceOptions,
  ModuleOptions,
  Witnesses,
} from '../../../ontology/src/types.js'
import type {
  Explanation,
  InviteOptions,
  JoinReport,
  Justification,
  LinkReport,
  LoadReport,
  PlanReport,
  PreviewReport,
  QueryOptions,
  RowChoice,
  UpdateOptions,
} from '../types/index.js'
import type { LoadOptions } from '../types/loading.js'
import type { KeptMirror, Mirrors, NamedPeer, Share, Sharing } from '../types/members.js'
import type { CompactReport, Status, VerifyReport } from '../types/status.js'
import type { ViewOptions, ViewReport } from '../types/views.js'

export interface PeerOptions {
  /** Defaults to the folder's name, or to `peer`. A peer that already exists keeps the name that it has. */
  name?: string
  /** The namespaces that the peer owns. A peer that exists keeps those that it has. */
  namespaces?: readonly string[]
  /** The peer's folder, which is made if need be. Without one, the peer lives in memory. */
  dir?: string
  /** Lets anyone who can reach the peer link to it without a ticket. */
  open?: boolean
  /** Multiaddresses to listen on. By default, a free port on loopback. */
  listen?: readonly string[]
  /** Multiaddresses to give out in place of those. */
  announce?: readonly string[]
  /** URL prefixes that SERVICE, LOAD, JSON-LD contexts and owl:imports may reach. By default, none. */
  allowUrls?: readonly string[]
  /** Makes `sameAs` the default of its queries. */
  sameAs?: boolean
  /** Refuses all that would pass through another peer without a seal, and links to peers of a release that cannot seal. */
  sealedOnly?: boolean
  /** The names or ids of the peers whose expulsions it follows. */
  admins?: readonly string[]
}

export interface JoinOptions extends Omit<LoadOptions, 'graph'> {
  /** Paths of mapping files. */
  mappings?: readonly string[]
}

/** An RDF/JS result stream that can also be iterated. An incomplete answer gives its rows, then fails. */
export interface ResultStream<T> extends RdfJs.ResultStream<T>, AsyncIterable<T> {
  toArray(): Promise<T[]>
  /** Stops the query at every peer. Leaving a `for await` loop does the same. */
  destroy(): void
}

export interface Peer {
  readonly name: string
  /** The libp2p peer id. */
  readonly id: string
  /** Loads all of the files or none. */
  load(files: string | readonly string[], options?: LoadOptions): Promise<LoadReport>
  /** Removes what only these files brought. */
  unload(files: string | readonly string[], options?: Cancellable): Promise<{ removed: number }>
  /** Makes a ticket, with which another peer can link to this one. */
  invite(options?: InviteOptions): Promise<string>
  /** Resolves once both peers hold the mappings. */
  join(ticket: string, options?: JoinOptions): Promise<JoinReport>
  /** Tells what would follow from a join, and keeps neither the link nor the mappings. The ticket stays good. */
  previewJoin(ticket: string, options?: JoinOptions): Promise<PreviewReport>
  /** Makes a ticket void. Returns how many that was: 0 if it was used up or had expired. */
  revoke(ticket: string): Promise<number>
  /** Drops the link to a neighbour, given by name or id. */
  leave(peer: string): Promise<void>
  /** Refuses a peer from now on, drops any link to it, and leaves what it states out of this peer's answers. */
  block(peer: string): Promise<void>
  unblock(peer: string): Promise<void>
  /** Ends the warning that two copies of a neighbour have been seen. */
  settle(peer: string): Promise<void>
  /** Blocks a member, and asks every other member to. Those that have this peer among their admins do. */
  expel(peer: string): Promise<NamedPeer>
  /** Takes an expulsion back. */
  readmit(peer: string): Promise<NamedPeer>
  /** Follows a peer's expulsions, past and to come. */
  addAdmin(peer: string): Promise<NamedPeer>
  removeAdmin(peer: string): Promise<NamedPeer>
  /** Lets a named graph count as part of the default graph, for queries asked at these peers and for nobody else. */
  share(graph: string, options: { with: readonly string[] }): Promise<Share>
  /** Without `with`, it is taken back from all. */
  unshare(graph: string, options?: { with?: readonly string[] }): Promise<Share>
  shares(): Sharing
  /** Lets a neighbour keep a copy of this peer, which stands in while this peer is down. */
  allowMirror(peer: string): Promise<NamedPeer>
  /** Keeps a copy of a neighbour that has allowed it. Resolves once the copy is whole. A signal ends only the waiting. */
  addMirror(peer: string, options?: Cancellable): Promise<KeptMirror>
  /** Deletes the copy of a neighbour, and withdraws its leave to keep one. */
  removeMirror(peer: string): Promise<void>
  mirrors(): Mirrors
  /** Every member and link, with the peers whose loss would cut the network and those that seal nothing. */
  network(options?: Cancellable & { timeout?: number }): Promise<NetworkMap>
  /** A SELECT. */
  queryBindings(query: string, options?: QueryOptions): Promise<ResultStream<RdfJs.Bindings>>
  /** An ASK. */
  queryBoolean(query: string, options?: QueryOptions): Promise<boolean>
  /** A CONSTRUCT or a DESCRIBE. */
  queryQuads(query: string, options?: QueryOptions): Promise<ResultStream<RdfJs.Quad>>
  /** An update of this peer's own data. */
  queryVoid(update: string, options?: UpdateOptions): Promise<void>
  /** Runs a query, and tells how it was answered. */
  explain(query: string, options?: QueryOptions): Promise<Explanation>
  /** The operators that would answer a query, with their estimated rows. It does not run them. */
  plan(query: string, options?: QueryOptions): Promise<PlanReport>
  /** For one row of a query's answer: the stated facts that gave it, who holds them, and the axioms in between. */
  why(query: string, row: RowChoice, options?: QueryOptions): Promise<Justification>
  /** DECA: the implicates of the network plus a clause, written as in a .clauses file. */
  consequences(clause: string, options?: ConsequenceOptions): Promise<Implicates>
  /** CECA: what the network says in this peer's own terms that the peer alone does not. */
  witnesses(options?: SearchOptions): Promise<Witnesses>
  /** Finds the network's contradictions, unsatisfiable terms and misspelt mappings, and this peer's unused axioms. */
  check(options?: CheckOptions): Promise<CheckReport>
  /**
   * The part of the network's ontology that concerns some classes and properties, as Turtle. It fails if incomplete.
   */
  module(terms: readonly string[], options?: ModuleOptions): Promise<string>
  /** Defines a graph by a CONSTRUCT query. Its name is an IRI. */
  addView(name: string, query: string, options?: ViewOptions): Promise<ViewReport>
  removeView(name: string, options?: Cancellable): Promise<void>
  views(): ViewReport[]
  /** Reads the whole store, and names what is damaged. */
  verify(options?: Cancellable): Promise<VerifyReport>
  /** Gives back the space of what was deleted, and removes its text from the disk. */
  compact(options?: Cancellable): Promise<CompactReport>
  status(): Status
  peers(): LinkReport[]
  stop(): Promise<void>
}
