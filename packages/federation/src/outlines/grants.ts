/**
 * The graphs that other peers share with this one. Each such peer has sent the outline of what it shares. In a query, that
 * stands as one more holder, under the peer's name and an id of its own.
 */
import { Deadline, eachAtOnce, Mutex, PEERS_AT_ONCE } from '../../../common/src/index.js'
import type { PeerName } from '../../../deca/src/index.js'
import { wire } from '../../../proto/src/index.js'
import { grantHolderOf } from '../../../somerdfs/src/index.js'
import type { Records } from '../../../store/src/index.js'
import { Failure } from '../../../transport/src/index.js'
import { MAX_GRANT_BYTES, PROBE_MS } from '../limits.js'
import { peerFrom } from '../messages/echo.js'
import type { Messenger } from '../messages/messenger.js'
import { decompress, Outline } from './outline.js'

export interface Grant {
  from: PeerName
  outline: Outline
}

/** One that has been withdrawn is kept without its outline, so that an earlier message cannot bring it back. */
export interface StoredGrant {
  name: string
  issued: number
  deflated: string
  /** Of the outline before compression. */
  bytes: number
}

/** What even an empty outline takes in memory. */
const GRANT_OVERHEAD = 8_192

function grantOf(id: string, { name, deflated }: StoredGrant): Grant {
  const outline = wire.outline.decode(decompress(Buffer.from(deflated, 'base64')))
  return { from: { id, name }, outline: new Outline(grantHolderOf({ id, name }), { ...outline, referrals: [] }) }
}

export class Grants {
  readonly #grants = new Map<string, Grant>()
  readonly #writing = new Mutex()

  constructor(
    readonly stored: Map<string, StoredGrant>,
    readonly records: Records,
    readonly messenger: Messenger,
  ) {
    for (const [id, each] of stored) if (each.deflated !== '') this.#grants.set(id, grantOf(id, each))
    messenger.serve('grant', async ({ name, issued, deflated }, { origin, isProved }) => {
      if (!isProved) throw new Failure('unsealed')
      const given = {
        name: peerFrom({ id: origin, name }).name,
        issued,
        deflated: Buffer.from(deflated).toString('base64'),
      }
      const bytes = deflated.length > 0 ? decompress(deflated).length : 0
      await this.#writing.run(() => this.#receive(origin, { ...given, bytes }))
      return {}
    })
  }

  static stored(records: Records): Promise<Map<string, StoredGrant>> {
    return records.list<StoredGrant>('grant/')
  }

  all(): Grant[] {
    return [...this.#grants.values()]
  }

  /** Asks each peer that shares something to send its outline again, in case a change has not arrived. It never fails. */
  async refresh(
    census: () => Promise<{ present: ReadonlyMap<string, { route: readonly string[] }> }>,
    signal: AbortSignal,
  ): Promise<void> {
    const askOne = async (id: string): Promise<void> => {
      const route = (await census()).present.get(id)?.route
      if (route !== undefined)
        await this.messenger.request(route, 'regrant', {}, { deadline: new Deadline(PROBE_MS), signal })
    }
    await eachAtOnce([...this.#grants.keys()], PEERS_AT_ONCE, (id) => askOne(id).catch(() => undefined))
  }

  async #receive(id: string, given: StoredGrant): Promise<void> {
    const last = this.stored.get(id)
    if (!(given.issued > (last?.issued ?? 0)) || (last === undefined && given.deflated === '')) return
    let total = given.bytes
    for (const [other, { bytes }] of this.stored) if (other !== id) total += bytes + GRANT_OVERHEAD
    if (given.bytes > 0 && (given.bytes > MAX_GRANT_BYTES / 4 || total > MAX_GRANT_BYTES))
      throw new Failure('error', undefined, 'the outlines of the graphs that are shared with it would be too large')
    const grant = given.deflated === '' ? undefined : grantOf(id, given)
    await this.records.write([[`grant/${id}`, given]])
    this.stored.set(id, given)
    if (grant === undefined) this.#grants.delete(id)
    else this.#grants.set(id, grant)
  }
}
