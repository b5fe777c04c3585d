/** Whether two engines gave the same answer. They spell numbers differently, and round floating point differently. */
import { Parser, type Term } from 'n3'
import { XSD } from '../../../packages/common/src/index.js'

/** An xsd:float has seven digits, a sum of them fewer, and Virtuoso writes six. */
const TOLERANCE = 1e-4
const NUMERIC = new Set(['integer', 'int', 'long', 'decimal', 'float', 'double'].map((name) => XSD + name))

/** A row or a triple, with its numbers set apart. */
interface Row {
  text: string
  numbers: number[]
}

export type Answer = Row[]

/** A term as SPARQL's JSON gives it. */
interface Cell {
  type: string
  value: string
  datatype?: string
  'xml:lang'?: string
}

function rowOf(cells: [name: string, cell: Cell][]): Row {
  const numbers: number[] = []
  const texts = cells.map(([name, { type, value, datatype = '', 'xml:lang': language = '' }]) => {
    // Labels of blank nodes are each engine's own.
    if (type === 'bnode') return `${name} _`
    if (type === 'uri') return `${name} <${value}>`
    if (!NUMERIC.has(datatype) || !Number.isFinite(Number(value))) return `${name} "${value}"${language.toLowerCase()}`
    numbers.push(Number(value))
    return `${name} #`
  })
  return { text: texts.join('\t'), numbers }
}

function cellOf(term: Term): Cell {
  const { termType, value } = term
  if (termType !== 'Literal') return { type: termType === 'BlankNode' ? 'bnode' : 'uri', value }
  return { type: 'literal', value, datatype: term.datatype.value, 'xml:lang': term.language }
}

/** @param graph Whether the body is N-Triples, and not SPARQL's JSON. */
export function readAnswer(body: Buffer, graph = false): Answer {
  if (graph) {
    const rows = new Parser()
      .parse(body.toString())
      .map(({ subject, predicate, object }) => rowOf([subject, predicate, object].map((term) => ['', cellOf(term)])))
    // A graph is a set, though an engine may write a triple twice.
    return [...new Map(rows.map((row) => [JSON.stringify(row), row])).values()]
  }
  const { boolean, results } = JSON.parse(body.toString()) as {
    boolean?: boolean
    results?: { bindings: Record<string, Cell>[] }
  }
  const rows = results?.bindings ?? (boolean ? [{}] : [])
  return rows.map((row) => rowOf(Object.entries(row).sort(([a], [b]) => (a < b ? -1 : 1))))
}

const isClose = (a: number, b: number): boolean =>
  a === b || (!(Number.isInteger(a) && Number.isInteger(b)) && Math.abs(a - b) <= TOLERANCE * Math.abs(a))

function byContent(a: Row, b: Row): number {
  if (a.text !== b.text) return a.text < b.text ? -1 : 1
  const at = a.numbers.findIndex((number, column) => !isClose(number, b.numbers[column]))
  return at < 0 ? 0 : a.numbers[at] - b.numbers[at]
}

/** @param ordered Whether the rows must also come in the same order. */
export function isSame(ours: Answer, theirs: Answer, ordered: boolean): boolean {
  const [left, right] = [ours, theirs].map((rows) => (ordered ? rows : rows.toSorted(byContent)))
  return left.length === right.length && left.every((row, at) => byContent(row, right[at]) === 0)
}
