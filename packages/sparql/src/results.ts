/** The SPARQL 1.1 result formats, and a table for terminals. Each is written a batch at a time. */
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
} from '../../common/src/index.js'
import type { Answer, Row } from './answer.js'

interface Writer {
  head: string
  rows(rows: Row[], isFirst: boolean): string
  tail(): string
  boolean(truth: boolean): string
}

export async function* writeAnswer(
  answer: Answer,
  format: ResultFormat,
  prefixes: PrefixTable,
): AsyncGenerator<string> {
  const writer = WRITERS[format](answer.variables, prefixes)
  let count = 0
  for await (const rows of answer.batches) {
    if (answer.form === 'select') yield (count === 0 ? writer.head : '') + writer.rows(rows, count === 0)
    count += rows.length
  }
  yield answer.form === 'ask' ? writer.boolean(count > 0) : (count === 0 ? writer.head : '') + writer.tail()
}

function jsonTerm(key: TermKey): string {
  switch (kindOfKey(key)) {
    case Kind.iri:
      return `{"type":"uri","value":${JSON.stringify(key)}}`
    case Kind.blank:
      return `{"type":"bnode","value":${JSON.stringify(key.slice(2))}}`
    case Kind.literal: {
      const { value, datatype, language, direction } = literalParts(key)
      const tag = language !== '' ? { 'xml:lang': language, 'its:dir': direction || undefined } : undefined
      return JSON.stringify({ type: 'literal', value, ...(tag ?? (datatype === XSD_STRING ? {} : { datatype })) })
    }
    case Kind.triple: {
      const [subject, predicate, object] = tripleParts(key).map(jsonTerm)
      return `{"type":"triple","value":{"subject":${subject},"predicate":${predicate},"object":${object}}}`
    }
  }
}

function json(variables: string[]): Writer {
  const names = variables.map((name) => JSON.stringify(name))
  const binding = (row: Row): string =>
    `\n{${row.flatMap((key, at) => (key === '' ? [] : `${names[at]}:${jsonTerm(key)}`)).join()}}`
  return {
    head: `{"head":{"vars":[${names.join()}]},"results":{"bindings":[`,
    rows: (rows, isFirst) => (isFirst ? '' : ',') + rows.map(binding).join(),
    tail: () => '\n]}}\n',
    boolean: (truth) => `{"head":{},"boolean":${String(truth)}}\n`,
  }
}

function delimited(names: string[], separator: string, end: string, cell: (key: TermKey) => string): Writer {
  return {
    head: names.join(separator) + end,
    rows: (rows) => rows.map((row) => row.map((key) => key && cell(key)).join(separator) + end).join(''),
    tail: () => '',
    boolean: (truth) => String(truth) + end,
  }
}

function csvCell(key: TermKey): string {
  const kind = kindOfKey(key)
  const text = kind === Kind.literal ? literalParts(key).value : kind === Kind.triple ? writeTerm(key) : key
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text
}

/** Numbers and booleans that Turtle can write bare. */
const BARE = /^"(?:([+-]?\d+)"\^\^xsd:integer|([+-]?\d*\.\d+)"\^\^xsd:decimal|(true|false)"\^\^xsd:boolean)$/
/** A longer cell runs past its column, and does not widen it for every row. */
const WIDEST_COLUMN = 60
/** Columns are sized from this many rows, so that a long table streams. */
const SIZING_ROWS = 2000

function table(variables: string[], prefixes: PrefixTable): Writer {
  const abbreviator = new Abbreviator(prefixes)
  const cell = (key: TermKey): string => key && printable(abbreviator.term(key)).replace(BARE, '$1$2$3')
  const held: string[][] = [variables.map((name) => `?${name}`)]
  let widths: number[] | undefined
  let count = 0

  const flush = (): string => {
    if (widths === undefined) {
      widths = variables.map((_, at) =>
        held.reduce((most, row) => Math.max(most, Math.min(WIDEST_COLUMN, stringWidth(row[at]))), 0),
      )
      const rule = widths.map((width) => '─'.repeat(width))
      held.splice(1, 0, rule)
    }
    const sizes = widths
    const padded = (text: string, at: number): string => text + ' '.repeat(Math.max(0, sizes[at] - stringWidth(text)))
    return held
      .splice(0)
      .map((row) => `${row.map(padded).join('  ').trimEnd()}\n`)
      .join('')
  }
  return {
    head: '',
    rows(rows) {
      for (const row of rows) held.push(row.map(cell))
      count += rows.length
      return count >= SIZING_ROWS ? flush() : ''
    },
    tail: () => `${flush()}(${counted(count, 'row')})\n`,
    boolean: (truth) => `${String(truth)}\n`,
  }
}

const WRITERS: Record<ResultFormat, (variables: string[], prefixes: PrefixTable) => Writer> = {
  json,
  csv: (variables) => delimited(variables, ',', '\r\n', csvCell),
  tsv: (variables) =>
    delimited(
      variables.map((name) => `?${name}`),
      '\t',
      '\n',
      (key) => writeTerm(key),
    ),
  table,
}
