/** What every reader has in common: where its quads go, how it labels blank nodes, and what it does with a fault. */
import type * as RdfJs from '@rdfjs/types'
import { DataFactory } from 'rdf-data-factory'
import { entry, InputError, keyOf, printable, SAME_AS, type QuadKeys, type TermKey } from '../../common/src/index.js'

/** Thrown by a sink to refuse a statement. The reader adds the file and the line. */
export class BadStatement extends Error {}

/** Takes what a reader finds. Blank node labels hold only within the document, and are digits. */
export interface Sink {
  quad(subject: TermKey, predicate: TermKey, object: TermKey, graph: TermKey): void
  prefix(name: string, namespace: string): void
}

/** What a reader found, beside the quads. */
export interface Outcome {
  /** Bad statements, when it is lenient, with the messages of the first few. */
  skipped: number
  faults: string[]
  /** Whether it was an alignment or an SSSOM table. */
  ofMappings: boolean
  /** Correspondences of a mapping file that imply nothing, by reason. */
  leftOut: Record<string, number>
}

const FAULTS_KEPT = 5
const ALIGNMENT = 'http://knowledgeweb.semanticweb.org/heterogeneity/alignment'
const FIRST_ENTITY = [`${ALIGNMENT}#entity1`, `${ALIGNMENT}entity1`]
const EXACT_MATCH = 'http://www.w3.org/2004/02/skos/core#exactMatch'

/** Some tools write a list as one element inside another, so this is far above what a person would nest. */
export const MAX_NESTING = 4_096
export const TOO_DEEP = `the file is nested more than ${MAX_NESTING} deep`

export const keysOf = ({ subject, predicate, object, graph }: RdfJs.BaseQuad): QuadKeys => [
  keyOf(subject),
  keyOf(predicate),
  keyOf(object),
  keyOf(graph),
]

export class Reading {
  readonly outcome: Omit<Outcome, 'ofMappings'> = { skipped: 0, faults: [], leftOut: {} }
  /** For a parser. It numbers blank nodes, so that a label in the file can never equal one that a parser makes up. */
  readonly factory = new DataFactory()
  readonly #labels = new Map<string, number>()
  #blanks = 0

  constructor(
    readonly name: string,
    readonly baseIRI: string,
    readonly lenient: boolean,
    readonly sink: Sink,
    readonly asIdentity = false,
    readonly namespaces: readonly string[] = [],
  ) {
    const make = this.factory.blankNode.bind(this.factory)
    this.factory.blankNode = (label) =>
      make(String(label ? entry(this.#labels, label, () => this.#blanks++) : this.#blanks++))
  }

  /** Whether the message of a further fault would be shown. */
  get keepsFaults(): boolean {
    return this.outcome.skipped < FAULTS_KEPT
  }

  /** A fault after which nothing more can be read. */
  error(line: number, cause: string): InputError {
    return new InputError(`${this.name}, line ${line}: ${printable(cause)}`)
  }

  /** A fault in one statement. It ends the reading, unless that is lenient. */
  fault(line: number, cause: string): void {
    if (!this.lenient) throw this.error(line, cause)
    if (this.keepsFaults) this.outcome.faults.push(this.error(line, cause).message)
    this.outcome.skipped++
  }

  emit(line: number, [subject, predicate, object, graph]: QuadKeys): void {
    try {
      this.sink.quad(subject, predicate, object, graph)
      if (predicate === FIRST_ENTITY[0] || predicate === FIRST_ENTITY[1])
        this.leaveOut('cells of an alignment that is not in its XML form, which are loaded as plain facts')
      if (this.asIdentity && predicate === EXACT_MATCH) this.sink.quad(subject, SAME_AS, object, graph)
    } catch (error) {
      if (!(error instanceof BadStatement)) throw error
      this.fault(line, error.message)
    }
  }

  leaveOut(reason: string): void {
    const { leftOut } = this.outcome
    leftOut[reason] = (Object.hasOwn(leftOut, reason) ? leftOut[reason] : 0) + 1
  }
}
