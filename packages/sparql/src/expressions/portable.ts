/**
 * A filter on one triple pattern, in a form that can be sent to the peer that holds the triples: the expression as JSON,
 * with `?s` for the subject and `?o` for the object.
 */
import { Allowance, isKey, rowsWith, type Triples, type Work } from '../../../common/src/index.js'
import { allOf, isVariable, term, type Expression, type Pattern } from '../algebra/operations.js'
import { mapParts } from '../algebra/traversal.js'
import type { Terms } from '../execution/dataset.js'
import { QueryPace } from '../execution/pace.js'
import { TRUE, truthColumn } from './conditions.js'
import { Environment } from './environment.js'
import { FUNCTIONS } from './functions.js'

const [SUBJECT, OBJECT] = ['?s', '?o']
/** Beside the functions, these too give the same result at any peer and any time. */
const FORMS = new Set(['&&', '||', 'in', 'notin', 'if', 'coalesce', 'bound'])
const MAX_CHARACTERS = 2 ** 16
const MAX_DEPTH = 64
/** What a peer spends at most on the filter of one batch of another's scan. */
const MAX_MEGABYTES = 64

/** @param isNode Tells the terms and variables that it may have. */
function hasPortableForm(value: unknown, isNode: (node: string) => boolean, depth = 0): value is Expression<never> {
  const { type, node, name, args } = (value ?? {}) as Partial<Record<string, unknown>>
  if (type === 'term') return typeof node === 'string' && isNode(node)
  const isKnown = type === 'call' && typeof name === 'string' && (FUNCTIONS.has(name) || FORMS.has(name))
  return (
    isKnown &&
    depth < MAX_DEPTH &&
    Array.isArray(args) &&
    args.every((each) => hasPortableForm(each, isNode, depth + 1))
  )
}

/** Whether it is an expression that gives the same result at any peer and any time. */
export const isPortable = (value: unknown): boolean => hasPortableForm(value, (node) => isVariable(node) || isKey(node))

/** Whether a filter can be sent with a scan for its pattern. The predicate may be another at the peer. */
export const canBeSent = (filter: Expression<never>, [subject, predicate, object]: Pattern): boolean =>
  hasPortableForm(filter, (node) => !isVariable(node) || (node !== predicate && (node === subject || node === object)))

/** Those of a pattern's filters that can be sent, as one text. Undefined if there are none, or they are too long. */
export function writeFilters(filters: readonly Expression<never>[], pattern: Pattern): string | undefined {
  const condition = allOf(filters.filter((filter) => canBeSent(filter, pattern)))
  const renamed = (part: Expression): Expression =>
    part.type === 'term' && isVariable(part.node) ? term(part.node === pattern[0] ? SUBJECT : OBJECT) : part
  const text = condition && JSON.stringify(mapParts(condition, renamed))
  return text !== undefined && text.length <= MAX_CHARACTERS ? text : undefined
}

/** A filter that this peer wrote, for the triples of the inverse property. */
export function reverseFilter(text: string): string {
  const swapped = (part: Expression): Expression =>
    part.type === 'term' && isVariable(part.node) ? term(part.node === SUBJECT ? OBJECT : SUBJECT) : part
  return JSON.stringify(mapParts(JSON.parse(text) as Expression, swapped))
}

/**
 * A filter that `writeFilters` wrote, perhaps at another peer. The asker checks the triples again. So one that is malformed, has a function of a
 * later release, or reaches a limit, lets every triple through.
 */
export class PortableFilter {
  #condition: Expression<never> | undefined

  constructor(text: string) {
    try {
      const parsed: unknown = text.length <= MAX_CHARACTERS ? JSON.parse(text) : undefined
      if (hasPortableForm(parsed, (node) => node === SUBJECT || node === OBJECT || isKey(node)))
        this.#condition = parsed
    } catch (error) {
      if (!(error instanceof SyntaxError || error instanceof RangeError)) throw error
    }
  }

  /**
   * The numbers of the triples that may pass, or undefined for all.
   * @param termsFor Gives the terms of the triples, to which the filter may add its own.
   */
  *select([subjects, , objects]: Triples, termsFor: (allowance: Allowance) => Terms): Work<Uint32Array | undefined> {
    const condition = this.#condition
    if (condition === undefined) return undefined
    const allowance = new Allowance(MAX_MEGABYTES)
    const batch = {
      size: subjects.length,
      columns: new Map([SUBJECT, OBJECT].map((end, at) => [end, at === 0 ? subjects : objects])),
    }
    try {
      const [environment, pace] = [
        new Environment(termsFor(allowance), undefined, allowance),
        new QueryPace(undefined, allowance),
      ]
      return rowsWith(
        yield* truthColumn(condition, { batch, environment, pace, blanks: new Map(), truths: new Map() }),
        TRUE,
      )
    } catch {
      // A function with the wrong number of arguments fails in its own way.
      return (this.#condition = undefined)
    } finally {
      allowance.release()
    }
  }
}
