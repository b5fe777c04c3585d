/** The Query page: the editor, the query's options, examples and history. */
import type { ComponentChildren, VNode } from 'preact'
import { useEffect, useState } from 'preact/hooks'
import type { Example, Vocabulary } from '../../../peer/src/minimal.js'
import { Editor } from '../components/editor.js'
import type { Question } from '../state/address.js'
import { keep, recall } from '../state/browser-storage.js'

const ENTAILMENTS = { owl: 'OWL 2 QL', rdfs: 'RDFS', clu: 'OWL, by cases', none: 'None' }
const RESTRICTIONS = [
  ['at', 'On the day', '2004-05-31'],
  ['during', 'Throughout', '2004/2005-06'],
  ['at-least', 'Or on this many of its days', '30'],
  ['min-confidence', 'Least confidence', '0.8'],
  ['trust', 'Least trust', 'An IRI or a prefixed name'],
] as const
const CHOICES = [
  ['only', 'Only the facts of', 'Names, with commas'],
  ['except', 'Not the facts of', 'Names, with commas'],
] as const
const HISTORY = 30

function readHistory(): Question[] {
  try {
    return (JSON.parse(recall('localStorage', 'history')) as Question[]).filter(
      ({ query }) => typeof query === 'string',
    )
  } catch {
    return []
  }
}

interface Props {
  /** The query that was last run. */
  question: Question | undefined
  examples: readonly Example[] | undefined
  /** The peer's default. */
  sameAs: boolean
  vocabularies: readonly Vocabulary[]
  onAsk: (question: Question) => void
  children: ComponentChildren
}

export function QueryView({ question, examples, sameAs, vocabularies, onAsk, children }: Props): VNode {
  const [draft, setDraft] = useState<Question>(question ?? { query: '' })
  const [past, setPast] = useState(readHistory)
  const change = (part: Partial<Question>): void => setDraft((old) => ({ ...old, ...part }))
  const run = (asked: Question): unknown => asked.query.trim() && onAsk({ ...asked })

  useEffect(() => {
    if (question === undefined) return
    const all = [question, ...readHistory().filter(({ query }) => query !== question.query)].slice(0, HISTORY)
    keep('localStorage', 'history', JSON.stringify(all))
    setPast(all)
    setDraft(question)
  }, [question])
  useEffect(() => setDraft((old) => ({ ...old, query: old.query || (examples?.at(0)?.query ?? '') })), [examples])

  const isRestricted = RESTRICTIONS.some(([name]) => draft[name]) || draft.annotate === 'true'
  const isChosen = CHOICES.some(([name]) => draft[name]) || draft.sources === 'true' || draft.fresh === 'true'
  const field = ([name, label, example]: (typeof RESTRICTIONS | typeof CHOICES)[number]): VNode => (
    <label>
      {label}
      <input
        placeholder={example}
        value={draft[name] ?? ''}
        onInput={({ currentTarget }) => change({ [name]: currentTarget.value })}
      />
    </label>
  )
  const toggle = (
    name: 'same-as' | 'local' | 'annotate' | 'sources' | 'fresh',
    label: string,
    usually = false,
  ): VNode => (
    <label>
      <input
        type="checkbox"
        checked={(draft[name] ?? String(usually)) === 'true'}
        onChange={({ currentTarget: { checked } }) =>
          change({ [name]: checked === usually ? undefined : String(checked) })
        }
      />{' '}
      {label}
    </label>
  )
  return (
    <>
      {examples && (
        <div class="row" role="group" aria-label="Examples">
          <span class="quiet">Try</span>
          {examples.map(({ title, query }) => (
            <button class="chip" onClick={() => run({ query })}>
              {title}
            </button>
          ))}
        </div>
      )}
      <Editor
        text={draft.query}
        vocabularies={vocabularies}
        onChange={(query) => change({ query })}
        onRun={(query) => run({ ...draft, query })}
      />
      <div class="row">
        <button class="primary" title="Ctrl+Enter" onClick={() => run(draft)}>
          Run
        </button>
        <label>
          Entailment{' '}
          <select
            value={draft.entailment ?? 'owl'}
            onChange={({ currentTarget }) => change({ entailment: currentTarget.value })}
          >
            {Object.entries(ENTAILMENTS).map(([value, label]) => (
              <option value={value}>{label}</option>
            ))}
          </select>
        </label>
        {toggle('same-as', 'Follow owl:sameAs', sameAs)}
        {toggle('local', 'This peer alone')}
        <span class="grow" />
        {past.length > 0 && (
          <select
            class="history"
            aria-label="History"
            onChange={({ currentTarget }) => {
              setDraft(past[currentTarget.selectedIndex - 1] ?? draft)
            }}
          >
            <option>History</option>
            {past.map(({ query }) => (
              <option key={query}>{query.replace(/\s+/g, ' ').slice(0, 90)}</option>
            ))}
          </select>
        )}
      </div>
      <details open={isRestricted || undefined}>
        <summary class="quiet">
          Time, confidence and trust{isRestricted && <span class="badge warning">in use</span>}
        </summary>
        <div class="row fields">
          {RESTRICTIONS.map(field)}
          {toggle('annotate', 'Show them as columns')}
        </div>
      </details>
      <details open={isChosen || undefined}>
        <summary class="quiet">Peers{isChosen && <span class="badge warning">in use</span>}</summary>
        <div class="row fields">
          {CHOICES.map(field)}
          {toggle('sources', 'Show the sources of each row')}
          {toggle('fresh', 'Fresh facts only: no mirror or stored view')}
        </div>
      </details>
      {children}
    </>
  )
}
