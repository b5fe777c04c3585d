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

/** A peer with up to this many links opens a bypass by itself when one of them goes down. */
export const FEW_LINKS = 3
/** How long a census waits for a bypass, how many members are dialled at once, and how many bypasses a peer has. */
export const BYPASS_WAIT_MS = 2_000
export const BYPASS_DIALS = 8
export const MAX_BYPASSES = 64
export const FIRST_BYPASS_RETRY_MS = 2_000
export const LAST_BYPASS_RETRY_MS = 60_000
/** How long `expel` waits for the members to have acted, and `status` for its census. */
export const EXPEL_MS = 10_000
export const STATUS_MS = 3_000

/** How long a peer has to acknowledge what is shared with it, how soon it is tried again, and how often it is reminded. */
export const GRANT_MS = 10_000
export const GRANT_RETRY_MS = 1_000
export const RETELL_MS = 3_600_000

/** Changes within this time of each other reach a mirror together. */
export const MIRROR_DELAY_MS = 50
/** How often a keeper has its copy confirmed, and how soon it tries again after a failure. */
export const MIRROR_CONFIRM_MS = 60_000
export const MIRROR_RETRY_MS = 5_000
/** For one request of a keeper. At the first, the origin reads its whole graph. */
export const MIRROR_REQUEST_MS = 3_600_000
/** How long an origin holds a state of its store after a keeper last asked for a part of it. */
export const EDITION_MS = 30_000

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
