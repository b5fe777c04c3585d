/** Property paths under `*`, `+` and `?`: a breadth-first search from all the starts at once, a frontier at a time. */
import { admits, BATCH_ROWS, IdList, idSet, Relation, type IdSet } from '../../../common/src/index.js'
import { bgpOf, isVariable, type OperationOf, type Variable } from '../algebra/operations.js'
import { columnOf, NO_HINTS, type Batch, type Hints } from '../execution/batch.js'
import type { Scope } from './scope.js'

export async function* closure(path: OperationOf<'closure'>, scope: Scope, given: Hints): AsyncGenerator<Batch> {
  const hasPrivateValues = scope.hasPrivateValues && scope.graph.remote
  const hints = hasPrivateValues ? NO_HINTS : given
  const [froms, tos] = [path.from, path.to].map((end) =>
    isVariable(end) ? hints.get(end) : Uint32Array.of(scope.dataset.terms.id(end)),
  )
  const forwards =
    isVariable(path.from) === isVariable(path.to)
      ? (froms?.length ?? Infinity) <= (tos?.length ?? Infinity)
      : isVariable(path.to)
  const [start, end] = forwards ? [path.from, path.to] : [path.to, path.from]
  const [starts, ends] = forwards ? [froms, tos] : [tos, froms]
  const relation = relationOf(path, forwards, scope)
  await relation.explore(hasPrivateValues ? undefined : starts, path.many)
  const { next } = relation

  // A path of no steps leads from a constant to itself, but a variable ranges only over the graph's nodes.
  let origins = starts ?? idSet(next.keys())
  if (path.zero && isVariable(start) && !(starts && path.trusted.includes(start)))
    origins = await nodesAmong(starts, next, scope)

  let [firsts, lasts] = [new IdList(), new IdList()]
  const take = (): Batch => {
    const pairs = [[start, firsts.view()] as const, [end, lasts.view()] as const]
    ;[firsts, lasts] = [new IdList(), new IdList()]
    return { size: pairs[0][1].length, columns: new Map(pairs.filter(([node]) => isVariable(node))) }
  }
  for (const origin of origins) {
    const reached = path.many ? relation.reach(origin) : new Set(next.get(origin))
    if (path.zero) reached.add(origin)
    for (const node of reached) {
      if (!admits(ends, node) || (start === end && node !== origin)) continue
      firsts.push(origin)
      lasts.push(node)
      if (firsts.length >= BATCH_ROWS) yield take()
    }
    await scope.pace.breathe()
  }
  if (firsts.length > 0) yield take()
}

function relationOf(path: OperationOf<'closure'>, forwards: boolean, scope: Scope): Relation {
  const [from, to] = forwards ? path.ends : path.ends.toReversed()
  async function* steps(frontier: IdSet | undefined): AsyncGenerator<[Uint32Array, Uint32Array]> {
    for await (const batch of scope.evaluate(path.step, scope, frontier ? new Map([[from, frontier]]) : NO_HINTS))
      yield [columnOf(batch, from), columnOf(batch, to)]
  }
  return new Relation(steps, scope.graph.remote, scope.pace)
}

/** Those of the candidates, or of all terms, that are a subject or an object in the graph. */
async function nodesAmong(candidates: IdSet | undefined, next: Map<number, number[]>, scope: Scope): Promise<IdSet> {
  const found = new Set(candidates?.filter((node) => next.has(node)))
  const positions: Variable[] = ['?#subject', '?#object']
  for (const position of positions) {
    const unconfirmed = candidates?.filter((node) => !found.has(node))
    if (unconfirmed?.length === 0) break
    const everything = bgpOf([positions[0], '?#predicate', positions[1]])
    for await (const batch of scope.evaluate(
      everything,
      scope,
      unconfirmed ? new Map([[position, unconfirmed]]) : NO_HINTS,
    )) {
      for (const each of positions)
        for (const node of columnOf(batch, each)) if (admits(candidates, node)) found.add(node)
    }
    if (candidates === undefined) break
  }
  return idSet(found)
}
