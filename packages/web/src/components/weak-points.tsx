/** In words: the peers whose loss would cut the network, and those whose messages are not sealed. */
import type { VNode } from 'preact'
import type { CutPeer, NamedPeer } from '../../../peer/src/minimal.js'
import { counted, Some, Warning } from './parts.js'

export const CutPeers = ({ of: peers }: { of: readonly CutPeer[] }): VNode => (
  <Some of={peers} first={3}>
    {({ name, cutsOff, suggestion: [one, other] }) => (
      <>
        The loss of <bdi class="head">{name}</bdi> would cut off {counted(cutsOff, 'peer')}. Link{' '}
        <bdi class="head">{one.name}</bdi> with <bdi class="head">{other.name}</bdi>.
      </>
    )}
  </Some>
)

const MOST_NAMED = 10

export function Unprotected({ of: peers }: { of: readonly NamedPeer[] }): VNode {
  if (peers.length === 0) return <></>
  const names = peers.slice(0, MOST_NAMED).map(({ name }) => name)
  const more = peers.length > MOST_NAMED ? ` and ${peers.length - MOST_NAMED} more` : ''
  return (
    <Warning title={`Not protected: ${names.join(', ')}${more}`}>
      A relay could read or alter what passes to and from a peer whose release seals nothing. Have it upgraded.
    </Warning>
  )
}
