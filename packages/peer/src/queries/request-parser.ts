/** Parses the queries and updates that a peer is given, within its limits. */
import { LRUCache } from 'lru-cache'
import {
  follow,
  LimitReached,
  newController,
  Pace,
  withAllowance,
  type Allowance,
  type PrefixTable,
} from '../../../common/src/index.js'
import type { QueryLimits } from '../../../federation/src/types.js'
import { parse, parseWithin, type Query, type Request } from '../../../sparql/src/index.js'
import { MAX_TIMEOUT_SECONDS } from '../../../transport/src/index.js'
import { PARSED_CHARACTERS } from '../limits.js'

interface Context {
  prefixes: PrefixTable
  baseIRI?: string
}

export interface ReadOptions extends Context {
  /** In seconds. */
  timeout?: number
  signal?: AbortSignal
  /** Is charged for the parsed request until the caller releases it. Without one, only the parsing is charged. */
  allowance?: Allowance
}

export class RequestParser {
  /** Programs ask the same queries over and over, and parsing is much of the cost of a small one. */
  readonly #parsed = new LRUCache<string, Context & { request: Query }>({
    maxSize: PARSED_CHARACTERS,
    sizeCalculation: (_, text) => text.length + 256,
  })

  parse(text: string, context: Context): Request {
    return this.#kept(text, context) ?? this.#keep(text, context, parse(text, context))
  }

  async read(text: string, options: ReadOptions, limits: QueryLimits): Promise<Request> {
    const { prefixes, baseIRI, timeout = 0, signal, allowance } = options
    const context = { prefixes, baseIRI }
    const kept = this.#kept(text, context)
    if (kept !== undefined) return kept
    const seconds = Math.min(timeout > 0 ? timeout : limits.timeout, MAX_TIMEOUT_SECONDS)
    const controller = newController()
    const late = (): void =>
      controller.abort(
        new LimitReached({
          kind: 'limit',
          name: 'timeout',
          reason: `the text takes over ${seconds} s to parse (timeout)`,
        }),
      )
    const [timer, unfollow] = [setTimeout(late, seconds * 1000), follow(controller, signal)]
    const within = (given: Allowance): Promise<Request> =>
      parseWithin(text, context, new Pace(controller.signal, given))
    try {
      return this.#keep(text, context, await (allowance ? within(allowance) : withAllowance(within, limits.maxMemory)))
    } finally {
      clearTimeout(timer)
      unfollow()
    }
  }

  #kept(text: string, { prefixes, baseIRI }: Context): Query | undefined {
    const kept = text.length < PARSED_CHARACTERS ? this.#parsed.get(text) : undefined
    return kept?.prefixes === prefixes && kept.baseIRI === baseIRI ? kept.request : undefined
  }

  #keep(text: string, context: Context, request: Request): Request {
    if (request.type === 'query') this.#parsed.set(text, { ...context, request })
    return request
  }
}
