/** The Network page: a map and a list of the peers, with the routes that the last query took. */
import type { VNode } from 'preact'
import { useEffect, useRef, useState } from 'preact/hooks'
import type { Explanation, NetworkMap } from '../../../peer/src/minimal.js'
import { Await, Card, counted, Incomplete, Some } from '../components/parts.js'
import { CutPeers, Unprotected } from '../components/weak-points.js'
import { get } from '../state/api.js'
import { useLoad } from '../state/use-work.js'

type Asked = Explanation['peers']

function Chart(props: {
  map: NetworkMap
  asked: Asked
  picked: string | undefined
  onPick: (id: string) => void
}): VNode {
  const { map, asked, picked, onPick } = props
  const container = useRef<HTMLDivElement>(null)
  const work = useLoad(
    async (signal) =>
      (await import('../components/drawing.js')).draw(container.current ?? document.body, map, onPick, signal),
    [map],
  )
  const drawing = work.value
  useEffect(() => () => drawing?.destroy(), [drawing])
  useEffect(() => drawing?.highlight(asked.map(({ route }) => route)), [drawing, asked])
  useEffect(() => drawing?.focus(picked), [drawing, picked])
  return (
    <div class="card chart">
      <div
        class="canvas"
        ref={container}
        role="img"
        aria-busy={!drawing}
        aria-label="A map of the network. The list of peers has the same in words."
      />
      <Await work={work} doing="Drawing" />
      <div class="row legend">
        <span class="key self">This peer</span>
        <span class="key lit">Route of the last query</span>
        <span class="key">Up</span>
        <span class="key down">Down</span>
        {map.cutPeers.length > 0 && <span class="key cut">Cut peer</span>}
        {map.cutPeers.length > 0 && <span class="key suggested">Suggested link</span>}
        {map.unprotected.length > 0 && <span class="key unprotected">Not protected</span>}
        <span class="group zoom">
          <button aria-label="Zoom in" onClick={() => drawing?.zoom(1.4)}>
            +
          </button>
          <button aria-label="Zoom out" onClick={() => drawing?.zoom(1 / 1.4)}>
            −
          </button>
          <button onClick={() => drawing?.zoom('fit')}>Fit</button>
        </span>
      </div>
    </div>
  )
}

function Overview({ map, asked }: { map: NetworkMap; asked: Asked }): VNode {
  const [picked, setPicked] = useState<string>()
  const [filter, setFilter] = useState('')
  const names = new Map(map.peers.map(({ id, name }) => [id, name]))
  const rows = new Map(asked.map((peer) => [peer.id, peer.rows]))
  const [cut, unprotected] = [map.cutPeers, map.unprotected].map((all) => new Set(all.map(({ id }) => id)))
  const rank = ({ id, up }: NetworkMap['peers'][number]): number =>
    id === map.self ? 0 : !up ? 1 : rows.has(id) ? 2 : cut.has(id) || unprotected.has(id) ? 3 : 4
  const peers = map.peers
    .filter(({ name, namespaces }) => [name, ...namespaces].join(' ').toLowerCase().includes(filter.toLowerCase()))
    .sort((a, b) => rank(a) - rank(b) || a.name.localeCompare(b.name, 'en', { numeric: true }))
  const chosen = map.peers.find(({ id }) => id === (picked ?? map.self))
  const links = map.links.filter(({ from, to }) => from === chosen?.id || to === chosen?.id)
  return (
    <div class="columns wide">
      <Chart map={map} asked={asked} picked={picked} onPick={setPicked} />
      <div>
        {chosen && (
          <Card title={chosen.name}>
            <p class="quiet">
              {chosen.up ? `Shares ${counted(chosen.triples ?? 0, 'triple')}` : 'Is down'}. Owns{' '}
              {chosen.namespaces.join(', ') || 'no namespace'}
            </p>
            <Some of={links} first={5}>
              {({ from, to, up, mappings }) => (
                <div class="row tight">
                  <span class="grow">Link to {names.get(from === chosen.id ? to : from)}</span>
                  {!up && <span class="badge bad">down</span>}
                  <span class="quiet">{counted(mappings, 'mapping')}</span>
                </div>
              )}
            </Some>
          </Card>
        )}
        {map.cutPeers.length > 0 && (
          <Card title="Cut peers">
            <CutPeers of={map.cutPeers} />
          </Card>
        )}
        <Card title="Peers">
          <input
            type="search"
            aria-label="Find a peer"
            placeholder="Find by name or namespace"
            onInput={({ currentTarget }) => setFilter(currentTarget.value)}
          />
          <Some of={peers} first={8}>
            {({ id, name, up }) => (
              <div class="row tight">
                <span class="grow">
                  <button class="plain" onClick={() => setPicked(id)}>
                    {name}
                  </button>
                </span>
                {!up && <span class="badge bad">down</span>}
                {cut.has(id) && <span class="badge">cut peer</span>}
                {unprotected.has(id) && <span class="badge bad">not protected</span>}
                {up && rows.has(id) && <span class="badge warning">gave {counted(rows.get(id) ?? 0, 'row')}</span>}
              </div>
            )}
          </Some>
        </Card>
      </div>
    </div>
  )
}

const NOBODY: Asked = []

export function NetworkView({ explanation }: { explanation: Explanation | undefined }): VNode {
  const work = useLoad((signal) => get<NetworkMap>('network', signal), [])
  return (
    <Await work={work} doing="Asking every peer for its links">
      {(map) => {
        const down = map.peers.filter(({ up }) => !up).length
        return (
          <>
            <Incomplete title="More peers lie behind those that are down" missing={map.missing} />
            <Unprotected of={map.unprotected} />
            <div class="row">
              <p class="grow">
                <strong>
                  {counted(map.peers.length, 'peer')}, {counted(map.links.length, 'link')}
                </strong>{' '}
                <span class={down > 0 ? 'badge bad' : 'badge good'}>{down > 0 ? `${down} down` : 'all up'}</span>{' '}
                <span class="quiet">
                  {explanation
                    ? `The last query asked ${counted(explanation.peers.length, 'other peer')}.`
                    : 'Run a query to see its route here.'}
                </span>
              </p>
              <button onClick={work.again}>Refresh</button>
            </div>
            <Overview map={map} asked={explanation?.peers ?? NOBODY} />
          </>
        )
      }}
    </Await>
  )
}
