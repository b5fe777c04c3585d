/** A peer's deadlines and bounds. docs/limits.md explains them to operators. */

export const DEFAULT_TIMEOUT_SECONDS = 60
/** For each query: rows in its answer, and megabytes kept. And how many a peer runs at once. */
export const QUERY_LIMITS = { maxRows: 100_000_000, maxMemory: 1_024, maxQueries: 1_024 }
export const MAX_TIMEOUT_SECONDS = 24 * 3600

/** The share of a query's remaining time that one wait may take, so that one silent peer leaves time for the rest. */
export const SEARCH_SHARE = 2 / 3
export const FETCH_SHARE = 4 / 5
/** A peer that is given less than this, or than this share of the timeout, is not blamed for missing it. */
export const FAIR_WAIT_MS = 250
export const FAIR_SHARE = 1 / 10

export const DIAL_MS = 10_000
export const HELLO_MS = 20_000
/** How long a peer that is starting waits for its links, and a join for the networks' claims. */
export const GREETING_MS = 5_000
/** Namespaces and addresses together. */
export const MAX_GREETING_ITEMS = 4_096
/** How long a neighbour's connection has to show that it is alive, when another start of that neighbour dials. */
export const TWIN_MS = 500
/** How long a peer that is stopping waits for its connections to close. */
export const CLOSING_MS = 10_000
export const FIRST_REDIAL_MS = 250
export const LAST_REDIAL_MS = 10_000

/** How long a join looks for witnesses, and a dry run does, in seconds. */
export const JOIN_SEARCH_SECONDS = 2
export const PREVIEW_SECONDS = 30
export const GUEST_MS = 120_000
export const MAX_GUESTS = 16

/** How long a write waits for its news to spread. The news still spreads afterwards. */
export const SPREAD_MS = 2_000
/** A neighbour that takes longer than this to acknowledge news loses its connection, and is told afresh. */
export const PUSH_MS = 120_000

/** Silence on a link is counted in ticks, not by the clock, so that a stall of our own is not held against it. */
export const TICK_MS = 5_000
export const IDLE_TICKS = 6
export const PING_TICKS = 3

export const MAX_REQUESTS_PER_LINK = 4_096
export const MAX_REQUEST_BYTES_PER_LINK = 256 * 2 ** 20
export const MAX_SEARCH_NAME = 64
/** A neighbour's part of a search's reply is compressed once it is this long. */
export const PARCEL_BYTES = 8 * 2 ** 10
export const MAX_VISITED_LITERALS = 2_000_000
/** How often a peer looks again for two owners of a namespace, while it has cause to. */
export const AUDIT_TICKS = 12
export const MAX_UNSENT_BYTES = 256 * 2 ** 20
export const MAX_ROUTE_LENGTH = 1_024

export const MAX_SEARCHES = 16_384
export const MAX_CACHED_LITERALS = 200_000
/** For all the peers of one process together, or the latest of them to reformulate if that is more. */
export const MAX_SHARED_LITERALS = 40_000
export const PARSED_CHARACTERS = 2 ** 18
export const MAX_ROUTES = 20_000
/** How long a route that a search has used is taken to be good. */
export const FRESH_ROUTE_MS = 30_000
export const MAX_ALL_CARD_BYTES = 64 * 2 ** 20
export const MAX_CARD_BYTES = 64 * 2 ** 10
export const MAX_CARD_PREFIXES = 128
/** A prefix that is on this many cards is crowded. */
export const CROWD = 32
export const MAX_CROWDED = 1_024

export const PAGE_ROWS = 16_384
export const PAGE_CHARACTERS = 2 * 2 ** 20
export const MAX_CURSORS = 1_024
export const MAX_HELD_STATES = 1_024
export const MAX_HOLD_MS = 3_600_000

/** How long a web server may send nothing. */
export const WEB_SILENCE_MS = 60_000
export const MAX_REDIRECTS = 10
/** One reply to a SERVICE request, or one JSON-LD context. */
export const MAX_REPLY_BYTES = 256 * 2 ** 20
export const MAX_IMPORTS = 256

/** A check: the faults of each kind that are listed, the peers asked or served at once, and their share of the time. */
export const MAX_FAULTS = 200
export const AUDITS_AT_ONCE = 16
export const AUDIT_SHARE = 0.95

/** For the web page: finding example queries, the terms tried for them, suggested mappings, and axioms in a preview. */
export const EXAMPLE_SECONDS = 5
export const MAX_EXAMPLE_TERMS = 64
export const MAX_SUGGESTIONS = 100
export const MAX_PROPOSED = 10_000

/** How long a shared view may hold up a write, and past how many changed triples it is recomputed, which is then quicker. */
export const MAINTENANCE_MS = 600_000
export const MOST_INCREMENTAL = 50_000
