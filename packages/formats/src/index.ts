/** Files in, quads out. docs/files.md says what is read, and how. */
export type { NamedBytes } from './bytes.js'
export { readClause, readVariable } from './clauses.js'
export { formatOfMediaType, readDocument, type Document } from './document.js'
export { BadStatement, type Outcome, type Sink } from './reading.js'
export { metadataNames, withMetadata } from './sssom-metadata.js'
export { readText } from './text.js'
export { readResults } from './results.js'
