/**
 * The query editor: CodeMirror with SPARQL highlighting, syntax errors from the peer, and completion of known terms.
 */
import { autocompletion, closeBrackets, type Completion, type CompletionSource } from '@codemirror/autocomplete'
import { defaultKeymap, history, historyKeymap } from '@codemirror/commands'
import { bracketMatching, indentOnInput, StreamLanguage, syntaxHighlighting } from '@codemirror/language'
import { sparql } from '@codemirror/legacy-modes/mode/sparql'
import { linter, lintGutter, type Diagnostic } from '@codemirror/lint'
import { EditorView, keymap, lineNumbers, placeholder } from '@codemirror/view'
import { classHighlighter } from '@lezer/highlight'
import type { VNode } from 'preact'
import { useLayoutEffect, useRef } from 'preact/hooks'
import type { Vocabulary } from '../../../peer/src/minimal.js'
import { post } from '../state/api.js'

interface Props {
  text: string
  vocabularies: readonly Vocabulary[]
  onChange: (text: string) => void
  onRun: (text: string) => void
}

const KEYWORDS =
  'SELECT|CONSTRUCT|DESCRIBE|ASK|WHERE|PREFIX|DISTINCT|OPTIONAL|FILTER|UNION|MINUS|BIND|VALUES|GRAPH|FROM|SERVICE|NOT EXISTS|GROUP BY|HAVING|ORDER BY|LIMIT|OFFSET|COUNT'

function completionsFor(vocabularies: readonly Vocabulary[]): Completion[] {
  const terms = vocabularies.flatMap(({ peer, classes, properties }) =>
    [classes, properties].flatMap((list, at) =>
      list.map(({ name, labels }) => ({
        label: name,
        type: at ? 'property' : 'class',
        detail: peer,
        info: labels.at(0),
      })),
    ),
  )
  const prefixes = Object.entries(vocabularies.at(0)?.prefixes ?? {}).map(([name, iri]) => ({
    label: `${name}:`,
    type: 'namespace',
    detail: iri,
  }))
  const keywords = KEYWORDS.split('|').map((label) => ({ label, type: 'keyword' }))
  return [...new Map([...terms.toReversed(), ...prefixes, ...keywords].map((each) => [each.label, each])).values()]
}

async function faultsIn({ state: { doc } }: EditorView): Promise<Diagnostic[]> {
  const query = doc.toString()
  if (query.trim() === '') return []
  type Verdict = { error?: string; line?: number; column?: number }
  const {
    error,
    line = 1,
    column = 1,
  } = await post<Verdict>('syntax', { values: { query } }).catch((): Verdict => ({}))
  if (error === undefined) return []
  const { from, to } = doc.line(Math.min(Math.max(1, line), doc.lines))
  return [{ from: Math.max(from, Math.min(from + column - 1, to - 1)), to, severity: 'error', message: error }]
}

export function Editor(props: Props): VNode {
  const [parent, view, latest] = [useRef<HTMLDivElement>(null), useRef<EditorView>(null), useRef(props)]
  latest.current = props

  useLayoutEffect(() => {
    const complete: CompletionSource = (context) => {
      const word = context.matchBefore(/[?$]?[\p{L}\p{N}_:-]*/u)
      if (word === null || (word.from === word.to && !context.explicit)) return null
      const others = context.state.sliceDoc(0, word.from) + context.state.sliceDoc(word.to)
      const options = /^[?$]/.test(word.text)
        ? Array.from(new Set(others.match(/[?$]\w+/g)), (label) => ({ label, type: 'variable' }))
        : completionsFor(latest.current.vocabularies)
      return { from: word.from, options, validFor: /^[\p{L}\p{N}_:-]+$/u }
    }
    const run = ({ state }: EditorView): boolean => {
      latest.current.onRun(state.doc.toString())
      return true
    }
    const editor = (view.current = new EditorView({
      parent: parent.current ?? undefined,
      doc: props.text,
      extensions: [
        EditorView.cspNonce.of(document.querySelector<HTMLElement>('link[nonce]')?.nonce ?? ''),
        EditorView.contentAttributes.of({ 'aria-label': 'SPARQL query', tabindex: '0' }),
        EditorView.lineWrapping,
        EditorView.updateListener.of(
          ({ docChanged, state }) => docChanged && latest.current.onChange(state.doc.toString()),
        ),
        keymap.of([{ key: 'Mod-Enter', run }, ...defaultKeymap, ...historyKeymap]),
        [StreamLanguage.define(sparql), syntaxHighlighting(classHighlighter), bracketMatching(), indentOnInput()],
        [lintGutter(), lineNumbers(), history(), closeBrackets(), placeholder('Write SPARQL, or pick an example')],
        [linter(faultsIn, { delay: 400 }), autocompletion({ override: [complete] })],
      ],
    }))
    return () => editor.destroy()
  }, [])

  useLayoutEffect(() => {
    const { doc } = view.current?.state ?? {}
    if (doc && doc.toString() !== props.text)
      view.current?.dispatch({ changes: { from: 0, to: doc.length, insert: props.text } })
  }, [props.text])

  return <div class="editor" ref={parent} />
}
