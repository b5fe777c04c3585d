/** An answer: whether it is complete, its warnings, its rows, and the buttons that download it. */
import type { VNode } from 'preact'
import { Await, Copy, counted, Empty, sentence, Warning } from '../components/parts.js'
import { StandIns } from '../components/stand-ins.js'
import { Table } from '../components/table.js'
import type { Prefixes } from '../components/terms.js'
import { addressOf } from '../state/address.js'
import { download, DOWNLOADS, type Answer } from '../state/answers.js'
import { useWork } from '../state/use-work.js'
import { SaveView } from './views.js'

interface Props {
  answer: Answer
  prefixes: Prefixes
  onPick: (iri: string) => void
  onWhy?: (line: string) => void
  /** Given if the peer may be changed. */
  onChange?: () => void
}

export function Result(props: Props): VNode {
  const { question, form, lines, incomplete, warnings, standIns, milliseconds } = props.answer
  const saving = useWork<Pick<Answer, 'incomplete' | 'standIns'>>()
  const size =
    form === 'boolean' ? (lines.length > 0 ? 'Yes' : 'No') : counted(lines.length, form === 'graph' ? 'triple' : 'row')
  return (
    <section class={incomplete ? 'result incomplete' : 'result'} aria-label="Answer">
      {incomplete && (
        <Warning
          title={`This answer is incomplete${incomplete.names.length > 0 ? `. Missing: ${incomplete.names.join(', ')}` : ''}`}
        >
          {sentence(incomplete.message)}
        </Warning>
      )}
      <StandIns of={standIns} />
      {warnings.map((text) => (
        <Warning title="Warning">{sentence(text)}</Warning>
      ))}
      <div class="row">
        <p class="grow" role="status">
          <strong>{size}</strong>{' '}
          <span class={incomplete ? 'badge warning' : 'badge good'}>{incomplete ? 'incomplete' : 'complete'}</span>{' '}
          {standIns.length > 0 && (
            <>
              <span class="badge warning">uses a mirror</span>{' '}
            </>
          )}
          <span class="quiet">in {Math.round(milliseconds).toLocaleString('en')} ms</span>
        </p>
        {props.onChange && form === 'graph' && <SaveView query={question.query} onChange={props.onChange} />}
        <Copy label="Copy link" text={() => new URL(addressOf('query', question), location.href).href} />
        <span class="group" role="group" aria-label="Download">
          <span class="quiet">Download</span>
          {DOWNLOADS[form].map(([label, type, extension]) => (
            <button onClick={() => saving.start((signal) => download(question, type, extension, signal))}>
              {label}
            </button>
          ))}
        </span>
      </div>
      <Await work={saving} doing="Downloading">
        {(file) => (
          <>
            {file.incomplete && <Warning title="The file is incomplete">{sentence(file.incomplete.message)}</Warning>}
            <StandIns of={file.standIns} within="the file" />
          </>
        )}
      </Await>
      {form !== 'boolean' && lines.length > 0 && <Table {...props} />}
      {form !== 'boolean' && lines.length === 0 && (
        <Empty>
          {incomplete
            ? 'No rows came from the peers that answered.'
            : 'Nothing matches. The Why view shows what was looked for.'}
        </Empty>
      )}
    </section>
  )
}
