/** This package's deadlines and bounds. docs/reference/limits.md explains them to operators. */

export const MAX_TIMEOUT_SECONDS = 24 * 3600
export const HELLO_MS = 20_000
/** How long a peer that is stopping waits for its connections to close. */
export const CLOSING_MS = 10_000

/** Silence on a link is counted in ticks, not by the clock, so that a stall of our own is not held against it. */
export const TICK_MS = 5_000
export const IDLE_TICKS = 6
export const PING_TICKS = 3

/** How many of one peer's addresses are dialled at once, and how long each waits for the one before it. */
export const DIALS_AT_ONCE = 32
export const DIAL_STAGGER_MS = 100

/** What a member may send before it hears that any of it has been read. */
export const WINDOW_BYTES = 16 * 2 ** 20
export const MAX_REQUESTS_PER_LINK = 4_096
export const MAX_REQUEST_BYTES_PER_LINK = 256 * 2 ** 20
export const MAX_UNSENT_BYTES = 256 * 2 ** 20
