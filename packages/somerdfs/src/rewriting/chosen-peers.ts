/** The options `only` and `except`: whose facts count in a query. */
import type { PeerName } from '../../../deca/src/index.js'

/** The peers' ids. */
export interface ChosenPeers {
  only?: ReadonlySet<string>
  except?: ReadonlySet<string>
}

/** The graphs that a peer shares with this one are a holder of their own. Its id is this, and then the peer's. */
export const GRANTED = 'granted:'

export const peerIdOf = ({ id }: PeerName): string => (id.startsWith(GRANTED) ? id.slice(GRANTED.length) : id)

export const isChosen = ({ only, except }: ChosenPeers, holder: PeerName): boolean =>
  (only?.has(peerIdOf(holder)) ?? true) && !except?.has(peerIdOf(holder))
