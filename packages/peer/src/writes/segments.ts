/** The quads of a file that has been read, in parts of bounded size that lie in a scratch file. */
import {
  DEFAULT_GRAPH,
  hashOf,
  IdList,
  KeyIndex,
  Kind,
  PackedKeys,
  relabel,
  type Pace,
  type TermKey,
} from '../../../common/src/index.js'
import { AddedTerms, ExternalSort, type Kept, type Scratch } from '../../../store/src/index.js'

export interface Segment {
  /** Packed. The first is the default graph. */
  keys: Kept<Buffer>
  /** Those of the keys, from `seed`. */
  hashes: Kept<Uint32Array>
  seed: number
  /** Rows of (graph, subject, predicate, object), as indexes into `keys`. */
  quads: Kept<Uint32Array>
}

const SEGMENT_QUADS = 2 ** 17
const SEGMENT_BYTES = 2 ** 22

export class SegmentWriter {
  /** The keys of the current segment. */
  index: KeyIndex
  /** How many quads there have been, and whether all were in the default graph. */
  count = 0
  isShared = true
  readonly #segments: Segment[] = []
  #quads = new IdList()
  #subject = { key: DEFAULT_GRAPH, index: 0 }

  /**
   * @param seed That of the store's hash.
   * @param scope Goes before the label of each blank node.
   * @param check Is given each key that comes as a string, at least once, and may throw to refuse its quad.
   */
  constructor(
    private readonly scratch: Scratch,
    seed: number,
    private readonly scope: string,
    private readonly check: (key: TermKey) => void,
  ) {
    this.index = new KeyIndex(seed)
    this.index.add(DEFAULT_GRAPH)
  }

  indexOf(key: TermKey): number {
    if (key === DEFAULT_GRAPH) return 0
    return this.index.add(relabel(key, this.#scoped), this.check)
  }

  addKeys(subject: TermKey, predicate: TermKey, object: TermKey, graph: TermKey): void {
    // Statements that were refused may have left keys behind.
    if (this.index.keys.length > SEGMENT_BYTES) this.#seal()
    // Files mostly go subject by subject, and comparing two strings is quicker than hashing one.
    if (subject !== this.#subject.key) this.#subject = { key: subject, index: this.indexOf(subject) }
    const g = this.indexOf(graph)
    this.add(this.#subject.index, this.indexOf(predicate), this.indexOf(object), g)
  }

  /** It may end the segment, and so replace `index`. */
  add(subject: number, predicate: number, object: number, graph: number): void {
    const quads = this.#quads
    quads.push(graph)
    quads.push(subject)
    quads.push(predicate)
    quads.push(object)
    this.count++
    if (graph !== 0) this.isShared = false
    if (quads.length === 4 * SEGMENT_QUADS || this.index.keys.length > SEGMENT_BYTES) this.#seal()
  }

  finish(): Segment[] {
    if (this.#quads.length > 0) this.#seal()
    return this.#segments
  }

  readonly #scoped = (label: string): string => this.scope + label

  #seal(): void {
    const { scratch } = this
    const { keys, hashes, seed } = this.index
    this.#segments.push({
      keys: scratch.keep(keys.toBytes()),
      hashes: scratch.keepRows(hashes),
      seed,
      quads: scratch.keepRows(this.#quads.view()),
    })
    keys.clear()
    this.index = new KeyIndex(seed, keys)
    this.index.add(DEFAULT_GRAPH)
    this.#quads = new IdList()
    this.#subject = { key: DEFAULT_GRAPH, index: 0 }
  }
}

/** The quads of each segment, in ids from `terms`. */
export async function* quadsOf(
  segments: readonly Segment[],
  terms: AddedTerms,
  pace: Pace,
): AsyncGenerator<Uint32Array> {
  for (const segment of segments) {
    const [keys, hashes, indexes] = [PackedKeys.from(segment.keys()), segment.hashes(), segment.quads()]
    const [used, ids] = [usedOf(indexes, keys.size), new Uint32Array(keys.size)]
    // A compaction since the file was read has changed the seed.
    const hashAt = (at: number): number => (segment.seed === terms.seed ? hashes[at] : hashOf(keys.key(at), terms.seed))
    const number = (start: number, end: number, isLast: boolean): void => {
      for (let at = start; at < end; at++)
        if (used[at] && isSeldomShown(keys.kindOf(at)) === isLast) ids[at] = terms.idOfPacked(keys, at, hashAt(at))
    }
    // The dictionary is read a page at a time, so terms that are seldom shown get pages of their own.
    for (const isLast of [false, true]) {
      for (let at = 1; at < keys.size; at += 256) {
        number(at, Math.min(keys.size, at + 256), isLast)
        await pace.breathe()
      }
    }
    yield renumbered(indexes, ids)
  }
}

const isSeldomShown = (kind: Kind): boolean => kind === Kind.triple || kind === Kind.blank

/** A segment may have the keys of a statement that was skipped, or of a graph that was replaced. */
function usedOf(indexes: Uint32Array, size: number): Uint8Array {
  const used = new Uint8Array(size)
  for (let at = 0; at < indexes.length; at++) used[indexes[at]] = 1
  return used
}

function renumbered(indexes: Uint32Array, ids: Uint32Array): Uint32Array {
  const quads = new Uint32Array(indexes.length)
  for (let at = 0; at < quads.length; at++) quads[at] = ids[indexes[at]]
  return quads
}

export async function countDistinct(segments: readonly Segment[], scratch: Scratch, pace: Pace): Promise<number> {
  const empty = { size: 1, lookup: () => undefined, key: () => DEFAULT_GRAPH }
  const [terms, sort] = [new AddedTerms(empty, segments.at(0)?.seed ?? 0, scratch), new ExternalSort(scratch, pace, 4)]
  for await (const quads of quadsOf(segments, terms, pace)) await sort.add(quads)
  let count = 0
  for await (const quads of sort.sorted()) count += quads.length / 4
  return count
}
