/** Files in, quads out. */
export { FORMATS, readDocument, type Document, type Format } from './document.js'
export { BadStatement, type Sink } from './sink.js'
export { readText } from './text.js'
