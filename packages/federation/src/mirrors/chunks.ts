/**
 * Divides the triples of a class or property into the chunks of a mirror. A triple's bucket follows from the text of its
 * subject. So a write changes few chunks, and a question about a few subjects needs few.
 */
import CRC32 from 'crc-32'
import { writeNotes } from '../../../annotations/src/index.js'
import {
  entry,
  IdList,
  NO_TERM,
  serialOf,
  TYPE,
  type Pace,
  type Selection,
  type TermKey,
} from '../../../common/src/index.js'
import { wire } from '../../../proto/src/index.js'
import { AnnotationIndex, CLASS } from '../../../somerdfs/src/index.js'
import type { View } from '../../../store/src/index.js'
import { CHUNK_CHARACTERS } from '../limits.js'

/** Peers of all releases must agree on this. It is never 0. */
export const subjectHash = (subject: TermKey): number => CRC32.str(subject) >>> 0 || 1

function selectionOf({ terms }: View, name: string): Selection | undefined {
  const isClass = name.startsWith(CLASS)
  const [term, type] = [terms.lookup(name.slice(1)), isClass ? terms.lookup(TYPE) : NO_TERM]
  if (term === undefined || type === undefined) return undefined
  return isClass
    ? { predicates: Uint32Array.of(type), objects: Uint32Array.of(term) }
    : { predicates: Uint32Array.of(term) }
}

type Row = [subject: TermKey, object: TermKey, notes: string]

function* encoded(rows: readonly Row[], isClass: boolean): Generator<Uint8Array> {
  for (let [from, to] = [0, 0]; from < rows.length; from = to) {
    for (let characters = 0; to < rows.length && characters < CHUNK_CHARACTERS; to++)
      characters += rows[to][0].length + rows[to][1].length + rows[to][2].length
    const [subjects, objects, notes] = [0, 1, 2].map((column) => rows.slice(from, to).map((row) => row[column]))
    yield wire.mirrorChunk.encode({
      subjects,
      objects: isClass ? [] : objects,
      notes: notes.some(Boolean) ? notes : [],
    })
  }
}

/** It must not outlast a compaction, which numbers the terms anew. */
export class Chunker {
  /** Of each subject, by its serial. With them, finding one bucket decodes no term of any other. */
  #hashes = new Uint32Array(0)

  hashOf({ terms }: View, subject: number): number {
    const serial = serialOf(subject)
    if (serial >= this.#hashes.length) {
      const larger = new Uint32Array(Math.max(terms.size, 2 * this.#hashes.length))
      larger.set(this.#hashes)
      this.#hashes = larger
    }
    return (this.#hashes[serial] ||= subjectHash(terms.key(subject)))
  }

  /** The encoded chunks of each wanted bucket that has any. They depend on the triples alone, and not on their order. */
  async *chunksOf(
    view: View,
    name: string,
    buckets: number,
    isWanted: (bucket: number) => boolean,
    pace: Pace,
  ): AsyncGenerator<[bucket: number, chunks: Uint8Array[]]> {
    const selection = selectionOf(view, name)
    if (selection?.predicates === undefined) return
    const byBucket = new Map<number, IdList>()
    for (const [subjects, , objects] of view.scan(NO_TERM, selection)) {
      for (let row = 0; row < subjects.length; row++) {
        const bucket = this.hashOf(view, subjects[row]) % buckets
        if (!isWanted(bucket)) continue
        const pairs = entry(byBucket, bucket, () => new IdList())
        pairs.push(subjects[row])
        pairs.push(objects[row])
      }
      if (pace.isDue) await pace.breathe()
    }
    const [{ terms }, index, [predicate]] = [view, new AnnotationIndex(view), selection.predicates]
    for (const [bucket, list] of byBucket) {
      const [pairs, rows] = [list.view(), [] as Row[]]
      for (let at = 0; at < pairs.length; at += 2) {
        const notes = index.isEmpty ? undefined : writeNotes(index.notesOf(pairs[at], predicate, pairs[at + 1]))
        rows.push([terms.key(pairs[at]), terms.key(pairs[at + 1]), notes ?? ''])
        if (at % 1_024 === 0 && pace.isDue) await pace.breathe()
      }
      rows.sort((a, b) => (a[0] === b[0] ? (a[1] < b[1] ? -1 : 1) : a[0] < b[0] ? -1 : 1))
      yield [bucket, [...encoded(rows, name.startsWith(CLASS))]]
    }
  }
}
