/**
 * Aggregates, DISTINCT and top-k over a subplan. Each holder does its part on its own rows, and sends only the result.
 * The operation stays where it was, and puts the parts together.
 */
import { literalKey, XSD } from '../../../common/src/index.js'
import {
  call,
  term,
  variableOf,
  type Aggregate,
  type Expression,
  type Operation,
  type OperationOf,
  type Variable,
} from '../algebra/operations.js'
import { expressionsOf, operationsIn } from '../algebra/traversal.js'
import { certainOf, isSettledIn, uniqueVariables, variablesIn, variablesOf } from '../algebra/variables.js'
import { isMovable } from '../expressions/inspect.js'
import { isPortable } from '../expressions/portable.js'

type Subplan = OperationOf<'subplan'>
type Order = OperationOf<'order'>

/** A subplan whose rows an operation repeats, extends or drops one by one. */
interface Place {
  subplan: Subplan
  /** The variables that the rest of the operation reads or binds. */
  outside: Variable[]
  /** The operation, with something else in place of the subplan. */
  with: (replacement: Operation) => Operation
}

function placesIn(operation: Operation): Place[] {
  const inside = (input: Operation, read: readonly Variable[], around: Place['with']): Place[] =>
    placesIn(input).map((place) => ({
      subplan: place.subplan,
      outside: uniqueVariables(place.outside, read),
      with: (replacement) => around(place.with(replacement)),
    }))
  switch (operation.type) {
    case 'subplan':
      return operation.isPartial ? [] : [{ subplan: operation, outside: [], with: (replacement) => replacement }]
    case 'join':
      return operation.inputs.flatMap((input, at) =>
        inside(input, operation.inputs.toSpliced(at, 1).flatMap(variablesOf), (changed) => ({
          ...operation,
          inputs: operation.inputs.with(at, changed),
        })),
      )
    case 'filter':
    case 'extend':
    case 'optional':
    case 'minus':
    case 'semijoin': {
      const expressions = expressionsOf(operation)
      if (!expressions.every(isMovable)) return []
      const bound = operation.type === 'extend' ? operation.bindings.map(([variable]) => variable) : []
      const read = [
        ...expressions.flatMap((each) => variablesIn(each)),
        ...('right' in operation ? variablesOf(operation.right) : bound),
      ]
      return inside(operation.input, read, (input) => ({ ...operation, input }))
    }
    default:
      return []
  }
}

const partial = (subplan: Subplan, input: Operation): Subplan => ({ ...subplan, input, isPartial: true })

const ZERO = term(literalKey('0', `${XSD}integer`))
/** A key that no row binds. With it, a holder that has no rows sends no group, whose MIN would count as an error. */
const NO_KEY = '?#none'

/** The aggregates whose result for all the rows follows from their results for some rows at a time. */
const COMBINED = new Set<Aggregate['name']>(['count', 'sum', 'avg', 'min', 'max', 'sample', 'group_concat'])

/** How one aggregate is divided between the holders and the asker. */
interface Division {
  atHolders: Aggregate[]
  atAsker: Aggregate[]
  /** The variables that the asker's aggregates read from the rows themselves. */
  reads: Variable[]
  binding?: [Variable, Expression]
}

/** Undefined if it counts something that the holders do not have. */
function divided(aggregate: Aggregate, { subplan, outside }: Place, whole: Operation): Division | undefined {
  const { name, distinct, variable } = aggregate
  const part = (kind: Aggregate['name'], argument?: Expression, suffix = ''): [Aggregate, Aggregate] => {
    const sent = `${variable}#${kind}`
    const final = { name: kind === 'count' ? 'sum' : kind, argument: term(sent), variable: variable + suffix }
    return [
      { ...aggregate, name: kind, argument, variable: sent },
      { ...aggregate, ...final, distinct: false },
    ]
  }
  const of = (...parts: [Aggregate, Aggregate][]): Division => ({
    atHolders: parts.map(([first]) => first),
    atAsker: parts.map(([, second]) => second),
    reads: [],
  })

  const counted = name === 'count' && aggregate.argument ? variableOf(aggregate.argument) : undefined
  const isOfRows = !distinct && counted !== undefined && certainOf(whole).includes(counted)
  const argument = isOfRows ? undefined : aggregate.argument
  if (!COMBINED.has(name) || (distinct && argument === undefined) || (argument && !isMovable(argument)))
    return undefined
  // Each thing is in one share, so the holders' counts of things add up.
  if (distinct && counted === subplan.centre && whole === subplan) return of(part('count', argument))
  const reads = variablesIn(argument)
  const isAtHolders = (argument === undefined || isPortable(argument)) && isSettledIn(subplan, reads, outside)
  if (distinct || !isAtHolders) {
    const ignoresRepeats = distinct || name === 'min' || name === 'max' || name === 'sample'
    return ignoresRepeats ? { atHolders: [], atAsker: [aggregate], reads } : undefined
  }
  if (name !== 'avg') return of(part(name, argument))
  const [sum, count] = [term(`${variable}#total`), term(`${variable}#rows`)]
  return {
    ...of(part('sum', argument, '#total'), part('count', undefined, '#rows')),
    binding: [variable, call('if', call('=', count, ZERO), ZERO, call('/', sum, count))],
  }
}

function groupedAt(group: OperationOf<'group'>, place: Place): Operation | undefined {
  const { subplan, outside } = place
  const divisions = group.aggregates.flatMap((each) => divided(each, place, group.input) ?? [])
  if (divisions.length < group.aggregates.length) return undefined
  const reads = divisions.flatMap((each) => each.reads)
  const keys = uniqueVariables(group.keys, outside, reads).filter((each) => variablesOf(subplan).includes(each))
  const aggregates = divisions.flatMap((each) => each.atHolders)
  // With further keys one thing may be in several of its holder's groups. And groups of one thing would save little.
  if (keys.includes(subplan.centre) || (reads.length > 0 && aggregates.some(({ distinct }) => distinct)))
    return undefined
  const first: Operation = { type: 'group', input: subplan.input, keys: keys.length > 0 ? keys : [NO_KEY], aggregates }
  const input = place.with(partial(subplan, first))
  const final: Operation = { ...group, input, aggregates: divisions.flatMap((each) => each.atAsker) }
  const bindings = divisions.flatMap(({ binding }) => (binding ? [binding] : []))
  if (bindings.length === 0) return final
  return { type: 'project', input: { type: 'extend', input: final, bindings }, variables: variablesOf(group) }
}

/** Has the largest star that can do so aggregate its rows before they are joined with the rest. */
export function withPartialAggregates(group: OperationOf<'group'>, sizeOf: (subplan: Subplan) => number): Operation {
  for (const place of placesIn(group.input).sort((a, b) => sizeOf(b.subplan) - sizeOf(a.subplan))) {
    const changed = groupedAt(group, place)
    if (changed !== undefined) return changed
  }
  return group
}

/** The greatest values of all are among the greatest that each holder has. */
export function withPartialExtremes(extremes: OperationOf<'extremes'>): Operation {
  const { input } = extremes
  if (input.type !== 'subplan' || input.isPartial) return extremes
  return { ...extremes, input: partial(input, { ...extremes, input: input.input }) }
}

/** An operation with the same distinct values of some variables, in which the holders drop repeats. */
export function withPartialDistinct(operation: Operation, variables: readonly Variable[]): Operation {
  if (operation.type === 'union')
    return { ...operation, inputs: operation.inputs.map((input) => withPartialDistinct(input, variables)) }
  let changed: Operation = operation
  for (let place; (place = placesIn(changed).at(0)) !== undefined;) {
    const { subplan, outside } = place
    const kept = variablesOf(subplan).filter((each) => variables.includes(each) || outside.includes(each))
    const input: Operation = { type: 'project', input: subplan.input, variables: kept }
    changed = place.with(partial(subplan, { type: 'distinct', input }))
  }
  return changed
}

/**
 * Has each holder send only its first rows. Rows that tie are ordered by their things, or else by all their values. That is
 * the same at every peer, so one page follows on from the last.
 */
export function withPartialOrder(order: Order): Operation {
  if (order.limit === undefined || !order.keys.every(({ expression }) => isPortable(expression))) return order
  const ordered = order.keys.map(({ expression }) => variableOf(expression))
  const centres = uniqueVariables(operationsIn(order).flatMap((each) => (each.type === 'subplan' ? each.centre : [])))
  const isAboutThings = centres.length > 0 && centres.every((each) => variablesOf(order).includes(each))
  const ties = (isAboutThings ? centres : variablesOf(order)).filter((each) => !ordered.includes(each))
  const keys = [...order.keys, ...ties.map((each) => ({ expression: term(each), descending: false }))]

  /** @param isDistinct Whether repeats are dropped above, so that they must not fill a holder's first rows. */
  const limited = (operation: Operation, isDistinct: boolean): Operation => {
    if (
      operation.type === 'project' &&
      variablesOf(operation.input).some((each) => !operation.variables.includes(each))
    )
      return operation
    switch (operation.type) {
      case 'subplan': {
        const { input, isPartial } = operation
        const fits = isDistinct ? input.type === 'distinct' : !isPartial
        return fits ? partial(operation, { ...order, keys, input }) : operation
      }
      case 'union': {
        const inputs = operation.inputs.map((input) => limited(input, isDistinct))
        return inputs.every((input, at) => input === operation.inputs[at]) ? operation : { ...operation, inputs }
      }
      case 'distinct':
      case 'project': {
        const input = limited(operation.input, isDistinct || operation.type === 'distinct')
        return input === operation.input ? operation : { ...operation, input }
      }
      default:
        return operation
    }
  }
  const input = limited(order.input, false)
  return input === order.input ? order : { ...order, keys, input }
}

/** A top-k whose keys are all in one star of a join. */
export interface JoinedOrder {
  star: Subplan
  /** Its keys, and then the star's centre. */
  keys: Order['keys']
  /** Its input, from only so many of the star's first rows. If that has k rows, they are the first k of the whole. */
  inputFrom: (rows: number) => Operation
}

export function joinedOrderOf(order: Order): JoinedOrder | undefined {
  const read = order.keys.flatMap(({ expression }) => variablesIn(expression))
  const place = placesIn(order.input).find(
    ({ subplan }) => subplan !== order.input && read.every((each) => certainOf(subplan).includes(each)),
  )
  if (place === undefined || !order.keys.every(({ expression }) => isPortable(expression))) return undefined
  const star = place.subplan
  const keys = [
    ...order.keys,
    ...uniqueVariables([star.centre]).map((each) => ({ expression: term(each), descending: false })),
  ]
  const firstOf = (input: Operation, limit: number): Order => ({ type: 'order', input, keys, limit })
  return { star, keys, inputFrom: (rows) => place.with(firstOf(partial(star, firstOf(star.input, rows)), rows)) }
}
