/** Splits conditions at `&&`, and moves each part down to the first place at which its variables have their values. */
import {
  allOf,
  filterOf,
  joinOf,
  operandsOf,
  type Expression,
  type Operation,
  type OperationOf,
  type Variable,
} from '../algebra/operations.js'
import { mapInputs, operationsIn } from '../algebra/traversal.js'
import { certainOf, isSettledIn, variablesIn, variablesOf } from '../algebra/variables.js'
import { isMovable } from '../expressions/inspect.js'

export const pushFilters = (operation: Operation): Operation => pushed(operation, [])

/** Each branch of a union gets its own copy of a condition. This is the most parts that the copies may have in all. */
const MOST_COPIED = 100_000

const sizeOf = (expressions: readonly Expression[]): number =>
  expressions.reduce((total, each) => total + 1 + (each.type === 'call' ? sizeOf(each.args) : 0), 0)

/** The conditions whose variables pass a test, and the others. */
function parted(
  conditions: readonly Expression[],
  test: (variables: Variable[]) => boolean,
): [Expression[], Expression[]] {
  const parts: [Expression[], Expression[]] = [[], []]
  for (const condition of conditions)
    parts[isMovable(condition) && test(variablesIn(condition)) ? 0 : 1].push(condition)
  return parts
}

/** The operation under some movable conditions. */
function pushed(operation: Operation, conditions: readonly Expression[]): Operation {
  /** Moves those that pass a test into the operation's input. */
  const intoInput = (
    whole: Extract<Operation, { input: Operation }>,
    test: (variables: Variable[]) => boolean,
  ): Operation => {
    const [inner, outer] = parted(conditions, test)
    return filterOf({ ...whole, input: pushed(whole.input, inner) }, outer)
  }
  const areCertain = (variables: Variable[]): boolean => variables.every((each) => certainOf(operation).includes(each))

  switch (operation.type) {
    case 'filter': {
      const [own, fixed] = parted(operandsOf('&&', operation.condition), () => true)
      return filterOf(pushed(operation.input, [...own, ...conditions]), fixed)
    }
    case 'bgp': {
      if (conditions.length === 0) return operation
      const [inner, outer] = parted(conditions, areCertain)
      return filterOf({ ...operation, filters: [...operation.filters, ...inner] }, outer)
    }
    case 'join':
      return intoJoin(operation, conditions)
    case 'union': {
      const copied = conditions.length === 0 ? 0 : operationsIn(operation).length * sizeOf(conditions)
      if (copied > MOST_COPIED) return filterOf(mapInputs(operation, pushFilters), conditions)
      return { ...operation, inputs: operation.inputs.map((input) => pushed(input, conditions)) }
    }
    case 'optional':
    case 'semijoin': {
      const { input, right } = operation
      const [inner, own] = parted(operandsOf('&&', operation.condition), (variables) =>
        isSettledIn(right, variables, variablesOf(input)),
      )
      const added = operation.type === 'optional' ? variablesOf(right) : []
      return intoInput({ ...operation, right: pushed(right, inner), condition: allOf(own) }, (variables) =>
        isSettledIn(input, variables, added),
      )
    }
    case 'minus':
      return intoInput({ ...operation, right: pushFilters(operation.right) }, () => true)
    case 'extend':
      return intoInput(operation, (variables) => !operation.bindings.some(([bound]) => variables.includes(bound)))
    case 'graph':
      return intoInput(operation, (variables) => !variables.includes(operation.name))
    case 'group':
      return intoInput(operation, (variables) => operation.keys.length > 0 && areCertain(variables))
    case 'order':
      return intoInput(operation, () => operation.limit === undefined)
    case 'project':
    case 'distinct':
    case 'grade':
      return intoInput(operation, areCertain)
    default:
      return filterOf(mapInputs(operation, pushFilters), conditions)
  }
}

function intoJoin({ inputs }: OperationOf<'join'>, conditions: readonly Expression[]): Operation {
  const [parts, outer] = [inputs.map((): Expression[] => []), [] as Expression[]]
  for (const condition of conditions) {
    const variables = variablesIn(condition)
    const binders = variables.map((variable) => inputs.filter((input) => variablesOf(input).includes(variable)))
    const settles = (input: Operation): boolean =>
      variables.every(
        (variable, at) => certainOf(input).includes(variable) || binders[at].every((each) => each === input),
      )
    const at = inputs.findIndex(settles)
    ;(at < 0 ? outer : parts[at]).push(condition)
  }
  return filterOf(joinOf(inputs.map((input, at) => pushed(input, parts[at]))), outer)
}
