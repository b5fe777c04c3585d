/**
 * A guest holds a good ticket and has not used it. For a short while it may read the axioms that its mappings would
 * lead to, and nothing else: no facts, no peer but its host, and no word that anyone else would hear.
 */
import { OperationError, type Missing } from '../../common/src/index.js'
import { remainder, type Literal, type Survey } from '../../deca/src/index.js'
import { wire } from '../../proto/src/index.js'
import type { Axiom, Stated } from '../../somerdfs/src/index.js'
import { missingPeer } from './census.js'
import { Channel, Failure, type Handler, type Patience } from './channel.js'
import type { Inquiry } from './inquiry.js'
import { GUEST_MS, MAX_GUESTS, SEARCH_SHARE } from './limits.js'
import type { Claim } from './namespaces.js'
import { askerOf } from './search.js'
import { readGap, readStatement, writeStatement } from './statements.js'
import type { Wire } from './wire.js'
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

  constructor(readonly inquire: (patience: Required<Patience>) => Inquiry) {}

  welcome(line: Wire, guest: Claim): void {
    if (this.#channels.size >= MAX_GUESTS) {
      line.abort()
      return
    }
    const handler: Handler = (request, patience) =>
      request.method === 'preview' && request.route.length === 0
        ? this.#preview(request.body, patience)
        : refuse(request, patience)
    const timer = setTimeout(() => channel.close('its time is up'), GUEST_MS)
    const channel: Channel = new Channel(line, guest, handler, () => {
      clearTimeout(timer)
      this.#channels.delete(channel)
    })
    this.#channels.add(channel)
  }

  stop(): void {
    for (const channel of this.#channels) channel.close('this peer is stopping')
  }

  async #preview(body: Uint8Array, patience: Required<Patience>): Promise<Uint8Array> {
    const { prefixes, literals } = wire.mentions.decode(body)
    const inquiry = this.inquire(patience)
    const gaps: Missing[] = []
    const gathered = await gather(askerOf(inquiry, 'all').survey, literals as Literal[], gaps)
    const statements = [...mentions(inquiry.solicitations.directory.schema, prefixes), ...gathered]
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
    line: Wire,
    readonly host: Claim,
  ) {
    this.#channel = new Channel(line, host, refuse, () => undefined)
  }

  async preview(prefixes: string[], literals: Literal[], inquiry: Inquiry, missing: Missing[]): Promise<Stated[]> {
    try {
      const request = { method: 'preview', body: wire.mentions.encode({ prefixes, literals }) }
      const { statements, gaps } = wire.statements.decode(
        await this.#channel.call(request, inquiry.patience(SEARCH_SHARE)),
      )
      missing.push(...gaps.map(readGap))
      return statements.map(readStatement)
    } catch (error) {
      inquiry.signal.throwIfAborted()
      const failure = Failure.of(error)
      if (failure.code === 'late' || failure.code === 'timeout') missing.push(inquiry.outOfTime)
      else throw new OperationError(`${this.host.name} ${missingPeer(this.host, failure).reason}`)
      return []
    }
  }

  leave(): void {
    this.#channel.close('the preview is over')
  }
}
