/** Binary files that people take for loadable ones. Each is named for what it is, with what to do. */
import { InputError } from '../../../common/src/index.js'

export class NotRdf extends InputError {
  constructor(
    file: string,
    readonly what: string,
    advice: string,
  ) {
    super(`${file}: this is ${what}, which is not read here. ${advice}`)
  }
}

const UNPACK = 'Unpack it first, or pack it again as zip, tar, gzip, bzip2, xz or zstd'
const EXPORT = 'Export its data as RDF, such as Turtle or N-Triples'

/** Each by what it starts with, as Latin-1. */
const KINDS: [start: string, what: string, advice: string][] = [
  ['$HDT', 'HDT, a binary form of RDF', 'Convert it to N-Triples, as with "hdt2rdf FILE.hdt FILE.nt"'],
  ['BRDF\0', "RDF4J's binary RDF", 'Convert it to N-Quads with RDF4J'],
  ["7z\xbc\xaf'\x1c", 'a 7z archive', UNPACK],
  ['Rar!\x1a\x07', 'a rar archive', UNPACK],
  ['PK\x07\x08', 'a part of a split zip archive', UNPACK],
  ['\x04"M\x18', 'LZ4 data', UNPACK],
  ['LZIP\x01', 'lzip data', UNPACK],
  [']\0\0', 'LZMA data', UNPACK],
  ['\x1f\x9d', 'data from Unix compress', UNPACK],
  ['\xd0\xcf\x11\xe0', 'a workbook or another office document', 'For SSSOM, save the sheet as tab-separated text'],
  ['SQLite format 3\0', 'an SQLite database', EXPORT],
  ['PAR1\x15', 'a Parquet table', EXPORT],
  ['%PDF-', 'a PDF document', 'Load the RDF file that it describes'],
  ['\x89PNG', 'a PNG image', 'Load an RDF file'],
  ['\xff\xd8\xff', 'a JPEG image', 'Load an RDF file'],
]

/** Throws if the bytes start as one of them does. */
export function refuseBinary(name: string, head: Buffer): void {
  const text = head.toString('latin1', 0, 16)
  const kind = KINDS.find(([start]) => text.startsWith(start))
  if (kind !== undefined) throw new NotRdf(name, kind[1], kind[2])
}
