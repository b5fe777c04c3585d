/** Costs the ways of joining two sides, and chooses one. */
import { BATCH_ROWS } from '../../../common/src/index.js'
import { allOf, isVariable, variableOf, type Variable } from '../algebra/operations.js'
import { variablesIn } from '../algebra/variables.js'
import { isMovable } from '../expressions/inspect.js'
import { readingsOf } from '../expressions/restrictions.js'
import {
  combinations,
  COST,
  costFor,
  costOf,
  distinctAmong,
  MOST_ROWS,
  selectivityOf,
  UNREADABLE,
  type Estimate,
  type HintCounts,
  type Planned,
} from './estimates.js'
import type { PatternSide } from './patterns.js'
import type { Condition, JoinKind, JoinMethod, Plan } from './plan.js'

/** The right side of a join, which can be planned for any hints. */
export class Side {
  #whole: Planned | undefined
  #bare: Planned | undefined

  /** @param outer The hints that it gets whatever the left side binds. */
  constructor(
    readonly variables: readonly Variable[],
    readonly planUnder: (hints: HintCounts) => Planned,
    readonly outer: HintCounts,
    readonly pattern?: PatternSide,
  ) {}

  get whole(): Planned {
    return (this.#whole ??= this.planUnder(this.outer))
  }

  /** For a side that is one pattern, its scan without its filters. */
  get bare(): Planned {
    return (this.#bare ??= this.pattern?.filters.length ? this.pattern.bare(this.outer) : this.whole)
  }
}

export const patternSide = (pattern: PatternSide, outer: HintCounts): Side =>
  new Side(pattern.variables, (hints) => pattern.plan(hints), outer, pattern)

export interface JoinRequest {
  kind: JoinKind
  left: Planned
  side: Side
  conditions: readonly Condition[]
  /** The share of the join's rows that will be read. */
  share: number
  /** For some variables, how many terms they range over. Two sides may each have only a few of those. */
  domains?: ReadonlyMap<Variable, number>
}

/** A condition that equates something of the left rows with something of the right. */
interface Equality {
  condition: Condition
  sides: readonly [Condition, Condition]
}

/** One way to do a join. Its rows and costs include those of both sides. */
export interface JoinChoice extends Pick<Estimate, 'rows' | 'cost' | 'startup'> {
  method: JoinMethod
  right: Planned
  equality: Equality | undefined
  /** How many compatible pairs it finds, before any condition. */
  pairs: number
}

export function equalityIn(
  conditions: readonly Condition[],
  left: Estimate,
  right: readonly Variable[],
): Equality | undefined {
  const readsOnly = (expression: Condition, isLeft: boolean): boolean => {
    const variables = variablesIn(expression)
    const isOwn = (variable: Variable): boolean =>
      left.distinct.has(variable) === isLeft && right.includes(variable) !== isLeft
    return variables.length > 0 && variables.every(isOwn)
  }
  for (const condition of conditions) {
    if (condition.type !== 'call' || (condition.name !== '=' && condition.name !== 'sameterm')) continue
    for (const { left: ours, right: theirs } of readingsOf(condition))
      if (readsOnly(ours, true) && readsOnly(theirs, false) && isMovable(condition))
        return { condition, sides: [ours, theirs] }
  }
  return undefined
}

/**
 * How many right rows each left row has. The values of the side with fewer are taken to be among the other's. Several
 * shared variables are seldom independent, so all but the most selective count for less.
 * @param hints Those under which the right side was planned.
 */
function fanOutOf(request: JoinRequest, right: Estimate, equality?: Equality, hints?: HintCounts): number {
  const { left, side, domains } = request
  let most = 1
  let product = 1
  for (const variable of side.variables) {
    const ours = left.distinct.get(variable)
    if (ours === undefined) continue
    const all = hints?.get(variable) ?? Math.max(ours, side.outer.get(variable) ?? domains?.get(variable) ?? 0)
    const contained = Math.max(right.distinct.get(variable) ?? 1, all)
    const population = hints || side.outer.has(variable) ? undefined : side.pattern?.populationOf(variable)
    const values = Math.sqrt(contained * Math.max(contained, population ?? 0))
    most = Math.max(most, values)
    product *= values
  }
  if (equality !== undefined) {
    const [ours, theirs] = equality.sides
    const all = hints?.get(variableOf(theirs) ?? '') ?? combinations(left, variablesIn(ours))
    const values = Math.max(all, combinations(right, variablesIn(theirs)))
    most = Math.max(most, values)
    product *= values
  }
  return right.rows / Math.sqrt(most * Math.min(product, MOST_ROWS))
}

/** The hints that one batch of left rows gives. The counts are rounded, so that plans under them can be used again. */
function hintsFrom({ left, side }: JoinRequest, equality: Equality | undefined): HintCounts {
  const hints = new Map<Variable, number>()
  const give = (variable: Variable, count: number): unknown =>
    hints.set(variable, 2 ** Math.round(Math.log2(Math.max(1, Math.min(count, BATCH_ROWS)))))
  for (const variable of side.variables) {
    const count = left.distinct.get(variable)
    if (count !== undefined) give(variable, count)
  }
  const equated = equality && variableOf(equality.sides[1])
  if (equality && equated !== undefined) give(equated, combinations(left, variablesIn(equality.sides[0])))
  return hints
}

/** The most that a semijoin is expected to keep of its rows, or an anti-join to drop. */
const MOST_MATCHED = 0.8

/** How many rows a left row gives, if it has so many matches. */
function rowsFor(kind: JoinKind, matches: number): number {
  if (kind === 'inner') return matches
  if (kind === 'optional') return Math.max(1, matches)
  return kind === 'semi' ? Math.min(MOST_MATCHED, matches) : 1 - Math.min(MOST_MATCHED, matches)
}

/**
 * Adds the left side and the conditions to what a method costs.
 * @param kept The share of the pairs that the right side's own filters keep, if they come after the join.
 */
function completed({ kind, left, conditions }: JoinRequest, choice: JoinChoice, fanOut: number, kept = 1): JoinChoice {
  const pairs = (choice.pairs = Math.min(MOST_ROWS, left.rows * fanOut))
  let matches = fanOut * kept
  choice.cost += left.cost + pairs * COST.row
  choice.startup += left.startup
  if (conditions.length > 0) {
    const both = { ...left, rows: pairs, distinct: distinctAmong(MOST_ROWS, choice.right.distinct, left.distinct) }
    for (const condition of conditions) {
      choice.cost += costOf(condition, both)
      if (condition !== choice.equality?.condition) matches *= selectivityOf(condition, both)
    }
  }
  choice.rows = Math.min(MOST_ROWS, left.rows * rowsFor(kind, matches))
  return choice
}

function byLookup(request: JoinRequest): JoinChoice | undefined {
  const { left, side } = request
  const { pattern } = side
  if (pattern?.isIndexed !== true) return undefined
  const [subject, , object] = pattern.pattern
  const isJoined = left.distinct.has(subject) || left.distinct.has(object)
  if (!isJoined && (left.rows > 1 || (isVariable(subject) && isVariable(object)))) return undefined
  const right = side.bare
  const fanOut = fanOutOf(request, right)
  let cost = left.rows * COST.seek
  for (const filter of pattern.filters) cost += costOf(filter, right, left.rows * fanOut)
  const choice: JoinChoice = { method: 'lookup', right, rows: 0, pairs: 0, cost, startup: 0, equality: undefined }
  return completed(request, choice, fanOut, pattern.selectivity(right))
}

function byHash(request: JoinRequest, equality: Equality | undefined): JoinChoice {
  const right = request.side.whole
  const startup = right.cost + right.rows * COST.hash
  const cost = startup + request.left.rows * COST.hash
  return completed(
    request,
    { method: 'hash', right, rows: 0, pairs: 0, cost, startup, equality },
    fanOutOf(request, right, equality),
  )
}

function byHints(request: JoinRequest, equality: Equality | undefined): JoinChoice | undefined {
  const { left, side } = request
  const hints = hintsFrom(request, equality)
  const right = hints.size > 0 ? side.planUnder(new Map([...side.outer, ...hints])) : undefined
  if (right === undefined || right.cost >= side.whole.cost) return undefined
  const batches = Math.max(1, left.rows / BATCH_ROWS)
  const cost = batches * (right.cost + right.rows * COST.hash) + 2 * left.rows * COST.hash
  // A pattern's rows are estimated best from all of them, and a subquery's from the plan that fits its hints.
  const fanOut = side.pattern ? fanOutOf(request, side.whole, equality) : fanOutOf(request, right, equality, hints)
  return completed(
    request,
    { method: 'bind', right, rows: 0, pairs: 0, cost, startup: right.startup, equality },
    fanOut,
  )
}

export function chooseJoin(request: JoinRequest): JoinChoice {
  const { left, side, conditions, share } = request
  const equality = conditions.length > 0 ? equalityIn(conditions, left, side.variables) : undefined
  const lookup = byLookup(request)
  if (lookup && !equality && lookup.cost - left.cost <= side.whole.cost) return lookup
  let best = byHash(request, equality)
  for (const other of [lookup, lookup && !equality ? undefined : byHints(request, equality)])
    if (other && costFor(other, share) < costFor(best, share)) best = other
  return best
}

/** Past this many values, reading the whole side would have cost less. */
function mostHintsFor({ left, side }: JoinRequest, right: Planned): number {
  const { whole } = side
  const sent = Math.max(1, Math.min(left.rows, BATCH_ROWS))
  return Math.ceil(
    Math.max(2 * left.rows, side.pattern ? whole.rows : (2 * sent * whole.cost) / Math.max(1, right.cost)),
  )
}

/** @param wanted How many of its rows will be read. */
export function joined(request: JoinRequest, choice: JoinChoice, wanted: number): Planned {
  const { kind, left, side, conditions } = request
  const { method, right, rows, cost, startup, equality } = choice
  const shared = side.variables.filter((variable) => left.distinct.has(variable))
  const read = method === 'lookup' ? { ...right.plan, rows: choice.pairs } : right.plan
  const plan: Plan = { type: 'join', kind, method, input: left.plan, right: read, shared, rows }
  const condition = allOf(method === 'lookup' ? [...(side.pattern?.filters ?? []), ...conditions] : conditions)
  if (condition) plan.condition = condition
  if (equality) plan.equal = equality.sides
  if (wanted < BATCH_ROWS) plan.first = Math.max(1, wanted)
  if (method === 'bind' && side.whole.cost < UNREADABLE) plan.mostHints = mostHintsFor(request, right)

  const distinct = rows >= left.rows ? new Map(left.distinct) : distinctAmong(rows, left.distinct)
  for (const variable of kind === 'inner' || kind === 'optional' ? side.variables : []) {
    const [ours, theirs] = [distinct.get(variable), right.distinct.get(variable) ?? 1]
    if (ours === undefined || kind === 'inner') distinct.set(variable, Math.min(theirs, ours ?? Math.max(1, rows)))
  }
  return { plan, rows, cost, startup, distinct }
}
