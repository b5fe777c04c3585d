/** The types of this package that the library exports or reports. */
import type { Missing } from '../../common/src/index.js'

/** Something that the reader of an answer should know, and that does not make the answer incomplete. */
export interface Warning {
  /** For programs, such as `unknown-term`. */
  kind: string
  /** For people. */
  text: string
}

export interface NetworkMap {
  self: string
  /** `triples` are the shared ones of a peer that is up. */
  peers: { id: string; name: string; namespaces: string[]; up: boolean; triples?: number }[]
  links: { from: string; to: string; up: boolean; mappings: number }[]
  /** The peers that are down, and behind which there are others. */
  missing: Missing[]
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
