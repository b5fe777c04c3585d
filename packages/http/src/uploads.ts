import { on } from 'node:events'
import type { Readable } from 'node:stream'
import busboy from 'busboy'
import { InputError, isAbsoluteIri, messageOf } from '../../common/src/index.js'
import { withMetadata, type Source } from '../../peer/src/index.js'
import { HttpError, type Exchange } from './exchange.js'

const MAX_FIELD_BYTES = 16 * 2 ** 20

/**
 * The files of a multipart/form-data body, each to be read to its end before the next. A file is known by its file
 * name. The fields `name`, `path` and `base`, sent just before it, say what to call it, which file it is (none if
 * empty), and what its relative IRIs are relative to. A field `context` holds a URL, a space, and the JSON-LD context
 * that stands in for it. A .yml file is the metadata of the SSSOM table of the same name.
 */
export const uploads = (exchange: Exchange): AsyncGenerator<Source> => withMetadata(partsOf(exchange))

async function* partsOf({ request, contentType, base, signal }: Exchange): AsyncGenerator<Source> {
  if (
    contentType === '' &&
    Number(request.headers['content-length'] ?? 0) === 0 &&
    !request.headers['transfer-encoding']
  )
    return
  if (contentType !== 'multipart/form-data') throw new HttpError(415, 'send the files as multipart/form-data')
  const malformed = (error: unknown): InputError => new InputError(`the upload is malformed: ${messageOf(error)}`)

  async function* bytesOf(file: Readable): AsyncGenerator<Uint8Array> {
    try {
      yield* file
    } catch (error) {
      throw malformed(error)
    }
  }

  let parser: busboy.Busboy | undefined
  try {
    const opened = (parser = busboy({
      headers: request.headers,
      defParamCharset: 'utf8',
      preservePath: true,
      limits: { fieldSize: MAX_FIELD_BYTES },
    }))
    let fields = new Map<string, string>()
    const contexts = new Map<string, string>()
    parser.on('field', (name, value, { valueTruncated }) => {
      if (valueTruncated) opened.destroy(new Error(`the field "${name}" is over ${MAX_FIELD_BYTES} bytes`))
      else if (name === 'context') contexts.set(value.slice(0, value.indexOf(' ')), value.slice(value.indexOf(' ')))
      else if (['name', 'path', 'base'].includes(name)) fields.set(name, value)
      else opened.destroy(new Error(`the part "${name}" has no file name`))
    })
    parser.on('file', (_, file, { filename }) => {
      const [path, baseIRI] = [fields.get('path') ?? filename, fields.get('base') ?? `${base}/`]
      // A file that is never read, because an earlier one was refused, must not raise an unhandled error.
      file.on('error', () => undefined)
      opened.emit('source', {
        name: fields.get('name') ?? filename,
        path: path || undefined,
        baseIRI,
        contexts,
        bytes: bytesOf(file),
      })
      fields = new Map()
    })
    parser.on('close', () => opened.emit('source'))
    parser.on('error', () => undefined)
    signal.addEventListener('abort', () => opened.destroy(new Error('the client went away')))
    const sources = on(parser, 'source') as AsyncIterable<[Source?]>
    request.pipe(parser)
    for await (const [source] of sources) {
      if (source === undefined) return
      if (!isAbsoluteIri(source.baseIRI)) throw new Error('the base must be an absolute IRI')
      yield source
    }
  } catch (error) {
    throw malformed(error)
  } finally {
    request.unpipe(parser)
  }
}
