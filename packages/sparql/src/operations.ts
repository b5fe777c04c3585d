/** The algebra that the engine runs (SPARQL 1.1 Query, section 18). */
import type { QuadKeys } from '../../common/src/index.js'

/** `?name`. A blank node in a pattern is the variable `?_:label`, which no query can name. */
export type Variable = string
/** A term's key, or a variable. */
export type Node = string
export type Pattern = readonly [subject: Node, predicate: Node, object: Node]

export const isVariable = (node: Node): boolean => node.startsWith('?')

export type Expression =
  | { type: 'term'; node: Node }
  /** `name` is an operator, a built-in in lower case, or a function's IRI. */
  | { type: 'call'; name: string; args: Expression[] }

export type Operation =
  | { type: 'bgp'; patterns: Pattern[]; filters: Expression[] }
  | { type: 'join'; inputs: Operation[] }
  | { type: 'filter'; input: Operation; condition: Expression }
  | { type: 'graph'; input: Operation; name: Node }
  | { type: 'project'; input: Operation; variables: Variable[] }
  | { type: 'distinct'; input: Operation }
  | { type: 'slice'; input: Operation; offset: number; limit: number }

export type OperationOf<Type extends Operation['type']> = Extract<Operation, { type: Type }>

export interface Query {
  type: 'query'
  form: 'select' | 'ask'
  where: Operation
  variables: Variable[]
  /** Whether it reads named graphs, which are private. */
  readsNamedGraphs: boolean
  /** Whether more facts can only add rows. */
  monotone: boolean
  /** The most rows that it can have. */
  limit: number
  baseIRI?: string
}

export interface Update {
  type: 'update'
  steps: { action: 'insert' | 'delete'; quads: QuadKeys[] }[]
}

export type Request = Query | Update

export function variablesIn(expression: Expression): Variable[] {
  return expression.type === 'term' ? [expression.node].filter(isVariable) : expression.args.flatMap(variablesIn)
}

/** The variables that an operation's rows may bind, in order of first mention. */
export function variablesOf(operation: Operation): Variable[] {
  const all = (...lists: Node[][]): Variable[] => [...new Set(lists.flat().filter(isVariable))]
  switch (operation.type) {
    case 'bgp':
      return all(operation.patterns.flat())
    case 'join':
      return all(...operation.inputs.map(variablesOf))
    case 'graph':
      return all([operation.name], variablesOf(operation.input))
    case 'project':
      return operation.variables
    default:
      return variablesOf(operation.input)
  }
}
