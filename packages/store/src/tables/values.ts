/**
 * The table `values`, which orders numbers and dates. Each quad whose object has a place has the row
 * (graph, predicate, high, low, subject, object), in which `high` and `low` are the place's code.
 */
import {
  BATCH_ROWS,
  IdList,
  Kind,
  kindOf,
  placeOf,
  TripleBuffer,
  type Line,
  type Span,
  type Triples,
  type Work,
} from '../../../common/src/index.js'
import { compareRows } from './sorting.js'
import type { TermTable } from './terms.js'
import { WIDTHS, type View } from './view.js'

const WIDTH = WIDTHS.values
const [TIME_BIT, SIGN_BIT] = [0x8000_0000, 0x4000_0000]
const bits = new DataView(new ArrayBuffer(8))

/**
 * A place as 64 bits that sort as places do: a bit for the line, a bit that is set unless the position is negative, and
 * the double's magnitude, inverted for a negative one. The magnitude loses its last bit, so two neighbouring doubles
 * share a code, and integers up to 2⁵² keep codes of their own.
 */
export function codeOfPlace(line: Line, position: number): [high: number, low: number] {
  bits.setFloat64(0, Math.abs(position))
  const [upper, lower] = [bits.getUint32(0), bits.getUint32(4)]
  const [high, low] = [upper >>> 1, (upper << 31) | (lower >>> 1)]
  const start = line === 'time' ? TIME_BIT : 0
  return position < 0 && (high | low) !== 0
    ? [start + (SIGN_BIT - 1 - high), ~low >>> 0]
    : [start + SIGN_BIT + high, low >>> 0]
}

function positionOf(high: number, low: number): number {
  const isNegative = (high & SIGN_BIT) === 0
  const [upper, lower] = [(isNegative ? ~high : high) & (SIGN_BIT - 1), isNegative ? ~low : low]
  bits.setUint32(0, (upper << 1) | (lower >>> 31))
  bits.setUint32(4, lower << 1)
  return isNegative ? -bits.getFloat64(0) : bits.getFloat64(0)
}

/** The rows of `values`, unsorted, for sorted rows of `osp`. In that order, the dictionary is read from start to end. */
export function* valueRows(osp: Uint32Array, terms: TermTable): Work<Uint32Array> {
  const rows = new IdList()
  let object = -1
  let code: [number, number] | undefined
  for (let at = 0; at < osp.length; at += 4) {
    if (at % 16_384 === 16_380) yield
    if (osp[at + 1] !== object) {
      object = osp[at + 1]
      const mayHavePlace = kindOf(object) === Kind.literal && !terms.isSimpleLiteral?.(object)
      const place = mayHavePlace ? placeOf(terms.key(object)) : undefined
      code = place && codeOfPlace(place.line, place.position)
    }
    if (code === undefined) continue
    rows.push(osp[at])
    rows.push(osp[at + 3])
    rows.push(code[0])
    rows.push(code[1])
    rows.push(osp[at + 2])
    rows.push(object)
  }
  return rows.view()
}

/** A point between two rows: in which block, and after how many of its rows. */
type Edge = readonly [block: number, row: number]

/** Reads a property's numbers and dates in their order. The ends of a span are rounded as positions are. */
export class ValueIndex {
  constructor(readonly view: View) {}

  /** How many triples `scan` would give. Reads only the first and last of their blocks. */
  count(graph: number, predicate: number, span: Span): number {
    const edges = this.#edges(graph, predicate, span)
    return edges === undefined ? 0 : this.#rowsBetween(...edges)
  }

  /** The triples whose objects lie in the span, or one double outside it, from the least to the greatest. */
  *scan(graph: number, predicate: number, span: Span): Generator<Triples> {
    const edges = this.#edges(graph, predicate, span)
    if (edges === undefined) return
    const [[first, from], [last, to]] = edges
    const found = new TripleBuffer()
    for (let block = first; block <= last; block++) {
      const rows = this.#read(block)
      const end = block === last ? to * WIDTH : rows.length
      for (let at = block === first ? from * WIDTH : 0; at < end; at += WIDTH)
        found.push(rows[at + 4], predicate, rows[at + 5])
      if (found.size >= BATCH_ROWS) yield found.take()
    }
    if (found.size > 0) yield found.take()
  }

  /**
   * The position of the triple that has `rank` others before it, from the least or from the greatest. It is rounded
   * towards zero by at most one double, and a span that ends at it includes that triple.
   */
  positionAt(graph: number, predicate: number, line: Line, rank: number, descending: boolean): number | undefined {
    const edges = this.#edges(graph, predicate, { line, least: -Infinity, most: Infinity })
    if (edges === undefined || rank < 0) return undefined
    const count = this.#rowsBetween(...edges)
    if (rank >= count) return undefined
    const { blocks } = this.view.tables.values
    let [block, row] = edges[0]
    for (row += descending ? count - 1 - rank : rank; row >= blocks[block].size; block++) row -= blocks[block].size
    const rows = this.#read(block)
    return positionOf(rows[row * WIDTH + 2], rows[row * WIDTH + 3])
  }

  #edges(graph: number, predicate: number, { line, least, most }: Span): [Edge, Edge] | undefined {
    if (!(least <= most) || this.view.tables.values.blocks.length === 0) return undefined
    const edgeAt = (position: number, past: boolean): Edge =>
      this.#edge(Uint32Array.of(graph, predicate, ...codeOfPlace(line, position)), past)
    return [edgeAt(least, false), edgeAt(most, true)]
  }

  /** Before the first row that starts with `prefix`, or if `past`, after the last. */
  #edge(prefix: Uint32Array, past: boolean): Edge {
    const block = this.view.tables.values.blockFor(prefix, 0, prefix.length, past)
    const rows = this.#read(block)
    let low = 0
    for (let high = rows.length / WIDTH; low < high;) {
      const middle = (low + high) >>> 1
      const order = compareRows(rows, middle * WIDTH, prefix, 0, prefix.length)
      if (order < 0 || (past && order === 0)) low = middle + 1
      else high = middle
    }
    return [block, low]
  }

  #rowsBetween([first, from]: Edge, [last, to]: Edge): number {
    const { blocks } = this.view.tables.values
    let total = to - from
    for (let block = first; block < last; block++) total += blocks[block].size
    return total
  }

  #read(block: number): Uint32Array {
    return this.view.read(this.view.tables.values.blocks[block])
  }
}
