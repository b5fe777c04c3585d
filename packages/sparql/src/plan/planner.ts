/** Planning: chooses, by cost, a tree of operators for an operation. It reads no data, only what reformulating found. */
import { entry } from '../../../common/src/index.js'
import {
  operandsOf,
  variableOf,
  type Expression,
  type Operation,
  type OperationOf,
  type Pattern,
  type Variable,
} from '../algebra/operations.js'
import { operationsIn } from '../algebra/traversal.js'
import { certainOf, existsIn, uniqueVariables, variablesIn, variablesOf } from '../algebra/variables.js'
import { only, SEED_ROW } from '../execution/batch.js'
import type { PatternFacts, Reformulated } from '../reformulate/index.js'
import { dropUnusedColumns } from './columns.js'
import {
  above,
  combinations,
  costOf,
  distinctAmong,
  filtered,
  NO_COUNTS,
  shareWanted,
  type Context,
  type Estimate,
  type HintCounts,
  type Planned,
} from './estimates.js'
import { isJoinGroup, partsOf, variablesReadBy } from './join-groups.js'
import { chooseJoin, joined, patternSide, Side } from './join-method.js'
import { MOST_STEPS, orderJoins, type Effort, type Member } from './join-order.js'
import { planPath, planService, planSubplan, planValues, unionOf, UNIT_PLAN } from './leaves.js'
import { PatternSide } from './patterns.js'
import type { Condition, Plan } from './plan.js'
import { planGroup, planOrder, type Subplanner } from './sorting.js'
import { planUnary } from './unary.js'

/** Inside EXISTS, these operations are evaluated without the rows being tested, and are joined with them afterwards. */
const UNCORRELATED = new Set<Operation['type']>(['closure', 'values', 'service', 'project', 'distinct', 'slice'])

/** For an EXISTS that is planned before it is known how many rows it will test. */
const GUESSED_ROWS = 1_000

class Planner implements Subplanner {
  readonly #effort: Effort = { steps: 0 }
  /** A subquery is planned once for each set of hints that is tried on it. */
  readonly #planned = new Map<Operation, Map<string, Planned>>()

  constructor(readonly known: Reformulated) {}

  factsOf(pattern: Pattern): PatternFacts {
    const facts = this.known.facts.get(pattern)
    if (facts === undefined) throw new TypeError(`${pattern.join(' ')} was not reformulated`)
    return facts
  }

  plan(operation: Operation, context: Context): Planned {
    const { hints, wanted, seed } = context
    if (isJoinGroup(operation) || (seed && UNCORRELATED.has(operation.type))) return this.#joins(operation, context)
    switch (operation.type) {
      case 'values':
        return planValues(operation)
      case 'service':
        return planService(operation, hints, this.known.hasPrivateValues)
      case 'closure':
        return planPath(operation, context, (counts) => this.again(operation.step, { hints: counts, wanted: Infinity }))
      case 'subplan':
        return planSubplan(operation, context, this.known.hasPrivateValues, (inner) =>
          this.plan(operation.input, inner),
        )
      case 'union':
        return unionOf(
          operation.inputs.map((input) => this.plan(input, context)),
          wanted,
        )
      case 'optional':
      case 'minus': {
        const left = this.plan(operation.input, context)
        // The right side gets no outer hints: if one hid a matching row, the left row would wrongly count as unmatched.
        const side = this.#sideOf(operation.right, { hints: NO_COUNTS, wanted: Infinity, seed })
        const condition = operation.type === 'optional' ? operation.condition : undefined
        const conditions = operandsOf('&&', condition).map((each) => this.expression(each, left, side.variables))
        const request = { kind: operation.type, left, side, conditions, share: shareWanted(wanted, left.rows) }
        return joined(request, chooseJoin(request), wanted)
      }
      case 'filter': {
        const input = this.plan(operation.input, context)
        return filtered(input, this.expression(operation.condition, input))
      }
      case 'extend':
        return this.#extend(operation, this.plan(operation.input, context))
      case 'group':
        return planGroup(operation, context, this)
      case 'order':
        return planOrder(operation, context, this)
      case 'unnamed': {
        const [input, right] = [this.plan(operation.input, context), this.plan(operation.right, context)]
        const variables = uniqueVariables(operation.variables, [...(seed?.distinct.keys() ?? [])])
        const rows = Math.max(input.rows, right.rows)
        return above(input, { type: 'unnamed', input: input.plan, right: right.plan, variables, rows }, right.cost)
      }
      case 'bgp':
      case 'join':
      case 'semijoin':
        return this.#joins(operation, context)
      default:
        return planUnary(operation, context, (inner) => this.plan(operation.input, inner))
    }
  }

  /** @param others What the rows may bind beside the variables of `rows`. */
  expression(expression: Expression, rows: Estimate, others: readonly Variable[] = []): Condition {
    if (expression.type === 'term' || existsIn(expression).length === 0) return expression as Expression<never>
    if (expression.type === 'call')
      return { ...expression, args: expression.args.map((each) => this.expression(each, rows, others)) }
    const given = expression.mentions.filter((variable) => rows.distinct.has(variable) || others.includes(variable))
    const count = combinations(rows, given)
    const counts = new Map(given.map((variable) => [variable, rows.distinct.get(variable) ?? count]))
    const seed = { rows: count, cost: 0, startup: 0, distinct: distinctAmong(count, counts.set(SEED_ROW, count)) }
    const context = { hints: NO_COUNTS, wanted: count === 1 ? 1 : Infinity, seed }
    return { ...expression, pattern: this.again(expression.pattern, context).plan }
  }

  /** Plans an operation that may be planned many times over. */
  again(operation: Operation, context: Context): Planned {
    const { endpoints } = this.known
    const hints = context.hints.size === 0 ? NO_COUNTS : only(context.hints, [...variablesOf(operation), ...endpoints])
    const plans = entry(this.#planned, operation, () => new Map<string, Planned>())
    const seeded = context.seed ? [...context.seed.distinct.keys()].join() : ''
    // Any plan is right under any hints, so when time is short one that was made for others will do.
    const isHurried = this.#effort.steps++ > MOST_STEPS
    const other = isHurried ? [...plans].find(([key]) => key.startsWith(`${seeded} `))?.[1] : undefined
    const key = `${seeded} ${context.wanted} ${hints.size === 0 ? '' : [...hints].join()}`
    return other ?? entry(plans, key, () => this.plan(operation, { ...context, hints }))
  }

  #sideOf(operation: Operation, context: Context): Side {
    const { hints, seed } = context
    if (operation.type === 'bgp' && operation.patterns.length === 1 && seed === undefined)
      return patternSide(this.#patternsOf(operation)[0][0], hints)
    const inner = UNCORRELATED.has(operation.type) ? { ...context, seed: undefined } : context
    const inside = this.known.endpoints.length === 0 ? [] : operationsIn(operation)
    const endpoints = inside.flatMap((each) => (each.type === 'service' ? each.endpoint : []))
    const variables = uniqueVariables(variablesOf(operation), endpoints, [...(inner.seed?.distinct.keys() ?? [])])
    return new Side(variables, (counts) => this.again(operation, { ...inner, hints: counts }), hints)
  }

  /** Each pattern with the filters that read only it, and then the other filters. */
  #patternsOf({ patterns, tripleTerms, filters }: OperationOf<'bgp'>): [PatternSide[], Expression<never>[]] {
    let left = filters as Expression<never>[]
    const sides = patterns.map((pattern) => {
      const facts = this.factsOf(pattern)
      const own = patterns.length === 1 || left.length === 0 ? left : left.filter((filter) => facts.support.has(filter))
      if (own.length > 0) left = left.filter((filter) => !own.includes(filter))
      return new PatternSide(pattern, tripleTerms, facts, own)
    })
    return [sides, left]
  }

  #joins(operation: Operation, context: Context): Planned {
    const { bgps, semijoins, others, conditions: outer } = partsOf(operation)
    const { hints, wanted, seed } = context
    const [members, conditions] = [[] as Member[], outer as Expression<never>[]]
    for (const bgp of bgps) {
      const [sides, rest] = this.#patternsOf(bgp)
      for (const side of sides) members.push({ side: patternSide(side, hints), certain: side.variables })
      for (const condition of rest) conditions.push(condition)
    }
    const isAlone = others.length === 1 && members.length === 0 && seed === undefined
    for (const other of others) {
      const side = this.#sideOf(other, isAlone ? context : { ...context, wanted: Infinity })
      members.push({ side, certain: certainOf(other) })
    }
    const start = seed
      ? { ...seed, plan: { type: 'seed', rows: seed.rows } as const }
      : members.length === 0
        ? UNIT_PLAN
        : undefined
    for (const semijoin of semijoins) members.push(this.#semijoin(semijoin))
    return orderJoins({ members, conditions, start }, wanted, this.#effort)
  }

  #semijoin(semijoin: OperationOf<'semijoin'>): Member {
    const { input, right, condition, negated } = semijoin
    const reads = variablesReadBy(semijoin).filter((variable) => variablesOf(input).includes(variable))
    // With nothing to compare, its first row settles it.
    const wanted = reads.length === 0 && condition === undefined ? 1 : Infinity
    const side = this.#sideOf(right, { hints: NO_COUNTS, wanted })
    const rows = { ...UNIT_PLAN, rows: GUESSED_ROWS, distinct: new Map(reads.map((each) => [each, GUESSED_ROWS])) }
    const conditions = operandsOf('&&', condition).map((each) => this.expression(each, rows, side.variables))
    const kind = negated ? 'anti' : 'semi'
    return { side, certain: [], semijoin: { kind, conditions, reads: [...reads, ...this.known.endpoints] } }
  }

  #extend({ bindings }: OperationOf<'extend'>, input: Planned): Planned {
    const rows = { ...input, distinct: new Map(input.distinct) }
    let cost = 0
    const planned = bindings.map(([variable, expression]): [Variable, Condition] => {
      const value = this.expression(expression, rows)
      if (variableOf(expression) === undefined) cost += costOf(expression, rows)
      rows.distinct.set(variable, combinations(rows, variablesIn(expression)))
      return [variable, value]
    })
    return above(input, { type: 'extend', input: input.plan, bindings: planned, rows: input.rows }, cost, rows.distinct)
  }
}

export interface PlanOptions {
  /** How many values the plan will be given as hints, for some variables. */
  hints?: HintCounts
  /** The columns that will be read. By default, all. */
  variables?: readonly Variable[]
}

export function planFor(reformulated: Reformulated, options: PlanOptions = {}): Plan {
  const { operation } = reformulated
  const { hints = NO_COUNTS, variables = variablesOf(operation) } = options
  return dropUnusedColumns(new Planner(reformulated).plan(operation, { hints, wanted: Infinity }).plan, variables)
}
