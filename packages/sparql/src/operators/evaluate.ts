/** A query's way from the algebra on: normalise, reformulate, place, plan, run. */
import type { Operation } from '../algebra/operations.js'
import { sizesOf, type Batch, type Hints } from '../execution/batch.js'
import { normalise } from '../normalise/index.js'
import { isWorthPlacing, place } from '../place/index.js'
import type { Plan } from '../plan/plan.js'
import { planFor, type PlanOptions } from '../plan/planner.js'
import { reformulate } from '../reformulate/index.js'
import { run } from './run.js'
import { hasPrivateValues, type Scope } from './scope.js'

/** Normalising reads no data, so a query that is asked again, or a view, is normalised once. */
const NORMAL_FORMS = new WeakMap<Operation, Operation>()

export async function prepare(operation: Operation, scope: Scope, options: PlanOptions): Promise<Plan> {
  let normal = NORMAL_FORMS.get(operation)
  if (normal === undefined) NORMAL_FORMS.set(operation, (normal = normalise(operation)))
  const known = await reformulate(normal, scope, () => hasPrivateValues(scope))
  const maySend = scope.dataset.isConfidential?.() !== true
  return planFor(maySend && isWorthPlacing(known) ? await place(known, scope.dataset.terms) : known, options)
}

export async function* evaluate(operation: Operation, scope: Scope, hints: Hints): AsyncGenerator<Batch> {
  yield* run(await prepare(operation, scope, { hints: sizesOf(hints) }), scope, hints)
}
