/**
 * The graphs that other peers share with this one. Each such peer has sent the outline of what it shares. In a query, that
 * stands as one more holder, under the peer's name and an id of its own.
 */
import { Mutex } from '../../../common/src/index.js'
import type { PeerName } from '../../../deca/src/index.js'
import { wire } from '../../../proto/src/index.js'
import { grantHolderOf } from '../../../somerdfs/src/index.js'
import type { Records } from '../../../store/src/index.js'
import { Failure } from '../../../transport/src/index.js'
import { MAX_GRANT_BYTES } from '../limits.js'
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
}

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
    messenger: Messenger,
  ) {
    for (const [id, each] of stored) if (each.deflated !== '') this.#grants.set(id, grantOf(id, each))
    messenger.serve('grant', async ({ name, issued, deflated }, { origin, isProved }) => {
      if (!isProved) throw new Failure('unsealed')
      const given = {
        name: peerFrom({ id: origin, name }).name,
        issued,
        deflated: Buffer.from(deflated).toString('base64'),
      }
      await this.#writing.run(() => this.#receive(origin, given))
      return {}
    })
  }

  static stored(records: Records): Promise<Map<string, StoredGrant>> {
    return records.list<StoredGrant>('grant/')
  }

  all(): Grant[] {
    return [...this.#grants.values()]
  }

  async #receive(id: string, given: StoredGrant): Promise<void> {
    const last = this.stored.get(id)
    if (!(given.issued > (last?.issued ?? 0)) || (last === undefined && given.deflated === '')) return
    let bytes = given.deflated.length
    for (const [other, { deflated }] of this.stored) if (other !== id) bytes += deflated.length + 256
    if (given.deflated !== '' && bytes > MAX_GRANT_BYTES)
      throw new Failure('error', undefined, 'the outlines of the graphs that are shared with it would be too large')
    const grant = given.deflated === '' ? undefined : grantOf(id, given)
    await this.records.write([[`grant/${id}`, given]])
    this.stored.set(id, given)
    if (grant === undefined) this.#grants.delete(id)
    else this.#grants.set(id, grant)
  }
}
