/** Making a ticket, and joining with another's. */
import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { JoinReport, PreviewReport } from '../../../peer/src/minimal.js'
import { Witnesses } from '../components/findings.js'
import { Await, Card, Copy, Incomplete } from '../components/parts.js'
import { post } from '../state/api.js'
import { useWork } from '../state/use-work.js'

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
