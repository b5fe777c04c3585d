/** The RDF syntaxes in which a graph is written. */
import {
  Abbreviator,
  entry,
  InputError,
  Kind,
  kindOfKey,
  literalParts,
  RDF,
  tripleParts,
  TYPE,
  writeQuad,
  XSD_STRING,
  type GraphFormat,
  type PrefixTable,
  type TermKey,
} from '../../../common/src/index.js'
import type { Row } from '../operators/rows.js'
import { bare, escapeJson, escapeTurtle, escapeXml, type Writer } from './writer.js'

/** The triples of a batch, gathered by subject. */
function bySubject(rows: readonly Row[]): [subject: TermKey, triples: Row[]][] {
  const subjects = new Map<TermKey, Row[]>()
  for (const row of rows) entry(subjects, row[0], () => []).push(row)
  return [...subjects]
}

const lines = (): Writer => ({
  head: '',
  rows: (rows) => rows.map(([subject, predicate, object]) => writeQuad([subject, predicate, object, ''])).join(''),
  tail: () => '',
  escape: escapeTurtle,
})

/** A prefix is declared just before the batch that first uses it. */
function turtle(prefixes: PrefixTable): Writer {
  const abbreviator = new Abbreviator(prefixes)
  const said = ([, predicate, object]: Row): string =>
    `${predicate === TYPE ? 'a' : abbreviator.iri(predicate)} ${bare(object) ?? abbreviator.term(object)}`
  return {
    head: '',
    rows(rows) {
      const declared = abbreviator.used.size
      const body = bySubject(rows).map(
        ([subject, triples]) => `${abbreviator.term(subject)} ${triples.map(said).join(' ;\n  ')} .\n`,
      )
      const fresh = [...abbreviator.used]
        .slice(declared)
        .map(([prefix, namespace]) => `@prefix ${prefix}: <${namespace}> .\n`)
      return (fresh.length > 0 ? `${fresh.join('')}\n` : '') + body.join('')
    },
    tail: () => '',
    escape: escapeTurtle,
  }
}

function jsonLdValue(key: TermKey): object {
  if (kindOfKey(key) === Kind.triple)
    throw new InputError('JSON-LD cannot hold a triple term: ask for Turtle or N-Triples')
  if (kindOfKey(key) !== Kind.literal) return { '@id': key }
  const { value, datatype, language, direction } = literalParts(key)
  if (language !== '') return { '@value': value, '@language': language, '@direction': direction || undefined }
  return { '@value': value, '@type': datatype === XSD_STRING ? undefined : datatype }
}

/** In expanded form, which needs no context. */
function jsonLd(): Writer {
  const node = ([subject, triples]: [TermKey, Row[]]): string => {
    const properties = new Map<string, unknown[]>()
    for (const [, predicate, object] of triples) {
      const isType = predicate === TYPE && kindOfKey(object) <= Kind.blank
      entry(properties, isType ? '@type' : predicate, () => []).push(isType ? object : jsonLdValue(object))
    }
    return `\n${JSON.stringify({ '@id': subject, ...Object.fromEntries(properties) })}`
  }
  return {
    head: '[',
    rows: (rows, isFirst) => (isFirst ? '' : ',') + bySubject(rows).map(node).join(),
    tail: () => '\n]\n',
    escape: escapeJson,
  }
}

const reference = (attribute: string, key: TermKey): string =>
  kindOfKey(key) === Kind.blank ? `rdf:nodeID="${key.slice(2)}"` : `rdf:${attribute}="${escapeXml(key)}"`

const XML_SYNTAX = 'RDF Description ID about parseType resource nodeID datatype li bagID aboutEach aboutEachPrefix'
  .split(' ')
  .map((name) => RDF + name)

/** Looking for a name takes time quadratic in the length that is searched. */
const LONGEST_NAME = 256

function xmlProperty([, predicate, object]: Row): string {
  const name = /[\p{L}_][\p{L}\p{Nd}_.-]*$/u.exec(predicate.slice(-LONGEST_NAME).replace(/%../g, '///'))?.[0]
  if (name === undefined || XML_SYNTAX.includes(predicate))
    throw new InputError(`RDF/XML cannot write the property <${predicate}>: ask for Turtle or N-Triples`)
  const start = `<p:${name} xmlns:p="${escapeXml(predicate.slice(0, -name.length))}"`
  if (kindOfKey(object) <= Kind.blank) return `${start} ${reference('resource', object)}/>`
  if (kindOfKey(object) === Kind.triple) {
    const triple = tripleParts(object)
    return `${start} rdf:version="1.2" rdf:parseType="Triple">${xmlNode([triple[0], [triple]])}</p:${name}>`
  }
  const { value, datatype, language, direction } = literalParts(object)
  const way =
    direction && ` rdf:version="1.2" xmlns:its="http://www.w3.org/2005/11/its" its:version="2.0" its:dir="${direction}"`
  const type = datatype === XSD_STRING ? '' : ` rdf:datatype="${escapeXml(datatype)}"`
  return `${start}${language ? ` xml:lang="${language}"${way}` : type}>${escapeXml(value)}</p:${name}>`
}

const xmlNode = ([subject, triples]: [TermKey, Row[]]): string =>
  `<rdf:Description ${reference('about', subject)}>\n${triples.map((row) => `  ${xmlProperty(row)}\n`).join('')}</rdf:Description>\n`

const rdfXml = (): Writer => ({
  head: `<?xml version="1.0" encoding="UTF-8"?>\n<rdf:RDF xmlns:rdf="${RDF}">\n`,
  rows: (rows) => bySubject(rows).map(xmlNode).join(''),
  tail: () => '</rdf:RDF>\n',
  escape: escapeXml,
})

export const GRAPH_WRITERS: Record<GraphFormat, (prefixes: PrefixTable) => Writer> = {
  turtle,
  ntriples: lines,
  nquads: lines,
  jsonld: jsonLd,
  rdfxml: rdfXml,
}
