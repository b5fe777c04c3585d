/** One line of a mapping file, as axioms. */
import {
  CONFIDENCE,
  DEFAULT_GRAPH,
  EQUIVALENT_CLASS,
  EQUIVALENT_PROPERTY,
  isAbsoluteIri,
  keyOf,
  literalKey,
  REIFIES,
  SAME_AS,
  SUB_CLASS_OF,
  SUB_PROPERTY_OF,
  tripleKey,
  XSD,
} from '../../../common/src/index.js'
import type { Reading } from '../reading/reading.js'

export type Relation = 'equivalent' | 'narrower' | 'broader'
export type Sort = 'class' | 'property' | 'individual'

export interface Correspondence {
  subject: string
  /** What the subject is to the object. */
  relation: Relation
  object: string
  /** What the two terms are, if the file says. */
  sort?: Sort
  /** As it was written. */
  confidence?: string
}

const PREDICATES = {
  class: { equivalent: EQUIVALENT_CLASS, included: SUB_CLASS_OF },
  property: { equivalent: EQUIVALENT_PROPERTY, included: SUB_PROPERTY_OF },
  individual: { equivalent: SAME_AS, included: undefined },
}

/** A number from 0 to 1 as a decimal. It may have a decimal comma or be a percentage, neither of which is ambiguous. */
export function decimalOf(written: string): string | undefined {
  const [, digits, percent] = /^(\+?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*(%?)$/i.exec(written.replace(',', '.')) ?? [
    '',
    'NaN',
    '',
  ]
  const value = Number(digits) / (percent ? 100 : 1)
  if (!(value <= 1)) return undefined
  return !percent && /^\d+(?:\.\d+)?$/.test(digits) ? digits : value.toFixed(15).replace(/(?<=\.\d+?)0+$/, '')
}

/**
 * Where the file does not say whether it joins classes or properties, both axioms are stated. The one of the wrong
 * sort has no instances to act on, so answers about things are right whatever was loaded before or comes after.
 */
export function state(
  { subject, relation, object, sort, confidence }: Correspondence,
  line: number,
  reading: Reading,
): void {
  const decimal = confidence ? decimalOf(confidence) : ''
  const invalid = [subject, object].find((iri) => !isAbsoluteIri(iri))
  if (invalid !== undefined) return reading.fault(line, `<${invalid}> is not a valid IRI`)
  if (decimal === undefined)
    return reading.fault(line, `the confidence "${confidence ?? ''}" is not a number from 0 to 1`)

  const [lower, upper] = relation === 'broader' ? [object, subject] : [subject, object]
  const given = reading.asIdentity && relation === 'equivalent' ? 'individual' : sort
  for (const each of given ? [given] : (['class', 'property'] as const)) {
    const predicate = PREDICATES[each][relation === 'equivalent' ? relation : 'included']
    if (predicate === undefined) return reading.leaveOut('one individual cannot include another')
    reading.emit(line, [lower, predicate, upper, DEFAULT_GRAPH])
    if (decimal === '') continue
    const reifier = keyOf(reading.factory.blankNode())
    reading.emit(line, [reifier, REIFIES, tripleKey([lower, predicate, upper]), DEFAULT_GRAPH])
    reading.emit(line, [reifier, CONFIDENCE, literalKey(decimal, `${XSD}decimal`), DEFAULT_GRAPH])
  }
}
