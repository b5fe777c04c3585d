/** GROUP BY and the aggregates (SPARQL 1.1 Query, section 18.5). */
import { NO_TERM, RowIndex } from '../../../common/src/index.js'
import { isHidden, variablesOf, type Aggregate, type OperationOf } from '../algebra/operations.js'
import { just, rowReader, withColumn, type Batch, type Batches } from '../execution/batch.js'
import { STEP } from '../execution/pace.js'
import { calculate, integer, type Numeric } from '../values/numbers.js'
import { TextBuilder } from '../values/strings.js'
import { fromNumber, fromText, lexicalForm, order, type Outcome } from '../values/values.js'
import { batchedFor, computeColumn } from './filter-and-bind.js'
import type { Scope } from './scope.js'

/** One aggregate, for all groups. An id of 0 is an error or an unbound variable. */
interface Accumulator {
  add(group: number, id: number): void
  result(group: number): Outcome
}

/** Keeps a state for each group. Once it is undefined, the group's result is an error. */
function fold<State>(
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
    add(group, id) {
      const state = stateOf(group)
      if (state !== undefined) states[group] = step(state, id)
    },
    result(group) {
      const state = stateOf(group)
      return state === undefined ? undefined : finish(state)
    },
  }
}

/** Roughly what one group keeps for one aggregate, beside the text of a GROUP_CONCAT or the digits of a long sum. */
const STATE_BYTES = { count: 8, min: 8, max: 8, sample: 8, sum: 96, avg: 144, group_concat: 256 }
/** A sum is as long as its longest term. Terms longer than this count against the memory allowance. */
const LONG_NUMBER = 128

/** @param effort Adds up the lengths of the values read, so that the caller knows when to yield. */
function accumulator(
  { name, separator }: Aggregate,
  { environment, pace }: Scope,
  effort: { work: number },
): Accumulator {
  const value = (id: number): Outcome => {
    const found = environment.value(id)
    effort.work += found?.key.length ?? 0
    return found
  }
  let longest = 0
  const plus = (sum: Numeric, id: number): Numeric | undefined => {
    const term = value(id)
    const length = term?.key.length ?? 0
    if (length > LONG_NUMBER) pace.allowance.take(length)
    effort.work += longest = Math.max(longest, length)
    return term?.type === 'number' ? calculate('+', sum, term.number) : undefined
  }
  switch (name) {
    case 'count':
      return fold(
        0,
        (count, id) => count + Number(id !== NO_TERM),
        (count) => fromNumber(integer(count)),
      )
    case 'sum':
      return fold(integer(0), plus, fromNumber)
    case 'avg':
      return fold(
        { sum: integer(0), count: 0 },
        (state, id) => {
          const sum = plus(state.sum, id)
          return sum && { sum, count: state.count + 1 }
        },
        ({ sum, count }) => fromNumber(count === 0 ? sum : calculate('/', sum, integer(count))),
      )
    case 'min':
    case 'max': {
      // MIN and MAX use the order of ORDER BY, where an error comes first. -1 stands for no value yet.
      const better = (id: number, best: number): boolean =>
        order(value(id), value(best)) * (name === 'min' ? -1 : 1) > 0
      return fold(
        -1,
        (best, id) => (best < 0 || better(id, best) ? id : best),
        (best) => value(Math.max(0, best)),
      )
    }
    case 'sample':
      return fold<number>(0, (chosen, id) => chosen || id, value)
    case 'group_concat':
      return fold<TextBuilder | null>(
        null,
        (built, id) => {
          const term = value(id)
          const part = term && lexicalForm(term)
          if (part === undefined) return undefined
          const added = built === null ? part : separator + part
          const builder = built ?? new TextBuilder()
          pace.allowance.take(2 * added.length + 32)
          builder.add(added)
          effort.work += separator.length
          return builder
        },
        (built) => fromText(built?.text ?? ''),
      )
  }
}

export async function* group(
  batches: Batches,
  { input, keys, aggregates }: OperationOf<'group'>,
  scope: Scope,
): AsyncGenerator<Batch> {
  const { pace } = scope
  const effort = { work: 0 }
  const spent = (): number => {
    const { work } = effort
    effort.work = 0
    return STEP + work
  }
  const groups = new RowIndex(keys.length)
  // With no GROUP BY there is one group, even of no rows.
  if (keys.length === 0) groups.add(new Uint32Array())
  const visible = variablesOf(input).filter((variable) => !isHidden(variable))
  const states = aggregates.map((aggregate) => {
    const compared = ['?#group', ...(aggregate.argument ? ['?#value'] : visible)]
    return {
      aggregate,
      compared,
      accumulator: accumulator(aggregate, scope, effort),
      seen: new RowIndex(compared.length),
    }
  })

  for await (const batch of batchedFor(
    batches,
    aggregates.flatMap(({ argument }) => argument ?? []),
  )) {
    const read = rowReader(batch, keys)
    const before = groups.size
    const numbers = new Uint32Array(batch.size).map((_, row) => groups.add(read(row)))
    pace.allowance.hold(groups.size - before, keys.length + states.length)
    for (const { aggregate, compared, accumulator, seen } of states) {
      pace.allowance.take((groups.size - before) * STATE_BYTES[aggregate.name])
      const { argument, distinct } = aggregate
      const ids = argument ? await computeColumn(argument, batch, scope) : new Uint32Array(batch.size).fill(1)
      const identify = rowReader(withColumn(withColumn(batch, '?#group', numbers), '?#value', ids), compared)
      const known = seen.size
      for (let row = 0; row < batch.size; row++) {
        if (!distinct || seen.admit(identify(row))) accumulator.add(numbers[row], ids[row])
        if (pace.spend(spent())) await pace.breathe()
      }
      pace.allowance.hold(seen.size - known, compared.length)
    }
  }

  const { size } = groups
  const columns = new Map<string, Uint32Array>()
  for (const [at, key] of keys.entries()) {
    const column = new Uint32Array(size)
    await pace.repeat(size, (row) => {
      column[row] = groups.cell(row, at)
      return 1
    })
    columns.set(key, column)
  }
  for (const { aggregate, accumulator } of states) {
    const column = new Uint32Array(size)
    await pace.repeat(size, (row) => {
      const key = accumulator.result(row)?.key ?? ''
      column[row] = scope.dataset.terms.id(key)
      return STEP + key.length
    })
    columns.set(aggregate.variable, column)
  }
  yield* just({ size, columns })
}
