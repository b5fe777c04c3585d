/**
 * Placing: finds the parts of a query that the peers which hold the data can run, and marks each as a subplan. It works
 * from the leaves up. The patterns about one subject start a star, and the star takes in each operation above it that
 * keeps it one.
 */
import { entry } from '../../../common/src/index.js'
import {
  bgpOf,
  filterOf,
  isVariable,
  isWhere,
  joinOf,
  type Expression,
  type Node,
  type Operation,
  type OperationOf,
  type Pattern,
  type Variable,
} from '../algebra/operations.js'
import { bottomUp, expressionsOf, mapInputs, operationsIn } from '../algebra/traversal.js'
import { certainOf, isSettledIn, uniqueVariables, variablesIn, variablesOf } from '../algebra/variables.js'
import type { Distribution, Terms } from '../execution/dataset.js'
import type { FilteredPattern } from '../execution/distribution.js'
import { isMovable } from '../expressions/inspect.js'
import { isPortable } from '../expressions/portable.js'
import type { PatternFacts, Reformulated } from '../reformulate/index.js'
import { withPartialAggregates, withPartialDistinct, withPartialExtremes, withPartialOrder } from './partials.js'
import { MOST_PATTERNS } from './portable.js'
import { filteredPatternsIn, filteredPatternsOf, holdersOfStar } from './stars.js'

type Subplan = OperationOf<'subplan'>
/** An operation that keeps, drops or extends each row of its input by that row alone. */
type Step = OperationOf<'filter' | 'extend' | 'optional' | 'minus' | 'semijoin'>

/** A longer VALUES is not written into a subplan. It goes as hints, and each holder gets only what it may have. */
const MOST_VALUES = 64

const isStep = (operation: Operation): operation is Step =>
  ['filter', 'extend', 'optional', 'minus', 'semijoin'].includes(operation.type)

const addedBy = (step: Step): Variable[] =>
  step.type === 'extend' ? step.bindings.map(([each]) => each) : step.type === 'optional' ? variablesOf(step.right) : []

const readBy = (step: Step): Variable[] =>
  uniqueVariables(
    expressionsOf(step).flatMap((each) => variablesIn(each)),
    'right' in step ? variablesOf(step.right) : addedBy(step),
  )

const isOpen = (operation: Operation): operation is Subplan => operation.type === 'subplan' && !operation.isPartial

/** The input of a top-k as it was written, if normalising has moved its OPTIONALs after a copy of it. */
function withOptionalsFirst({ input, keys, limit }: OperationOf<'order'>): Operation | undefined {
  const restored = (operation: Operation): Operation | undefined => {
    if (operation.type === 'order')
      return operation.keys === keys && operation.limit === limit ? operation.input : undefined
    const left = operation.type === 'optional' ? restored(operation.input) : undefined
    return operation.type === 'optional' && left ? { ...operation, input: left } : undefined
  }
  return restored(input)
}

class Placer {
  readonly #placed = new Map<Operation, Operation>()

  constructor(
    readonly known: Reformulated,
    readonly terms: Terms,
  ) {}

  place(operation: Operation): Operation {
    return entry(this.#placed, operation, () => this.#place(operation))
  }

  #place(operation: Operation): Operation {
    switch (operation.type) {
      case 'bgp':
      case 'join':
        return this.#join(operation.type === 'join' ? operation.inputs : [operation])
      case 'closure':
      case 'service':
      case 'values':
        return operation
      case 'order': {
        // At the holders, OPTIONALs before a top-k cost less than a request for each of them after it.
        const whole = withOptionalsFirst(operation)
        const input = whole && this.place(whole)
        return withPartialOrder({ ...operation, input: input && isOpen(input) ? input : this.place(operation.input) })
      }
      case 'graph':
        return isWhere(operation.name) ? { ...operation, input: this.place(operation.input) } : operation
      default:
        return isStep(operation) ? this.#step(operation) : this.#above(mapInputs(operation, (each) => this.place(each)))
    }
  }

  /** For an operation whose inputs have been placed. */
  #above(operation: Operation): Operation {
    switch (operation.type) {
      case 'union': {
        const [first] = operation.inputs
        if (!operation.inputs.every(isOpen) || !isOpen(first)) return operation
        return (
          this.#star({ ...operation, inputs: operation.inputs.map(({ input }) => input) }, first.centre) ?? operation
        )
      }
      case 'project':
        return this.#takenIn(operation) ?? operation
      case 'distinct': {
        const { input } = operation
        const reduced: Operation =
          input.type === 'project'
            ? { ...input, input: withPartialDistinct(input.input, input.variables) }
            : withPartialDistinct(input, variablesOf(input))
        return this.#takenIn(operation) ?? { ...operation, input: reduced }
      }
      case 'extremes':
        return withPartialExtremes(operation)
      case 'group':
        return this.#takenIn(operation) ?? withPartialAggregates(operation, (each) => this.#sizeOf(each))
      default:
        return operation
    }
  }

  #takenIn(operation: OperationOf<'project' | 'distinct' | 'group'>): Subplan | undefined {
    const { input } = operation
    return isOpen(input) ? this.#star({ ...operation, input: input.input }, input.centre) : undefined
  }

  #step(given: Step): Operation {
    const step = { ...given, input: this.place(given.input) }
    const sunk = this.#sunk(step, step.input)
    if (sunk !== undefined || !('right' in step)) return sunk ?? step
    const right = this.place(step.right)
    if (step.type === 'optional') return { ...step, right }
    const compared = variablesIn(step.type === 'semijoin' ? step.condition : undefined, variablesOf(step.input))
    return { ...step, right: withPartialDistinct(right, compared) }
  }

  /** The same as a step on `input`, with the step taken into one of its stars. Undefined if none can take it. */
  #sunk(step: Step, input: Operation): Operation | undefined {
    if (isOpen(input)) return this.#star({ ...step, input: input.input }, input.centre)
    if (input.type === 'values' && 'right' in step && this.#isWritten(input)) {
      for (const centre of certainOf(input)) {
        const star = this.#star({ ...step, input }, centre)
        if (star !== undefined) return star
      }
    } else if (input.type === 'join') {
      for (const [at, member] of input.inputs.entries()) {
        const others = input.inputs.toSpliced(at, 1).flatMap(variablesOf)
        const changed = isSettledIn(member, readBy(step), others) ? this.#sunk(step, member) : undefined
        if (changed !== undefined) return { ...input, inputs: input.inputs.with(at, changed) }
      }
    } else if (isStep(input) && expressionsOf(input).every(isMovable)) {
      // Two steps may change places if neither sees what the other adds.
      const canSwap =
        isSettledIn(input.input, readBy(step), addedBy(input)) && isSettledIn(input.input, readBy(input), addedBy(step))
      const changed = canSwap ? this.#sunk(step, input.input) : undefined
      return changed && { ...input, input: changed }
    }
    return undefined
  }

  #join(inputs: readonly Operation[]): Operation {
    const bySubject = new Map<Node, Pattern[]>()
    const [members, filters] = [[] as Operation[], [] as Expression[]]
    for (const input of inputs) {
      if (input.type !== 'bgp') members.push(this.place(input))
      else if (input.tripleTerms.size > 0 || input.patterns.length === 0) members.push(input)
      else {
        for (const each of input.patterns) bySubject.set(each[0], [...(bySubject.get(each[0]) ?? []), each])
        filters.push(...input.filters)
      }
    }
    const [stars, rest] = [[] as Operation[], [] as Pattern[]]
    const placed = new Set<Expression>()
    for (const [centre, patterns] of bySubject) {
      const bgp = withFilters(patterns, filters, (each) => this.#distributionOf(each)?.sizeOf(each) !== undefined)
      const star = this.#star(bgp, centre) ?? this.#starOfValues(bgp, centre, members)
      if (star !== undefined) for (const filter of bgp.filters) placed.add(filter)
      if (star !== undefined) stars.push(star)
      rest.push(...patterns.filter((each) => star === undefined || !bgp.patterns.includes(each)))
    }
    if (!stars.some(isOpen) && !members.some(isOpen))
      return joinOf([...members, ...inputs.filter((each) => each.type === 'bgp' && !members.includes(each))])

    const left = filters.filter((each) => !placed.has(each))
    const scanned = { ...bgpOf(...rest), filters: left.filter((each) => isBoundBy(each, rest)) }
    let joined = joinOf(this.#merged([...stars, ...members, ...(rest.length > 0 ? [scanned] : [])]))
    for (const condition of left) {
      if (rest.length > 0 && scanned.filters.includes(condition)) continue
      joined = this.#sunk({ type: 'filter', input: joined, condition }, joined) ?? filterOf(joined, [condition])
    }
    return joined
  }

  /** However many peers describe a few given things, it pays to ask for all their triples at once. */
  #starOfValues(bgp: Operation, centre: Node, members: Operation[]): Subplan | undefined {
    const at = members.findIndex((each) => this.#isWritten(each) && certainOf(each).includes(centre))
    const star = at < 0 ? undefined : this.#star(joinOf([members[at], bgp]), centre)
    if (star !== undefined) members.splice(at, 1)
    return star
  }

  /** Lets each star take in the short tables and the other stars that it can. */
  #merged(members: readonly Operation[]): Operation[] {
    const left = [...members]
    for (let at = 0; at < left.length; at++) {
      for (let other = 0; other < left.length; other++) {
        const [star, next] = [left[at], left[other]]
        if (other === at || !isOpen(star)) continue
        const certain = certainOf(star)
        const fits = isOpen(next)
          ? next.centre === star.centre || certain.includes(next.centre)
          : this.#isWritten(next) && variablesOf(next).every((each) => certain.includes(each))
        const larger = fits
          ? this.#star(joinOf([star.input, isOpen(next) ? next.input : next]), star.centre)
          : undefined
        if (larger === undefined) continue
        left[at] = larger
        left.splice(other, 1)
        if (other < at) at--
        other = -1
      }
    }
    return left
  }

  #isWritten(operation: Operation): boolean {
    return operation.type === 'values' && operation.rows.length <= MOST_VALUES && !this.known.hasPrivateValues
  }

  #star(input: Operation, centre: Node): Subplan | undefined {
    const [distribution, ...others] = new Set(filteredPatternsIn(input).map((each) => this.#distributionOf(each)))
    const peers =
      distribution && others.length === 0 ? holdersOfStar(input, centre, distribution, this.terms) : undefined
    return peers && { type: 'subplan', input, centre, peers, isPartial: false }
  }

  #distributionOf({ pattern }: FilteredPattern): Distribution | undefined {
    return this.known.facts.get(pattern)?.distribution
  }

  #sizeOf({ input }: Subplan): number {
    return Math.min(...filteredPatternsIn(input).map(({ pattern }) => this.known.facts.get(pattern)?.rows ?? 0))
  }
}

const isBoundBy = (filter: Expression, patterns: readonly Pattern[]): boolean =>
  variablesIn(filter).every((variable) => patterns.some((pattern) => pattern.includes(variable)))

/** The patterns that `isKept` accepts, with the filters that can be sent with them. */
function withFilters(
  given: readonly Pattern[],
  filters: readonly Expression[],
  isKept: (pattern: FilteredPattern) => boolean,
): OperationOf<'bgp'> {
  const all = filteredPatternsOf({ ...bgpOf(...given), filters: filters.filter(isPortable) })
  const patterns = all.filter(isKept).map(({ pattern }) => pattern)
  return { ...bgpOf(...patterns), filters: filters.filter((each) => isPortable(each) && isBoundBy(each, patterns)) }
}

/** One pattern alone is better read by a scan, which takes its filters too. Undefined if the subplan does more. */
function asScan({ input }: { input: Operation }): Operation | undefined {
  if (input.type === 'bgp') return input.patterns.length === 1 ? input : undefined
  const keepsAll =
    input.type === 'distinct' ||
    (input.type === 'project' && variablesOf(input.input).every((each) => input.variables.includes(each)))
  return keepsAll ? asScan(input) : undefined
}

export function isWorthPlacing({ facts, operation }: Reformulated): boolean {
  let isRemote = false
  for (const each of facts.values()) isRemote ||= each.isRemote === true && each.distribution !== undefined
  if (!isRemote || facts.size > MOST_PATTERNS) return false
  return facts.size > 1 || operationsIn(operation).some(({ type }) => !['bgp', 'project', 'slice'].includes(type))
}

/** The operation with its subplans marked. In what it knows of their patterns, these are where the subplan runs. */
export async function place(known: Reformulated, terms: Terms): Promise<Reformulated> {
  const reduces = operationsIn(known.operation).some(({ type }) => type === 'group' || type === 'distinct')
  const byGraph = new Map<Distribution, FilteredPattern[]>()
  for (const each of filteredPatternsIn(known.operation)) {
    const distribution = known.facts.get(each.pattern)?.distribution
    if (distribution) entry(byGraph, distribution, () => []).push(each)
  }
  await Promise.all(Array.from(byGraph, ([distribution, patterns]) => distribution.locate(patterns, reduces)))

  const facts = new Map<Pattern, PatternFacts>(known.facts)
  const operation = bottomUp(new Placer(known, terms).place(known.operation), (each) => {
    if (each.type !== 'subplan') return each
    const scan = asScan(each)
    if (scan !== undefined) return scan
    for (const located of filteredPatternsIn(each)) {
      const given = known.facts.get(located.pattern)
      const rows = given?.isOpen && isVariable(located.pattern[0]) ? given.distribution?.sizeOf(located) : given?.rows
      if (given && rows !== undefined) facts.set(located.pattern, { ...given, rows, isRemote: false })
    }
    return each
  })
  return { ...known, operation, facts }
}
