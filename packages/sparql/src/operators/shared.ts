/** Evaluates a subquery that is written more than once only once. Its rows are kept as they are read, for the others. */
import { entry } from '../../../common/src/index.js'
import { columnOf, NO_HINTS, type Batch } from '../execution/batch.js'
import type { Dataset, Graph } from '../execution/dataset.js'
import type { PlanOf } from '../plan/plan.js'
import type { Scope } from './scope.js'

/** A batch's size, and its columns in the order of the subquery's variables. Undefined at the end. */
type Part = Promise<{ size: number; columns: Uint32Array[] } | undefined>

type Reader = (at: number) => Part

/** By dataset, which lasts as long as its query, then by active graph, and then by the subquery's name. */
const READERS = new WeakMap<Dataset, Map<Graph, Map<string, Reader>>>()

function readerOf({ input, variables }: PlanOf<'shared'>, scope: Scope): Reader {
  const [source, parts] = [scope.run(input, scope, NO_HINTS)[Symbol.asyncIterator](), [] as Part[]]
  async function next(): Part {
    const step = await source.next()
    if (step.done === true) return undefined
    scope.pace.allowance.hold(step.value.size, variables.length)
    return { size: step.value.size, columns: variables.map((variable) => columnOf(step.value, variable)) }
  }
  return (at) => (parts[at] ??= next())
}

export async function* shared(plan: PlanOf<'shared'>, scope: Scope): AsyncGenerator<Batch> {
  const byGraph = entry(READERS, scope.dataset, () => new Map<Graph, Map<string, Reader>>())
  const byName = entry(byGraph, scope.graph, () => new Map<string, Reader>())
  const read = entry(byName, plan.name, () => readerOf(plan, scope))
  for (let at = 0, part; (part = await read(at)) !== undefined; at++) {
    const { size, columns } = part
    yield { size, columns: new Map(plan.variables.map((variable, place) => [variable, columns[place]])) }
  }
}
