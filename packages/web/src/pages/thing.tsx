/** A dialog that lists the triples which have one IRI as their subject or object. */
import type { VNode } from 'preact'
import { Await, Dialog, Empty, sentence, Warning } from '../components/parts.js'
import { StandIns } from '../components/stand-ins.js'
import { Table } from '../components/table.js'
import { shorten, type Prefixes } from '../components/terms.js'
import type { Question } from '../state/address.js'
import { ask, type Answer } from '../state/answers.js'
import { useLoad } from '../state/use-work.js'

const MOST = 1000

interface Props {
  iri: string
  /** The last query, whose options are used here too. */
  question: Question | undefined
  prefixes: Prefixes
  onPick: (iri: string | undefined) => void
}

/** What the network knows of one thing. */
export function Thing({ iri, question, prefixes, onPick }: Props): VNode {
  const patterns = [`<${iri}> ?property ?value`, `?thing ?property <${iri}>`]
  const work = useLoad(
    (signal) =>
      Promise.all(
        patterns.map((pattern) =>
          ask(
            { ...question, annotate: undefined, sources: undefined, query: `SELECT * { ${pattern} } LIMIT ${MOST}` },
            signal,
          ),
        ),
      ),
    [iri],
  )
  const part = (answer: Answer, at: number): VNode | false =>
    answer.lines.length > 0 && (
      <>
        <h3>
          {at === 0 ? 'What is known of it' : 'What refers to it'}
          {answer.lines.length === MOST && ` (the first ${MOST})`}
        </h3>
        <Table answer={{ ...answer, lines: answer.lines.toSorted() }} prefixes={prefixes} onPick={onPick} />
      </>
    )
  return (
    <Dialog title={shorten(iri, prefixes)} onClose={() => onPick(undefined)}>
      <p class="quiet">
        {/^https?:\/\//i.test(iri) ? (
          <a href={iri} target="_blank" rel="noopener noreferrer">
            {iri}
          </a>
        ) : (
          iri
        )}
      </p>
      <Await work={work} doing="Asking the network">
        {(answers) => {
          const { incomplete } = answers.find((each) => each.incomplete) ?? {}
          const standIns = new Map(answers.flatMap((each) => each.standIns).map((each) => [each.peer, each]))
          return (
            <>
              {incomplete && <Warning title="This is incomplete">{sentence(incomplete.message)}</Warning>}
              <StandIns of={[...standIns.values()]} />
              {answers.map(part)}
              {answers.every(({ lines }) => lines.length === 0) && <Empty>No peer says anything of it.</Empty>}
            </>
          )
        }}
      </Await>
    </Dialog>
  )
}
