import {
  BATCH_ROWS,
  selects,
  TripleBuffer,
  type IdSet,
  type QuadKeys,
  type Selection,
  type Triples,
} from '../../../common/src/index.js'
import { Cursor, type ReadBlock, type Table } from './table.js'
import type { TermTable } from './terms.js'

/** Each order's columns, as positions in (graph, subject, predicate, object). */
export const ORDERS = { spo: [0, 1, 2, 3], pos: [0, 2, 3, 1], osp: [0, 3, 1, 2] } as const
export type Order = keyof typeof ORDERS

/** The quads in three orders, and `origin`: (graph, subject, predicate, object, source) for each source of a quad. */
export type Tables = Record<keyof typeof WIDTHS, Table>

/**
 * `values` orders the quads whose objects are numbers or dates.
 * `notes` and `periods` index annotations. The store only keeps them, for whoever writes them before a commit.
 * `terms` is the dictionary's index: a term's hash, and its id.
 */
export const WIDTHS = { spo: 4, pos: 4, osp: 4, origin: 5, values: 6, notes: 10, periods: 12, terms: 2 }
export const TABLE_NAMES = Object.keys(WIDTHS) as (keyof Tables)[]

/** A batch of quads as keys ends once it has this many characters. */
const BATCH_CHARACTERS = 2 ** 16

/** Looking a prefix up costs about as much as reading this many rows in sequence. */
const ROWS_PER_SEEK = 16
/** The most prefixes whose rows are counted for an estimate, and in order to choose an index. */
const COUNTED_PREFIXES = 64
const SAMPLED_PREFIXES = 8

/** A way to read a selection: every combination of `sets` is a prefix in `order`. */
interface Access {
  order: Order
  sets: IdSet[]
}

const combinations = ({ sets }: Access): number => sets.reduce((product, set) => product * set.length, 1)

/** Writes one of the combinations into `prefix`, after the graph. */
function prefixAt({ sets }: Access, number: number, prefix: number[]): readonly number[] {
  for (let position = sets.length, rest = number; position > 0; position--) {
    const set = sets[position - 1]
    prefix[position] = set[rest % set.length]
    rest = Math.floor(rest / set.length)
  }
  return prefix
}

/** Read access to one state of a store. */
export class View {
  constructor(
    readonly terms: TermTable,
    readonly tables: Tables,
    readonly read: ReadBlock,
  ) {}

  /** How many quads there are. */
  get size(): number {
    return this.tables.spo.blocks.reduce((total, { size }) => total + size, 0)
  }

  /** The selected triples of a graph, each once. A batch may be empty, so that a long scan can be interrupted. */
  *scan(graph: number, selection: Selection): Generator<Triples> {
    const access = this.#choose(graph, selection)
    const order: readonly number[] = ORDERS[access.order]
    const [s, p, o] = [1, 2, 3].map((position) => order.indexOf(position))
    // A column that is part of the prefix needs no second look.
    const rest = {
      subjects: s > access.sets.length ? selection.subjects : undefined,
      predicates: p > access.sets.length ? selection.predicates : undefined,
      objects: o > access.sets.length ? selection.objects : undefined,
    }
    const isExact = (rest.subjects ?? rest.predicates ?? rest.objects) === undefined

    const cursor = this.cursor(access.order)
    const found = new TripleBuffer()
    let work = 0
    const prefix = [graph, ...access.sets.map(() => 0)]
    for (let number = 0, count = combinations(access); number < count; number++) {
      for (cursor.seek(prefixAt(access, number, prefix)); cursor.advance();) {
        const { rows, from, to } = cursor
        if (isExact) found.pushRows(rows, from, to, 4, s, p, o)
        else pushAdmitted(cursor, [s, p, o], rest, found)
        work += (to - from) / 4 + ROWS_PER_SEEK
        if (found.size >= BATCH_ROWS || work >= 32 * BATCH_ROWS) {
          work = 0
          yield found.take()
        }
      }
    }
    if (found.size > 0) yield found.take()
  }

  /** Whether `scan` gives all that the tables have of a predicate, so that they may be read directly. */
  // eslint-disable-next-line @typescript-eslint/no-unused-vars -- a view of only some triples goes by them
  isUnfiltered(_graph: number, _predicate: number): boolean {
    return true
  }

  /** How many triples are selected: exact if each position has at most one term, and otherwise an estimate. */
  count(graph: number, selection: Selection = {}): number {
    return this.#rowsUnder(graph, this.#choose(graph, selection), COUNTED_PREFIXES)
  }

  /** The graphs that hold a quad. The default graph is 0. */
  graphs(): number[] {
    return [...this.cursor('spo').values([])]
  }

  predicates(graph: number): number[] {
    return [...this.cursor('pos').values([graph])]
  }

  objects(graph: number, predicate: number): number[] {
    return [...this.cursor('pos').values([graph, predicate])]
  }

  /** Every quad, in batches, which may be empty. */
  *quads(): Generator<QuadKeys[]> {
    const { terms } = this
    for (const graph of this.graphs()) {
      const name = terms.key(graph)
      for (const [subjects, predicates, objects] of this.scan(graph, {})) {
        let quads: QuadKeys[] = []
        for (let at = 0, characters = 0; at < subjects.length; at++) {
          const quad = [terms.key(subjects[at]), terms.key(predicates[at]), terms.key(objects[at]), name] as const
          quads.push(quad)
          characters += quad[0].length + quad[1].length + quad[2].length + name.length
          if (characters < BATCH_CHARACTERS) continue
          yield quads
          ;[quads, characters] = [[], 0]
        }
        yield quads
      }
    }
  }

  cursor(table: keyof Tables): Cursor {
    return new Cursor(this.tables[table], this.read)
  }

  #choose(graph: number, { subjects, predicates, objects }: Selection): Access {
    // A few subjects have few triples.
    if (subjects !== undefined && subjects.length <= SAMPLED_PREFIXES && (predicates?.length ?? 0) > SAMPLED_PREFIXES)
      return { order: 'spo', sets: [subjects] }
    const candidates = [
      access('spo', subjects, predicates, objects),
      access('pos', predicates, objects, subjects),
      access('osp', objects, subjects, predicates),
    ].filter(({ sets }) => sets.length > 0)
    if (candidates.length <= 1) return candidates.at(0) ?? { order: 'spo', sets: [] }
    // A few seeks that find only what is wanted cannot be bettered by much.
    const given = [subjects, predicates, objects].filter((set) => set !== undefined).length
    const exact = candidates.find((each) => each.sets.length === given && combinations(each) <= SAMPLED_PREFIXES)
    if (exact !== undefined) return exact
    const costs = candidates.map(
      (each) => combinations(each) * ROWS_PER_SEEK + this.#rowsUnder(graph, each, SAMPLED_PREFIXES),
    )
    return candidates[costs.indexOf(Math.min(...costs))]
  }

  /** Counts the rows under an even sample of the prefixes, and scales up. */
  #rowsUnder(graph: number, access: Access, most: number): number {
    const cursor = this.cursor(access.order)
    const all = combinations(access)
    const prefix = [graph, ...access.sets.map(() => 0)]
    let [rows, counted] = [0, 0]
    for (let number = 0; number < all; number += Math.ceil(all / most)) {
      rows += cursor.seek(prefixAt(access, number, prefix)).count()
      counted++
    }
    return counted === 0 ? 0 : (rows * all) / counted
  }
}

/** @param places Where a row has its subject, its predicate and its object. */
function pushAdmitted({ rows, from, to }: Cursor, places: number[], selection: Selection, found: TripleBuffer): void {
  const [s, p, o] = places
  for (let at = from; at < to; at += 4)
    if (selects(selection, rows[at + s], rows[at + p], rows[at + o]))
      found.push(rows[at + s], rows[at + p], rows[at + o])
}

/** Takes leading sets into the prefix for as long as that does not multiply the seeks by much. */
function access(order: Order, ...columns: (IdSet | undefined)[]): Access {
  const chosen: Access = { order, sets: [] }
  for (const set of columns) {
    if (set === undefined) break
    const seeks = combinations(chosen)
    if (seeks > 1 && set.length > 1 && seeks * set.length > COUNTED_PREFIXES) break
    chosen.sets.push(set)
  }
  return chosen
}

/** A committed state, which later writes leave alone. Each holder releases it once. */
export class Snapshot extends View {
  #holders = 1

  constructor(
    view: View,
    /** Grows with each commit, across restarts. */
    readonly version: number,
    readonly onFree: () => void,
  ) {
    super(view.terms, view.tables, view.read)
  }

  retain(): this {
    this.#holders++
    return this
  }

  release(): void {
    if (--this.#holders === 0) this.onFree()
  }
}
