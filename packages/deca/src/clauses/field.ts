/** Production fields, which restrict a search to the implicates that are wanted. */
import { isNegative, variableOf, type Literal } from './literal.js'

/** The implicates that are wanted: a production field, in Inoue's term. Any subset of a wanted clause is wanted. */
export interface Field {
  /** The target variables, by name and by prefix. If both lists are empty, every variable is a target. */
  variables: readonly string[]
  prefixes: readonly string[]
  /** Whether only negated variables are wanted. */
  negative: boolean
  maxLength: number
}

export const ANY_CLAUSE: Field = { variables: [], prefixes: [], negative: false, maxLength: Infinity }

export function targetsOf({ variables, prefixes, negative }: Field): (literal: Literal) => boolean {
  const [named, starts] = [new Set(variables), new Set(prefixes)]
  const lengths = [...new Set(prefixes.map(({ length }) => length))]
  const anyVariable = variables.length + prefixes.length === 0
  return (literal) => {
    if (negative && !isNegative(literal)) return false
    const variable = variableOf(literal)
    return anyVariable || named.has(variable) || lengths.some((length) => starts.has(variable.slice(0, length)))
  }
}
