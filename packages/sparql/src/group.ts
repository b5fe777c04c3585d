/** GROUP BY and the aggregates (SPARQL 1.1 Query, section 18.5). */
import { NO_TERM, RowIndex } from '../../common/src/index.js'
import { just, rowReader, withColumn, type Batch, type Batches } from './batch.js'
import { batchedFor, computeColumn } from './compute.js'
import { calculate, integer, type Numeric } from './numbers.js'
import { isHidden, variablesOf, type Aggregate, type OperationOf } from './operations.js'
import type { Scope } from './scope.js'
import { fromNumber, fromText, lexicalForm, order, type Outcome } from './values.js'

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

function accumulator({ name, separator }: Aggregate, { environment, pace }: Scope): Accumulator {
  const value = (id: number): Outcome => environment.value(id)
  const plus = (sum: Numeric, id: number): Numeric | undefined => {
    const term = value(id)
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
      // They follow ORDER BY, where an error comes first. -1 stands for no value yet.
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
      return fold<string | null>(
        null,
        (text, id) => {
          const term = value(id)
          const part = term && lexicalForm(term)
          pace.allowance.take(2 * ((part?.length ?? 0) + separator.length) + 64)
          return part === undefined || text === null ? part : text + separator + part
        },
        (text) => fromText(text ?? ''),
      )
  }
}

export async function* group(
  batches: Batches,
  { input, keys, aggregates }: OperationOf<'group'>,
  scope: Scope,
): AsyncGenerator<Batch> {
  const groups = new RowIndex(keys.length)
  // With no GROUP BY there is one group, even of no rows.
  if (keys.length === 0) groups.add(new Uint32Array())
  const visible = variablesOf(input).filter((variable) => !isHidden(variable))
  const states = aggregates.map((aggregate) => {
    const compared = ['?#group', ...(aggregate.argument ? ['?#value'] : visible)]
    return { aggregate, compared, accumulator: accumulator(aggregate, scope), seen: new RowIndex(compared.length) }
  })

  for await (const batch of batchedFor(
    batches,
    aggregates.flatMap(({ argument }) => argument ?? []),
  )) {
    const read = rowReader(batch, keys)
    const kept = (): number =>
      groups.size * (1 + states.length) + states.reduce((total, { seen }) => total + seen.size, 0)
    const before = kept()
    const numbers = new Uint32Array(batch.size).map((_, row) => groups.add(read(row)))
    for (const { aggregate, compared, accumulator, seen } of states) {
      const { argument, distinct } = aggregate
      const ids = argument ? await computeColumn(argument, batch, scope) : new Uint32Array(batch.size).fill(1)
      const identify = rowReader(withColumn(withColumn(batch, '?#group', numbers), '?#value', ids), compared)
      for (let row = 0; row < batch.size; row++) {
        if (!distinct || seen.admit(identify(row))) accumulator.add(numbers[row], ids[row])
      }
    }
    scope.pace.allowance.hold(kept() - before, keys.length + 2)
  }

  const { size } = groups
  const columns = new Map(keys.map((key, at) => [key, new Uint32Array(size).map((_, row) => groups.cell(row, at))]))
  for (const { aggregate, accumulator } of states) {
    const column = new Uint32Array(size).map((_, row) => scope.dataset.terms.id(accumulator.result(row)?.key ?? ''))
    columns.set(aggregate.variable, column)
  }
  yield* just({ size, columns })
}
