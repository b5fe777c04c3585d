/** This package's deadlines and bounds. docs/reference/limits.md explains them to operators. */

export const DEFAULT_TIMEOUT_SECONDS = 60
/** For each query: rows in its answer, and megabytes kept. And how many a peer runs at once. */
export const QUERY_LIMITS = { maxRows: 100_000_000, maxMemory: 1_024, maxQueries: 1_024 }

/** The share of a query's remaining time that one wait may take, so that one silent peer leaves time for the rest. */
export const SEARCH_SHARE = 2 / 3
export const FETCH_SHARE = 4 / 5
/**
 * A peer is not blamed for a timeout if it was given less time than this, or than this share of the query's timeout.
 */
export const FAIR_WAIT_MS = 250
export const FAIR_SHARE = 1 / 10

/** How long a write waits for other peers to acknowledge the change. The change keeps propagating afterwards. */
export const SPREAD_MS = 2_000
/** If a neighbour takes longer than this to acknowledge a change, the link reconnects and sends everything again. */
export const PUSH_MS = 120_000
/** The longest that a reply to a search waits for a summary that is being made. */
export const SUMMARY_WAIT_MS = 5_000
/** As that, for the summary of its whole graph. Most censuses have no use for it. */
export const CENSUS_SUMMARY_WAIT_MS = 250
export const MAX_SEARCH_NAME = 64
/** A neighbour's part of a search's reply is compressed once it is this long. */
export const COMPRESSED_REPLY_BYTES = 8 * 2 ** 10
export const MAX_VISITED_LITERALS = 2_000_000
export const MAX_ROUTE_LENGTH = 1_024

/** A peer is dialled directly once any of these has been relayed to it, or a like sum of them. */
export const DIRECT_AFTER_JOBS = 3
export const DIRECT_AFTER_REQUESTS = 32
export const DIRECT_AFTER_BYTES = 2 ** 20
/** The peers whose relayed traffic is counted, and those whose addresses are remembered. */
export const MAX_PARTNERS = 4_096
/** The direct connections that one peer dials, that all the peers of a process do, and that are being made at once. */
export const MAX_DIRECT = 32
export const MAX_SHARED_DIRECT = 256
export const MAX_DIRECT_DIALS = 8
export const MAX_DIRECT_ADDRESSES = 16
export const MAX_ACCEPTED_DIRECT = 256
export const MAX_INTRODUCTIONS_PER_LINK = 512
/** An unused direct connection is closed after this many ticks, or after the second number if its place is wanted. */
export const DIRECT_IDLE_TICKS = 24
export const DIRECT_SPARE_TICKS = 2
export const FIRST_BACKOFF_TICKS = 2
export const LAST_BACKOFF_TICKS = 720
/** A direct connection with a reply due is pinged after this much silence, and given up after three times as much. */
export const DIRECT_QUIET_MS = 300
export const PROBE_MS = 10_000

/** The peers whose keys are kept ready, and the sealed requests whose nonces are kept, and for how long. */
export const MAX_SESSIONS = 16_384
export const MAX_NONCES = 65_536
export const NONCE_MS = 120_000
/** How long a peer is taken to have no use for hearing this one's name and addresses again, or this one its clock. */
export const ACQUAINTED_MS = 60_000
/** How long a peer that replied without a seal is sent requests without one. */
export const UNSEALED_MS = 60_000
/** A report is compressed before it is sealed once it is this long. */
export const COMPRESSED_REPORT_BYTES = 2 * 2 ** 10
/** The members that a peer remembers having met, and how long a meeting lets either open a bypass to the other. */
export const MAX_MEETINGS = 16_384
export const MEETING_MS = 30 * 24 * 3_600_000
/** The dropped links that a card lists, and the expelled members. */
export const MAX_REMOVALS = 128

/** A relay could hold back an invalidation, so nothing is cached for longer than this. */
export const CACHED_MS = 600_000
export const MAX_SEARCHES = 16_384
export const MAX_CACHED_LITERALS = 200_000
/** The cached literals of all the peers in one process. The peer that cached last may exceed this by itself. */
export const MAX_SHARED_LITERALS = 40_000
export const MAX_ROUTES = 20_000
/** How long a route that a search has used is taken to be good. */
export const FRESH_ROUTE_MS = 30_000
export const MAX_ALL_CARD_BYTES = 64 * 2 ** 20
export const MAX_CARD_BYTES = 64 * 2 ** 10
export const MAX_CARD_PREFIXES = 128
/** A prefix that is on this many cards is crowded. */
export const CROWDED_AT_CARDS = 32
export const MAX_CROWDED = 1_024

/** The outlines of other peers that are kept, and those of graphs shared with this peer, of which one peer's may take a quarter. */
export const MAX_OUTLINE_BYTES = 32 * 2 ** 20
export const MAX_GRANT_BYTES = 32 * 2 ** 20
/** A mirror's buckets start with up to this many triples on average. One with more text than this has several chunks. */
export const BUCKET_TRIPLES = 256
export const CHUNK_CHARACTERS = 2 ** 20
export const BLOBS_PER_REQUEST = 256
export const BLOB_REPLY_BYTES = 2 * 2 ** 20
/** What an asker keeps of the mirrors that it has read. */
export const MAX_CACHED_BLOB_BYTES = 64 * 2 ** 20

export const PAGE_ROWS = 16_384
export const PAGE_CHARACTERS = 2 * 2 ** 20
/** A page is compressed once it is this long. */
export const COMPRESSED_PAGE_BYTES = 4 * 2 ** 10
export const MAX_BUNDLED_FETCHES = 1_024
/** A page that is longer does not return in a bundle, and is fetched again alone. */
export const MAX_BUNDLED_REPLY_BYTES = 32 * 2 ** 10
export const MAX_CURSORS = 1_024
export const MAX_HELD_STATES = 1_024
export const MAX_HOLD_MS = 3_600_000
