/** Runs a subplan: each holder finds the rows of the things that it alone describes, and this peer those of the rest. */
import { entry, merge, PEERS_AT_ONCE, type IdSet } from '../../../common/src/index.js'
import { isVariable, joinOf, type Node, type Operation, type Variable } from '../algebra/operations.js'
import { NO_HINTS, sizesOf, type Batch, type Hints } from '../execution/batch.js'
import type { Share } from '../execution/dataset.js'
import { Declined } from '../execution/distribution.js'
import { readOwnOperation } from '../place/portable.js'
import { starOf } from '../place/stars.js'
import type { PlanOf } from '../plan/plan.js'
import { planFor } from '../plan/planner.js'
import { reformulate } from '../reformulate/index.js'
import { hasPrivateValues, type Scope } from './scope.js'

const OPERATIONS = new WeakMap<PlanOf<'subplan'>, Operation>()

/** The part of a subplan that concerns one share of its things. */
export interface SubplanPart extends Pick<Share, 'only' | 'except'> {
  operation: Operation
  centre: Node
  variables: readonly Variable[]
}

/** Changes the rows that a star starts from. Every operation on the way there works on each thing's rows apart, or on all. */
function fromStart(operation: Operation, change: (start: Operation) => Operation): Operation {
  return 'input' in operation ? { ...operation, input: fromStart(operation.input, change) } : change(operation)
}

function restricted({ operation, centre, only, except }: SubplanPart, { dataset }: Scope): Operation {
  if (!isVariable(centre) || (only === undefined && !except?.length)) return operation
  const table = (things: IdSet): Operation => ({
    type: 'values',
    variables: [centre],
    rows: Array.from(things, (id) => [dataset.terms.key(id)]),
  })
  return fromStart(operation, (start) => {
    const input = only ? joinOf([table(only), start]) : start
    return except?.length ? { type: 'semijoin', input, right: table(except), negated: true } : input
  })
}

/** Plans it for the scope's graph, by what that graph knows, and runs it. */
export async function* runPart(part: SubplanPart, scope: Scope, hints: Hints): AsyncGenerator<Batch> {
  const known = await reformulate(restricted(part, scope), scope, () => hasPrivateValues(scope))
  yield* scope.run(planFor(known, { hints: sizesOf(hints), variables: part.variables }), scope, hints)
}

export async function* subplan(plan: PlanOf<'subplan'>, scope: Scope, hints: Hints): AsyncGenerator<Batch> {
  const { centre, variables } = plan
  const operation = entry(OPERATIONS, plan, () => readOwnOperation(plan.operation))
  const star = starOf(operation, centre, hasPrivateValues(scope) ? NO_HINTS : hints, scope.dataset.terms)
  const shares = await scope.graph.distribution?.divide(star)
  if (shares === undefined) {
    yield* scope.run(plan.input, scope, hints)
    return
  }
  async function* rowsOf({ only, except, send, graph }: Share): AsyncGenerator<Batch> {
    try {
      if (send !== undefined) {
        yield* send(plan)
        return
      }
    } catch (error) {
      if (!(error instanceof Declined)) throw error
    }
    const here = { ...scope, graph: await graph(), profile: undefined }
    yield* runPart({ operation, centre, variables, only, except }, here, hints)
  }
  yield* shares.length === 1 ? rowsOf(shares[0]) : merge(shares.map(rowsOf), PEERS_AT_ONCE)
}
