/** Parses the queries and updates that a peer is given, within its limits. */
import {
  follow,
  LimitReached,
  newController,
  Pace,
  withAllowance,
  type Allowance,
  type Deadline,
  type PrefixTable,
} from '../../../common/src/index.js'
import type { Queries } from '../../../federation/src/index.js'
import { parseWithin, QueryShapes, type Request } from '../../../sparql/src/index.js'
import { PARSED_CHARACTERS } from '../limits.js'

export interface ReadOptions {
  prefixes: PrefixTable
  baseIRI?: string
  /** In seconds. */
  timeout?: number
  signal?: AbortSignal
  /** Is charged for the parsed request until the caller releases it. Without one, only the parsing is charged. */
  allowance?: Allowance
}

export class RequestParser {
  readonly #shapes = new QueryShapes(PARSED_CHARACTERS)

  /** @param stopping Aborted when the peer stops. */
  constructor(
    readonly queries: Queries,
    readonly stopping: AbortSignal,
  ) {}

  async read(text: string, options: ReadOptions): Promise<Request> {
    const { prefixes, baseIRI, signal } = options
    this.stopping.throwIfAborted()
    signal?.throwIfAborted()
    let deadline: Deadline | undefined
    return this.#shapes.read(text, { prefixes, baseIRI }, (each) =>
      this.#parse(each, options, (deadline ??= this.queries.deadlineFor(options))),
    )
  }

  async #parse(
    text: string,
    { prefixes, baseIRI, signal, allowance }: ReadOptions,
    deadline: Deadline,
  ): Promise<Request> {
    const controller = newController()
    const reason = `the text takes over ${deadline.milliseconds / 1000} s to parse (timeout)`
    const timer = setTimeout(
      () => controller.abort(new LimitReached({ kind: 'limit', name: 'timeout', reason })),
      deadline.left,
    )
    const unfollows = [follow(controller, signal), follow(controller, this.stopping)]
    const within = (given: Allowance): Promise<Request> =>
      parseWithin(text, { prefixes, baseIRI }, new Pace(controller.signal, given))
    try {
      return await (allowance ? within(allowance) : withAllowance(within, this.queries.limits.maxMemory))
    } finally {
      clearTimeout(timer)
      for (const unfollow of unfollows) unfollow()
    }
  }
}
