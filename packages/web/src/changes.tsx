/** What needs the token, other than mappings: files, tickets and joining. */
import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { JoinReport, LoadReport, PreviewReport, Status } from '../../peer/src/light.js'
import { post, type Values } from './api.js'
import { Witnesses } from './findings.js'
import { Await, Card, Confirm, Copy, counted, Incomplete, Some, Warning } from './parts.js'
import { useWork } from './work.js'

function Loaded({
  files,
  facts,
  axioms,
  mappings,
  removed,
  views,
  unusedAxioms,
  privateGraphs,
  identityLinks,
  importsLeft,
}: LoadReport): VNode {
  const remarks = [
    ...(views > 0 ? [`It defines ${counted(views, 'view')}.`] : []),
    ...unusedAxioms.map(({ kind, count }) => `Not used, or only in part: ${count} × ${kind}.`),
    ...files.flatMap(({ leftOut }) =>
      Object.entries(leftOut).map(([reason, count]) => `Left out: ${count} × ${reason}.`),
    ),
    ...privateGraphs.map(({ graph }) => `The graph ${graph} stays private.`),
    ...importsLeft.map((url) => `The import ${url} was not fetched.`),
    ...(identityLinks > 0 ? ['Its owl:sameAs links count only where a query follows them.'] : []),
  ]
  const added = `Added ${counted(facts, 'fact')}, ${counted(axioms, 'axiom')} and ${counted(mappings, 'mapping')}`
  return (
    <p class="notice good" role="status">
      {files.every(({ outcome }) => outcome === 'unchanged') ? 'That was loaded already' : added}
      {removed > 0 && `, and removed ${counted(removed, 'triple')}`}. {remarks.join(' ')}
    </p>
  )
}

export function Files({ loaded, onChange }: { loaded: Status['files']; onChange: () => void }): VNode {
  const [files, setFiles] = useState<File[]>([])
  const [isOver, setOver] = useState(false)
  const [loading, unloading] = [useWork<LoadReport>(), useWork()]
  const load = (given: File[], values?: Values): void => {
    setFiles(given)
    if (given.length > 0)
      loading.start((signal) => post<LoadReport>('load', { files: given, values, signal }).finally(onChange))
  }
  const unload = (path: string): void => {
    loading.reset()
    unloading.start((signal) => post('unload', { values: { path }, signal }).finally(onChange))
  }
  const onDrag = (event: DragEvent): void => {
    event.preventDefault()
    setOver(event.type === 'dragover')
    if (event.type === 'drop') load([...(event.dataTransfer?.files ?? [])])
  }
  const isEdited = loading.outcome.state === 'failed' && loading.outcome.message.includes('--replace')
  return (
    <Card title="Files">
      <label class={isOver ? 'drop over' : 'drop'} onDragOver={onDrag} onDragLeave={onDrag} onDrop={onDrag}>
        Drop RDF or mapping files here, or <u>choose some</u>
        <input
          type="file"
          multiple
          onChange={({ currentTarget }) => {
            load([...(currentTarget.files ?? [])])
            currentTarget.value = ''
          }}
        />
      </label>
      {isEdited ? (
        <Warning title="A file of that name was loaded before, and has changed">
          <button onClick={() => load(files, { replace: true })}>Replace what it brought</button>{' '}
          <button onClick={() => load(files, { append: true })}>Add to it</button>
        </Warning>
      ) : (
        <Await work={loading} doing="Loading">
          {Loaded}
        </Await>
      )}
      <Await work={unloading} doing="Unloading" />
      <Some of={loaded} first={5}>
        {({ path, triples }) => (
          <div class="row tight">
            <span class="grow" title={path}>
              {path.replace(/^.*[/\\]/, '')}
            </span>
            <span class="quiet">{counted(triples, 'triple')}</span>
            <Confirm verb="Unload" onConfirm={() => unload(path)} />
          </div>
        )}
      </Some>
    </Card>
  )
}

export function Joining({ onChange }: { onChange: () => void }): VNode {
  const [ticket, setTicket] = useState('')
  const [files, setFiles] = useState<File[]>([])
  const [inviting, joining] = [useWork<{ ticket: string }>(), useWork<JoinReport | PreviewReport>()]
  const join = (isDry: boolean): void =>
    joining.start((signal) => {
      const headers = { 'Somerdfs-Ticket': ticket.replace(/[^!-~]/g, '') }
      return post<JoinReport>('join', { files, values: { 'dry-run': isDry }, headers, signal }).finally(
        () => isDry || onChange(),
      )
    })
  return (
    <Card title="Link to another peer">
      <div class="row">
        <span class="grow quiet">A ticket lets one peer in, within seven days. Send it privately.</span>
        <button onClick={() => inviting.start((signal) => post('invite', { signal }))}>Make a ticket</button>
      </div>
      <Await work={inviting} doing="Making a ticket">
        {(made) => (
          <div class="row">
            <input class="grow" readOnly aria-label="Your ticket" value={made.ticket} />
            <Copy label="Copy" text={() => made.ticket} />
          </div>
        )}
      </Await>
      <h3>Join with their ticket</h3>
      <input
        aria-label="Their ticket"
        placeholder="Paste the ticket"
        autocomplete="off"
        value={ticket}
        onInput={({ currentTarget }) => setTicket(currentTarget.value)}
      />
      <div class="row">
        <label class="grow">
          Mappings, if any{' '}
          <input type="file" multiple onChange={({ currentTarget }) => setFiles([...(currentTarget.files ?? [])])} />
        </label>
        <button disabled={!ticket} onClick={() => join(true)}>
          Dry run
        </button>
        <button class="primary" disabled={!ticket} onClick={() => join(false)}>
          Join
        </button>
      </div>
      <Await work={joining} doing="Reaching the other peer">
        {({ witnesses: { statements = [], missing }, ...report }) => (
          <>
            <p class="notice good" role="status">
              {'link' in report
                ? `Linked to ${report.link.name}.`
                : `This would link to ${report.peer.name}. Nothing was kept.`}
            </p>
            <Incomplete title="The search for witnesses was cut short" missing={missing} />
            <Witnesses of={statements} />
          </>
        )}
      </Await>
    </Card>
  )
}
