/** What one query needs of the network. The peer package supplies it over libp2p. */
import type { Cut } from '../../../annotations/src/index.js'
import type { FactSummary, Missing, Span, TermKey } from '../../../common/src/index.js'
import type { Asker, Consequences, Holder, Literal, PeerName } from '../../../deca/src/index.js'
import type { View } from '../../../store/src/index.js'
import type { Axiom } from '../encoding/encoding.js'
import type { Logic } from '../logics/logic.js'
import type { GraphSummary } from '../summaries/graph-summary.js'
import type { Summarised } from '../summaries/summaries.js'

export interface Search {
  consequences: Consequences<Axiom>
  /** For each literal on which some peer could not be heard, why not. */
  gaps: ReadonlyMap<Literal, readonly Missing[]>
}

/** A Scan with keys for ids. An empty list takes any term. */
export interface WireScan {
  subjects: TermKey[]
  predicates: TermKey[]
  objects: TermKey[]
  keep: number
  resourcesOnly: boolean
  noted: boolean
  literalsOnly: boolean
  spans: readonly Span[]
  filter: string
}

export interface Page {
  terms: readonly TermKey[]
  /** For a scan, by its index: the kept positions of each row in turn, as indexes into `terms`. */
  rows: readonly { scan: number; cells: readonly number[]; notes: readonly string[] }[]
}

/** A peer that shares some triples. */
export interface GraphHolder extends Holder {
  /** Between them, these cover its graph. Left out if the peer has not said. */
  graphs?: readonly GraphSummary[]
}

/** A subplan for one peer. See Subplan in query.proto. */
export interface WireSubplan {
  operation: string
  centre: string
  variables: string[]
  only: TermKey[]
  except: TermKey[]
  hints: { variable: string; values: TermKey[] }[]
  sources: { pattern: number; reading: string; term: TermKey; target: TermKey; revision: number }[]
  firstRows: number
  counted: boolean
}

/** Some of a subplan's rows. */
export interface Solutions {
  terms: readonly TermKey[]
  size: number
  /** Each column in turn. A cell is one more than an index into `terms`, or 0 where the variable is unbound. */
  cells: readonly number[]
  reads: readonly number[]
}

export interface Subplans {
  /** A summary of this peer's facts that covers a state of its store. */
  ownSummary(facts: Summarised, view: View): Promise<FactSummary>
  /** It throws `Declined` if the peer will not run it. On any other failure, it ends early and tells `shortfall`. */
  run(peer: PeerName, subplan: WireSubplan, shortfall: Shortfall): AsyncIterable<Solutions>
}

export interface Network {
  readonly self: PeerName
  /** Whether no other peer can take part: this one had no links when the query began, or the query is confined to it. */
  readonly isAlone: boolean
  /** The filter on annotations that its searches and fetches apply. Without one, every statement counts. */
  readonly cut?: Cut
  within(cut: Cut): Network
  /** Gives a test once the query may have values that other peers must not learn. A scan then names only what passes it. */
  mayName?(): ((term: TermKey) => boolean) | undefined
  /** Present if other peers can be sent subplans. */
  readonly subplans?: Subplans
  /** Runs DECA on all the inputs together, and gives the search that covers each. */
  search(inputs: readonly Literal[], logic: Logic): Promise<ReadonlyMap<Literal, Search>>
  /** An asker for DECA on clauses of any length. */
  asker(logic: Logic): Asker<Axiom>
  /** Whether a peer's facts count, this one's included. Its axioms do in any case, and `Facts.read` reads those. */
  counts(peer: PeerName): boolean
  /**
   * The other peers that share any triples. One that is down is presumed to, and a fetch from it fails. `missing` has
   * the peers behind which there may be others.
   */
  everyone(): Promise<{ holders: readonly GraphHolder[]; missing: readonly Missing[] }>
  /**
   * Reads another peer's stated triples. If that fails, it ends early and tells `shortfall`.
   * @param isGrouped Whether it is one of many small fetches that begin together, and so may share their messages.
   */
  fetch(peer: PeerName, scans: WireScan[], shortfall: Shortfall, isGrouped?: boolean): AsyncIterable<Page>
}

/** Collects the reasons why an answer is incomplete: peers that did not answer, and limits that were reached. */
export class Shortfall {
  readonly #missing = new Map<string, Missing>()

  add(causes: Iterable<Missing>): void {
    for (const cause of causes) {
      const key = cause.id ?? cause.name
      if (!this.#missing.has(key)) this.#missing.set(key, cause)
    }
  }

  list(): Missing[] {
    return [...this.#missing.values()]
  }
}

/**
 * Every blank node that a peer stores starts with this, so blank nodes of different peers never meet, and a peer
 * owns its blank nodes as it owns a namespace. The end of a peer id is some 58 bits of its public key.
 */
export const blankPrefix = (peerId: string): string => `_:b${peerId.slice(-10)}`
