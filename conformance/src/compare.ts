/** Whether two tables of terms are the same, up to the labels of blank nodes. */
import { literalParts, XSD, type TermKey } from '../../packages/common/src/index.js'

export type Table = readonly (readonly TermKey[])[]

export class Mismatch extends Error {}

export function expect(holds: boolean, complaint: string): asserts holds {
  if (!holds) throw new Mismatch(complaint)
}

const NUMBERS = ['integer', 'decimal', 'float', 'double'].map((name) => XSD + name)

/** SPARQL fixes the type and value of a number that it computes, but not its spelling. */
export function byValue(key: TermKey): TermKey {
  if (!key.startsWith('"')) return key
  const { value, datatype } = literalParts(key)
  return NUMBERS.includes(datatype) && Number.isFinite(Number(value)) ? `"${Number(value)}"^^${datatype}` : key
}

const isBlank = (key: TermKey): boolean => key.startsWith('_:')
const shapeOf = (row: readonly TermKey[]): string => JSON.stringify(row.map((key) => (isBlank(key) ? '_:' : key)))

/** Pairs rows off by backtracking, growing a one-to-one map between the two sides' blank nodes. */
function pairOff(ours: Table, theirs: Table, ordered: boolean, pairs: ReadonlyMap<string, string>): boolean {
  if (ours.length === 0) return true
  const [row, ...rest] = ours
  return theirs.slice(0, ordered ? 1 : undefined).some((other, at) => {
    if (shapeOf(row) !== shapeOf(other)) return false
    const grown = new Map(pairs)
    const link = (from: string, to: string): boolean => (grown.get(from) ?? grown.set(from, to).get(from)) === to
    const fits = row.every(
      (key, cell) => !isBlank(key) || (link(`<${key}`, other[cell]) && link(`>${other[cell]}`, key)),
    )
    return fits && pairOff(rest, theirs.toSpliced(at, 1), ordered, grown)
  })
}

export function expectSame(actual: Table, expected: Table, ordered = false): void {
  const shapes = (table: Table): string => (ordered ? table.map(shapeOf) : table.map(shapeOf).sort()).join('\n')
  const complaint = `expected\n${shapes(expected)}\nbut got\n${shapes(actual)}`
  expect(shapes(actual) === shapes(expected), complaint)
  const [ours, theirs] = [actual, expected].map((table) => table.filter((row) => row.some(isBlank)))
  expect(pairOff(ours, theirs, ordered, new Map()), `the blank nodes do not correspond: ${complaint}`)
}
