/** The aggregates (SPARQL 1.1 Query, section 18.5). Each keeps a state for every group, and takes a column at a time. */
import { NO_TERM } from '../../../common/src/index.js'
import type { Aggregate } from '../algebra/operations.js'
import { STEP } from '../execution/pace.js'
import { LONG, type ValueCell } from '../expressions/columns.js'
import type { Plan } from '../plan/plan.js'
import { calculate, integer, isShort, toDouble, type Numeric } from '../values/numbers.js'
import { TextBuilder } from '../values/strings.js'
import { fromNumber, fromText, lengthOf, lexicalForm, order, type Outcome } from '../values/values.js'
import type { Scope } from './scope.js'

export interface Accumulator {
  /** Roughly what one group keeps, beside the text of a GROUP_CONCAT or the digits of a long sum. */
  readonly stateBytes: number
  /** Takes each row's term, for the group of that number. An id of 0 is an error or an unbound variable. */
  addTerms(groups: Uint32Array, ids: Uint32Array): Promise<void> | undefined
  /** If it has this, it needs no terms. It tells whether it could take the values, and takes all or none. */
  addValues?(groups: Uint32Array, values: readonly ValueCell[]): boolean
  result(group: number): Outcome
}

/**
 * Keeps a state for each group. Once it is undefined, the group's result is an error.
 */
function fold<State>(
  { pace, environment }: Scope,
  stateBytes: number,
  start: State,
  step: (state: State, id: number) => State | undefined,
  finish: (state: State) => Outcome,
): Accumulator {
  const states: (State | undefined)[] = []
  const stateOf = (group: number): State | undefined => {
    while (states.length <= group) states.push(start)
    return states[group]
  }
  return {
    stateBytes,
    addTerms: (groups, ids) =>
      pace.repeat(ids.length, (row) => {
        const state = stateOf(groups[row])
        if (state !== undefined) states[groups[row]] = step(state, ids[row])
        return STEP + lengthOf(environment.value(ids[row]))
      }),
    result(group) {
      const state = stateOf(group)
      return state === undefined ? undefined : finish(state)
    },
  }
}

/** COUNT, or SAMPLE. Neither decodes a term. */
class Tally implements Accumulator {
  readonly stateBytes = 8
  readonly #states: number[] = []

  constructor(
    readonly name: 'count' | 'sample',
    readonly scope: Scope,
  ) {}

  addTerms(groups: Uint32Array, ids: Uint32Array): undefined {
    const [states, isCount] = [this.#states, this.name === 'count']
    for (let row = 0; row < ids.length; row++) {
      const group = groups[row]
      while (states.length <= group) states.push(0)
      if (!isCount) states[group] ||= ids[row]
      else if (ids[row] !== NO_TERM) states[group]++
    }
    return undefined
  }

  result(group: number): Outcome {
    const state = this.#states.at(group) ?? 0
    return this.name === 'count' ? fromNumber(integer(state)) : this.scope.environment.value(state)
  }
}

const ZERO = integer(0)

/** SUM and AVG. */
class Sum implements Accumulator {
  readonly stateBytes = 144
  /** Undefined after an error. A floating-point sum is changed in place. */
  readonly #sums: (Numeric | undefined)[] = []
  readonly #counts: number[] = []
  /** A sum is as long as its longest term. */
  #longest = 0

  constructor(
    readonly isAverage: boolean,
    readonly scope: Scope,
  ) {}

  addTerms(groups: Uint32Array, ids: Uint32Array): Promise<void> {
    const { environment, pace } = this.scope
    return pace.repeat(ids.length, (row) => {
      const value = environment.value(ids[row])
      if (value?.type === 'number' && !isShort(value.number)) {
        pace.allowance.take(lengthOf(value))
        this.#longest = Math.max(this.#longest, lengthOf(value))
      }
      this.#add(groups[row], value)
      return STEP + this.#longest + lengthOf(value)
    })
  }

  addValues(groups: Uint32Array, values: readonly ValueCell[]): boolean {
    if (this.#longest > 0 || values.includes(LONG)) return false
    for (let row = 0; row < groups.length; row++) this.#add(groups[row], values[row] || undefined)
    return true
  }

  result(group: number): Outcome {
    const [sum, count] = group < this.#sums.length ? [this.#sums[group], this.#counts[group]] : [ZERO, 0]
    return fromNumber(sum && this.isAverage && count > 0 ? calculate('/', sum, integer(count)) : sum)
  }

  #add(group: number, value: Outcome): void {
    const sums = this.#sums
    for (; sums.length <= group; sums.push(ZERO)) this.#counts.push(0)
    const sum = sums[group]
    this.#counts[group]++
    if (sum === undefined || value?.type !== 'number') sums[group] = undefined
    else if (sum.kind === 'double') sum.value += toDouble(value.number)
    else if (sum.kind === 'float' && value.number.kind === 'float')
      sum.value = Math.fround(sum.value + value.number.value)
    else sums[group] = calculate('+', sum, value.number)
  }
}

export function accumulatorFor({ name, separator }: Aggregate<Plan>, scope: Scope): Accumulator {
  const { environment, pace } = scope
  const value = (id: number): Outcome => environment.value(id)
  switch (name) {
    case 'count':
    case 'sample':
      return new Tally(name, scope)
    case 'sum':
    case 'avg':
      return new Sum(name === 'avg', scope)
    case 'min':
    case 'max': {
      // MIN and MAX use the order of ORDER BY, where an error comes first. -1 stands for no value yet.
      const sign = name === 'min' ? -1 : 1
      const better = (best: number, id: number): number =>
        best < 0 || (id !== best && sign * order(value(id), value(best)) > 0) ? id : best
      return fold(scope, 8, -1, better, (best) => value(Math.max(0, best)))
    }
    case 'group_concat': {
      const append = (built: TextBuilder | null, id: number): TextBuilder | undefined => {
        const term = value(id)
        const part = term && lexicalForm(term)
        if (part === undefined) return undefined
        const [added, builder] = [built === null ? part : separator + part, built ?? new TextBuilder()]
        pace.allowance.take(2 * added.length + 32)
        builder.add(added)
        return builder
      }
      return fold<TextBuilder | null>(scope, 256, null, append, (built) => fromText(built?.text ?? ''))
    }
    case 'best_grade': {
      const join = (best: Outcome | null, id: number): Outcome =>
        best ? environment.grades.join(best, value(id)) : value(id)
      return fold<Outcome | null>(scope, 8, null, join, (best) => best ?? undefined)
    }
  }
}
