/**
 * Turns a filter that lists a variable's terms into a join with VALUES, and writes a single term into the patterns.
 *
 * `=` compares values, and `1 = 1.0`. So this is only for `sameTerm`, and for constants that have one spelling. Numbers
 * and dates reach the store as spans instead.
 */
import { isAbsoluteIri, type TermKey } from '../../../common/src/index.js'
import {
  argumentsOf,
  constantOf,
  joinOf,
  term,
  variableOf,
  type Expression,
  type Operation,
  type OperationOf,
  type Pattern,
  type Variable,
} from '../algebra/operations.js'
import { bottomUp, mapParts } from '../algebra/traversal.js'
import { certainOf } from '../algebra/variables.js'
import { readingsOf } from '../expressions/restrictions.js'
import { hasOneSpelling, isSimple, valueOf } from '../values/values.js'
import { membershipOf } from './expressions.js'

type Listing = [variable: Variable, keys: TermKey[]]

/** The terms of which a variable must be one, if that is all that a condition says. */
function listingOf(condition: Expression): Listing | undefined {
  for (const { left, operator, right } of readingsOf(condition)) {
    const [variable, key] = [variableOf(left), constantOf(right)]
    if (operator === 'sameterm' && variable !== undefined && key !== undefined) return [variable, [key]]
  }
  const [variable, members = []] = membershipOf(condition) ?? []
  const keys = members.flatMap((member) => constantOf(member) ?? [])
  return variable !== undefined && keys.every((key) => hasOneSpelling(valueOf(key)))
    ? [variable, [...new Set(keys)]]
    : undefined
}

/** `STR(?x) = "iri"`, for a variable that no literal can match. */
function spelledOut(condition: Expression, patterns: readonly Pattern[]): Listing | undefined {
  for (const { left, operator, right } of readingsOf(condition)) {
    const [argument, key] = [argumentsOf(left, 'str')?.[0], constantOf(right)]
    const variable = argument && variableOf(argument)
    if (operator !== '=' || variable === undefined || key === undefined) continue
    const text = valueOf(key)
    const isNoLiteral = patterns.some(([subject, predicate]) => subject === variable || predicate === variable)
    if (isNoLiteral && isSimple(text) && isAbsoluteIri(text.text)) return [variable, [text.text]]
  }
  return undefined
}

const valuesOf = ([variable, keys]: Listing): Operation => ({
  type: 'values',
  variables: [variable],
  rows: keys.map((key) => [key]),
})

function substituted(bgp: OperationOf<'bgp'>, variable: Variable, key: TermKey): OperationOf<'bgp'> {
  const put = (node: string): string => (node === variable ? key : node)
  const inPart = (part: Expression): Expression => (variableOf(part) === variable ? term(key) : part)
  return {
    ...bgp,
    patterns: bgp.patterns.map(([s, p, o]) => [put(s), put(p), put(o)]),
    filters: bgp.filters.map((filter) => mapParts(filter, inPart)),
  }
}

function inPatterns(given: OperationOf<'bgp'>): Operation {
  const tables: Operation[] = []
  let bgp = given
  for (let at = 0; at < bgp.filters.length;) {
    const listing = listingOf(bgp.filters[at])
    const found = listing ?? spelledOut(bgp.filters[at], bgp.patterns)
    if (found === undefined) {
      at++
      continue
    }
    tables.push(valuesOf(found))
    bgp = { ...bgp, filters: bgp.filters.toSpliced(at, 1) }
    // Under owl:sameAs a constant in a pattern matches every name of its thing, and a text only the one that it spells.
    if (listing?.[1].length === 1 && bgp.tripleTerms.size === 0) bgp = substituted(bgp, listing[0], listing[1][0])
  }
  return joinOf([...tables, bgp])
}

export function bindConstants(operation: Operation): Operation {
  return bottomUp(operation, (each) => {
    if (each.type === 'bgp') return inPatterns(each)
    if (each.type !== 'filter') return each
    const listing = listingOf(each.condition)
    return listing && certainOf(each.input).includes(listing[0]) ? joinOf([valuesOf(listing), each.input]) : each
  })
}
