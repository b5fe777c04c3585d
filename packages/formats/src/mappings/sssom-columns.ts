/** The line of an SSSOM table that names its columns, as its tools write it or as a person types it. */

export const IDS = ['subject_id', 'predicate_id', 'object_id']
/** The columns that bear on what a row means. */
export const READ_COLUMNS = [...IDS, 'predicate_modifier', 'confidence', 'subject_type', 'object_type']

const LONGEST_HEADER = 2 ** 16
const lettersOf = (name: string): string => name.toLowerCase().replace(/\([^()]*\)|[^\p{L}\p{N}]/gu, '')
const BY_LETTERS = new Map(READ_COLUMNS.map((name) => [lettersOf(name), name]))

/** SSSOM's own spelling for one that is read, so "Predicate Modifier" is predicate_modifier. Any other as it is. */
export const columnNamed = (cell: string): string => BY_LETTERS.get(lettersOf(cell.slice(0, 100))) ?? cell.trim()

export const isHeader = (cells: readonly string[]): boolean =>
  cells.some((cell) => /^\W*subject/i.test(cell)) && IDS.every((id) => cells.map(columnNamed).includes(id))

/** Undefined if the line does not name the columns. */
export function delimiterOf(line: string): string | undefined {
  if (line.length > LONGEST_HEADER || /^[ "]*#/.test(line)) return undefined
  return ['\t', ';', ',', '|'].find((delimiter) => isHeader(line.split(delimiter)))
}
