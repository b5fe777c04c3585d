import type { TermKey } from '../../common/src/index.js'

/** Thrown by a sink to refuse a statement. The reader adds the file and the line. */
export class BadStatement extends Error {}

/** Takes what a reader finds. Blank node labels hold only within the document, and are letters and digits. */
export interface Sink {
  quad(subject: TermKey, predicate: TermKey, object: TermKey, graph: TermKey): void
  prefix(name: string, namespace: string): void
}
