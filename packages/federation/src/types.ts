/** The types of this package that the library exports or reports. */
import type { Missing } from '../../common/src/index.js'

/** Something that the reader of an answer should know, and that does not make the answer incomplete. */
export interface Warning {
  /** For programs, such as `unknown-term`. */
  kind: string
  /** For people. */
  text: string
  /** With the kind `mirrored`. */
  mirror?: MirrorUse
}

/** A mirror that stood in for a peer that was down. */
export interface MirrorUse {
  peer: { id: string; name: string }
  keeper: { id: string; name: string }
  /** When the peer last confirmed that the copy was current, in ISO 8601. */
  asOf: string
}

/** A peer whose loss would cut the network. */
export interface CutPeer {
  id: string
  name: string
  /** How many peers it would cut off from the largest part. */
  cutsOff: number
  /** Two peers whose link would join the two largest parts. */
  suggestion: [{ id: string; name: string }, { id: string; name: string }]
}

export interface NetworkMap {
  self: string
  /** `triples` are the shared ones of a peer that is up. */
  peers: { id: string; name: string; namespaces: string[]; up: boolean; triples?: number }[]
  links: { from: string; to: string; up: boolean; mappings: number }[]
  /** The peers that are down, and behind which there are others. */
  missing: Missing[]
  /** The worst first. */
  cutPeers: CutPeer[]
  /** The peers whose release seals nothing, so that a relay could read or alter what they send. */
  unprotected: { id: string; name: string }[]
}

/** What a peer lets its queries use. */
export interface QueryLimits {
  /** Seconds, for a query that does not say. */
  timeout: number
  /** Rows in one answer, and megabytes that one query keeps. Past either, the answer is incomplete. */
  maxRows: number
  maxMemory: number
  /** Queries in progress at once. */
  maxQueries: number
}
