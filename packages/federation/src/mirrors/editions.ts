/**
 * The origin's side of a mirror: its default graph as blobs that are named by their digests. An edition is one state of
 * that. Only the digests are kept, and follow the commits. A chunk is made again from the store when a keeper wants it.
 */
import { entry, Mutex, NO_TERM, Pace, TYPE } from '../../../common/src/index.js'
import { wire } from '../../../proto/src/index.js'
import { AnnotationIndex, CLASS, PROPERTY } from '../../../somerdfs/src/index.js'
import type { Commit, Snapshot, Store, View } from '../../../store/src/index.js'
import { Failure } from '../../../transport/src/index.js'
import type { Directory } from '../directory/directory.js'
import { BUCKET_TRIPLES } from '../limits.js'
import { writeGraphSummary } from '../messages/graph-summaries.js'
import { axiomsOf, compress, referralsOf, termCountsOf } from '../outlines/outline.js'
import { Chunker } from './chunks.js'
import { blobDigest, digestBytes } from './heads.js'

/** For each class and property, the digests of the chunks in each of its buckets. */
type Digests = ReadonlyMap<string, readonly (readonly string[])[]>

/** After this many changed triples, the whole of each term that they are in counts as changed. */
const MOST_FOLLOWED = 20_000

/** A power of two. It stays as it was while that will do, since a change makes all the chunks new. */
function bucketsFor(count: number, before = 0): number {
  const willDo = count <= 2 * BUCKET_TRIPLES * before && (before === 1 || count >= (BUCKET_TRIPLES * before) / 8)
  return willDo ? before : 2 ** Math.max(0, Math.ceil(Math.log2(count / BUCKET_TRIPLES)))
}

export class Edition {
  #places: Map<string, { name: string; bucket: number }> | undefined

  /** @param small The blobs that are no chunks, by their digests. */
  constructor(
    readonly manifest: string,
    readonly small: ReadonlyMap<string, Uint8Array>,
    readonly digests: Digests,
    readonly view: Snapshot,
    readonly chunker: Chunker,
  ) {}

  /** Compressed, and in the order given. */
  async *blobs(wanted: readonly string[], signal: AbortSignal): AsyncGenerator<Uint8Array> {
    const [pace, made, view] = [new Pace(signal), new Map<string, Uint8Array>(), this.view.retain()]
    try {
      for (const digest of wanted) {
        const name = made.has(digest) ? undefined : this.#placeOf(digest)?.name
        // One pass over a term's triples serves all of its buckets that are wanted.
        if (name !== undefined) {
          const places = wanted.map((each) => this.#placeOf(each)).filter((place) => place?.name === name)
          const [buckets, count] = [new Set(places.map((place) => place?.bucket)), this.digests.get(name)?.length ?? 1]
          for await (const [, chunks] of this.chunker.chunksOf(view, name, count, (each) => buckets.has(each), pace))
            for (const chunk of chunks) made.set(blobDigest(chunk), compress(chunk))
        }
        const small = this.small.get(digest)
        const blob = small ? compress(small) : made.get(digest)
        if (blob === undefined) throw new Failure('error', undefined, 'it has no such part of its graph')
        yield blob
      }
    } finally {
      view.release()
    }
  }

  #placeOf(digest: string): { name: string; bucket: number } | undefined {
    if (this.#places === undefined) {
      this.#places = new Map()
      for (const [name, buckets] of this.digests)
        for (const [bucket, chunks] of buckets.entries())
          for (const each of chunks) this.#places.set(each, { name, bucket })
    }
    return this.#places.get(digest)
  }
}

export class Editions {
  #chunker = new Chunker()
  #digests: Digests = new Map()
  /** For each term, the hashes of the subjects whose triples have changed since the last edition. */
  #changed = new Map<string, Set<number> | 'all'>()
  /** The table of annotations in the last edition. */
  #notes: unknown
  #annotated = new Set<string>()
  #outline: { revision: number; bytes: Uint8Array } | undefined
  readonly #making = new Mutex()

  /** @param revision Changes whenever the peer's axioms or its neighbours' profiles do. */
  constructor(
    readonly store: Store,
    readonly directory: Directory,
    readonly revision: () => number,
  ) {}

  /** Call this after a compaction. */
  renumber(): void {
    this.#chunker = new Chunker()
  }

  follow({ view, changes }: Commit): void {
    const [{ terms }, names] = [view, new Map<number, string>()]
    const type = terms.lookup(TYPE)
    let count = 0
    for (const batch of changes) {
      const rows = batch()
      for (let at = 0; at < rows.length; at += 4) {
        if (rows[at] !== NO_TERM) continue
        const [predicate, object] = [rows[at + 2], rows[at + 3]]
        const name =
          predicate === type
            ? entry(names, -object, () => CLASS + terms.key(object))
            : entry(names, predicate, () => PROPERTY + terms.key(predicate))
        const subjects = entry(this.#changed, name, () => new Set<number>())
        if (++count > MOST_FOLLOWED) this.#changed.set(name, 'all')
        else if (subjects !== 'all') subjects.add(this.#chunker.hashOf(view, rows[at + 1]))
        if (subjects !== 'all' && subjects.size > MOST_FOLLOWED) this.#changed.set(name, 'all')
      }
    }
  }

  /** The caller is to release its view. */
  latest(signal: AbortSignal): Promise<Edition> {
    return this.#making.run(async () => {
      const { directory } = this
      let summary = directory.ownSummary.latest()
      for (; summary instanceof Promise; summary = directory.ownSummary.latest()) await summary
      // Nothing is awaited until the chunks are, so all of these are of one state.
      const [view, changed, chunker] = [this.store.snapshot(), this.#changed, this.#chunker]
      const counts = termCountsOf(directory.schema).filter(({ name }) => name !== PROPERTY + TYPE)
      const [outline, covering] = [this.#outlineNow(), writeGraphSummary(summary, false)]
      const [blocked, { version }] = [[...directory.links.blocked.keys()], directory]
      this.#changed = new Map()
      try {
        this.#noteAnnotations(view, counts, changed)
        const digests = (this.#digests = await this.#revised(view, counts, changed, chunker, new Pace(signal)))
        const terms = counts.map(({ name, count }) => {
          const buckets = digests.get(name) ?? []
          return {
            name,
            count,
            chunks: buckets.map(({ length }) => length),
            digests: digestBytes(buckets.flat().join('')),
          }
        })
        const [outlineDigest, summaryDigest] = [outline, covering].map((blob) => digestBytes(blobDigest(blob)))
        const manifest = wire.mirrorManifest.encode({
          outline: outlineDigest,
          summary: summaryDigest,
          terms,
          blocked,
          version,
        })
        const small = new Map([manifest, outline, covering].map((blob) => [blobDigest(blob), blob]))
        return new Edition(blobDigest(manifest), small, digests, view, chunker)
      } catch (error) {
        for (const name of changed.keys()) this.#changed.set(name, 'all')
        view.release()
        throw error
      }
    })
  }

  #outlineNow(): Uint8Array {
    const [{ directory }, revision] = [this, this.revision()]
    if (this.#outline?.revision !== revision) {
      const bytes = wire.outline.encode({
        axioms: axiomsOf(directory.schema.axioms()),
        referrals: referralsOf(directory),
      })
      this.#outline = { revision, bytes }
    }
    return this.#outline.bytes
  }

  /** An annotation is a triple of its own, and changes the chunk of another. So every annotated term is read again. */
  #noteAnnotations(view: View, counts: readonly { name: string }[], changed: Map<string, Set<number> | 'all'>): void {
    const { blocks } = view.tables.notes
    if (blocks === this.#notes) return
    const index = new AnnotationIndex(view)
    const isAnnotated = (name: string): boolean =>
      index.isIndexed(view.terms.lookup(name.startsWith(CLASS) ? TYPE : name.slice(1)) ?? NO_TERM)
    const annotated = new Set(index.isEmpty ? [] : counts.map(({ name }) => name).filter(isAnnotated))
    for (const name of [...this.#annotated, ...annotated]) changed.set(name, 'all')
    ;[this.#notes, this.#annotated] = [blocks, annotated]
  }

  async #revised(
    view: View,
    counts: readonly { name: string; count: number }[],
    changed: ReadonlyMap<string, Set<number> | 'all'>,
    chunker: Chunker,
    pace: Pace,
  ): Promise<Digests> {
    const digests = new Map<string, readonly (readonly string[])[]>()
    for (const { name, count } of counts) {
      const [before = [], subjects] = [this.#digests.get(name), changed.get(name)]
      const size = bucketsFor(count, before.length)
      if (size === before.length && subjects === undefined) {
        digests.set(name, before)
        continue
      }
      const some =
        size === before.length && subjects instanceof Set
          ? new Set([...subjects].map((each) => each % size))
          : undefined
      const isStale = (bucket: number): boolean => some?.has(bucket) ?? true
      const buckets = Array.from({ length: size }, (_, bucket) => (isStale(bucket) ? [] : before[bucket]))
      for await (const [bucket, chunks] of chunker.chunksOf(view, name, size, isStale, pace))
        buckets[bucket] = chunks.map(blobDigest)
      digests.set(name, buckets)
    }
    return digests
  }
}
