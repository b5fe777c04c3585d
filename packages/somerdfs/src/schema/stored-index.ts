/** One pattern's triples where they are all in this peer's store, so that the engine may read them directly. */
import {
  firstRows,
  gather,
  newIds,
  RowIndex,
  type Allowance,
  type IdSet,
  type Line,
  type Selection,
  type Span,
  type Triples,
} from '../../../common/src/index.js'
import type { Index, Matches } from '../../../sparql/src/index.js'
import { Lookup, shapeOf, ValueIndex, type PredicateShape, type View } from '../../../store/src/index.js'
import { scanStored } from './scan.js'

const LINES: readonly Line[] = ['number', 'time']
/** What a scan keeps for each member that it has given. */
const SEEN_BYTES = 24

/** The triples of one stated property. */
export class PropertyIndex implements Index {
  /** @param onRead Is told the object of each triple that is read. */
  constructor(
    readonly view: View,
    readonly graph: number,
    readonly predicate: number,
    readonly onRead?: (objects: Uint32Array) => void,
  ) {}

  *scan(selection: Selection): Generator<Triples> {
    for (const triples of scanStored(this.view, this.graph, {
      ...selection,
      predicates: newIds(1).fill(this.predicate),
    })) {
      this.onRead?.(triples[2])
      yield triples
    }
  }

  lookUp(subjects: Uint32Array | undefined, objects: Uint32Array | undefined): Iterable<Matches> {
    return this.matches(new Lookup(this.view, this.graph, this.predicate, { subjects, objects, firstAmong: undefined }))
  }

  count({ subjects, objects }: Selection): number {
    if (subjects === undefined && objects === undefined) return this.shape().rows
    return this.view.count(this.graph, { subjects, predicates: newIds(1).fill(this.predicate), objects })
  }

  shape(): PredicateShape {
    return shapeOf(this.view, this.graph, this.predicate)
  }

  countWithin(spans: readonly Span[]): number {
    const values = new ValueIndex(this.view)
    return spans.reduce((total, span) => total + values.count(this.graph, this.predicate, span), 0)
  }

  line(): Line | undefined {
    const { rows } = this.shape()
    return LINES.find((line) => this.countWithin([{ line, least: -Infinity, most: Infinity }]) === rows)
  }

  positionAt(line: Line, rank: number, descending: boolean): number | undefined {
    return new ValueIndex(this.view).positionAt(this.graph, this.predicate, line, rank, descending)
  }

  protected *matches(lookup: Lookup): Generator<Matches> {
    for (let matches; (matches = lookup.next()) !== undefined;) {
      this.onRead?.(matches[1])
      yield matches
    }
  }
}

/** The members of a class: the things that are stated to be of it, or of one below it. Each is given once. */
export class ClassIndex extends PropertyIndex {
  /** @param type The id of rdf:type. */
  constructor(
    view: View,
    graph: number,
    type: number,
    readonly classes: IdSet,
    private readonly allowance: Allowance,
    onRead?: (classes: Uint32Array) => void,
  ) {
    super(view, graph, type, onRead)
  }

  /** Only the subjects of its triples mean anything, since the pattern has constants for the rest. */
  override *scan({ subjects }: Selection): Generator<Triples> {
    const { classes } = this
    const batches = super.scan({ subjects, objects: classes })
    if (classes.length <= 1) {
      yield* batches
      return
    }
    const seen = new RowIndex(1)
    try {
      for (const [members] of batches) {
        const known = seen.size
        const fresh = gather(members, firstRows(seen.numbersOf([members], members.length, 'add'), known))
        this.allowance.take(SEEN_BYTES * fresh.length)
        yield [fresh, fresh, fresh]
      }
    } finally {
      this.allowance.give(SEEN_BYTES * seen.size)
    }
  }

  override *lookUp(subjects: Uint32Array | undefined, given: Uint32Array | undefined): Generator<Matches> {
    const { view, graph, predicate, classes } = this
    if (subjects !== undefined) {
      yield* this.matches(new Lookup(view, graph, predicate, { subjects, objects: undefined, firstAmong: classes }))
      return
    }
    for (let row = 0; row < (given?.length ?? 0); row++)
      for (const [members] of this.scan({})) yield [newIds(members.length).fill(row), members]
  }

  override count({ subjects }: Selection): number {
    return super.count({ subjects, objects: this.classes })
  }

  override line(): undefined {
    return undefined
  }
}
