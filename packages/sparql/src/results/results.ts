/** The SPARQL 1.1 result formats, and a table for terminals. */
import stringWidth from 'string-width'
import {
  Abbreviator,
  counted,
  Kind,
  kindOfKey,
  literalParts,
  printable,
  tripleParts,
  writeTerm,
  XSD_STRING,
  type PrefixTable,
  type ResultFormat,
  type TermKey,
} from '../../../common/src/index.js'
import { charactersIn, type Row } from '../operators/rows.js'
import { bare, escapeJson, escapeTurtle, escapeXml, type Writer } from './writer.js'

interface ResultWriter extends Writer {
  boolean(truth: boolean): string
}

function jsonTerm(key: TermKey): string {
  switch (kindOfKey(key)) {
    case Kind.iri:
      return `{"type":"uri","value":${JSON.stringify(key)}}`
    case Kind.blank:
      return `{"type":"bnode","value":${JSON.stringify(key.slice(2))}}`
    case Kind.literal: {
      const { value, datatype, language, direction } = literalParts(key)
      const type = datatype === XSD_STRING ? '' : `,"datatype":${JSON.stringify(datatype)}`
      const tag = language && `,"xml:lang":"${language}"${direction && `,"its:dir":"${direction}"`}`
      return `{"type":"literal","value":${JSON.stringify(value)}${tag || type}}`
    }
    case Kind.triple: {
      const [subject, predicate, object] = tripleParts(key).map(jsonTerm)
      return `{"type":"triple","value":{"subject":${subject},"predicate":${predicate},"object":${object}}}`
    }
  }
}

function json(variables: string[]): ResultWriter {
  const names = variables.map((name) => JSON.stringify(name))
  function binding(row: Row): string {
    let cells = ''
    for (let at = 0; at < row.length; at++)
      if (row[at] !== '') cells += `${cells && ','}${names[at]}:${jsonTerm(row[at])}`
    return `\n{${cells}}`
  }
  return {
    head: `{"head":{"vars":[${names.join()}]},"results":{"bindings":[`,
    rows: (rows, isFirst) => (isFirst ? '' : ',') + rows.map(binding).join(),
    tail: () => '\n]}}\n',
    escape: escapeJson,
    boolean: (truth) => `{"head":{},"boolean":${String(truth)}}\n`,
  }
}

const doubleQuotes = (text: string): string => text.replaceAll('"', '""')

function delimited(names: string[], separator: string, end: string, cell: (key: TermKey) => string): ResultWriter {
  return {
    head: names.join(separator) + end,
    rows: (rows) => rows.map((row) => row.map((key) => key && cell(key)).join(separator) + end).join(''),
    tail: () => '',
    escape: separator === ',' ? doubleQuotes : escapeTurtle,
    boolean: (truth) => String(truth) + end,
  }
}

function plainText(key: TermKey): string {
  const kind = kindOfKey(key)
  return kind === Kind.literal ? literalParts(key).value : kind === Kind.triple ? writeTerm(key) : key
}

/**
 * A spreadsheet runs a cell that starts with one of these signs as a formula. It may also start a new cell at a
 * semicolon, a tab or a line break.
 */
const FORMULA = /(^|[;\t\r\n])(?=[\s"]{0,64}[=+\-@＝＋－＠])/gu

const escapeSpreadsheet = (text: string): string => doubleQuotes(text.replace(FORMULA, "$1'"))

/** A number is left bare, to be a number there. Anything else is quoted, with an apostrophe before any formula. */
function spreadsheetCell(key: TermKey): string {
  return bare(key) ?? `"${escapeSpreadsheet(plainText(key))}"`
}

/** Excel takes a file for UTF-8 only if it has a byte-order mark, and for another format if it starts with ID. */
function spreadsheet(variables: string[]): ResultWriter {
  const writer = delimited(
    variables.map((name) => `"${name}"`),
    ',',
    '\r\n',
    spreadsheetCell,
  )
  return { ...writer, head: `\ufeff${writer.head}`, escape: escapeSpreadsheet }
}

function csvCell(key: TermKey): string {
  const text = plainText(key)
  return /[",\r\n]/.test(text) ? `"${doubleQuotes(text)}"` : text
}

function xmlTerm(key: TermKey): string {
  switch (kindOfKey(key)) {
    case Kind.iri:
      return `<uri>${escapeXml(key)}</uri>`
    case Kind.blank:
      return `<bnode>${key.slice(2)}</bnode>`
    case Kind.literal: {
      const { value, datatype, language, direction } = literalParts(key)
      const way = direction && ` xmlns:its="http://www.w3.org/2005/11/its" its:version="2.0" its:dir="${direction}"`
      const type = datatype === XSD_STRING ? '' : ` datatype="${escapeXml(datatype)}"`
      return `<literal${language ? ` xml:lang="${language}"${way}` : type}>${escapeXml(value)}</literal>`
    }
    case Kind.triple: {
      const [subject, predicate, object] = tripleParts(key).map(xmlTerm)
      return `<triple><subject>${subject}</subject><predicate>${predicate}</predicate><object>${object}</object></triple>`
    }
  }
}

function xml(variables: string[]): ResultWriter {
  const start = '<?xml version="1.0" encoding="UTF-8"?>\n<sparql xmlns="http://www.w3.org/2005/sparql-results#">\n'
  const binding = (key: TermKey, at: number): string =>
    key && `<binding name="${variables[at]}">${xmlTerm(key)}</binding>`
  return {
    head: `${start}<head>${variables.map((name) => `<variable name="${name}"/>`).join('')}</head>\n<results>\n`,
    rows: (rows) => rows.map((row) => `<result>${row.map(binding).join('')}</result>\n`).join(''),
    tail: () => '</results>\n</sparql>\n',
    escape: escapeXml,
    boolean: (truth) => `${start}<head/>\n<boolean>${String(truth)}</boolean>\n</sparql>\n`,
  }
}

/** A decimal without a point, as AVG often gives. Turtle cannot write it without quotes. */
const WHOLE_DECIMAL = /^"(-?\d+)"\^\^xsd:decimal$/
/** A longer cell runs past its column, and does not widen it for every row. */
const WIDEST_COLUMN = 60
/** Columns are sized from this many rows, so that a long table streams. */
const SIZING_ROWS = 2000
const SIZING_CHARACTERS = 2 ** 20

/** Measuring is slow, and a text of this many characters is wider than any column. */
const widthOf = (text: string): number => (text.length > 4 * WIDEST_COLUMN ? Infinity : stringWidth(text))

function table(variables: string[], prefixes: PrefixTable): ResultWriter {
  const abbreviator = new Abbreviator(prefixes)
  const cell = (key: TermKey): string =>
    key && (bare(key) ?? printable(abbreviator.term(key)).replace(WHOLE_DECIMAL, '$1.0'))
  const held: string[][] = [variables.map((name) => `?${name}`)]
  let widths: number[] | undefined
  let [count, characters] = [0, 0]

  const flush = (): string => {
    if (widths === undefined) {
      widths = variables.map((_, at) =>
        held.reduce((most, row) => Math.max(most, Math.min(WIDEST_COLUMN, widthOf(row[at]))), 0),
      )
      const rule = widths.map((width) => '─'.repeat(width))
      held.splice(1, 0, rule)
    }
    const sizes = widths
    const padded = (text: string, at: number): string => text + ' '.repeat(Math.max(0, sizes[at] - widthOf(text)))
    return held
      .splice(0)
      .map((row) => `${row.map(padded).join('  ').trimEnd()}\n`)
      .join('')
  }
  return {
    head: '',
    rows(rows) {
      for (const row of rows) {
        held.push(row.map(cell))
        characters += charactersIn(row)
      }
      count += rows.length
      return count >= SIZING_ROWS || characters >= SIZING_CHARACTERS ? flush() : ''
    },
    flush,
    tail: () => `${flush()}(${counted(count, 'row')})\n`,
    escape: (text) => printable(escapeTurtle(text)),
    boolean: (truth) => `${String(truth)}\n`,
  }
}

export const RESULT_WRITERS: Record<ResultFormat, (variables: string[], prefixes: PrefixTable) => ResultWriter> = {
  json,
  xml,
  csv: (variables) => delimited(variables, ',', '\r\n', csvCell),
  tsv: (variables) =>
    delimited(
      variables.map((name) => `?${name}`),
      '\t',
      '\n',
      (key) => bare(key) ?? writeTerm(key),
    ),
  table,
  spreadsheet,
}
