/** Which variables an expression reads, and which an operation binds. */
import {
  isVariable,
  nodesOf,
  type Exists,
  type Expression,
  type Node,
  type Operation,
  type Variable,
} from './operations.js'

export function uniqueVariables(...lists: (readonly Node[])[]): Variable[] {
  const found = new Set<Variable>()
  for (const list of lists) for (const node of list) if (isVariable(node)) found.add(node)
  return [...found]
}

function addNodes(expression: Expression<unknown> | undefined, nodes: Node[]): Node[] {
  if (expression?.type === 'call') for (const argument of expression.args) addNodes(argument, nodes)
  else if (expression?.type === 'exists') for (const variable of expression.mentions) nodes.push(variable)
  else if (expression !== undefined && isVariable(expression.node)) nodes.push(expression.node)
  return nodes
}

/** Each once, after those that are `given`. */
export function variablesIn(expression: Expression<unknown> | undefined, given: readonly Variable[] = []): Variable[] {
  const all = addNodes(expression, [...given])
  return all.length > 1 ? [...new Set(all)] : all
}

export function existsIn<Inner>(expression: Expression<Inner>, found: Exists<Inner>[] = []): Exists<Inner>[] {
  if (expression.type === 'exists') found.push(expression)
  else if (expression.type === 'call') for (const argument of expression.args) existsIn(argument, found)
  return found
}

/** Operations never change, and each step of a query's way asks the same of them again. */
function remembered<Result>(compute: (operation: Operation) => Result): (operation: Operation) => Result {
  const known = new WeakMap<Operation, Result>()
  return (operation) => {
    let result = known.get(operation)
    if (result === undefined) known.set(operation, (result = compute(operation)))
    return result
  }
}

/** The variables that an operation's rows may bind, in order of first mention. */
export const variablesOf: (operation: Operation) => Variable[] = remembered((operation) => {
  switch (operation.type) {
    case 'bgp':
      return uniqueVariables(...operation.patterns, ...Array.from(operation.tripleTerms.values(), nodesOf))
    case 'closure':
      return uniqueVariables([operation.from, operation.to])
    case 'join':
    case 'union':
      return uniqueVariables(...operation.inputs.map(variablesOf))
    case 'optional':
      return uniqueVariables(variablesOf(operation.input), variablesOf(operation.right))
    case 'extend':
      return uniqueVariables(
        variablesOf(operation.input),
        operation.bindings.map(([variable]) => variable),
      )
    case 'graph':
      return uniqueVariables([operation.name], variablesOf(operation.input))
    case 'group':
      return uniqueVariables(
        operation.keys,
        operation.aggregates.map(({ variable }) => variable),
      )
    case 'extremes':
      return operation.keepsRows ? variablesOf(operation.input) : [...operation.keys, operation.variable]
    case 'grade':
      return [...variablesOf(operation.input), operation.variable]
    case 'values':
    case 'service':
    case 'project':
      return operation.variables
    default:
      return variablesOf(operation.input)
  }
})

/** Variables that every row binds. It may leave some out, and trusts no endpoint. */
export const certainOf: (operation: Operation) => Variable[] = remembered((operation) => {
  const among = (variables: readonly Variable[], input: Operation): Variable[] =>
    variables.filter((variable) => certainOf(input).includes(variable))
  switch (operation.type) {
    case 'bgp':
    case 'closure':
      return variablesOf(operation)
    case 'values':
      return operation.variables.filter((_, at) => operation.rows.every((row) => row[at] !== ''))
    case 'service':
      return []
    case 'join':
      return uniqueVariables(...operation.inputs.map(certainOf))
    case 'union':
      return operation.inputs.reduce(among, variablesOf(operation))
    case 'graph':
      return uniqueVariables([operation.name], certainOf(operation.input))
    case 'group':
      return among(operation.keys, operation.input)
    case 'extremes':
      return operation.keepsRows ? certainOf(operation.input) : among(operation.keys, operation.input)
    case 'project':
    case 'unnamed':
      return among(operation.variables, operation.input)
    default:
      return certainOf(operation.input)
  }
})

/** Variables that every row binds to a subject or an object of the active graph. It may leave some out. */
export function nodesBoundBy(operation: Operation): Variable[] {
  switch (operation.type) {
    case 'bgp':
      return uniqueVariables(...operation.patterns.map(([subject, , object]) => [subject, object]))
    case 'join':
      return uniqueVariables(...operation.inputs.map(nodesBoundBy))
    case 'optional':
    case 'minus':
    case 'filter':
    case 'extend':
      return nodesBoundBy(operation.input)
    default:
      return []
  }
}

/**
 * Whether something that reads `variables` sees the same values in a row of `input` as once that row is joined with
 * rows that may bind `others`.
 */
export const isSettledIn = (input: Operation, variables: readonly Variable[], others: readonly Variable[]): boolean =>
  variables.every((variable) => !others.includes(variable) || certainOf(input).includes(variable))
