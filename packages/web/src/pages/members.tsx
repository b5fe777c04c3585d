/** The Members page: sharing with chosen peers, mirrors, and expelling. */
import type { VNode } from 'preact'
import type { NamedPeer, NetworkMap, Status } from '../../../peer/src/minimal.js'
import { others } from '../components/members.js'
import { Await, Card, Empty, Incomplete } from '../components/parts.js'
import { get } from '../state/api.js'
import { useLoad, withLatest } from '../state/use-work.js'
import { Admins, Expulsions } from './expelling.js'
import { MirrorsCard } from './mirrors.js'
import { SharingCard } from './sharing.js'

interface Props {
  isOwner: boolean
  /** Grows with each change. */
  revision: number
  onChange: () => void
}

const byName = (a: NamedPeer, b: NamedPeer): number => a.name.localeCompare(b.name, 'en', { numeric: true })

export function MembersView(props: Props): VNode {
  const { isOwner, revision, onChange } = props
  const work = useLoad(
    (signal) => Promise.all([get<Status>('status', signal), get<NetworkMap>('network', signal)]),
    [revision],
  )
  return (
    <Await work={withLatest(work)} doing="Asking the network for its members">
      {([status, map]) => {
        const members = others(map.peers, [status, ...status.blocked]).sort(byName)
        const linked = new Set(
          map.links.flatMap(({ from, to }) => (from === map.self ? to : to === map.self ? from : [])),
        )
        return (
          <>
            <Incomplete title="Members behind a peer that is down cannot be chosen" missing={map.missing} />
            <div class="row">
              <p class="grow quiet">
                {isOwner
                  ? 'Anyone may take any name. Check an id with its operator before you rely on it.'
                  : 'Choose Unlock to share graphs, set up mirrors and expel members.'}
              </p>
              <button onClick={onChange}>Refresh</button>
            </div>
            <div class="columns">
              <div>
                {isOwner ? (
                  <SharingCard members={members} revision={revision} onChange={onChange} />
                ) : (
                  <Card title="Sharing">
                    <Empty>Only the holder of the token sees what is shared with chosen peers.</Empty>
                  </Card>
                )}
              </div>
              <div>
                <MirrorsCard {...props} neighbours={members.filter(({ id }) => linked.has(id))} />
                <Expulsions {...props} status={status} members={members} />
                <Admins {...props} status={status} members={members} />
              </div>
            </div>
          </>
        )
      }}
    </Await>
  )
}
