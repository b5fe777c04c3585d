import { InputError, oneOf } from '../../common/src/index.js'
import type { Sink } from './sink.js'
import { decode, type Bytes } from './text.js'

export const FORMATS = ['turtle', 'ntriples'] as const
export type Format = (typeof FORMATS)[number]

export interface Document {
  /** What messages call it. Its extension suggests the format. */
  name: string
  bytes: Bytes
  baseIRI: string
  format?: string
}

const NOT_READ = /\.(trig|nq|rdf|owl|xml|jsonld|json|tsv|clauses)(?:\.gz)?$/i

/** Streams a document's quads into `sink`. A fault in it is an InputError that gives the line. */
export async function readDocument({ name, bytes, baseIRI, format }: Document, sink: Sink): Promise<void> {
  const extension = NOT_READ.exec(name)?.[1]
  if (format !== undefined) oneOf('format', format, FORMATS)
  else if (extension !== undefined) {
    throw new InputError(`${name}: .${extension} files are not supported yet, only Turtle and N-Triples`)
  }
  const { readTurtle } = await import('./turtle.js')
  await readTurtle(name, decode(name, bytes), baseIRI, sink)
}
