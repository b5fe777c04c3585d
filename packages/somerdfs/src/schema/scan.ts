/** The scan of stated triples that one peer runs for a query, its own or another peer's. */
import { writeNotes, type Cut } from '../../../annotations/src/index.js'
import {
  DistinctTriples,
  isResource,
  NO_TERM,
  TripleBuffer,
  type Selection,
  type Triples,
} from '../../../common/src/index.js'
import type { View } from '../../../store/src/index.js'
import { AnnotationIndex } from './annotation-index.js'

/** Positions of a triple, as bits. */
export const [SUBJECT, PREDICATE, OBJECT] = [1, 2, 4]
export const WHOLE = SUBJECT | PREDICATE | OBJECT

/** A read of the stated triples in one peer's default graph: the unit of work that a peer does for another. */
export interface Scan extends Selection {
  /** The positions wanted. The others come back as 0, and each distinct combination comes once. */
  keep: number
  /** Leaves out triples whose object could not be a subject. */
  resourcesOnly?: boolean
  /** For whole triples: asks for the notes of each. */
  noted?: boolean
}

export const keptPositions = (keep: number): number[] => [0, 1, 2].filter((position) => (keep & (1 << position)) !== 0)

/** A batch may be empty, so that a long scan can be interrupted. */
export function* runScan(view: View, scan: Scan, cut: Cut | undefined): Generator<Triples> {
  const { keep, resourcesOnly = false } = scan
  const batches = cut ? new AnnotationIndex(view).scan(scan, cut) : view.scan(NO_TERM, scan)
  if (keep === WHOLE && !resourcesOnly) {
    yield* batches
    return
  }
  const [s, p, o] = [SUBJECT, PREDICATE, OBJECT].map((position) => ((keep & position) === 0 ? 0 : -1))
  // Dropping a position that has one value cannot make two rows equal.
  const sets = [scan.subjects, scan.predicates, scan.objects]
  const staysDistinct = [s, p, o].every((mask, position) => mask !== 0 || sets[position]?.length === 1)
  const found = staysDistinct ? new TripleBuffer() : new DistinctTriples()
  for (const [subjects, predicates, objects] of batches) {
    for (let row = 0; row < subjects.length; row++) {
      if (resourcesOnly && !isResource(objects[row])) continue
      found.push(subjects[row] & s, predicates[row] & p, objects[row] & o)
    }
    yield found.take()
  }
}

/**
 * The serialised notes of each row, if the scan asks for them and the store has any. An unannotated row's are empty.
 */
export function notesFor(
  view: View,
  { noted, keep }: Scan,
  [subjects, predicates, objects]: Triples,
): string[] | undefined {
  const annotationIndex = noted && keep === WHOLE ? new AnnotationIndex(view) : undefined
  if (annotationIndex?.isEmpty !== false) return undefined
  return Array.from(
    subjects,
    (subject, row) => writeNotes(annotationIndex.notesOf(subject, predicates[row], objects[row])) ?? '',
  )
}
