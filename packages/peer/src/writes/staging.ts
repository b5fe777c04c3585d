/** Reads a file into a scratch file, so that a fault in it is found before the store is touched. */
import { createHash, randomBytes, type Hash } from 'node:crypto'
import { getHeapStatistics } from 'node:v8'
import { SR } from '../../../annotations/src/index.js'
import {
  CLAUSES,
  DEFAULT_GRAPH,
  InputError,
  isAbsoluteIri,
  isKey,
  OWL,
  Pace,
  printable,
  REIFIES,
  TYPE,
  VIEW,
  type PrefixTable,
  type TermKey,
} from '../../../common/src/index.js'
import type { Claim } from '../../../federation/src/index.js'
import { BadStatement, readDocument, type Outcome } from '../../../formats/src/index.js'
import { blankPrefix } from '../../../somerdfs/src/index.js'
import type { Scratch, SourcedQuads, Transaction } from '../../../store/src/index.js'
import { UNNAMED, type Source } from '../files/sources.js'
import type { LoadOptions } from '../types/loading.js'
import { isDefining, withPrefixes } from '../views/definitions.js'
import type { Web } from '../web/access.js'
import { shown as shownUrl } from '../web/urls.js'
import { AnnotationChecker } from './annotation-checks.js'
import { quadsOf, SegmentWriter, type Segment } from './segments.js'

/** A file that has been read and found sound. Nothing is locked while that is done. */
export interface Staged extends Outcome {
  name: string
  path: string
  graph: string
  digest: string
  prefixes: PrefixTable
  /** The ontologies that it says it is, and those that it imports. */
  declares: string[]
  imports: string[]
  segments: Segment[]
  /** How many statements it has, and whether all of them are in the default graph. */
  triples: number
  isShared: boolean
}

/** Starts the labels of blank nodes that no other peer, file or update has. */
export const blankScope = (peerId: string): string =>
  `${blankPrefix(peerId).slice(2)}${randomBytes(6).toString('hex')}_`

/** The quads of staged files, in a transaction's ids, each with the source that is given for its file. */
export async function* sourced(
  files: readonly (readonly [file: Staged, source: number])[],
  { terms, pace }: Transaction,
): AsyncGenerator<SourcedQuads> {
  for (const [{ segments }, source] of files)
    for await (const quads of quadsOf(segments, terms, pace)) yield { quads, source }
}

/** Some readers must hold a part of their file whole, such as a JSON object, and running out would end the process. */
function checkHeap(name: string): void {
  const { used_heap_size: used, heap_size_limit: limit } = getHeapStatistics()
  if (used < limit * 0.6) return
  throw new InputError(
    `reading ${name} needs more memory than a heap of ${Math.round(limit / 2 ** 20)} MB has left: ` +
      "convert it to N-Triples or Turtle, or raise Node's --max-old-space-size",
  )
}

function checkKey(key: TermKey): void {
  if (!isKey(key) || !key.isWellFormed())
    throw new BadStatement(
      `${key.startsWith('"') ? key.slice(0, 200) : `<${key.slice(0, 200)}>`} is not a valid RDF term`,
    )
}

const PREFIX_NAME = /^(?:\p{L}(?:[\p{L}\p{Nd}_.-]*[\p{L}\p{Nd}_-])?)?$/u
const [IMPORTS, ONTOLOGY] = [`${OWL}imports`, `${OWL}Ontology`]

/** With the properties of annotations, the terms that `quad` below treats specially. */
const WATCHED = new Set([IMPORTS, ONTOLOGY, REIFIES, CLAUSES, ...Object.values(VIEW)])

/** Where a file is staged, and the seed of the store that it is for. */
export interface Workspace {
  scratch: Scratch
  seed: number
}

/** The file can be loaded for as long as the scratch file is open. */
export async function stage(
  source: Source,
  peer: Claim,
  web: Web,
  options: LoadOptions,
  { scratch, seed }: Workspace,
): Promise<Staged> {
  const { graph = '', encoding, lenient, asIdentity, signal } = options
  if (graph !== '' && graph !== 'default' && !isAbsoluteIri(graph)) {
    throw new InputError(`the graph "${printable(graph)}" must be an absolute IRI, or "default"`)
  }
  const hash = createHash('sha256')
  const pace = new Pace(signal)
  /** SSSOM metadata is read partway through its table, so it has a digest of its own. */
  let metadataHash: Hash | undefined
  async function* hashed(bytes: Source['bytes'], open: () => Hash): AsyncGenerator<Uint8Array> {
    const into = open()
    for await (const chunk of bytes) {
      into.update(chunk)
      yield chunk
    }
  }
  const metadata = source.metadata && {
    name: source.metadata.name,
    bytes: hashed(source.metadata.bytes, () => (metadataHash = createHash('sha256'))),
  }
  const loadContext = async (url: string): Promise<string> => {
    const standIn = source.contexts?.get(url) ?? (web.allows(url) ? await web.context(url, signal) : undefined)
    if (standIn !== undefined) return standIn
    throw new InputError(
      `the context ${shownUrl(url)} was not fetched: give a copy with --context URL=FILE, or allow it with --allow-url PREFIX`,
    )
  }

  const target = graph === '' ? undefined : graph === 'default' ? DEFAULT_GRAPH : graph
  const [writer, annotationChecker] = [
    new SegmentWriter(scratch, seed, blankScope(peer.id), checkKey),
    new AnnotationChecker(),
  ]
  const prefixes = new Map<string, string>()
  const [declares, imports] = [new Set<string>(), new Set<string>()]
  const { name, baseIRI, format = options.format } = source
  const outcome = await readDocument(
    {
      name,
      baseIRI,
      format,
      encoding,
      lenient,
      asIdentity,
      loadContext,
      metadata,
      bytes: hashed(source.bytes, () => hash),
      namespaces: peer.namespaces,
    },
    {
      quad(subject, predicate, given, stated) {
        const defines = !source.isFetched && isDefining(predicate, given)
        const object =
          defines && predicate === VIEW.construct ? withPrefixes(given, Object.fromEntries(prefixes)) : given
        if (stated === CLAUSES && target !== undefined && target !== DEFAULT_GRAPH && target !== CLAUSES) {
          throw new InputError(`${name}: clauses are always shared, and cannot go in a private graph`)
        }
        // Skipping only a faulty annotation would make its statement unconditional. So a lenient load does not check
        // here, and the store refuses the write.
        if (!lenient) annotationChecker.quad(subject, predicate, object)
        const into = defines ? VIEW.graph : stated === CLAUSES || stated === VIEW.graph ? stated : (target ?? stated)
        if (into === VIEW.graph && source.isFetched)
          throw new InputError(`${name}: only the peer's operator may define a view`)
        writer.addKeys(subject, predicate, object, into)
        if (predicate === IMPORTS && isAbsoluteIri(object)) imports.add(object)
        if (object === ONTOLOGY && predicate === TYPE) declares.add(subject)
      },
      bulk: {
        index: () => writer.index,
        indexOf: (key) => writer.indexOf(key),
        watches: (key) => key.startsWith(SR) || WATCHED.has(key),
        quad: (subject, predicate, object, stated) =>
          writer.add(subject, predicate, object, target === undefined ? stated : writer.indexOf(target)),
      },
      async pause() {
        await pace.breathe()
        checkHeap(name)
      },
      prefix(prefix, namespace) {
        if (PREFIX_NAME.test(prefix) && isAbsoluteIri(namespace)) prefixes.set(prefix, namespace)
      },
    },
  )
  // `asIdentity` changes the triples that a file gives, so it changes the digest, as an edit would.
  const digest = hash
    .update(asIdentity ? 'as identity' : '')
    .update(metadataHash?.digest() ?? '')
    .digest('hex')
  return {
    ...outcome,
    ...{ name, path: source.path ?? UNNAMED + digest.slice(0, 16), graph, digest },
    ...{ prefixes: Object.fromEntries(prefixes), declares: [...declares], imports: [...imports] },
    ...{ segments: writer.finish(), triples: writer.count, isShared: writer.isShared },
  }
}
