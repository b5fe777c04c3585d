/** Paths under `*`, `+` and `?`: a breadth-first search from all the starts at once, a whole frontier at a time. */
import { admits, BATCH_ROWS, entry, IdList, idSet, type IdSet } from '../../common/src/index.js'
import { columnOf, NO_HINTS, type Batch, type Hints } from './batch.js'
import { bgpOf, isVariable, type OperationOf, type Variable } from './operations.js'
import type { Scope } from './scope.js'

/** Past this depth the rest of a remote relation is read whole, or a long chain would cost a request for each link. */
const DEEPEST_FRONTIER = 12

export async function* closure(path: OperationOf<'closure'>, scope: Scope, given: Hints): AsyncGenerator<Batch> {
  const discreet = scope.discreet && scope.graph.remote
  const hints = discreet ? NO_HINTS : given
  const [froms, tos] = [path.from, path.to].map((end) =>
    isVariable(end) ? hints.get(end) : Uint32Array.of(scope.dataset.terms.id(end)),
  )
  const forwards =
    isVariable(path.from) === isVariable(path.to)
      ? (froms?.length ?? Infinity) <= (tos?.length ?? Infinity)
      : isVariable(path.to)
  const [start, end] = forwards ? [path.from, path.to] : [path.to, path.from]
  const [starts, ends] = forwards ? [froms, tos] : [tos, froms]
  const next = await explore(path, forwards, discreet ? undefined : starts, scope)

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
    const reached = new Set([...(path.zero ? [origin] : []), ...(next.get(origin) ?? [])])
    if (path.many) for (const node of reached) for (const further of next.get(node) ?? []) reached.add(further)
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

/** Where one step leads from each node that the starts reach; without starts, from every node. */
async function explore(
  path: OperationOf<'closure'>,
  forwards: boolean,
  starts: IdSet | undefined,
  scope: Scope,
): Promise<Map<number, number[]>> {
  const [from, to] = forwards ? path.ends : path.ends.toReversed()
  const next = new Map<number, number[]>()
  const explored = new Set<number>()
  let frontier = starts
  for (let depth = 0; frontier?.length !== 0; depth++) {
    if (depth >= DEEPEST_FRONTIER && scope.graph.remote) frontier = undefined
    const found = new Set<number>()
    for await (const batch of scope.evaluate(path.step, scope, frontier ? new Map([[from, frontier]]) : NO_HINTS)) {
      const targets = columnOf(batch, to)
      scope.pace.allowance.hold(batch.size, 2)
      columnOf(batch, from).forEach((source, row) => {
        if (!admits(frontier, source) || explored.has(source)) return
        entry(next, source, () => []).push(targets[row])
        found.add(targets[row])
      })
    }
    if (frontier === undefined || !path.many) break
    for (const node of frontier) explored.add(node)
    frontier = idSet([...found].filter((node) => !explored.has(node)))
  }
  return next
}

/** Those of the candidates, or of all terms, that are a subject or an object in the graph. */
async function nodesAmong(candidates: IdSet | undefined, next: Map<number, number[]>, scope: Scope): Promise<IdSet> {
  const found = new Set(candidates?.filter((node) => next.has(node)))
  const positions: Variable[] = ['?#subject', '?#object']
  for (const position of positions) {
    const doubtful = candidates?.filter((node) => !found.has(node))
    if (doubtful?.length === 0) break
    const everything = bgpOf([positions[0], '?#predicate', positions[1]])
    for await (const batch of scope.evaluate(
      everything,
      scope,
      doubtful ? new Map([[position, doubtful]]) : NO_HINTS,
    )) {
      for (const each of positions)
        for (const node of columnOf(batch, each)) if (admits(candidates, node)) found.add(node)
    }
    if (candidates === undefined) break
  }
  return idSet(found)
}
