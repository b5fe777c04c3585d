/** Frees joins from the OPTIONALs and BINDs that are written between them, so that the planner may order them all. */
import { filterOf, joinOf, operandsOf, type Operation, type OperationOf } from '../algebra/operations.js'
import { bottomUp, operationsIn } from '../algebra/traversal.js'
import { isSettledIn, uniqueVariables, variablesIn, variablesOf } from '../algebra/variables.js'
import { isMovable } from '../expressions/inspect.js'
import { requiresBound } from '../expressions/restrictions.js'
import { unfiltered } from './semijoins.js'

/** An OPTIONAL is a join if a filter after it rejects every row that it did not match. */
export function requireOptionals(operation: Operation): Operation {
  return bottomUp(operation, (each) => {
    if (each.type !== 'filter') return each
    const [optional, conditions] = unfiltered(each)
    if (optional.type !== 'optional') return each
    const { input, right, condition } = optional
    const isRequired = variablesIn(each.condition).some(
      (variable) => !variablesOf(input).includes(variable) && requiresBound(each.condition, variable),
    )
    return isRequired ? filterOf(joinOf([input, right]), [...operandsOf('&&', condition), ...conditions]) : each
  })
}

type Step = OperationOf<'optional' | 'minus' | 'extend'>

/** Whether a step on one input of a join gives the same rows when it is taken after the join. */
function canWait(step: Operation, others: readonly Operation[]): step is Step {
  if (step.type !== 'optional' && step.type !== 'minus' && step.type !== 'extend') return false
  const read =
    step.type === 'extend'
      ? step.bindings.flatMap(([variable, expression]) => [variable, ...variablesIn(expression)])
      : [...variablesOf(step.right), ...(step.type === 'optional' ? variablesIn(step.condition) : [])]
  const expressions =
    step.type === 'extend'
      ? step.bindings.map(([, expression]) => expression)
      : operandsOf('&&', step.type === 'optional' ? step.condition : undefined)
  return expressions.every(isMovable) && isSettledIn(step.input, read, uniqueVariables(...others.map(variablesOf)))
}

/** Each step that is moved makes the tree a level deeper, and the later stages recurse. */
const MOST_MOVED = 64

/** Takes the OPTIONALs, MINUSes and BINDs of a join's inputs after the join. */
export function joinsFirst(operation: Operation): Operation {
  return bottomUp(operation, (each) => {
    // An endpoint's name may come from one of those steps.
    if (each.type !== 'join' || !each.inputs.some((input) => canWait(input, []))) return each
    if (operationsIn(each).some(({ type }) => type === 'service')) return each
    const [inputs, steps] = [[...each.inputs], [] as Step[]]
    for (let at = 0; at < inputs.length; at++) {
      for (
        let input = inputs[at];
        steps.length < MOST_MOVED && canWait(input, inputs.toSpliced(at, 1));
        input = inputs[at]
      ) {
        steps.push(input)
        inputs[at] = input.input
      }
    }
    return steps.reduceRight<Operation>((input, step) => ({ ...step, input }), joinOf(inputs))
  })
}
