/** Resolves the names that the options `only` and `except` give. */
import { InputError, printable } from '../../../common/src/index.js'
import type { PeerName } from '../../../deca/src/index.js'
import type { NetworkContext } from '../../../federation/src/index.js'
import type { ChosenPeers, Shortfall } from '../../../somerdfs/src/index.js'
import type { QueryOptions } from '../types/index.js'
import { pickPeer, unknownPeer } from './peer-names.js'

export async function chosenPeers(
  { only, except, local }: Pick<QueryOptions, 'only' | 'except' | 'local'>,
  context: NetworkContext,
  shortfall: Shortfall,
): Promise<ChosenPeers> {
  // A caller who may read only this peer must not learn who else is in the network.
  const census = local ? undefined : await context.census()
  const { cards, links } = context.searchServer.directory
  const known: PeerName[] = census?.claims() ?? [context.self]
  const cutPeers = census?.absentCutPeers() ?? []
  const remembered = census ? [...links.blocked.values(), ...(cutPeers.length > 0 ? cards.all() : [])] : []
  const idOf = (given: string): string[] => {
    const peer = pickPeer(known, given) ?? pickPeer(remembered, given)
    if (peer !== undefined) return [peer.id]
    if (local)
      throw new InputError(`this query reads one peer alone, so only and except cannot name "${printable(given)}"`)
    if (cutPeers.length === 0 && !context.isOutOfTime) throw unknownPeer('peer', given, known)
    // It may be the name of a peer that the census could not reach.
    shortfall.add(cutPeers.length > 0 ? cutPeers.map((each) => context.missing(each)) : [context.outOfTime])
    return []
  }
  const [onlyIds, exceptIds] = [only, except].map((names) => names && new Set([...new Set(names)].flatMap(idOf)))
  return { only: onlyIds, except: exceptIds }
}
