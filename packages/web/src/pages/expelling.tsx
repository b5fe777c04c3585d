/** The expulsions that peers have asked for, and the admins whose expulsions this peer follows. */
import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { NamedPeer, Status } from '../../../peer/src/minimal.js'
import { Member, others, PickOne } from '../components/members.js'
import { Acted, Card, Confirm, Dialog, Empty, Some } from '../components/parts.js'
import { useAction } from '../state/use-action.js'

interface Props {
  status: Status
  members: readonly NamedPeer[]
  isOwner: boolean
  onChange: () => void
}

function ConfirmExpulsion(props: { peer: NamedPeer; onConfirm: () => void; onClose: () => void }): VNode {
  const { peer, onConfirm, onClose } = props
  return (
    <Dialog title={`Expel ${peer.name}?`} onClose={onClose}>
      <p>
        <Member peer={peer} />
      </p>
      <p>
        This peer blocks it, and so does each member that has this peer among its admins. Their links to it are dropped,
        which cuts off any peer that is linked only through it. Undoing this does not bring the links back: they need
        new tickets.
      </p>
      <form method="dialog" onSubmit={onConfirm}>
        <button class="primary">Expel it</button>
      </form>
    </Dialog>
  )
}

export function Expulsions({ status, members, isOwner, onChange }: Props): VNode {
  const [candidate, setCandidate] = useState<NamedPeer>()
  const action = useAction(onChange)
  const expel = ({ id }: NamedPeer): void =>
    action.run('Expelling', 'expel', { peer: id }, ({ name }: NamedPeer) => `Expelled ${name}.`)
  const undo = ({ id }: NamedPeer): void =>
    action.run(
      'Undoing',
      'expel',
      { peer: id, undo: true },
      ({ name }: NamedPeer) => `${name} is no longer expelled. It needs a new ticket to link again.`,
    )
  const block = ({ id }: NamedPeer): void =>
    action.run('Blocking', 'block', { peer: id }, ({ name }: NamedPeer) => `Blocked ${name}.`)
  const item = ({ peer, by, blocked }: Status['expulsions'][number]): VNode => {
    const [isOurs, isSelf] = [by.id === status.id, peer.id === status.id]
    const [style, text] = isSelf
      ? ['badge bad', 'this peer']
      : blocked
        ? ['badge good', isOurs ? 'blocked here' : 'followed: blocked here']
        : ['badge warning', isOurs ? 'not blocked here' : 'not followed']
    return (
      <div key={`${by.id} ${peer.id}`}>
        <div class="row tight">
          <Member peer={peer}>
            <span class={style}>{text}</span>
          </Member>
          {isOwner && isOurs && (
            <Confirm verb="Undo" what={`the expulsion of ${peer.name}`} onConfirm={() => undo(peer)} />
          )}
          {isOwner && !blocked && !isSelf && <Confirm verb="Block" what={peer.name} onConfirm={() => block(peer)} />}
        </div>
        <p class="quiet member">
          Asked for by{' '}
          {isOurs ? (
            'this peer'
          ) : (
            <>
              <bdi>{by.name}</bdi> <code>{by.id}</code>
            </>
          )}
        </p>
      </div>
    )
  }
  return (
    <Card title="Expulsions">
      <p class="quiet">Any member may ask all the others to block a peer. Those that have it as an admin do so.</p>
      {status.expulsions.length === 0 && <Empty>No member has asked for one.</Empty>}
      <Some of={status.expulsions}>{item}</Some>
      {isOwner && (
        <PickOne
          label="Member to expel"
          verb="Expel"
          peers={others(
            [...members, ...status.blocked],
            status.expulsions.flatMap(({ peer, by }) => (by.id === status.id ? peer : [])),
          )}
          onPick={setCandidate}
        />
      )}
      <Acted action={action} />
      {candidate && (
        <ConfirmExpulsion peer={candidate} onConfirm={() => expel(candidate)} onClose={() => setCandidate(undefined)} />
      )}
    </Card>
  )
}

export function Admins({ status: { admins }, members, isOwner, onChange }: Props): VNode {
  const action = useAction(onChange)
  const add = ({ id }: NamedPeer): void =>
    action.run(
      'Adding',
      'add-admin',
      { peer: id },
      ({ name }: NamedPeer) => `This peer now follows the expulsions of ${name}.`,
    )
  const remove = ({ id }: NamedPeer): void =>
    action.run(
      'Removing',
      'remove-admin',
      { peer: id },
      ({ name }: NamedPeer) => `This peer no longer follows ${name}. The members that it expelled stay blocked.`,
    )
  return (
    <Card title="Admins">
      <p class="quiet">This peer blocks each member that one of its admins has expelled, or later does.</p>
      {admins.length === 0 && <Empty>There are no admins.</Empty>}
      <Some of={admins}>
        {(admin) => (
          <div key={admin.id} class="row tight">
            <Member peer={admin} />
            {isOwner && <Confirm verb="Remove" what={`the admin ${admin.name}`} onConfirm={() => remove(admin)} />}
          </div>
        )}
      </Some>
      {isOwner && <PickOne label="Member to follow" verb="Add admin" peers={others(members, admins)} onPick={add} />}
      <Acted action={action} />
    </Card>
  )
}
