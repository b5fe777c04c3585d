/** SSSOM: a table of mappings under a YAML header in comments, as its tools write it or as a spreadsheet saves it. */
import { pipeline, Readable } from 'node:stream'
import { CsvError, parse as parseTable } from 'csv-parse'
import { parse as parseYaml, YAMLError } from 'yaml'
import { OWL, RDFS, STANDARD_PREFIXES } from '../../common/src/index.js'
import { state, type Relation, type Sort } from './correspondence.js'
import { COLUMN_NAMES } from './detect.js'
import type { Reading } from './reading.js'
import { peek } from './text.js'

const SKOS = 'http://www.w3.org/2004/02/skos/core#'
const SSSOM = 'https://w3id.org/sssom/'
const BUILT_IN = { ...STANDARD_PREFIXES, skos: SKOS, sssom: SSSOM, semapv: 'https://w3id.org/semapv/vocab/' }

/** "A skos:broadMatch B" says that B is the broader, and so that A is the narrower. */
const PREDICATES = new Map<string, [Relation, Sort?]>([
  [`${OWL}equivalentClass`, ['equivalent', 'class']],
  [`${OWL}equivalentProperty`, ['equivalent', 'property']],
  [`${OWL}sameAs`, ['equivalent', 'individual']],
  [`${RDFS}subClassOf`, ['narrower', 'class']],
  [`${RDFS}subPropertyOf`, ['narrower', 'property']],
  [`${SSSOM}superClassOf`, ['broader', 'class']],
  [`${SKOS}exactMatch`, ['equivalent']],
  [`${SKOS}broadMatch`, ['narrower']],
  [`${SKOS}narrowMatch`, ['broader']],
])

const sortOf = (type: string): Sort | undefined =>
  /class$/i.test(type)
    ? 'class'
    : /property$/i.test(type)
      ? 'property'
      : /individual$/i.test(type)
        ? 'individual'
        : undefined

type Metadata = Partial<Record<string, unknown>>
type Row = (column: string) => string

/** The header's YAML. A spreadsheet may have quoted a line, cut it into cells at each comma, and padded it with more. */
function metadataOf(lines: string[], delimiter: string, reading: Reading): Metadata {
  const unquoted = (line: string): string =>
    line.startsWith('"') ? line.replace(/"("?)/g, (_, second: string) => second) : line
  const comments = lines.map((line) => {
    const text = unquoted(line.replace(new RegExp(`(?:${delimiter}|${delimiter}"")+\\s*$`), '').trimEnd()).trimStart()
    return text.startsWith('#') ? text.slice(1) : ''
  })
  const read = (yaml: string[]): unknown =>
    parseYaml(yaml.join('\n'), { schema: 'failsafe', uniqueKeys: false, logLevel: 'error' })
  let metadata: unknown
  try {
    metadata = read(comments)
  } catch (error) {
    // Only the prefixes matter, so a description that is not valid YAML need not stop the load.
    const start = comments.findIndex((line) => /^\s*curie_map\s*:/.test(line))
    const indent = (line: string): number => line.search(/\S|$/)
    const end = comments.findIndex(
      (line, at) => start >= 0 && at > start && line.trim() !== '' && indent(line) <= indent(comments[start]),
    )
    try {
      metadata = start < 0 ? {} : read(comments.slice(start, end < 0 ? undefined : end))
    } catch {
      const line = error instanceof YAMLError ? (error.linePos?.[0].line ?? 1) : 1
      throw reading.error(line, 'the curie_map in the header is not valid YAML')
    }
  }
  return typeof metadata === 'object' && metadata !== null ? metadata : {}
}

function readRow(row: Row, prefixes: ReadonlyMap<string, string>, line: number, reading: Reading): void {
  const ids = ['subject_id', 'predicate_id', 'object_id'].map(row)
  if (/^not$/i.test(row('predicate_modifier'))) return reading.leaveOut('negated rows')
  if (row('predicate_modifier') !== '')
    return reading.fault(line, `the predicate_modifier "${row('predicate_modifier')}" is not "Not"`)
  if (ids.includes('sssom:NoTermFound')) return reading.leaveOut('rows that say that no term was found')
  if (/literal$/i.test(row('subject_type')) || /literal$/i.test(row('object_type')))
    return reading.leaveOut('rows that map a literal')

  const iris: string[] = []
  for (const [at, id] of ids.entries()) {
    const [, prefix, local] = /^([^:]*):(.*)$/s.exec(id) ?? ['', '', '']
    const namespace = prefixes.get(prefix)
    const isIri = /^<?(?:https?:\/\/|urn:)/.test(id)
    if (namespace === undefined && !isIri) {
      if (at === 1 && id !== '') return reading.leaveOut(`${id.slice(0, 60)} rows, which state no inclusion`)
      const column = ['subject_id', 'predicate_id', 'object_id'][at]
      return reading.fault(
        line,
        id === '' ? `${column} is empty` : `the prefix of "${id}" is not in the header's curie_map`,
      )
    }
    iris.push(namespace === undefined ? id.replace(/^<|>$/g, '') : namespace + local)
  }
  const [subject, predicate, object] = iris
  const [relation, sort = sortOf(row('subject_type')) ?? sortOf(row('object_type'))] = PREDICATES.get(predicate) ?? []
  if (relation === undefined) return reading.leaveOut(`${ids[1].slice(0, 60)} rows, which state no inclusion`)
  state({ subject, relation, object, sort, confidence: row('confidence') }, line, reading)
}

export async function readSssom(pieces: AsyncIterable<string>, reading: Reading): Promise<void> {
  const [parts, text] = await peek(pieces, (head) => COLUMN_NAMES.test(head.join('')))
  const head = parts.join('')
  const found = COLUMN_NAMES.exec(head)
  if (found === null) throw reading.error(1, 'no line names the columns subject_id, predicate_id and object_id')
  const delimiter = ['\t', ';', ',', '|'].find((each) => found[0].includes(each)) ?? '\t'
  const above = head
    .slice(0, found.index)
    .split(/\r\n?|\n/)
    .slice(0, -1)
  const metadata = metadataOf(above, delimiter === '|' ? '\\|' : delimiter, reading)

  const declared = Object.entries(metadata.curie_map ?? {}).filter(
    (pair): pair is [string, string] => typeof pair[1] === 'string',
  )
  for (const [prefix, namespace] of declared) reading.sink.prefix(prefix, namespace)
  const prefixes = new Map([...Object.entries(BUILT_IN), ...declared])

  async function* table(): AsyncGenerator<string> {
    let skip = found?.index ?? 0
    for await (const piece of text) {
      if (piece.length > skip) yield piece.slice(skip)
      skip = Math.max(0, skip - piece.length)
    }
  }
  const parser = parseTable({
    delimiter,
    record_delimiter: ['\r\n', '\n', '\r'],
    relax_quotes: true,
    relax_column_count: true,
    info: true,
  })
  const records = pipeline(Readable.from(table()), parser, () => undefined) as AsyncIterable<{
    record: string[]
    info: { lines: number }
  }>
  let columns: string[] | undefined
  try {
    for await (const { record, info } of records) {
      const cells = record.map((cell) => cell.trim())
      const names = (columns ??= cells.map((name) => name.toLowerCase()))
      if (
        cells.every((cell) => cell === '') ||
        cells[0].startsWith('#') ||
        cells.some((cell) => /^subject_id$/i.test(cell))
      )
        continue
      // The header may give a column's value for all rows at once.
      const row: Row = (column) =>
        cells[names.indexOf(column)] ||
        (column.endsWith('_type') && typeof metadata[column] === 'string' ? metadata[column] : '')
      const line = above.length + info.lines
      const swallowed = record
        .flatMap((cell) => cell.split(/\r\n?|\n/).slice(1))
        .filter((rest) => /^[\w.-]+:\S+$/.test(rest.split(delimiter).at(names.indexOf('predicate_id')) ?? '')).length
      if (swallowed > 0)
        reading.fault(line, `a quote that is not closed has made one cell of ${swallowed + 1} rows, up to here`)
      else if (cells.slice(names.length).some((cell) => cell !== ''))
        reading.fault(line, `the row has more cells than the ${names.length} columns`)
      else readRow(row, prefixes, line, reading)
    }
  } catch (error) {
    throw error instanceof CsvError
      ? reading.error(above.length + Number(error.lines), error.message.replace(/ at line \d+/, ''))
      : error
  }
}
