/**
 * Serves and requests the dry run of a join. A guest is a peer that holds a valid ticket and has not used it. For a
 * short time it may read the axioms that its mappings would lead to. It can read no facts, call no peer but its host,
 * and announce nothing.
 */
import { OperationError, type Missing } from '../../../common/src/index.js'
import { remainder, type Literal, type Survey } from '../../../deca/src/index.js'
import {
  askerOf,
  missingPeer,
  readGap,
  readStatement,
  SEARCH_SHARE,
  writeStatement,
  type Claim,
  type NetworkContext,
} from '../../../federation/src/index.js'
import { wire } from '../../../proto/src/index.js'
import { PROPOSITIONAL_LOGIC, type Axiom, type Stated } from '../../../somerdfs/src/index.js'
import { Channel, Failure, type CallOptions, type Handler, type MessageStream } from '../../../transport/src/index.js'
import { GUEST_MS, MAX_GUESTS } from '../limits.js'
import { mentions } from './witnesses.js'

/** The statements that some literals resolve with, and those that their other literals do, and so on. */
export async function gather(
  survey: Survey<Axiom>,
  literals: readonly Literal[],
  missing: Missing[],
): Promise<Stated[]> {
  const statements = new Map<Axiom, Stated>()
  const reached = new Set(literals)
  for (let agenda = [...reached]; agenda.length > 0;) {
    await survey.extend(agenda)
    const unsurveyed: Literal[] = []
    for (const literal of agenda) {
      missing.push(...(survey.waves.gaps.get(literal) ?? []))
      for (const { clause } of survey.resolutions(literal)) {
        statements.set(clause.why, clause)
        for (const each of remainder(clause, literal)) {
          if (reached.size < reached.add(each).size) (survey.has(each) ? agenda : unsurveyed).push(each)
        }
      }
    }
    agenda = unsurveyed
  }
  return [...statements.values()]
}

const refuse: Handler = ({ method }) => Promise.reject(new Failure('unsupported', undefined, `the method "${method}"`))

/** The host's side. */
export class Guests {
  readonly #channels = new Set<Channel>()

  constructor(readonly createContext: (callOptions: Required<CallOptions>) => NetworkContext) {}

  welcome(stream: MessageStream, guest: Claim): void {
    if (this.#channels.size >= MAX_GUESTS) {
      stream.abort()
      return
    }
    const handler: Handler = (request, callOptions) =>
      request.method === 'preview' && request.route.length === 0
        ? this.#preview(request.body, callOptions)
        : refuse(request, callOptions)
    const timer = setTimeout(() => channel.close('its time is up'), GUEST_MS)
    const channel: Channel = new Channel(stream, guest, handler, () => {
      clearTimeout(timer)
      this.#channels.delete(channel)
    })
    this.#channels.add(channel)
  }

  stop(): void {
    for (const channel of this.#channels) channel.close('this peer is stopping')
  }

  async #preview(body: Uint8Array, callOptions: Required<CallOptions>): Promise<Uint8Array> {
    const { prefixes, literals } = wire.mentions.decode(body)
    const context = this.createContext(callOptions)
    const gaps: Missing[] = []
    const gathered = await gather(askerOf(context, PROPOSITIONAL_LOGIC).survey, literals as Literal[], gaps)
    const statements = [...mentions(context.searchServer.directory.schema, prefixes), ...gathered]
    return wire.statements.encode({
      statements: statements.map(writeStatement),
      gaps: [...new Map(gaps.map((gap) => [gap.name, gap])).values()],
    })
  }
}

/** The guest's side. */
export class Guest {
  readonly #channel: Channel

  constructor(
    stream: MessageStream,
    readonly host: Claim,
  ) {
    this.#channel = new Channel(stream, host, refuse, () => undefined)
  }

  async preview(
    prefixes: string[],
    literals: Literal[],
    context: NetworkContext,
    missing: Missing[],
  ): Promise<Stated[]> {
    try {
      const request = { method: 'preview', body: wire.mentions.encode({ prefixes, literals }) }
      const { statements, gaps } = wire.statements.decode(
        await this.#channel.call(request, context.callOptions(SEARCH_SHARE)),
      )
      missing.push(...gaps.map(readGap))
      return statements.map(readStatement)
    } catch (error) {
      context.signal.throwIfAborted()
      const failure = Failure.of(error)
      if (failure.code === 'late' || failure.code === 'timeout') missing.push(context.outOfTime)
      else throw new OperationError(`${this.host.name} ${missingPeer(this.host, failure).reason}`)
      return []
    }
  }

  leave(): void {
    this.#channel.close('the preview is over')
  }
}
