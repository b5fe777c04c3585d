/**
 * Reads a store's annotations from the tables `notes` and `periods`, which annotation-upkeep.ts maintains. Once any
 * triple of a property is annotated, every triple of that property has a row in both, so a lookup or a search by date
 * need read nothing else. The triples of other properties have no rows, and cost nothing.
 */
import { admitsNote, PLAIN, writeNotes, type Cut, type Note } from '../../../annotations/src/index.js'
import {
  admits,
  BATCH_ROWS,
  DistinctTriples,
  entry,
  idSet,
  literalParts,
  NO_TERM,
  TripleBuffer,
  type Selection,
  type Triples,
} from '../../../common/src/index.js'
import { SourcedView, WIDTHS, type Cursor, type View } from '../../../store/src/index.js'
import { membersOf, type Axiom } from '../encoding/encoding.js'

/**
 * The cells of the note that ends each row. Before it, `notes` has graph, predicate, subject and object. `periods` has
 * graph, predicate, the two numbers of `bucketOf`, object and subject.
 */
export const NOTE_CELLS = 6
/** Looking up one triple's notes costs about as much as reading this many rows in order. */
const ROWS_PER_LOOKUP = 12
const FEW = 64
const MOST_CELLS = 4096

/**
 * A period's bucket in the interval index. `scale` is the exponent of the least power of two that covers its length,
 * and `cell` is its start in units of that power.
 */
export function bucketOf(from: number, until: number): [scale: number, cell: number] {
  const scale = 32 - Math.clz32(until - from)
  return [scale, Math.floor(from / 2 ** scale)]
}

export class AnnotationIndex {
  readonly #notes: Cursor
  readonly #confidences = new Map<number, number>([[NO_TERM, 1]])
  readonly #indexed = new Map<number, boolean>()

  constructor(
    readonly view: View,
    readonly graph: number = NO_TERM,
  ) {
    this.#notes = view.cursor('notes')
  }

  get isEmpty(): boolean {
    return this.view.tables.notes.blocks.length === 0
  }

  isIndexed(predicate: number): boolean {
    return entry(this.#indexed, predicate, () => this.#notes.seek([this.graph, predicate]).count() > 0)
  }

  /** The notes of a stated triple. Without an object, those of all the triples with that subject and predicate. */
  notesOf(subject: number, predicate: number, object?: number): Note[] {
    if (!this.isIndexed(predicate)) return [PLAIN]
    const notes: Note[] = []
    const cursor = this.#notes.seek([this.graph, predicate, subject, ...(object === undefined ? [] : [object])])
    while (cursor.advance())
      for (let at = cursor.from; at < cursor.to; at += WIDTHS.notes) notes.push(this.#note(cursor.rows, at + 4))
    return notes
  }

  /** A stated axiom, with its notes if it has any. An axiom with a list has those of the triple that heads it. */
  noted(axiom: Axiom): Axiom {
    const [subject, predicate, object] = axiom
    const ids = this.isEmpty ? [] : [subject, predicate, object].map((key) => this.view.terms.lookup(key))
    if (ids[0] === undefined || ids[1] === undefined) return axiom
    const notes = this.notesOf(ids[0], ids[1], membersOf(object) ? undefined : ids[2])
    const text = notes.length > 0 ? writeNotes(notes) : undefined
    return text === undefined ? axiom : [subject, predicate, object, text]
  }

  /** Every triple that has a note that `accepts`, with that note. */
  *find(accepts: (note: Note) => boolean): Generator<[subject: number, predicate: number, object: number, Note]> {
    for (const cursor = this.view.cursor('notes').seek([this.graph]); cursor.advance();) {
      const { rows, from, to } = cursor
      for (let at = from; at < to; at += WIDTHS.notes) {
        const note = this.#note(rows, at + 4)
        if (rows[at + 2] !== NO_TERM && accepts(note)) yield [rows[at + 2], rows[at + 1], rows[at + 3], note]
      }
    }
  }

  /** As the view's own `scan`, but only what the cut admits. */
  *scan(selection: Selection, cut: Cut | undefined): Generator<Triples> {
    const { view, graph } = this
    if (cut === undefined || this.isEmpty) {
      yield* view.scan(graph, selection)
      return
    }
    const dated: number[] = []
    // The index has every triple of the store, so it cannot serve a view of only some.
    for (const predicate of cut.period && !(view instanceof SourcedView) ? (selection.predicates ?? []) : []) {
      const buckets = this.isIndexed(predicate) ? this.#bucketsFor(predicate, selection, cut) : undefined
      if (buckets === undefined) continue
      dated.push(predicate)
      yield* this.#byDate(predicate, buckets, selection, cut)
    }
    const predicates =
      dated.length > 0 ? idSet(selection.predicates?.filter((id) => !dated.includes(id)) ?? []) : selection.predicates
    if (predicates?.length === 0) return
    const found = new TripleBuffer()
    for (const [s, p, o] of view.scan(graph, { ...selection, predicates })) {
      for (let row = 0; row < s.length; row++)
        if (this.notesOf(s[row], p[row], o[row]).some((note) => admitsNote(cut, note)))
          found.push(s[row], p[row], o[row])
      yield found.take()
    }
  }

  /** The prefixes in `periods` to scan, or undefined if looking up each selected triple is less work. */
  #bucketsFor(predicate: number, selection: Selection, { period = [0, 0] }: Cut): number[][] | undefined {
    const { subjects, objects } = selection
    if (subjects !== undefined && subjects.length <= FEW) return undefined
    const lookups = this.view.count(this.graph, { ...selection, predicates: Uint32Array.of(predicate) })
    const all = this.#buckets(predicate, period)
    if (objects !== undefined && objects.length <= FEW && all.length * objects.length <= lookups)
      return all.flatMap((bucket) =>
        bucket.length < 4 ? [bucket] : Array.from(objects, (object) => [...bucket, object]),
      )
    const cursor = this.view.cursor('periods')
    return all.reduce((rows, bucket) => rows + cursor.seek(bucket).count(), 0) <= ROWS_PER_LOOKUP * lookups
      ? all
      : undefined
  }

  /** The prefixes in `periods` under which a period that meets this one may be. */
  #buckets(predicate: number, [from, until]: readonly number[]): number[][] {
    const start = [this.graph, predicate]
    return [...this.view.cursor('periods').values(start)].flatMap((scale) => {
      const [first, last] = [Math.max(0, Math.floor(from / 2 ** scale) - 1), Math.floor(until / 2 ** scale)]
      if (!(last - first < MOST_CELLS)) return [[...start, scale]]
      return Array.from({ length: last - first + 1 }, (_, at) => [...start, scale, first + at])
    })
  }

  *#byDate(predicate: number, buckets: number[][], { subjects, objects }: Selection, cut: Cut): Generator<Triples> {
    const [first = 0, last = Infinity] = cut.period ?? []
    const [cursor, found] = [this.view.cursor('periods'), new DistinctTriples()]
    let work = 0
    for (const bucket of buckets) {
      for (cursor.seek(bucket); cursor.advance();) {
        const { rows, from, to } = cursor
        for (let at = from + 4; at < to; at += WIDTHS.periods) {
          if (
            rows[at + 2] > last ||
            rows[at + 3] < first ||
            !admits(subjects, rows[at + 1]) ||
            !admits(objects, rows[at])
          )
            continue
          if (admitsNote(cut, this.#note(rows, at + 2))) found.push(rows[at + 1], predicate, rows[at])
        }
        work += (to - from) / WIDTHS.periods
        if (found.size < BATCH_ROWS && work < 32 * BATCH_ROWS) continue
        work = 0
        yield found.take()
      }
    }
    yield found.take()
  }

  /**
   * Decodes a note. Its cells are `from`, `until`, the term ids of the confidence and the level of trust, and `atLeast`
   * and `atMost` plus one. In the last four, 0 means absent.
   */
  #note(rows: Uint32Array, at: number): Note {
    const { terms } = this.view
    const id = rows[at + 2]
    let confidence = this.#confidences.get(id)
    if (confidence === undefined) this.#confidences.set(id, (confidence = Number(literalParts(terms.key(id)).value)))
    return {
      from: rows[at],
      until: rows[at + 1],
      confidence,
      trust: rows[at + 3] === NO_TERM ? undefined : terms.key(rows[at + 3]),
      atLeast: rows[at + 4] === 0 ? undefined : rows[at + 4] - 1,
      atMost: rows[at + 5] === 0 ? undefined : rows[at + 5] - 1,
    }
  }
}
