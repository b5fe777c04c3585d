/** A peer's deadlines and bounds. docs/reference/limits.md explains them to operators. */

export const DIAL_MS = 10_000
/** How long a peer that is starting waits for its links, and a join for the networks' claims. */
export const LINK_UP_MS = 5_000
/** The most namespaces and addresses, together, that a Hello may list. */
export const MAX_HELLO_ITEMS = 4_096
/** How long a neighbour's connection has to answer a ping, when another process dials with the same peer id. */
export const SECOND_COPY_MS = 500
export const FIRST_REDIAL_MS = 250
export const LAST_REDIAL_MS = 10_000

/** How long a join looks for witnesses. */
export const JOIN_SEARCH_SECONDS = 2
/** How often a peer looks again for two owners of a namespace, while it has cause to. */
export const CLASH_CHECK_TICKS = 12
export const PARSED_CHARACTERS = 2 ** 18

/** How long a web server may send nothing. */
export const WEB_SILENCE_MS = 60_000
export const MAX_REDIRECTS = 10
/** One reply to a SERVICE request, or one JSON-LD context. */
export const MAX_REPLY_BYTES = 256 * 2 ** 20
export const MAX_IMPORTS = 256

/** For the web page: finding example queries, and the terms tried for them. */
export const EXAMPLE_SECONDS = 5
export const MAX_EXAMPLE_TERMS = 64

/**
 * How long a shared view may hold up a write, and past how many changed triples it is recomputed, which is then
 * quicker.
 */
export const MAINTENANCE_MS = 600_000
export const MOST_INCREMENTAL = 50_000
