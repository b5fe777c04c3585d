/** Graphs defined by queries: the list of them, and saving a CONSTRUCT as one. */
import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { ViewReport } from '../../../peer/src/minimal.js'
import { Await, Card, Confirm, counted, Dialog, Empty, sentence, Some } from '../components/parts.js'
import type { Question } from '../state/address.js'
import { get, post } from '../state/api.js'
import { useLoad, useWork } from '../state/use-work.js'

export function Views(props: { revision: number; onChange: () => void; onAsk: (question: Question) => void }): VNode {
  const { revision, onChange, onAsk } = props
  const views = useLoad((signal) => get<ViewReport[]>('views', signal), [revision])
  const removing = useWork()
  const item = ({ name, query, kept, triples, warning }: ViewReport): VNode => (
    <>
      <div class="row tight">
        <span class="grow">
          <button
            class="plain iri"
            onClick={() => onAsk({ query: `CONSTRUCT FROM <${name}> WHERE { ?s ?p ?o }\nLIMIT 1000` })}
          >
            {name}
          </button>
        </span>
        <span class="badge">
          {triples === undefined ? 'not shared' : `shares ${counted(triples, 'triple')}, ${kept}`}
        </span>
        <Confirm
          verb="Remove"
          onConfirm={() => removing.start((signal) => post('remove-view', { values: { name }, signal }).then(onChange))}
        />
      </div>
      {warning !== undefined && <p class="quiet">{sentence(warning)}</p>}
      <details>
        <summary class="quiet">Its query</summary>
        <code class="text">{query}</code>
      </details>
    </>
  )
  return (
    <Card title="Views">
      <Await work={views} doing="Loading">
        {(all) =>
          all.length > 0 ? (
            <Some of={all}>{item}</Some>
          ) : (
            <Empty>None yet. Run a CONSTRUCT, and save it as a view.</Empty>
          )
        }
      </Await>
      <Await work={removing} doing="Removing" />
    </Card>
  )
}

export function SaveView({ query, onChange }: { query: string; onChange: () => void }): VNode {
  const [isOpen, setOpen] = useState(false)
  const [name, setName] = useState('urn:view:')
  const [share, setShare] = useState(false)
  const saving = useWork<ViewReport>()
  const onSubmit = (event: Event): void => {
    event.preventDefault()
    saving.start((signal) => post<ViewReport>('add-view', { values: { name, query, share }, signal }).finally(onChange))
  }
  return (
    <>
      <button onClick={() => setOpen(true)}>Save as a view</button>
      {isOpen && (
        <Dialog title="Save as a view" onClose={() => setOpen(false)}>
          <form class="stack" onSubmit={onSubmit}>
            <label class="row">
              Name, as an IRI{' '}
              <input
                class="grow"
                autofocus
                value={name}
                onInput={({ currentTarget }) => setName(currentTarget.value)}
              />
            </label>
            <label>
              <input type="checkbox" checked={share} onChange={() => setShare(!share)} /> Share it. It then reads only
              this peer's own stated data, and every peer sees what it gives
            </label>
            <p>
              <button class="primary">Save</button>
            </p>
          </form>
          <Await work={saving} doing="Saving">
            {(view) => (
              <p class="notice good" role="status">
                Saved{view.triples !== undefined && `, and it shares ${counted(view.triples, 'triple')}`}. Query it with
                GRAPH &lt;{view.name}&gt;. {view.warning !== undefined && sentence(view.warning)}
              </p>
            )}
          </Await>
        </Dialog>
      )}
    </>
  )
}
