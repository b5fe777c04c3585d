/** What the expressions of one query share: its clock, its blank nodes, and the values that it has worked out. */
import { randomUUID } from 'node:crypto'
import {
  entry,
  LimitReached,
  literalKey,
  NO_TERM,
  XSD,
  type Allowance,
  type TermKey,
} from '../../../common/src/index.js'
import type { Grading, Terms } from '../execution/dataset.js'
import { bytesOf, valueOf, type Outcome, type Value } from '../values/values.js'
import { GradeTerms } from './grades.js'

/** Values are kept up to this size, or this share of the query's allowance. */
const CACHE_BYTES = 64 * 2 ** 20
const CACHE_SHARE = 1 / 8

export class Environment {
  /** Maps each IRI that had to be repaired to the invalid form that its endpoint sent, and expects to be sent. */
  readonly repairedIris = new Map<TermKey, string>()
  readonly #started = Date.now()
  #now: Value | undefined
  readonly #values = new Map<number, Value>()
  /** For each form of result and each expression of one variable, the result by that variable's term. */
  readonly #results = new Map<object, Map<object, Map<number, unknown>>>()
  #grades: GradeTerms<unknown> | undefined
  #blankScope: string | undefined
  #blanks = 0
  #cachedBytes = 0

  constructor(
    readonly terms: Terms,
    readonly baseIRI: string | undefined,
    readonly allowance: Allowance,
    readonly grading?: Grading<unknown>,
  ) {}

  get now(): Value {
    return (this.#now ??= valueOf(literalKey(new Date(this.#started).toISOString(), `${XSD}dateTime`)))
  }

  get grades(): GradeTerms<unknown> {
    if (this.grading === undefined) throw new TypeError('only an annotated query has grades')
    return (this.#grades ??= new GradeTerms(this.grading, this.allowance))
  }

  value(id: number): Outcome {
    if (id === NO_TERM) return undefined
    let value = this.#values.get(id)
    if (value === undefined) {
      value = valueOf(this.terms.key(id))
      if (this.makeRoom(bytesOf(value))) this.#values.set(id, value)
    }
    return value
  }

  /** The results that are kept under an expression. One that is added must be paid for with `makeRoom`. */
  resultsOf<Result>(form: object, expression: object): Map<number, Result> {
    const ofForm = entry(this.#results, form, () => new Map<object, Map<number, unknown>>())
    return entry(ofForm, expression, () => new Map<number, unknown>()) as Map<number, Result>
  }

  /** Tells whether that much more may be kept. No query fails for the sake of a cache: where there is no room, all go. */
  makeRoom(bytes: number): boolean {
    try {
      if (this.#cachedBytes + bytes <= Math.min(CACHE_BYTES, this.allowance.megabytes * 2 ** 20 * CACHE_SHARE)) {
        this.allowance.take(bytes)
        this.#cachedBytes += bytes
        return true
      }
    } catch (error) {
      if (!(error instanceof LimitReached)) throw error
    }
    this.#values.clear()
    for (const ofForm of this.#results.values()) for (const results of ofForm.values()) results.clear()
    this.allowance.give(this.#cachedBytes)
    this.#cachedBytes = 0
    return false
  }

  freshBlank(): Value {
    return valueOf(`_:q${(this.#blankScope ??= randomUUID().slice(0, 8))}n${this.#blanks++}`)
  }
}
