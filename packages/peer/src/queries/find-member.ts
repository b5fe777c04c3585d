/** Finds the member that a person means, who need not be a neighbour. */
import type { PeerName } from '../../../deca/src/index.js'
import { nameOf, type Census, type Directory } from '../../../federation/src/index.js'
import { pickPeer, unknownPeer } from './peer-names.js'

export const isPeerId = (text: string): boolean => /^12D3KooW[1-9A-HJ-NP-Za-km-z]{44}$/.test(text)

/** A neighbour's name means that neighbour, whatever other members call themselves. A whole id needs no member to match. */
export async function findMember(
  given: string,
  directory: Directory,
  census: () => Promise<Census>,
): Promise<PeerName> {
  const { self, links, cards, meetings } = directory
  const near = [...links.all(), ...links.blocked.values()]
  const taken = pickPeer(near, given) ? undefined : await census()
  // A member that is hidden behind a peer that is down keeps its name, so that another cannot pass for it meanwhile.
  const hidden = taken ? [...cards.all(), ...meetings.allAllowingBypass()].filter(({ id }) => !taken.hasLeft(id)) : []
  const far = [...hidden, ...(taken?.claims() ?? [])].filter(({ id }) => id !== self.id)
  const former = taken ? cards.all().filter(({ id }) => id !== self.id) : []
  const peer =
    pickPeer([...near, ...far], given) ??
    pickPeer(former, given) ??
    (isPeerId(given) && given !== self.id ? { id: given, name: given } : undefined)
  if (peer === undefined) throw unknownPeer('other peer within reach', given, [...near, ...far])
  return nameOf(peer)
}
