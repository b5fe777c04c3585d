/** SERVICE (SPARQL 1.1 Federated Query), with the left side's values sent as VALUES, many to a request. */
import {
  entry,
  InputError,
  Kind,
  kindOf,
  OperationError,
  relabel,
  writeTerm,
  type TermKey,
} from '../../common/src/index.js'
import { concat, just, UNIT, withColumn, type Batch, type Hints } from './batch.js'
import { isVariable, type OperationOf } from './operations.js'
import type { Scope } from './scope.js'

/** Public endpoints refuse very long queries. */
const VALUES_PER_REQUEST = 1000

export async function* service(operation: OperationOf<'service'>, scope: Scope, hints: Hints): AsyncGenerator<Batch> {
  const { endpoint, silent } = operation
  const endpoints = isVariable(endpoint) ? hints.get(endpoint) : Uint32Array.of(scope.dataset.terms.id(endpoint))
  if (endpoints === undefined)
    throw new InputError(`SERVICE ${endpoint} needs ${endpoint} to be bound in every row by the patterns beside it`)

  for (const id of endpoints) {
    const named = (batch: Batch): Batch =>
      isVariable(endpoint) ? withColumn(batch, endpoint, new Uint32Array(batch.size).fill(id)) : batch
    // A silent failure stands for the whole answer, so nothing is given until all of it has come.
    const held: Batch[] = []
    try {
      for (const query of queriesFor(operation, scope, hints)) {
        const batch = batchOf(await scope.dataset.service(scope.dataset.terms.key(id), query), operation, scope)
        if (silent) held.push(batch)
        else yield* just(named(batch))
      }
    } catch (error) {
      if (!silent || !(error instanceof InputError || error instanceof OperationError)) throw error
      held.splice(0, held.length, UNIT)
    }
    yield* just(named(concat(held)))
  }
}

function queriesFor(
  { prologue, text, certain }: OperationOf<'service'>,
  { dataset, discreet }: Scope,
  hints: Hints,
): string[] {
  // One variable's values only: those of two would multiply.
  const hinted = [...hints]
    .filter(([variable]) => !discreet && certain.includes(variable))
    .sort(([, a], [, b]) => a.length - b.length)
  if (hinted.length === 0) return [`${prologue}SELECT * WHERE ${text}`]
  const [[variable, ids]] = hinted
  // A blank node of ours can equal nothing there.
  const values = Array.from(
    ids.filter((id) => kindOf(id) !== Kind.blank),
    (id) => writeTerm(dataset.terms.key(id)),
  )
  const queries: string[] = []
  while (values.length > 0) {
    queries.push(
      `${prologue}SELECT * WHERE { VALUES ${variable} { ${values.splice(0, VALUES_PER_REQUEST).join(' ')} } ${text}\n}`,
    )
  }
  return queries
}

function batchOf(rows: ReadonlyMap<string, TermKey>[], { variables }: OperationOf<'service'>, scope: Scope): Batch {
  const labels = new Map<string, string>()
  const ours = (label: string): string => entry(labels, label, () => scope.environment.freshBlank().key.slice(2))
  const columnFor = (variable: string): Uint32Array =>
    Uint32Array.from(rows, (row) => scope.dataset.terms.id(relabel(row.get(variable.slice(1)) ?? '', ours)))
  return { size: rows.length, columns: new Map(variables.map((variable) => [variable, columnFor(variable)])) }
}
