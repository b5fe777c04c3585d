/** Reads a file into memory as numbered terms, so that a fault in it is found before the store is touched. */
import { createHash, randomBytes } from 'node:crypto'
import {
  DEFAULT_GRAPH,
  IdList,
  InputError,
  isAbsoluteIri,
  isKey,
  Pace,
  printable,
  relabel,
  type PrefixTable,
  type TermKey,
} from '../../common/src/index.js'
import { BadStatement, readDocument } from '../../formats/src/index.js'
import { blankPrefix } from '../../somerdfs/src/index.js'
import { UNNAMED, type Source } from './sources.js'

export interface ReadOptions {
  format?: string
  /** An IRI, or `default`: the one graph for everything in the file. */
  graph?: string
  signal?: AbortSignal
}

/** A file that has been read and found sound. Nothing is locked while that is done. */
export interface Staged {
  name: string
  path: string
  graph: string
  digest: string
  prefixes: PrefixTable
  terms: TermKey[]
  /** Rows of (graph, subject, predicate, object), as indexes into `terms`. */
  quads: Uint32Array
}

/** Gives blank nodes labels that no other peer, file or update has. */
export function freshBlanks(peerId: string): (key: TermKey) => TermKey {
  const scope = `${blankPrefix(peerId).slice(2)}${randomBytes(6).toString('hex')}_`
  return (key) => relabel(key, (label) => scope + label)
}

export async function stage(
  source: Source,
  peerId: string,
  { format, graph = '', signal }: ReadOptions,
): Promise<Staged> {
  if (graph !== '' && graph !== 'default' && !isAbsoluteIri(graph)) {
    throw new InputError(`the graph "${printable(graph)}" must be an absolute IRI, or "default"`)
  }
  const { name, baseIRI } = source
  const hash = createHash('sha256')
  const pace = new Pace(signal)
  async function* bytes(): AsyncGenerator<Uint8Array> {
    for await (const chunk of source.bytes) {
      await pace.breathe()
      hash.update(chunk)
      yield chunk
    }
  }

  const indexes = new Map<TermKey, number>([[DEFAULT_GRAPH, 0]])
  const indexOf = (key: TermKey): number => {
    let index = indexes.get(key)
    if (index === undefined) {
      if (!isKey(key) || !key.isWellFormed())
        throw new BadStatement(`${printable(key.slice(0, 200))} is not a valid RDF term`)
      // A parser's strings are slices of its input, and would keep all of that in memory.
      indexes.set(Buffer.from(key).toString(), (index = indexes.size))
    }
    return index
  }
  const target = graph === '' ? undefined : graph === 'default' ? DEFAULT_GRAPH : graph
  const quads = new IdList()
  const prefixes = new Map<string, string>()
  await readDocument(
    { name, baseIRI, format, bytes: bytes() },
    {
      quad(subject, predicate, object, stated) {
        const row = [indexOf(target ?? stated), indexOf(subject), indexOf(predicate), indexOf(object)]
        for (const index of row) quads.push(index)
      },
      prefix: (prefix, namespace) => prefixes.set(prefix, namespace),
    },
  )
  const terms = Array.from(indexes.keys(), freshBlanks(peerId))
  const digest = hash.digest('hex')
  const path = source.path ?? UNNAMED + digest.slice(0, 16)
  return { name, path, graph, digest, prefixes: Object.fromEntries(prefixes), terms, quads: quads.view() }
}
