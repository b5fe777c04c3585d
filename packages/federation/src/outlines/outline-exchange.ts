/** Serves the outline of this peer's default graph, and reads those of others. Only one that has changed is sent again. */
import { LRUCache } from 'lru-cache'
import type { PeerName } from '../../../deca/src/index.js'
import { wire } from '../../../proto/src/index.js'
import type { CallOptions } from '../../../transport/src/index.js'
import type { Directory } from '../directory/directory.js'
import { MAX_OUTLINE_BYTES } from '../limits.js'
import type { Messenger } from '../messages/messenger.js'
import { digestOf } from '../sealing/signed-profiles.js'
import { axiomsOf, compress, decompress, Outline, referralsOf, termCountsOf } from './outline.js'

export class OutlineExchange {
  readonly #read = new LRUCache<string, { digest: string; outline: Outline }>({ maxSize: MAX_OUTLINE_BYTES })
  #own: { revision: number; digest: string; deflated: Uint8Array } | undefined

  /** @param revision Changes whenever anything does that a search could see. */
  constructor(
    directory: Directory,
    readonly messenger: Messenger,
    revision: () => number,
  ) {
    messenger.serve('outline', ({ known }) => {
      if (this.#own?.revision !== revision()) {
        const { schema } = directory
        const outline = {
          axioms: axiomsOf(schema.axioms()),
          terms: termCountsOf(schema),
          referrals: referralsOf(directory),
        }
        const bytes = wire.outline.encode(outline)
        this.#own = { revision: revision(), digest: digestOf(bytes), deflated: compress(bytes) }
      }
      const { digest, deflated } = this.#own
      return Promise.resolve(digest === known ? { digest } : { digest, deflated })
    })
  }

  /** Throws a Failure, or `Malformed`. */
  async read(peer: PeerName, route: readonly string[], callOptions: CallOptions): Promise<Outline> {
    const kept = this.#read.get(peer.id)
    const reply = await this.messenger.request(route, 'outline', { known: kept?.digest }, callOptions)
    const { digest, deflated } = wire.outlined.decode(reply)
    if (kept?.digest === digest) return kept.outline
    const bytes = decompress(deflated)
    const outline = new Outline(peer, wire.outline.decode(bytes))
    this.#read.set(peer.id, { digest, outline }, { size: bytes.length + 1_024 })
    return outline
  }
}
