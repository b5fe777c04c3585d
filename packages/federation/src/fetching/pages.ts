/** A reply that is made a page at a time, and the form in which a page travels. */
import { deflateRawSync, inflateRawSync } from 'node:zlib'
import { MAX_MESSAGE_BYTES, wire, type Incoming, type Outgoing } from '../../../proto/src/index.js'
import { COMPRESSED_PAGE_BYTES } from '../limits.js'

export interface Pages {
  /** @param signal Cancels the request for this page. */
  next(signal: AbortSignal): Promise<{ page: Outgoing<'page'>; isLast: boolean }>
  /** Gives back all that it holds. */
  close(): void
}

/** The page, compressed if it is large. */
export function compressedIfLarge(page: Outgoing<'page'>): Outgoing<'page'> {
  const cells =
    (page.solutions?.cells?.length ?? 0) + (page.rows ?? []).reduce((all, { cells }) => all + (cells?.length ?? 0), 0)
  let characters = 0
  for (const term of page.terms ?? []) characters += term.length
  // Terms share their beginnings, so most pages are far shorter than this.
  if (cells + characters < COMPRESSED_PAGE_BYTES) return page
  const bytes = wire.page.encode(page)
  return bytes.length < COMPRESSED_PAGE_BYTES || bytes.length > MAX_MESSAGE_BYTES
    ? page
    : { deflated: deflateRawSync(bytes, { level: 1 }) }
}

/** Throws if it is malformed. */
export function readPage(reply: Uint8Array): Incoming<'page'> {
  const page = wire.page.decode(reply)
  return page.deflated.length > 0
    ? wire.page.decode(inflateRawSync(page.deflated, { maxOutputLength: MAX_MESSAGE_BYTES }))
    : page
}
