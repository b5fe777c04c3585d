/** The named graphs that this peer shares with chosen peers, and the peers that share some with it. */
import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { NamedPeer, Share, Sharing, ViewReport } from '../../../peer/src/minimal.js'
import { Member, PickSeveral } from '../components/members.js'
import { Acted, Await, Card, Confirm, counted, Empty, Some } from '../components/parts.js'
import { ask } from '../state/answers.js'
import { get } from '../state/api.js'
import { useAction, type Action } from '../state/use-action.js'
import { useLoad, usePoll, withLatest } from '../state/use-work.js'

const POLL_MS = 3000
const MOST_GRAPHS = 10_000

/** The graphs that can be shared. Views cannot, nor can those that the peer keeps for itself. */
async function statedGraphs(signal: AbortSignal): Promise<string[]> {
  const query = `SELECT DISTINCT ?graph { GRAPH ?graph {} FILTER isIRI(?graph) } ORDER BY ?graph LIMIT ${MOST_GRAPHS}`
  const [{ lines }, views] = await Promise.all([
    ask({ query, local: 'true', entailment: 'none', 'same-as': 'false' }, signal),
    get<ViewReport[]>('views', signal),
  ])
  return lines
    .map((line) => line.slice(1, -1))
    .filter((graph) => !graph.startsWith('urn:somerdfs:') && !views.some(({ name }) => name === graph))
}

const describe = ({ graph, with: peers }: Share): string =>
  `${graph} is now shared with ${peers.map(({ name }) => name).join(', ') || 'nobody'}.`

function Given({ share: { graph, triples, with: peers }, action }: { share: Share; action: Action }): VNode {
  const unshare = (ids: string[]): void => action.run('Unsharing', 'unshare', { graph, with: ids }, describe)
  return (
    <>
      <code class="head">{graph}</code>
      <div class="row tight">
        <span class="grow quiet">{counted(triples, 'triple')}, shared with</span>
        {peers.length > 1 && <Confirm verb="Unshare with all" what={graph} onConfirm={() => unshare([])} />}
      </div>
      <Some of={peers} first={5}>
        {(peer) => (
          <div key={peer.id} class="row tight">
            <Member peer={peer}>{!peer.told && <span class="badge warning">not yet told</span>}</Member>
            <Confirm verb="Unshare" what={`${graph} with ${peer.name}`} onConfirm={() => unshare([peer.id])} />
          </div>
        )}
      </Some>
    </>
  )
}

function ShareForm(props: { graphs: string[]; members: readonly NamedPeer[]; action: Action }): VNode {
  const { graphs, members, action } = props
  const [picked, setPicked] = useState('')
  const [ticked, setTicked] = useState<string[]>([])
  if (graphs.length === 0) return <Empty>This peer has no named graph. Load a TriG or N-Quads file to make one.</Empty>
  if (members.length === 0) return <Empty>There is no other member to share with.</Empty>
  const graph = graphs.includes(picked) ? picked : ''
  const ids = ticked.filter((id) => members.some((each) => each.id === id))
  const onSubmit = (event: Event): void => {
    event.preventDefault()
    action.run('Sharing', 'share', { graph, with: ids }, (share: Share) => {
      setTicked([])
      return describe(share)
    })
  }
  return (
    <form class="stack" onSubmit={onSubmit}>
      <select
        required
        aria-label="Graph to share"
        value={graph}
        onChange={({ currentTarget }) => setPicked(currentTarget.value)}
      >
        <option value="">Graph to share…</option>
        {graphs.map((each) => (
          <option key={each} value={each}>
            {each}
          </option>
        ))}
      </select>
      <PickSeveral label="With" peers={members} ids={ids} onChange={setTicked} />
      <p>
        <button class="primary">Share</button>
      </p>
    </form>
  )
}

export function SharingCard(props: { members: readonly NamedPeer[]; revision: number; onChange: () => void }): VNode {
  const { members, revision, onChange } = props
  const sharing = usePoll((signal) => get<Sharing>('shares', signal), [revision], POLL_MS)
  const graphs = withLatest(useLoad(statedGraphs, [revision]))
  const action = useAction(onChange)
  return (
    <Card title="Sharing">
      <p class="quiet">
        A private graph that you share counts in the queries that are asked at the chosen peers, and for nobody else.
      </p>
      <Await work={sharing} doing="Loading">
        {({ given, received }) => (
          <>
            <h3>Shared by this peer</h3>
            {given.length === 0 && <Empty>No graph is shared with chosen peers.</Empty>}
            <Some of={given}>{(share) => <Given key={share.graph} share={share} action={action} />}</Some>
            <h3>Shared with this peer</h3>
            {received.length === 0 && <Empty>Nobody shares a graph with this peer.</Empty>}
            <Some of={received}>
              {(peer) => (
                <div class="row tight">
                  <Member peer={peer} />
                  <span class="badge">about {counted(peer.triples, 'triple')}</span>
                </div>
              )}
            </Some>
          </>
        )}
      </Await>
      <h3>Share a graph</h3>
      <Await work={graphs} doing="Listing the graphs">
        {(all) => <ShareForm graphs={all} members={members} action={action} />}
      </Await>
      <Acted action={action} />
    </Card>
  )
}
