/** Showing and choosing members. Anyone may take any name, so a member's id is shown before it is acted on. */
import type { ComponentChildren, VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { NamedPeer } from '../../../peer/src/minimal.js'
import { Some } from './parts.js'

/** With more peers than this, a list of them can be searched. */
const FEW = 6

export const Member = ({ peer, children }: { peer: NamedPeer; children?: ComponentChildren }): VNode => (
  <span class="grow member">
    <bdi>{peer.name}</bdi> {children}
    <code class="quiet">{peer.id}</code>
  </span>
)

export const others = (peers: readonly NamedPeer[], leftOut: readonly { id: string }[]): NamedPeer[] =>
  peers.filter(({ id }) => !leftOut.some((each) => each.id === id))

/** A form that chooses one peer, and does something with it. */
export function PickOne(props: {
  label: string
  verb: string
  peers: readonly NamedPeer[]
  onPick: (peer: NamedPeer) => void
}): VNode {
  const { label, verb, peers, onPick } = props
  const [id, setId] = useState('')
  const chosen = peers.find((peer) => peer.id === id)
  const onSubmit = (event: Event): void => {
    event.preventDefault()
    if (chosen) onPick(chosen)
  }
  return (
    <form class="row picker" onSubmit={onSubmit}>
      <select
        required
        aria-label={label}
        value={chosen?.id ?? ''}
        onChange={({ currentTarget }) => setId(currentTarget.value)}
      >
        <option value="">{peers.length > 0 ? `${label}…` : 'Nobody to choose'}</option>
        {peers.map((peer) => (
          <option key={peer.id} value={peer.id}>
            {peer.name} (…{peer.id.slice(-6)})
          </option>
        ))}
      </select>
      <button>{verb}</button>
      {chosen && <code class="quiet whole">{chosen.id}</code>}
    </form>
  )
}

/** A box to tick for each peer. Those that are ticked stay in the list whatever is searched for. */
export function PickSeveral(props: {
  label: string
  peers: readonly NamedPeer[]
  ids: readonly string[]
  onChange: (ids: string[]) => void
}): VNode {
  const { label, peers, ids, onChange } = props
  const [filter, setFilter] = useState('')
  const found = peers.filter(
    ({ id, name }) => ids.includes(id) || id === filter.trim() || name.toLowerCase().includes(filter.toLowerCase()),
  )
  return (
    <fieldset>
      <legend class="quiet">{label}</legend>
      {peers.length > FEW && (
        <input
          type="search"
          aria-label="Find a member"
          placeholder="Find by name or id"
          onInput={({ currentTarget }) => setFilter(currentTarget.value)}
        />
      )}
      <Some of={found} first={FEW}>
        {(peer) => (
          <label key={peer.id} class="row tight">
            <input
              type="checkbox"
              checked={ids.includes(peer.id)}
              onChange={({ currentTarget: { checked } }) =>
                onChange(checked ? [...ids, peer.id] : ids.filter((id) => id !== peer.id))
              }
            />
            <Member peer={peer} />
          </label>
        )}
      </Some>
    </fieldset>
  )
}
