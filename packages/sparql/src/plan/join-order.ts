/**
 * Orders a group of joins by cost: a beam search over chains, in which each step joins one more side to the rows so
 * far. A filter or a semijoin is applied at the first step at which its variables have their values.
 *
 * The first search is greedy. Only if that plan is costly is a wider beam tried, so planning stays a small share of the
 * query's time.
 */
import { allOf, type Variable } from '../algebra/operations.js'
import { variablesIn } from '../algebra/variables.js'
import { COST, costFor, filtered, shareWanted, type Planned } from './estimates.js'
import { chooseJoin, equalityIn, joined, Side, type JoinChoice, type JoinRequest } from './join-method.js'
import type { Condition } from './plan.js'

export interface Member {
  side: Side
  /** The variables that all of its rows bind. */
  certain: readonly Variable[]
  /** Present for a semijoin, which binds nothing. `reads` are the variables that it takes from the rows so far. */
  semijoin?: { kind: 'semi' | 'anti'; conditions: Condition[]; reads: Variable[] }
}

export interface JoinGroup {
  members: Member[]
  conditions: Condition[]
  /** The rows to start from, if not from those of a member. */
  start?: Planned
}

/** Counts the steps that have been costed for a whole query. Past its limit, the first that fits is taken. */
export interface Effort {
  steps: number
}
export const MOST_STEPS = 20_000

/** What it takes to cost one step, in the unit of `COST`, and the most of a query's cost that is spent on that. */
const STEP_COST = 4
const PLANNING_SHARE = 0.1
const WIDEST_BEAM = 32
/** What each row that a step leaves is expected to cost in the steps after it. */
const LATER_COST = 2 * COST.seek
/** With no more rows than this, the next part that shares no variable with them is joined a member at a time. */
const FEW_ROWS = 4
const MOST_KEPT = 1e6

interface Pending {
  condition: Condition
  variables: Variable[]
}

/** A chain that has joined some of the members. */
interface Chain {
  planned: Planned | undefined
  left: readonly Member[]
  pending: readonly Pending[]
  /** The variables that some of the remaining members may still give a value, and how many of them may. */
  open: Map<Variable, number>
  /** The same for all chains of the same members. */
  key: number
}

interface Step {
  chain: Chain
  /** One member, or several that are first joined among themselves. */
  members: readonly Member[]
  settled: readonly Pending[]
  /** Absent for the first step. */
  join: [JoinRequest, JoinChoice] | undefined
  rank: number
  key: number
}

class Search {
  readonly #keys = new Map<Member, number>()
  readonly #domains = new Map<Variable, number>()

  constructor(
    readonly group: JoinGroup,
    readonly wanted: number,
    readonly effort: Effort,
  ) {
    for (const member of group.members) {
      const at = this.#keys.size
      this.#keys.set(member, at < 30 ? 1 << at : Math.imul(at, 0x9e3779b1))
      for (const variable of member.semijoin ? [] : member.side.variables) {
        const domain = member.side.pattern?.domainOf(variable)
        if (domain !== undefined) this.#domains.set(variable, Math.min(domain, this.#domains.get(variable) ?? Infinity))
      }
    }
  }

  /** @param share The share of the rows that will be read. */
  run(width: number, share: number): Planned {
    let beam = [this.#start()]
    let best: Planned | undefined
    while (beam.length > 0) {
      const steps = new Map<number, Step>()
      for (const chain of beam) {
        const { planned, left } = chain
        if (left.length === 0 && planned && (!best || costFor(planned, share) < costFor(best, share))) best = planned
        for (const step of this.#stepsFrom(chain, share)) {
          const key = width === 1 ? 0 : step.key
          const rival = steps.get(key)
          if (rival === undefined || step.rank < rival.rank) steps.set(key, step)
        }
      }
      const ranked = [...steps.values()].sort((a, b) => a.rank - b.rank)
      const taken = ranked.slice(0, this.effort.steps > MOST_STEPS ? 1 : width)
      beam = taken.map((step) => this.#take(step, taken.length === 1))
    }
    if (best === undefined) throw new TypeError('a join has a member that can never be joined')
    return best
  }

  #start(): Chain {
    const { members, conditions, start } = this.group
    const open = new Map<Variable, number>()
    for (const { side, semijoin } of members)
      for (const variable of semijoin ? [] : side.variables) open.set(variable, (open.get(variable) ?? 0) + 1)
    const all = conditions.map((condition) => ({ condition, variables: variablesIn(condition) }))
    const settled = start ? all.filter(({ variables }) => !variables.some((variable) => open.has(variable))) : []
    const pending = all.filter((each) => !settled.includes(each))
    return { planned: start && withConditions(start, settled), left: members, pending, open, key: 0 }
  }

  #stepsFrom(chain: Chain, share: number): Step[] {
    const { planned, left, open } = chain
    const joins = left.filter(({ semijoin }) => semijoin === undefined)
    const isHurried = this.effort.steps > MOST_STEPS
    const conditions = isHurried ? [] : chain.pending.map(({ condition }) => condition)
    const connected =
      planned === undefined
        ? joins
        : left.filter(({ side, semijoin }) =>
            semijoin
              ? !semijoin.reads.some((variable) => open.has(variable))
              : side.variables.some((variable) => planned.distinct.has(variable)) ||
                (side.pattern !== undefined && side.whole.rows <= 1) ||
                (conditions.length > 0 && equalityIn(conditions, planned, side.variables) !== undefined),
          )
    const candidates = connected.length > 0 ? connected : joins
    if (isHurried) return candidates.slice(0, 1).map((member) => this.#step(chain, member, share))
    const isApart = connected.length === 0 && planned !== undefined && planned.rows > FEW_ROWS
    const product = isApart && joins.length > 1 ? this.#crossProduct(chain, joins, share) : undefined
    return product ? [product] : candidates.map((each) => this.#step(chain, each, share))
  }

  #step(chain: Chain, member: Member, share: number): Step {
    const { side, certain, semijoin } = member
    if (semijoin || chain.pending.length === 0) return this.#costed(chain, [member], side, [], share)
    const isSettled = (variable: Variable): boolean => {
      const count = chain.open.get(variable)
      return count === undefined || certain.includes(variable) || (count === 1 && side.variables.includes(variable))
    }
    const settled = chain.pending.filter(({ variables }) => variables.every(isSettled))
    return this.#costed(chain, [member], side, settled, share)
  }

  /**
   * No member shares a variable with the rows so far. So those that are connected to the first are joined among
   * themselves, and then with each row. Undefined if there is only that one, or they would be too many rows to keep.
   */
  #crossProduct(chain: Chain, joins: readonly Member[], share: number): Step | undefined {
    const [members, variables] = [[joins[0]], new Set(joins[0].side.variables)]
    for (
      let next;
      (next = joins.find((each) => !members.includes(each) && each.side.variables.some((one) => variables.has(one))));
    ) {
      members.push(next)
      for (const variable of next.side.variables) variables.add(variable)
    }
    if (members.length === 1) return undefined
    const settled = chain.pending.filter((each) =>
      each.variables.every((one) => variables.has(one) || !chain.open.has(one)),
    )
    const own = settled.filter((each) => each.variables.every((one) => variables.has(one)))
    const part = new Search({ members, conditions: own.map(({ condition }) => condition) }, Infinity, this.effort).run(
      1,
      1,
    )
    if (part.rows > MOST_KEPT) return undefined
    const side = new Side([...variables], () => part, members[0].side.outer)
    const others = settled.filter((each) => !own.includes(each))
    return { ...this.#costed(chain, members, side, others, share), settled }
  }

  #costed(chain: Chain, members: readonly Member[], side: Side, settled: Pending[], share: number): Step {
    // Each step also looks at every condition that is still to be placed.
    this.effort.steps += 1 + chain.pending.length / 16
    const { planned: left } = chain
    let { key } = chain
    for (const member of members) key ^= this.#keys.get(member) ?? 0
    const later = chain.left.length > members.length ? share * LATER_COST : 0
    if (left === undefined)
      return {
        chain,
        members,
        settled,
        key,
        join: undefined,
        rank: costFor(side.whole, share) + side.whole.rows * later,
      }
    const { semijoin } = members[0]
    const conditions = semijoin?.conditions ?? settled.map(({ condition }) => condition)
    const request: JoinRequest = {
      kind: semijoin?.kind ?? 'inner',
      left,
      side,
      conditions,
      share,
      domains: this.#domains,
    }
    const choice = chooseJoin(request)
    return { chain, members, settled, key, join: [request, choice], rank: costFor(choice, share) + choice.rows * later }
  }

  /** @param isOnly Whether no other step goes on from this one's chain, which can then be changed in place. */
  #take({ chain, members, settled, join, key }: Step, isOnly: boolean): Chain {
    const open = isOnly ? chain.open : new Map(chain.open)
    for (const { side, certain, semijoin } of members) {
      for (const variable of semijoin ? [] : side.variables) {
        const count = open.get(variable) ?? 0
        if (count <= 1 || certain.includes(variable)) open.delete(variable)
        else open.set(variable, count - 1)
      }
    }
    return {
      planned: join ? joined(join[0], join[1], this.wanted) : withConditions(members[0].side.whole, settled),
      left: chain.left.filter((member) => !members.includes(member)),
      pending: settled.length === 0 ? chain.pending : chain.pending.filter((each) => !settled.includes(each)),
      open,
      key,
    }
  }
}

function withConditions(planned: Planned, conditions: readonly Pending[]): Planned {
  const condition = allOf(conditions.map((each) => each.condition))
  return condition ? filtered(planned, condition) : planned
}

/**
 * The group must have a start, or a member that is no semijoin.
 * @param wanted How many of its rows will be read.
 */
export function orderJoins(group: JoinGroup, wanted: number, effort: Effort): Planned {
  const search = new Search(group, wanted, effort)
  const before = effort.steps
  const greedy = search.run(1, 1)
  if (group.members.length + Number(group.start !== undefined) < 2 || effort.steps > MOST_STEPS) return greedy
  const share = shareWanted(wanted, greedy.rows)
  const affordable = (greedy.cost * PLANNING_SHARE) / ((effort.steps - before) * STEP_COST)
  if (affordable < (share < 1 ? 1 : 2)) return greedy
  const other = search.run(Math.min(WIDEST_BEAM, Math.floor(affordable)), share)
  return costFor(other, share) < costFor(greedy, share) ? other : greedy
}
