import { Readable } from 'node:stream'
import { readDocument } from '../src/index.js'

/** Reads text, bytes or a stream as a file of that name. Each quad is a line of keys. */
export async function read(name, content, options = {}) {
  const bytes = content instanceof Readable ? content : Readable.from([Buffer.from(content)])
  const [quads, prefixes] = [[], {}]
  const outcome = await readDocument(
    { name, bytes, baseIRI: 'http://base.example/dir/file', ...options },
    { quad: (...keys) => quads.push(keys.join(' ').trim()), prefix: (prefix, iri) => (prefixes[prefix] = iri) },
  )
  return { quads, prefixes, ...outcome }
}
