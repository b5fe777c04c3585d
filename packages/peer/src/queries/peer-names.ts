/** Finds the peer that a person means by a name or an id. */
import { distance } from 'fastest-levenshtein'
import { InputError, printable } from '../../../common/src/index.js'
import type { PeerName } from '../../../deca/src/index.js'

const MOST_LISTED = 20
/** Somewhat more than any name or id has. */
const LONGEST_NAME = 128

/** The one peer that has this name or id, or whose id ends so. */
export function pickPeer<T extends PeerName>(peers: readonly T[], given: string): T | undefined {
  const isMeant = ({ id, name }: T): boolean => name === given || (given.length >= 6 && id.endsWith(given))
  const matches = [...new Map(peers.filter(isMeant).map((peer) => [peer.id, peer])).values()]
  if (matches.length <= 1) return matches.at(0)
  throw new InputError(
    `several peers are called "${printable(given)}": give an id, one of ${matches.map(({ id }) => id).join(', ')}`,
  )
}

/** It lists the nearest names first. */
export function unknownPeer(what: string, given: string, peers: readonly PeerName[]): InputError {
  const shown = given.slice(0, LONGEST_NAME)
  const names = [...new Set(peers.map(({ name }) => name))]
    .map((name) => ({ name, edits: distance(name.toLowerCase(), shown.toLowerCase()) }))
    .sort((a, b) => a.edits - b.edits)
    .map(({ name }) => name)
  const listed = names.slice(0, MOST_LISTED).join(', ')
  const more = names.length > MOST_LISTED ? ` and ${names.length - MOST_LISTED} more` : ''
  const choices = names.length === 0 ? 'there is none' : `there ${names.length > 1 ? 'are' : 'is'} ${listed}${more}`
  return new InputError(printable(`no ${what} is called "${shown}": ${choices}`))
}
