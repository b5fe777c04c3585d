/** Propositional literals, and the names of peers. */

/** A variable, with `-` before it if it is negated. Peers exchange literals in this form. */
export type Literal = string & { readonly brand: 'Literal' }

export const positive = (variable: string): Literal => variable as Literal
export const negative = (variable: string): Literal => `-${variable}` as Literal
export const isNegative = (literal: Literal): boolean => literal.startsWith('-')
export const variableOf = (literal: Literal): string => (isNegative(literal) ? literal.slice(1) : literal)
export const negate = (literal: Literal): Literal =>
  isNegative(literal) ? positive(literal.slice(1)) : negative(literal)

export interface PeerName {
  id: string
  name: string
}
