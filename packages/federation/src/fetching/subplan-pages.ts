/** The pages of the rows of another peer's subplan. It runs under this peer's limits on a query. */
import type { Cut } from '../../../annotations/src/index.js'
import {
  Allowance,
  follow,
  limitReached,
  newController,
  NO_TERM,
  OperationError,
  type TermKey,
} from '../../../common/src/index.js'
import type { Outgoing } from '../../../proto/src/index.js'
import { isolated, serveSubplan, type RunningSubplan, type WireSubplan } from '../../../somerdfs/src/index.js'
import type { Snapshot } from '../../../store/src/index.js'
import type { Directory } from '../directory/directory.js'
import { PAGE_CHARACTERS, PAGE_ROWS } from '../limits.js'
import type { QueryLimits } from '../types.js'
import type { Pages } from './pages.js'

/** For a reader that may stop early, each page may have this many times the rows of the one before. */
const GROWTH = 8
/** A page is not made smaller than this, since another request costs more than so many rows. */
const LEAST_ROWS = 64

/** Made once, since an error costs more to make than a small subplan does to run. */
const CLOSED = new OperationError('the subplan was stopped')

export class SubplanPages implements Pages {
  readonly #controller = newController()
  readonly #allowance: Allowance
  readonly #running: RunningSubplan
  /** The columns of the batch that is being sent, its size, and how many of its rows have gone. */
  #batch = { columns: [] as (Uint32Array | undefined)[], size: 0, sent: 0 }
  #pageRows: number
  #rows = 0
  /** Only the time in which it works counts, since its reader may pause between pages. */
  #millisecondsLeft: number

  /** It throws `Declined` if the subplan cannot be run here. */
  constructor(
    readonly request: WireSubplan,
    view: Snapshot,
    cut: Cut | undefined,
    { schema, summaries }: Pick<Directory, 'schema' | 'summaries'>,
    readonly limits: QueryLimits,
  ) {
    const allowance = (this.#allowance = new Allowance(limits.maxMemory))
    this.#pageRows = Math.min(PAGE_ROWS, Math.max(LEAST_ROWS, request.firstRows || Infinity))
    this.#millisecondsLeft = 1000 * limits.timeout
    const { signal } = this.#controller
    try {
      this.#running = serveSubplan(request, { view, network: isolated(schema, cut), summaries, signal, allowance })
    } catch (error) {
      allowance.release()
      throw error
    }
  }

  async next(signal: AbortSignal): ReturnType<Pages['next']> {
    const [started, unfollow] = [performance.now(), follow(this.#controller, signal)]
    const timeOut = (): void =>
      this.#controller.abort(limitReached('timeout', 'a subplan took longer than its --timeout'))
    const timer = setTimeout(timeOut, Math.min(2 ** 31 - 1, this.#millisecondsLeft))
    try {
      return await this.#fill()
    } finally {
      clearTimeout(timer)
      unfollow()
      this.#millisecondsLeft -= performance.now() - started
      this.#pageRows = Math.min(PAGE_ROWS, GROWTH * this.#pageRows)
    }
  }

  close(): void {
    this.#controller.abort(CLOSED)
    this.#running.batches.return(undefined).catch(() => undefined)
    this.#allowance.release()
  }

  async #fill(): ReturnType<Pages['next']> {
    const { variables } = this.request
    const { batches, terms, reads } = this.#running
    // Each column lists its own terms, since those of one column share the most with each other.
    const columns = variables.map(() => ({
      cells: [] as number[],
      keys: [] as TermKey[],
      places: new Map<number, number>(),
    }))
    let [size, characters, isLast] = [0, 0, false]
    for (;;) {
      if (this.#batch.sent === this.#batch.size) {
        const step = await batches.next()
        isLast = step.done === true
        if (step.done === true) break
        this.#batch = { columns: variables.map((each) => step.value.columns.get(each)), size: step.value.size, sent: 0 }
        continue
      }
      if (size >= this.#pageRows || characters >= PAGE_CHARACTERS) break
      for (let at = 0; at < columns.length; at++) {
        const [{ cells, keys, places }, id] = [columns[at], this.#batch.columns[at]?.[this.#batch.sent] ?? NO_TERM]
        let place = id === NO_TERM ? 0 : places.get(id)
        if (place === undefined) {
          places.set(id, (place = keys.push(terms.key(id))))
          characters += keys[place - 1].length
        }
        cells.push(place)
      }
      characters += columns.length
      this.#batch.sent++
      size++
    }
    if ((this.#rows += size) > this.limits.maxRows)
      throw limitReached('max-rows', 'a subplan has more rows than its --max-rows')

    const [keys, cells] = [[] as TermKey[], [] as number[]]
    for (const column of columns) {
      for (const place of column.cells) cells.push(place && place + keys.length)
      for (const key of column.keys) keys.push(key)
    }
    const page: Outgoing<'page'> = { terms: keys, solutions: { size, cells, reads: reads() } }
    return { page, isLast }
  }
}
