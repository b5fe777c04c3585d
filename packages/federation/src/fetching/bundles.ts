/**
 * Sends many small fetches as one request on each link. Relayed one by one, the fetches for a thousand peers take
 * several times as many messages as there are peers, and a message costs more than the few rows that it carries.
 * A bundle splits where its routes part, and the replies are put together on the way back.
 */
import { deferred, entry, type Deferred } from '../../../common/src/index.js'
import { Malformed, wire, type Incoming, type Outgoing } from '../../../proto/src/index.js'
import { Failure } from '../../../transport/src/index.js'
import { nameOf } from '../directory/namespaces.js'
import { MAX_BUNDLED_FETCHES, MAX_BUNDLED_REPLY_BYTES, MAX_ROUTE_LENGTH } from '../limits.js'
import type { Messenger, RequestOptions } from '../messages/messenger.js'
import type { Plain } from '../sealing/sealer.js'

type Outcome = Uint8Array | Failure
/** An encoded fetch, and the rest of its route. */
type Enclosed = Incoming<'bundle'>['fetches'][number]

/** The failures after which a fetch is sent again alone: a peer of an earlier release is on its way, or its reply is long. */
const RESENT = ['unsupported', 'unbundled']

/** Sends fetches whose routes start at the same neighbour. Only a cancellation is thrown. */
async function sendBundle(
  messenger: Messenger,
  origin: string,
  enclosed: readonly Enclosed[],
  options: RequestOptions,
): Promise<Outcome[]> {
  const [next] = enclosed[0].route
  const link = messenger.links.hop(next)
  if (link === undefined) return enclosed.map(() => new Failure('down'))
  const fetches = enclosed.map(({ route, body }) => ({ route: route.slice(1), body }))
  try {
    const { outcomes } = wire.bundled.decode(await messenger.request([next], 'bundle', { origin, fetches }, options))
    if (outcomes.length !== fetches.length) throw new Malformed()
    return outcomes.map(({ page, failure }) => (failure === null ? page : Failure.from(failure, link)))
  } catch (error) {
    const failure = error instanceof Malformed ? new Failure('error', nameOf(link), 'its reply was malformed') : error
    if (!(failure instanceof Failure)) throw error
    return enclosed.map(() => failure)
  }
}

export function serveBundles(messenger: Messenger): void {
  messenger.serve('bundle', async ({ origin, fetches }, { link, deadline, signal, trail }) => {
    if (fetches.length > MAX_BUNDLED_FETCHES || fetches.some(({ route }) => route.length > MAX_ROUTE_LENGTH))
      throw new Failure('unsupported', undefined, 'a bundle so large')
    const options = { deadline, signal, trail }
    const outcomes: NonNullable<Outgoing<'bundled'>['outcomes']> = []
    const note = (at: number, outcome: Outcome): void => {
      if (outcome instanceof Failure) outcomes[at] = { failure: outcome.toWire() }
      else
        outcomes[at] = outcome.length > MAX_BUNDLED_REPLY_BYTES ? { failure: { code: 'unbundled' } } : { page: outcome }
    }
    const handle = messenger.handlerFor(link)
    const serve = async (places: number[]): Promise<void> => {
      const enclosed = places.map((at) => fetches[at])
      if (enclosed.length > 1 && enclosed[0].route.length > 0) {
        for (const [at, outcome] of (await sendBundle(messenger, origin, enclosed, options)).entries())
          note(places[at], outcome)
        return
      }
      // Each is handled just as if it had come alone. They go in turn, since the link's limits count them as one.
      for (const at of places) {
        signal.throwIfAborted()
        const { route, body } = fetches[at]
        note(
          at,
          await handle({ method: 'fetch', body, route, origin }, options).catch((error: unknown) => Failure.of(error)),
        )
      }
    }
    const byNextPeer = new Map<string | undefined, number[]>()
    for (const [at, { route }] of fetches.entries()) entry(byNextPeer, route.at(0), () => []).push(at)
    await Promise.all(Array.from(byNextPeer.values(), serve))
    return { outcomes }
  })
}

/** Bundles the fetches that one query makes at the same moment. */
export class Bundler {
  /** The bundle that is being filled for each neighbour. */
  readonly #filling = new Map<string, (Enclosed & { outcome: Deferred<Outcome> })[]>()

  constructor(readonly messenger: Messenger) {}

  /** As `Messenger.request`, for a fetch that may be sent twice. A bundle goes with the options of its first fetch. */
  async fetch(route: readonly string[], request: Outgoing<'fetch'>, options: RequestOptions): Promise<Uint8Array> {
    options.onRoute?.(route)
    const plain = { method: 'fetch', body: wire.fetch.encode(request) }
    const send = ({ body }: Plain): Promise<Uint8Array> => this.#enclose(route, body, options)
    const sealing = { isRepeatable: true, isConfidential: options.isConfidential ?? false }
    try {
      return await (route.length < 2
        ? send(plain)
        : this.messenger.sealer.request(route[route.length - 1], plain, sealing, send))
    } catch (error) {
      if (!(error instanceof Failure && RESENT.includes(error.code))) throw error
      return this.messenger.request(route, 'fetch', request, options)
    }
  }

  async #enclose(route: readonly string[], body: Uint8Array, options: RequestOptions): Promise<Uint8Array> {
    const [next] = route
    const outcome = deferred<Outcome>()
    const bundle = entry(this.#filling, next, () => [])
    if (bundle.push({ route: [...route], body, outcome }) === 1) {
      process.nextTick(() => {
        if (this.#filling.get(next) === bundle) this.#filling.delete(next)
        sendBundle(this.messenger, this.messenger.selfId, bundle, { ...options, onRoute: undefined }).then(
          (outcomes) => bundle.forEach((each, at) => each.outcome.resolve(outcomes[at])),
          (error: unknown) => bundle.forEach((each) => each.outcome.reject(error)),
        )
      })
    }
    if (bundle.length === MAX_BUNDLED_FETCHES) this.#filling.delete(next)
    const reply = await outcome.promise
    if (reply instanceof Failure) throw reply
    return reply
  }
}
