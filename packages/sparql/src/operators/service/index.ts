/** SERVICE (SPARQL 1.1 Federated Query), with the left side's values sent along, many to a request. */
import {
  admits,
  entry,
  InputError,
  Kind,
  kindOf,
  LimitReached,
  literalParts,
  OperationError,
  relabel,
  type TermKey,
} from '../../../../common/src/index.js'
import { isVariable, type OperationOf, type Variable } from '../../algebra/operations.js'
import { concat, idsIn, just, sliceRows, UNIT, withColumn, type Batch, type Hints } from '../../execution/batch.js'
import type { ServiceReply } from '../../execution/dataset.js'
import { STEP } from '../../execution/pace.js'
import { CASTS } from '../../values/casts.js'
import { valueOf } from '../../values/values.js'
import { hasPrivateValues, type Scope } from '../scope.js'
import { boundTo, type BoundSelection } from './bindings.js'
import { allRows } from './paging.js'

export async function* service(operation: OperationOf<'service'>, scope: Scope, hints: Hints): AsyncGenerator<Batch> {
  const { endpoint, silent } = operation
  const endpoints = isVariable(endpoint) ? idsIn(hints, endpoint) : Uint32Array.of(scope.dataset.terms.id(endpoint))
  if (endpoints === undefined)
    throw new InputError(`SERVICE ${endpoint} needs ${endpoint} to be bound in every row by the patterns beside it`)

  for (const id of endpoints) {
    const named = (batch: Batch): Batch =>
      isVariable(endpoint) ? withColumn(batch, endpoint, new Uint32Array(batch.size).fill(id)) : batch
    // Under SILENT a failure replaces the whole answer, so rows are held back until all of them have come.
    const held: Batch[] = []
    try {
      for await (const batch of batchesFrom(scope.dataset.terms.key(id), operation, scope, hints)) {
        if (silent) {
          scope.pace.allowance.hold(batch.size, batch.columns.size)
          held.push(batch)
        } else yield* just(named(batch))
      }
    } catch (error) {
      // SILENT hides a failure, but not that rows were cut.
      if (error instanceof LimitReached) yield* just(named(concat(held)))
      if (!silent || !(error instanceof InputError || error instanceof OperationError)) throw error
      held.splice(0, held.length, UNIT)
    }
    yield* just(named(concat(held)))
  }
}

function selectionsFor(
  { prologue, text, certain, variables }: OperationOf<'service'>,
  scope: Scope,
  hints: Hints,
): Iterable<BoundSelection> {
  const { dataset, environment, pace } = scope
  const whole = { prologue, pattern: text, variables }
  // One variable's values only: those of two would multiply.
  const hinted = (hasPrivateValues(scope) ? [] : certain)
    .flatMap((variable) => {
      const ids = idsIn(hints, variable)
      return ids ? [[variable, ids] as const] : []
    })
    .sort(([, a], [, b]) => a.length - b.length)
  if (hinted.length === 0) return [{ ...whole, restore: (row) => row }]
  const [[variable, ids]] = hinted
  const keys = Array.from(ids, (id) => dataset.terms.key(id))
  return boundTo(whole, variable, keys, environment.repairedIris, pace.allowance)
}

/** The canonical form of a literal, which all the lexical forms of one value of one datatype share. */
function canonical(key: TermKey): TermKey {
  const value = valueOf(key)
  const isTyped = value.type === 'number' || value.type === 'boolean' || value.type === 'moment'
  return (isTyped ? CASTS.get(literalParts(key).datatype)?.(value)?.key : undefined) ?? key
}

async function* batchesFrom(
  endpoint: TermKey,
  operation: OperationOf<'service'>,
  scope: Scope,
  hints: Hints,
): AsyncGenerator<Batch> {
  const { dataset, environment, pace } = scope
  const { terms } = dataset
  const ask = (query: string): Promise<ServiceReply> => dataset.service(endpoint, { query, pace })
  const spellings = new Map<Variable, Map<TermKey, TermKey>>()
  /** Virtuoso changes lexical forms. This finds the form that the other side of the join has for the same value. */
  function ourSpelling(variable: Variable, key: TermKey): TermKey {
    const ids = idsIn(hints, variable)
    if (ids === undefined || !key.startsWith('"') || admits(ids, terms.id(key))) return key
    const known = entry(spellings, variable, () => {
      const literals = Array.from(
        ids.filter((id) => kindOf(id) === Kind.literal),
        (id) => terms.key(id),
      )
      return new Map(literals.map((literal) => [canonical(literal), literal]))
    })
    return known.get(canonical(key)) ?? key
  }

  for (const selection of selectionsFor(operation, scope, hints)) {
    const labels = new Map<string, string>()
    const ours = (label: string): string => entry(labels, label, () => environment.freshBlank().key.slice(2))
    for await (const { rows, repaired, isVirtuoso } of allRows(selection, ask, pace)) {
      for (const [iri, text] of repaired) environment.repairedIris.set(iri, text)
      const columns = new Map(operation.variables.map((variable) => [variable, new Uint32Array(rows.length)]))
      let size = 0
      await pace.repeat(rows.length, (at) => {
        const row = selection.restore(rows[at])
        let work = STEP
        if (row === undefined) return work
        for (const [variable, column] of columns) {
          const key = relabel(row.get(variable.slice(1)) ?? '', ours)
          column[size] = terms.id(isVirtuoso ? ourSpelling(variable, key) : key)
          work += STEP + key.length
        }
        size++
        return work
      })
      yield sliceRows({ size: rows.length, columns }, 0, size)
    }
  }
}
