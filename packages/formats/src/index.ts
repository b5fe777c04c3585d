/** Files in, quads out. docs/files.md says what is read, and how. */
export { readClause, readVariable } from './clauses.js'
export { formatOfMediaType, readDocument, type Document } from './document.js'
export { BadStatement, type Outcome, type Sink } from './reading.js'
export { readText } from './text.js'
export { readResults } from './results.js'
