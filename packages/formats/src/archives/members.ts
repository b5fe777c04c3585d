/** Which members of an archive are to be loaded. */
import { extensionOf, isEvidentlyRdf } from '../detect.js'
import type { Bytes } from '../input/bytes.js'

export interface Member {
  path: string
  /** False for a link or a device. */
  isFile: boolean
  bytes: Bytes
}

const RDF_EXTENSIONS = 'ttl turtle n3 trig nt ntriples nq nquads rdf rdfs owl jsonld edoal clauses cnf'.split(' ')
const PROSE_EXTENSIONS = 'md markdown rst adoc html htm tex rq ru sparql yml yaml'.split(' ')

/** A member whose name promises RDF is never skipped for its content: if it cannot be read, the load fails. */
export const isNamedAsRdf = (path: string): boolean =>
  RDF_EXTENSIONS.includes(extensionOf(path) ?? '') || /\.sssom\.[tc]sv(?:\.\w+)?$/i.test(path)

/** What macOS and version control leave in an archive, under names that may look like data. */
export const isClutter = (path: string): boolean =>
  /(?:^|\/)(?:(?:__MACOSX|\.git|\.svn|\.hg)\/|\._[^/]*$|\.DS_Store$)/.test(path)

/** Documentation often quotes RDF, so there the name decides. */
export function holdsRdf(path: string, head: string): boolean {
  if (isNamedAsRdf(path)) return true
  const isProse =
    PROSE_EXTENSIONS.includes(extensionOf(path) ?? '') || /(?:^|\/)(?:readme|licen[cs]e)(?:\.txt)?$/i.test(path)
  return !isProse && isEvidentlyRdf(head)
}
