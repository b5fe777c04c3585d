/** This package's deadlines and bounds. docs/reference/limits.md explains them to operators. */

/**
 * How long a dry run of a join looks for witnesses; how long a ticket holder may stay for one, and how many at once.
 */
export const PREVIEW_SECONDS = 30
export const GUEST_MS = 120_000
export const MAX_GUESTS = 16

/** A check: the faults of each kind that are listed, the peers asked or served at once, and their share of the time. */
export const MAX_FAULTS = 200
export const CHECKS_AT_ONCE = 16
export const CHECK_SHARE = 0.95

/** Suggested mappings, and axioms in a preview. */
export const MAX_SUGGESTIONS = 100
export const MAX_PROPOSED = 10_000
