/** Literals as integers, and clauses as sorted lists of them, for the part of a search that combines clauses. */
import { entry } from '../../../common/src/index.js'
import { isNegative, negative, positive, variableOf, type Literal } from './literal.js'

/** Twice a variable's number, plus one if it is negated. */
export type Code = number & { readonly brand: 'Code' }

/** Distinct codes in ascending order, so that a literal and its complement would be adjacent. */
export type Codes = readonly Code[]

export const complement = (code: Code): Code => (code ^ 1) as Code

export const sorted = (codes: readonly Code[]): Codes => [...new Set(codes)].sort((a, b) => a - b)

/** Numbers variables in order of arrival. The numbers mean nothing to another alphabet. */
export class Alphabet {
  readonly variables: string[] = []
  readonly #numbers = new Map<string, number>()

  readonly code = (literal: Literal): Code => {
    const variable = variableOf(literal)
    const number = entry(this.#numbers, variable, () => this.variables.push(variable) - 1)
    return (2 * number + Number(isNegative(literal))) as Code
  }

  readonly literal = (code: Code): Literal => (code & 1 ? negative : positive)(this.variables[code >> 1])
}

/** The disjunction of two clauses without the literal `dropped`, or undefined if that is a tautology. */
export function disjoin(left: Codes, right: Codes, dropped: Code | undefined): Codes | undefined {
  const merged: Code[] = []
  let last = -2
  for (let i = 0, j = 0; i < left.length || j < right.length;) {
    const next = j === right.length || (i < left.length && left[i] <= right[j]) ? left[i++] : right[j++]
    if (next === last || next === dropped) continue
    if ((next ^ 1) === last) return undefined
    merged.push(next)
    last = next
  }
  return merged
}

/** A bit for each literal, folded into 30. A clause with a bit that another lacks cannot subsume it. */
export function signatureOf(codes: Codes): number {
  let signature = 0
  for (const code of codes) signature |= 1 << (code % 30)
  return signature
}

export function isSubset(small: Codes, large: Codes): boolean {
  let found = 0
  for (let at = 0; at < large.length && found < small.length; at++) if (large[at] === small[found]) found++
  return found === small.length
}
