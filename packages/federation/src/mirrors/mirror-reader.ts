/**
 * The asker's side of a mirror. The keeper only hands over blobs. The asker checks each against the origin's signed head,
 * and answers searches and scans from them itself. So a keeper can neither alter a triple nor leave one out unnoticed.
 */
import { LRUCache } from 'lru-cache'
import { admitsNotes, type Cut } from '../../../annotations/src/index.js'
import { isKey, Kind, kindOfKey, TYPE, type Pace, type TermKey } from '../../../common/src/index.js'
import type { PeerName } from '../../../deca/src/index.js'
import { Malformed, wire, type Incoming } from '../../../proto/src/index.js'
import {
  CLASS,
  keptPositions,
  PROPERTY,
  WHOLE,
  type GraphSummary,
  type Page,
  type WireScan,
} from '../../../somerdfs/src/index.js'
import { BLOBS_PER_REQUEST, MAX_CACHED_BLOB_BYTES } from '../limits.js'
import { readGraphSummary } from '../messages/graph-summaries.js'
import { Outline } from '../outlines/outline.js'
import type { Blob } from './blobs.js'
import { subjectHash } from './chunks.js'
import { readDigest, readDigests } from './heads.js'

type Fetcher = (digests: readonly string[]) => AsyncIterable<Blob>
type TermChunks = Incoming<'mirrorManifest'>['terms'][number]

/** A blob never changes, so it is kept for as long as there is room. So is what has been made of a manifest. */
export class BlobCache {
  readonly #blobs = new LRUCache<string, Uint8Array>({
    maxSize: MAX_CACHED_BLOB_BYTES,
    sizeCalculation: ({ length }) => length + 256,
  })
  readonly copies = new LRUCache<string, Copy>({ maxSize: MAX_CACHED_BLOB_BYTES / 4 })

  /** The blobs that are kept come first. */
  async *read(digests: readonly string[], fetch: Fetcher): AsyncGenerator<[digest: string, bytes: Uint8Array]> {
    const lacking: string[] = []
    for (const digest of new Set(digests)) {
      const kept = this.#blobs.get(digest)
      if (kept === undefined) lacking.push(digest)
      else yield [digest, kept]
    }
    for await (const { digest, bytes } of fetch(lacking)) {
      // Copied, since a small blob is a slice of a much larger buffer.
      this.#blobs.set(digest, Buffer.from(Uint8Array.from(bytes).buffer))
      yield [digest, bytes]
    }
  }
}

/** One edition of an origin's graph, but for its chunks. */
export interface Copy {
  version: number
  outline: Outline
  summary: GraphSummary | undefined
  terms: ReadonlyMap<string, TermChunks>
}

/** Throws a Failure, or `Malformed`. */
export async function readCopy(origin: PeerName, digest: string, cache: BlobCache, fetch: Fetcher): Promise<Copy> {
  const name = `${origin.id} ${digest}`
  const kept = cache.copies.get(name)
  if (kept !== undefined) return kept
  const blobs = new Map<string, Uint8Array>()
  const blob = (wanted: string): Uint8Array => blobs.get(wanted) ?? new Uint8Array()
  for await (const each of cache.read([digest], fetch)) blobs.set(...each)
  const manifest = wire.mirrorManifest.decode(blob(digest))
  const { terms, version } = manifest
  const [outline, summary] = [manifest.outline, manifest.summary].map(readDigest)
  for await (const each of cache.read([outline, summary], fetch)) blobs.set(...each)
  const types = terms.reduce((total, each) => total + (each.name.startsWith(CLASS) ? each.count : 0), 0)
  const counts = types > 0 ? [...terms, { name: PROPERTY + TYPE, count: types }] : terms
  const copy = {
    version,
    outline: new Outline(origin, { ...wire.outline.decode(blob(outline)), terms: counts }),
    summary: readGraphSummary(blob(summary)),
    terms: new Map(terms.map((each) => [each.name, each])),
  }
  cache.copies.set(name, copy, { size: blob(digest).length + blob(outline).length + 1_024 })
  return copy
}

function namesFor({ terms }: Copy, { predicates, objects }: WireScan): string[] {
  const classes = (): string[] =>
    objects.length > 0
      ? objects.map((each) => CLASS + each)
      : [...terms.keys()].filter((name) => name.startsWith(CLASS))
  if (predicates.length > 0) return predicates.flatMap((each) => (each === TYPE ? classes() : PROPERTY + each))
  return [...classes(), ...[...terms.keys()].filter((name) => name.startsWith(PROPERTY))]
}

/** The chunks in which these subjects would be. With none given, all. */
function digestsFor({ chunks, digests }: TermChunks, hashes: readonly number[]): string[] {
  const [all, wanted] = [readDigests(digests), new Set(hashes.map((each) => each % chunks.length))]
  let at = 0
  return chunks.flatMap((count, bucket) => {
    at += count
    return hashes.length === 0 || wanted.has(bucket) ? all.slice(at - count, at) : []
  })
}

/** The pages that the origin would have sent. A row may come twice. Throws a Failure, or `Malformed`. */
export async function* scanCopy(
  copy: Copy,
  scans: readonly WireScan[],
  cut: Cut | undefined,
  { cache, fetch, pace }: { cache: BlobCache; fetch: Fetcher; pace: Pace },
): AsyncGenerator<Page> {
  for (const [index, scan] of scans.entries()) {
    const [subjects, objects, hashes] = [new Set(scan.subjects), new Set(scan.objects), scan.subjects.map(subjectHash)]
    const isWanted = (subject: TermKey, object: TermKey, notes: string | undefined): boolean =>
      (subjects.size === 0 || subjects.has(subject)) &&
      (objects.size === 0 || objects.has(object)) &&
      (!scan.resourcesOnly || kindOfKey(object) <= Kind.blank) &&
      (cut === undefined || admitsNotes(cut, notes || undefined))
    const wanted = namesFor(copy, scan).flatMap((name) => {
      const term = copy.terms.get(name)
      return term ? digestsFor(term, hashes).map((digest) => ({ name, digest })) : []
    })
    for (let from = 0; from < wanted.length; from += BLOBS_PER_REQUEST) {
      // Two terms may have the same chunk, as two classes do that have the same members.
      const group = wanted.slice(from, from + BLOBS_PER_REQUEST)
      for await (const [digest, bytes] of cache.read(
        group.map((each) => each.digest),
        fetch,
      )) {
        for (const { name } of group.filter((each) => each.digest === digest)) {
          const { terms, notes } = rowsOf(wire.mirrorChunk.decode(bytes), name, scan, isWanted)
          if (terms.length > 0) yield { terms, rows: [{ scan: index, cells: terms.map((_, at) => at), notes }] }
        }
        if (pace.isDue) await pace.breathe()
      }
    }
  }
}

/** The kept positions of each row in turn. */
function rowsOf(
  chunk: Incoming<'mirrorChunk'>,
  name: string,
  { keep, noted }: WireScan,
  isWanted: (subject: TermKey, object: TermKey, notes: string | undefined) => boolean,
): { terms: TermKey[]; notes: string[] } {
  const [isClass, term, positions] = [name.startsWith(CLASS), name.slice(1), keptPositions(keep)]
  if (!isClass && chunk.objects.length !== chunk.subjects.length) throw new Malformed('a chunk is malformed')
  const [terms, notes]: string[][] = [[], []]
  for (const [row, subject] of chunk.subjects.entries()) {
    const triple = isClass ? [subject, TYPE, term] : [subject, term, chunk.objects[row]]
    if (!isWanted(subject, triple[2], chunk.notes.at(row))) continue
    for (const position of positions) terms.push(triple[position])
    if (noted && keep === WHOLE && chunk.notes.length > 0) notes.push(chunk.notes.at(row) ?? '')
  }
  if (!terms.every(isKey)) throw new Malformed('a chunk is malformed')
  return { terms, notes }
}
