/** The options `only` and `except`: whose facts count in a query. */
import type { PeerName } from '../../../deca/src/index.js'

/** The peers' ids. */
export interface ChosenPeers {
  only?: ReadonlySet<string>
  except?: ReadonlySet<string>
}

export const isChosen = ({ only, except }: ChosenPeers, { id }: PeerName): boolean =>
  (only?.has(id) ?? true) && !except?.has(id)
