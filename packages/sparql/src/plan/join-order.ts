/** Which hints an operation can use, and in what order the parts of a join are best taken. */
import { isVariable, variablesOf, type Operation, type Variable } from '../algebra/operations.js'
import type { Hints } from '../execution/batch.js'

/**
 * The variables on which a hint saves an operation work. `withholdsHints` leaves out those whose values would be sent
 * to another peer or an endpoint.
 */
export function hintVariables(operation: Operation, withholdsHints: boolean): Variable[] {
  const within = (inner: Operation): Variable[] => hintVariables(inner, withholdsHints)
  switch (operation.type) {
    case 'bgp':
      return withholdsHints ? [] : operation.patterns.flat().filter(isVariable)
    case 'closure':
      return withholdsHints ? [] : variablesOf(operation)
    case 'service':
      return [operation.endpoint, ...(withholdsHints ? [] : operation.certain)].filter(isVariable)
    case 'join':
    case 'union':
      return operation.inputs.flatMap(within)
    case 'graph':
      return [operation.name, ...hintVariables(operation.input, false)].filter(isVariable)
    case 'project':
      return within(operation.input).filter((variable) => operation.variables.includes(variable))
    case 'group':
      return within(operation.input).filter((variable) => operation.keys.includes(variable))
    case 'values':
    case 'slice':
      return []
    default:
      return within(operation.input)
  }
}

/** Whether an operation has a constant subject or object, and so is likely to have few rows. */
function isAnchored(operation: Operation): boolean {
  if (operation.type === 'bgp')
    return operation.patterns.some(([subject, , object]) => !isVariable(subject) || !isVariable(object))
  if (operation.type === 'closure') return !isVariable(operation.from) || !isVariable(operation.to)
  if (operation.type === 'union') return operation.inputs.every(isAnchored)
  if (operation.type === 'join') return operation.inputs.some(isAnchored)
  return 'input' in operation && isAnchored(operation.input)
}

/**
 * Orders a join's inputs greedily. Those that cannot use hints come first, then those that can use a variable bound so
 * far, then those with a constant end. An unconnected SERVICE, or a path with two free ends, comes last.
 */
export function joinOrder(inputs: readonly Operation[], hints: Hints): Operation[] {
  const bound = new Set(hints.keys())
  const rank = (operation: Operation): number => {
    const usable = hintVariables(operation, false)
    const connected = usable.some((variable) => bound.has(variable))
    if (operation.type === 'service')
      return isVariable(operation.endpoint) && !bound.has(operation.endpoint) ? 7 : connected ? 1 : 5
    if (usable.length === 0) return 0
    if (operation.type === 'closure' && !connected) return isAnchored(operation) ? 2 : 6
    return connected ? 1 : isAnchored(operation) ? 3 : 4
  }
  const left = [...inputs]
  return inputs.map(() => {
    const ranks = left.map(rank)
    const [best] = left.splice(ranks.indexOf(Math.min(...ranks)), 1)
    for (const variable of variablesOf(best)) bound.add(variable)
    return best
  })
}
