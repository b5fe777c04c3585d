/** What every reader has in common: where its quads go, how it labels blank nodes, and what it does with a fault. */
import { hash } from 'node:crypto'
import type * as RdfJs from '@rdfjs/types'
import { DataFactory } from 'rdf-data-factory'
import {
  InputError,
  keyOf,
  literalKey,
  literalParts,
  MAX_TERM_CHARACTERS,
  printable,
  SAME_AS,
  TERM_TOO_LONG,
  writeTerm,
  XSD,
  type KeyIndex,
  type QuadKeys,
  type TermKey,
} from '../../../common/src/index.js'
import { isIllTyped } from './datatypes.js'

/** Thrown by a sink to refuse a statement. The reader adds the file and the line. */
export class BadStatement extends Error {}

/** Takes what a reader finds. Blank node labels hold only within the file, and are letters and digits. */
export interface Sink {
  quad(subject: TermKey, predicate: TermKey, object: TermKey, graph: TermKey): void
  prefix(name: string, namespace: string): void
  /** Awaited often, so that the sink can let other work run, or end the reading by throwing. */
  pause?(): Promise<void>
  bulk?: BulkSink
}

/** A quicker way into a sink, for statements that need no look. Terms are given by index, and 0 is the default graph. */
export interface BulkSink {
  /** Where a reader may add the keys of valid IRIs and literals. It may be another after each statement. */
  index(): KeyIndex
  /** For any other valid key. */
  indexOf(key: TermKey): number
  /** Whether a statement must go to `Sink.quad` if this is its predicate, its graph, or the object of its rdf:type. */
  watches(key: TermKey): boolean
  quad(subject: number, predicate: number, object: number, graph: number): void
}

/** What a reader found, beside the quads. */
export interface Outcome {
  /** Bad statements, when it is lenient, with the messages of the first few. */
  skipped: number
  faults: string[]
  /** Whether all of it was alignments or SSSOM tables. */
  ofMappings: boolean
  /** Correspondences of a mapping file that imply nothing, by reason. */
  leftOut: Record<string, number>
  /** Statements whose literal is not a value of its datatype, with the place and the text of the first. */
  illTyped: number
  firstIllTyped?: string
  /** For an archive: how many members were read, how many were not RDF, and the first few of those. */
  members?: { read: number; skipped: number; firstSkipped: string[] }
}

/** What the documents of one file share, as the members of an archive do. */
export interface Totals {
  outcome: Outcome
  /** How many blank nodes have been numbered. */
  blanks: number
}

export interface ReadingOptions {
  /** What messages call it. */
  name: string
  baseIRI: string
  /** Skips bad statements, and does not fail on them. */
  lenient?: boolean
  /** Reads exact matches as owl:sameAs. */
  asIdentity?: boolean
  /** Those of the peer. The variables of a DIMACS file go in the first. */
  namespaces?: readonly string[]
}

/** The further labels of a document are replaced by their digests, so that none has to be remembered. */
const NUMBERED_LABELS = 2 ** 17
const FAULTS_KEPT = 5
const REASONS_KEPT = 100
const ALIGNMENT = 'http://knowledgeweb.semanticweb.org/heterogeneity/alignment'
const FIRST_ENTITY = [`${ALIGNMENT}#entity1`, `${ALIGNMENT}entity1`]
const EXACT_MATCH = 'http://www.w3.org/2004/02/skos/core#exactMatch'

/** Some tools write a list as one element inside another, so this is far above what a person would nest. */
export const MAX_NESTING = 4_096
export const TOO_DEEP = `the file is nested more than ${MAX_NESTING} deep`

/** For what is not a term, and is held to the same length. */
export const tooLong = (what: string): string => TERM_TOO_LONG.replace('a term', what)

/** A text for a message, with its middle left out if it is long. */
export const abridged = (text: string, length = 600): string =>
  text.length > length ? `${text.slice(0, length / 2)}…${text.slice(-length / 2)}`.toWellFormed() : text

export const keysOf = ({ subject, predicate, object, graph }: RdfJs.BaseQuad): QuadKeys => [
  keyOf(subject),
  keyOf(predicate),
  keyOf(object),
  keyOf(graph),
]

export class Reading {
  readonly name: string
  readonly baseIRI: string
  readonly lenient: boolean
  readonly asIdentity: boolean
  readonly namespaces: readonly string[]
  readonly outcome: Outcome
  /** For a parser. It numbers blank nodes, so that a label in the file can never equal one that a parser makes up. */
  readonly factory = new DataFactory()
  readonly #labels = new Map<string, number>()

  constructor(
    { name, baseIRI, lenient = false, asIdentity = false, namespaces = [] }: ReadingOptions,
    readonly sink: Sink,
    totals: Totals,
  ) {
    this.name = name
    this.baseIRI = baseIRI
    this.lenient = lenient
    this.asIdentity = asIdentity
    this.namespaces = namespaces
    this.outcome = totals.outcome
    const make = this.factory.blankNode.bind(this.factory)
    const salt = totals.blanks
    this.factory.blankNode = (label) => {
      if (!label) return make(String(totals.blanks++))
      if (!this.#labels.has(label) && this.#labels.size < NUMBERED_LABELS) this.#labels.set(label, totals.blanks++)
      return make(String(this.#labels.get(label) ?? `h${hash('sha256', `${salt} ${label}`).slice(0, 28)}`))
    }
  }

  async pause(): Promise<void> {
    await this.sink.pause?.()
  }

  /** Whether the message of a further fault would be shown. */
  get keepsFaults(): boolean {
    return this.outcome.skipped < FAULTS_KEPT
  }

  /** A fault after which nothing more can be read. */
  error(line: number, cause: string): InputError {
    return new InputError(`${this.name}, line ${line}: ${printable(abridged(cause))}`)
  }

  /** A fault in one statement. It ends the reading, unless that is lenient. */
  fault(line: number, cause: string): void {
    if (!this.lenient) throw this.error(line, cause)
    if (this.keepsFaults) this.outcome.faults.push(this.error(line, cause).message)
    this.outcome.skipped++
  }

  emit(line: number, [subject, predicate, object, graph]: QuadKeys): void {
    if (Math.max(subject.length, predicate.length, object.length, graph.length) > MAX_TERM_CHARACTERS)
      throw this.error(line, TERM_TOO_LONG)
    try {
      this.sink.quad(subject, predicate, object, graph)
      if (isIllTyped(object) && this.outcome.illTyped++ === 0)
        this.outcome.firstIllTyped = this.error(line, shown(object)).message
      if (predicate === FIRST_ENTITY[0] || predicate === FIRST_ENTITY[1])
        this.leaveOut('cells of an alignment that is not in its XML form, which are loaded as plain facts')
      if (this.asIdentity && predicate === EXACT_MATCH) this.sink.quad(subject, SAME_AS, object, graph)
    } catch (error) {
      if (!(error instanceof BadStatement)) throw error
      this.fault(line, error.message)
    }
  }

  /** Whether `emit` does more than pass on a statement that has this predicate or this object. */
  watches(key: TermKey): boolean {
    return isIllTyped(key) || FIRST_ENTITY.includes(key) || (this.asIdentity && key === EXACT_MATCH)
  }

  leaveOut(given: string): void {
    const { leftOut } = this.outcome
    // A reason may quote the file, so there is no end to them.
    const reason = Object.hasOwn(leftOut, given) || Object.keys(leftOut).length < REASONS_KEPT ? given : 'others'
    leftOut[reason] = (Object.hasOwn(leftOut, reason) ? leftOut[reason] : 0) + 1
  }
}

function shown(literal: TermKey): string {
  const { value, datatype } = literalParts(literal)
  const short = (iri: string): string => (iri.startsWith(XSD) ? iri.replace(XSD, 'xsd:') : `<${iri}>`)
  return writeTerm(literalKey(abridged(value, 100), datatype), short)
}
