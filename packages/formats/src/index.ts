/** Files in, quads out. docs/reference/files.md says what is read, and how. */
export { formatOfMediaType, readDocument } from './document.js'
export type { NamedBytes } from './input/bytes.js'
export { readText } from './input/text.js'
export { readClause, readVariable } from './mappings/clauses.js'
export { metadataNames, withMetadata } from './mappings/sssom-metadata.js'
export { MalformedResults, readResults, type Results } from './rdf/results.js'
export { BadStatement, type BulkSink, type Outcome } from './reading/reading.js'
