import { GRAPH_FORMATS, InputError, oneOf, printable } from '../../common/src/index.js'
import { holdsRdf, isClutter, isNamedAsRdf, type Member } from './archives/members.js'
import { isTar, tarMembers } from './archives/tar.js'
import { detect, FORMATS, HEAD_CHARACTERS, type Format } from './detect.js'
import { NotRdf, refuseBinary } from './input/binary.js'
import { keptOpen, peek, peekBytes, Rewindable, type Bytes, type NamedBytes } from './input/bytes.js'
import { compressionOf, decompress, Expansion } from './input/compression.js'
import { decode, isReadAsUtf8, previewOf } from './input/text.js'
import { readClauses, readDimacs } from './mappings/clauses.js'
import { withMetadata } from './mappings/sssom-metadata.js'
import { shallow } from './rdf/json-nesting.js'
import type { ContextLoader } from './rdf/jsonld.js'
import { abridged, Reading, type Outcome, type ReadingOptions, type Sink, type Totals } from './reading/reading.js'

export interface Document extends ReadingOptions {
  bytes: Bytes
  /** By default, found from the content. For an archive, that of all its members. */
  format?: string
  /** For a file that marks and declares none. UTF-8 by default. */
  encoding?: string
  loadContext?: ContextLoader
  /** The YAML beside it, which is read only if it is an SSSOM table. */
  metadata?: NamedBytes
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

/** Layers of compression and archives. A .tar.gz of .zip files of .gz files has four. */
const MAX_LAYERS = 6
const SKIPPED_KEPT = 20

/** Reads one file, through any layers of compression and archives, down to the documents in it. */
class FileReader {
  readonly totals: Totals = {
    outcome: { skipped: 0, faults: [], leftOut: {}, illTyped: 0, ofMappings: true },
    blanks: 0,
  }
  readonly expansion = new Expansion()

  constructor(
    readonly file: Document,
    readonly format: Format | undefined,
    readonly sink: Sink,
  ) {}

  async read(document: Document, layers: number): Promise<void> {
    const { name } = document
    if (layers > MAX_LAYERS) throw new InputError(`${name}: it is packed over ${MAX_LAYERS} times. Unpack it first`)
    const [head, bytes] = await peekBytes(this.#paced(document.bytes), 512)
    const compression = compressionOf(head)
    if (compression !== undefined)
      return this.read({ ...document, bytes: decompress(compression, name, bytes, this.expansion) }, layers + 1)
    // The second is an archive with no members.
    if (/^504b(?:0304|0506)/.test(head.toString('hex', 0, 4)))
      return this.#readArchive(
        document,
        (await import('./archives/zip.js')).zipMembers(name, bytes, this.expansion),
        layers,
      )
    if (isTar(head)) return this.#readArchive(document, tarMembers(name, bytes), layers)
    refuseBinary(name, head)

    const { members } = this.totals.outcome
    if (members === undefined) return this.#readText({ ...document, bytes })
    const [start, all] = await peekBytes(bytes, HEAD_CHARACTERS)
    if (holdsRdf(name, previewOf(start))) {
      members.read++
      await this.#readText({ ...document, bytes: all })
    } else this.#skip(name)
  }

  async *#paced<T>(chunks: AsyncIterable<T>): AsyncGenerator<T> {
    for await (const chunk of chunks) {
      await this.sink.pause?.()
      yield chunk
    }
  }

  /** Each member has its own format and blank nodes. Its base is its path under the archive's. */
  async #readArchive(archive: Document, members: AsyncIterable<Member>, layers: number): Promise<void> {
    this.totals.outcome.members ??= { read: 0, skipped: 0, firstSkipped: [] }
    for await (const member of withMetadata(this.#documentsOf(archive, members))) {
      try {
        await this.read(member, layers + 1)
      } catch (error) {
        if (!(error instanceof NotRdf) || isNamedAsRdf(member.name)) throw error
        this.#skip(`${member.name} (${error.what})`)
      }
    }
  }

  async *#documentsOf(archive: Document, members: AsyncIterable<Member>): AsyncGenerator<Document> {
    for await (const { path: given, isFile, bytes } of members) {
      await this.sink.pause?.()
      const path = given.replace(/^(?:\.?\/)+/, '')
      const name = `${archive.name}/${printable(abridged(path))}`
      const baseIRI = `${archive.baseIRI.replace(/[?#].*|\/$/s, '')}/${encodeURI(path).replace(/[?#]/g, encodeURIComponent)}`
      if (!isFile) this.#skip(`${name} (not a plain file)`)
      else if (isClutter(path)) this.#skip(name)
      else yield { ...archive, name, baseIRI, bytes, metadata: undefined }
    }
  }

  #skip(name: string): void {
    const { members } = this.totals.outcome
    if (members !== undefined && members.skipped++ < SKIPPED_KEPT)
      members.firstSkipped.push(name.slice(this.file.name.length + 1))
  }

  async #readText(document: Document): Promise<void> {
    const { name, bytes, encoding, loadContext = noContexts, metadata } = document
    const source = new Rewindable(bytes)
    const [head, pieces] = await peek(decode(name, source, encoding), HEAD_CHARACTERS)
    const { start, all } = source.rewind()
    const text = this.#paced(pieces)
    const format = this.format ?? detect(name, head.join('').slice(0, HEAD_CHARACTERS))
    const reading = new Reading(document, this.sink, this.totals)
    reading.outcome.ofMappings &&= format === 'alignment' || format === 'sssom'

    // Each reader is loaded when it is first needed, since together they take longer than a command does.
    if (format === 'rdfxml') await (await import('./rdf/rdfxml.js')).readRdfXml(text, reading)
    else if (format === 'jsonld')
      await (await import('./rdf/jsonld.js')).readJsonLd(shallow(text, reading), reading, loadContext)
    else if (format === 'alignment') await (await import('./mappings/alignment.js')).readAlignment(text, reading)
    else if (format === 'sssom') await (await import('./mappings/sssom.js')).readSssom(text, reading, metadata)
    else if (format === 'clauses') await readClauses(text, reading)
    else if (format === 'dimacs') await readDimacs(text, reading, document.namespaces?.at(0))
    else {
      const bulk = isReadAsUtf8(start, encoding) ? this.sink.bulk : undefined
      const left = bulk && (await (await import('./rdf/lines.js')).readLines(all, reading, bulk, format === 'nquads'))
      if (bulk && !left) return
      const rest = left
        ? { text: this.#paced(decode(name, left.bytes, 'utf-8', left.line)), line: left.line }
        : { text, line: 1 }
      await (await import('./rdf/turtle.js')).readTurtle(format, rest, reading)
    }
  }
}

/** Streams a file's quads into `sink`. A fault in it is an InputError that gives the line, and any archive's member. */
export async function readDocument(document: Document, sink: Sink): Promise<Outcome> {
  const reader = new FileReader(
    document,
    document.format === undefined ? undefined : formatNamed(document.format),
    sink,
  )
  const source = reader.expansion.counting(document.bytes)
  try {
    await reader.read({ ...document, bytes: keptOpen(source) }, 0)
  } finally {
    // Not awaited: a source closes only once its pending read is over, and that may be a wait on a slow sender.
    source.return(undefined).catch(() => undefined)
  }
  const { outcome } = reader.totals
  if (outcome.members?.read === 0) {
    const some = outcome.members.firstSkipped.slice(0, 5).join(', ')
    throw new InputError(`${document.name}: this archive holds no RDF file${some && `. It has ${some}`}`)
  }
  return outcome
}
