/** The scan of stated triples that one peer runs for a query, its own or another peer's. */
import { writeNotes, type Cut } from '../../../annotations/src/index.js'
import {
  admits,
  BATCH_ROWS,
  DistinctTriples,
  isResource,
  Kind,
  kindOf,
  NO_TERM,
  TripleBuffer,
  TYPE,
  type Selection,
  type Triples,
} from '../../../common/src/index.js'
import { PortableFilter } from '../../../sparql/src/index.js'
import { ValueIndex, type View } from '../../../store/src/index.js'
import { AnnotationIndex } from './annotation-index.js'
import { termsFor } from './query-terms.js'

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

/** Past this many spans and predicates, finding how many triples are in each would cost more than it saves. */
const MOST_SPANS = 8_192

/** The triples in a selection's spans, by the store's order of values, if those are fewer than the selection has. */
function bySpans(view: View, graph: number, selection: Selection): Iterable<Triples> | undefined {
  const { subjects, predicates, objects, spans } = selection
  if (spans === undefined || predicates === undefined || spans.length * predicates.length > MOST_SPANS) return undefined
  if (!predicates.every((predicate) => view.isUnfiltered(graph, predicate))) return undefined
  const values = new ValueIndex(view)
  const parts = Array.from(predicates).flatMap((predicate) => spans.map((span) => [predicate, span] as const))
  if (subjects !== undefined || objects !== undefined) {
    const within = parts.reduce((total, [predicate, span]) => total + values.count(graph, predicate, span), 0)
    if (within > ROWS_PER_TERM * (subjects?.length ?? 0) + view.count(graph, selection)) return undefined
  }
  function* all(): Generator<Triples> {
    const found = new TripleBuffer()
    for (const [predicate, span] of parts) {
      for (const triples of values.scan(graph, predicate, span)) {
        const [s, p, o] = triples
        if (parts.length === 1 && (subjects ?? objects) === undefined) {
          yield triples
          continue
        }
        for (let row = 0; row < s.length; row++)
          if (admits(subjects, s[row]) && admits(objects, o[row])) found.push(s[row], p[row], o[row])
        if (found.size >= BATCH_ROWS || s.length >= BATCH_ROWS) yield found.take()
      }
    }
    yield found.take()
  }
  return all()
}

/** Looking a term up costs about as much as reading this many rows in order. */
const ROWS_PER_TERM = 4

function* withLiterals(batches: Iterable<Triples>): Generator<Triples> {
  const found = new TripleBuffer()
  for (const triples of batches) {
    const [s, p, o] = triples
    for (let row = 0; row < s.length; row++) if (kindOf(o[row]) === Kind.literal) found.push(s[row], p[row], o[row])
    yield found.take()
  }
}

/** The stated triples of a graph that a selection and a cut allow. It applies `literalsOnly` exactly, and `spans` roughly. */
export function scanStored(view: View, graph: number, selection: Selection, cut?: Cut): Iterable<Triples> {
  const ordered = cut ? undefined : bySpans(view, graph, selection)
  if (ordered !== undefined) return ordered
  const batches = cut ? new AnnotationIndex(view, graph).scan(selection, cut) : view.scan(graph, selection)
  return selection.literalsOnly ? withLiterals(batches) : batches
}

/** For a scan of just the properties in use, or just the classes: those, found by skipping from each to the next. */
function termsInUse(
  view: View,
  { subjects, predicates, objects, spans, literalsOnly, keep }: Scan,
): number[] | undefined {
  if ((subjects ?? objects ?? spans) !== undefined || literalsOnly) return undefined
  if (keep === PREDICATE && predicates === undefined) {
    const all = view.predicates(NO_TERM)
    return all.every((predicate) => view.isUnfiltered(NO_TERM, predicate)) ? all : undefined
  }
  const isOfClasses = keep === OBJECT && predicates?.length === 1 && predicates[0] === view.terms.lookup(TYPE)
  return isOfClasses && view.isUnfiltered(NO_TERM, predicates[0]) ? view.objects(NO_TERM, predicates[0]) : undefined
}

/** A batch may be empty, so that a long scan can be interrupted. */
export function* runScan(view: View, scan: Scan, cut: Cut | undefined): Generator<Triples> {
  const { keep, resourcesOnly = false } = scan
  const inUse = cut === undefined && !resourcesOnly ? termsInUse(view, scan) : undefined
  if (inUse !== undefined) {
    const [found, none] = [Uint32Array.from(inUse), new Uint32Array(inUse.length)]
    yield keep === PREDICATE ? [none, found, none] : [none, none, found]
    return
  }
  const batches = scanStored(view, NO_TERM, scan, cut)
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

/** As `runScan`, for another peer: it also applies the scan's filter. It yields undefined wherever it may pause. */
export function* serveScan(view: View, scan: Scan, cut: Cut | undefined): Generator<Triples | undefined> {
  const filter =
    scan.filter && (scan.keep & SUBJECT) !== 0 && (scan.keep & OBJECT) !== 0
      ? new PortableFilter(scan.filter)
      : undefined
  for (const triples of runScan(view, scan, cut)) {
    const rows =
      filter &&
      (yield* filter.select(triples, (allowance) => termsFor(view, allowance)) as Generator<
        undefined,
        Uint32Array | undefined
      >)
    const [s, p, o] = rows ? triples.map((column) => rows.map((row) => column[row])) : triples
    yield [s, p, o]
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
