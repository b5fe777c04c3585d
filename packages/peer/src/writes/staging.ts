/** Reads a file into memory as numbered terms, so that a fault in it is found before the store is touched. */
import { createHash, randomBytes, type Hash } from 'node:crypto'
import { getHeapStatistics } from 'node:v8'
import {
  CLAUSES,
  DEFAULT_GRAPH,
  IdList,
  InputError,
  isAbsoluteIri,
  isKey,
  LimitReached,
  OWL,
  Pace,
  printable,
  relabel,
  TYPE,
  VIEW,
  withAllowance,
  type Allowance,
  type PrefixTable,
  type TermKey,
} from '../../../common/src/index.js'
import type { Claim } from '../../../federation/src/index.js'
import { BadStatement, readDocument, type Outcome } from '../../../formats/src/index.js'
import { blankPrefix } from '../../../somerdfs/src/index.js'
import type { Transaction } from '../../../store/src/index.js'
import { UNNAMED, type Source } from '../files/sources.js'
import type { LoadOptions } from '../types/loading.js'
import { isDefining, withPrefixes } from '../views/definitions.js'
import type { Web } from '../web/access.js'
import { shown as shownUrl } from '../web/urls.js'
import { AnnotationChecker } from './annotation-checks.js'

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
  terms: TermKey[]
  /** Rows of (graph, subject, predicate, object), as indexes into `terms`. */
  quads: Uint32Array
}

/** Starts the labels of blank nodes that no other peer, file or update has. */
export const blankScope = (peerId: string): string =>
  `${blankPrefix(peerId).slice(2)}${randomBytes(6).toString('hex')}_`

/** A staged file's quads, in a transaction's ids. With `consume`, they overwrite the staged array. */
export async function quadsOf(
  { terms, quads }: Staged,
  transaction: Transaction,
  consume = false,
): Promise<Uint32Array> {
  // The dictionary is read a page at a time. Triple terms and blank nodes are seldom shown, so they get pages of their
  // own.
  const ids = new Uint32Array(terms.length)
  for (const isLast of [false, true]) {
    for (let at = 0; at < terms.length; at++) {
      const key = terms[at]
      if ((key[0] === '[' || key[0] === '_') === isLast) ids[at] = transaction.terms.id(key)
      if (at % 1_024 === 1_023) await transaction.pace.breathe()
    }
  }
  const renumbered = consume ? quads : new Uint32Array(quads.length)
  for (let at = 0; at < quads.length; at++) renumbered[at] = ids[quads[at]]
  return renumbered
}

/**
 * Checks the heap itself, since the allowance counts only this file's terms, and not the parser's memory or the earlier
 * files of the load. A commit needs as much memory again, and running out would end the process.
 */
function checkHeap(name: string): void {
  const { used_heap_size: used, heap_size_limit: limit } = getHeapStatistics()
  if (used < limit * 0.6) return
  throw new InputError(
    `${name} needs more memory than the limit of one load in a heap of ${Math.round(limit / 2 ** 20)} MB: ` +
      "split it, or raise Node's --max-old-space-size",
  )
}

/** What a term takes beside its characters: its string's header, and its place in a map and a list. */
const TERM_BYTES = 64

const PREFIX_NAME = /^(?:\p{L}(?:[\p{L}\p{Nd}_.-]*[\p{L}\p{Nd}_-])?)?$/u
const [IMPORTS, ONTOLOGY] = [`${OWL}imports`, `${OWL}Ontology`]

export async function stage(source: Source, peer: Claim, web: Web, options: LoadOptions): Promise<Staged> {
  try {
    return await withAllowance((allowance) => read(source, peer, web, options, allowance))
  } catch (error) {
    if (!(error instanceof LimitReached)) throw error
    throw new InputError(`${source.name} is too large for one load, so split it: ${error.message}`)
  }
}

async function read(
  source: Source,
  peer: Claim,
  web: Web,
  options: LoadOptions,
  allowance: Allowance,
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

  const indexes = new Map<TermKey, number>([[DEFAULT_GRAPH, 0]])
  const indexOf = (key: TermKey): number => {
    let index = indexes.get(key)
    if (index === undefined) {
      if (!isKey(key) || !key.isWellFormed())
        throw new BadStatement(
          `${key.startsWith('"') ? key.slice(0, 200) : `<${key.slice(0, 200)}>`} is not a valid RDF term`,
        )
      allowance.take(TERM_BYTES + key.length)
      // A parser's strings are slices of its input, and would keep all of that in memory.
      indexes.set(Buffer.from(key).toString(), (index = indexes.size))
    }
    return index
  }
  const target = graph === '' ? undefined : graph === 'default' ? DEFAULT_GRAPH : graph
  const [quads, annotationChecker] = [new IdList(), new AnnotationChecker()]
  let last = { subject: DEFAULT_GRAPH, index: 0 }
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
        // Files mostly go subject by subject, and comparing two strings is quicker than hashing one.
        if (subject !== last.subject) last = { subject, index: indexOf(subject) }
        const [g, p, o] = [into === DEFAULT_GRAPH ? 0 : indexOf(into), indexOf(predicate), indexOf(object)]
        quads.push(g)
        quads.push(last.index)
        quads.push(p)
        quads.push(o)
        if (predicate === IMPORTS && isAbsoluteIri(object)) imports.add(object)
        if (object === ONTOLOGY && predicate === TYPE) declares.add(subject)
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
  const scope = blankScope(peer.id)
  // `asIdentity` changes the triples that a file gives, so it changes the digest, as an edit would.
  const digest = hash
    .update(asIdentity ? 'as identity' : '')
    .update(metadataHash?.digest() ?? '')
    .digest('hex')
  return {
    ...outcome,
    ...{ name, path: source.path ?? UNNAMED + digest.slice(0, 16), graph, digest },
    ...{ prefixes: Object.fromEntries(prefixes), declares: [...declares], imports: [...imports] },
    terms: Array.from(indexes.keys(), (key) => relabel(key, (label) => scope + label)),
    quads: quads.view(),
  }
}
