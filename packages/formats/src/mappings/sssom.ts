/**
 * SSSOM: a table of mappings, with YAML metadata in comments above it or in a file beside it. It may be as its tools
 * write it, or as a spreadsheet saves it. A row that could be read in two ways is a fault, and is never guessed at.
 */
import { setImmediate as nextTurn } from 'node:timers/promises'
import { CsvError, parse as parseTable } from 'csv-parse'
import { distance } from 'fastest-levenshtein'
import { isMap, isScalar, parseDocument, type YAMLMap } from 'yaml'
import { InputError, MAX_TERM_CHARACTERS, OWL, printable, RDFS, STANDARD_PREFIXES } from '../../../common/src/index.js'
import { peek, type NamedBytes } from '../input/bytes.js'
import { countLines, readText } from '../input/text.js'
import { abridged, tooLong, type Reading } from '../reading/reading.js'
import { state, type Relation, type Sort } from './correspondence.js'
import { columnNamed, delimiterOf, IDS, isHeader, READ_COLUMNS } from './sssom-columns.js'

/** Metadata is parsed in one go. A curie_map of all the prefixes that are registered anywhere takes a fifth of this. */
const MAX_METADATA_CHARACTERS = 2 ** 19
const MAX_CELLS = 2 ** 14
const TOO_WIDE = `the row has more than the limit of ${MAX_CELLS.toLocaleString('en')} cells`
/** Of longer metadata, only the entries that are read are parsed. */
const PARSED_WHOLE = 2 ** 15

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

interface Metadata {
  prefixes: Map<string, string>
  /** The values that it gives for all rows at once, by column. */
  defaults: Map<string, string>
}

/** The YAML of the header's lines. A spreadsheet may have quoted a line, cut it into cells at each comma, and padded it. */
function yamlOf(lines: string[], delimiter: string): string[] {
  return lines.map((line) => {
    const cells = line.trimEnd().split(delimiter)
    const text = cells.slice(0, cells.findLastIndex((cell) => cell !== '' && cell !== '""') + 1).join(delimiter)
    const unquoted = (text.startsWith('"') ? text.replace(/"("?)/g, '$1') : text).trimStart()
    return unquoted.startsWith('#') ? unquoted.slice(1) : ''
  })
}

function metadataOf(lines: string[], name: string): Metadata {
  const parse = (yaml: string[]): ReturnType<typeof parseDocument> =>
    parseDocument(yaml.join('\n'), { schema: 'failsafe', uniqueKeys: false, prettyErrors: false })
  const fault = (line: number, cause: string): InputError =>
    new InputError(`${name}, line ${line}: ${printable(cause)}`)
  let yaml = lines
  let document = lines.join('').length > PARSED_WHOLE ? undefined : parse(yaml)
  if (document === undefined || document.errors.length > 0) {
    // A description that is not valid YAML need not stop the load, so only the entries that are read are kept.
    const indentOf = (line: string): number => line.search(/\S|$/)
    let indent = Infinity
    yaml = lines.map((line) => {
      const key = /^\s*(\w+)\s*:/.exec(line)?.[1] ?? ''
      if (line.trim() === '' || indentOf(line) > indent) return line
      indent = key === 'curie_map' || READ_COLUMNS.includes(key) ? indentOf(line) : Infinity
      return indent === Infinity ? '' : line
    })
    document = parse(yaml.slice(0, yaml.findLastIndex((line) => line !== '') + 1))
  }
  const lineAt = (offset = 0): number => 1 + countLines(yaml.join('\n').slice(0, offset))
  if (document.errors.length > 0) throw fault(lineAt(document.errors[0].pos[0]), 'the curie_map is not valid YAML')

  const metadata: Metadata = { prefixes: new Map(), defaults: new Map() }
  const entriesOf = (map: unknown): YAMLMap['items'] => (isMap(map) ? map.items : [])
  for (const { key, value } of entriesOf(document.contents)) {
    const column = columnNamed(String(key))
    if (READ_COLUMNS.includes(column) && isScalar(value)) metadata.defaults.set(column, String(value))
    for (const { key: prefix, value: namespace } of column === 'curie_map' ? entriesOf(value) : []) {
      if (!isScalar(namespace)) continue
      if (String(namespace) !== (metadata.prefixes.get(String(prefix)) ?? String(namespace)))
        throw fault(lineAt(namespace.range?.[0]), redeclared(String(prefix)))
      metadata.prefixes.set(String(prefix), String(namespace))
    }
  }
  return metadata
}

const redeclared = (prefix: string): string => `the prefix "${prefix}" is declared twice, for different namespaces`

/** The column that this unknown one was probably meant to be, where to pass over it would make a row say more. */
function meantFor(name: string, columns: readonly string[]): string | undefined {
  const typed = name.toLowerCase().slice(0, 100)
  const likely = { predicate_modifier: /modifier|negat|^not$/, confidence: /^conf(?:id|$)/ }
  return Object.entries(likely).find(
    ([column, pattern]) => !columns.includes(column) && (pattern.test(typed) || distance(typed, column) <= 2),
  )?.[0]
}

const IDENTIFIER = /^\s*["<]?[\w.-]+:\S+\s*$/
const MAPPING_PREDICATE = /^\s*"?(?:skos:\w+Match|owl:(?:equivalent\w+|sameAs)|rdfs:sub\w+Of)"?\s*$/

/** Takes the records of a table, one at a time. */
class Table {
  #columns: string[] = []
  /** The positions of unknown columns, with what each may have been meant for. */
  #misnamed: [at: number, meant: string][] = []
  #hasShortRows = false
  #hasRows = false

  constructor(
    readonly delimiter: string,
    readonly metadata: Metadata,
    readonly reading: Reading,
  ) {}

  /** @param raw The record as it was written, from `line` on. */
  take(record: string[], raw: string, line: number): void {
    const { reading } = this
    if (record.length > MAX_CELLS) throw reading.error(line, TOO_WIDE)
    const cells = record.map((cell) => cell.trim())
    const lines = countLines(raw.trimEnd()) === 0 ? [] : raw.trimEnd().split('\n', MAX_CELLS)
    // A spreadsheet's errors, such as #REF! and #N/A, only look like comments.
    const isComment = /^#(?![A-Z/0]+[!?]$|N\/A$)/.test(cells[0])
    const rows = lines.filter((each) => this.#looksLikeRow(each)).length
    const end = line + lines.length - 1
    if (rows > (isComment || isHeader(cells) ? 0 : 1))
      return reading.fault(
        end,
        `a quote that is not closed has made one cell of ${rows} rows, from line ${line} to here`,
      )
    if (cells.every((cell) => cell === '')) return
    if (isComment) return this.#checkComment(cells[0], line)
    // Tables that were put one after another may each have their own columns.
    if (isHeader(cells)) {
      const columns = (this.#columns = cells.map(columnNamed))
      this.#misnamed = columns.flatMap((name, at): [number, string][] => {
        const meant = meantFor(name, columns)
        return meant === undefined ? [] : [[at, meant]]
      })
      return
    }
    const fault = this.#faultIn(cells, raw.endsWith('\n'))
    this.#hasShortRows ||= cells.length < this.#columns.length
    this.#hasRows = true
    if (fault === undefined) this.#readRow(cells, line)
    else reading.fault(line, fault)
  }

  /** Whether one line of the file would be a row if quotes meant nothing. */
  #looksLikeRow(line: string): boolean {
    const cells = line.split(this.delimiter, MAX_CELLS)
    const [subject, predicate, object] = IDS.map((id) => IDENTIFIER.test(cells.at(this.#columns.indexOf(id)) ?? ''))
    return (
      (predicate && (subject || object)) || (cells.length > 2 && cells.some((cell) => MAPPING_PREDICATE.test(cell)))
    )
  }

  #checkComment(comment: string, line: number): void {
    const [, prefix, namespace] = /^#\s+([\w.-]+):\s+["']?(\w+:[^\s"']+)/.exec(comment) ?? ['', '', '']
    if ((this.metadata.prefixes.get(prefix) ?? namespace) !== namespace)
      throw this.reading.error(line, redeclared(prefix))
  }

  #valuesOf(cells: string[], column: string): string[] {
    return cells.filter((cell, at) => cell !== '' && this.#columns[at] === column)
  }

  /** Editors drop empty cells at the end of a line, so a short row is a fault only where something seems out of place. */
  #faultIn(cells: string[], isEnded: boolean): string | undefined {
    const columns = this.#columns
    const isRagged = cells.length !== columns.length
    const counts = `${cells.length} cells for ${columns.length} columns`
    if (cells.slice(columns.length).some((cell) => cell !== ''))
      return `the row has more cells than the ${columns.length} columns`
    if (
      cells.length < columns.length &&
      !isEnded &&
      this.#hasRows &&
      !this.#hasShortRows &&
      cells.length <= this.#lastRead()
    )
      return `the last row has ${counts}: is the file cut short?`
    for (const [at, meant] of this.#misnamed)
      if (cells[at]) return `SSSOM has no column "${columns[at]}". If it is ${meant}, call it that`
    for (const column of READ_COLUMNS) {
      const values = this.#valuesOf(cells, column)
      if (values.some((value) => value !== values[0])) return `${column} is given twice, as "${values.join('" and "')}"`
    }
    const lacksConfidence = columns.includes('confidence') && this.#valuesOf(cells, 'confidence').length === 0
    for (const [at, cell] of cells.entries()) {
      if (READ_COLUMNS.includes(columns[at])) continue
      if (/^not$/i.test(cell) && (isRagged || !/label|string/i.test(columns[at])))
        return `"${cell}" is in the column "${columns[at]}". To negate the row, put it in predicate_modifier`
      if (isRagged && lacksConfidence && /^0?[.,]\d+$/.test(cell) && !/score|version/i.test(columns[at]))
        return `the row has ${counts}, and "${cell}" is under "${columns[at]}", not confidence`
    }
    return undefined
  }

  /** How many cells a row has up to the last one that is read. */
  #lastRead(): number {
    return this.#columns.findLastIndex((column) => READ_COLUMNS.includes(column)) + 1
  }

  /** Undefined if its prefix is not declared. */
  #iriOf(id: string): string | undefined {
    const colon = id.indexOf(':')
    const namespace = colon < 0 ? undefined : this.metadata.prefixes.get(id.slice(0, colon))
    if (namespace !== undefined && !id.startsWith('//', colon + 1)) return namespace + id.slice(colon + 1)
    return /^<?(?:https?:\/\/|urn:)/.test(id) ? id.replace(/^<|>$/g, '') : undefined
  }

  #readRow(cells: string[], line: number): void {
    const { reading } = this
    const row = (column: string): string =>
      this.#valuesOf(cells, column).at(0) ??
      (IDS.includes(column) ? undefined : this.metadata.defaults.get(column)) ??
      ''
    const [ids, modifier, types] = [IDS.map(row), row('predicate_modifier'), ['subject_type', 'object_type'].map(row)]
    if (/^not$/i.test(modifier)) return reading.leaveOut('negated rows')
    if (modifier !== '') return reading.fault(line, `the predicate_modifier "${modifier}" is not "Not"`)
    if (ids.some((id) => /^(?:sssom:|<?https?:\/\/w3id\.org\/sssom\/)NoTermFound>?$/i.test(id)))
      return reading.leaveOut('rows that say that no term was found')
    if (types.some((type) => /literal$/i.test(type))) return reading.leaveOut('rows that map a literal')
    if (types.some((type) => /expression$/i.test(type))) return reading.leaveOut('rows that map a composed expression')

    const iris = ids.map((id) => this.#iriOf(id))
    const [relation, stated] = PREDICATES.get(iris[1] ?? '') ?? []
    const noInclusion = `${abridged(ids[1], 60)} rows, which state no inclusion`
    for (const [at, id] of ids.entries()) {
      if (id === '' || /^[\w.-]+:$/.test(id)) return reading.fault(line, `${IDS[at]} is empty`)
      if (iris[at] !== undefined) continue
      if (at === 1) return reading.leaveOut(noInclusion)
      return reading.fault(
        line,
        `the prefix of "${id}" is not in the header's curie_map, or in a .sssom.yml beside the table`,
      )
    }
    if (relation === undefined) return reading.leaveOut(noInclusion)
    const [sort, other] = types.map(sortOf)
    if (stated === undefined && sort && other && sort !== other)
      return reading.leaveOut('rows that join terms of different sorts')
    const [subject = '', , object = ''] = iris
    state({ subject, relation, object, sort: stated ?? sort ?? other, confidence: row('confidence') }, line, reading)
  }
}

async function* withLineFeeds(text: AsyncIterable<string>): AsyncGenerator<string> {
  for await (const piece of text) yield piece.replace(/\r\n?/g, '\n')
}

/** What is in the table's own header goes before what is `beside` it. */
export async function readSssom(pieces: AsyncIterable<string>, reading: Reading, beside?: NamedBytes): Promise<void> {
  const [parts, text] = await peek(withLineFeeds(pieces), MAX_METADATA_CHARACTERS)
  const lines = parts.join('').split('\n')
  const start = lines.findIndex((line) => delimiterOf(line) !== undefined)
  const delimiter = start < 0 ? undefined : delimiterOf(lines[start])
  if (delimiter === undefined) {
    const limit =
      parts.join('').length < MAX_METADATA_CHARACTERS
        ? ''
        : `, within the limit of ${MAX_METADATA_CHARACTERS.toLocaleString('en')} characters`
    throw reading.error(1, `no line names the columns subject_id, predicate_id and object_id${limit}`)
  }
  const above = lines.slice(0, start)
  const sources = [metadataOf(yamlOf(above, delimiter), reading.name)]
  if (beside !== undefined) {
    const yaml = await readText(beside.name, beside.bytes, MAX_METADATA_CHARACTERS)
    sources.unshift(metadataOf(yaml.split(/\r\n?|\n/), beside.name))
  }
  const declared = sources.flatMap(({ prefixes }) => [...prefixes])
  for (const [prefix, namespace] of declared) reading.sink.prefix(prefix, namespace)
  const prefixes = new Map([...Object.entries(BUILT_IN), ...declared])
  const table = new Table(
    delimiter,
    { prefixes, defaults: new Map(sources.flatMap(({ defaults }) => [...defaults])) },
    reading,
  )

  /** Where the next record starts, and how much the parser has been given since. */
  let [line, unread] = [start + 1, 0]
  const parser = parseTable({
    delimiter,
    record_delimiter: '\n',
    relax_quotes: true,
    relax_column_count: true,
    raw: true,
    on_record: (given) => {
      const { record, raw } = given as unknown as { record: string[]; raw: string }
      table.take(record, raw, line)
      ;[line, unread] = [line + countLines(raw), 0]
      return null
    },
  })
  parser.on('error', () => undefined)
  const step = (act: (done: (error?: Error | null) => void) => void): Promise<void> =>
    new Promise((resolve, reject) => act((error) => (error ? reject(error) : resolve())))
  let skip = above.reduce((total, { length }) => total + length + 1, 0)
  try {
    for await (const piece of text) {
      if ((unread += piece.length) > MAX_TERM_CHARACTERS)
        throw reading.error(line, `${tooLong('the row')}. Is a quote not closed?`)
      if (piece.length > skip) await step((done) => parser.write(piece.slice(skip), done))
      // The cells of the row so far, which the parser would gather without end.
      if ((parser as unknown as { state: { record: string[] } }).state.record.length > MAX_CELLS)
        throw reading.error(line, TOO_WIDE)
      skip = Math.max(0, skip - piece.length)
      // The pieces that were read ahead for the metadata come without a wait.
      await nextTurn()
    }
    await step((done) => parser.end(done))
  } catch (error) {
    if (!(error instanceof CsvError)) throw error
    throw reading.error(
      line,
      error.code === 'CSV_QUOTE_NOT_CLOSED' ? 'a quote in this row is never closed' : error.message,
    )
  }
}
