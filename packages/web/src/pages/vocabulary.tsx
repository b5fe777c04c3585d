/** The Vocabulary page: the peer's terms and mappings and, for its owner, its files, views and links. */
import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { LinkMappings, Status, Term, Vocabulary } from '../../../peer/src/minimal.js'
import { Await, Card, counted, Empty, Some } from '../components/parts.js'
import type { Question } from '../state/address.js'
import { get } from '../state/api.js'
import { useLoad } from '../state/use-work.js'
import { Files } from './files.js'
import { Joining } from './joining.js'
import { LinkView } from './link.js'
import { Views } from './views.js'

function Terms({ vocabulary, onAsk }: { vocabulary: Vocabulary; onAsk: (question: Question) => void }): VNode {
  const [filter, setFilter] = useState('')
  const list = (title: string, terms: Term[], pattern: (name: string) => string): VNode => {
    const found = terms.filter(({ name, labels }) =>
      [name, ...labels].join(' ').toLowerCase().includes(filter.toLowerCase()),
    )
    return (
      <>
        <h3>{title}</h3>
        {found.length === 0 && <Empty>{terms.length > 0 ? 'None matches.' : 'None yet.'}</Empty>}
        <Some of={found.sort((a, b) => (b.facts ?? 0) - (a.facts ?? 0))}>
          {({ iri, name, labels, facts = 0 }) => (
            <div class="row tight">
              <span class="grow">
                <button
                  class="plain iri"
                  title={iri}
                  onClick={() => onAsk({ query: `SELECT * WHERE {\n  ${pattern(name)} .\n}\nLIMIT 1000` })}
                >
                  {name}
                </button>{' '}
                <bdi class="quiet">{labels.at(0)}</bdi>
              </span>
              <span class="quiet">{counted(facts, 'fact')}</span>
            </div>
          )}
        </Some>
      </>
    )
  }
  return (
    <>
      <p class="quiet">The counts are of what this peer states. Choose a term to ask the whole network for it.</p>
      <input
        type="search"
        aria-label="Find a term"
        placeholder="Find a term"
        onInput={({ currentTarget }) => setFilter(currentTarget.value)}
      />
      {list('Classes', vocabulary.classes, (name) => `?thing a ${name}`)}
      {list('Properties', vocabulary.properties, (name) => `?thing ${name} ?value`)}
    </>
  )
}

interface Props {
  isOwner: boolean
  /** Grows with each change. */
  revision: number
  onChange: () => void
  onAsk: (question: Question) => void
}

export function VocabularyView({ isOwner, revision, onChange, onAsk }: Props): VNode {
  const [chosen, setChosen] = useState<string>()
  const work = useLoad(
    (signal) =>
      Promise.all([
        get<Vocabulary>('vocabulary', signal),
        get<LinkMappings[]>('mappings', signal),
        get<Status>('status', signal),
      ]),
    [revision],
  )
  const mappings = ([ours, links]: [Vocabulary, LinkMappings[], Status]): VNode => {
    const link = links.find(({ id }) => id === chosen) ?? links.at(0)
    if (link === undefined) return <Empty>This peer has no links yet. Make a ticket, or join with one.</Empty>
    return (
      <>
        <label>
          With{' '}
          <select value={link.id} onChange={({ currentTarget }) => setChosen(currentTarget.value)}>
            {links.map((each) => (
              <option value={each.id}>
                {each.name} ({each.mappings.length})
              </option>
            ))}
          </select>
        </label>
        <LinkView key={link.id} link={link} ours={ours} isOwner={isOwner} onChange={onChange} />
      </>
    )
  }
  return (
    <div class="columns">
      <div>
        <Card title="Terms">
          <Await work={work} doing="Loading">
            {([vocabulary]) => <Terms vocabulary={vocabulary} onAsk={onAsk} />}
          </Await>
        </Card>
        {isOwner && <Files loaded={work.latest?.[2].files ?? []} onChange={onChange} />}
        {isOwner && <Views revision={revision} onChange={onChange} onAsk={onAsk} />}
      </div>
      <div>
        <Card title="Mappings">{work.value && mappings(work.value)}</Card>
        {isOwner ? (
          <Joining onChange={onChange} />
        ) : (
          <Empty>Choose Unlock to load files, link to peers and change mappings.</Empty>
        )}
      </div>
    </div>
  )
}
