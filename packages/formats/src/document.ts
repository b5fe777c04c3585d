import { GRAPH_FORMATS, InputError, oneOf } from '../../common/src/index.js'
import { readClauses, readDimacs } from './clauses.js'
import { detect, FORMATS, HEAD_CHARACTERS, type Format } from './detect.js'
import type { ContextLoader } from './jsonld.js'
import { shallow } from './nesting.js'
import { Reading, type Outcome, type Sink } from './reading.js'
import { decode, peek, type Bytes } from './text.js'

export interface Document {
  /** What messages call it. */
  name: string
  bytes: Bytes
  baseIRI: string
  /** By default, found from the content. */
  format?: string
  /** For a file that marks and declares none. UTF-8 by default. */
  encoding?: string
  /** Skips bad statements, and does not fail on them. */
  lenient?: boolean
  /** Reads exact matches as owl:sameAs. */
  asIdentity?: boolean
  loadContext?: ContextLoader
  /** Those of the peer. The variables of a DIMACS file go in the first. */
  namespaces?: readonly string[]
}

const ALIASES = new Map(
  Object.entries({
    ttl: 'turtle',
    nt: 'ntriples',
    nq: 'nquads',
    xml: 'rdfxml',
    rdf: 'rdfxml',
    json: 'jsonld',
    tsv: 'sssom',
    cnf: 'dimacs',
  }),
)

const MEDIA_TYPES = new Map<string, string>([
  ...Object.entries(GRAPH_FORMATS).map(([format, type]) => [type, format] as const),
  ['application/trig', 'trig'],
  ['application/x-turtle', 'turtle'],
  ['text/n3', 'turtle'],
])

export const formatOfMediaType = (type: string): string | undefined =>
  MEDIA_TYPES.get(type.split(';')[0].trim().toLowerCase())

function formatNamed(given: string): Format {
  const name = given.toLowerCase().replace(/[/-]/g, '')
  return oneOf('format', formatOfMediaType(given) ?? ALIASES.get(name) ?? name, FORMATS)
}

const noContexts: ContextLoader = (url) => Promise.reject(new InputError(`the context ${url} was not fetched`))

/** Streams a document's quads into `sink`. A fault in it is an InputError that gives the line. */
export async function readDocument(document: Document, sink: Sink): Promise<Outcome> {
  const { name, bytes, baseIRI, encoding, lenient = false, asIdentity = false, loadContext = noContexts } = document
  const named = document.format === undefined ? undefined : formatNamed(document.format)
  const [head, text] = await peek(
    decode(name, bytes, encoding),
    (parts) => parts.reduce((total, { length }) => total + length, 0) >= HEAD_CHARACTERS,
  )
  const format = named ?? detect(name, head.join('').slice(0, HEAD_CHARACTERS))
  const reading = new Reading(name, baseIRI, lenient, sink, asIdentity, document.namespaces)

  // Each reader is loaded when it is first needed, since together they take longer than a command does.
  if (format === 'rdfxml') await (await import('./rdfxml.js')).readRdfXml(text, reading)
  else if (format === 'jsonld')
    await (await import('./jsonld.js')).readJsonLd(shallow(text, reading), reading, loadContext)
  else if (format === 'alignment') await (await import('./alignment.js')).readAlignment(text, reading)
  else if (format === 'sssom') await (await import('./sssom.js')).readSssom(text, reading)
  else if (format === 'clauses') await readClauses(text, reading)
  else if (format === 'dimacs') await readDimacs(text, reading, document.namespaces?.at(0))
  else await (await import('./turtle.js')).readTurtle(format, text, reading)
  return { ...reading.outcome, ofMappings: format === 'alignment' || format === 'sssom' }
}
