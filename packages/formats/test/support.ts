import { Readable } from 'node:stream'
import { isKey } from '../../common/src/index.js'
import { BadStatement, readDocument } from '../src/index.js'

/** Reads text, bytes or a stream as a file of that name. Each quad is a line of keys. */
export async function read(name, content, options = {}) {
  const bytes = content instanceof Readable ? content : Readable.from([Buffer.from(content)])
  const [quads, prefixes] = [[], {}]
  const outcome = await readDocument(
    { name, bytes, baseIRI: 'http://base.example/dir/file', ...options },
    {
      quad(...keys) {
        const bad = keys.find((key) => key !== '' && !isKey(key))
        if (bad !== undefined) throw new BadStatement(`${bad} is not a valid RDF term`)
        quads.push(keys.join(' ').trim())
      },
      prefix: (prefix, iri) => (prefixes[prefix] = iri),
    },
  )
  return { quads, prefixes, ...outcome }
}

export function inChunks(content, size) {
  const bytes = Buffer.from(content)
  return Readable.from(
    Array.from({ length: Math.ceil(bytes.length / size) }, (_, at) => bytes.subarray(at * size, (at + 1) * size)),
  )
}
