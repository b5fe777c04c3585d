/** The copies that this peer keeps of its neighbours, and the neighbours that may keep one of it. */
import type { VNode } from 'preact'
import type { KeptMirror, Mirrors, NamedPeer } from '../../../peer/src/minimal.js'
import { Member, others, PickOne } from '../components/members.js'
import { Acted, Await, Card, Confirm, counted, duration, Empty, sentence, Some } from '../components/parts.js'
import { get } from '../state/api.js'
import { useAction } from '../state/use-action.js'
import { usePoll } from '../state/use-work.js'

const POLL_MS = 2000
const BUSY_POLL_MS = 250

const STATES: Record<KeptMirror['state'], [style: string, text: string]> = {
  current: ['badge good', 'current'],
  copying: ['badge warning', 'being copied'],
  waiting: ['badge bad', 'origin not connected'],
}

const ago = (time: string): string => `${duration((Date.now() - Date.parse(time)) / 1000)} ago`

function sizeOf({ triples, bytes }: KeptMirror): string {
  const [amount, unit] = bytes < 1e6 ? [Math.ceil(bytes / 1e3), 'kB'] : [bytes / 1e6, 'MB']
  return `${counted(triples, 'triple')} in ${amount.toLocaleString('en', { maximumFractionDigits: 1 })} ${unit}`
}

function Details({ mirror }: { mirror: KeptMirror }): VNode {
  const { name, asOf, progress, problem } = mirror
  return (
    <>
      <p class="quiet" title={asOf}>
        {asOf === undefined ? 'There is no whole copy yet.' : `${sizeOf(mirror)}, last confirmed ${ago(asOf)}.`}
      </p>
      {progress && (
        <p class="row quiet">
          <progress class="grow" aria-label={`Copying ${name}`} value={progress.done} max={progress.total} />
          {progress.done.toLocaleString('en')} of {counted(progress.total, 'part')}
        </p>
      )}
      {problem !== undefined && <p class="notice bad">{sentence(problem)}</p>}
    </>
  )
}

const describeRemoval = ({ name, removed, withdrawn }: NamedPeer & Record<'removed' | 'withdrawn', boolean>): string =>
  [
    ...(removed ? [`Deleted the copy of ${name}.`] : []),
    ...(withdrawn ? [`${name} may no longer mirror this peer. It deletes its copy once the two are connected.`] : []),
  ].join(' ')

export function MirrorsCard(props: {
  neighbours: readonly NamedPeer[]
  isOwner: boolean
  revision: number
  onChange: () => void
}): VNode {
  const { neighbours, isOwner, revision, onChange } = props
  const action = useAction(onChange)
  const { state } = action.work.outcome
  const mirrors = usePoll(
    (signal) => get<Mirrors>('mirrors', signal),
    [revision],
    state === 'busy' ? BUSY_POLL_MS : POLL_MS,
  )
  const add = ({ id, name }: NamedPeer): void =>
    action.run(
      `Copying ${name}`,
      'add-mirror',
      { peer: id },
      (kept: KeptMirror) => `This peer now mirrors ${kept.name}: ${sizeOf(kept)}.`,
    )
  const allow = ({ id }: NamedPeer): void =>
    action.run(
      'Allowing',
      'allow-mirror',
      { peer: id },
      ({ name }: NamedPeer) => `${name} may now mirror this peer. Its operator starts the copy.`,
    )
  const lists = ({ kept, allowed }: Mirrors): VNode => {
    // The peer has one route that ends mirroring with a neighbour in both directions.
    const remove = ({ id, name }: NamedPeer): VNode | false =>
      isOwner && (
        <Confirm
          verb={[kept, allowed].every((all) => all.some((each) => each.id === id)) ? 'Remove both ways' : 'Remove'}
          what={`mirroring with ${name}`}
          onConfirm={() => action.run('Removing', 'remove-mirror', { peer: id }, describeRemoval)}
        />
      )
    return (
      <>
        <h3>Copies that this peer keeps</h3>
        {kept.length === 0 && <Empty>None. The neighbour must allow it first.</Empty>}
        <Some of={kept}>
          {(mirror) => (
            <div key={mirror.id}>
              <div class="row tight">
                <Member peer={mirror}>
                  <span class={STATES[mirror.state][0]}>{STATES[mirror.state][1]}</span>
                </Member>
                {remove(mirror)}
              </div>
              <Details mirror={mirror} />
            </div>
          )}
        </Some>
        {isOwner && (
          <PickOne label="Neighbour to copy" verb="Add mirror" peers={others(neighbours, kept)} onPick={add} />
        )}
        <h3>Who may keep a copy of this peer</h3>
        {allowed.length === 0 && <Empty>Nobody.</Empty>}
        <Some of={allowed}>
          {(keeper) => (
            <div key={keeper.id} class="row tight">
              <Member peer={keeper}>
                {keeper.askedAt !== undefined && <span class="badge">last asked {ago(keeper.askedAt)}</span>}
              </Member>
              {remove(keeper)}
            </div>
          )}
        </Some>
        {isOwner && (
          <PickOne label="Neighbour to allow" verb="Allow" peers={others(neighbours, allowed)} onPick={allow} />
        )}
      </>
    )
  }
  return (
    <Card title="Mirrors">
      <p class="quiet">A neighbour's copy of a peer's shared graph answers for that peer only while it is down.</p>
      <Await work={mirrors} doing="Loading">
        {lists}
      </Await>
      <Acted action={action} />
      {state === 'cancelled' && <p class="quiet">A copy that has begun goes on until you remove it.</p>}
    </Card>
  )
}
