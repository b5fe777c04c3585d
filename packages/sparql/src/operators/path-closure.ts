/** Property paths under `*`, `+` and `?`: a breadth-first search from all the starts at once, a frontier at a time. */
import { admits, BATCH_ROWS, IdList, idSet, Relation, type IdSet } from '../../../common/src/index.js'
import { bgpOf, isVariable, type Variable } from '../algebra/operations.js'
import { coalesce, columnOf, firstSeen, idsIn, NO_HINTS, type Batch, type Hints } from '../execution/batch.js'
import type { PlanOf } from '../plan/plan.js'
import { hasPrivateValues, type Scope } from './scope.js'

type Path = PlanOf<'path'>

/** From no more starts than this, ends are given as each frontier is read, since the reader may want only the nearest. */
const FEW_STARTS = 16

/** Collects the pairs of ends that a path links. */
class Pairs {
  #firsts = new IdList()
  #lasts = new IdList()

  /** @param ends The nodes that are wanted at the far end, if not all. */
  constructor(
    readonly start: string,
    readonly end: string,
    readonly ends: IdSet | undefined,
  ) {}

  get size(): number {
    return this.#firsts.length
  }

  add(origin: number, node: number): void {
    if (!admits(this.ends, node) || (this.start === this.end && node !== origin)) return
    this.#firsts.push(origin)
    this.#lasts.push(node)
  }

  take(): Batch {
    const columns = [[this.start, this.#firsts.view()] as const, [this.end, this.#lasts.view()] as const]
    ;[this.#firsts, this.#lasts] = [new IdList(), new IdList()]
    return { size: columns[0][1].length, columns: new Map(columns.filter(([node]) => isVariable(node))) }
  }
}

export async function* closure(path: Path, scope: Scope, given: Hints): AsyncGenerator<Batch> {
  const isPrivate = hasPrivateValues(scope) && scope.graph.remote
  const [start, end] = path.forwards ? [path.from, path.to] : [path.to, path.from]
  const [starts, ends] = [start, end].map((node) =>
    isVariable(node) ? idsIn(isPrivate ? NO_HINTS : given, node) : Uint32Array.of(scope.dataset.terms.id(node)),
  )
  const [relation, pairs] = [relationOf(path, scope), new Pairs(start, end, ends)]
  // A path of no steps leads from a constant to itself, but a variable ranges only over the graph's nodes.
  const mustBeNode = path.zero && isVariable(start) && !(starts && path.trusted.includes(start))
  if (path.many && starts && starts.length <= FEW_STARTS && !mustBeNode && !isPrivate) {
    yield* nearestFirst(starts, path.zero, relation, pairs)
    return
  }

  // With no starts the whole relation has to be read, but its own pairs may be all that the reader wants.
  const givesStepsFirst = path.isLimited && starts === undefined
  if (givesStepsFirst) yield* singleSteps(path, pairs, scope)

  await relation.explore(isPrivate ? undefined : starts, path.many)
  const { next } = relation
  for (const origin of mustBeNode ? await nodesAmong(starts, next, scope) : (starts ?? idSet(next.keys()))) {
    const reached = path.many ? relation.reach(origin) : new Set(next.get(origin))
    if (path.zero) reached.add(origin)
    if (givesStepsFirst) for (const node of next.get(origin) ?? []) reached.delete(node)
    for (const node of reached) {
      pairs.add(origin, node)
      if (pairs.size >= BATCH_ROWS) yield pairs.take()
    }
    if (scope.pace.isDue) await scope.pace.breathe()
  }
  if (pairs.size > 0) yield pairs.take()
}

async function* singleSteps(path: Path, pairs: Pairs, scope: Scope): AsyncGenerator<Batch> {
  const [ends, fresh] = [path.forwards ? path.ends : path.ends.toReversed(), firstSeen(path.ends, scope.pace)]
  for await (const batch of coalesce(scope.run(path.step, scope, NO_HINTS), FEW_STARTS)) {
    const steps = fresh(batch)
    const [origins, nodes] = ends.map((end) => columnOf(steps, end))
    origins.forEach((origin, row) => pairs.add(origin, nodes[row]))
    if (pairs.size > 0) yield pairs.take()
  }
}

/** It stops once every pair that is wanted has been found. */
async function* nearestFirst(starts: IdSet, zero: boolean, relation: Relation, pairs: Pairs): AsyncGenerator<Batch> {
  const searches = Array.from(starts, (origin) => ({
    origin,
    reached: new Set(zero ? [origin] : []),
    waiting: [origin],
  }))
  let missing = starts.length * (pairs.start === pairs.end ? 1 : (pairs.ends?.length ?? Infinity))
  for (const origin of zero ? starts : []) pairs.add(origin, origin)
  const levels = relation.levels(starts)
  do {
    for (const search of searches) {
      const [agenda, waiting] = [search.waiting, [] as number[]]
      for (const node of agenda) {
        if (!relation.isExplored(node)) waiting.push(node)
        for (const further of relation.next.get(node) ?? []) {
          if (search.reached.has(further)) continue
          search.reached.add(further)
          agenda.push(further)
          pairs.add(search.origin, further)
        }
        if (pairs.size < BATCH_ROWS) continue
        missing -= pairs.size
        yield pairs.take()
      }
      relation.pace.allowance.hold(agenda.length - waiting.length, 1)
      search.waiting = waiting
      if (relation.pace.isDue) await relation.pace.breathe()
    }
    missing -= pairs.size
    if (pairs.size > 0) yield pairs.take()
  } while (missing > 0 && (await levels.next()).done !== true)
}

function relationOf(path: Path, scope: Scope): Relation {
  const [from, to] = path.forwards ? path.ends : path.ends.toReversed()
  async function* steps(frontier: IdSet | undefined): AsyncGenerator<[Uint32Array, Uint32Array]> {
    for await (const batch of scope.run(path.step, scope, frontier ? new Map([[from, frontier]]) : NO_HINTS))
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
