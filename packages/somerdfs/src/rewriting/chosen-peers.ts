/** The options `only` and `except`: whose facts count in a query. */
import type { PeerName } from '../../../deca/src/index.js'

/** The peers' ids. */
export interface ChosenPeers {
  only?: ReadonlySet<string>
  except?: ReadonlySet<string>
}

const [GRANTED, SHARED] = ['granted:', "'s shared graph"]

/** The graphs that a peer shares with this one are a holder of their own, and explanations name it so. */
export const grantHolderOf = ({ id, name }: PeerName): PeerName => ({ id: GRANTED + id, name: name + SHARED })

export const isGrantHolder = ({ id }: PeerName): boolean => id.startsWith(GRANTED)

export const peerOfHolder = (holder: PeerName): PeerName =>
  isGrantHolder(holder) ? { id: holder.id.slice(GRANTED.length), name: holder.name.slice(0, -SHARED.length) } : holder

export const isChosen = ({ only, except }: ChosenPeers, holder: PeerName): boolean =>
  (only?.has(peerOfHolder(holder).id) ?? true) && !except?.has(peerOfHolder(holder).id)
