/** A binary relation that is read as far as it is needed: breadth first from many starts, a whole frontier at a time. */
import { Mutex, type Pace } from './async.js'
import { admits, BATCH_ROWS, entry, idSet, type IdSet } from './rows.js'

/** Past this depth the rest of a remote relation is read whole, or a long chain would cost a request for each link. */
const DEEPEST_FRONTIER = 12

/** The pairs that start in a frontier, or without one all pairs. It may give others too. */
export type Steps = (frontier: IdSet | undefined) => AsyncIterable<readonly [from: Uint32Array, to: Uint32Array]>

export class Relation {
  /** Where one step leads from each node that has been explored and has any. */
  readonly next = new Map<number, number[]>()
  readonly #explored = new Set<number>()
  readonly #exploring = new Mutex()
  isWhole = false

  constructor(
    readonly steps: Steps,
    readonly remote: boolean,
    readonly pace: Pace,
  ) {}

  /**
   * Reads the steps from the starts, and with `onwards` from all that they reach. Without starts, from every node.
   * Callers take turns. Otherwise one would stop at a node that another has explored, and not yet gone on from.
   */
  explore(starts: Iterable<number> | undefined, onwards = true): Promise<void> {
    return this.#exploring.run(async () => {
      for (const levels = this.levels(starts, onwards); (await levels.next()).done !== true;);
    })
  }

  /** As `explore`, but it yields after each frontier, so that its reader may stop early. It is for a sole reader. */
  async *levels(starts: Iterable<number> | undefined, onwards = true): AsyncGenerator<void> {
    const unexplored = (nodes: Iterable<number>): IdSet => idSet(nodes).filter((node) => !this.#explored.has(node))
    let frontier = this.isWhole ? undefined : starts && unexplored(starts)
    for (let depth = 0; !this.isWhole && frontier?.length !== 0; depth++) {
      const found = new Set<number>()
      if (frontier === undefined || (depth >= DEEPEST_FRONTIER && this.remote)) {
        await this.#read(undefined, found)
        this.isWhole = true
        yield
        return
      }
      for (let at = 0; at < frontier.length; at += BATCH_ROWS)
        await this.#read(frontier.subarray(at, at + BATCH_ROWS), found)
      this.pace.allowance.hold(frontier.length, 1)
      for (const node of frontier) this.#explored.add(node)
      frontier = unexplored(onwards ? found : [])
      yield
    }
  }

  isExplored(node: number): boolean {
    return this.isWhole || this.#explored.has(node)
  }

  /** What an explored node leads to in one step or more. */
  reach(origin: number): Set<number> {
    const reached = new Set(this.next.get(origin))
    for (const node of reached) for (const further of this.next.get(node) ?? []) reached.add(further)
    return reached
  }

  async #read(frontier: IdSet | undefined, found: Set<number>): Promise<void> {
    for await (const [sources, targets] of this.steps(frontier)) {
      this.pace.allowance.hold(sources.length, 2)
      sources.forEach((source, row) => {
        if (!admits(frontier, source) || this.#explored.has(source)) return
        entry(this.next, source, () => []).push(targets[row])
        if (frontier !== undefined) found.add(targets[row])
      })
    }
  }

  /** The nodes on a shortest path of one step or more, both ends included. Empty if there is none. */
  async path(from: number, to: number): Promise<number[]> {
    await this.explore([from])
    const before = new Map((this.next.get(from) ?? []).map((node) => [node, from]))
    for (const node of before.keys()) for (const next of this.next.get(node) ?? []) entry(before, next, () => node)
    const path = before.has(to) ? [to] : []
    for (let node = before.get(to); node !== undefined; node = node === from ? undefined : before.get(node))
      path.push(node)
    return path.reverse()
  }
}
